"""Voronoi neighbors in the plane, in any cell.

Nearly every atom's cell is cut out by its nearest neighbors, in a time that is linear in atoms. The
cells at a surface or a void come from SciPy's Delaunay triangulation, whose time is not.
"""

import math

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Mask, compiled, default_searcher, pack_shifts
from nexus_plugins.analyzers.order.local import coincident, refuse_coincident
from nexus_plugins.analyzers.shells import extent
from nexus_plugins.neighbors.images import padded_with_images, wrapped

_SHORTEST_EDGE = 1e-8  # of the atoms' distance; cells that meet in a point are no neighbors
_NEAREST = (14, 32, 64)  # in each round
_FEWEST_TO_CUT = 1000  # atoms; fewer are triangulated at once
_CORNERS = np.array([[1.0, 0.1], [-0.1, 1.0], [-1.0, -0.1], [0.1, -1.0]])


def voronoi_neighbors(measure: str, frame: nf.Frame) -> nf.Pairs:
    """The pairs whose Voronoi cells share an edge, each once, with their shifts."""
    order = in_strips(frame)
    frame = frame.replace(positions=frame.positions * [1, 1, 0], columns={}, bonds=None)
    if frame.lattice is not None:
        frame = frame.replace(lattice=frame.lattice * [1, 1, 0])
    is_open, found = np.ones(frame.n_atoms, np.bool_), []
    # Each round needs only the atoms whose cells are open, and their neighbors.
    is_needed = is_open.copy()
    for k in _NEAREST:
        if (atoms := order[is_needed[order]]).size < _FEWEST_TO_CUT:
            break
        found.append(_close_cells(measure, frame, atoms, k, is_open))
        is_needed = is_open.copy()
        for pairs in found:
            is_needed[pairs.i[is_open[pairs.j]]] = True
    if is_open.any():
        atoms = np.flatnonzero(is_needed).astype(np.int32)
        rest = _triangulated(measure, frame.subset(is_needed), frame.n_atoms)
        rest = nf.Pairs(atoms[rest.i], atoms[rest.j], rest.packed)
        found.append(rest[is_open[rest.i] & is_open[rest.j]])
    return nf.Pairs(*map(np.concatenate, zip(*((p.i, p.j, p.packed) for p in found), strict=True)))


def in_strips(frame: nf.Frame) -> Ints:
    """An order of the atoms in which neighbors lie close, so that they meet in the cache."""
    x, y, _ = wrapped(frame)[0].T
    strips = np.floor((y - y.min()) / (np.ptp(y) or 1.0) * math.sqrt(frame.n_atoms) / 8)
    return np.argsort(strips + (x - x.min()) / (np.ptp(x) or 1.0) / 2).astype(np.int32)


def _close_cells(measure: str, frame: nf.Frame, atoms: Ints, k: int, is_open: Mask) -> nf.Pairs:
    """The new pairs of those open `atoms` whose `k` nearest close their cells, as `i`."""
    some = nf.Frame(positions=frame.positions[atoms], lattice=frame.lattice, pbc=frame.pbc, dim=2)
    nearest = default_searcher().nearest(some, k)
    others = atoms[nearest.indices]
    refuse_coincident(measure, frame, atoms, others[:, 0], np.hypot(*nearest.vectors[:, 0, :2].T))
    shares_edge = _cut_cells(nearest.vectors, is_open[atoms])
    rows, columns = np.nonzero(shares_edge & is_open[others])
    i, j, packed = atoms[rows], others[rows, columns], pack_shifts(nearest.shifts[rows, columns])
    is_open[atoms[shares_edge.any(axis=1)]] = False
    return nf.Pairs(i, j, packed)[is_open[j] | (i < j) | ((i == j) & (packed > 0))]


@compiled
def _cut_cells(vectors: Floats, is_wanted: Mask) -> Mask:
    """Which of its nearest neighbors share an edge with each atom; none if a farther one might.

    A square around the atom is cut along the bisector of one neighbor after another. A corner is
    x, y, and the neighbor at the edge that begins there.
    """
    n_atoms, k, _ = vectors.shape
    shares_edge = np.zeros((n_atoms, k), np.bool_)
    corners, cut = np.empty((2 * k + 16, 3)), np.empty((2 * k + 16, 3))
    for atom in range(n_atoms):
        reach, n = math.hypot(vectors[atom, k - 1, 0], vectors[atom, k - 1, 1]), 4
        for c in range(4):
            corners[c, 0], corners[c, 1] = reach if c < 2 else -reach, reach if c % 3 else -reach
        widest = 2 * reach * reach  # the square of the distance to the farthest corner
        for other in range(k if is_wanted[atom] else 0):
            x, y, m = vectors[atom, other, 0], vectors[atom, other, 1], 0
            if x * x + y * y > 4 * widest:  # so neither it nor any farther atom can cut the cell
                for c in range(n):
                    after, owner = (c + 1) % n, int(corners[c, 2])
                    dx, dy = corners[after, 0] - corners[c, 0], corners[after, 1] - corners[c, 1]
                    apart = vectors[atom, owner, 0] ** 2 + vectors[atom, owner, 1] ** 2
                    shares_edge[atom, owner] |= dx * dx + dy * dy > _SHORTEST_EDGE**2 * apart
                break
            if n > k + 8:  # only rounding can add so many corners
                break
            half, widest = (x * x + y * y) / 2, 0.0
            for c in range(n):
                after = c + 1 if c + 1 < n else 0
                here = corners[c, 0] * x + corners[c, 1] * y - half
                there = corners[after, 0] * x + corners[after, 1] * y - half
                if here <= 0:
                    cut[m, 0], cut[m, 1], cut[m, 2] = corners[c, 0], corners[c, 1], corners[c, 2]
                    m += 1
                if (here <= 0) != (there <= 0):
                    share = here / (here - there)
                    cut[m, 0] = corners[c, 0] + share * (corners[after, 0] - corners[c, 0])
                    cut[m, 1] = corners[c, 1] + share * (corners[after, 1] - corners[c, 1])
                    cut[m, 2] = other if here <= 0 else corners[c, 2]
                    m += 1
            corners, cut, n = cut, corners, m
            for c in range(n):
                widest = max(widest, corners[c, 0] ** 2 + corners[c, 1] ** 2)
    return shares_edge


