"""The Nexus-CAT attributes and getters of a frame."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.support.cell import Periodicity, periodic_cell
from nexus_framework.views.node import Node

Cluster: TypeAlias = Any  # a frame only keeps them, and clusters depend on frames


def file_masses(frame: "FrameViews") -> Floats:
    """(n_atoms,): the frame's mass column, or ones."""
    for name in ("mass", "masses"):
        if name in frame.columns:
            return np.asarray(frame.columns[name], np.float64)
    return np.ones(len(frame.positions))


class FrameViews:
    """Mixed into `Frame`.

    A frame knows no cutoffs, so it has no clusters until it is given some, as in
    `frame.set_clusters(nf.find_clusters(frame, ...))`. That changes none of its arrays.
    """

    if TYPE_CHECKING:  # what it takes from `Frame`

        @property
        def index(self) -> int: ...
        @property
        def positions(self) -> Floats: ...
        @property
        def origin(self) -> Floats: ...
        @property
        def lattice(self) -> Floats | None: ...
        @property
        def pbc(self) -> Periodicity: ...
        @property
        def columns(self) -> Mapping[str, NDArray[Any]]: ...
        @property
        def type_names(self) -> tuple[str, ...]: ...
        @property
        def type_codes(self) -> Ints: ...

    @property
    def frame_id(self) -> int:
        """`index`."""
        return self.index

    @cached_property
    def nodes(self) -> list[Node]:
        """An object for each atom, made on first use. The arrays are far quicker."""
        symbols = [self.type_names[code] for code in self.type_codes]
        atoms = zip(symbols, self.positions, file_masses(self), strict=True)
        return [
            Node(symbol, index, position, mass=float(mass))
            for index, (symbol, position, mass) in enumerate(atoms)
        ]

    @property
    def clusters(self) -> "list[Cluster] | None":
        """The clusters that were given to the frame, or `None`."""
        return vars(self).get("_given_clusters")

    @property
    def connectivities(self) -> list[str] | None:
        """The labels that were given to the frame, or `None`."""
        return vars(self).get("_given_labels")

    def set_clusters(self, clusters: "Mapping[str, Iterable[Cluster]] | Iterable[Cluster]") -> None:
        """Keep some clusters with the frame: what `find_clusters` returns, or any list of them."""
        if isinstance(clusters, Mapping):
            given = [cluster for group in clusters.values() for cluster in group]
            labels = list(clusters)
        else:
            given = list(clusters)
            labels = [cluster.connectivity for cluster in given]
        vars(self)["_given_clusters"] = given
        self.set_connectivities(dict.fromkeys(labels))

    def add_cluster(self, cluster: "Cluster") -> None:
        """Keep one more cluster with the frame."""
        vars(self).setdefault("_given_clusters", []).append(cluster)
        self.set_connectivities(dict.fromkeys([*self.get_connectivities(), cluster.connectivity]))

    def set_connectivities(self, connectivities: Iterable[str]) -> None:
        """Choose the labels that `get_concentration` reports."""
        vars(self)["_given_labels"] = list(connectivities)

    def get_clusters(self) -> "list[Cluster]":
        """`clusters`, or an empty list."""
        return self.clusters or []

    def get_connectivities(self) -> list[str]:
        """`connectivities`, or an empty list."""
        return self.connectivities or []

    def get_networking_nodes(self) -> int:
        """The sum of the sizes of `clusters`."""
        return sum(cluster.size for cluster in self.get_clusters())

    def get_concentration(self) -> dict[str, float]:
        """By label, the share of the atoms of the link's end types that are in `clusters`."""
        members: Counter[str] = Counter()
        n_sites = {}
        for cluster in self.get_clusters():
            members[cluster.connectivity] += cluster.size
            n_sites[cluster.connectivity] = cluster._clusters.n_sites
        return {name: members[name] / n_sites.get(name, 1) for name in self.get_connectivities()}

    def get_lattice(self) -> Floats | None:
        """`lattice`."""
        return self.lattice

    def get_unique_elements(self) -> list[str]:
        """The types, in alphabetical order."""
        return sorted(self.type_names)

    def get_nodes(self) -> list[Node]:
        """`nodes`."""
        return self.nodes

    def get_node_by_id(self, node_id: int) -> Node | None:
        """The node whose index (not the file's id) is `node_id`, or `None`."""
        return self.nodes[node_id] if 0 <= node_id < len(self) else None

    def get_positions(self) -> Floats:
        """A copy of `positions`."""
        return self.positions.copy()

    def get_wrapped_positions(self) -> Floats:
        """The positions, moved along the periodic axes into the cell that starts at `origin`."""
        return self.positions + self._wrapping_vectors(self.positions)

    def get_positions_by_element(self) -> dict[str, Floats]:
        """The positions of each type."""
        return self._by_element(self.positions)

    def get_wrapped_positions_by_element(self) -> dict[str, Floats]:
        """The wrapped positions of each type."""
        return self._by_element(self.get_wrapped_positions())

    def _wrapping_vectors(self, positions: Floats) -> Floats:
        """The sums of periodic cell vectors that move `positions` into the cell."""
        cell = periodic_cell(self.lattice, self.pbc)
        vectors: Floats = -np.floor((positions - self.origin) @ cell.reciprocal) @ cell.vectors
        return vectors

    def _by_element(self, positions: Floats) -> dict[str, Floats]:
        names, codes = self.type_names, self.type_codes
        return {name: positions[codes == code] for code, name in enumerate(names)}

    def __len__(self) -> int:
        return len(self.positions)

    def __bool__(self) -> bool:
        return True  # a frame with no atoms is still a frame
