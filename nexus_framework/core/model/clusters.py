"""The clusters of one label in one frame, as arrays, and a view of one of them."""

from collections.abc import Iterator
from typing import Any, Protocol

import attrs
import numpy as np

from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.graph import Graph
from nexus_framework.core.model.labeling import gyration_radii, walked_images
from nexus_framework.core.model.molecules import Groups
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.node_views import NodeViews
from nexus_framework.core.model.pairs import Links, Neighbors, NeighborTable, Pairs
from nexus_framework.core.model.shifts import unpack_shifts
from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.support.lazy import cached_property
from nexus_framework.views.cluster_card import cluster_card
from nexus_framework.views.node import Node

__all__ = ["Cluster", "Node"]  # what Nexus-CAT's `core.cluster` offers

_IDS_SHOWN = 20


class Origin(Protocol):
    """What the labels of one network share in one frame. Costly parts are made on use."""

    groups: Groups | None
    ends: tuple[Mask, Mask] | None
    run_labels: tuple[str, ...]
    walls: str | None

    def member_links(self) -> Links: ...

    def everyone(self) -> "Clusters": ...

    def with_singles(self, label: str) -> "Clusters": ...

    def every_pair(self) -> Neighbors: ...

    def picture(self, clusters: "Clusters", path: Any, options: dict[str, Any]) -> Any: ...


