"""A view of one atom, with Nexus-CAT's attributes."""

import itertools
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.support.cell import periodic_cell

__all__ = ["Node"]

_free_ids = itertools.count()


class Surroundings(Protocol):
    """What the nodes of a cluster ask about their neighbors."""

    @property
    def coordination(self) -> Ints: ...

    def node(self, index: int) -> "Node": ...

    def neighbors_of(self, index: int) -> tuple[Ints, Floats]: ...


class Node:
    """One atom. Changing a node changes no frame and no result.

    The nodes of a `Cluster` know their neighbors, which are found on first use. Those of a `Frame`
    have none, because a frame has no cutoffs.

    Attributes:
        symbol: the atom's type.
        node_id: the atom's index in its frame.
        position: (3,), as in the frame.
        cluster_id: the `root_id` of its cluster, or else its own `node_id`.
        mass: the weight that was used, or the file's mass, or 1.
    """

    def __init__(
        self,
        symbol: str,
        node_id: int | None = None,
        position: ArrayLike | None = None,
        parent: "Node | None" = None,
        neighbors: "list[Node] | None" = None,
        cluster_id: int | None = None,
        distances: list[float] | None = None,
        indices: list[int] | None = None,
        mass: float | None = None,
        coordination: int | None = None,
        other: list[str] | None = None,
    ) -> None:
        self.symbol = symbol
        self.node_id = next(_free_ids) if node_id is None else node_id
        self.position: Floats = np.array([0, 0, 0] if position is None else position, np.float64)
        self.cluster_id = self.node_id if cluster_id is None else cluster_id
        self.mass = 1.0 if mass is None else mass
        self.other = [] if other is None else other
        self._views: Surroundings | None = None
        lazy = {
            "parent": parent,
            "neighbors": neighbors,
            "distances": distances,
            "indices": indices,
            "coordination": coordination,
        }
        vars(self).update({name: value for name, value in lazy.items() if value is not None})

    @cached_property
    def parent(self) -> "Node":
        """The root of its cluster, or itself."""
        return self._views.node(self.cluster_id) if self._views else self

    @cached_property
    def indices(self) -> list[int] | None:
        """The indices of `neighbors`, ascending."""
        return self._views.neighbors_of(self.node_id)[0].tolist() if self._views else None

    @cached_property
    def neighbors(self) -> "list[Node]":
        """The atoms within the network's cutoffs, once for each periodic image."""
        return [self._views.node(index) for index in self.indices or ()] if self._views else []

    @cached_property
    def distances(self) -> list[float] | None:
        """The distance to each of `neighbors`."""
        return (
            np.linalg.norm(self._views.neighbors_of(self.node_id)[1], axis=1).tolist()
            if self._views
            else None
        )

    @cached_property
    def coordination(self) -> int:
        """The number of neighbors that the network's `count` takes: by default, the bridges."""
        return int(self._views.coordination[self.node_id]) if self._views else 0

    @staticmethod
    def wrap_position(position: ArrayLike, lattice: ArrayLike) -> Floats:
        """Move a position by whole cell vectors into the cell whose corner is the origin."""
        point = np.asarray(position, np.float64)
        cell = periodic_cell(np.asarray(lattice, np.float64), (True, True, True))
        wrapped: Floats = point - np.floor(point @ cell.reciprocal) @ cell.vectors
        return wrapped

    def add_neighbor(self, node: "Node") -> None:
        """Append to this node's own list of neighbors."""
        self.neighbors.append(node)

    def reset_parent(self) -> None:
        """Make this node its own parent."""
        self.parent = self

    def set_coordination(self, coordination: int) -> None:
        """Set this node's coordination number."""
        self.coordination = coordination

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Node):
            return NotImplemented
        return (self.symbol, self.node_id) == (other.symbol, other.node_id)

    def __lt__(self, other: "Node") -> bool:
        return (self.symbol, self.node_id) < (other.symbol, other.node_id)

    def __hash__(self) -> int:
        return hash((self.symbol, self.node_id))

    def __repr__(self) -> str:
        return (
            f"Node {self.node_id} ({self.symbol}) | coordination: {self.coordination} | "
            f"neighbors: {len(self.neighbors)} | position: {self.position}"
        )
