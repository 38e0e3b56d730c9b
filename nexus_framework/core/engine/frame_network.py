"""One network in one frame: from its strategy's links to the clusters of each label."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.kinds import Analyzer, testable_analyzers
from nexus_framework.core.contracts.registry import BUILT_IN, registry
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.engine.bound_network import BoundNetwork
from nexus_framework.core.engine.coordination import (
    from_a_to_b,
    labels_by_numbers,
    sites_by_numbers,
)
from nexus_framework.core.engine.walls import at_walls
from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.conditions import Condition
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.labeling import label_clusters, with_all_atoms
from nexus_framework.core.model.measurements import PerAtom
from nexus_framework.core.model.molecules import Groups, molecule_of_atoms
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.pairs import Links, Neighbors
from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.support.errors import InputError, OptionError


class FrameNetwork:
    """The `Origin` of clusters. It keeps no snapshot, which would make a circle of references."""

    groups: Groups | None = None
    ends: tuple[Mask, Mask] | None = None
    weights: Floats | None = None
    _molecules: Ints | None = None  # set if links within a molecule are left out
    _passes: Mask | None = None
    _links: Links | None = None
    _degrees: Ints | None = None  # set if the kernel applies the coordination range
    _singles: list[Clusters] | None = None
    _everyone: Clusters | None = None

    def __init__(
        self,
        bound: BoundNetwork,
        snapshot: Snapshot,
        neighbors: Neighbors,
        tested: Sequence[Analyzer],
    ) -> None:
        frame, run, network = snapshot.frame, snapshot.run, bound.network
        self.bound, self.frame, self.searcher = bound, frame, snapshot.searcher
        self.run_labels, self.walls = snapshot.labels, run.walls
        if run.intermolecular:
            self._molecules = molecules = molecule_of_atoms(frame, snapshot.notices)
            neighbors = neighbors[molecules[neighbors.i] != molecules[neighbors.j]]
        self.neighbors = neighbors
        is_end = bound.by_types(frame.type_names)[1]
        if network.members == "atoms":
            self.n_sites = sum(frame.type_counts[is_end].tolist())
        else:
            self.groups = Groups.of(frame, network.members, snapshot.notices)
            self.n_sites = int(self.groups.any(is_end[frame.type_codes]).sum())
        if run.mass_weighted:
            self.weights = _masses(frame, run, self._whole(is_end[frame.type_codes]), self.groups)
        if network.where:
            self._passes = _passing(network.where, snapshot, self._per_member(tested))
        if run.source or run.walls:
            source, sink = map(self._whole, self._ends(snapshot))
            self.ends = source, sink

    def joins(self) -> Links:
        """Links that are enough to make the clusters."""
        bound = self.bound
        # Taking links away from a shorter list could split what the others would hold together.
        if bound.given is bound.network and self._passes is None and self._molecules is None:
            joins = call(bound.strategy, bound.joins, self.frame, self.neighbors)
            if joins is not None:
                return self._between_members(joins)
        return self.member_links()

    def member_links(self) -> Links:
        """All links between members, with the places of their labels."""
        if self._links is None:
            bound = self.bound
            links = call(bound.strategy, bound.links, self.frame, self.neighbors)
            if self._molecules is not None:
                links = links[self._molecules[links.i] != self._molecules[links.j]]
            if bound.given is not bound.network:
                links = self._by_degree(links)
            if self._passes is not None:
                links = links[self._passes[links.i] & self._passes[links.j]]
            self._links = self._between_members(links)
        return self._links

    def clusters(self, joins: Links, network: Network, sites: Mask | None = None) -> list[Clusters]:
        """The clusters of each label, down to the least size of `network`."""
        frame, labels, least = self.frame, self.bound.labels, network.min_cluster_size
        dimension = network.percolation_dimension
        dimension = sum(frame.pbc) if dimension is None else dimension
        wrapping = slice(1, 1 if network.finite == "bounded" else dimension or 4)
        sites = self._sites() if sites is None and least == 1 else sites
        n_labels = len(labels if sites is None else sites)
        found = label_clusters(frame, joins, n_labels, sites, least, self.weights)
        if self.groups:
            found = [with_all_atoms(each, frame, self.groups, self.weights) for each in found]
        return [
            Clusters(
                label=labels[place],
                frame=frame,
                network=network,
                neighbors=self.neighbors,
                n_sites=self.n_sites,
                percolation_dimension=dimension,
                weights=self.weights,
                members=each.members,
                member_clusters=each.member_clusters,
                sizes=each.sizes,
                dimensions=each.dimensions,
                axis_bits=each.axis_bits,
                all_links=None,
                link_rows=place,
                tree_images=each.images,
                tree_radii=each.radii,
                n_wrapping_finite=sum(each.by_dimension[wrapping]),
                origin=self,
            )
            for place, each in enumerate(found)
        ]

    def with_singles(self, label: str) -> Clusters:
        """One label's clusters, with the unlinked members too."""
        if self._singles is None:
            twin = copy.copy(self)  # or this and those clusters would refer to each other
            network = attrs.evolve(self.bound.network, min_cluster_size=1)
            self._singles = twin.clusters(twin.joins(), network)
        return self._singles[self.bound.labels.index(label)]

    def everyone(self) -> Clusters:
        """A cluster for each member."""
        if self._everyone is None:
            twin, frame = copy.copy(self), self.frame
            twin._links, twin._singles = Links.from_arrays([], []), None
            ends = self.bound.by_types(frame.type_names)[1][frame.type_codes]
            sites = self.groups.any(ends) if self.groups else ends
            network = attrs.evolve(self.bound.network, min_cluster_size=1)
            self._everyone = twin.clusters(twin._links, network, sites[None])[0]
        return self._everyone

    def every_pair(self) -> Neighbors:
        """All pairs with a cutoff. A run searches only those that its strategy needs."""
        cutoff, frame = self.bound.network.cutoff, self.frame
        return (
            self.searcher.pairs(frame, cutoff.matrix(frame.type_names))
            if cutoff
            else self.neighbors
        )

    def picture(self, clusters: Clusters, path: Any, options: dict[str, Any]) -> Any:
        """Drawing is a plugin's work."""
        return registry().create("writer", f"{BUILT_IN}:render").picture(clusters, path, **options)

    def _per_member(self, analyzers: Sequence[Analyzer]) -> dict[str, Floats]:
        """By atom, what these analyzers give for its member."""

        def ask(analyzer: Analyzer) -> Floats:
            values = np.reshape(analyzer.per_member(self.everyone()), self.n_sites)
            return np.append(values, np.nan)[self.everyone().graph.node_of_atom]

        named = {condition.quantity for condition in self.bound.network.where}
        return {each.name: call(each, ask, each) for each in analyzers if each.name in named}

    def _between_members(self, links: Links) -> Links:
        return self.groups.between_heads(links) if self.groups else links

    def _whole(self, atoms: Mask) -> Mask:
        """These atoms, and the rest of their members."""
        return self.groups.any(atoms)[self.groups.heads] if self.groups else atoms

    def _by_degree(self, links: Links) -> Links:
        """The links, labeled by how many distinct links the members at their ends have."""
        network, frame = self.bound.network, self.frame
        links = links if links.labels is None else links[links.labels >= 0]
        table = self._between_members(links).table(np.ones(frame.n_atoms, np.bool_), distinct=True)
        degrees = np.diff(table.starts)
        self._degrees = degrees[self.groups.heads] if self.groups else degrees
        links = from_a_to_b(network, frame, links)
        labels = labels_by_numbers(network, links, self._degrees)
        if links.labels is not None:
            step = len(self.bound.labels) // self.bound.n_own_labels
            labels = np.where(labels < 0, -1, labels + step * links.labels)
        return attrs.evolve(links, labels=labels)

    def _sites(self) -> Mask:
        bound = self.bound
        sites = call(bound.strategy, bound.sites, self.frame, self.neighbors)
        if self._degrees is not None:
            fitting = sites_by_numbers(bound.network, self.frame, self._degrees)
            sites = [own & fits for own in sites for fits in fitting]
        if self._passes is not None:
            sites = [mask & self._passes for mask in sites]
        return np.array([self.groups.any(mask) for mask in sites] if self.groups else sites)

    def _ends(self, snapshot: Snapshot) -> tuple[Mask, Mask]:
        run, bound = snapshot.run, self.bound
        if run.source:
            return _passing(run.source, snapshot), _passing(run.sink, snapshot)
        reach: float | Floats | None = run.wall_distance
        if reach is None:
            ask = bound.strategy.wall_distance
            reach = call(bound.strategy, ask, bound.given, self.frame, self.neighbors)
        return at_walls(self.frame, run.walls or "", reach)