@attrs.define(eq=False, slots=False, repr=False, kw_only=True)
class Clusters:
    """The connected components of one label's links, in the order of their lowest atoms.

    `clusters[k]` is a view of one `Cluster`. Everything that needs unwrapping is computed on use.
    A member is an atom, or a molecule or residue, for which its lowest atom stands.

    Attributes:
        label: the name of the connectivity, such as `SiO_4-SiO_4`.
        frame: the frame that they were found in.
        network: the options that define them.
        neighbors: the pairs that the strategy chose the links from.
        n_sites: N, the number of members that have an atom of the link's end types.
        percolation_dimension: D; a cluster percolates when its dimension >= D > 0.
        weights: (n_atoms,) masses if radii are weighted by them, else `None`.
        members: the indices of all atoms in a cluster, ascending.
        member_clusters: the cluster of each of `members`.
        sizes: (n_clusters,) numbers of members.
        dimensions: (n_clusters,) the rank of each cluster's periods, 0 to 3.
        axis_bits: (n_clusters,) `axes` as 1 for x, plus 2 for y, plus 4 for z.
    """

    label: str
    frame: Frame
    network: Network
    neighbors: Neighbors
    n_sites: int
    percolation_dimension: int
    weights: Floats | None
    members: Ints
    member_clusters: Ints
    sizes: Ints
    dimensions: Ints
    axis_bits: Ints
    _all_links: Links | None  # `None`: those of the origin
    _link_rows: Ints | int  # a number: the rows that have this label
    _tree_images: Ints  # from any spanning tree: right for the clusters that have no period
    _tree_radii: Floats
    _n_wrapping_finite: int
    _origin: Origin | None = None

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, index: int) -> "Cluster":
        return Cluster(self, range(len(self))[index])

    def __iter__(self) -> Iterator["Cluster"]:
        return (Cluster(self, index) for index in range(len(self)))

    @cached_property
    def finite(self) -> Mask:
        """(n_clusters,): which clusters enter the mean size and the like.

        They neither percolate nor connect. Under `finite="bounded"` they have no period at all.
        """
        limit = 1 if self.network.finite == "bounded" else self.percolation_dimension or 4
        finite = self.dimensions < limit
        return finite & ~self.connecting if self._origin and self._origin.ends else finite

    @property
    def percolating(self) -> Mask:
        """(n_clusters,): which clusters have a dimension >= D > 0."""
        return self.dimensions >= (self.percolation_dimension or 4)

    @cached_property
    def connecting(self) -> Mask:
        """(n_clusters,): which clusters touch both walls, or both a source and a sink."""
        touches = np.zeros((2, len(self)), np.bool_)
        for row, end in zip(touches, (self._origin and self._origin.ends) or (), strict=False):
            row[self.member_clusters[end[self.members]]] = True
        both: Mask = touches[0] & touches[1]
        return both

    @cached_property
    def atom_counts(self) -> Ints:
        """(n_clusters,): numbers of atoms. They are `sizes` unless members are groups of atoms."""
        return np.bincount(self.member_clusters, None, len(self)) if self._groups else self.sizes

    @property
    def member_of_atom(self) -> Ints:
        """(n_atoms,): the lowest atom of each atom's member, in a cluster or not."""
        return self._groups.heads if self._groups else np.arange(self.frame.n_atoms, dtype=np.int32)

    @property
    def everyone(self) -> "Clusters":
        """All N members of the network, whatever their label, each alone and with no link."""
        assert self._origin is not None
        return self._origin.everyone()

    @property
    def with_singles(self) -> "Clusters":
        """This label's clusters as `min_cluster_size=1` would give them."""
        if self._origin is None or self.network.min_cluster_size == 1:
            return self
        return self._origin.with_singles(self.label)

    @property
    def axes(self) -> Mask:
        """(n_clusters, 3): the cell axes on which some period of the cluster is not zero."""
        axes: Mask = (self.axis_bits[:, None] & np.array([1, 2, 4])) > 0
        return axes

    @cached_property
    def cluster_ids(self) -> Ints:
        """(n_atoms,): each atom's cluster, or -1."""
        ids = np.full(self.frame.n_atoms, -1, np.int32)
        ids[self.members] = self.member_clusters
        return ids

    @cached_property
    def links(self) -> Pairs:
        """The distinct links between the members of these clusters, sorted, with `i <= j`."""
        both = self._table.pairs()
        return both[(both.i < both.j) | ((both.i == both.j) & (both.packed > 0))]

    @cached_property
    def graph(self) -> Graph:
        """The members as nodes, with their links."""
        table, ends = self._table, self._origin and self._origin.ends
        heads = self.member_of_atom[self.members]
        atoms = self.members[heads == self.members]
        nodes = np.full(self.frame.n_atoms, -1, np.int32)
        nodes[atoms] = np.arange(len(atoms))
        nodes[self.members] = nodes[heads]
        positions = self.frame.positions[self.members]
        if self._groups:
            shifts = unpack_shifts(self._groups.images[self.members])
            positions += shifts @ self.frame.periodic_cell.vectors
            positions = self._means(positions, nodes[self.members], len(atoms))
        return Graph(
            atoms=atoms,
            clusters=self.cluster_ids[atoms],
            positions=positions,
            node_of_atom=nodes,
            atom_shifts=self._groups.images if self._groups else np.zeros(len(nodes), np.int64),
            starts=np.append(table.starts[atoms], table.starts[-1]),
            others=nodes[table.others],
            packed=table.packed,
            sources=ends[0][atoms] if ends else None,
            sinks=ends[1][atoms] if ends else None,
        )

    @cached_property
    def bridges(self) -> Pairs:
        """From the atoms of these clusters (`i`) to the link's bridges next to them, sorted.

        It is empty if the link has no bridge, or if the strategy does not link through one.
        """
        link, names = self.network.link, self.frame.type_names
        is_bridge = link.bridge.mask(names) if link and link.bridge else np.zeros(len(names), bool)
        pairs = self.neighbors.table((self.cluster_ids >= 0) & is_bridge.any(), True).pairs()
        is_end, codes = self.network.end_types(names), self.frame.type_codes
        return pairs[is_end[codes[pairs.i]] & is_bridge[codes[pairs.j]]]

    @cached_property
    def gyration_radii(self) -> Floats:
        """(n_clusters,): Rg of the unwrapped members. With a period, it depends on the walk."""
        return self._radii(self._images) if self.dimensions.any() else self._tree_radii

    @cached_property
    def finite_gyration_radii(self) -> Floats:
        """`gyration_radii[finite]`, without unwrapping the percolating clusters."""
        if not self._n_wrapping_finite:
            return self._tree_radii[self.finite]
        return self._radii(self._walk(self.finite & (self.dimensions != 0)))[self.finite]

    @cached_property
    def images(self) -> Ints:
        """The shift that unwraps each of `members`, as rows. A cluster's lowest atom stays."""
        return unpack_shifts(self._images)

    @cached_property
    def unwrapped_positions(self) -> Floats:
        """The positions of `members` as rows, with each cluster in one piece."""
        return self.frame.positions[self.members] + self.images @ self.frame.periodic_cell.vectors

    @cached_property
    def centers(self) -> Floats:
        """(n_clusters, 3): the mean unwrapped position, weighted as the radii are."""
        return self._means(self.unwrapped_positions, self.member_clusters, len(self))

    def rows(self, index: int) -> Ints:
        """The places in `members` and `unwrapped_positions` of the atoms of one cluster."""
        order, ends = self._by_cluster
        return order[ends[index] - self.atom_counts[index] : ends[index]]

    def render(self, path: Any = None, **options: Any) -> Any:
        """A picture of these clusters, saved at `path` if it is given. See `nf.render`."""
        assert self._origin is not None
        return self._origin.picture(self, path, options)

    def periods(self, index: int) -> Ints:
        """(n, 3): the distinct periods, up to sign, with which links close loops in one cluster."""
        if not self.dimensions[index]:
            return np.empty((0, 3), np.int32)
        links = self.links[self.cluster_ids[self.links.i] == index]
        first, second = (self._images[self.members.searchsorted(end)] for end in (links.i, links.j))
        gaps = np.abs(first + links.packed - second)
        return unpack_shifts(np.unique(gaps[gaps > 0]))

    @cached_property
    def _nodes(self) -> NodeViews:
        roots = np.arange(self.frame.n_atoms)
        first_rows = np.unique(self.member_clusters, return_index=True)[1]
        roots[self.members] = self.members[first_rows][self.member_clusters]
        search = self._origin.every_pair if self._origin else lambda: self.neighbors
        return NodeViews(self.frame, self.network, roots, self.weights, search)

    @property
    def _groups(self) -> Groups | None:
        return self._origin.groups if self._origin else None

    @cached_property
    def _table(self) -> NeighborTable:
        links, label = self._labeled_links()
        if links.labels is None:
            return links[: 0 if label else None].table(self.cluster_ids >= 0, distinct=True)
        return links[np.flatnonzero(links.labels == label)].table(self.cluster_ids >= 0, True)

    def _means(self, positions: Floats, parts: Ints, n_parts: int) -> Floats:
        weights = np.ones(len(self.members)) if self.weights is None else self.weights[self.members]
        total, *moments = (np.bincount(parts, weights * x, n_parts) for x in (1.0, *positions.T))
        return np.column_stack(moments) / total[:, None]

    @cached_property
    def _by_cluster(self) -> tuple[Ints, Ints]:
        return np.argsort(self.member_clusters, kind="stable"), np.cumsum(self.atom_counts)

    @cached_property
    def _images(self) -> Ints:
        return self._walk(self.dimensions > 0) if self.dimensions.any() else self._tree_images

    def _labeled_links(self) -> tuple[Links, int]:
        """Links, and the label of those that are these clusters' own."""
        links, rows = (
            self._origin.member_links() if self._origin else self._all_links,
            self._link_rows,
        )
        assert links is not None
        return (
            (links, rows) if isinstance(rows, int) else (attrs.evolve(links[rows], labels=None), 0)
        )

    def _walk(self, chosen: Mask) -> Ints:
        """The members' images, from the fixed walk in the `chosen` clusters."""
        atoms, clusters, groups = self.members, self.member_clusters, self._groups
        images = walked_images(self.frame.n_atoms, *self._labeled_links(), atoms, clusters, chosen)
        images = (
            images[groups.heads[atoms]] + groups.images[atoms] if groups else images.take(atoms)
        )
        return np.where(chosen.take(clusters), images, self._tree_images)

    def _radii(self, images: Ints) -> Floats:
        return gyration_radii(
            self.frame, self.weights, self.members, self.member_clusters, images, len(self)
        )

    def __repr__(self) -> str:
        return (
            f"<Clusters {self.label}: {len(self)} in frame {self.frame.index}, the largest of "
            f"{self.sizes.max(initial=0)} {self.network.members}, "
            f"{self.percolating.sum()} percolating>"
        )

    def _repr_html_(self) -> str:
        return cluster_card(self)


