"""Strategies. Each method's docstring is its contract."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from nexus_framework.core.contracts.base import Plugin
from nexus_framework.core.contracts.searcher import Searcher
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.pairs import Links, Neighbors
from nexus_framework.support.arrays import Floats, Mask
from nexus_framework.support.errors import OptionError
from nexus_framework.support.optional import optional, provides


class Strategy(Plugin):
    """Says which atoms are linked. The kernel makes the clusters."""

    kind: ClassVar[str] = "strategy"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "links" in vars(cls) and "joins" not in vars(cls):  # those of other links would be wrong
            cls.joins = Strategy.joins  # type: ignore[method-assign]

    def labels(self, network: Network) -> Sequence[str]:
        """The labels, the same for every frame. Called before any frame; refuse bad options here.

        By default there is one, a cutoff is required unless `needs` or `search` is overridden, and
        the options for coordination and sharing are refused, since they would have no effect.
        """
        for name in network.to_options():
            if name in ("coordination", "count", "pairing") or name.startswith("shared"):
                flag = "--" + name.replace("_", "-")
                raise OptionError(f"{flag} has no effect on the strategy {self.name!r}")
        if not network.cutoff and not (provides(self, "needs") or provides(self, "search")):
            raise OptionError(f"the strategy {self.name!r} needs a cutoff; give --cutoff")
        return [network.name or str(network.link or self.name)]

    def takes_coordination(self, network: Network) -> bool | None:
        """Whether it applies `--coordination` itself. If not, the kernel counts members' links.

        `None` leaves it to `labels`: a strategy that refuses the option does not take it.
        """
        return None

    @optional
    def needs(self, network: Network, type_names: Sequence[str]) -> Mask:
        """(n_types, n_types): which pairs of types to search. By default, all with a cutoff."""
        return np.ones((len(type_names),) * 2, np.bool_)

    @optional
    def search(self, network: Network, frame: Frame, searcher: Searcher) -> Neighbors:
        """The neighbors, for a strategy that finds its own: from bonds, say, or by radii."""
        return searcher.pairs(frame, network.cutoff.matrix(frame.type_names))

    @abstractmethod
    def links(self, network: Network, frame: Frame, neighbors: Neighbors) -> Links:
        """The links of one frame. `neighbors` holds the needed pairs, at this network's cutoffs."""

    @optional
    def joins(self, network: Network, frame: Frame, neighbors: Neighbors) -> Links | None:
        """Fewer links that give the same clusters and periods, if such are quicker to find.

        `links` is then called only when something asks for the links themselves.
        """
        return None

    def wall_distance(self, network: Network, frame: Frame, neighbors: Neighbors) -> float | Floats:
        """How near a wall an atom touches it, for all or for each: the link's largest cutoff.

        With no cutoff, it is the longest distance between neighbors.
        """
        names, link = frame.type_names, network.link
        cutoffs = network.cutoff.matrix(names)
        if link and link.bridge:
            cutoffs = cutoffs[network.end_types(names)][:, link.bridge.mask(names)]
        elif link:
            cutoffs = cutoffs[link.a.mask(names)][:, link.b.mask(names)]
        return float(cutoffs.max(initial=0) or neighbors.distances(frame).max(initial=0))

    def sites(self, network: Network, frame: Frame, neighbors: Neighbors) -> Sequence[Mask]:
        """For each label, which atoms count as a cluster of one when they have no link.

        Called only when `min_cluster_size` is 1. By default, all atoms of the link's end types.
        """
        ends = network.end_types(frame.type_names).take(frame.type_codes)
        return [ends] * len(self.labels(network))
