"""The contract of a searcher, checked against a search of every pair of atoms and every image."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from nexus_framework.core.contracts.searcher import Searcher
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.pairs import Neighbors, Pairs
from nexus_framework.core.model.selection import Cutoffs
from nexus_framework.support.arrays import Floats
from nexus_framework.support.optional import provides
from nexus_framework.testing.contract import Trial, same
from nexus_framework.testing.samples import sample_frames

Pair = tuple[int, int, tuple[int, ...]]

_CUTOFFS = (2.0, {"Si-O": 1.5, "O-O": 2.5})
_NEAREST = 4


def check_searcher(
    plugin: type[Searcher],
    frames: Sequence[Frame] | None = None,
    *,
    cutoff: Any = None,
    set: Any = None,
) -> None:
    """`pairs` and `chunks` give every pair within the cutoff once, and `nearest` the nearest.

    The reference takes time and memory as the square of the atoms, so keep `frames` small.
    `cutoff` and `set` are as in `nf.analyze`. By default one cutoff for all types is tried, then
    one for each pair, on `sample_frames()` and on a crystal with pairs at the very cutoff.
    """
    trial = Trial(plugin, Searcher, {"set": set})
    frames = [*sample_frames(), _crystal(index=12)] if frames is None else frames
    for written in _CUTOFFS if cutoff is None else [cutoff]:
        _check_pairs(trial, frames, Cutoffs.parse(written))
    if provides(plugin, "nearest"):
        _check_nearest(trial, frames)


def _check_pairs(trial: Trial, frames: Sequence[Frame], cutoffs: Cutoffs) -> None:
    def search(frame: Frame) -> dict[str, Counter[Pair]]:
        whole = trial.plugin.pairs(frame, cutoffs.matrix(frame.type_names))
        chunks = trial.plugin.chunks(frame, cutoffs.matrix(frame.type_names))
        return {"pairs()": _count([whole], frame), "chunks()": _count(chunks, frame)}

    for frame, answer in trial.answers(search, frames):
        expected = _all_pairs(frame, cutoffs.matrix(frame.type_names)).keys()
        for method, found in answer.items():
            faults = {
                "misses": expected - found.keys(),
                "gives, though they are not neighbors,": found.keys() - expected,
                "gives more than once, in either direction,": {p for p in found if found[p] > 1},
            }
            for fault, pairs in faults.items():
                if pairs:
                    trial.fail(
                        f"in {method} {fault} {len(pairs)} pairs such as (i, j, shift) = "
                        f"{min(pairs)}, at the cutoff {cutoffs.to_option()}",
                        frame,
                    )


def _check_nearest(trial: Trial, frames: Sequence[Frame]) -> None:
    def search(frame: Frame) -> tuple[Any, ...]:
        found = trial.plugin.nearest(frame, _NEAREST)
        return found.indices, found.shifts, found.vectors

    for frame, (indices, shifts, vectors) in trial.answers(search, frames):
        expected_indices, expected_shifts, expected_vectors = _all_nearest(frame)
        exists = expected_indices >= 0
        trial.expect(
            same(indices, expected_indices)
            and same(shifts[exists], expected_shifts[exists])
            and same(vectors, expected_vectors, 1e-9),
            "in nearest() does not give the nearest, by distance, then index, then shift",
            frame,
        )


def undirected(pairs: Pairs) -> list[Pair]:
    """Each pair in the one of its two directions that sorts later."""
    rows = zip(pairs.i.tolist(), pairs.j.tolist(), pairs.shifts.tolist(), strict=True)
    return [max((i, j, (x, y, z)), (j, i, (-x, -y, -z))) for i, j, (x, y, z) in rows]


def _count(parts: Iterable[Neighbors], frame: Frame) -> Counter[Pair]:
    found: Counter[Pair] = Counter()
    for part in parts:
        if not isinstance(part, Neighbors):
            raise TypeError(f"it returned a {type(part).__name__}, not nf.Neighbors")
        part.check(frame.n_atoms)
        found.update(undirected(part))
    return found


def _all_pairs(frame: Frame, cutoffs: Floats) -> dict[Pair, tuple[float, Floats]]:
    """The length and the vector of each pair, in the direction that `undirected` gives."""
    cell, positions = frame.periodic_cell, frame.positions
    i, j = np.tril_indices(frame.n_atoms)
    limits = cutoffs[frame.type_codes[i], frame.type_codes[j]]
    closest = -np.rint((positions[j] - positions[i]) @ cell.reciprocal).astype(np.int64)
    reach = [int(limits.max(initial=0) * width + 0.501) for width in cell.inverse_widths]
    found = {}
    for step in itertools.product(*(range(-n, n + 1) for n in reach)):
        shifts = closest + step
        # Summed in the order of the kernel's distance test, to agree with it at the very cutoff.
        offsets = sum(shifts[:, axis, None] * cell.vectors[axis] for axis in range(3))
        vectors = (positions[j] - positions[i]) + offsets
        x, y, z = vectors.T
        lengths = np.sqrt(x * x + y * y + z * z)
        counted = (lengths <= limits) & (limits > 0) & ((i != j) | (step > (0, 0, 0)))
        for k in np.flatnonzero(counted):
            found[int(i[k]), int(j[k]), tuple(shifts[k].tolist())] = lengths[k], vectors[k]
    return found


def _all_nearest(frame: Frame) -> tuple[Any, ...]:
    indices = np.full((frame.n_atoms, _NEAREST), -1)
    shifts, vectors = np.zeros((*indices.shape, 3), int), np.full((*indices.shape, 3), np.nan)
    wanted = _NEAREST if any(frame.pbc) else min(_NEAREST, frame.n_atoms - 1)
    around: list[list[Any]] = [[] for _ in indices]
    cutoff = 1.0
    while any(len(found) < wanted for found in around):
        cutoff *= 2
        around = [[] for _ in indices]
        cutoffs = np.full((len(frame.type_names),) * 2, cutoff)
        for (i, j, shift), (length, vector) in _all_pairs(frame, cutoffs).items():
            around[i].append((length, j, shift, vector))
            around[j].append((length, i, tuple(-part for part in shift), -vector))
    for atom, found in enumerate(around):
        for rank, neighbor in enumerate(sorted(found)[:_NEAREST]):
            _, indices[atom, rank], shifts[atom, rank], vectors[atom, rank] = neighbor
    return indices, shifts, vectors


def _crystal(index: int) -> Frame:
    """Sites on the cell's faces, exactly the first of the default cutoffs apart."""
    sites = np.array(list(itertools.product(range(3), repeat=3)))
    symbols = np.where(sites.sum(axis=1) % 2, "O", "Si")
    return Frame(positions=2.0 * sites, symbols=symbols, lattice=[6.0] * 3, index=index)
