"""From clusters to balls, sticks and a legend: what both the notebook and `render` draw."""

import itertools
import math

import attrs
import numpy as np

from nexus_framework.pictures import cell, choosing, shapes
from nexus_framework.pictures.appearance import Appearance
from nexus_framework.pictures.camera import rotation_of
from nexus_framework.pictures.catalog import Catalog
from nexus_framework.pictures.coloring import row_colors
from nexus_framework.pictures.legend import Key, as_hex
from nexus_framework.pictures.members import choose_part, draw_members
from nexus_framework.pictures.paths import draw_paths, find_paths
from nexus_framework.pictures.shapes import Balls, Sticks, join
from nexus_framework.pictures.sizes import Sizes
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import OptionError, unknown
from nexus_framework.support.html import counted
from nexus_framework.support.memory import check_memory
from nexus_framework.toolkit.labels import pretty

_LINKS_PER_ATOM, _MOST_LINKS = 3, 3_000_000
_BYTES_PER_SHAPE = 300

_FAINT_KEY = ("#c9ccd1",)


@attrs.frozen(eq=False, kw_only=True)
class Scene:
    """One picture, in the frame's own coordinates.

    Attributes:
        hull: (n, 3) points that the camera should take in, however few the shapes are.
        center: the middle of the cell, which stays in place from frame to frame.
        focus, radius: a sphere around the picture.
        rotation: the camera's; see `rotation_of`.
        note: what was left out, or not found.
    """

    balls: Balls
    sticks: Sticks
    hull: Floats
    center: Floats
    focus: Floats
    radius: float
    rotation: Floats
    dim: int
    link_length: float
    legend: tuple[Key, ...]
    note: str


