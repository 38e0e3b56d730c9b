"""Slow twins of the analyzers of networks, written from the definitions alone.

A link is (i, j, shift), and a site is (node, shift): one image of a node in the infinite crystal.
"""

import functools
import itertools
import math
from collections import Counter

import numpy as np

from tests import naive

HOME = (0, 0, 0)


def plus(u, v):
    return (u[0] + v[0], u[1] + v[1], u[2] + v[2])


def two_way(links):
    return links | set(map(naive.reverse, links))


def simple_paths(links, first):
    """Every list of links from `first` that visits no node twice, except at its very end."""
    table = naive.by_atom(two_way(links))

    def grow(path, visited):
        node = path[-1][1] if path else first
        for other, shift in table[node]:
            longer = [*path, (node, other, shift)]
            yield longer
            if other not in visited:
                yield from grow(longer, visited | {other})

    return grow([], {first})


def period(path):
    return functools.reduce(plus, (shift for _, _, shift in path), HOME)


def loops_with_a_period(links):
    nodes = sorted({node for link in links for node in link[:2]})
    for first in nodes:
        above = {link for link in links if min(link[:2]) >= first}
        for path in simple_paths(above, first):
            if path[-1][1] == first and period(path) != HOME:
                yield path


def crossings(links, sources, sinks):
    """Every self-avoiding path of one or more links from a source to a sink."""
    for source in sources:
        for path in simple_paths(links, source):
            if path[-1][1] in sinks and path[-1][1] not in [link[0] for link in path]:
                yield path


def nodes_of(paths):
    return {node for path in paths for link in path for node in link[:2]}


def length_and_tortuosity(path, positions, cell):
    steps = [positions[j] - positions[i] + np.array(shift) @ cell for i, j, shift in path]
    length = sum(map(np.linalg.norm, steps))
    return length, length / np.linalg.norm(sum(steps))


def rings(links, longest):
    """By length, the loops of the crystal in which no two sites are closer than along the loop."""
    table = naive.by_atom(two_way(links))

    def neighbors(site):
        return [(other, plus(site[1], shift)) for other, shift in table[site[0]]]

    @functools.cache
    def distances_from(node):
        found = layer = {(node, HOME): 0}
        for depth in range(1, longest // 2 + 1):
            layer = {near: depth for site in layer for near in neighbors(site) if near not in found}
            found = found | layer
        return found

    def distance(a, b):
        return distances_from(a[0]).get((b[0], naive.minus(b[1], a[1])), math.inf)

    def closed(path):
        for site in neighbors(path[-1]):
            if site == path[0] and len(path) > 2:
                yield path
            elif site not in path and len(path) + distance(path[0], site) <= longest:
                yield from closed([*path, site])

    walks = Counter(
        len(loop)
        for node in list(table)
        for loop in closed([(node, HOME)])
        if all(
            distance(loop[a], loop[b]) == min(b - a, len(loop) - (b - a))
            for a, b in itertools.combinations(range(len(loop)), 2)
        )
    )
    # Each ring of the cell is walked from each of its sites, in both directions.
    assert all(count % (2 * length) == 0 for length, count in walks.items())
    return {length: count // (2 * length) for length, count in walks.items()}


def passages(holds, links):
    """Two holds (member, bridge, shift) of one bridge whose members are linked; each order."""
    links = two_way(links)
    return [
        (p, q)
        for p, q in itertools.permutations(holds, 2)
        if p[1] == q[1] and link_of(p, q) in links
    ]


def link_of(p, q):
    return p[0], q[0], naive.minus(p[2], q[2])


def bridged_rings(holds, links, largest):
    """By their number of members, the rings of the graph of members and bridges."""
    both = {(m, -1 - x, shift) for (m, x, shift), _ in passages(holds, links)}
    return {length // 2: count for length, count in rings(both, 2 * largest).items()}


def joints(holds, links):
    """The numbers of links through one, two, and more bridges."""
    shared = Counter(link_of(p, q) for p, q in passages(holds, links))
    return [sum(min(count, 3) == n for count in shared.values()) // 2 for n in (1, 2, 3)]


def angle(u, v):
    u, v = u / np.linalg.norm(u), v / np.linalg.norm(v)
    return math.degrees(2 * math.atan2(np.linalg.norm(u - v), np.linalg.norm(u + v)))


def angles_at_first_ends(pairs, vector):
    couples = itertools.combinations(pairs, 2)
    return [angle(vector(p), vector(q)) for p, q in couples if p[0] == q[0]]


def angles_at_bridges(holds, links, vector):
    return [angle(vector(p), vector(q)) for p, q in passages(holds, links) if p < q]


def qn(holds, members):
    n_members = Counter(bridge for _, bridge, _ in holds)
    return {m: sum(i == m and n_members[x] >= 2 for i, x, _ in holds) for m in members}
