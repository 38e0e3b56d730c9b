"""Atoms sorted into bins, each class of types by itself, and the search among them."""

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, compiled, split, spread, subroutine, uncounted
from nexus_plugins.neighbors.bins import lay_out
from nexus_plugins.neighbors.images import rounding_margin

_ATOMS_PER_THREAD = 20_000
_PROBES = 64  # their candidates stay in the fastest cache
_SHORT_RUN = 6


class Grid:
    """The atoms of a frame, wrapped into the cell and sorted by class and bin.

    Attributes:
        starts: the atoms of bin `b` of class `c` begin at `starts[c * n_bins + b]`.
        atoms, points, wraps: in that order, each atom's index, its wrapped position, and the
            packed shift that was taken off it.
        margin: distances within this of the cutoff need the exact test.
    """

    def __init__(self, frame: nf.Frame, classes: Ints, cutoff: float) -> None:
        """`classes` gives each type's class, or -1 for types that are left out."""
        self.cell = cell = frame.periodic_cell
        n_classes = max(classes.tolist()) + 1
        self.layout = layout = lay_out(frame, cutoff, n_classes)
        positions, codes = frame.positions, frame.type_codes
        keys = np.empty(frame.n_atoms, np.int32)

        def assign(span: tuple[int, int]) -> float:
            return _assign_bins(
                *span, positions, codes, classes, cell.vectors, cell.reciprocal,
                layout.floats, layout.integers, layout.n_bins, keys,
            )  # fmt: skip

        farthest = max(spread(assign, split(frame.n_atoms, _ATOMS_PER_THREAD)))
        self.margin = rounding_margin(frame, cutoff, farthest)
        self.starts = np.zeros(n_classes * layout.n_bins + 2, np.int32)
        self.atoms = np.empty(frame.n_atoms, np.int32)
        n_sorted = _sort(keys, self.starts, self.atoms)
        self.points, self.wraps = np.empty((n_sorted, 3)), np.empty(n_sorted, np.int64)

        def gather(span: tuple[int, int]) -> None:
            _gather(
                *span, positions, self.atoms, cell.vectors, cell.reciprocal, self.points, self.wraps
            )

        spread(gather, split(n_sorted, _ATOMS_PER_THREAD))

    def span(self, class_: int) -> tuple[int, int]:
        """Where the atoms of a class lie in the sorted arrays."""
        n_bins = self.layout.n_bins
        return int(self.starts[class_ * n_bins]), int(self.starts[(class_ + 1) * n_bins])

    def scan(
        self, span: tuple[int, int], target: int, same: bool, cutoff: float, room: nf.Neighbors
    ) -> tuple[int, int, bool]:
        """Put into `room` the pairs of the sorted atoms in `span` with those of class `target`.

        Returns where it stopped for lack of room, the number of pairs, and whether some lie so
        near the cutoff that they need the exact test.
        """
        layout = self.layout
        size = _PROBES + layout.most_images
        return _scan(
            *span, same, max(cutoff - self.margin, 0.0) ** 2, (cutoff + self.margin) ** 2,
            self.points, self.atoms, self.wraps, self.starts[target * layout.n_bins :],
            self.cell.vectors, self.cell.reciprocal, layout.floats, layout.integers, layout.runs,
            np.empty((size, 3)), np.empty((size, 2), np.int64), room.i, room.j, room.packed,
        )  # fmt: skip


Triple = tuple[float, float, float]


@uncounted
@subroutine
def _times(x: float, y: float, z: float, matrix: Floats) -> Triple:
    return (
        x * matrix[0, 0] + y * matrix[1, 0] + z * matrix[2, 0],
        x * matrix[0, 1] + y * matrix[1, 1] + z * matrix[2, 1],
        x * matrix[0, 2] + y * matrix[1, 2] + z * matrix[2, 2],
    )