def _passing(
    conditions: Sequence[Condition], snapshot: Snapshot, more: Mapping[str, Floats] = {}
) -> Mask:
    measured = {k: m.values for k, m in snapshot.measurements.items() if isinstance(m, PerAtom)}
    measured, offered = measured | dict(more), testable_analyzers()
    passes: Mask = np.all([c.passing(snapshot.frame, measured, offered) for c in conditions], 0)
    return passes


def _masses(frame: Frame, run: Run, needed: Mask, groups: Groups | None) -> Floats:
    """Each atom's mass: from the options, or else from the file."""
    masses = np.array([run.masses.get(name, np.nan) for name in frame.type_names])[frame.type_codes]
    column = next((name for name in ("mass", "masses") if name in frame.columns), None)
    if column is not None:
        masses = np.where(np.isnan(masses), frame.columns[column], masses).astype(np.float64)
    # A virtual site weighs nothing, and that is no fault while its molecule has a mass.
    totals = np.bincount(groups.heads, masses)[groups.heads] if groups else masses
    lacking = needed & ~(masses >= 0)
    lacking = lacking if lacking.any() else needed & (totals == 0)
    if lacking.any():
        name = frame.symbols[lacking.argmax()]
        error = OptionError if np.isnan(masses[lacking.argmax()]) else InputError
        raise error(f"mass weighting needs a positive mass for {name}; give --masses {name}=MASS")
    return masses