class Cluster:
    """One cluster, as `clusters[k]` gives it. Every value is read from the arrays on use.

    `nodes`, `indices`, `symbols` and `unwrapped_positions` list the members by ascending index.
    """

    def __init__(self, clusters: Clusters, index: int) -> None:
        self._clusters = clusters
        self._index = index

    @property
    def connectivity(self) -> str:
        """The label."""
        return self._clusters.label

    @property
    def settings(self) -> Network:
        """The options that define the cluster."""
        return self._clusters.network

    @property
    def frame_id(self) -> int:
        """The frame's place in its trajectory."""
        return self._clusters.frame.index

    @property
    def lattice(self) -> Floats | None:
        """The frame's cell vectors, as rows."""
        return self._clusters.frame.lattice

    @property
    def size(self) -> int:
        """The number of members."""
        return int(self._clusters.sizes[self._index])

    @property
    def root_id(self) -> int:
        """The lowest index of a member."""
        return int(self._members[0])

    @cached_property
    def indices(self) -> list[int]:
        """The members' indices in the frame."""
        return [int(index) for index in self._members]

    @cached_property
    def symbols(self) -> list[str]:
        """The members' types."""
        return [str(symbol) for symbol in self._clusters.frame.symbols[self._members]]

    @cached_property
    def nodes(self) -> list[Node]:
        """The members."""
        return list(map(self._clusters._nodes.node, self.indices))

    @property
    def center_of_mass(self) -> Floats:
        """(3,): the members' mean position, inside the cell; weighted only by `mass_weighted`."""
        center: Floats = self._clusters.centers[self._index] + self._into_cell
        return center

    @cached_property
    def unwrapped_positions(self) -> Floats:
        """(size, 3): the cluster in one piece, around `center_of_mass`."""
        return self._clusters.unwrapped_positions[self._rows] + self._into_cell

    @property
    def gyration_radius(self) -> float:
        """The root mean squared distance of the unwrapped members from their center."""
        return float(self._clusters.gyration_radii[self._index])

    @property
    def dimension(self) -> int:
        """The rank of the cluster's periods, 0 to 3."""
        return int(self._clusters.dimensions[self._index])

    @property
    def percolation_probability(self) -> str:
        """The cell axes along which the cluster wraps, such as "xz". It is not a number."""
        bits = self._clusters.axis_bits[self._index]
        return "".join(axis for place, axis in enumerate("xyz") if bits >> place & 1)

    @property
    def is_percolating(self) -> bool:
        """Whether `dimension` reaches the percolation dimension."""
        return self.dimension >= (self._clusters.percolation_dimension or 4)

    @property
    def is_spanning(self) -> bool:
        """Whether it is its label's largest cluster; of equals, the one with the lowest root."""
        return bool(self._clusters.sizes.argmax() == self._index)

    @property
    def total_nodes(self) -> int:
        """The number of members in all clusters of this label."""
        return int(self._clusters.sizes.sum())

    @property
    def concentration(self) -> float:
        """`size / total_nodes`."""
        return self.size / self.total_nodes

    @property
    def order_parameter(self) -> list[float]:
        """Entry k is `concentration` if the cluster wraps along more than k axes, else 0."""
        n_axes = len(self.percolation_probability)
        return [self.concentration if k < n_axes else 0.0 for k in range(3)]

    @cached_property
    def period_vectors(self) -> list[Floats]:
        """The distinct Cartesian vectors, up to sign, with which links close loops."""
        cell = self._clusters.frame.periodic_cell.vectors
        return list(self._clusters.periods(self._index) @ cell)

    @cached_property
    def linkages(self) -> list[tuple[int, int]]:
        """The linked pairs of members, as sorted (lower index, higher index)."""
        links = self._clusters.links
        # The links are sorted by their lower end, so the cost follows this cluster's size alone.
        starts = links.i.searchsorted(self._members, "left")
        stops = links.i.searchsorted(self._members, "right")
        return [
            (member, other)
            for member, start, stop in zip(self.indices, starts, stops, strict=True)
            for other in dict.fromkeys(links.j[start:stop].tolist())
        ]

    @cached_property
    def decoration_atoms(self) -> dict[int, dict[str, Any]]:
        """By index, the `symbol`, `position` and `coordination` of the bridges next to members.

        Each is placed beside the unwrapped position of its first member.
        """
        bridges, frame = self._clusters.bridges, self._clusters.frame
        atoms: dict[int, dict[str, Any]] = {}
        for member, position in zip(self.indices, self.unwrapped_positions, strict=True):
            own = bridges[slice(*bridges.i.searchsorted(np.array([member, member + 1], np.int32)))]
            for index, vector in zip(own.j.tolist(), own.vectors(frame), strict=True):
                if index not in atoms and self._clusters.cluster_ids[index] != self._index:
                    node = self._clusters._nodes.node(index)
                    atoms[index] = {
                        "symbol": node.symbol,
                        "position": position + vector,
                        "coordination": node.coordination,
                    }
        return atoms

    def get_nodes(self) -> list[Node]:
        """`nodes`."""
        return self.nodes

    def get_connectivity(self) -> str:
        """`connectivity`."""
        return self.connectivity

    def get_size(self) -> int:
        """`size`."""
        return self.size

    @property
    def _rows(self) -> Ints:
        return self._clusters.rows(self._index)

    @cached_property
    def _members(self) -> Ints:
        return self._clusters.members[self._rows]

    @cached_property
    def _into_cell(self) -> Floats:
        center = np.asarray(self._clusters.centers[self._index])
        return self._clusters.frame._wrapping_vectors(center)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cluster):
            return NotImplemented
        return self._clusters is other._clusters and self._index == other._index

    def __hash__(self) -> int:
        return hash((id(self._clusters), self._index))

    def __repr__(self) -> str:
        ids = ", ".join(map(str, self._members[:_IDS_SHOWN]))
        more = ", ..." if self.size > _IDS_SHOWN else ""
        return f"{self.root_id} {self.connectivity} {self.size} {self.is_percolating} {ids}{more}"
