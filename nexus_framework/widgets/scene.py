"""From clusters to balls and sticks. It is all arrays, and needs no browser."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.pairs import Pairs
from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.support.errors import OptionError
from nexus_framework.support.html import as_text, counted
from nexus_framework.widgets.bridges import find_bridges
from nexus_framework.widgets.catalog import Catalog
from nexus_framework.widgets.coloring import GRAY, Colors, color_atoms, legend_of

MOST_ATOMS = 100_000
_LINKS_PER_ATOM = 3

# Radii, as shares of the typical length of a link.
_BALL, _BRIDGE, _STICK = 0.16, 0.1, 0.05
_PERCOLATING_BALL, _PERCOLATING_STICK, _FADED = 1.15, 1.7, 0.4
_FADED_COLOR = np.array([200, 204, 210], np.uint8)


@attrs.frozen(kw_only=True)
class Appearance:
    """What to draw, and how. See `view_clusters`."""

    color: str = "cluster"
    unwrapped: bool = False
    bridges: bool = False
    links: bool = True
    cell: bool = True
    label: str | None = None
    min_size: int = 1
    max_size: int | None = None
    max_atoms: int = MOST_ATOMS

    def rows(self, catalog: Catalog) -> Ints:
        """The rows that pass the filter. Its numbers may be typed text, and are checked here."""
        for name, lowest in (("min_size", 0), ("max_size", 0), ("max_atoms", 1)):
            value = getattr(self, name)
            is_number = isinstance(value, int | np.integer) and value >= lowest
            if not is_number and (name, value) != ("max_size", None):
                raise OptionError(f"{name} must be a number of atoms, not {value!r}")
        keep = catalog.sizes >= self.min_size
        if self.max_size is not None:
            keep &= catalog.sizes <= self.max_size
        if self.label is not None:
            keep &= np.array([label == self.label for label in catalog.labels])[catalog.group]
        return np.flatnonzero(keep)


@attrs.frozen(eq=False)
class Balls:
    """Spheres. A click on one picks the cluster in `rows`, by way of its member in `atoms`."""

    centers: Floats
    colors: Colors
    radii: Floats
    rows: Ints
    atoms: Ints


@attrs.frozen(eq=False)
class Sticks:
    """Cylinders with a color for each half. The cell's edges have the row -1."""

    starts: Floats
    ends: Floats
    start_colors: Colors
    end_colors: Colors
    radii: Floats
    rows: Ints
    atoms: Ints


Shapes = TypeVar("Shapes", Balls, Sticks)


@attrs.frozen(eq=False)
class Scene:
    """One picture, in the frame's own coordinates.

    Attributes:
        center: the middle of the cell, which stays in place from frame to frame.
        focus, radius: the sphere that the camera should take in.
        legend: HTML.
        note: what was left out, if anything.
    """

    balls: Balls
    sticks: Sticks
    center: Floats
    focus: Floats
    radius: float
    legend: str
    note: str

    def pack(self) -> dict[str, Any]:
        """As `scene.js` reads it. It is centered first, since single precision is all GL has."""

        def as_bytes(name: str, values: Any) -> bytes:
            if name in ("centers", "starts", "ends"):
                values = values - self.center
            return bytes(values.astype({"f": "<f4", "i": "<i4", "u": "u1"}[values.dtype.kind]).data)

        return {"focus": (self.focus - self.center).tolist(), "radius": self.radius} | {
            part: {k: as_bytes(k, v) for k, v in attrs.asdict(shapes, recurse=False).items()}
            for part, shapes in (("balls", self.balls), ("sticks", self.sticks))
        }


