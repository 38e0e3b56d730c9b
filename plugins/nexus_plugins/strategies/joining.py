"""Joining members at their bridges, with far fewer links than all those of `A-X-B`.

Members of one *kind* (the same ends of the link, and the same coordination number) link to the same
others at a bridge. So one of each kind can stand for the rest there: every member links to it
alone. The triangles that this leaves out lie around one bridge, and have no period.
"""

import functools
from typing import NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints, Mask, compiled
from nexus_framework.toolkit.networks import label_table, link_of
from nexus_plugins.strategies.counting import counted_types, mode_or_default

_MOST_KINDS = 32  # beyond this, the table of kinds by bridge outgrows the links that it saves


class _Rules(NamedTuple):
    """The kinds of a network's members, and which of them link.

    Attributes:
        counted: (n_types, n_types) what a coordination number counts; empty with no range.
        kinds: (n_types, n_places) by type and place in the coordination range; -1 for no member.
        partners: (n_kinds, most, 2) each kind that a kind links to, with the label, or else -1.
    """

    counted: Mask
    low: int
    high: int
    kinds: Ints
    is_bridge: Mask
    partners: Ints


def joins_at_bridges(
    network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors
) -> nf.Links | None:
    """Labeled links that give the clusters and periods of all links; `None` with no bridge."""
    rules = _rules(network, frame.type_names)
    if rules is None:
        return None
    n_atoms, (n_kinds, n_partners, _) = frame.n_atoms, rules.partners.shape
    n_spokes = 2 * len(neighbors) + 1  # room that is never written costs no memory
    narrow = np.empty((3, n_spokes * n_partners), np.int32)
    packed = np.empty(n_spokes * n_partners, np.int64)
    count = _join(
        neighbors.i, neighbors.j, neighbors.packed, frame.type_codes, *rules,
        np.zeros(n_atoms, np.int32), np.zeros((n_atoms, n_kinds), np.int32),
        np.empty((n_spokes + 1, 2), np.int32), np.empty(n_spokes + 1, np.int64), narrow, packed,
    )  # fmt: skip
    return nf.Links(narrow[0, :count], narrow[1, :count], packed[:count], narrow[2, :count])


@functools.lru_cache(maxsize=64)
def _rules(network: nf.Network, type_names: tuple[str, ...]) -> _Rules | None:
    link, table = link_of(network), label_table(network)
    roles = [(name in link.a, name in link.b) for name in type_names]
    distinct = [(role, p) for role in sorted({*filter(any, roles)}) for p in range(1, len(table))]
    if link.bridge is None or not 0 < len(distinct) <= _MOST_KINDS:
        return None
    number = {kind: k for k, kind in enumerate(distinct)}
    kinds = [[number.get((role, place), -1) for place in range(len(table))] for role in roles]
    links: list[set[tuple[int, int]]] = [set() for _ in distinct]
    for ((is_a, _), a_place), a in number.items():
        for ((_, is_b), b_place), b in number.items():
            if is_a and is_b and (label := int(table[a_place, b_place])) >= 0:
                links[a].add((b, label))
                links[b].add((a, label))
    most = max(1, *map(len, links))
    partners = [sorted(row) + [(0, -1)] * (most - len(row)) for row in links]
    counted = np.empty((0, 0), np.bool_)
    if network.coordination:
        counted = counted_types(mode_or_default(network, network.count), type_names)
    low, high = (min(end, 1 << 31) for end in network.coordination or (0, 0))
    return _Rules(
        counted, low, high, np.array(kinds, np.int32), link.bridge.mask(type_names),
        np.array(partners, np.int32),
    )  # fmt: skip


@compiled
def _join(
    i: Ints, j: Ints, packed: Ints, codes: Ints,
    counted: Mask, low: int, high: int, kinds: Ints, is_bridge: Mask, partners: Ints,
    by_atom: Ints, chosen: Ints, spokes: Ints, shifts: Ints, links: Ints, link_shifts: Ints,
) -> int:  # fmt: skip
    """Fill the rows of `links` with i, j and the label, and return their number.

    A *spoke* goes from a bridge to a member. `chosen[bridge, kind]` comes in as 0, which is no
    spoke. Each candidate is written, and counted only if it fits, which saves unlucky branches.
    """
    for k in range(len(i) if len(counted) else 0):
        a, b = np.uint32(i[k]), np.uint32(j[k])
        type_a, type_b = np.uint32(codes[a]), np.uint32(codes[b])
        by_atom[a] += counted[type_a, type_b]
        by_atom[b] += counted[type_b, type_a]
    last = kinds.shape[1] - 1
    for atom in range(len(codes)):  # from coordination numbers to 2 * kind + (is a bridge)
        number, code = np.int64(by_atom[atom]), np.uint32(codes[atom])
        place = min(number - low + 1, last) * ((low <= number) & (number <= high))
        by_atom[atom] = 2 * kinds[code, np.uint32(place)] + is_bridge[code]

    n_spokes = 1
    spokes[0, 0] = shifts[0] = 0
    for k in range(len(i)):
        a, b, shift = np.uint32(i[k]), np.uint32(j[k]), -packed[k]
        for _ in range(2):
            s = np.uint64(n_spokes)
            spokes[s, 0], spokes[s, 1], shifts[s] = a, b, shift
            n_spokes += (by_atom[a] >= 0) & (by_atom[b] & 1)
            a, b, shift = b, a, -shift
    for spoke in range(1, n_spokes):
        kind = np.uint32(by_atom[np.uint32(spokes[spoke, 0])] >> 1)
        chosen[np.uint32(spokes[spoke, 1]), kind] = spoke

    count = 0
    for spoke in range(1, n_spokes):
        member, bridge = np.uint32(spokes[spoke, 0]), np.uint32(spokes[spoke, 1])
        kind = np.uint32(by_atom[member] >> 1)
        for p in range(partners.shape[1]):
            other, label = (
                np.uint32(chosen[bridge, np.uint32(partners[kind, p, 0])]),
                partners[kind, p, 1],
            )
            c = np.uint64(count)
            links[0, c], links[1, c], links[2, c] = member, spokes[other, 0], label
            link_shifts[c] = shifts[other] - shifts[spoke]
            count += (other != 0) & (other != spoke) & (label >= 0)
    return count
