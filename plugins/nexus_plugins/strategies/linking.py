"""Links by distance, and links through a bridge."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import (
    Ints,
    Mask,
    check_memory,
    compiled,
    compiled_brief,
    split,
    spread,
)
from nexus_framework.toolkit.networks import link_of
from nexus_plugins.strategies.checks import refuse_unused, required_link
from nexus_plugins.strategies.joining import joins_at_bridges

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
        fits = _fitting_ends(link, frame.type_names)
        symmetric = link.a.same_as(link.b)
        if link.bridge is None:
            return _direct_links(frame, neighbors, fits, symmetric)
        return _bridged_links(frame, neighbors, fits, symmetric, link.bridge)

    def joins(
        self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors
    ) -> nf.Links | None:
        return joins_at_bridges(network, frame, neighbors)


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
    i, j, packed = _room(len(pairs) * (1 if symmetric else 2))
    count = _orient(pairs.i, pairs.j, pairs.packed, frame.type_codes, fits, symmetric, i, j, packed)
    return nf.Links(i[:count], j[:count], packed[:count])


def _bridged_links(
    frame: nf.Frame, neighbors: nf.Neighbors, fits: Mask, symmetric: bool, bridge: nf.TypeSet
) -> nf.Links:
    table = neighbors.table(bridge.mask(frame.type_names).take(frame.type_codes))
    shares = [table.starts[low : high + 1] for low, high in split(frame.n_atoms, 100_000)]
    sizes = [_count_couples(starts) * (1 if symmetric else 2) + 1 for starts in shares]
    *offsets, most = itertools.accumulate(sizes, initial=0)
    check_memory(
        40.0 * most,
        f"the {most:.2g} links through {bridge}",
        "is the cutoff in the same length unit as the file?",
    )
    columns = _room(most)

    def couple(k: int) -> int:
        i, j, packed = (column[offsets[k] :] for column in columns)
        codes = frame.type_codes
        return _couple(shares[k], table.others, table.packed, codes, fits, symmetric, i, j, packed)

    count = 0
    for offset, found in zip(offsets, spread(couple, range(len(shares))), strict=True):
        for column in columns if offset > count else ():  # close the gap after the share before
            column[count : count + found] = column[offset : offset + found]
        count += found
    i, j, packed = (column[:count] for column in columns)
    return nf.Links(i, j, packed)


def _room(n_links: int) -> tuple[Ints, Ints, Ints]:
    """One more than needed: the kernels write each candidate, and count it only if it fits."""
    size = n_links + 1
    return np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int64)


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


@compiled_brief
def _count_couples(starts: Ints) -> int:
    total = 0
    for bridge in range(len(starts) - 1):
        n = starts[bridge + 1] - starts[bridge]
        total += (n * (n - 1)) >> 1
    return total


@compiled
def _couple(
    starts: Ints, others: Ints, shifts: Ints, codes: Ints, fits: Mask, symmetric: bool,
    i: Ints, j: Ints, packed: Ints,
) -> int:  # fmt: skip
    """Link every two neighbors of each bridge."""
    count = 0
    for bridge in range(len(starts) - 1):
        for later in range(starts[bridge] + 1, starts[bridge + 1]):
            for earlier in range(starts[bridge], later):
                p, q = np.uint64(earlier), np.uint64(later)
                for _ in range(1 if symmetric else 2):
                    a, b, k = np.uint32(others[p]), np.uint32(others[q]), np.uint64(count)
                    i[k], j[k], packed[k] = a, b, shifts[q] - shifts[p]
                    count += fits[np.uint32(codes[a]), np.uint32(codes[b])]
                    p, q = q, p
    return count
