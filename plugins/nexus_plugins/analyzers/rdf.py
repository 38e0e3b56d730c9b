"""The partial radial distribution functions."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, molecule_of_atoms
from nexus_framework.toolkit.pair_counts import PairCounts, sum_name
from nexus_framework.toolkit.plots import Plot, rdf_plot
from nexus_framework.toolkit.type_pairs import check_pair_count
from nexus_plugins.analyzers.shells import (
    Shells,
    count_bins,
    extent,
    pair_chunks,
    positive,
    shell_volumes,
)

_USUAL_RANGE = 10.0
_PAIRS_A_PLOT = 6


def _as_pairs(value: Any) -> tuple[nf.Link, ...]:
    pairs = tuple(map(nf.Link.parse, value.split() if isinstance(value, str) else value))
    if any(pair.bridge is not None for pair in pairs):
        raise nf.OptionError(f"rdf.pairs are pairs of types, as in 'Si-O O-O'; not {value!r}")
    return pairs


def _as_indices(value: Any) -> tuple[int, ...]:
    return tuple(
        map(int, value.replace(",", " ").split() if isinstance(value, str) else np.ravel(value))
    )


@attrs.frozen(kw_only=True)
class Rdf(nf.Analyzer):
    """The partial g(r), with running coordination numbers, in `rdf.csv`.

    g_AB(r) is the number of B in a shell around the A, over N_A · N_B / V times the shell's volume.
    Both are summed over frames before they are divided. In two dimensions, distances are those in
    the plane.
    """

    name = "rdf"
    writers: ClassVar[tuple[str, ...]] = ("rdf",)

    rdelta: float = nf.option(0.02, validator=positive, help="the width of a bin")
    r_max: float | None = nf.option(
        None, validator=positive, help="the range; by default 10, or half the cell if that is less"
    )
    pairs: tuple[nf.Link, ...] = nf.option(
        "*-*", converter=_as_pairs, help="the pairs of types, as in 'Si-O O-O'"
    )
    sample_frames: tuple[int, ...] = nf.option(
        (), converter=_as_indices,
        help="frames to count once more in the same search, as automatic cutoffs need them",
    )  # fmt: skip
    sample_rdelta: float = nf.option(0.02, validator=positive, help="the width of their bins")
    sample_r_max: float = nf.option(_USUAL_RANGE, validator=positive, help="their longest range")

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        frame = snapshot.frame
        volume, width = extent(frame)
        if sum(frame.pbc) < frame.dim and frame.volume is None:
            fact = "there is no cell, so g(r) refers to the density in the box around the atoms"
            snapshot.notices.append(nf.Notice(fact, "rdf_without_cell"))
        n_bins = count_bins(self.r_max or min(_USUAL_RANGE, width / 2) or _USUAL_RANGE, self.rdelta)
        rows, reach = _rows(self.pairs, frame.type_names), n_bins * self.rdelta
        own = sampled = Shells(frame, rows, n_bins, self.rdelta)
        is_sampled = frame.index in self.sample_frames and self.sample_rdelta <= reach
        if is_sampled and (self.sample_rdelta != self.rdelta or frame.dim == 2):
            # A cutoff is for links, whose lengths do include the heights.
            n_bins = count_bins(min(reach, self.sample_r_max), self.sample_rdelta)
            sampled = Shells(frame, rows, n_bins, self.sample_rdelta, in_plane=False)
        molecules = None
        if snapshot.run.intermolecular:
            molecules = molecule_of_atoms(frame, snapshot.notices)
        for pairs in pair_chunks(frame, snapshot.searcher, rows, reach):
            if molecules is not None:
                pairs = pairs[molecules[pairs.i] != molecules[pairs.j]]
            for shells in {own, sampled}:
                shells.add(pairs)
        sums = {sum_name(*types): values for types, values in _sums(own, volume)}
        if is_sampled:
            sums |= {sum_name(*types, sampled=True): v for types, v in _sums(sampled, volume)}
        return {name: nf.Summed(values) for name, values in sums.items()}

    def plots(self, results: "nf.Results") -> list[Plot]:
        counts = PairCounts.from_sums(results.sums)
        unit, starts = results.source.get("length_unit"), range(0, len(counts.pairs), _PAIRS_A_PLOT)
        plots = [rdf_plot(counts, counts.pairs[k : k + _PAIRS_A_PLOT], unit) for k in starts]
        return plots[:1] + [attrs.evolve(p, name=f"rdf-{k}") for k, p in enumerate(plots[1:], 2)]


@functools.lru_cache(maxsize=4)
def _rows(pairs: tuple[nf.Link, ...], names: tuple[str, ...]) -> Ints:
    """For two type codes, their place among the wanted pairs, or -1."""
    is_wanted = np.zeros((len(names),) * 2, np.bool_)
    for pair in pairs:
        is_wanted[np.ix_(pair.a.mask(names), pair.b.mask(names))] = True
    is_wanted = np.triu(is_wanted | is_wanted.T)
    check_pair_count(int(is_wanted.sum()), len(names), "name the pairs that you need")
    rows, (a, b) = np.full(is_wanted.shape, -1, np.int32), is_wanted.nonzero()
    rows[a, b] = rows[b, a] = np.arange(len(a))
    return rows


def _sums(shells: Shells, volume: float) -> Iterator[tuple[tuple[str, ...], Floats]]:
    frame, n_bins = shells.frame, shells.bins.shape[1]
    names, n_atoms = frame.type_names, frame.type_counts.astype(np.float64)
    shares, ones = shell_volumes(n_bins, shells.rdelta, frame.dim) / volume, np.ones(n_bins)
    yield (), np.array([ones, shells.rdelta * ones])
    yield from (((name,), n * ones) for name, n in zip(names, n_atoms, strict=True))
    pairs = np.argwhere(np.triu(shells.rows >= 0)).tolist()
    for (a, b), counts in zip(pairs, shells.bins[..., 0], strict=True):
        ideal = n_atoms[a] * n_atoms[b] / (2 if a == b else 1) * shares
        yield (names[a], names[b]), np.array([counts, ideal, counts.cumsum()])
