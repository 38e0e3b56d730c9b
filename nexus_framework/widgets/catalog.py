"""The clusters of all labels of one frame in one list, largest first."""

import itertools
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from nexus_framework.core.model.clusters import Cluster, Clusters
from nexus_framework.support.arrays import Ints, Mask
from nexus_framework.support.errors import OptionError

_numbers = itertools.count(1)


class Catalog:
    """A *row* is one cluster. The table, the picture and clicks all name clusters by row.

    Attributes:
        number: unique, so that a click on an earlier picture can be told from one on this.
        groups: the clusters of each label.
        group, index: (n_rows,) row `r` is `groups[group[r]][index[r]]`.
        sizes, percolating: (n_rows,).
    """

    def __init__(self, groups: Iterable[Clusters]) -> None:
        self.number = next(_numbers)
        self.groups = tuple(groups)
        self.labels = tuple(clusters.label for clusters in self.groups)
        self.frame = self.groups[0].frame
        for clusters in self.groups:
            if not np.array_equal(clusters.frame.positions, self.frame.positions):
                raise OptionError("these clusters come from different frames; show one at a time")
        counts = [len(clusters) for clusters in self.groups]
        self._starts = np.cumsum([0, *counts])
        sizes = np.concatenate([clusters.sizes for clusters in self.groups])
        order = np.argsort(-sizes, kind="stable")
        self._rows = np.argsort(order)
        self.group: Ints = np.repeat(np.arange(len(counts)), counts)[order]
        self.index: Ints = order - self._starts[self.group]
        self.sizes: Ints = sizes[order]
        self.percolating: Mask = np.concatenate([c.percolating for c in self.groups])[order]

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, row: int) -> Cluster:
        return self.groups[int(self.group[row])][int(self.index[row])]

    def rows_of(self, group: int) -> Ints:
        """The row of each cluster of one label."""
        return self._rows[self._starts[group] : self._starts[group + 1]]

    def row_holding(self, label: str, atom: int) -> int | None:
        """The row of the label's cluster that an atom is a member of, if there is one."""
        if label not in self.labels or atom >= self.frame.n_atoms:
            return None
        group = self.labels.index(label)
        index = self.groups[group].cluster_ids[atom]
        return None if index < 0 else int(self.rows_of(group)[index])

    @cached_property
    def lowest_atoms(self) -> Ints:
        """(n_rows,): the lowest member of each cluster."""
        atoms = np.empty(len(self), np.int64)
        for group, clusters in enumerate(self.groups):
            firsts = np.unique(clusters.member_clusters, return_index=True)[1]
            atoms[self.rows_of(group)] = clusters.members[firsts]
        return atoms
