"""Pairs of atoms with their cell shifts: what searchers find and strategies choose from."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.shifts import as_integers, pack_shifts, pair_vectors, unpack_shifts
from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.support.compiling import compiled, compiled_brief
from nexus_framework.support.errors import LimitError
from nexus_framework.support.lazy import cached_property
from nexus_framework.support.threads import split, spread

_TYPES = (np.dtype(np.int32), np.dtype(np.int32), np.dtype(np.int64))


class NeighborTable(NamedTuple):
    """Pairs by atom: the neighbors of atom `a` are at `starts[a]:starts[a + 1]`."""

    starts: Ints
    others: Ints
    packed: Ints

    def pairs(self) -> "Pairs":
        """A pair for each entry, with `i` as its row."""
        rows = np.arange(len(self.starts) - 1, dtype=np.int32)
        return Pairs(rows.repeat(np.diff(self.starts)), self.others, self.packed)


@attrs.frozen(eq=False, slots=False)
class Pairs:
    """Pairs `(i, j, shift)`, each standing for the vector `r[j] + shift @ lattice - r[i]`.

    Attributes:
        i, j: (n_pairs,) int32 atom indices.
        packed: (n_pairs,) int64, the shifts in a form that adds and sorts as they do.
    """

    i: Ints
    j: Ints
    packed: Ints

    @classmethod
    def from_arrays(
        cls, i: ArrayLike, j: ArrayLike, shifts: ArrayLike | None = None, **fields: Any
    ) -> Self:
        """Make pairs from indices and (n_pairs, 3) integer shifts; no shifts means all zero."""
        first, second = (as_integers("atom indices", end).astype(np.int32) for end in (i, j))
        triples = np.zeros((first.size, 3), np.int64) if shifts is None else np.asarray(shifts)
        triples = triples if triples.size else triples.reshape(0, 3)
        if first.ndim != 1 or second.shape != first.shape or triples.shape != (len(first), 3):
            raise ValueError(
                "pairs need i and j of shape (n,) and shifts of shape (n, 3), "
                f"not {first.shape}, {second.shape} and {triples.shape}"
            )
        return cls(first, second, pack_shifts(triples), **fields)

    def __len__(self) -> int:
        return len(self.i)

    def __getitem__(self, rows: Mask | Ints | slice) -> Self:
        """The pairs that a mask, an index array or a slice picks."""
        columns = attrs.asdict(self, recurse=False, filter=lambda _, value: value is not None)
        return type(self)(**{name: np.ascontiguousarray(v[rows]) for name, v in columns.items()})

    @cached_property
    def shifts(self) -> Ints:
        """(n_pairs, 3) int32, in cell vectors."""
        return unpack_shifts(self.packed)

    def vectors(self, frame: Frame) -> Floats:
        """(n_pairs, 3): from `i` to the image of `j`."""
        cell = frame.periodic_cell.vectors
        return pair_vectors(frame.positions, cell, self.i, self.j, self.packed)

    def distances(self, frame: Frame) -> Floats:
        """(n_pairs,): the very numbers that every searcher compares with the cutoff."""
        x, y, z = self.vectors(frame).T
        return np.sqrt(x * x + y * y + z * z)  # type: ignore[no-any-return]

    def check(self, n_atoms: int) -> None:
        """Raise a `ValueError` for arrays that compiled code could not follow safely."""
        i, j, packed = self.i, self.j, self.packed
        try:
            types = (i.dtype, j.dtype, packed.dtype)
            fits = types == _TYPES and i.shape == j.shape == packed.shape == (len(i),)
        except AttributeError:
            fits = False
        if not fits:
            raise ValueError(
                "i and j must be int32 and packed int64 numbers, all as many; use from_arrays()"
            )
        if len(i) >= 1 << 31:
            raise LimitError(f"{len(i):,} pairs are too many; a frame may have 2,147,483,647")
        if not all_between(i, j, 0, n_atoms):
            raise ValueError(f"an atom index lies outside 0 to {n_atoms - 1}")

    def table(self, rows: Mask, distinct: bool = False) -> NeighborTable:
        """The pairs in both directions, by atom, for the atoms that the mask `rows` picks.

        With `distinct`, each row is sorted by (index, shift) and has no entry twice.
        """
        i, j, starts = self.i, self.j, np.zeros(len(rows) + 2, np.int64)
        spans = split(len(rows), 100_000)  # each thread reads all pairs, and writes its own rows
        spread(lambda span: _count_rows(i, j, rows, *span, starts), spans)
        size = int(starts.cumsum(out=starts)[-1])
        others, packed = np.empty(size, np.int32), np.empty(size, np.int64)
        spread(lambda s: _fill_rows(i, j, self.packed, rows, *s, starts, others, packed), spans)
        size = _sort_rows(starts[:-1], others, packed) if distinct else size
        return NeighborTable(starts[:-1], others[:size], packed[:size])

    def canonical_rows(self) -> Ints:
        """One row for each distinct pair, sorted by (lower index, higher index, shift)."""
        low, high, packed = self._upward()
        order = np.lexsort((packed, high, low))
        keys = np.column_stack((low, high, packed))[order]
        is_new = np.ones(len(order), np.bool_)
        is_new[1:] = (keys[1:] != keys[:-1]).any(axis=1)
        return order[is_new]

    def canonical(self) -> Self:
        """The distinct pairs, sorted, with `i <= j`: the same whichever searcher found them."""
        low, high, packed = self._upward()
        return attrs.evolve(self, i=low, j=high, packed=packed)[self.canonical_rows()]

    def _upward(self) -> tuple[Ints, Ints, Ints]:
        flip = (self.i > self.j) | ((self.i == self.j) & (self.packed < 0))
        packed = np.where(flip, -self.packed, self.packed)
        return np.minimum(self.i, self.j), np.maximum(self.i, self.j), packed


@attrs.frozen(eq=False, slots=False)
class Neighbors(Pairs):
    """The pairs within a cutoff. Each is held once, in either direction and in no order."""

    @classmethod
    def concatenate(cls, parts: Sequence["Neighbors"]) -> "Neighbors":
        """Join the chunks of one search."""
        if len(parts) == 1:
            return parts[0]
        starts = np.cumsum([0, *map(len, parts)])
        size = int(starts[-1])
        whole = cls(np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int64))

        def copy(span: tuple[int, int]) -> None:
            for part, start in zip(parts, starts, strict=False):
                low, high = max(span[0], start), min(span[1], start + len(part))
                for name in ("i", "j", "packed") if low < high else ():
                    getattr(whole, name)[low:high] = getattr(part, name)[low - start : high - start]

        spread(copy, split(size, 200_000))
        return whole

    def within(self, frame: Frame, cutoffs: Floats) -> "Neighbors":
        """The distance test: the pairs no longer than `cutoffs[type i, type j]`, if that is > 0."""
        keep = np.empty(len(self), np.bool_)
        for start in range(0, len(self), 1 << 16):  # in pieces, to keep the vectors in cache
            part = self[start : start + (1 << 16)]
            limits = cutoffs[frame.type_codes[part.i], frame.type_codes[part.j]]
            keep[start : start + len(part)] = (part.distances(frame) <= limits) & (limits > 0)
        return self if keep.all() else self[keep]

    def counts(self, frame: Frame, counted: Mask | None = None) -> Ints:
        """(n_atoms,) int32: each atom's number of neighbors, images included.

        `counted[a, b]` says whether an atom of type code `a` counts one of type code `b`.
        """
        if counted is None:
            counted = np.ones((len(frame.type_names),) * 2, np.bool_)

        def count(span: tuple[int, int]) -> Ints:
            counts = np.zeros(frame.n_atoms, np.int32)
            _count(self.i[slice(*span)], self.j[slice(*span)], frame.type_codes, counted, counts)
            return counts

        total, *others = spread(count, split(len(self), max(200_000, frame.n_atoms // 2)))
        for counts in others:
            total += counts
        return total


def _as_labels(labels: ArrayLike | None) -> Ints | None:
    return None if labels is None else np.ascontiguousarray(labels, dtype=np.int32)


@attrs.frozen(eq=False, slots=False)
class Links(Pairs):
    """The pairs that a strategy links. A link may be given more than once; it counts once.

    Attributes:
        labels: (n_links,) int32, each link's place among the strategy's labels, or -1 to leave it
            out. `None` gives every link the first label.
    """

    labels: Ints | None = attrs.field(default=None, converter=_as_labels)


@attrs.frozen(eq=False)
class Nearest:
    """Each atom's k nearest neighbors, images included, by distance, then index, then shift.

    Attributes:
        indices: (n_atoms, k) int32; -1 where an open system has too few atoms.
        shifts: (n_atoms, k, 3) int32.
        vectors: (n_atoms, k, 3), from the atom to its neighbor; NaN where the index is -1.
    """

    indices: Ints
    shifts: Ints
    vectors: Floats

    @property
    def distances(self) -> Floats:
        """(n_atoms, k): the lengths of `vectors`."""
        x, y, z = np.moveaxis(self.vectors, -1, 0)
        return np.sqrt(x * x + y * y + z * z)  # type: ignore[no-any-return]


@compiled_brief
def all_between(first: Ints, second: Ints, start: int, stop: int) -> bool:
    """Whether all values of two arrays of one length lie in `range(start, stop)`."""
    lowest = highest = np.int32(start)
    for k in range(len(first)):
        lowest, highest = min(lowest, first[k], second[k]), max(highest, first[k], second[k])
    return len(first) == 0 or bool(lowest >= start and highest < stop)


@compiled
def _count(i: Ints, j: Ints, codes: Ints, counted: Mask, counts: Ints) -> None:
    for k in range(len(i)):
        a, b = np.uint32(i[k]), np.uint32(j[k])
        type_a, type_b = np.uint32(codes[a]), np.uint32(codes[b])
        counts[a] += counted[type_a, type_b]
        counts[b] += counted[type_b, type_a]


@compiled
def _count_rows(i: Ints, j: Ints, rows: Mask, low: int, high: int, starts: Ints) -> None:
    """Leave the length of row `a` in `starts[a + 2]`, for the rows from `low` up to `high`."""
    for k in range(len(i)):
        a, b = np.uint32(i[k]), np.uint32(j[k])
        if low <= a < high and rows[a]:
            starts[np.uint64(a + 2)] += 1
        if low <= b < high and rows[b]:
            starts[np.uint64(b + 2)] += 1


@compiled
def _fill_rows(
    i: Ints, j: Ints, packed: Ints, rows: Mask, low: int, high: int,
    starts: Ints, others: Ints, shifts: Ints,
) -> None:  # fmt: skip
    """The start of row `a` comes in as `starts[a + 1]`; filling the row moves that to its end."""
    for k in range(len(i)):
        a, b = np.uint32(i[k]), np.uint32(j[k])
        if low <= a < high and rows[a]:
            place = starts[np.uint64(a + 1)]
            others[np.uint64(place)], shifts[np.uint64(place)] = b, packed[k]
            starts[np.uint64(a + 1)] = place + 1
        if low <= b < high and rows[b]:
            place = starts[np.uint64(b + 1)]
            others[np.uint64(place)], shifts[np.uint64(place)] = a, -packed[k]
            starts[np.uint64(b + 1)] = place + 1


@compiled
def _sort_rows(starts: Ints, others: Ints, shifts: Ints) -> int:
    """Shell-sort each row. Drop repeats, and an atom's pair with itself; return what is left."""
    n_kept = 0
    for row in range(len(starts) - 1):
        low, high = starts[row], starts[row + 1]
        gap = high - low
        while gap > 1:
            gap = gap // 3 | 1
            for k in range(low + gap, high):
                entry, place = (others[k], shifts[k]), k
                while place - gap >= low and (others[place - gap], shifts[place - gap]) > entry:
                    others[place], shifts[place] = others[place - gap], shifts[place - gap]
                    place -= gap
                others[place], shifts[place] = entry
        starts[row] = n_kept
        for k in range(low, high):
            is_new = k == low or others[k] != others[k - 1] or shifts[k] != shifts[k - 1]
            if is_new and (others[k] != row or shifts[k] != 0):
                others[n_kept], shifts[n_kept] = others[k], shifts[k]
                n_kept += 1
    starts[-1] = n_kept
    return n_kept