@uncounted
@subroutine
def _wrap(
    x: float, y: float, z: float, vectors: Floats, reciprocal: Floats
) -> tuple[Triple, Triple]:
    """A point moved into the cell, and the cell that it came from."""
    a, b, c = _times(x, y, z, reciprocal)
    a, b, c = np.floor(a), np.floor(b), np.floor(c)
    dx, dy, dz = _times(a, b, c, vectors)
    return (x - dx, y - dy, z - dz), (a, b, c)


@uncounted
@subroutine
def _bin(point: Triple, floats: Floats, integers: Ints) -> int:
    """Clipping keeps neighbors in neighboring bins, so points outside the grid are safe."""
    key = integers[3]
    for axis in range(3):
        place = (point[axis] - floats[0, axis]) * floats[1, axis]
        place = place if place > floats[2, axis] else floats[2, axis]
        place = place if place < floats[3, axis] else floats[3, axis]
        key += int(np.floor(place)) * integers[axis]
    return key & integers[4]  # type: ignore[no-any-return]


@uncounted
@compiled
def _assign_bins(
    start: int, stop: int, positions: Floats, codes: Ints, classes: Ints,
    vectors: Floats, reciprocal: Floats, floats: Floats, integers: Ints, n_bins: int, keys: Ints,
) -> float:  # fmt: skip
    """Give each atom its key, or a negative one if it is left out. Returns the farthest cell."""
    farthest = 0.0
    for index in range(start, stop):
        k = np.uint32(index)
        point, (a, b, c) = _wrap(
            positions[k, 0], positions[k, 1], positions[k, 2], vectors, reciprocal
        )
        keys[k] = classes[np.uint32(codes[k])] * n_bins + _bin(point, floats, integers)
        farthest = max(farthest, max(abs(a), abs(b), abs(c)))
    return farthest


@uncounted
@compiled
def _sort(keys: Ints, starts: Ints, atoms: Ints) -> int:
    """A counting sort. Returns the number of atoms that are not left out."""
    for k in range(len(keys)):
        if keys[k] >= 0:
            starts[np.uint32(keys[k] + 2)] += 1
    total = 0
    for k in range(len(starts)):
        total += starts[k]
        starts[k] = total
    for k in range(len(keys)):
        if keys[k] >= 0:
            slot = np.uint32(keys[k] + 1)
            atoms[np.uint32(starts[slot])] = k
            starts[slot] += 1
    return total


@uncounted
@compiled
def _gather(
    start: int, stop: int, positions: Floats, atoms: Ints,
    vectors: Floats, reciprocal: Floats, points: Floats, wraps: Ints,
) -> None:  # fmt: skip
    for index in range(start, stop):  # a loop of its own, short enough for cache misses to overlap
        k = np.uint32(index)
        n = np.uint32(atoms[k])
        points[k, 0], points[k, 1], points[k, 2] = positions[n, 0], positions[n, 1], positions[n, 2]
    for index in range(start, stop):
        k = np.uint32(index)
        point, (a, b, c) = _wrap(points[k, 0], points[k, 1], points[k, 2], vectors, reciprocal)
        points[k, 0], points[k, 1], points[k, 2] = point
        wraps[k] = (int(a) << 42) + (int(b) << 21) + int(c)


@uncounted
@subroutine
def _images(point: Triple, reciprocal: Floats, floats: Floats) -> tuple[range, range, range]:
    """Along each cell axis, the shifts that leave a wrapped point within reach of the cell."""
    a, b, c = _times(point[0], point[1], point[2], reciprocal)
    return (
        range(int(np.ceil(-floats[4, 0] - a)), int(np.ceil(1 + floats[4, 0] - a))),
        range(int(np.ceil(-floats[4, 1] - b)), int(np.ceil(1 + floats[4, 1] - b))),
        range(int(np.ceil(-floats[4, 2] - c)), int(np.ceil(1 + floats[4, 2] - c))),
    )


