"""The clusters of all labels of one frame in one list, largest first."""

import itertools
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexus_framework.core.model.clusters import Cluster, Clusters
from nexus_framework.core.model.measurements import Measurement
from nexus_framework.support.arrays import Ints, Mask
from nexus_framework.support.errors import OptionError

_numbers = itertools.count(1)


class Catalog:
    """A *row* is one cluster. The table, the picture and clicks all name clusters by row.

    Attributes:
        number: unique, so that a click on an earlier picture can be told from one on this.
        groups: the clusters of each label.
        group, index: (n_rows,) row `r` is `groups[group[r]][index[r]]`.
        run_labels: all labels of the run, whose order gives each its color.
        walls, ends: the axis that has walls; and in words, what a connecting cluster joins.
        measurements: by name, what analyzers have measured on these clusters.
        sizes, dimensions, axis_bits, percolating, connecting: (n_rows,), as in `Clusters`.
        spanning: (n_rows,), which clusters percolate or connect.
    """

    def __init__(
        self, groups: Iterable[Clusters], measurements: Mapping[str, Measurement] | None = None
    ) -> None:
        self.measurements = dict(measurements or {})
        self.number = next(_numbers)
        self.groups = tuple(groups)
        self.labels = tuple(clusters.label for clusters in self.groups)
        self.frame = self.groups[0].frame
        for clusters in self.groups:
            if not np.array_equal(clusters.frame.positions, self.frame.positions):
                raise OptionError("these clusters come from different frames; show one at a time")
        origin: Any = self.groups[0]._origin
        self.run_labels: tuple[str, ...] = origin.run_labels
        self.walls: str | None = origin.walls
        self.ends = "" if origin.ends is None else "the walls" if self.walls else "source and sink"
        counts = [len(clusters) for clusters in self.groups]
        self._starts = np.cumsum([0, *counts])
        sizes = np.concatenate([clusters.sizes for clusters in self.groups])
        self._order = order = np.argsort(-sizes, kind="stable")
        self._rows = np.argsort(order)
        self.group: Ints = np.repeat(np.arange(len(counts)), counts)[order]
        self.index: Ints = order - self._starts[self.group]
        self.sizes: Ints = sizes[order]
        self.dimensions: Ints = self.by_row(c.dimensions for c in self.groups)
        self.axis_bits: Ints = self.by_row(c.axis_bits for c in self.groups)
        self.percolating: Mask = self.by_row(c.percolating for c in self.groups)
        self.connecting: Mask = self.by_row(c.connecting for c in self.groups)
        self.spanning = self.percolating | self.connecting

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, row: int) -> Cluster:
        return self.groups[int(self.group[row])][int(self.index[row])]

    def by_row(self, by_label: Iterable[ArrayLike]) -> NDArray[Any]:
        """(n_rows,), from a value for each cluster of each label."""
        return np.concatenate(list(by_label))[self._order]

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
