"""The cell in a picture: folding points into it, its edges, and its walls."""

import itertools

import numpy as np

from nexus_framework.core.model.frame import Frame
from nexus_framework.pictures.shapes import Sticks, lines
from nexus_framework.support.arrays import Floats

_EDGE_COLOR, _WALL_COLOR = np.array([[110, 114, 120], [135, 140, 150]], np.uint8)
_WALL_LINES = 13


def cells_outside(frame: Frame, points: Floats) -> Floats:
    """The lattice vector by which each point lies outside the cell, along its periodic axes."""
    cell = frame.periodic_cell
    outside: Floats = np.floor((points - frame.origin) @ cell.reciprocal + 1e-9) @ cell.vectors
    return outside


def wrapped(frame: Frame, points: Floats) -> Floats:
    """The images of the points that lie in the cell."""
    return points - cells_outside(frame, points)


def nearest_image(frame: Frame, vectors: Floats) -> Floats:
    """The shortest images of vectors that are short beside the cell."""
    cell = frame.periodic_cell
    shortest: Floats = vectors - np.rint(vectors @ cell.reciprocal) @ cell.vectors
    return shortest


def outline(frame: Frame) -> Floats:
    """(n, 3) points whose hull holds the cell, and the atoms beyond its open faces."""
    parts = [] if frame.lattice is None else [_corners(frame)]
    if not all(frame.pbc) and frame.n_atoms:
        parts.append(wrapped(frame, frame.positions))
    return np.concatenate(parts or [np.zeros((1, 3))])


def edges(frame: Frame, radius: float) -> list[Sticks]:
    """The cell's edges, if there is a cell."""
    if frame.lattice is None:
        return []
    corners = _corners(frame)
    pairs = itertools.combinations(range(len(corners)), 2)
    starts, ends = np.array([pair for pair in pairs if (pair[0] ^ pair[1]).bit_count() == 1]).T
    return [lines(corners[starts], corners[ends], _EDGE_COLOR, radius)]


def walls(frame: Frame, axis: int, radius: float) -> list[Sticks]:
    """The two faces at the ends of a cell vector, as grids; in two dimensions, as bars."""
    if frame.lattice is None:
        return []
    spans = [frame.lattice[k] for k in range(frame.dim) if k != axis]
    faces = np.array([frame.origin, frame.origin + frame.lattice[axis]])
    if frame.dim == 2:
        return [lines(faces, faces + spans[0], _WALL_COLOR, 6 * radius)]
    steps = np.linspace(0, 1, _WALL_LINES)[:, None]
    return [
        lines(face + steps * across, face + steps * across + along, _WALL_COLOR, 0.7 * radius)
        for face in faces
        for along, across in itertools.permutations(spans)
    ]


def _corners(frame: Frame) -> Floats:
    """The cell's corners, numbered in binary by the cell vectors that lead to them."""
    assert frame.lattice is not None
    steps = np.array(list(itertools.product((0, 1), repeat=frame.dim)))
    corners: Floats = frame.origin + steps @ frame.lattice[: frame.dim]
    return corners