def build_scene(
    catalog: Catalog,
    look: Appearance,
    selected: int | None = None,
    quantities: Mapping[str, ArrayLike] | None = None,
) -> Scene:
    """The picture of a catalog, with the row `selected` singled out."""
    frame = catalog.frame
    members, note = _choose_members(catalog, look, selected)
    links = [_links_among(catalog.groups[group], part.atoms) for group, part in members.items()]
    unit = _typical_length(frame, links)
    n_links = sum(map(len, links))
    too_many_links = n_links > _LINKS_PER_ATOM * look.max_atoms
    if too_many_links and look.links:
        note += f" The {n_links:,} links are too many to draw."

    atoms = _join(Balls, list(members.values()))
    coloring = color_atoms(catalog, atoms.rows, atoms.atoms, look.color, quantities or {})
    faded = (atoms.rows != selected) & (selected is not None)
    bold = catalog.percolating[atoms.rows] & ~faded
    scales = unit * np.where(faded, _FADED, 1.0)
    atoms = attrs.evolve(
        atoms,
        colors=np.where(faded[:, None], _FADED_COLOR, coloring.colors),
        radii=_BALL * scales * np.where(bold, _PERCOLATING_BALL, 1.0),
    )
    widths = _STICK * scales * np.where(bold, _PERCOLATING_STICK, 1.0)

    balls = [atoms if look.unwrapped else _once_each(atoms, selected)]
    sticks: list[Sticks] = []
    start = 0
    for (group, part), pairs in zip(members.items(), links, strict=True):
        first, second = (start + part.atoms.searchsorted(end) for end in (pairs.i, pairs.j))
        start += len(part.atoms)
        if too_many_links:
            continue
        ends, vectors = (_take(atoms, first), _take(atoms, second)), pairs.vectors(frame)
        direct = np.ones(len(pairs), np.bool_)
        if look.bridges:
            found = find_bridges(catalog.groups[group], pairs)
            near, far = (_take(end, found.links) for end in ends)
            legs, at = found.legs.vectors(frame), first[found.links]
            bridges = attrs.evolve(
                near,
                centers=near.centers + legs if look.unwrapped else _wrapped(frame, found.legs.j),
                colors=(near.colors // 2 + 110).astype(np.uint8),
                radii=_BRIDGE * scales[at],
            )
            balls.append(bridges)
            sticks += _sticks(near, bridges, legs, 0.8 * widths[at])
            sticks += _sticks(far, bridges, legs - vectors[found.links], 0.8 * widths[at])
            direct[found.links] = False
        near, far = (_take(end, direct) for end in ends)
        sticks += _sticks(near, far, vectors[direct], widths[first[direct]])

    center, cell_radius = focus, radius = _extent(frame, None)
    if look.unwrapped:
        focus, radius = _extent(frame, atoms.centers)
    legend = coloring.legend
    if selected is not None:
        legend = _about(catalog, selected) + legend * (look.color != "cluster")
    sticks = (sticks if look.links else []) + (_cell_edges(frame, cell_radius) if look.cell else [])
    return Scene(
        _join(Balls, balls), _join(Sticks, sticks), center, focus, radius + _BALL * unit, legend,
        note.strip(),
    )  # fmt: skip


def _choose_members(
    catalog: Catalog, look: Appearance, selected: int | None
) -> tuple[dict[int, Balls], str]:
    """By label, the atoms to draw in ascending order, and a note if they are not all of them."""
    rows = look.rows(catalog)
    if not len(rows):
        return {}, "No cluster passes the filter." if len(catalog) else "There are no clusters."
    rows = rows[np.argsort(rows != selected, kind="stable")]
    totals = np.cumsum(catalog.sizes[rows])
    n_whole = int(totals.searchsorted(look.max_atoms, side="right"))
    is_drawn = np.zeros(len(catalog), np.bool_)
    is_drawn[rows[: max(n_whole, 1)]] = True

    members = {}
    for group in np.unique(catalog.group[is_drawn]).tolist():
        clusters = catalog.groups[group]
        owners = catalog.rows_of(group)[clusters.member_clusters]
        keep = is_drawn[owners]
        atoms = clusters.members[keep]
        centers = _unwrapped(clusters)[keep] if look.unwrapped else _wrapped(catalog.frame, atoms)
        blank = np.zeros((len(atoms), 3), np.uint8)
        part = Balls(centers, blank, np.zeros(len(atoms)), owners[keep], atoms)
        if not n_whole:
            remoteness = np.abs(centers - centers.mean(axis=0)).max(axis=1)
            part = _take(part, np.sort(np.argsort(remoteness)[: look.max_atoms]))
        members[group] = part

    if n_whole == len(rows):
        return members, ""
    which = "largest" if selected is None or selected == rows.min() else "chosen"
    if not n_whole:
        shown = f"the central {look.max_atoms:,} of the {which} cluster's {totals[0]:,} atoms"
    else:
        which = "largest" if which == "largest" else "chosen or largest"
        shown = f"the {n_whole:,} {which} of {counted(len(rows), 'cluster')}"
    return members, f"Too many atoms to draw: showing {shown}. The numbers count them all."


def _about(catalog: Catalog, row: int) -> str:
    label, size = catalog.labels[catalog.group[row]], counted(int(catalog.sizes[row]), "atom")
    kind = "percolating" if catalog.percolating[row] else "finite"
    return legend_of([f"{as_text(label)}: a {kind} cluster of {size}"])


def _cells_outside(frame: Frame, points: Floats) -> Floats:
    """The lattice vector by which each point lies outside the cell, along its periodic axes."""
    cell = frame.periodic_cell
    outside: Floats = np.floor((points - frame.origin) @ cell.reciprocal + 1e-9) @ cell.vectors
    return outside


def _wrapped(frame: Frame, atoms: Ints) -> Floats:
    points = frame.positions[atoms]
    return points - _cells_outside(frame, points)


def _unwrapped(clusters: Clusters) -> Floats:
    """The members with each cluster in one piece, and its center in the cell."""
    offsets = _cells_outside(clusters.frame, clusters.centers)
    return clusters.unwrapped_positions - offsets[clusters.member_clusters]


def _links_among(clusters: Clusters, atoms: Ints) -> Pairs:
    links = clusters.links
    if len(atoms) == len(clusters.members):
        return links
    is_drawn = np.zeros(clusters.frame.n_atoms, np.bool_)
    is_drawn[atoms] = True
    return links[is_drawn[links.i] & is_drawn[links.j]]


def _typical_length(frame: Frame, links: Sequence[Pairs]) -> float:
    """Sizes follow the links, since the length unit is the file's own."""
    lengths = np.concatenate([[], *(pairs[:2000].distances(frame) for pairs in links)])
    if len(lengths) and (short := float(np.quantile(lengths, 0.25))) > 0:
        return short
    return float(_extent(frame, None)[1] / max(frame.n_atoms, 8) ** (1 / frame.dim))


def _once_each(atoms: Balls, selected: int | None) -> Balls:
    """An atom can be a member under several labels; the chosen or larger cluster gets it."""
    order = np.lexsort((atoms.rows, atoms.rows != selected))
    return _take(atoms, order[np.unique(atoms.atoms[order], return_index=True)[1]])


def _sticks(near: Balls, far: Balls, vectors: Floats, radii: Floats) -> list[Sticks]:
    """A stick for each link. One that leaves the picture is drawn as a half at either end."""
    whole = Sticks(near.centers, far.centers, near.colors, far.colors, radii, near.rows, near.atoms)
    gaps = np.abs(far.centers - near.centers - vectors).max(axis=1, initial=0)
    broken = gaps > 1e-3 * radii
    cut, halves = _take(whole, broken), vectors[broken] / 2
    return [
        _take(whole, ~broken),
        attrs.evolve(cut, ends=cut.starts + halves, end_colors=cut.start_colors),
        attrs.evolve(cut, starts=cut.ends - halves, start_colors=cut.end_colors),
    ]


def _corners(frame: Frame) -> Floats:
    """The cell's corners, numbered in binary by the cell vectors that lead to them."""
    assert frame.lattice is not None
    steps = np.array(list(itertools.product((0, 1), repeat=frame.dim)))
    corners: Floats = frame.origin + steps @ frame.lattice[: frame.dim]
    return corners


def _cell_edges(frame: Frame, scene_radius: float) -> list[Sticks]:
    if frame.lattice is None:
        return []
    corners = _corners(frame)
    pairs = itertools.combinations(range(len(corners)), 2)
    edges = [(a, b) for a, b in pairs if (a ^ b).bit_count() == 1]
    edges = [(a, b) for a, b in edges if (corners[a] != corners[b]).any()]
    starts, ends = corners[np.array(edges, np.int64).reshape(-1, 2).T]
    colors, nobody = np.tile(GRAY, (len(edges), 1)), np.full(len(edges), -1)
    radii = np.full(len(edges), 0.0035 * scene_radius)
    return [Sticks(starts, ends, colors, colors, radii, nobody, nobody)]


def _extent(frame: Frame, unwrapped: Floats | None) -> tuple[Floats, float]:
    """The middle of the cell and of any atoms outside it, and how far from there they reach."""
    parts = [] if frame.lattice is None else [_corners(frame)]
    if not all(frame.pbc) and frame.n_atoms:
        parts.append(_wrapped(frame, np.arange(frame.n_atoms)))
    if unwrapped is not None and len(unwrapped):
        parts.append(unwrapped)
    points = np.concatenate(parts or [np.zeros((1, 3))])
    center = (points.min(axis=0) + points.max(axis=0)) / 2
    offsets = points - center
    if frame.dim == 2:  # seen straight on, so that only the width and the height matter
        return center, 1.08 * float(np.abs(offsets).max()) or 1.0
    return center, 0.9 * float(np.linalg.norm(offsets, axis=1).max()) or 1.0


def _take(shapes: Shapes, rows: Any) -> Shapes:
    return type(shapes)(*(column[rows] for column in attrs.astuple(shapes, recurse=False)))


def _join(kind: type[Shapes], parts: Sequence[Shapes]) -> Shapes:
    def empty(name: str) -> Any:
        if name.endswith("colors"):
            return np.empty((0, 3), np.uint8)
        if name in ("rows", "atoms"):
            return np.empty(0, np.int64)
        return np.empty(0 if name == "radii" else (0, 3))

    def column(name: str) -> Any:
        return np.concatenate([empty(name), *(getattr(part, name) for part in parts)])

    return kind(*map(column, attrs.fields_dict(kind)))
