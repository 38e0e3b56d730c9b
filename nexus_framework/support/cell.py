"""The periodic part of a cell. Cell vectors are rows."""

import functools
import math

import attrs
import numpy as np

from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import InputError

Periodicity = tuple[bool, bool, bool]

_FLATTEST_CELL = 1e-10  # volume over the product of the edge lengths


@attrs.frozen(eq=False)
class PeriodicCell:
    """What a search needs to know of a cell.

    Attributes:
        vectors: (3, 3), the lattice with the rows of open axes set to zero.
        reciprocal: (3, 3); `position @ reciprocal` is fractional along periodic axes, else 0.
        inverse_widths: one over the distance between opposite faces; 0 along open axes.
        volume: the volume, area or length that the periodic vectors span; 1 with none.
    """

    vectors: Floats
    reciprocal: Floats
    inverse_widths: tuple[float, float, float]
    volume: float


def periodic_cell(lattice: Floats | None, pbc: Periodicity) -> PeriodicCell:
    """Describe the periodic part of `lattice`, or refuse a cell that has no volume."""
    return _describe((np.zeros((3, 3)) if lattice is None else lattice).tobytes(), pbc)


@functools.lru_cache(maxsize=16)
def _describe(lattice: bytes, pbc: Periodicity) -> PeriodicCell:
    vectors = np.frombuffer(lattice).reshape(3, 3).copy()
    basis = vectors
    if not all(pbc):
        # Open axes get unit vectors at right angles to the rest, whatever the file gave them.
        is_open = ~np.array(pbc)
        vectors[is_open] = 0.0
        basis = vectors.copy()
        basis[is_open] = np.linalg.svd(vectors)[2][sum(pbc) :]
    # Plain floats: this runs for every frame of a constant-pressure trajectory.
    a, b, c = basis.tolist()
    normals = (_cross(b, c), _cross(c, a), _cross(a, b))
    determinant = a[0] * normals[0][0] + a[1] * normals[0][1] + a[2] * normals[0][2]
    if not abs(determinant) > _FLATTEST_CELL * math.hypot(*a) * math.hypot(*b) * math.hypot(*c):
        raise InputError(
            f"the periodic cell vectors {vectors[list(pbc)].tolist()} span zero volume; "
            "correct the cell (--cell), or make the empty direction open (--pbc)"
        )
    scales = [periodic / determinant for periodic in pbc]
    reciprocal = [[normals[k][axis] * scales[k] for k in range(3)] for axis in range(3)]
    x, y, z = (math.hypot(*normals[k]) * abs(scales[k]) for k in range(3))
    return PeriodicCell(vectors, np.array(reciprocal), (x, y, z), abs(determinant))


def _cross(u: list[float], v: list[float]) -> tuple[float, float, float]:
    return (u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0])
