"""Voronoi neighbors in the plane, in any cell, from SciPy's Delaunay triangulation."""

import math

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Mask, pack_shifts
from nexus_plugins.analyzers.order.local import coincident
from nexus_plugins.analyzers.shells import extent
from nexus_plugins.neighbors.images import padded_with_images, wrapped

_SHORTEST_EDGE = 1e-8  # of the atoms' distance; cells that meet in a point are no neighbors
_CORNERS = np.array([[1.0, 0.1], [-0.1, 1.0], [-1.0, -0.1], [0.1, -1.0]])


def voronoi_neighbors(measure: str, frame: nf.Frame) -> nf.Pairs:
    """The pairs whose Voronoi cells share an edge, each once, with their shifts.

    The cell is padded with a thin layer of images. An image beyond it can only be a neighbor if its
    own Voronoi cell is wide, as at a void or a surface, so a second pass adds just those.
    """
    points, cells = wrapped(frame)
    lengths = np.linalg.norm(frame.periodic_cell.vectors, axis=1)
    size = max(float(lengths.max()), float(np.ptp(points[:, :2], axis=0).max())) or 1.0
    spacing = math.sqrt(min(extent(frame)[0] or math.inf, size**2) / frame.n_atoms)
    far = max(10 * size, 1e4 * size / math.sqrt(frame.n_atoms) * (sum(frame.pbc) < 2))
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
