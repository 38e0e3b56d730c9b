"""Counting shortest-path rings in a periodic graph.

The search runs in the infinite crystal, whose *sites* are a node and a packed cell shift, so the
cell may be smaller than a ring. Each ring is found once, from its lowest site, the *root*: two
*arms* of equal length grow from its far end back to the root, and no two of its sites may be closer
in the graph than along the ring.
"""

from typing import NamedTuple

import numpy as np

from nexus_framework.toolkit import Ints, compiled, spread, subroutine, uncounted

MOST_STEPS = 10**11  # a step looks at one link; this many take some ten minutes
MOST_STEPS_FROM_ONE_ROOT = 10**8
_MOST_SITES = 1 << 16
_BUCKETS = 1 << 12
_SAMPLE = 64
_BATCH = 1024


class TooDenseError(Exception):
    """The search would take too long."""


class _Sites(NamedTuple):
    """A list of sites in the order of a breadth-first search, and a hash table of it."""

    nodes: Ints
    images: Ints
    depths: Ints
    n_parents: Ints
    same_bucket: Ints
    last_of_bucket: Ints

    @classmethod
    def empty(cls) -> "_Sites":
        nodes, images, depths, n_parents, same_bucket = np.empty((5, _MOST_SITES), np.int64)
        return cls(nodes, images, depths, n_parents, same_bucket, np.full(_BUCKETS, -1, np.int64))


class _Table(NamedTuple):
    """`stride` is 2 if every ring has an even length, else 1."""

    starts: Ints
    others: Ints
    packed: Ints
    stride: int


