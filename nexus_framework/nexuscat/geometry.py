"""Nexus-CAT's geometry functions. Cell vectors are the rows of `lattice`; angles are in degrees."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexus_framework.support.errors import InputError

__all__ = [
    "calculate_direct_angle",
    "calculate_direct_distance",
    "calculate_gyration_radius",
    "calculate_pbc_angle",
    "calculate_pbc_distance",
    "cartesian_to_fractional",
    "fractional_to_cartesian",
    "wrap_position",
    "wrap_positions",
]

_Floats = NDArray[np.float64]


def cartesian_to_fractional(position: ArrayLike, lattice: ArrayLike) -> _Floats:
    """Solve `position = fractional @ lattice`, for one position or an (n, 3) array."""
    return np.asarray(np.linalg.solve(_cell(lattice).T, _points(position).T).T, dtype=np.float64)


def fractional_to_cartesian(position: ArrayLike, lattice: ArrayLike) -> _Floats:
    """`position @ lattice`, for one position or an (n, 3) array."""
    return _points(position) @ _cell(lattice)


def wrap_positions(positions: ArrayLike, lattice: ArrayLike) -> _Floats:
    """Move (n, 3) positions by whole cell vectors into the cell whose corner is the origin."""
    cells = np.floor(cartesian_to_fractional(positions, lattice))
    return _points(positions) - cells @ _cell(lattice)


def wrap_position(position: ArrayLike, lattice: ArrayLike) -> _Floats:
    """Move one position by whole cell vectors into the cell whose corner is the origin."""
    return wrap_positions(position, lattice)


def calculate_direct_distance(position1: ArrayLike, position2: ArrayLike) -> float:
    """The distance with no periodic images."""
    return math.hypot(*_vector(position1, position2))


def calculate_pbc_distance(position1: ArrayLike, position2: ArrayLike, lattice: ArrayLike) -> float:
    """The distance to the nearest periodic image, exact in any triclinic cell."""
    return math.hypot(*_shortest_image(_vector(position1, position2), _cell(lattice)))


def calculate_direct_angle(
    position1: ArrayLike, position2: ArrayLike, position3: ArrayLike
) -> float:
    """The angle at `position2`; NaN if another point coincides with it."""
    return _angle(_vector(position2, position1), _vector(position2, position3))


def calculate_pbc_angle(
    position1: ArrayLike, position2: ArrayLike, position3: ArrayLike, lattice: ArrayLike
) -> float:
    """The angle at `position2` between the nearest images of the other two points."""
    cell = _cell(lattice)
    return _angle(
        _shortest_image(_vector(position2, position1), cell),
        _shortest_image(_vector(position2, position3), cell),
    )


def calculate_gyration_radius(positions: ArrayLike, center_of_mass: ArrayLike) -> float:
    """The root mean squared distance of (n, 3) positions from a center; 0 for no positions."""
    offsets = _points(positions).reshape(-1, 3) - _points(center_of_mass)
    return math.sqrt(np.sum(offsets**2) / len(offsets)) if len(offsets) else 0.0


def _points(values: ArrayLike) -> _Floats:
    points = np.asarray(values, dtype=np.float64)
    if points.size == 0:
        return points.reshape(0, 3)
    if points.ndim not in (1, 2) or points.shape[-1] != 3:
        raise InputError(f"positions must have shape (3,) or (n, 3), got {points.shape}")
    return points


def _vector(start: ArrayLike, end: ArrayLike) -> _Floats:
    vector = _points(end) - _points(start)
    if vector.shape != (3,):
        raise InputError(f"expected single positions of shape (3,), got {vector.shape}")
    return vector


def _cell(lattice: ArrayLike) -> _Floats:
    cell = np.asarray(lattice, dtype=np.float64)
    if cell.shape != (3, 3) or not np.isfinite(cell).all() or np.linalg.det(cell) == 0:
        raise InputError(
            f"the lattice must be three independent vectors, as a 3x3 matrix; got {cell.tolist()}"
        )
    return cell


def _angle(first: _Floats, second: _Floats) -> float:
    if not first.any() or not second.any():
        return math.nan
    # Unlike arccos, this keeps its precision near 0 and 180 degrees.
    return math.degrees(math.atan2(math.hypot(*np.cross(first, second)), first @ second))


def _shortest_image(vector: _Floats, cell: _Floats) -> _Floats:
    """The shortest of `vector - shift @ cell` over all integer shifts.

    Rounding the fractional coordinates can miss it in a skewed cell. In the triangular form of the
    cell, each shift bounds the next, so only a few need to be tried.
    """
    if not np.isfinite(vector).all():
        return vector
    cell = cell[np.argsort(np.sum(cell**2, axis=1))]
    rotation, triangle = np.linalg.qr(cell.T)
    (ax, bx, cx), (_, by, cy), (_, _, cz) = triangle.tolist()
    x, y, z = (vector @ rotation).tolist()

    def candidate(b: int, c: int) -> tuple[float, tuple[int, int, int]]:
        a = round((x - b * bx - c * cx) / ax)
        length = math.hypot(x - a * ax - b * bx - c * cx, y - b * by - c * cy, z - c * cz)
        return length, (a, b, c)

    nearest_c = round(z / cz)
    best = candidate(round((y - nearest_c * cy) / by), nearest_c)
    for c in _steps_within(z, cz, best[0]):
        remaining = math.sqrt(max(best[0] ** 2 - (z - c * cz) ** 2, 0.0))
        for b in _steps_within(y - c * cy, by, remaining):
            best = min(best, candidate(b, c))
    return vector - np.array(best[1], dtype=np.float64) @ cell


def _steps_within(value: float, step: float, reach: float) -> range:
    """The integers k with |value - k * step| <= reach."""
    center, half_width = value / step, reach / abs(step)
    return range(math.ceil(center - half_width), math.floor(center + half_width) + 1)