@uncounted
@subroutine
def _list_runs(
    probe: int, key: int, after: int, starts: Ints, integers: Ints, runs: Ints,
    candidates: Ints, end: int,
) -> int:  # fmt: skip
    """Append `probe << 32 | atom` for the atoms around bin `key`. Returns the end, even past room.

    Unless `after` is -1, only the atoms after it in its own run, and those of later runs, count.
    """
    own = len(runs) // 2 if after >= 0 else -1
    for run in range(max(own, 0), len(runs)):
        slot = (key + runs[np.uint32(run)]) & integers[4]
        low, high = starts[np.uint64(slot)], starts[np.uint64(slot + integers[5])]
        low = after + 1 if run == own else low
        if end + high - low + _SHORT_RUN <= len(candidates):
            # Writing too many, which the next run overwrites, costs less than a mispredicted loop.
            first = (probe << 32) + np.int64(low)
            for k in range(_SHORT_RUN):
                candidates[np.uint64(end) + np.uint64(k)] = first + k
            for k in range(_SHORT_RUN, high - low):
                candidates[np.uint64(end) + np.uint64(k)] = first + k
        end += high - low
    return end


@uncounted
@subroutine
def _squared_length(candidate: int, places: Floats, points: Floats) -> float:
    p, q = np.uint32(candidate >> 32), np.uint32(candidate)
    dx, dy = points[q, 0] - places[p, 0], points[q, 1] - places[p, 1]
    dz = points[q, 2] - places[p, 2]
    return float(dx * dx + dy * dy + dz * dz)


@uncounted
@compiled
def _scan(
    start: int, stop: int, same: bool, inner: float, outer: float,
    points: Floats, atoms: Ints, wraps: Ints, starts: Ints,
    vectors: Floats, reciprocal: Floats, floats: Floats, integers: Ints, runs: Ints,
    places: Floats, probes: Ints, i: Ints, j: Ints, packed: Ints,
) -> tuple[int, int, bool]:  # fmt: skip
    """Search around each *probe*: an image of a center that comes within reach of the cell.

    The candidates of a few probes are listed in `packed`, and then tested in one long loop.
    `places` and `probes` are scratch, for each probe's position, and its atom and shift.
    Within one class each pair is met once: only positive images search, and the atom itself looks
    only ahead.
    """
    count, unsure = 0, False
    while start < stop:
        first_center, first, listed, n = start, count, count, 0
        while start < stop and n < _PROBES:
            center, end = np.uint32(start), listed
            x, y, z = points[center, 0], points[center, 1], points[center, 2]
            along_a, along_b, along_c = _images((x, y, z), reciprocal, floats)
            for a in along_a:
                for b in along_b:
                    for c in along_c:
                        image = (a << 42) + (b << 21) + c
                        if same and image < 0:
                            continue
                        dx, dy, dz = _times(float(a), float(b), float(c), vectors)
                        p, place = np.uint32(n), (x + dx, y + dy, z + dz)
                        places[p, 0], places[p, 1], places[p, 2] = place
                        probes[p, 0], probes[p, 1] = atoms[center], wraps[center] - image
                        key, after = (
                            _bin(place, floats, integers),
                            start if same and not image else -1,
                        )
                        end = _list_runs(n, key, after, starts, integers, runs, packed, end)
                        n += 1
            if end + _SHORT_RUN > len(packed):
                break
            start, listed = start + 1, end
        if start == first_center:
            break
        for k in range(first, listed):
            packed[np.uint64(count)] = candidate = packed[np.uint64(k)]
            count += _squared_length(candidate, places, points) <= outer
        for k in range(first, count):
            at = np.uint64(k)
            unsure |= _squared_length(packed[at], places, points) >= inner
            p, q = np.uint32(packed[at] >> 32), np.uint32(packed[at])
            i[at], j[at], packed[at] = probes[p, 0], atoms[q], probes[p, 1] - wraps[q]
    return start, count, unsure