def count_rings(
    starts: Ints, others: Ints, packed: Ints, n_roots: int, longest: int, *, bipartite: bool
) -> Ints:
    """(longest + 1,): the rings in one cell, by their number of links.

    The arrays list each link in both directions. Every ring has a node below `n_roots`.
    """
    table = _Table(starts, others, packed, 2 if bipartite else 1)

    def search(roots: Ints, allowed: int = MOST_STEPS) -> Ints:
        counts = np.zeros(longest + 1, np.int64)
        ball, probe = _Sites.empty(), _Sites.empty()
        arms, next_links, ring = np.empty((3, longest + 2), np.int64)
        if not _search(roots, table, ball, probe, arms, next_links, ring, allowed, counts):
            raise TooDenseError
        return counts

    # An even sample goes first, with its share of the steps, so that a refusal comes at once.
    roots = np.arange(n_roots, dtype=np.int64)
    in_sample = roots % (n_roots // _SAMPLE + 1) == 0
    counts = search(roots[in_sample], MOST_STEPS * int(in_sample.sum()) // max(n_roots, 1))
    rest = roots[~in_sample]
    for found in spread(search, [rest[k : k + _BATCH] for k in range(0, len(rest), _BATCH)]):
        counts += found
    return counts


@uncounted
@subroutine
def _bucket(node: int, image: int) -> np.uint64:
    return np.uint64((node + image % 1_000_003 * 613) & (_BUCKETS - 1))


@uncounted
@subroutine
def _find(sites: _Sites, node: int, image: int) -> int:
    """The site's place in the list, or -1."""
    place: int = sites.last_of_bucket[_bucket(node, image)]
    while place >= 0 and (sites.nodes[place] != node or sites.images[place] != image):
        place = sites.same_bucket[place]
    return place


@uncounted
@subroutine
def _add(sites: _Sites, place: int, node: int, image: int, depth: int) -> None:
    bucket = _bucket(node, image)
    sites.nodes[place], sites.images[place], sites.depths[place] = node, image, depth
    sites.same_bucket[place], sites.last_of_bucket[bucket] = sites.last_of_bucket[bucket], place


@uncounted
@subroutine
def _clear(sites: _Sites, count: int) -> None:
    for place in range(count):
        sites.last_of_bucket[_bucket(sites.nodes[place], sites.images[place])] = -1


@uncounted
@subroutine
def _surround(root: int, radius: int, table: _Table, ball: _Sites) -> tuple[int, int]:
    """List the sites above the root within `radius` links. Returns their number and the steps."""
    _add(ball, 0, root, 0, 0)
    head, count, steps = 0, 1, 0
    while head < count and ball.depths[head] < radius:
        node, depth = ball.nodes[head], ball.depths[head] + 1
        for link in range(table.starts[node], table.starts[node + 1]):
            other, image = table.others[link], ball.images[head] + table.packed[link]
            steps += 1
            if other < root or (other == root and image <= 0):
                continue
            place = _find(ball, other, image)
            if place >= 0:
                ball.n_parents[place] += ball.depths[place] == depth
            elif count == _MOST_SITES:
                return count, MOST_STEPS
            else:
                _add(ball, count, other, image, depth)
                ball.n_parents[count] = 1
                count += 1
        head += 1
    return count, steps


@uncounted
@compiled
def _has_shortcut(
    first: int, second: int, length: int, table: _Table, ball: _Sites, probe: _Sites
) -> tuple[bool, int]:
    """Whether two sites of `ball` are under `length` links apart, and the steps that it took.

    A search runs from each in turn: a site's entry in `depths` is twice its depth, plus its side.
    """
    longest = length - table.stride
    if first == second or longest <= 0:
        return first == second, 1
    _add(probe, 0, ball.nodes[first], ball.images[first], 0)
    _add(probe, 1, ball.nodes[second], ball.images[second], 1)
    head, count, steps, met = 0, 2, 0, False
    while head < count and not met:
        node, turn = probe.nodes[head], probe.depths[head]
        if turn >= longest:
            break
        for link in range(table.starts[node], table.starts[node + 1]):
            other, image = table.others[link], probe.images[head] + table.packed[link]
            steps += 1
            place = _find(probe, other, image)
            if place >= 0:
                met |= (probe.depths[place] - turn) & 1 == 1
            elif count == _MOST_SITES:
                met, steps = True, MOST_STEPS
            elif turn + 1 < longest:
                _add(probe, count, other, image, turn + 2)
                count += 1
        head += 1
    _clear(probe, count)
    return met, steps


@uncounted
@subroutine
def _is_ring(
    arms: Ints, length: int, table: _Table, ball: _Sites, probe: _Sites, ring: Ints
) -> tuple[bool, int]:
    """If a loop has any shortcut, it has one between two opposite sites."""
    half, steps = length // 2, 0
    ring[0] = 0
    for k in range(half):
        ring[half - k], ring[length - half + k] = arms[2 * k], arms[2 * k + 1]
    for k in range(1, (length if length & 1 else half) + 1):
        opposite = ring[(k + half) % length]
        is_cut, taken = _has_shortcut(ring[k % length], opposite, half, table, ball, probe)
        steps += taken
        if is_cut:
            return False, steps
    return True, steps


@uncounted
@subroutine
def _grow_arms(
    length: int, table: _Table, ball: _Sites, probe: _Sites,
    arms: Ints, next_links: Ints, ring: Ints, counts: Ints,
) -> int:  # fmt: skip
    """Count the rings whose far ends are `arms[0]` and `arms[1]`, and return the steps.

    The arms take turns, so that `arms[k]` is one link nearer to the root than `arms[k - 2]`.
    """
    half, steps, k = length // 2, 0, 2
    next_links[2] = table.starts[ball.nodes[arms[0]]]
    while k >= 2 and steps <= MOST_STEPS_FROM_ONE_ROOT:
        if k == 2 * half:
            is_ring, taken = _is_ring(arms, length, table, ball, probe, ring)
            counts[length] += is_ring
            steps, k = steps + taken, k - 1
            continue
        tip, link = arms[k - 2], next_links[k]
        if link == table.starts[ball.nodes[tip] + 1]:
            k -= 1
            continue
        next_links[k], steps = link + 1, steps + 1
        arms[k] = _find(ball, table.others[link], ball.images[tip] + table.packed[link])
        if arms[k] < 0 or ball.depths[arms[k]] >= ball.depths[tip] or arms[k] == arms[k - 1]:
            continue
        if k == 3 and arms[0] == arms[1] and arms[3] < arms[2]:  # the same ring, turned over
            continue
        apart = k - 1 + (length & 1)
        if k & 1 and apart < half:  # early, to spare a dense graph most of its loops
            is_cut, taken = _has_shortcut(arms[k - 1], arms[k], apart, table, ball, probe)
            steps += taken
            if is_cut:
                continue
        k += 1
        next_links[k] = table.starts[ball.nodes[arms[k - 2]]]
    return steps


@uncounted
@compiled
def _search(
    roots: Ints, table: _Table, ball: _Sites, probe: _Sites,
    arms: Ints, next_links: Ints, ring: Ints, allowed: int, counts: Ints,
) -> bool:  # fmt: skip
    """Add the rings of these roots to `counts`. Returns whether the steps sufficed."""
    longest = len(counts) - 1
    for root in roots:
        n_sites, steps = _surround(root, longest // 2, table, ball)
        for far in range(1, n_sites):
            node, depth = ball.nodes[far], ball.depths[far]
            first = table.starts[node]
            can_be_odd = table.stride == 1 and 2 * depth < longest
            # The other arm starts at the same site, or in a ring of odd length at a neighbor.
            for link in range(first - 1, table.starts[node + 1] if can_be_odd else first):
                if link < first:
                    mate, fits = far, ball.n_parents[far] > 1
                else:
                    mate = _find(ball, table.others[link], ball.images[far] + table.packed[link])
                    fits, steps = mate > far and ball.depths[mate] == depth, steps + 1
                if fits and steps <= MOST_STEPS_FROM_ONE_ROOT:
                    arms[0], arms[1], length = far, mate, 2 * depth + (mate != far)
                    steps += _grow_arms(length, table, ball, probe, arms, next_links, ring, counts)
        _clear(ball, n_sites)
        allowed -= steps
        if allowed < 0 or steps > MOST_STEPS_FROM_ONE_ROOT:
            return False
    return True
