"""The nodes of one label's clusters, made when they are asked for."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.pairs import Neighbors, NeighborTable, Pairs
from nexus_framework.core.model.selection import TypeSet
from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.views.frame_views import file_masses
from nexus_framework.views.node import Node


class NodeViews:
    """What the nodes of one label share.

    `roots` has each atom's cluster's lowest atom, and `search` gives every pair with a cutoff.
    """

    def __init__(
        self,
        frame: Frame,
        network: Network,
        roots: Ints,
        weights: Floats | None,
        search: Callable[[], Neighbors],
    ) -> None:
        self.frame, self._network, self._roots, self._search = frame, network, roots, search
        self._masses = file_masses(frame) if weights is None else weights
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

    def neighbors_of(self, index: int) -> tuple[Ints, Floats]:
        """The neighbors of atom `index`, by (index, shift), and the vectors to them."""
        rows = slice(*self._table.starts[index : index + 2])
        others, packed = self._table.others[rows], self._table.packed[rows]
        pairs = Pairs(np.full(len(others), index, np.int32), others, packed)
        pairs = pairs[np.lexsort((packed, others))]
        return pairs.j, pairs.vectors(self.frame)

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
        return self._search()

    @cached_property
    def _table(self) -> NeighborTable:
        return self._neighbors.table(np.ones(self.frame.n_atoms, np.bool_))
