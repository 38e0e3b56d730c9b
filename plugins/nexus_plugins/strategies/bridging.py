"""Links through a bridge: all of them, or only enough to join the clusters.

Members of one *kind* (the same ends of the link, and the same coordination number) link to the same
others at a bridge. So for joining, one of each kind can stand for the rest there: every member
links to it alone. The triangles that this leaves out lie around one bridge, and have no period.
"""

import functools
from typing import NamedTuple

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints, Mask, check_memory, compiled, uncounted
from nexus_framework.toolkit.networks import label_table, link_of
from nexus_plugins.strategies.counting import counted_types, mode_or_default

_MOST_KINDS = 32  # beyond this, the table of kinds by bridge outgrows the links that it saves


class _Rules(NamedTuple):
    """The kinds of a network's members, and which of them link.

    Attributes:
        counted: (n_types, n_types) what a coordination number counts; empty with no range.
        kinds: (n_types, n_places) by type and place in the coordination range; -1 for no member.
        partners: (n_kinds, most, 2) each kind that a kind links to, with the label, or else -1.
        copies: how often two members of a bridge may link: 1 if A is B, else 2; 0 for joining.
    """

    counted: Mask
    low: int
    high: int
    kinds: Ints
    is_bridge: Mask
    partners: Ints
    copies: int


def bridged_links(
    network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors, *, every: bool, ranged: bool
) -> nf.Links | None:
    """The links of `A-X-B`, with `i` at the A end; unless `every`, only those that join.

    With `ranged`, the coordination range labels them. `None` if that range is too wide for this.
    """
    rules = _rules(network, frame.type_names, every, ranged)
    if rules is None:
        return None
    n_atoms, (n_kinds, n_partners, _) = len(frame.positions), rules.partners.shape
    n_spokes = 2 * len(neighbors.i) + 2  # room that is never written costs no memory
    room = n_spokes * n_partners
    while True:
        narrow, packed = np.empty((3, room), np.int32), np.empty(room, np.int64)
        count = _link(
            neighbors.i, neighbors.j, neighbors.packed, frame.type_codes, *rules,
            np.zeros((2, n_atoms), np.int32), np.zeros((n_atoms, n_kinds), np.int32),
            np.empty((n_spokes, 3), np.int32), np.empty(n_spokes, np.int64), narrow, packed,
        )  # fmt: skip
        if count < room:
            return nf.Links(narrow[0, :count], narrow[1, :count], packed[:count], narrow[2, :count])
        room = count + 1
        check_memory(
            40.0 * room,
            f"the {room:.2g} links through {link_of(network).bridge}",
            "is the cutoff in the same length unit as the file?",
        )


@functools.lru_cache(maxsize=64)
def _rules(network: nf.Network, names: tuple[str, ...], every: bool, ranged: bool) -> _Rules | None:
    network = network if ranged else attrs.evolve(network, coordination=None)
    link, table = link_of(network), label_table(network)
    assert link.bridge is not None
    roles = [(name in link.a, name in link.b) for name in names]
    distinct = [(role, p) for role in sorted({*filter(any, roles)}) for p in range(1, len(table))]
    if len(distinct) > _MOST_KINDS:
        return None
    number = {kind: k for k, kind in enumerate(distinct)}
    kinds = [[number.get((role, place), -1) for place in range(len(table))] for role in roles]
    links: list[set[tuple[int, int]]] = [set() for _ in range(max(1, len(distinct)))]
    for ((is_a, _), a_place), a in number.items():
        for ((_, is_b), b_place), b in number.items():
            if is_a and is_b and (label := int(table[a_place, b_place])) >= 0:
                links[a].add((b, label))
                if not every:
                    links[b].add((a, label))
    most = max(1, *map(len, links))
    counted = np.empty((0, 0), np.bool_)
    if network.coordination:
        counted = counted_types(mode_or_default(network, network.count), names)
    low, high = (min(end, 1 << 31) for end in network.coordination or (0, 0))
    return _Rules(
        counted,
        low,
        high,
        np.array(kinds, np.int32).reshape(len(names), len(table)),
        link.bridge.mask(names),
        np.array([sorted(row) + [(0, -1)] * (most - len(row)) for row in links], np.int32),
        every * (1 if link.a.same_as(link.b) else 2),
    )


@uncounted
@compiled
def _link(
    i: Ints, j: Ints, packed: Ints, codes: Ints,
    counted: Mask, low: int, high: int, kinds: Ints, is_bridge: Mask, partners: Ints, copies: int,
    scratch: Ints, latest: Ints, spokes: Ints, shifts: Ints, links: Ints, link_shifts: Ints,
) -> int:  # fmt: skip
    """Fill the rows of `links` with i, j and the label. Returns their number, or the room needed.

    A *spoke* goes from a bridge to a member, and spoke 0 is none. `latest[bridge, kind]` starts the
    chain of such spokes. Each candidate is written, and counted only if it fits, which saves
    branches that the processor could not foresee.
    """
    by_atom, n_members = scratch[0], scratch[1]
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
    spokes[0, 0] = spokes[0, 2] = shifts[0] = 0
    for k in range(len(i)):
        a, b, shift = np.uint32(i[k]), np.uint32(j[k]), -packed[k]
        for _ in range(2):
            new = np.uint64(n_spokes)
            spokes[new, 0], spokes[new, 1], shifts[new] = a, b, shift
            n_spokes += (by_atom[a] >= 0) & (by_atom[b] & 1)
            a, b, shift = b, a, -shift
    n_couples = 0
    for s in range(np.uint64(1), np.uint64(n_spokes)):
        member, bridge = np.uint32(spokes[s, 0]), np.uint32(spokes[s, 1])
        kind = np.uint32(by_atom[member] >> 1)
        if copies:
            spokes[s, 2] = latest[bridge, kind]
            n_couples += int(n_members[bridge])
            n_members[bridge] += 1
        latest[bridge, kind] = s
    if copies * n_couples >= len(link_shifts):
        return copies * n_couples

    count = 0
    for s in range(np.uint64(1), np.uint64(n_spokes)):
        member, bridge = np.uint32(spokes[s, 0]), np.uint32(spokes[s, 1])
        kind = np.uint32(by_atom[member] >> 1)
        for p in range(partners.shape[1]):
            other = np.uint64(latest[bridge, np.uint32(partners[kind, p, 0])])
            label = partners[kind, p, 1]
            while True:
                c = np.uint64(count)
                links[0, c], links[1, c], links[2, c] = member, spokes[other, 0], label
                link_shifts[c] = shifts[other] - shifts[s]
                count += (other != 0) & (label >= 0) & (other < s if copies == 1 else other != s)
                if not copies or not spokes[other, 2]:
                    break
                other = np.uint64(spokes[other, 2])
    return count
