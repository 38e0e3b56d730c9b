"""What both searchers must know about periodic images: how far they reach, and their rounding."""

import math

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, check_pair_memory, pack_shifts

FARTHEST_CELL = 1 << 17  # beyond it, packed shifts would overflow


def too_far_error() -> nf.InputError:
    """The complaint about an atom beyond `FARTHEST_CELL`."""
    return nf.InputError(
        f"an atom lies more than {FARTHEST_CELL:,} cells from the origin along a periodic "
        "axis; the simulation may have blown up, or the cell is in another unit"
    )


def rounding_margin(
    frame: nf.Frame, cutoff: float, farthest_cell: float, aside: float = 0.0
) -> float:
    """More than the rounding error of a distance between atoms that were wrapped into the cell.

    Wrapping two atoms and the exact test round fewer than 30 times, each by at most 2⁻⁵³ of the
    largest coordinate: that of the farthest cell, and of an atom `aside` of it in open space.
    """
    if farthest_cell > FARTHEST_CELL:
        raise too_far_error()
    extent = sum(map(abs, frame.periodic_cell.vectors.ravel().tolist()))
    return 1e-9 * cutoff + 4e-15 * ((farthest_cell + 2) * extent + aside)


def reach(frame: nf.Frame, cutoff: float, slack: float = 0.0) -> tuple[float, float, float]:
    """How many cells `cutoff + slack` spans along each axis, rounded up; 0 along open axes."""
    length = (cutoff + slack) * (1 + 1e-8)
    a, b, c = frame.periodic_cell.inverse_widths
    spans = (a and length * a + 1e-8, b and length * b + 1e-8, c and length * c + 1e-8)
    if max(spans) > 0.5:  # each image of an atom within reach of itself is about one pair
        n_images = math.prod(max(1.0, 2 * span) for span in spans)
        check_pair_memory(frame.n_atoms * (n_images - 1) / 4, cutoff)
        if max(spans) > FARTHEST_CELL:
            raise nf.LimitError(
                f"the cutoff {cutoff:g} spans {max(spans):.3g} cells; "
                "is it in the same length unit as the file?"
            )
    return spans


def wrapped(frame: nf.Frame) -> tuple[Floats, Floats]:
    """The positions moved into the cell, and the cell that each came from."""
    cell = frame.periodic_cell
    cells = np.floor(frame.positions @ cell.reciprocal)
    return frame.positions - cells @ cell.vectors, cells


def padded_with_images(frame: nf.Frame, points: Floats, cutoff: float) -> tuple[Ints, Ints, Floats]:
    """The images of wrapped `points` that lie within `cutoff` of the cell, themselves included.

    Returns each image's row in `points`, its packed shift and its position.
    """
    cell = frame.periodic_cell
    fractions = points @ cell.reciprocal
    rows, shifts = np.arange(len(points)), np.zeros((len(points), 3))
    for axis, span in enumerate(reach(frame, cutoff)):
        lowest = np.ceil(-span - fractions[rows, axis])
        counts = (np.ceil(1 + span - fractions[rows, axis]) - lowest).astype(np.int64)
        rows, shifts = np.repeat(rows, counts), np.repeat(shifts, counts, axis=0)
        shifts[:, axis] = np.arange(len(rows)) + np.repeat(
            lowest - counts.cumsum() + counts, counts
        )
    return rows, pack_shifts(shifts), points[rows] + shifts @ cell.vectors
