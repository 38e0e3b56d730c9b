"""The nodes of one label's clusters, made when they are asked for."""

import weakref
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from nexus_framework.core.model.pairs import Neighbors, NeighborTable, Pairs
from nexus_framework.core.model.selection import TypeSet
from nexus_framework.core.model.views.frame_views import file_masses
from nexus_framework.core.model.views.node import Node
from nexus_framework.support.arrays import Ints

if TYPE_CHECKING:
    from nexus_framework.core.model.clusters import Clusters


class NodeViews:
    """What the nodes of one `Clusters` share. It holds no reference to the `Clusters` itself."""

    def __init__(self, clusters: "Clusters") -> None:
        self.frame = clusters.frame
        self._network = clusters.network
        self._searched = clusters.neighbors
        self._masses = file_masses(self.frame) if clusters.weights is None else clusters.weights
        first_rows = np.unique(clusters.member_clusters, return_index=True)[1]
        self._roots = np.arange(self.frame.n_atoms)
        self._roots[clusters.members] = clusters.members[first_rows][clusters.member_clusters]
        self._nodes: dict[int, Node] = {}

    def node(self, index: int) -> Node:
        """The node of atom `index`: the same object each time."""
        if index not in self._nodes:
            mass = float(self._masses[index])
            node = self._nodes[index] = Node(
                self.frame.type_names[self.frame.type_codes[index]],
                index,
                self.frame.positions[index],
                cluster_id=int(self._roots[index]),
                mass=None if np.isnan(mass) else mass,
            )
            node._views = self
        return self._nodes[index]

    def pairs_of(self, index: int) -> Pairs:
        """The pairs from atom `index` to its neighbors, by (index, shift)."""
        rows = slice(*self._table.starts[index : index + 2])
        others, packed = self._table.others[rows], self._table.packed[rows]
        return Pairs(np.full(len(others), index, np.int32), others, packed)[
            np.lexsort((packed, others))
        ]

    @cached_property
    def coordination(self) -> Ints:
        """(n_atoms,): the neighbors that the network counts."""
        link, names = self._network.link, self.frame.type_names
        mode = self._network.count or (link and link.bridge) or TypeSet()
        same = np.eye(len(names), dtype=np.bool_)
        if isinstance(mode, TypeSet):
            counted = np.tile(mode.mask(names), (len(names), 1))
        else:
            counted = {"same_type": same, "different_type": ~same}.get(mode, same | ~same)
        return self._neighbors.counts(self.frame, counted)

    @cached_property
    def _neighbors(self) -> Neighbors:
        """Every pair that has a cutoff: a run searches only those that its strategy needs."""
        from nexus_framework.core.contracts.guard import GuardedSearcher
        from nexus_framework.core.contracts.registry import default_searcher

        if not self._network.cutoff:
            return self._searched
        cutoffs = self._network.cutoff.matrix(self.frame.type_names)
        return GuardedSearcher(default_searcher()).pairs(self.frame, cutoffs)

    @cached_property
    def _table(self) -> NeighborTable:
        return self._neighbors.table(np.ones(self.frame.n_atoms, np.bool_))


_views: "weakref.WeakKeyDictionary[Clusters, NodeViews]" = weakref.WeakKeyDictionary()


def node_views(clusters: "Clusters") -> NodeViews:
    """The views that belong to `clusters`, kept for as long as it lives."""
    if clusters not in _views:
        _views[clusters] = NodeViews(clusters)
    return _views[clusters]