def _triangulated(measure: str, frame: nf.Frame, n_atoms: int) -> nf.Pairs:
    """All Voronoi pairs, each once, in a part of a frame of `n_atoms`.

    The cell is padded with a thin layer of images. An image beyond it can only be a neighbor if its
    own Voronoi cell is wide, as at a void or a surface, so a second pass adds just those.
    """
    points, cells = wrapped(frame)
    lengths = np.linalg.norm(frame.periodic_cell.vectors, axis=1)
    size = max(float(lengths.max()), float(np.ptp(points[:, :2], axis=0).max())) or 1.0
    spacing = math.sqrt(min(extent(frame)[0] or math.inf, size**2) / frame.n_atoms)
    far = max(10 * size, 1e4 * size / math.sqrt(n_atoms) * (sum(frame.pbc) < 2))
    # An atom's cell lies within that of the lattice, so no neighbor is farther off than this.
    enough = 1.01 * float(lengths.sum())
    padding = min(4 * spacing, enough)

    def triangulate(rows: Ints, shifts: Ints, padded: Floats) -> tuple[_Mesh, Mask]:
        mesh = _Mesh(padded[:, :2], far)
        if len(mesh.left_out):
            raise coincident(measure, frame, *rows[mesh.left_out[0]])
        return mesh, np.append(shifts == 0, [False] * len(_CORNERS))

    rows, shifts, padded = padded_with_images(frame, points, padding)
    mesh, is_own = triangulate(rows, shifts, padded)
    if padding < enough and not mesh.is_settled(is_own, frame, padding):
        wide = np.unique(mesh.triangles[~(mesh.radii < 0.49 * padding)])
        is_exposed = np.isin(np.arange(frame.n_atoms), rows[wide[is_own[wide]]])
        places, more_shifts, images = padded_with_images(
            frame.subset(is_exposed), points[is_exposed], enough
        )
        is_kept = ~is_exposed[rows]
        rows = np.concatenate([rows[is_kept], np.flatnonzero(is_exposed)[places]])
        shifts = np.concatenate([shifts[is_kept], more_shifts])
        padded = np.concatenate([padded[is_kept], images])
        mesh, is_own = triangulate(rows, shifts, padded)
    ends = mesh.edges()
    first, second = ends[:, is_own[ends].any(axis=0) & (ends < len(rows)).all(axis=0)]
    i, j, wraps = rows[first].astype(np.int32), rows[second].astype(np.int32), pack_shifts(cells)
    return nf.Pairs(i, j, (shifts[second] - wraps[j]) - (shifts[first] - wraps[i])).canonical()


class _Mesh:
    """A triangulation of points and four far corners, which keep a straight surface from it."""

    def __init__(self, points: Floats, far: float) -> None:
        from scipy.spatial import Delaunay

        self.middle = points.mean(axis=0)
        self.points = np.vstack([points - self.middle, _CORNERS * far])
        mesh = Delaunay(self.points)
        self.triangles: Ints = mesh.simplices
        self.adjacent: Ints = mesh.neighbors
        self.left_out: Ints = mesh.coplanar[:, ::2]
        apex, b, c = self.points[self.triangles.T]
        (bx, by), (cx, cy) = (b - apex).T, (c - apex).T
        bb, cc = bx * bx + by * by, cx * cx + cy * cy
        offsets = np.column_stack([cy * bb - by * cc, bx * cc - cx * bb])
        offsets /= 2 * (bx * cy - by * cx)[:, None]
        self.centers, self.radii = apex + offsets, np.hypot(*offsets.T)

    def is_settled(self, is_own: Mask, frame: nf.Frame, padding: float) -> bool:
        """Whether the circle of each triangle at an atom of the cell lies within the padding."""
        cell, near = frame.periodic_cell, is_own[self.triangles].any(axis=1)
        fractions = (self.centers[near] + self.middle) @ cell.reciprocal[:2]
        overhang = np.outer(self.radii[near] - padding, cell.inverse_widths)
        return bool((np.abs(fractions - 0.5) + overhang <= 0.5).all())

    def edges(self) -> Ints:
        """(2, n): the pairs of points whose cells share an edge of some length."""
        one, corner = np.nonzero(self.adjacent > np.arange(len(self.adjacent))[:, None])
        ends: Ints = self.triangles[one, [(corner + 1) % 3, (corner + 2) % 3]]
        shared = np.hypot(*(self.centers[one] - self.centers[self.adjacent[one, corner]]).T)
        apart = np.hypot(*(self.points[ends[0]] - self.points[ends[1]]).T)
        return ends[:, shared > _SHORTEST_EDGE * apart]
