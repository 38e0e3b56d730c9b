"""Links between atoms that share a given number of neighbors, such as edge-sharing polyhedra."""

import operator
from collections.abc import Sequence

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints, Mask, compiled
from nexus_framework.toolkit.networks import link_of
from nexus_plugins.strategies.checks import candidates, refuse_unused, required_link
from nexus_plugins.strategies.coordination import Coordination, labeled, range_labels
from nexus_plugins.strategies.counting import check_fed, counted_types, mode_or_default
from nexus_plugins.strategies.linking import LinkStrategy

_PASSES = {"exact": operator.eq, "minimum": operator.ge, "maximum": operator.le}


class Shared(Coordination):
    """As `coordination`, between atoms that share the asked number of neighbors.

    Rule `link` keeps each link that passes. Rule `site` keeps every link between two atoms that
    each have at least two passing links, whatever their partners' coordination.
    """

    name = "shared"

    def labels(self, network: nf.Network) -> Sequence[str]:
        link = required_link(network, self.name)
        if network.shared is None:
            raise nf.OptionError("the strategy 'shared' needs a number: --shared N")
        _check_sharable(network)
        if network.coordination is not None:
            return range_labels(network, "=")
        refuse_unused(network, self.name, "pairing")
        if network.count != mode_or_default(network, network.shared_count):
            # With no range it has no effect, and it does not stand in for --shared-count.
            refuse_unused(network, self.name, "count")
        return [network.name or "=".join(map(str, link.parts))]

    def needs(self, network: nf.Network, type_names: Sequence[str]) -> Mask:
        counted = counted_types(mode_or_default(network, network.shared_count), tuple(type_names))
        return super().needs(network, type_names) | counted & network.end_types(type_names)[:, None]

    def links(self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors) -> nf.Links:
        links = LinkStrategy.links(self, network, frame, neighbors)
        keep = _passing(network, frame, neighbors, links)
        if network.shared_rule == "site":
            is_site = _has_two(frame, links[keep])
            keep = is_site[links.i] & is_site[links.j]
        return labeled(network, frame, neighbors, links[keep])

    def sites(
        self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors
    ) -> Sequence[Mask]:
        sites = super().sites(network, frame, neighbors)
        if network.shared_rule != "site":
            return sites
        links = LinkStrategy.links(self, network, frame, neighbors)
        is_site = _has_two(frame, links[_passing(network, frame, neighbors, links)])
        return [mask & is_site for mask in sites]


def _check_sharable(network: nf.Network) -> None:
    """Refuse a count for which no type is a counted neighbor of both ends."""
    link, mode = link_of(network), mode_or_default(network, network.shared_count)
    check_fed(network, mode, "--shared-count")
    names = (*candidates(network, nf.TypeSet()), "\1")
    has_cutoff = np.array([[network.cutoff.between(a, b) != 0 for b in names] for a in names])
    counted = counted_types(mode, names) & has_cutoff
    if not (
        counted[link.a.mask(names)].any(axis=0) & counted[link.b.mask(names)].any(axis=0)
    ).any():
        raise nf.OptionError(
            f"--shared-count {mode} is always 0: no type is counted by both {link.a} and "
            f"{link.b} and has a cutoff with both; give those cutoffs, or another --shared-count"
        )


def _passing(
    network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors, links: nf.Links
) -> Mask:
    counted = counted_types(mode_or_default(network, network.shared_count), frame.type_names)
    table = neighbors.table(network.end_types(frame.type_names)[frame.type_codes])
    shared = np.empty(len(links), np.int32)
    _count_shared(links.i, links.j, links.packed, *table, frame.type_codes, counted, shared)
    passes: Mask = _PASSES[network.shared_mode or "exact"](shared, np.int64(network.shared or 0))
    return passes


def _has_two(frame: nf.Frame, links: nf.Links) -> Mask:
    """The atoms at two or more link ends. A link to an atom's own image has both ends there."""
    distinct = links.canonical()
    return np.bincount(np.concatenate([distinct.i, distinct.j]), minlength=frame.n_atoms) >= 2


@compiled
def _count_shared(
    i: Ints, j: Ints, packed: Ints, starts: Ints, others: Ints, shifts: Ints,
    codes: Ints, counted: Mask, shared: Ints,
) -> None:  # fmt: skip
    """Link (i, j, s) shares k when (i, k, u) and (j, k, u - s) are pairs that both ends count."""
    for link in range(len(i)):
        a, b, count = i[link], j[link], 0
        for p in range(starts[a], starts[a + 1]):
            other, shift = others[p], shifts[p] - packed[link]
            if counted[codes[a], codes[other]] and counted[codes[b], codes[other]]:
                for q in range(starts[b], starts[b + 1]):
                    count += (others[np.uint64(q)] == other) & (shifts[np.uint64(q)] == shift)
        shared[link] = count
