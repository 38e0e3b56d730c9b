"""Coordination numbers by pair of types."""

from collections.abc import Mapping

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, check_memory, compiled, molecule_of_atoms
from nexus_framework.toolkit.type_pairs import check_pair_count, cutoff_pairs
from nexus_plugins.analyzers.order.local import LocalMeasure, as_cutoffs

_MOLECULE = "molecule whose pairs are left out"
_BYTES_PER_COUNT = 48  # with its copies on the way to a file


@attrs.define
class PairColumns(nf.PerAtom):
    """(n_atoms, n_pairs) counts, with the pair of types of each column."""

    pairs: list[tuple[str, str]]


@attrs.frozen(kw_only=True)
class CoordinationNumber(LocalMeasure):
    """The number of neighbors of each atom within the cutoffs, images included.

    `coordination_by_pair` has a column for each pair A-B, in the order given: an A's number of B,
    a B's number of A, and 0 for other atoms. `coordination_distribution` has, under `A-B`, how many
    A have each number of B. Both are left out where over 100 types make the pairs too many.
    """

    name = "coordination_number"

    cutoff: nf.Cutoffs = nf.option(
        None,
        converter=as_cutoffs,
        help="a number, per pair as Si-O=2.3,O-O=3.05, or auto; by default the run's cutoffs",
    )

    def _cutoffs(self) -> nf.Cutoffs:
        return self.cutoff

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        if not self.cutoff:
            given = {network.cutoff for network in snapshot.run.networks}
            if len(given) != 1 or not all(given):
                raise nf.OptionError(f"{self.name} needs --set {self.name}.cutoff=A-B=DISTANCE")
            return attrs.evolve(self, cutoff=given.pop()).analyze(snapshot)
        if snapshot.run.intermolecular:  # as a column, the molecules survive a selection
            molecules = {_MOLECULE: molecule_of_atoms(snapshot.frame, snapshot.notices)}
            snapshot = attrs.evolve(snapshot, frame=snapshot.frame.replace(columns=molecules))
        measurements = super().analyze(snapshot)
        if not isinstance(by_pair := measurements.get("coordination_by_pair"), nf.PerAtom):
            return measurements
        frame = snapshot.frame
        names = [name for name in frame.type_names if name in self.select]
        pairs, counts = cutoff_pairs(self.cutoff, names), {}
        for (a, b), column in zip(pairs, np.transpose(by_pair.values), strict=True):
            for center, other in dict.fromkeys([(a, b), (b, a)]):
                if center in names:
                    own = column[frame.type_codes == frame.type_names.index(center)]
                    counts[f"{center}-{other}"] = np.bincount(own.astype(np.int64))
        keys = {group: np.flatnonzero(found) for group, found in counts.items()}
        histogram = nf.Histogram(keys, {group: counts[group][keys[group]] for group in keys})
        return {
            **measurements,
            "coordination_by_pair": PairColumns(by_pair.values, pairs),
            "coordination_distribution": histogram,
        }

    def per_atom(self, frame: nf.Frame, searcher: nf.Searcher) -> Mapping[str, Floats]:
        names, cutoffs = frame.type_names, self.cutoff.matrix(frame.type_names)
        # All pairs at once: unlike chunks, they are refused if the cutoff is in the wrong unit.
        neighbors = searcher.pairs(frame, cutoffs)
        if (molecules := frame.columns.get(_MOLECULE)) is not None:
            neighbors = neighbors[molecules[neighbors.i] != molecules[neighbors.j]]
        try:
            check_pair_count(int(np.count_nonzero(np.triu(cutoffs))), len(names), "")
        except nf.LimitError:
            return {self.name: neighbors.counts(frame).astype(np.float64)}
        pairs = cutoff_pairs(self.cutoff, names)
        what = f"the counts of {len(pairs):,} pairs of types for {frame.n_atoms:,} atoms"
        check_memory(_BYTES_PER_COUNT * frame.n_atoms * len(pairs), what, "give fewer cutoffs")
        columns = np.zeros((len(names),) * 2, np.int64)
        for column, pair in enumerate(pairs):
            if {*pair} <= {*names}:
                a, b = map(names.index, pair)
                columns[a, b] = columns[b, a] = column
        counts, totals = np.zeros((frame.n_atoms, len(pairs))), np.zeros(frame.n_atoms)
        _count(neighbors.i, neighbors.j, frame.type_codes, columns, counts, totals)
        return {self.name: totals, "coordination_by_pair": counts}


@compiled
def _count(i: Ints, j: Ints, codes: Ints, columns: Ints, counts: Floats, totals: Floats) -> None:
    for k in range(len(i)):
        column = columns[codes[i[k]], codes[j[k]]]
        for atom in (i[k], j[k]):
            counts[atom, column] += 1.0
            totals[atom] += 1.0
