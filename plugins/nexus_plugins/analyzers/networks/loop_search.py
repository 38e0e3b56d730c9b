"""The shortest loop that goes around a periodic cell, in a graph whose links count their turns."""

import heapq
from typing import NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Mask, compiled, subroutine


class Route(NamedTuple):
    """Nodes in order, the links between them, and for each -1 if it is taken backward, else 1."""

    nodes: Ints
    links: Ints
    signs: Ints


def from_the_face(
    graph: nf.Graph, tails: Ints, turns: Ints, lengths: Floats
) -> tuple[Floats, float]:
    """Each node's distance, along links, from where links enter the cell; and a rise.

    The rise is no more than the shortest way across one cell. Capped at it, the distances are
    levels for `shortest_loop`.
    """
    leaves = (turns > 0) & np.isfinite(lengths)
    distances = np.full(len(graph.atoms), np.inf)
    distances[graph.others[leaves]] = 0.0
    _spread_out(graph.starts, graph.others, np.where(turns, np.inf, lengths), distances)
    rise = ((distances[tails[leaves]] + lengths[leaves]) / turns[leaves]).min()
    leaps = turns > 1  # over whole cells, each of which must rise by no more than its share
    return distances, float((lengths[leaps] / (turns[leaps] - 1)).min(initial=rise))


@compiled
def _spread_out(starts: Ints, others: Ints, lengths: Floats, distances: Floats) -> None:
    """Dijkstra's search from all nodes whose distance is 0."""
    heap = [(0.0, np.int64(node)) for node in range(len(distances)) if distances[node] == 0]
    while heap:
        distance, node = heapq.heappop(heap)
        if distance > distances[node]:
            continue
        for link in range(starts[node], starts[node + 1]):
            other, farther = np.int64(others[link]), distance + lengths[link]
            if farther < distances[other]:
                distances[other] = farther
                heapq.heappush(heap, (farther, other))


def shortest_loop(
    roots: Ints, starts: Ints, others: Ints, turns: Ints, lengths: Floats,
    levels: Floats, rises: Floats, is_usable: Mask,
) -> Route:  # fmt: skip
    """The shortest loop through one of `roots` whose `turns` add up to more than 0.

    Each column of `levels` gives the nodes a level, which is higher by one of `rises` in the next
    cell. No link changes it by more than its length, so it bounds what is left of a loop.
    """
    branches = np.empty((2, len(starts)), np.int64)
    root, n_first, n_second = _search(
        roots.astype(np.int64), starts, others, turns, lengths, levels, rises, is_usable, branches
    )
    out, back = branches[0, :n_first], branches[1, :n_second]
    if turns[out].sum() < turns[back].sum():
        out, back = back, out
    # Both branches are listed from where they meet toward the root.
    nodes = np.concatenate([[root], others[out[::-1]], others[back], [root]])
    return Route(
        np.delete(nodes, len(out)),
        np.concatenate([out[::-1], back]),
        np.repeat([1, -1], [len(out), len(back)]),
    )


@subroutine
def _climb(node: int, root: int, parents: Ints, last_links: Ints, links: Ints) -> int:
    count = 0
    while node != root:
        links[count], node, count = last_links[node], parents[node], count + 1
    return count


@compiled
def _search(
    roots: Ints, starts: Ints, others: Ints, turns: Ints, lengths: Floats,
    levels: Floats, rises: Floats, is_usable: Mask, branches: Ints,
) -> tuple[int, int, int]:  # fmt: skip
    """Dijkstra's search from each root, until two branches reach one node in different cells.

    Fills the rows of `branches` with the links of the best two, and returns their root and their
    numbers of links.
    """
    n_nodes = len(starts) - 1
    reached_from, distances = np.full(n_nodes, -1, np.int32), np.empty(n_nodes)
    cells, parents = np.empty(n_nodes, np.int64), np.empty(n_nodes, np.int64)
    last_links = np.empty(n_nodes, np.int64)
    best, best_root, n_first, n_second = np.inf, 0, 0, 0
    for root in roots:
        if not is_usable[root]:
            continue
        reached_from[root], distances[root], cells[root] = root, 0.0, 0
        heap = [(0.0, root)]
        while heap:
            distance, node = heapq.heappop(heap)
            if 2 * distance >= best:
                break
            rest = 0.0
            for k in range(len(rises)):
                climbed = levels[node, k] + cells[node] * rises[k] - levels[root, k]
                rest = max(rest, rises[k] - abs(climbed))
            if distance > distances[node] or distance + rest >= best:
                continue
            for link in range(starts[node], starts[node + 1]):
                other, farther = np.int64(others[link]), distance + lengths[link]
                if not is_usable[other]:
                    continue
                cell, is_new = cells[node] + turns[link], reached_from[other] != root
                if not is_new and cell != cells[other] and farther + distances[other] < best:
                    best, best_root, branches[0, 0] = farther + distances[other], root, link
                    n_first = 1 + _climb(node, root, parents, last_links, branches[0, 1:])
                    n_second = _climb(int(other), root, parents, last_links, branches[1])
                if is_new or farther < distances[other]:
                    reached_from[other], distances[other], cells[other] = root, farther, cell
                    parents[other], last_links[other] = node, link
                    heapq.heappush(heap, (farther, other))
        is_usable[root] = False  # no later loop through it can be shorter
    return best_root, n_first, n_second
