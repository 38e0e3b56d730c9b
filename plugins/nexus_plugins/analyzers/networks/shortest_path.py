"""The shortest way around the cell, or from wall to wall, and how much it winds."""

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Mask, unpack_shifts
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
from nexus_plugins.analyzers.networks.loop_search import Route, from_the_face, shortest_loop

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
    stay out of the mean.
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


def _across(graph: nf.Graph, lengths: Floats) -> Route:
    starts, others, turns, own = closed_circuit(graph)
    n_nodes = len(starts) - 1
    nodes, links, signs = shortest_loop(
        np.array([n_nodes - 1]), starts, others, turns, np.append(lengths, 0.0)[own],
        np.empty((n_nodes, 0)), np.empty(0), np.ones(n_nodes, np.bool_),
    )  # fmt: skip
    return Route(nodes[1:-1], own[links[1:-1]], signs[1:-1])


def _around(clusters: nf.Clusters, axis: int, lengths: Floats, is_usable: Mask) -> Route:
    graph, cell = clusters.graph, clusters.frame.periodic_cell
    cells, heights = np.divmod(graph.positions @ cell.reciprocal[:, axis], 1.0)
    tails = owners(graph.starts)
    moved = (cells[graph.others] - cells[tails]).astype(np.int64)
    turns = unpack_shifts(graph.packed)[:, axis] + moved
    # Every such path leaves the cell through its far face, so it suffices to start there.
    roots, width = np.unique(tails[turns > 0]), 1 / cell.inverse_widths[axis]
    # Distances along links bound the search far better than heights, and nearest roots go first.
    usable = np.where(is_usable[tails] & is_usable[graph.others], lengths, np.inf)
    (up, rise), (down, fall) = (from_the_face(graph, tails, t, usable) for t in (turns, -turns))
    nodes, links, signs = shortest_loop(
        roots[np.argsort(up[roots], kind="stable")], graph.starts, graph.others, turns, lengths,
        np.column_stack([heights * width, np.minimum(up, rise), -np.minimum(down, fall)]),
        np.array([width, rise, fall]), is_usable,
    )  # fmt: skip
    order = np.roll(np.arange(len(links)), -heights[nodes[:-1]].argmin())  # from the near face
    return Route(nodes[np.append(order, order[0])], links[order], signs[order])
