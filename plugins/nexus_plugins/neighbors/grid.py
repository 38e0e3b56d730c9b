"""The compiled part of the cell list: sorting atoms into bins, and searching among them.

The search tests many points at once, in single precision. Only a pair whose rough length is within
`Layout.margin` of the cutoff gets the exact test; `bins.py` shows why that is enough.
"""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

from nexus_framework.toolkit import Floats, Ints, compiled, subroutine, uncounted
from nexus_plugins.neighbors.bins import Layout, Triple

Span = tuple[int, int]
Matrix = tuple[Triple, Triple, Triple]
Rough = tuple[np.float32, np.float32, np.float32]

LANES = 16  # two instructions of eight on most processors
PIECES = 4  # of LANES points each, whose answers fill one word
_FARTHEST_ROUGH = float(1 << 30)


class Grid(NamedTuple):
    """A frame's atoms, and *slots*: the same, wrapped into the cell and sorted by class and bin.

    Attributes:
        positions: the frame's, flat: the compiler vectorizes no loop over rows of unknown length.
        vectors, reciprocal: those of its periodic cell.
        starts: the slots of bin `b` of class `c` begin at `starts[c * n_bins + b]`.
        atoms: for each slot, the atom's index.
        windows: twice the first bin of its window, plus 1 if it is within reach of a cell's face.
        wraps: the packed shift that was taken off it.
        rough: (3, n_slots + LANES) float32, its rough coordinates.
    """

    positions: Floats
    vectors: Floats
    reciprocal: Floats
    starts: Ints
    atoms: Ints
    windows: Ints
    wraps: Ints
    rough: NDArray[np.float32]


class _Probe(NamedTuple):
    """A center, or an image of one, around which the search looks.

    Attributes:
        shift: that of a pair with an atom which lies in the cell.
        first_slot: it looks at no slot before this.
    """

    atom: int
    shift: int
    rough: Rough
    window: int
    first_slot: int


class _Targets(NamedTuple):
    """What a probe looks for: the class whose bins begin at `first_bin`, within `cutoff`.

    Attributes:
        sure, possible: the rough squares within which a pair is sure, and possible.
    """

    first_bin: int
    cutoff: float
    sure: np.float32
    possible: np.float32


# Two steps are written twice: in Python, which runs without the compiler, and in LLVM's generic
# operations, which it turns into whatever instructions the processor has.


def _near(rough: NDArray[np.float32], first: int, point: Rough, square: np.float32) -> int:
    """Bit k tells whether the squared distance to slot `first + k` is at most `square`."""
    x, y, z = (rough[axis, first : first + LANES] - point[axis] for axis in range(3))
    return sum(1 << lane for lane in np.flatnonzero(x * x + y * y + z * z <= square).tolist())


def _take_lowest(bits: int) -> tuple[int, int]:
    """The place of the lowest bit that is set, and the other bits."""
    return (bits & -bits).bit_length() - 1, bits & (bits - 1)


def _write_near(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rough, first, point, square = arguments
    array = context.make_array(signature.args[0])(context, builder, rough)
    place = context.cast(builder, first, signature.args[1], types.intp)
    floats, lanes = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)

    def repeated(value: Any) -> Any:
        vector = builder.insert_element(floats(None), value, ir.IntType(32)(0))
        return builder.shuffle_vector(vector, vector, lanes([0] * LANES))

    total = None
    for axis in range(3):
        pointer = builder.bitcast(builder.gep(array.data, [place]), floats.as_pointer())
        center = repeated(builder.extract_value(point, axis))
        step = builder.fsub(builder.load(pointer, align=4), center)
        squared = builder.fmul(step, step)
        total = squared if total is None else builder.fadd(total, squared)
        place = builder.add(place, builder.extract_value(array.shape, 1))
    is_near = builder.fcmp_ordered("<=", total, repeated(square))
    if sys.byteorder == "big":  # there the first lane becomes the highest bit
        is_near = builder.shuffle_vector(is_near, is_near, lanes([*range(LANES)][::-1]))
    return builder.zext(builder.bitcast(is_near, ir.IntType(LANES)), ir.IntType(64))


