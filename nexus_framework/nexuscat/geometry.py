"""Nexus-CAT's geometry functions. Cell vectors are the rows of `lattice`; angles are in degrees.

They run as plain NumPy, and a caller's `numba.njit` function compiles the very same code.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import extending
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
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _jitable(function: _Function) -> _Function:
    return cast(_Function, extending.register_jitable(function))


@_jitable
def cartesian_to_fractional(position: ArrayLike, lattice: ArrayLike) -> _Floats:
    """Solve `position = fractional @ lattice`, for one position or an (n, 3) array."""
    solved = np.linalg.solve(_cell(lattice).T, _points(position).T)
    return np.ascontiguousarray(solved.T).astype(np.float64)


@_jitable
def fractional_to_cartesian(position: ArrayLike, lattice: ArrayLike) -> _Floats:
    """`position @ lattice`, for one position or an (n, 3) array."""
    return _points(position) @ _cell(lattice)


@_jitable
def wrap_positions(positions: ArrayLike, lattice: ArrayLike) -> _Floats:
    """Move (n, 3) positions by whole cell vectors into the cell whose corner is the origin."""
    cells = np.floor(cartesian_to_fractional(positions, lattice))
    return _points(positions) - cells @ _cell(lattice)


@_jitable
def wrap_position(position: ArrayLike, lattice: ArrayLike) -> _Floats:
    """Move one position by whole cell vectors into the cell whose corner is the origin."""
    return wrap_positions(position, lattice)


@_jitable
def calculate_direct_distance(position1: ArrayLike, position2: ArrayLike) -> float:
    """The distance with no periodic images."""
    return _length(_vector(position1, position2))


@_jitable
def calculate_pbc_distance(position1: ArrayLike, position2: ArrayLike, lattice: ArrayLike) -> float:
    """The distance to the nearest periodic image, exact in any triclinic cell."""
    return _length(_shortest_image(_vector(position1, position2), _cell(lattice)))


@_jitable
def calculate_direct_angle(
    position1: ArrayLike, position2: ArrayLike, position3: ArrayLike
) -> float:
    """The angle at `position2`; NaN if another point coincides with it."""
    return _angle(_vector(position2, position1), _vector(position2, position3))


@_jitable
def calculate_pbc_angle(
    position1: ArrayLike, position2: ArrayLike, position3: ArrayLike, lattice: ArrayLike
) -> float:
    """The angle at `position2` between the nearest images of the other two points."""
    cell = _cell(lattice)
    return _angle(
        _shortest_image(_vector(position2, position1), cell),
        _shortest_image(_vector(position2, position3), cell),
    )


@_jitable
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


def _compiled_points(values: Any) -> Any:
    points = np.ascontiguousarray(np.asarray(values).astype(np.float64))
    if points.shape[-1] != 3:
        raise InputError("positions must have shape (3,) or (n, 3)")
    return points


def _compiled_cell(lattice: Any) -> Any:
    cell = _points(lattice)
    if len(cell) != 3 or not np.isfinite(cell).all() or np.linalg.det(cell) == 0:
        raise InputError("the lattice must be three independent vectors, as a 3x3 matrix")
    return cell


def _compiled_vector(start: Any, end: Any) -> Any:
    return _points(end) - _points(start)


# Compiled code cannot put values into a message, nor reshape an empty list.
extending.overload(_points, strict=False)(lambda values: _compiled_points)
extending.overload(_cell, strict=False)(lambda lattice: _compiled_cell)
extending.overload(_vector, strict=False)(lambda start, end: _compiled_vector)


@_jitable
def _length(vector: _Floats) -> float:
    return math.hypot(math.hypot(vector[0], vector[1]), vector[2])


@_jitable
def _angle(first: _Floats, second: _Floats) -> float:
    if not first.any() or not second.any():
        return math.nan
    # Unlike arccos, this keeps its precision near 0 and 180 degrees.
    return math.degrees(math.atan2(_length(np.cross(first, second)), first @ second))


@_jitable
def _shortest_image(vector: _Floats, cell: _Floats) -> _Floats:
    """The shortest of `vector - shift @ cell` over all integer shifts.

    Rounding the fractional coordinates can miss it in a skewed cell. In the triangular form of the
    cell, each shift bounds the next, so only a few need to be tried.
    """
    if not np.isfinite(vector).all():
        return vector
    cell = cell[np.argsort(np.sum(cell**2, axis=1))]
    rotation, triangle = np.linalg.qr(cell.T)
    ax, bx, cx = triangle[0]
    by, cy, cz = triangle[1, 1], triangle[1, 2], triangle[2, 2]
    x, y, z = vector @ np.ascontiguousarray(rotation)

    def candidate(b: int, c: int) -> tuple[float, int, int, int]:
        a = round((x - b * bx - c * cx) / ax)
        rest = math.hypot(y - b * by - c * cy, z - c * cz)
        return math.hypot(x - a * ax - b * bx - c * cx, rest), a, b, c

    nearest_c = round(z / cz)
    best = candidate(round((y - nearest_c * cy) / by), nearest_c)
    for c in _steps_within(z, cz, best[0]):
        remaining = math.sqrt(max(best[0] ** 2 - (z - c * cz) ** 2, 0.0))
        for b in _steps_within(y - c * cy, by, remaining):
            found = candidate(b, c)
            best = found if found[0] < best[0] else best
    return vector - np.array(best[1:], dtype=np.float64) @ cell


@_jitable
def _steps_within(value: float, step: float, reach: float) -> range:
    """The integers k with |value - k * step| <= reach."""
    center, half_width = value / step, reach / abs(step)
    return range(math.ceil(center - half_width), math.floor(center + half_width) + 1)
