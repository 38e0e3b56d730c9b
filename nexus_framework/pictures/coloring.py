"""The color of each ball, and the legend that explains it."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from nexus_framework.core.contracts.kinds import testable_analyzers
from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.conditions import find_column
from nexus_framework.core.model.measurements import PerAtom, PerCluster, PerMember
from nexus_framework.pictures.appearance import Appearance
from nexus_framework.pictures.catalog import Catalog
from nexus_framework.pictures.legend import Key, as_hex
from nexus_framework.pictures.shapes import Colors
from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.support.errors import OptionError, unknown
from nexus_framework.support.html import as_axes, as_number, counted
from nexus_framework.toolkit.labels import label_colors, pretty

BUILT_IN = ("cluster", "label", "size", "type", "coordination", "track")
ENDLESS_SHAPES = ("", "chain", "sheet", "network")
GRAY = np.array([150, 150, 150], np.uint8)

_GOLDEN = 0.6180339887  # steps of it never return to a hue
_MOST_KEYS = 12
_DISTINCT = np.array(
    [[0, 114, 178], [230, 159, 0], [0, 158, 115], [204, 121, 167], [86, 180, 233], [213, 94, 0],
     [120, 94, 240], [190, 190, 40]], np.uint8,
)  # fmt: skip
# The hues that chemists expect.
_ELEMENTS = {
    "H": (238, 238, 238), "Li": (170, 110, 235), "B": (245, 165, 170), "C": (95, 95, 100),
    "N": (55, 95, 220), "O": (225, 50, 45), "F": (140, 210, 90), "Na": (130, 80, 200),
    "Al": (165, 175, 195), "Si": (235, 190, 120), "P": (245, 135, 25), "S": (235, 215, 50),
    "Cl": (50, 175, 80), "Ge": (90, 140, 145),
}  # fmt: skip
_BY_DISTANCE = ("distance", "bond", "coordination", "shared")


@attrs.frozen(eq=False)
class Coloring:
    """(n, 3) colors, and their legend."""

    colors: Colors
    legend: list[Key]


def color_choices(catalog: Catalog) -> list[str]:
    """What these clusters can be colored by, with no further analyzer."""
    measured = [
        name
        for name, found in catalog.measurements.items()
        if isinstance(found, PerMember | PerCluster)
        or (isinstance(found, PerAtom) and np.ndim(found.values) == 1)
    ]
    columns = [name for name, values in catalog.frame.columns.items() if np.ndim(values) == 1]
    return list(dict.fromkeys([*BUILT_IN, *measured, *columns, *"xyz"[: catalog.frame.dim]]))


def colors_of_labels(catalog: Catalog) -> Colors:
    """(n_labels, 3): the colors that the labels have in the plots of their run."""
    colors = label_colors([*catalog.run_labels, *catalog.labels])
    names = [colors[label] for label in catalog.labels]
    return np.array([list(bytes.fromhex(name[1:])) for name in names], np.uint8)


def cluster_colors(catalog: Catalog) -> Colors:
    """(n_rows, 3). A cluster that wraps or connects has its label's color, and others a pale one.

    A pale color stays with a cluster for as long as it keeps its lowest atom.
    """
    colors = _scattered(catalog.lowest_atoms + 0.37 * catalog.group, (0.24, 0.46), (0.8, 0.96))
    for group, color in enumerate(colors_of_labels(catalog)):
        rows = np.flatnonzero(
            (catalog.group == group) & (catalog.spanning | (catalog.dimensions > 0))
        )
        rows = rows[np.argsort(~catalog.spanning[rows], kind="stable")]
        colors[rows] = color * (1 - 0.6 * (np.arange(len(rows)) * _GOLDEN % 1))[:, None]
    return colors


def row_colors(catalog: Catalog, by: str) -> Colors:
    """(n_rows, 3): the colors that stand for the clusters when atoms are colored by `by`."""
    if by == "label":
        return colors_of_labels(catalog)[catalog.group]
    if by == "track":
        found = catalog.measurements["track"]
        assert isinstance(found, PerCluster)
        tracks = catalog.by_row(found.values[label] for label in catalog.labels)
        return _scattered(tracks + 1 + 0.37 * catalog.group, (0.5, 0.85), (0.7, 0.95))
    return cluster_colors(catalog)


def color_atoms(catalog: Catalog, rows: Ints, atoms: Ints, look: Appearance) -> Coloring:
    """Color `atoms`, which belong to the clusters `rows`."""
    by, frame = look.color, catalog.frame
    if by in ("cluster", "label", "track"):
        colors, drawn = row_colors(catalog, by), np.flatnonzero(np.bincount(rows))
        return Coloring(colors[rows], _cluster_keys(catalog, drawn, colors, by))
    if by == "type":
        return _by_name(by, frame.type_names, frame.type_codes[atoms])
    if by == "size":
        return _graded(
            "cluster size", catalog.sizes[rows].astype(float), look.limits(), logarithmic=True
        )
    values = _values(catalog, by, rows, atoms)
    if values.dtype.kind not in "fiub":
        whole = frame.columns.get(by, values)  # so that a name keeps its color in every frame
        names = np.unique(np.asarray(whole).astype(np.str_))
        return _by_name(by, names.tolist(), names.searchsorted(values.astype(np.str_)))
    values, levels = values.astype(np.float64), np.unique(values).astype(np.float64)
    is_whole = np.isfinite(levels).all() and not (levels % 1).any()
    if len(levels) <= len(_DISTINCT) and is_whole and look.color_range is None:
        return _by_level(by, values, levels)
    return _graded(by, values, look.limits(), logarithmic=False)


def _cluster_keys(catalog: Catalog, rows: Ints, colors: Colors, by: str) -> list[Key]:
    """A key for each label and each way in which its clusters wrap or connect."""
    keys = []
    for group in np.unique(catalog.group[rows]):
        own, name = rows[catalog.group[rows] == group], pretty(catalog.labels[group])
        kinds: dict[str, list[int]] = {}
        for row in own[catalog.spanning[own] | (catalog.dimensions[own] > 0)].tolist():
            shape = ENDLESS_SHAPES[catalog.dimensions[row]]
            if catalog.connecting[row]:
                text = f"{name} joins {catalog.ends}"
            elif catalog.percolating[row]:
                text = f"{name} percolates"
            else:
                text = f"{name}: a {shape} along {as_axes(catalog.axis_bits[row])}"
            kinds.setdefault(text, []).append(row)
        if by == "label" and not catalog.spanning[own].any():
            keys.append(Key(name, as_hex(colors[own[0]])))
        for text, alike in kinds.items():
            shades = tuple(dict.fromkeys(as_hex(colors[alike[:3]])))
            text += f" ({counted(len(alike), 'cluster')})" * (len(alike) > 1)
            keys.append(Key(text, shades, "balls" if catalog.spanning[alike[0]] else "banded"))
    others = rows[~catalog.spanning[rows] & (catalog.dimensions[rows] == 0)]
    if by != "label" and len(others):
        groups = np.unique(catalog.group[others])
        whose = f" of {pretty(catalog.labels[groups[0]])}" if len(groups) == 1 else ""
        text = f"finite cluster{'s' * (len(others) > 1)}{whose}" + ", by track" * (by == "track")
        keys = [*_shortened(keys), Key(text, as_hex(colors[others[:3]]))]
    return _shortened(keys, _MOST_KEYS + 2)


def _shortened(keys: list[Key], most: int = _MOST_KEYS) -> list[Key]:
    return keys if len(keys) <= most else [*keys[:most], Key(f"and {len(keys) - most:,} more")]


def _scattered(seeds: Floats, saturations: Sequence[float], values: Sequence[float]) -> Colors:
    """A color for each seed, from yellow to pink: a pale orange would pass for a far vermilion."""
    hue = np.interp(seeds * _GOLDEN % 1, (0, 1), (0.14, 0.92))[:, None]
    saturation = np.interp(seeds * 0.7548776662 % 1, (0, 1), saturations)[:, None]
    value = np.interp(seeds * 0.5698402910 % 1, (0, 1), values)[:, None]
    value *= np.interp(hue, (0.45, 0.6), (0.86, 1))  # yellow and green glare
    sector = (np.array([5, 3, 1]) + 6 * hue) % 6
    shares = value * (1 - saturation * np.clip(np.minimum(sector, 4 - sector), 0, 1))
    colors: Colors = (255 * shares).astype(np.uint8)
    return colors


def _values(catalog: Catalog, name: str, rows: Ints, atoms: Ints) -> NDArray[Any]:
    """The value of a measurement or a column for each of `atoms`."""

    def by_label(of_atoms: Callable[[Clusters, Ints], Any]) -> Floats:
        values, groups = np.empty(len(atoms)), catalog.group[rows]
        for group in np.unique(groups):
            values[groups == group] = of_atoms(catalog.groups[group], atoms[groups == group])
        return values

    frame, found = catalog.frame, catalog.measurements.get(name)
    if isinstance(found, PerCluster):
        return catalog.by_row(found.values[label] for label in catalog.labels)[rows]
    if isinstance(found, PerMember):
        members = found.values
        return by_label(lambda c, own: np.asarray(members[c.label])[c.graph.node_of_atom[own]])
    if name == "coordination":
        return by_label(_coordination)
    values = found.values if isinstance(found, PerAtom) else find_column(frame, name)
    if values is None:
        analyzers = (each for each in testable_analyzers() if each != name)
        raise OptionError(unknown("color", name, [*color_choices(catalog), *analyzers]))
    if np.shape(values) != (frame.n_atoms,):
        raise OptionError(
            f"cannot color by {name}: it is not one value for each of the {frame.n_atoms} atoms"
        )
    return np.asarray(values)[atoms]


def _coordination(clusters: Clusters, atoms: Ints) -> Any:
    """What `--coordination` counts: neighbors under a distance rule, and otherwise links."""
    network = clusters.network
    if network.strategy_name in _BY_DISTANCE and network.members == "atoms":
        return clusters._nodes.coordination[atoms]
    return np.diff(clusters.graph.starts)[clusters.graph.node_of_atom[atoms]]


def _by_name(title: str, names: Sequence[str], codes: Ints) -> Coloring:
    places = np.argsort(np.argsort(names))
    if all(name in _ELEMENTS for name in names) and title in ("type", "element"):
        palette = np.array([_ELEMENTS[name] for name in names], np.uint8).reshape(-1, 3)
    elif len(names) <= len(_DISTINCT):
        palette = _DISTINCT[places]
    else:
        palette = _scattered(places.astype(float), (0.45, 0.9), (0.65, 0.95))
    keys = [Key(names[k], as_hex(palette[k])) for k in np.unique(codes).tolist()]
    return Coloring(palette[codes], [Key(title), *_shortened(keys)])


def _by_level(name: str, values: Floats, levels: Floats) -> Coloring:
    """A color for each whole number: the same in every frame, unless two numbers would share it."""
    places = (levels % len(_DISTINCT)).astype(np.int64)
    if len(set(places)) < len(places):
        places = np.arange(len(levels))
    palette = _DISTINCT[places]
    keys = [Key(f"{n:.0f}", as_hex(color)) for color, n in zip(palette, levels, strict=True)]
    return Coloring(palette[levels.searchsorted(values)], [Key(name), *keys])


def _graded(
    name: str, values: Floats, limits: tuple[float, float] | None, *, logarithmic: bool
) -> Coloring:
    from matplotlib import colormaps

    scale: Colors = colormaps["viridis"](np.linspace(0, 0.95, 256), bytes=True)[:, :3]
    colors, known = np.tile(GRAY, (len(values), 1)), np.isfinite(values)
    keys = [Key(name)]
    if known.any():
        least, most = values[known].min(), values[known].max()
        low, high = limits or (least, most)
        logarithmic &= low > 0
        levels = np.append(values[known].clip(low, high), [low, high])
        levels = np.log(levels) if logarithmic else levels
        shares = (levels[:-2] - levels[-2]) / ((levels[-1] - levels[-2]) or 1)
        colors[known] = scale[(255 * shares).astype(np.int64)]
        ends = "≤ " * bool(least < low) + as_number(low), "≥ " * bool(most > high) + as_number(high)
        keys = [Key(name + " (log scale)" * bool(logarithmic), as_hex(scale[::17]), "scale", ends)]
    return Coloring(colors, keys + [Key("no value", as_hex(GRAY))] * (not known.all()))
