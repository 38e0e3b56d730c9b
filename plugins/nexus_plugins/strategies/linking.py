"""Links by distance, and links through a bridge."""

import functools
from collections.abc import Sequence

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import (
    Ints,
    Mask,
    compiled,
)
from nexus_framework.toolkit.networks import link_of
from nexus_plugins.strategies.bridging import bridged_links
from nexus_plugins.strategies.checks import refuse_unused, required_link

SHARED_OPTIONS = ("shared", "shared_count", "shared_mode", "shared_rule")


class LinkStrategy(nf.Strategy):
    """What all rules that start from a link `A-B` or `A-X-B` have in common."""

    def takes_coordination(self, network: nf.Network) -> bool:
        # For atoms, counting links here could be mistaken for counting neighbors, so it is refused.
        return network.members == "atoms"

    def needs(self, network: nf.Network, type_names: Sequence[str]) -> Mask:
        link = link_of(network)
        if link.bridge is None:
            return np.outer(link.a.mask(type_names), link.b.mask(type_names))
        return np.outer(network.end_types(type_names), link.bridge.mask(type_names))

    def links(self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors) -> nf.Links:
        """The links, with `i` at the A end. If A is not B, one that fits both ways comes twice."""
        link = link_of(network)
        if link.bridge is None:
            fits = _fitting_ends(link, frame.type_names)
            return _direct_links(frame, neighbors, fits, link.a.same_as(link.b))
        links = bridged_links(network, frame, neighbors, every=True, ranged=False)
        assert links is not None
        return links

    def joins(
        self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors
    ) -> nf.Links | None:
        if link_of(network).bridge is None:
            return None
        return bridged_links(network, frame, neighbors, every=False, ranged=True)


class Distance(LinkStrategy):
    """Link `A-B`: an A and a B that are neighbors."""

    name = "distance"

    def labels(self, network: nf.Network) -> Sequence[str]:
        return _plain_label(network, self.name, "A-B")


class Bond(LinkStrategy):
    """Link `A-X-B`: an A and a B that are neighbors of the same X. The X is not a member."""

    name = "bond"

    def labels(self, network: nf.Network) -> Sequence[str]:
        return _plain_label(network, self.name, "A-X-B")


class OwnPairs(LinkStrategy):
    """A rule that needs no cutoff and no link, since it finds its neighbors by itself."""

    def labels(self, network: nf.Network) -> Sequence[str]:
        refuse_unused(network, self.name, "coordination", "count", "pairing", *SHARED_OPTIONS)
        return [network.name or str(network.link or self.name)]

    def takes_coordination(self, network: nf.Network) -> bool:
        return False

    def needs(self, network: nf.Network, type_names: Sequence[str]) -> Mask:
        return np.zeros((len(type_names),) * 2, np.bool_)


def _plain_label(network: nf.Network, strategy: str, form: str) -> list[str]:
    if network.link is not None and len(network.link.parts) != len(form.split("-")):
        raise nf.OptionError(f"the strategy {strategy!r} takes a link {form}, not {network.link}")
    refuse_unused(network, strategy, "coordination", "count", "pairing", *SHARED_OPTIONS)
    link = required_link(network, strategy)
    return [network.name or str(link)]


@functools.lru_cache(maxsize=64)
def _fitting_ends(link: nf.Link, type_names: tuple[str, ...]) -> Mask:
    return np.outer(link.a.mask(type_names), link.b.mask(type_names))


def _direct_links(frame: nf.Frame, pairs: nf.Neighbors, fits: Mask, symmetric: bool) -> nf.Links:
    if symmetric and fits.all():
        return nf.Links(pairs.i, pairs.j, pairs.packed)
    room = len(pairs) * (1 if symmetric else 2) + 1  # a candidate is written before it is judged
    (i, j), packed = np.empty((2, room), np.int32), np.empty(room, np.int64)
    count = _orient(pairs.i, pairs.j, pairs.packed, frame.type_codes, fits, symmetric, i, j, packed)
    return nf.Links(i[:count], j[:count], packed[:count])


@compiled
def _orient(
    first: Ints, second: Ints, shifts: Ints, codes: Ints, fits: Mask, symmetric: bool,
    i: Ints, j: Ints, packed: Ints,
) -> int:  # fmt: skip
    count = 0
    for k in range(len(first)):
        a, b, shift = first[k], second[k], shifts[k]
        for _ in range(1 if symmetric else 2):
            i[count], j[count], packed[count] = a, b, shift
            count += fits[codes[a], codes[b]]
            a, b, shift = b, a, -shift
    return count
