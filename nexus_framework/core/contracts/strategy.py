"""Strategies. Each method's docstring is its contract."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from nexus_framework.core.contracts.base import Plugin
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.pairs import Links, Neighbors
from nexus_framework.support.arrays import Mask
from nexus_framework.support.errors import OptionError
from nexus_framework.support.optional import optional, provides


class Strategy(Plugin):
    """Says which atoms are linked. The kernel makes the clusters."""

    kind: ClassVar[str] = "strategy"

    def labels(self, network: Network) -> Sequence[str]:
        """The labels, the same for every frame. Called before any frame; refuse bad options here.

        By default there is one, a cutoff is required unless `needs` is overridden, and the options
        for coordination and sharing are refused, since they would have no effect.
        """
        for name in network.to_options():
            if name in ("coordination", "count", "pairing") or name.startswith("shared"):
                flag = "--" + name.replace("_", "-")
                raise OptionError(f"{flag} has no effect on the strategy {self.name!r}")
        if not network.cutoff and not provides(self, "needs"):
            raise OptionError(f"the strategy {self.name!r} needs a cutoff; give --cutoff")
        return [network.name or str(network.link or self.name)]

    @optional
    def needs(self, network: Network, type_names: Sequence[str]) -> Mask:
        """(n_types, n_types): which pairs of types to search. By default, all with a cutoff."""
        return np.ones((len(type_names),) * 2, np.bool_)

    @abstractmethod
    def links(self, network: Network, frame: Frame, neighbors: Neighbors) -> Links:
        """The links of one frame. `neighbors` holds the needed pairs, at this network's cutoffs."""

    def sites(self, network: Network, frame: Frame, neighbors: Neighbors) -> Sequence[Mask]:
        """For each label, which atoms count as a cluster of one when they have no link.

        Called only when `min_cluster_size` is 1. By default, all atoms of the link's end types.
        """
        ends = network.end_types(frame.type_names)[frame.type_codes]
        return [ends] * len(self.labels(network))
