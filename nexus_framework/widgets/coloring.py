"""The colors of the 3D view, and their legend. A color is three bytes: red, green, blue."""

from collections.abc import Mapping
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexus_framework.core.contracts import kinds
from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.support.errors import OptionError, unknown
from nexus_framework.support.html import as_number, as_text
from nexus_framework.widgets.catalog import Catalog

Colors: TypeAlias = NDArray[np.uint8]

BUILT_IN = ("cluster", "size", "coordination")
GRAY = np.array([150, 150, 150], np.uint8)

# Warm colors are kept for percolating clusters; finite ones get hues from sea green to violet,
# which stand apart from red for color-blind readers too.
_WARM = np.array([[222, 32, 38], [255, 140, 0], [214, 40, 160], [140, 70, 30]], np.uint8)
_COOL_HUES = (0.40, 0.78)
_DISTINCT = np.array(
    [[0, 114, 178], [230, 159, 0], [0, 158, 115], [204, 121, 167], [86, 180, 233], [213, 94, 0],
     [120, 94, 240], [190, 190, 40]], np.uint8,
)  # fmt: skip


@attrs.frozen(eq=False)
class Coloring:
    """(n, 3) colors of the atoms drawn, and the HTML that explains them."""

    colors: Colors
    legend: str


def atom_analyzers() -> list[str]:
    """The names of the installed analyzers that give a number for each atom."""
    return [info.name for info in kinds.atom_analyzers()]


def cluster_colors(catalog: Catalog) -> Colors:
    """(n_rows, 3). A finite cluster keeps its color for as long as it keeps its lowest atom."""
    seeds = catalog.lowest_atoms + 0.37 * catalog.group
    hue = np.interp(seeds * 0.6180339887 % 1, (0, 1), _COOL_HUES)[:, None]
    saturation = 0.5 + 0.4 * (seeds * 0.7548776662 % 1)[:, None]
    value = 0.45 + 0.35 * hue + 0.28 * (seeds * 0.5698402910 % 1)[:, None]  # green glares
    sector = (np.array([5, 3, 1]) + 6 * hue) % 6
    shares = value * (1 - saturation * np.clip(np.minimum(sector, 4 - sector), 0, 1))
    colors: Colors = (255 * shares).astype(np.uint8)
    rows = np.flatnonzero(catalog.percolating)
    turns, places = np.divmod(np.arange(len(rows)), len(_WARM))
    colors[rows] = _WARM[places] * (1 - 0.5 * (turns * 0.6180339887 % 1))[:, None]
    return colors


def color_atoms(
    catalog: Catalog, rows: Ints, atoms: Ints, by: str, quantities: Mapping[str, ArrayLike]
) -> Coloring:
    """Color `atoms`, which are members of the clusters `rows`, by a built-in or per-atom name."""
    if by == "cluster":
        colors = cluster_colors(catalog)
        percolating = np.intersect1d(np.flatnonzero(catalog.percolating), rows)[: len(_WARM)]
        keys = [
            f"{swatch(colors[row])}{as_text(catalog.labels[catalog.group[row]])} percolates"
            for row in percolating
        ]
        return Coloring(colors[rows], legend_of(keys))
    if by == "size":
        return _graded(by, catalog.sizes[rows].astype(np.float64), logarithmic=True)
    if by == "coordination":
        values = _coordination(catalog, rows, atoms)
    else:
        values = _per_atom(catalog, by, quantities)[atoms]
    levels = np.unique(values)
    if len(levels) <= len(_DISTINCT) and np.isfinite(levels).all() and not (levels % 1).any():
        return _by_level(by, values, levels)
    return _graded(by, values, logarithmic=False)


def swatch(color: Colors) -> str:
    """A dot of one color, as HTML."""
    return f'<i class="nexus-swatch" style="background:#{color.tobytes().hex()}"></i>'


def _coordination(catalog: Catalog, rows: Ints, atoms: Ints) -> Floats:
    values, groups = np.empty(len(atoms)), catalog.group[rows]
    by_network = {}
    for group in np.unique(groups):
        clusters = catalog.groups[group]
        if clusters.network not in by_network:
            by_network[clusters.network] = clusters._nodes.coordination
        values[groups == group] = by_network[clusters.network][atoms[groups == group]]
    return values


def _per_atom(catalog: Catalog, name: str, quantities: Mapping[str, ArrayLike]) -> Floats:
    frame = catalog.frame
    if name not in quantities and name not in frame.columns:
        names = [
            *BUILT_IN,
            *quantities,
            *(a for a in atom_analyzers() if a != name),
            *frame.columns,
        ]
        raise OptionError(unknown("color", name, names))
    values = np.asarray(quantities[name] if name in quantities else frame.columns[name])
    if values.shape != (frame.n_atoms,) or values.dtype.kind not in "fiub":
        raise OptionError(
            f"cannot color by {name}: it is not one number for each of the {frame.n_atoms} atoms"
        )
    return values.astype(np.float64)


def _by_level(name: str, values: Floats, levels: Floats) -> Coloring:
    """A color for each whole number: the same in every frame, unless two numbers would share it."""
    places = (levels % len(_DISTINCT)).astype(np.int64)
    if len(set(places)) < len(places):
        places = np.arange(len(levels))
    palette = _DISTINCT[places]
    keys = [f"{swatch(color)}{level:.0f}" for color, level in zip(palette, levels, strict=True)]
    return Coloring(palette[levels.searchsorted(values)], legend_of([as_text(name), *keys]))


def _graded(name: str, values: Floats, *, logarithmic: bool) -> Coloring:
    from matplotlib import colormaps

    scale: Colors = colormaps["viridis"](np.linspace(0, 0.95, 256), bytes=True)[:, :3]
    colors, known = np.tile(GRAY, (len(values), 1)), np.isfinite(values)
    keys = [as_text(name) + " (log scale)" * logarithmic]
    if known.any():
        levels = np.log(values[known]) if logarithmic else values[known]
        shares = (levels - levels.min()) / (np.ptp(levels) or 1)
        colors[known] = scale[(255 * shares).astype(np.int64)]
        stops = ",".join(f"#{color.tobytes().hex()}" for color in scale[::51])
        bar = f'<i class="nexus-scale" style="background:linear-gradient(90deg,{stops})"></i>'
        keys.append(f"{as_number(values[known].min())}{bar}{as_number(values[known].max())}")
    if not known.all():
        keys.append(f"{swatch(GRAY)}no value")
    return Coloring(colors, legend_of(keys))


def legend_of(keys: list[str]) -> str:
    """Entries of HTML, as a legend."""
    return "".join(f'<span class="nexus-key">{key}</span>' for key in keys)
