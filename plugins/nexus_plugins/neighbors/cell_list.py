"""The default searcher: a compiled cell list."""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, check_pair_memory, split, spread
from nexus_plugins.neighbors.bins import Layout, lay_out
from nexus_plugins.neighbors.grid import LANES, PIECES, Grid, Span, scan, sort
from nexus_plugins.neighbors.images import too_far_error

_ATOMS_PER_THREAD = 20_000
_CENTERS_PER_THREAD = 10_000
_CHUNK = 1 << 16
_BLOCK = 256
_NOTHING = (0, 0)


class CellList(nf.Searcher):
    """Sort the atoms into bins of the cutoff's size. Time is linear in atoms, in any cell."""

    name = "cell_list"

    def pairs(self, frame: nf.Frame, cutoffs: Floats) -> nf.Neighbors:
        parts: list[nf.Neighbors] = []
        for search in _searches(frame, cutoffs):
            parts += search.everything(sum(map(len, parts)))
        return nf.Neighbors.concatenate(parts)

    def chunks(self, frame: nf.Frame, cutoffs: Floats) -> Iterator[nf.Neighbors]:
        for search in _searches(frame, cutoffs):
            yield from search.pieces(search.centers, _CHUNK)

    def nearest(self, frame: nf.Frame, k: int) -> nf.Nearest:
        from nexus_plugins.neighbors.nearest import nearest

        return nearest(self, frame, k)


