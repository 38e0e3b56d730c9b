"""Links between atoms of given coordination numbers."""

from collections.abc import Sequence

import nexus_framework as nf
from nexus_framework.toolkit import Ints, Mask
from nexus_framework.toolkit.networks import (
    coordination_labels,
    labels_by_numbers,
    link_of,
    sites_by_numbers,
)
from nexus_plugins.strategies.bridging import bridged_links
from nexus_plugins.strategies.checks import refuse_unused, required_link
from nexus_plugins.strategies.counting import check_fed, counted_types, mode_or_default
from nexus_plugins.strategies.linking import SHARED_OPTIONS, LinkStrategy


class Coordination(LinkStrategy):
    """As `distance` or `bond`, between atoms whose coordination numbers fit the label."""

    name = "coordination"

    def labels(self, network: nf.Network) -> Sequence[str]:
        refuse_unused(network, self.name, *SHARED_OPTIONS)
        required_link(network, self.name)
        return range_labels(network, "-")

    def takes_coordination(self, network: nf.Network) -> bool:
        return True

    def needs(self, network: nf.Network, type_names: Sequence[str]) -> Mask:
        counted = counted_types(mode_or_default(network, network.count), tuple(type_names))
        counted = counted & network.end_types(type_names)[:, None] & bool(network.coordination)
        return super().needs(network, type_names) | counted

    def links(self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors) -> nf.Links:
        links = None
        if link_of(network).bridge is not None:
            links = bridged_links(network, frame, neighbors, every=True, ranged=True)
        if links is None:
            links = labeled(network, frame, neighbors, super().links(network, frame, neighbors))
        return links

    joins = LinkStrategy.joins  # they allow for the range

    def sites(
        self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors
    ) -> Sequence[Mask]:
        if network.coordination is None:
            return super().sites(network, frame, neighbors)
        return sites_by_numbers(network, frame, _coordination_numbers(network, frame, neighbors))


def range_labels(network: nf.Network, joint: str) -> list[str]:
    """The labels of a network whose coordination range can be met."""
    if network.coordination is None:
        raise nf.OptionError("the strategy 'coordination' needs a range: --coordination LO-HI")
    check_fed(network, mode_or_default(network, network.count), "--count")
    return coordination_labels(network, joint, str(link_of(network).bridge or ""))


def labeled(
    network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors, links: nf.Links
) -> nf.Links:
    """The links, each with the label that the coordination numbers of its ends give it."""
    if network.coordination is None:
        return links
    numbers = _coordination_numbers(network, frame, neighbors)
    return nf.Links(links.i, links.j, links.packed, labels_by_numbers(network, links, numbers))


def _coordination_numbers(network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors) -> Ints:
    mode = mode_or_default(network, network.count)
    return neighbors.counts(frame, counted_types(mode, frame.type_names))
