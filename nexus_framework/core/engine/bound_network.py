"""The networks of a run, for one frame: one search, then each strategy's links and clusters."""

import functools
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.kinds import atom_analyzers
from nexus_framework.core.contracts.registry import registry
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.contracts.searcher import Searcher
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.contracts.strategy import Strategy
from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.conditions import Condition
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.labeling import label_clusters
from nexus_framework.core.model.measurements import PerAtom
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.pairs import Links, Neighbors, all_between
from nexus_framework.support.arrays import Floats, Mask
from nexus_framework.support.errors import InputError, OptionError, PluginError
from nexus_framework.support.options import as_settings

MOST_LABELS = 1000


@attrs.frozen(eq=False, slots=False)
class BoundNetwork:
    """A network with its strategy and labels."""

    network: Network
    strategy: Strategy
    labels: tuple[str, ...]
    _cutoffs: dict[tuple[str, ...], Floats] = attrs.field(factory=dict, init=False)

    def needed(self, type_names: Sequence[str]) -> Mask:
        """(n_types, n_types), symmetric: the pairs of types that the strategy looks at."""

        def ask() -> Mask:
            needs = np.asarray(self.strategy.needs(self.network, type_names), np.bool_)
            needs = needs.reshape(len(type_names), len(type_names))
            return needs | needs.T

        return call(self.strategy, ask)

    def cutoffs(self, type_names: tuple[str, ...]) -> Floats:
        """The cutoff matrix, with 0 for the pairs that are not needed."""
        if type_names not in self._cutoffs:
            matrix = self.network.cutoff.matrix(type_names)
            self._cutoffs[type_names] = matrix * self.needed(type_names)
        return self._cutoffs[type_names]

    def links(self, frame: Frame, neighbors: Neighbors) -> tuple[Links, list[Mask] | None]:
        """The strategy's links and, where single atoms count, its sites; both checked."""
        links = self.strategy.links(self.network, frame, neighbors)
        if not isinstance(links, Links):
            raise TypeError(f"it returned a {type(links).__name__}, not nf.Links")
        links.check(frame.n_atoms)
        if links.labels is not None and not (
            links.labels.shape == links.i.shape and all_between(links.labels, -1, len(self.labels))
        ):
            raise ValueError(f"each link needs a label from -1 to {len(self.labels) - 1}")
        if self.network.min_cluster_size > 1:
            return links, None
        sites = [np.asarray(mask) for mask in self.strategy.sites(self.network, frame, neighbors)]
        if len(sites) != len(self.labels) or any(
            mask.shape != (frame.n_atoms,) or mask.dtype != np.bool_ for mask in sites
        ):
            raise ValueError("sites() must give one boolean mask of all atoms for each label")
        return links, sites

    def clusters(
        self, snapshot: Snapshot, neighbors: Neighbors, links: Links, sites: list[Mask] | None
    ) -> list[Clusters]:
        """The clusters of each label, among the atoms that pass the network's conditions."""
        if self.network.where:
            passes = np.logical_and.reduce([_test(c, snapshot) for c in self.network.where])
            links = links[passes[links.i] & passes[links.j]]
            sites = sites and [mask & passes for mask in sites]
        frame, run = snapshot.frame, snapshot.run
        weights = _masses(frame, self.network, run) if run.mass_weighted else None
        found = label_clusters(
            frame,
            self.network,
            neighbors,
            self.labels,
            links,
            sites,
            weights,
            snapshot.searcher.pairs,
        )
        if not len(neighbors) and found[0].n_sites > 1:
            snapshot.notices.append(
                f"{self.labels[0]}: a frame has no two atoms within the cutoff; "
                "is the cutoff in the same length unit as the file?"
            )
        if not all(frame.pbc):
            self._check_open_axes(found, snapshot)
        return found

    def _check_open_axes(self, found: list[Clusters], snapshot: Snapshot) -> None:
        pbc = snapshot.frame.pbc
        if found[0].percolation_dimension > sum(pbc):
            snapshot.notices.append(
                f"nothing can percolate in {found[0].percolation_dimension} dimensions with "
                f"{sum(pbc)} periodic axes; lower --percolation-dimension, or give --pbc"
            )
        elif snapshot.frame.lattice is None and snapshot.run.pbc is None:
            snapshot.notices.append(
                "a frame has no cell, so no link crosses a boundary and nothing can percolate; "
                "give --cell, or --pbc none if the system is open"
            )
        open_bits = sum(1 << axis for axis in range(3) if not pbc[axis])
        if any((clusters.axis_bits & open_bits).any() for clusters in found):
            raise PluginError(
                f"the strategy {self.strategy.name!r} or the searcher {snapshot.searcher.name!r} "
                "gave a shift along an axis that is not periodic"
            )


def bind_networks(run: Run) -> tuple[BoundNetwork, ...]:
    """Make each network's strategy, and check its labels."""
    bound = []
    for network in run.networks:
        registry().check_settings(network.set)
        strategy = registry().create(
            "strategy", network.strategy_name, as_settings([run.set, network.set])
        )
        labels = tuple(map(str, call(strategy, strategy.labels, network)))
        if not labels:
            raise OptionError(f"the strategy {strategy.name!r} has no label for these options")
        bound.append(BoundNetwork(network, strategy, labels))
    uses = Counter(label for each in bound for label in each.labels)
    for label, count in uses.items():
        if count > 1:
            raise OptionError(f"two networks have the label {label!r}; give one of them a name")
    if len(uses) > MOST_LABELS:
        raise OptionError(f"{len(uses):,} labels are more than the {MOST_LABELS:,} allowed")
    return tuple(bound)


def search_once(
    searcher: Searcher, frame: Frame, networks: Sequence[BoundNetwork]
) -> list[Neighbors]:
    """The neighbors of each network, at its own cutoffs, from one search at the largest."""
    matrices = [network.cutoffs(frame.type_names) for network in networks]
    widest = functools.reduce(np.maximum, matrices)
    found = searcher.pairs(frame, widest)
    return [
        found if own is widest or np.array_equal(own, widest) else found.within(frame, own)
        for own in matrices
    ]


def _test(condition: Condition, snapshot: Snapshot) -> Mask:
    measured = {k: m.values for k, m in snapshot.measurements.items() if isinstance(m, PerAtom)}
    return condition.passing(snapshot.frame, measured, (info.name for info in atom_analyzers()))


def _masses(frame: Frame, network: Network, run: Run) -> Floats:
    """Each atom's mass: from the options, or else from the file."""
    masses = np.array([run.masses.get(name, np.nan) for name in frame.type_names])[frame.type_codes]
    column = next((name for name in ("mass", "masses") if name in frame.columns), None)
    if column is not None:
        masses = np.where(np.isnan(masses), frame.columns[column], masses).astype(np.float64)
    lacking = network.end_types(frame.type_names)[frame.type_codes] & ~(masses > 0)
    if lacking.any():
        name = frame.symbols[lacking.argmax()]
        error = OptionError if np.isnan(masses[lacking.argmax()]) else InputError
        raise error(f"mass weighting needs a positive mass for {name}; give --masses {name}=MASS")
    return masses
