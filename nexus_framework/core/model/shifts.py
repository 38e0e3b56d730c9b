"""Cell shifts, packed three to an int64.

The packing is linear, `(x << 42) + (y << 21) + z` with signed parts, so packed shifts add, negate
and sort exactly as the triples do.
"""

import numpy as np
from numpy.typing import ArrayLike

from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.support.compiling import compiled
from nexus_framework.support.errors import InputError
from nexus_framework.support.threads import split, spread

FARTHEST_CELL = 1 << 17
"""How many cells from the origin an atom may lie, which keeps sums of shifts within 21 bits."""


def as_integers(what: str, values: ArrayLike) -> Ints:
    """`values` as int64. Truncating would turn 0.9999999 into 0, so fractions are refused."""
    given = np.asarray(values)
    if given.dtype.kind not in "iu" and not (
        given.dtype.kind == "f" and ((given == np.rint(given)) & (np.abs(given) < 2**53)).all()
    ):
        raise ValueError(f"{what} must be whole numbers; round them with numpy.rint")
    return given.astype(np.int64, copy=False)


def pack_shifts(shifts: ArrayLike) -> Ints:
    """(..., 3) integers to (...) int64."""
    parts = as_integers("shifts", shifts)
    if parts.size and max(int(parts.max()), -int(parts.min())) > 3 * FARTHEST_CELL:
        raise too_far_error()
    packed: Ints = parts @ np.array([1 << 42, 1 << 21, 1])
    return packed


def unpack_shifts(packed: Ints) -> Ints:
    """(...) int64 to (..., 3) int32."""
    flat = np.ascontiguousarray(packed, dtype=np.int64).reshape(-1)
    shifts = np.empty((len(flat), 3), np.int32)
    spread(
        lambda part: _unpack(flat[slice(*part)], shifts[slice(*part)]), split(len(flat), 200_000)
    )
    return shifts.reshape(*np.shape(packed), 3)


def too_far_error() -> InputError:
    """The complaint about coordinates that the packing cannot hold."""
    return InputError(
        f"an atom lies more than {FARTHEST_CELL:,} cells from the origin along a periodic axis; "
        "the simulation may have blown up, or the cell is in another unit than the positions"
    )


def pair_vectors(positions: Floats, vectors: Floats, i: Ints, j: Ints, packed: Ints) -> Floats:
    """(n_pairs, 3): `(r[j] - r[i]) + shift @ vectors`, whose sign alone depends on direction."""
    result = np.empty((len(i), 3))
    _pair_vectors(positions, vectors, i, j, packed, result)
    return result


@compiled
def _unpack(packed: Ints, shifts: Ints) -> None:
    for k in range(len(packed)):
        biased = packed[k] + (1 << 41) + (1 << 20)
        shifts[k, 0] = biased >> 42
        shifts[k, 1] = ((biased >> 21) & 0x1FFFFF) - (1 << 20)
        shifts[k, 2] = (biased & 0x1FFFFF) - (1 << 20)


@compiled
def _pair_vectors(
    positions: Floats, vectors: Floats, i: Ints, j: Ints, packed: Ints, result: Floats
) -> None:
    for k in range(len(i)):
        biased = packed[k] + (1 << 41) + (1 << 20)
        x = biased >> 42
        y = ((biased >> 21) & 0x1FFFFF) - (1 << 20)
        z = (biased & 0x1FFFFF) - (1 << 20)
        for axis in range(3):
            offset = x * vectors[0, axis] + y * vectors[1, axis] + z * vectors[2, axis]
            result[k, axis] = (positions[j[k], axis] - positions[i[k], axis]) + offset
