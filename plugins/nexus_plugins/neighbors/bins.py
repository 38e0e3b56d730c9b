"""The layout of the cell list's bins, and how far single precision can be trusted in them.

Bins are Cartesian whatever the cell's shape, so a sheared cell costs no more than a cube. Where
they would be mostly empty they are hashed into a table of the size of the frame, so a droplet in a
vast box, or an atom far outside an open one, costs no more than its atoms.

Lengths are in *units* of a little more than the cutoff. A point's neighbors lie in its *window*:
the block of bins that begins one unit before it along each axis, and is at least two units wide.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints
from nexus_plugins.neighbors.images import FARTHEST_CELL, reach, rounding_margin

Triple = tuple[float, float, float]

_MOST_BINS_PER_ATOM = 16
_FARTHEST_BIN = float(1 << 30)


class Table(NamedTuple):
    """A place's bin is `whole(clip(place * scale)) @ strides & mask`.

    Attributes:
        lowest, highest: the limits of the clipping, which never takes a neighbor out of a window.
        runs: the offsets, from a window's first bin, of its runs of consecutive bins.
        run_length: the number of bins in a run.
        n_bins: for each class.
    """

    scale: Triple
    lowest: float
    highest: Triple
    strides: tuple[int, int, int]
    mask: int
    runs: Ints
    run_length: int
    n_bins: int


class Layout(NamedTuple):
    """The bins of one frame, at one cutoff.

    Attributes:
        corner, per_unit: a point's place is `(point - corner) * per_unit`. Its *rough* coordinates
            are the same in single precision.
        margin: a rough distance is off by less than this.
        reach: along each cell axis, how many cells the cutoff spans.
        farthest_cell: how many cells from the origin an atom may lie.
    """

    corner: Triple
    per_unit: float
    margin: float
    reach: Triple
    farthest_cell: float
    table: Table


def lay_out(frame: nf.Frame, cutoff: float, n_classes: int) -> Layout:
    """Bins that suit the frame's extent and density."""
    # Plain floats, written out: this runs for every frame, and holds the GIL.
    (x0, y0, z0), (x1, y1, z1), aside = _bounds(frame)
    slack = rounding_margin(frame, cutoff, FARTHEST_CELL, aside)
    unit = cutoff * (1 + 1e-4) + slack  # so that rounding never puts a neighbor outside a window
    spans = reach(frame, cutoff, unit - cutoff)
    largest, n_atoms = max(x1 - x0, y1 - y0, z1 - z0) / unit + 2, frame.n_atoms
    table = None
    if largest < _FARTHEST_BIN:
        sides = int((x1 - x0) / unit), int((y1 - y0) / unit), int((z1 - z0) / unit)
        table = _dense_table(sides, n_atoms, n_classes)
    corner = (x0 - 2 * unit, y0 - 2 * unit, z0 - 2 * unit)
    if table is None:
        table = _hashed_table(min(2 * n_atoms // n_classes, (1 << 29) // n_classes).bit_length())
        corner, largest = (0.0, 0.0, 0.0), max(-x0, -y0, -z0, x1, y1, z1) / unit
    margin = _rough_margin(largest) + slack / unit
    return Layout(corner, 1 / unit, margin, spans, float(FARTHEST_CELL), table)


def _rough_margin(largest: float) -> float:
    """More than single precision adds to the error of a distance near the cutoff.

    Lengths are in units, so the cutoff c is under 1, whatever the file's unit. The corner is
    subtracted in double precision, so a far origin costs nothing. With u = 2⁻²⁴:

    1. No coordinate of a wrapped atom exceeds `largest` + 1, nor that of a point within 1 of it
       L = `largest` + 2. Rounding moves each by at most u·L, and so the vector between the two by
       at most 2√3·u·L < 3.5·u·L.
    2. The differences, their squares, the two sums and the limit are rounded once each. That is
       6·u of the squared length and 3·u of the length, which near the limit is under
       3·u·(1 + margin) < 2·u·L. What underflows is under 2⁻¹²⁶, far less than the margin squared.
    3. So with a margin of 8·u·L, a pair within c is roughly within c + margin, and a pair that is
       roughly within c - margin is within c. Only those in between need the exact test.
    4. Coordinates are clipped to ±2³⁰, so no square overflows. Clipping never lengthens a vector,
       and where it can touch an atom the margin exceeds c, so that no pair is taken untested.
    """
    return 2.0**-21 * min(largest + 2, _FARTHEST_BIN)


@functools.lru_cache(maxsize=32)
def _dense_table(sides: tuple[int, int, int], n_atoms: int, n_classes: int) -> Table | None:
    """Bins in rows along x, for a box of these whole units; `None` if most would be empty.

    The box begins two units after the corner, so that the windows of images are mostly empty.
    """
    crowd = n_atoms / (n_classes * math.prod(side or 1 for side in sides))
    # A window is `steps` + 1 bins wide. Few rows mean few runs, and thin rows few idle tests.
    across = 1 if crowd < 2 else 2 if crowd < 16 else 4
    along = 1 if crowd < 0.05 else 4 if crowd < 2 else 8
    steps = [n if side else 0 for side, n in zip(sides, (along, across, across), strict=True)]
    highest = [(side + 3) * n // 2 for side, n in zip(sides, steps, strict=True)]
    nx, ny, nz = (last + n + 1 for last, n in zip(highest, steps, strict=True))
    if n_classes * nx * ny * nz > min(_MOST_BINS_PER_ATOM * n_atoms + 4096, 1 << 30):
        return None
    runs = [(z * ny + y) * nx for z in range(steps[2] + 1) for y in range(steps[1] + 1)]
    return Table(
        (steps[0] / 2, steps[1] / 2, steps[2] / 2),
        0.0, (float(highest[0]), float(highest[1]), float(highest[2])),
        (1, nx, nx * ny), -1, np.array(runs, np.int64), steps[0] + 1, nx * ny * nz,
    )  # fmt: skip


@functools.lru_cache(maxsize=16)
def _hashed_table(bits: int) -> Table:
    """Strides from the plastic number, which spread lines, sheets and balls evenly.

    In a table of 1,024 or more, no two of a window's eight bins share a place.
    """
    size = 1 << max(bits, 10)
    sy, sz = int(size * 0.7548776662) | 1, int(size * 0.5698402910) | 1
    runs = [z * sz + y * sy + x for z, y, x in itertools.product((0, 1), repeat=3)]
    return Table(
        (0.5,) * 3, -_FARTHEST_BIN, (_FARTHEST_BIN,) * 3,
        (1, sy, sz), size - 1, np.array(runs, np.int64), 1, size,
    )  # fmt: skip


def _bounds(frame: nf.Frame) -> tuple[list[float], list[float], float]:
    """The corners of a box around the wrapped atoms, and how far they lie `aside` of the cell.

    That is along open directions, in the coordinates that wrapping changes and so rounds.
    """
    cell = frame.periodic_cell
    low, high, aside = [], [], 0.0
    for a, b, c in cell.vectors.T.tolist():
        total, length = a + b + c, abs(a) + abs(b) + abs(c)
        low.append((total - length) / 2)
        high.append((total + length) / 2)
    if not all(frame.pbc):
        for axis, direction in enumerate((np.eye(3) - cell.reciprocal @ cell.vectors).T):
            if np.abs(direction).max() > 0:
                open_part = np.einsum("nk,k->n", frame.positions, direction)
                least, most = float(open_part.min()), float(open_part.max())
                aside += max(-least, most) if high[axis] > low[axis] else 0.0
                low[axis] += least
                high[axis] += most
    return low, high, aside
