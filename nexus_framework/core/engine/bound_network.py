"""The networks of a run with their strategies and labels, and the search that they share."""

import functools
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np

from nexus_framework.core.contracts.guard import call, checked_neighbors
from nexus_framework.core.contracts.registry import registry
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.contracts.searcher import Searcher
from nexus_framework.core.contracts.strategy import Strategy
from nexus_framework.core.engine.coordination import MOST_LABELS, coordination_labels
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.pairs import Links, Neighbors, all_between
from nexus_framework.support.arrays import Floats, Mask
from nexus_framework.support.errors import NexusError, OptionError
from nexus_framework.support.notices import Notice
from nexus_framework.support.optional import provides
from nexus_framework.support.options import as_settings


@attrs.frozen(eq=False, slots=False)
class BoundNetwork:
    """A network with its strategy and labels. Its methods ask the strategy, and check the answer.

    Attributes:
        given: the network as the strategy gets it. If that is not `network` itself, the kernel
            applies the coordination range, and splits each of the strategy's labels by it.
        n_own_labels: how many labels the strategy has.
    """

    network: Network
    strategy: Strategy
    labels: tuple[str, ...]
    given: Network
    n_own_labels: int
    notices: tuple[Notice, ...] = ()
    _by_types: dict[tuple[str, ...], tuple[Floats, Mask]] = attrs.field(factory=dict, init=False)

    @classmethod
    def bind(cls, network: Network, strategy: Strategy) -> "BoundNetwork":
        """Ask for the labels, and settle who applies the coordination range."""

        def labels_of(given: Network) -> tuple[str, ...]:
            if not (labels := tuple(map(str, call(strategy, strategy.labels, given)))):
                raise OptionError(f"the strategy {strategy.name!r} has no label for these options")
            return labels

        takes = network.coordination is None or call(strategy, strategy.takes_coordination, network)
        if takes is not False:
            try:
                own = labels_of(network)
            except OptionError:
                if takes:
                    raise
            else:
                doubts = [] if takes else _doubt(network, strategy, own)
                return cls(network, strategy, own, network, len(own), tuple(doubts))
        given = attrs.evolve(network, coordination=None, pairing=None)
        own, by_numbers = labels_of(given), coordination_labels(network)
        labels = by_numbers if len(own) == 1 else [f"{a} {b}" for a in own for b in by_numbers]
        return cls(network, strategy, tuple(labels), given, len(own))

    @functools.cached_property
    def searches(self) -> bool:
        """Whether the strategy finds its own neighbors."""
        return provides(self.strategy, "search")

    def needed(self, type_names: Sequence[str]) -> Mask:
        """(n_types, n_types), symmetric: the pairs of types that the strategy looks at."""

        def ask() -> Mask:
            needs = np.asarray(self.strategy.needs(self.given, type_names), np.bool_)
            needs = needs.reshape(len(type_names), len(type_names))
            return needs | needs.T

        return call(self.strategy, ask)

    def by_types(self, type_names: tuple[str, ...]) -> tuple[Floats, Mask]:
        """The cutoff matrix, with 0 for the pairs that are not needed; and the end types."""
        if type_names not in self._by_types:
            matrix = self.network.cutoff.matrix(type_names) * self.needed(type_names)
            self._by_types[type_names] = matrix, self.network.end_types(type_names)
        return self._by_types[type_names]

    def search(self, frame: Frame, searcher: Searcher) -> Neighbors:
        """The strategy's own neighbors."""
        return checked_neighbors(self.strategy.search(self.given, frame, searcher), frame)

    def links(self, frame: Frame, neighbors: Neighbors) -> Links:
        """The strategy's links."""
        return self._checked(self.strategy.links(self.given, frame, neighbors), frame)

    def joins(self, frame: Frame, neighbors: Neighbors) -> Links | None:
        """The strategy's shorter list of links, if it has one."""
        joins = self.strategy.joins(self.given, frame, neighbors)
        return None if joins is None else self._checked(joins, frame)

    def sites(self, frame: Frame, neighbors: Neighbors) -> list[Mask]:
        """For each of the strategy's labels, the atoms that count even when unlinked."""
        sites = [np.asarray(mask) for mask in self.strategy.sites(self.given, frame, neighbors)]
        if len(sites) != self.n_own_labels or any(
            mask.shape != (frame.n_atoms,) or mask.dtype != np.bool_ for mask in sites
        ):
            raise ValueError("sites() must give one boolean mask of all atoms for each label")
        return sites

    def _checked(self, links: object, frame: Frame) -> Links:
        if not isinstance(links, Links):
            raise TypeError(f"it returned a {type(links).__name__}, not nf.Links")
        links.check(frame.n_atoms)
        labels = links.labels
        if labels is not None and not (
            labels.shape == links.i.shape and all_between(labels, labels, -1, self.n_own_labels)
        ):
            raise ValueError(f"each link needs a label from -1 to {self.n_own_labels - 1}")
        return links


def _doubt(network: Network, strategy: Strategy, labels: tuple[str, ...]) -> list[Notice]:
    """A notice, if the strategy neither refuses the range nor shows it in its labels."""
    try:
        without = call(strategy, strategy.labels, attrs.evolve(network, coordination=None))
    except NexusError:
        return []
    fact = (
        f"the strategy {strategy.name!r} accepts a coordination range, so it is trusted to apply "
        "it; if it does not, its takes_coordination() should return False"
    )
    return [Notice(fact, "coordination")] if tuple(map(str, without)) == labels else []


def bind_networks(run: Run) -> tuple[BoundNetwork, ...]:
    """Make each network's strategy, and check its labels."""
    bound = []
    for network in run.networks:
        registry().check_settings(network.set)
        settings = as_settings([run.set, network.set])
        strategy = registry().create("strategy", network.strategy_name, settings)
        bound.append(BoundNetwork.bind(network, strategy))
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
    """The neighbors of each network: its strategy's own, or from one search for all the others."""
    matrices = {each: each.by_types(frame.type_names)[0] for each in networks if not each.searches}
    found = {}
    if matrices:
        widest = functools.reduce(np.maximum, matrices.values())
        pairs = searcher.pairs(frame, widest)
        for each, own in matrices.items():
            is_widest = own is widest or np.array_equal(own, widest)
            found[each] = pairs if is_widest else pairs.within(frame, own)
    return [
        call(each.strategy, each.search, frame, searcher) if each.searches else found[each]
        for each in networks
    ]
