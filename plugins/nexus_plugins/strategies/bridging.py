"""Links through a bridge: all of them, or only enough to join the clusters.

Members of one *kind* (the same ends of the link, and the same coordination number) link to the same
others at a bridge. So for joining, one of each kind can stand for the rest there: every member
links to it alone. The triangles that this leaves out lie around one bridge, and have no period.
"""

import functools
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Ints, Mask, check_memory, compiled, split, spread, uncounted
from nexus_framework.toolkit.networks import label_table, link_of
from nexus_plugins.strategies.counting import counted_types, mode_or_default

_MOST_KINDS = 32  # beyond this, the table of kinds by bridge outgrows the links that it saves
_WORTH_A_THREAD = 100_000  # pairs
_BLOCK = 1024  # pairs, which stay in the cache from one short loop to the next
_COUNT, _SORT, _MARK, _LINK = 1, 2, 4, 8  # the steps; a small frame takes all in one call

Spokes = NDArray[np.uint32]


class _Rules(NamedTuple):
    """The kinds of a network's members, and which of them link.

    Attributes:
        counted: (n_types, n_types) what a coordination number counts; empty with no range.
        kinds: (n_types, n_places) by type and place in the coordination range; 0 for no member.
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
    n_atoms, n_pairs, (n_kinds, n_partners, _) = frame.n_atoms, len(neighbors), rules.partners.shape
    spans = [(0, n_pairs)] if every else split(n_pairs, _WORTH_A_THREAD)
    # Room that is never written costs no memory.
    rooms = [2 * (stop - start) * n_partners + 1 for start, stop in spans]
    given = neighbors.i, neighbors.j, neighbors.packed, frame.type_codes, *rules
    scratch, latest = np.zeros((2, n_atoms), np.int32), np.zeros((n_atoms, n_kinds), np.uint32)
    before = np.zeros(2 * n_pairs + 2 if every else 1, np.uint32)

    def work(steps: int, start: int, stop: int, room: int) -> tuple[int, Ints, Ints]:
        narrow, packed = np.empty((3, room), np.int32), np.empty(room, np.int64)
        found = np.empty(_BLOCK, np.int32)
        count = _link(steps, start, stop, *given, scratch, latest, before, found, narrow, packed)
        return count, narrow, packed

    if len(spans) > 1:
        if len(rules.counted):
            scratch[0] = neighbors.counts(frame, rules.counted)
        work(_SORT, 0, 0, 0)
        spread(lambda span: work(_MARK, *span, 0), spans)  # any spoke may win a race
        parts = spread(lambda k: work(_LINK, *spans[k], rooms[k]), range(len(spans)))
        narrow = np.concatenate([narrow[:, :count] for count, narrow, _ in parts], axis=1)
        packed = np.concatenate([packed[:count] for count, _, packed in parts])
        return nf.Links(narrow[0], narrow[1], packed, narrow[2])
    count, narrow, packed = work(_COUNT | _SORT | _MARK | _LINK, 0, n_pairs, rooms[0])
    if count >= rooms[0]:
        check_memory(
            40.0 * count,
            f"the {count:.2g} links through {link_of(network).bridge}",
            "is the cutoff in the same length unit as the file?",
        )
        count, narrow, packed = work(_LINK, 0, n_pairs, count + 1)
    return nf.Links(narrow[0, :count], narrow[1, :count], packed[:count], narrow[2, :count])


@functools.lru_cache(maxsize=64)
def _rules(network: nf.Network, names: tuple[str, ...], every: bool, ranged: bool) -> _Rules | None:
    network = network if ranged else attrs.evolve(network, coordination=None)
    link, table = link_of(network), label_table(network)
    assert link.bridge is not None
    roles = [(name in link.a, name in link.b) for name in names]
    distinct = [(role, p) for role in sorted({*filter(any, roles)}) for p in range(1, len(table))]
    if len(distinct) > _MOST_KINDS:
        return None
    number = {kind: k for k, kind in enumerate(distinct, 1)}
    kinds = [[number.get((role, place), 0) for place in range(len(table))] for role in roles]
    links: list[set[tuple[int, int]]] = [set() for _ in range(len(distinct) + 1)]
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
    steps: int, start: int, stop: int, i: Ints, j: Ints, packed: Ints, codes: Ints,
    counted: Mask, low: int, high: int, kinds: Ints, is_bridge: Mask, partners: Ints, copies: int,
    scratch: Ints, latest: Spokes, before: Spokes, found: Ints, links: Ints, link_shifts: Ints,
) -> int:  # fmt: skip
    """Take some steps for the pairs from `start` to `stop`.

    A *spoke* goes from a bridge to a member: 2 k + 2 is pair k from `j` to `i`, 2 k + 3 the other
    way, and 0 none. `latest[bridge, kind]` starts a chain of them, and `before` goes on with it.
    The rows of `links` get i, j and the label. Returns their number, or else the room needed.
    """
    by_atom, n_members = scratch[0], scratch[1]
    first, last = np.uint64(start), np.uint64(stop)
    if steps & _COUNT and len(counted):
        for k in range(first, last):
            a, b = np.uint32(i[k]), np.uint32(j[k])
            type_a, type_b = np.uint32(codes[a]), np.uint32(codes[b])
            by_atom[a] += counted[type_a, type_b]
            by_atom[b] += counted[type_b, type_a]
    if steps & _SORT:  # from coordination numbers to 2 * kind + (is a bridge)
        for atom in range(len(codes)):
            number, code = np.int64(by_atom[atom]), np.uint32(codes[atom])
            place = min(number - low + 1, kinds.shape[1] - 1) * ((low <= number) & (number <= high))
            by_atom[atom] = 2 * kinds[code, np.uint32(place)] + is_bridge[code]
    if steps & _MARK:
        n_couples = 0
        for k in range(first, last):
            member, bridge = np.uint32(i[k]), np.uint32(j[k])
            for side in range(2):
                if by_atom[bridge] & 1:
                    kind, spoke = np.uint32(by_atom[member] >> 1), 2 * int(k) + 2 + side
                    if copies and kind:
                        before[spoke] = latest[bridge, kind]
                        n_couples += int(n_members[bridge])
                        n_members[bridge] += 1
                    latest[bridge, kind] = spoke
                member, bridge = bridge, member
        if copies * n_couples >= len(link_shifts):
            return copies * n_couples
    if not steps & _LINK:
        return 0

    # Short loops that each do one thing are quicker than one that branches on every pair.
    count = 0
    for side in range(2):
        members, bridges, sign = (j, i, 1) if side else (i, j, -1)
        for block in range(start, stop, len(found)):
            size = np.uint64(min(len(found), stop - block))
            offset, n_spokes = np.uint64(block), 0
            for k in range(size):
                n_spokes += by_atom[np.uint32(bridges[offset + k])] & 1
            for p in range(partners.shape[1] if n_spokes else 0):
                for k in range(size):
                    bridge = np.uint32(bridges[offset + k])
                    kind = np.uint32(by_atom[np.uint32(members[offset + k])] >> 1)
                    other = np.int64(latest[bridge, np.uint32(partners[kind, p, 0])])
                    is_other = (copies > 0) | (other != 2 * (block + int(k)) + 2 + side)
                    found[k] = (partners[kind, p, 1] >= 0) & (other != 0) & is_other
                n_found = 0
                for k in range(size):
                    fits, found[np.uint64(n_found)] = found[k], k
                    n_found += int(fits)
                for n in range(n_found):
                    row = offset + np.uint64(found[n])
                    member, bridge = np.uint32(members[row]), np.uint32(bridges[row])
                    spoke = 2 * int(row) + 2 + side
                    kind = np.uint32(by_atom[member] >> 1)
                    other = np.int64(latest[bridge, np.uint32(partners[kind, p, 0])])
                    while other:
                        c, pair = np.uint64(count), np.uint64((other >> 1) - 1)
                        links[0, c], links[2, c] = member, partners[kind, p, 1]
                        links[1, c] = j[pair] if other & 1 else i[pair]
                        link_shifts[c] = (2 * (other & 1) - 1) * packed[pair] - sign * packed[row]
                        count += 1 if (other < spoke if copies == 1 else other != spoke) else 0
                        other = np.int64(before[other] if copies else 0)
    return count