def build_scene(catalog: Catalog, look: Appearance, selected: int | None = None) -> Scene:
    """The picture of a catalog, with the row `selected` singled out."""
    look.check()
    if look.label not in (None, *catalog.labels):
        as_printed = {pretty(label): label for label in catalog.labels}
        if look.label not in as_printed:
            raise OptionError(unknown("label", look.label, catalog.labels))
        look = attrs.evolve(look, label=as_printed[look.label])
    frame = catalog.frame
    offsets = np.array(list(itertools.product(*map(range, look.copies(frame.pbc)))))
    offsets = offsets @ frame.periodic_cell.vectors
    most = max(look.max_atoms // len(offsets), 1)

    paths = list(find_paths(catalog)) if look.show == "path" else []
    rows, absence = choosing.shown_rows(catalog, look, np.array([p.row for p in paths], np.int64))
    rows, left_out = choosing.within_limit(catalog, rows, most, selected)
    paths = [path for path in paths if path.row in rows and selected in (None, path.row)]
    is_faint = np.full(len(catalog), bool(absence) or look.show == "path")
    if selected is not None:
        is_faint |= np.arange(len(catalog)) != selected
    groups = np.unique(catalog.group[rows]).tolist()
    parts = [choose_part(catalog, look, group, rows, is_faint, most) for group in groups]
    sizes = Sizes.of(frame, [part.links for part in parts])
    n_links = len(offsets) * sum(len(part.links) for part in parts)
    if look.links and n_links > min(_LINKS_PER_ATOM * look.max_atoms, _MOST_LINKS):
        left_out += f" The {n_links:,} links are too many to draw."
        look = attrs.evolve(look, links=False)

    balls, sticks, legend = draw_members(catalog, look, parts, sizes)
    if paths:
        beads, threads, legend = draw_paths(catalog, look, paths, sizes)
        balls, sticks = join(Balls, [balls, beads]), join(Sticks, [sticks, threads])
    legend = _with_context(catalog, look, legend, balls, selected, bool(absence))
    if len(offsets) > 1:
        n_shapes = len(offsets) * (len(balls.radii) + len(sticks.radii))
        check_memory(n_shapes * _BYTES_PER_SHAPE, f"{len(offsets)} copies", "repeat fewer cells")
        balls, sticks = shapes.copied(balls, offsets), shapes.copied(sticks, offsets)

    own = cell.outline(frame)
    hull = (own + offsets[:, None]).reshape(-1, 3)
    for axis, low, high in look.slabs():
        if low is None or high is None:  # three links thick, or more in a large cell
            middle = (hull[:, axis].min() + hull[:, axis].max()) / 2
            half = max(1.5 * sizes.link, np.ptp(own[:, axis]) / 20)
            low, high = middle - half, middle + half
        along = balls.centers[:, axis]
        balls, sticks = shapes.in_slab(balls, sticks, axis, low, high)
        if len(along) and not len(balls.radii):
            span = f"{along.min():.4g} to {along.max():.4g}"
            left_out += f" The slice is empty: the atoms lie from {span}."
        legend.append(Key(_slab_in_words("xyz"[axis], low, high)))

    center, cell_radius = _sphere_around(own, frame.dim)
    reaching = look.unwrapped or paths
    focus, radius = _sphere_around(
        np.vstack([hull, balls.centers]) if reaching else hull, frame.dim
    )
    fixtures = cell.edges(frame, 0.0032 * cell_radius) if look.cell else []
    if catalog.walls:
        fixtures += cell.walls(frame, "xyz".index(catalog.walls), 0.0032 * cell_radius)
    return Scene(
        balls=balls, sticks=join(Sticks, [sticks, *fixtures]), hull=hull, center=center,
        focus=focus, radius=radius + 0.2 * sizes.link, dim=frame.dim, link_length=sizes.link,
        rotation=rotation_of(*look.angles(frame.dim)), legend=tuple(legend),
        note=f"{absence} {left_out}".strip(),
    )  # fmt: skip


def _with_context(
    catalog: Catalog, look: Appearance, legend: list[Key], balls: Balls, selected: int | None,
    found_none: bool,
) -> list[Key]:  # fmt: skip
    """The legend, with what is singled out and what is faint."""
    if selected is not None:
        clusters = catalog.groups[catalog.group[selected]]
        size = counted(int(catalog.sizes[selected]), clusters.network.members.removesuffix("s"))
        kind = "connecting" if catalog.connecting[selected] else "finite"
        kind = "percolating" if catalog.percolating[selected] else kind
        is_plain = look.color in ("cluster", "label", "track")
        color = as_hex(row_colors(catalog, look.color)[selected]) if is_plain else ()
        about = Key(f"{pretty(clusters.label)}: a {kind} cluster of {size}", color)
        return [about] if is_plain and look.show != "path" else [about, *legend]
    if look.show == "backbone" and legend:
        legend = [Key("Backbone:"), *legend]
    if not balls.faint.any():
        return legend
    groups = np.flatnonzero(np.bincount(catalog.group[balls.rows[balls.faint]]))
    whose = ", ".join(pretty(catalog.labels[group]) for group in groups[:4])
    whose += ", …" * (len(groups) > 4)
    if found_none:
        return [Key(f"clusters of {whose}", _FAINT_KEY)]
    rest = "dead ends" if look.show == "backbone" else f"the rest of the {whose} cluster"
    several = look.show == "path" and len(np.unique(balls.rows)) > 1
    return [*legend, Key(rest + "s" * several, _FAINT_KEY)]


def _slab_in_words(axis: str, low: float, high: float) -> str:
    start, end = f"{low:.4g} ≤ " * math.isfinite(low), f" ≤ {high:.4g}" * math.isfinite(high)
    return f"slice {start}{axis}{end}"


def _sphere_around(points: Floats, dim: int) -> tuple[Floats, float]:
    center = (points.min(axis=0) + points.max(axis=0)) / 2
    offsets = points - center
    if dim == 2:  # seen straight on, so that only the width and the height matter
        return center, 1.08 * float(np.abs(offsets).max()) or 1.0
    return center, 0.9 * float(np.linalg.norm(offsets, axis=1).max()) or 1.0