def _write_take_lowest(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (bits,) = arguments
    place = builder.cttz(bits, ir.IntType(1)(0))
    rest = builder.and_(bits, builder.sub(bits, bits.type(1)))
    return context.make_tuple(builder, signature.return_type, [place, rest])


type_callable(_near)(lambda context: lambda rough, first, point, square: types.int64)
lower_builtin(_near, types.Array, types.Integer, types.UniTuple, types.float32)(_write_near)
type_callable(_take_lowest)(lambda context: lambda bits: types.UniTuple(types.int64, 2))
lower_builtin(_take_lowest, types.int64)(_write_take_lowest)


# Places and bins.


@uncounted
@subroutine
def _as_rows(matrix: Floats) -> Matrix:
    """As plain numbers, which a loop need not read again after each write to an array."""
    return (
        (matrix[0, 0], matrix[0, 1], matrix[0, 2]),
        (matrix[1, 0], matrix[1, 1], matrix[1, 2]),
        (matrix[2, 0], matrix[2, 1], matrix[2, 2]),
    )


@uncounted
@subroutine
def _times(row: Triple, matrix: Matrix) -> Triple:
    (x, y, z), (a, b, c) = row, matrix
    return (
        x * a[0] + y * b[0] + z * c[0],
        x * a[1] + y * b[1] + z * c[1],
        x * a[2] + y * b[2] + z * c[2],
    )


@uncounted
@subroutine
def _point(positions: Floats, atom: int) -> Triple:
    x = np.uint64(3) * np.uint64(atom)
    return positions[x], positions[x + np.uint64(1)], positions[x + np.uint64(2)]


@uncounted
@subroutine
def _wrap(point: Triple, vectors: Matrix, reciprocal: Matrix) -> tuple[Triple, Triple, Triple]:
    """A point moved into the cell, the cell that it came from, and its fractional coordinates."""
    x, y, z = point
    a, b, c = _times(point, reciprocal)
    cell = (np.floor(a), np.floor(b), np.floor(c))
    dx, dy, dz = _times(cell, vectors)
    return (x - dx, y - dy, z - dz), cell, (a - cell[0], b - cell[1], c - cell[2])


@uncounted
@subroutine
def _clip(value: float, lowest: float, highest: float) -> float:
    value = value if value > lowest else lowest
    return value if value < highest else highest


@uncounted
@subroutine
def _whole(value: float) -> np.int64:
    """By way of 32 bits, for which more processors have a vector instruction."""
    return np.int64(np.int32(value))


@uncounted
@subroutine
def _in_units(point: Triple, layout: Layout) -> Triple:
    (x, y, z), corner, per_unit = point, layout.corner, layout.per_unit
    return (x - corner[0]) * per_unit, (y - corner[1]) * per_unit, (z - corner[2]) * per_unit


@uncounted
@subroutine
def _bin(place: Triple, back: float, layout: Layout) -> int:
    """The bin of a place, or with `back` = 1 the first bin of its window."""
    table = layout.table
    scale, highest, (along_x, along_y, along_z) = table.scale, table.highest, table.strides
    x = _whole(_clip((place[0] - back) * scale[0], table.lowest, highest[0]))
    y = _whole(_clip((place[1] - back) * scale[1], table.lowest, highest[1]))
    z = _whole(_clip((place[2] - back) * scale[2], table.lowest, highest[2]))
    return int(x * along_x + y * along_y + z * along_z) & table.mask


@uncounted
@subroutine
def _rough(place: Triple) -> Rough:
    return (
        np.float32(_clip(place[0], -_FARTHEST_ROUGH, _FARTHEST_ROUGH)),
        np.float32(_clip(place[1], -_FARTHEST_ROUGH, _FARTHEST_ROUGH)),
        np.float32(_clip(place[2], -_FARTHEST_ROUGH, _FARTHEST_ROUGH)),
    )


# Sorting.


@uncounted
@compiled
def sort(
    grid: Grid, layout: Layout, codes: Ints, classes: Ints, keys: Ints, points: Floats,
    atoms: Span, bins: Span,
) -> bool:  # fmt: skip
    """Give some `atoms` their `keys`, and then fill the slots of some `bins`, which needs all keys.

    A key is a bin among those of all classes, and negative for the class -1, which is left out.
    A small frame takes both steps in one call; a large one spreads each over threads. Returns
    whether the atoms lie near enough to the origin. `points` is scratch, for some positions.
    """
    vectors, reciprocal = _as_rows(grid.vectors), _as_rows(grid.reciprocal)
    farthest, is_near_origin = layout.farthest_cell, True
    for atom in range(np.uint64(atoms[0]), np.uint64(atoms[1])):
        point, (a, b, c), _ = _wrap(_point(grid.positions, atom), vectors, reciprocal)
        is_near_origin &= (abs(a) <= farthest) & (abs(b) <= farthest) & (abs(c) <= farthest)
        keys[atom] = _bin(_in_units(point, layout), 0.0, layout)
    for atom in range(np.uint64(atoms[0]), np.uint64(atoms[1])):  # apart, it leaves that loop wide
        keys[atom] += layout.table.n_bins * classes[np.uint32(codes[atom])]
    if not is_near_origin or bins[0] == bins[1]:
        return is_near_origin

    first, end = _sort_by_key(keys, bins, grid.starts, grid.atoms)
    reach = layout.reach
    for block in range(first, end, len(points) // 3):
        size = min(len(points) // 3, end - block)
        for k in range(size):  # a loop of its own, short enough for cache misses to overlap
            at = np.uint64(3 * k)
            points[at], points[at + np.uint64(1)], points[at + np.uint64(2)] = _point(
                grid.positions, grid.atoms[np.uint64(block + k)]
            )
        for k in range(size):
            point, (a, b, c), (u, v, w) = _wrap(_point(points, k), vectors, reciprocal)
            place, slot = _in_units(point, layout), np.uint64(block + k)
            at_face = (u < reach[0]) | (v < reach[1]) | (w < reach[2])
            at_face |= (u > 1 - reach[0]) | (v > 1 - reach[1]) | (w > 1 - reach[2])
            grid.windows[slot] = 2 * _bin(place, 1.0, layout) + at_face
            grid.rough[0, slot], grid.rough[1, slot], grid.rough[2, slot] = _rough(place)
            grid.wraps[slot] = (_whole(a) << 42) + (_whole(b) << 21) + _whole(c)
    return True


@uncounted
@subroutine
def _sort_by_key(keys: Ints, bins: Span, starts: Ints, atoms: Ints) -> Span:
    """A counting sort of the atoms in some bins, whose `starts` are 0. Returns their slots."""
    (low, high), first = bins, 0
    for atom in range(len(keys)):
        key = int(keys[atom])
        first += (key >= 0) & (key < low)
        if (key >= low) & (key < high):
            starts[np.uint64(key + 1)] += 1
    end = first
    for after in range(np.uint64(low + 1), np.uint64(high + 1)):
        starts[after], end = end, end + starts[after]
    for atom in range(len(keys)):  # filling a bin moves its entry on to the start of the next
        key = int(keys[atom])
        if (key >= low) & (key < high):
            slot = starts[np.uint64(key + 1)]
            starts[np.uint64(key + 1)], atoms[np.uint32(slot)] = slot + 1, atom
    return first, end


# Searching.


@uncounted
@compiled
def scan(
    grid: Grid, layout: Layout, centers: Span, target_class: int, same: bool, cutoff: float,
    firsts: Ints, i: Ints, j: Ints, packed: Ints,
) -> tuple[int, int]:  # fmt: skip
    """Write the pairs of the slots `centers` with the atoms of `target_class`.

    Returns the slot at which it stopped, early if it lacked room, and the number of pairs. Within
    the `same` class each pair is met once: only positive images search, and a center looks only
    ahead. `firsts` is scratch, for `PIECES` slots.
    """
    sure = cutoff * layout.per_unit - layout.margin
    possible = cutoff * layout.per_unit + layout.margin
    targets = _Targets(
        target_class * layout.table.n_bins, cutoff,
        np.float32(sure * sure if sure > 0 else -1.0), np.float32(possible * possible),
    )  # fmt: skip
    vectors, reciprocal, reach = _as_rows(grid.vectors), _as_rows(grid.reciprocal), layout.reach
    count = 0
    for center in range(centers[0], centers[1]):
        slot = np.uint64(center)
        atom, shift, window = int(grid.atoms[slot]), int(grid.wraps[slot]), int(grid.windows[slot])
        rough = (grid.rough[0, slot], grid.rough[1, slot], grid.rough[2, slot])
        probe = _Probe(atom, shift, rough, window >> 1, center + 1 if same else 0)
        end = _look_around(grid, layout, probe, targets, firsts, i, j, packed, count)
        if window & 1:  # so some of its images come within reach of the cell
            (x, y, z), _, (u, v, w) = _wrap(_point(grid.positions, atom), vectors, reciprocal)
            for a in range(math.ceil(-reach[0] - u), math.ceil(1 + reach[0] - u)):
                for b in range(math.ceil(-reach[1] - v), math.ceil(1 + reach[1] - v)):
                    for c in range(math.ceil(-reach[2] - w), math.ceil(1 + reach[2] - w)):
                        image = (a << 42) + (b << 21) + c
                        if end < 0 or image == 0 or (same and image < 0):
                            continue
                        dx, dy, dz = _times((float(a), float(b), float(c)), vectors)
                        place = _in_units((x + dx, y + dy, z + dz), layout)
                        probe = _Probe(
                            atom, shift - image, _rough(place), _bin(place, 1.0, layout), 0
                        )
                        end = _look_around(grid, layout, probe, targets, firsts, i, j, packed, end)
        if end < 0:
            return center, count
        count = end
    return centers[1], count


@uncounted
@subroutine
def _look_around(
    grid: Grid, layout: Layout, probe: _Probe, targets: _Targets,
    firsts: Ints, i: Ints, j: Ints, packed: Ints, count: int,
) -> int:  # fmt: skip
    """Append a probe's pairs. Returns the new count, or -1 for lack of room.

    Testing points beyond a run's end costs less than a loop whose length cannot be foreseen.
    """
    table, run, slot, end = layout.table, 0, 0, 0
    while run < len(table.runs) or slot < end:
        near = sure = 0
        for piece in range(PIECES):
            if slot >= end:
                if run == len(table.runs):
                    break
                bin_ = (
                    (probe.window + table.runs[np.uint64(run)]) & table.mask
                ) + targets.first_bin
                slot = max(int(grid.starts[np.uint64(bin_)]), probe.first_slot)
                end = int(grid.starts[np.uint64(bin_ + table.run_length)])
                run += 1
            in_run = (1 << max(0, min(end - slot, LANES))) - 1
            near |= (
                _near(grid.rough, slot, probe.rough, targets.possible) & in_run
            ) << piece * LANES
            sure |= _near(grid.rough, slot, probe.rough, targets.sure) << piece * LANES
            firsts[piece] = slot - piece * LANES
            slot += LANES
        if count + PIECES * LANES > len(j):
            return -1
        doubtful = near & ~sure
        while doubtful:
            bit, doubtful = _take_lowest(doubtful)
            if not _is_within(grid, probe, firsts[bit // LANES] + bit, targets.cutoff):
                near ^= 1 << bit
        while near:
            bit, near = _take_lowest(near)
            target = np.uint64(firsts[np.uint64(bit) // np.uint64(LANES)] + bit)
            pair = np.uint64(count)
            i[pair], j[pair] = probe.atom, grid.atoms[target]
            packed[pair] = probe.shift - grid.wraps[target]
            count += 1
    return count


@uncounted
@subroutine
def _is_within(grid: Grid, probe: _Probe, target: int, cutoff: float) -> bool:
    """The exact test: that of `Neighbors.within`, to the bit."""
    start, end = _point(grid.positions, probe.atom), _point(grid.positions, grid.atoms[target])
    biased = probe.shift - grid.wraps[target] + (1 << 41) + (1 << 20)
    b, c = ((biased >> 21) & 0x1FFFFF) - (1 << 20), (biased & 0x1FFFFF) - (1 << 20)
    dx, dy, dz = _times((float(biased >> 42), float(b), float(c)), _as_rows(grid.vectors))
    x, y, z = (end[0] - start[0]) + dx, (end[1] - start[1]) + dy, (end[2] - start[2]) + dz
    return math.sqrt(x * x + y * y + z * z) <= cutoff