class _Search(NamedTuple):
    """The search from the atoms of one class, the centers, for those of another."""

    grid: Grid
    layout: Layout
    centers: Span
    target_class: int
    same: bool
    cutoff: float

    def everything(self, n_held: int) -> list[nf.Neighbors]:
        """All pairs. Unless they are plainly few, their number is estimated first."""
        start, stop = self.centers
        if stop - start < 2 * _CENTERS_PER_THREAD:
            end, found = self._piece(self.centers, min(4 * _CHUNK, 16 * (stop - start) + 1024))
            if end == stop:
                return [found]
        per_center = self._pairs_per_center()
        check_pair_memory(n_held + per_center * (stop - start), self.cutoff)

        # Each thread writes into its own part of one set of arrays, and the gaps are closed after.
        spans = [(start + a, start + b) for a, b in split(stop - start, _CENTERS_PER_THREAD)]
        rooms = [int(1.3 * per_center * (b - a)) + _CHUNK for a, b in spans]
        firsts = [0, *itertools.accumulate(rooms)]
        arrays = _room_for(firsts[-1])

        def search(part: int) -> tuple[int, list[nf.Neighbors]]:
            room = (array[firsts[part] : firsts[part + 1]] for array in arrays)
            end, count = self._scan(spans[part], *room)
            return count, [*self.pieces((end, spans[part][1]), max(rooms[part] // 4, _CHUNK))]

        counts, overflows = zip(*spread(search, range(len(spans))), strict=True)
        if any(overflows):  # the order of the pairs must not depend on the number of threads
            written = [slice(a, a + count) for a, count in zip(firsts, counts, strict=False)]
            heads = [nf.Neighbors(*(array[rows] for array in arrays)) for rows in written]
            return [p for head, rest in zip(heads, overflows, strict=True) for p in (head, *rest)]

        def closed(array: Ints) -> Ints:
            end = counts[0]
            for first, count in zip(firsts[1:], counts[1:], strict=False):
                array[end : end + count] = array[first : first + count]
                end += count
            return array[:end]

        return [nf.Neighbors(*(spread(closed, arrays) if len(spans) > 1 else map(closed, arrays)))]

    def pieces(self, span: Span, room: int) -> Iterator[nf.Neighbors]:
        """The pairs of some centers, in pieces of about `room`."""
        start, stop = span
        while start < stop:
            end, found = self._piece((start, stop), room)
            if end == start:  # one center has more
                room *= 8
                check_pair_memory(room, self.cutoff)
            else:
                yield found
            start = end

    def _piece(self, span: Span, room: int) -> tuple[int, nf.Neighbors]:
        i, j, packed = _room_for(room)
        end, count = self._scan(span, i, j, packed)
        return end, nf.Neighbors(i[:count], j[:count], packed[:count])

    def _scan(self, span: Span, *room: Ints) -> tuple[int, int]:
        grid, layout, _, target_class, same, cutoff = self
        scratch = np.empty(PIECES, np.int64)
        return scan(grid, layout, span, target_class, same, cutoff, scratch, *room)

    def _pairs_per_center(self) -> float:
        """The mean over a sample, whose golden-ratio steps cover the frame evenly at any count."""
        start, stop = self.centers
        n_pairs = n_centers = 0
        for step in range(1, 33):
            first = start + int(step * 0.6180339887 % 1 * (stop - start))
            last = min(first + step, stop)
            n_pairs += sum(map(len, self.pieces((first, last), 1 << 13)))
            n_centers += last - first
            if n_pairs > 1 << 16:
                break
        return n_pairs / n_centers


def _room_for(n_pairs: int) -> tuple[Ints, Ints, Ints]:
    return np.empty(n_pairs, np.int32), np.empty(n_pairs, np.int32), np.empty(n_pairs, np.int64)


def _searches(frame: nf.Frame, cutoffs: Floats) -> Iterator[_Search]:
    n_types = len(frame.type_names)
    for classes, n_classes, pairs in _plan(np.asarray(cutoffs, np.float64).tobytes(), n_types):
        layout = lay_out(frame, pairs[0][0], n_classes)
        grid = _sorted(frame, layout, classes, n_classes)
        firsts = grid.starts[:: layout.table.n_bins].tolist()
        for cutoff, a, b in pairs:
            # Each center costs a look into every run of bins, so the rarer class leads.
            is_rarer = firsts[a + 1] - firsts[a] <= firsts[b + 1] - firsts[b]
            lead, target = (a, b) if is_rarer else (b, a)
            yield _Search(grid, layout, (firsts[lead], firsts[lead + 1]), target, a == b, cutoff)


def _sorted(frame: nf.Frame, layout: Layout, classes: Ints, n_classes: int) -> Grid:
    """`classes` gives each type's class, or -1 for types that are left out."""
    cell, codes, n_bins = frame.periodic_cell, frame.type_codes, n_classes * layout.table.n_bins
    n_atoms = len(codes)
    grid = Grid(
        frame.positions.ravel(), cell.vectors, cell.reciprocal, np.zeros(n_bins + 1, np.int32),
        *_room_for(n_atoms), np.zeros((3, n_atoms + LANES), np.float32),
    )  # fmt: skip
    keys, spans = np.empty(n_atoms, np.int32), split(n_atoms, _ATOMS_PER_THREAD)

    def step(atoms: Span, bins: Span) -> bool:
        return sort(grid, layout, codes, classes, keys, np.empty(3 * _BLOCK), atoms, bins)

    if len(spans) == 1:
        if not step(spans[0], (0, n_bins)):
            raise too_far_error()
        return grid
    if not all(spread(lambda atoms: step(atoms, _NOTHING), spans)):
        raise too_far_error()
    sample = np.sort(keys[:: n_atoms // 2000 | 1])
    sample = sample[sample >= 0]  # so that each thread's bins hold about as many atoms
    edges = sample[len(sample) * np.arange(1, len(spans)) // len(spans)] if len(sample) else sample
    spread(lambda bins: step(_NOTHING, bins), itertools.pairwise([0, *edges.tolist(), n_bins]))
    return grid


@functools.lru_cache(maxsize=16)
def _plan(cutoffs: bytes, n_types: int) -> list[tuple[Ints, int, list[tuple[float, int, int]]]]:
    """For each grid: every type's class, the number of classes, and (cutoff, class, class).

    Types with the same cutoffs form a class. Cutoffs of about the same length share a grid, and
    the longest comes first.
    """
    remaining = np.frombuffer(cutoffs).reshape(n_types, n_types)
    grids = []
    while (longest := remaining.max(initial=0.0)) > 0:
        band = np.where(remaining > longest / 1.5, remaining, 0.0)
        remaining = remaining - band
        rows = [row.tobytes() if row.any() else None for row in band]
        types = {row: code for code, row in enumerate(rows) if row}  # one type of each class
        places = {row: place for place, row in enumerate(types)}
        classes = np.array([places[row] if row else -1 for row in rows], np.int64)
        between = band[np.ix_([*types.values()], [*types.values()])].tolist()
        pairs = [(row[b], a, b) for a, row in enumerate(between) for b in range(a + 1)]
        wanted = sorted((pair for pair in pairs if pair[0] > 0), reverse=True)
        grids.append((classes, len(types), wanted))
    return grids
