"""The shortest way around the cell, or from wall to wall, and how much it winds."""

import heapq
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Mask, compiled, subroutine, unpack_shifts
from nexus_framework.toolkit.plots import Plot
from nexus_plugins.analyzers.networks.backbone import backbone
from nexus_plugins.analyzers.networks.circuit import closed_circuit
from nexus_plugins.analyzers.networks.common import (
    labeled_clusters,
    lines_over_frames,
    link_vectors,
    owners,
    per_label,
)

_AROUND, _ACROSS = ("x", "y", "z"), "walls"
_SUFFIXES = {"x": "_x", "y": "_y", "z": "_z", _ACROSS: ""}


@attrs.frozen(eq=False)
class Path:
    """A path of links. A closed one ends with its first member again, one period on.

    Attributes:
        nodes: (n_links + 1,) the members in order, as nodes of `clusters.graph`.
        atoms: (n_links + 1,) their atoms; of a molecule, the lowest.
        points: (n_links + 1, 3) their positions, with the path in one piece.
    """

    nodes: Ints
    atoms: Ints
    points: Floats

    @property
    def length(self) -> float:
        """The sum of the lengths of the links."""
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())

    @property
    def tortuosity(self) -> float:
        """The length over the distance between the ends; NaN if that is 0."""
        distance = math.dist(self.points[0], self.points[-1])
        return self.length / distance if distance else math.nan


class ShortestPath(nf.Analyzer):
    """The shortest path around the cell along each axis, or between walls, and its tortuosity.

    `tortuosity_x`, `_y` and `_z` are the length of the shortest closed path whose period is not
    zero on that axis, over the period's length. Between walls, `tortuosity` is the length of the
    shortest path from a source to a sink, over the distance between its ends. Frames with no path
    stay out of the mean. Without walls, the time grows as N^(5/3).
    """

    name = "shortest_path"

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        tortuosities: dict[str, dict[str, float]] = {}
        places: dict[str, dict[str, Ints]] = {}
        for label, clusters in labeled_clusters(self, snapshot).items():
            paths, tortuosities[label] = shortest_paths(clusters), {}
            for way in _AROUND if clusters.graph.sources is None else [_ACROSS]:
                along = np.full(len(clusters.graph.atoms), -1, np.int32)
                tortuosity = math.nan
                if path := paths.get(way):
                    nodes = path.nodes if way == _ACROSS else path.nodes[:-1]
                    along[nodes], tortuosity = np.arange(len(nodes)), path.tortuosity
                    if math.isnan(tortuosity):
                        snapshot.notices.append(_both_ends(label))
                tortuosities[label][f"tortuosity{_SUFFIXES[way]}"] = tortuosity
                places.setdefault(f"path{_SUFFIXES[way]}", {})[label] = along
        return per_label(tortuosities) | {k: nf.PerMember(v) for k, v in places.items()}

    def plots(self, results: "nf.Results") -> Sequence[Plot]:
        lines = lines_over_frames(results, [f"tortuosity{end}" for end in _SUFFIXES.values()])
        caption = "The shortest path's length over the straight line. Frames with none are blank."
        return [Plot("paths", "Shortest paths", "frame", "tortuosity", lines, caption=caption)]


def _both_ends(label: str) -> nf.Notice:
    return nf.Notice(
        f"{label}: in some frames one member is both a source and a sink, so the shortest path has "
        "no length, and those frames stay out of the mean tortuosity",
        "path_of_no_length",
        label,
    )


def shortest_paths(clusters: nf.Clusters) -> dict[str, Path]:
    """The shortest paths that one label's clusters have, by the sum of their links' lengths.

    Under `x`, `y` and `z` is the closed path whose period is not zero on that axis. With walls,
    or a source and a sink, there is only `walls`.
    """
    graph = clusters.graph
    if not (clusters.dimensions if graph.sources is None else clusters.connecting).any():
        return {}
    vectors = link_vectors(clusters)
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))

    def traced(nodes: Ints, links: Ints, signs: Ints) -> Path:
        steps = np.vstack([graph.positions[nodes[0]], vectors[links] * signs[:, None]])
        return Path(nodes, graph.atoms[nodes], steps.cumsum(axis=0))

    if graph.sources is not None:
        return {_ACROSS: traced(*_across(graph, lengths))}
    is_usable, axes = backbone(clusters), np.flatnonzero(clusters.axes.any(axis=0)).tolist()
    return {_AROUND[k]: traced(*_around(clusters, k, lengths, is_usable.copy())) for k in axes}


class _Route(NamedTuple):
    """Nodes in order, the links between them, and for each -1 if it is taken backward, else 1."""

    nodes: Ints
    links: Ints
    signs: Ints


def _across(graph: nf.Graph, lengths: Floats) -> _Route:
    starts, others, turns, own = closed_circuit(graph)
    n_nodes = len(starts) - 1
    nodes, links, signs = _shortest_loop(
        np.array([n_nodes - 1]), starts, others, turns, np.append(lengths, 0.0)[own],
        np.zeros(n_nodes), 0.0, np.ones(n_nodes, np.bool_),
    )  # fmt: skip
    return _Route(nodes[1:-1], own[links[1:-1]], signs[1:-1])


def _around(clusters: nf.Clusters, axis: int, lengths: Floats, is_usable: Mask) -> _Route:
    graph, cell = clusters.graph, clusters.frame.periodic_cell
    cells, heights = np.divmod(graph.positions @ cell.reciprocal[:, axis], 1.0)
    tails = owners(graph.starts)
    moved = (cells[graph.others] - cells[tails]).astype(np.int64)
    turns = unpack_shifts(graph.packed)[:, axis] + moved
    # Every such path leaves the cell through its far face, so it suffices to start there.
    roots, width = np.unique(tails[turns > 0]), 1 / cell.inverse_widths[axis]
    nodes, links, signs = _shortest_loop(
        roots, graph.starts, graph.others, turns, lengths, heights, width, is_usable
    )
    order = np.roll(np.arange(len(links)), -heights[nodes[:-1]].argmin())  # from the near face
    return _Route(nodes[np.append(order, order[0])], links[order], signs[order])


def _shortest_loop(
    roots: Ints, starts: Ints, others: Ints, turns: Ints, lengths: Floats,
    heights: Floats, width: float, is_usable: Mask,
) -> _Route:  # fmt: skip
    """The shortest loop through one of `roots` whose `turns` add up to more than 0."""
    branches = np.empty((2, len(starts)), np.int64)
    root, n_first, n_second = _search(
        roots.astype(np.int64), starts, others, turns, lengths, heights, width, is_usable, branches
    )
    out, back = branches[0, :n_first], branches[1, :n_second]
    if turns[out].sum() < turns[back].sum():
        out, back = back, out
    # Both branches are listed from where they meet toward the root.
    nodes = np.concatenate([[root], others[out[::-1]], others[back], [root]])
    return _Route(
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
    heights: Floats, width: float, is_usable: Mask, branches: Ints,
) -> tuple[int, int, int]:  # fmt: skip
    """Dijkstra's search from each root, until two branches reach one node in different cells.

    `heights` are fractions of the cell's `width`. Fills the rows of `branches` with the links of
    the best two, and returns their root and their numbers of links.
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
            # The rest of the loop is no shorter than the straight way to the root's next image.
            rest = width * (1 - abs(heights[node] + cells[node] - heights[root]))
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
