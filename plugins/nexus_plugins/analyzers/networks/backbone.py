"""The members that could carry a current."""

from collections.abc import Mapping, Sequence

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints, Mask, compiled
from nexus_framework.toolkit.plots import Plot
from nexus_plugins.analyzers.networks.circuit import closed_circuit
from nexus_plugins.analyzers.networks.common import labeled_clusters, lines_over_frames


class Backbone(nf.Analyzer):
    """The members that could carry a current, without the dead ends.

    Between walls, they are those on some self-avoiding path from a source to a sink; otherwise,
    those on some simple loop with a period. `backbone_fraction` is their number over N, and files
    of atoms get the column `backbone`.
    """

    name = "backbone"

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        found = labeled_clusters(self, snapshot)
        marks = {label: backbone(clusters) for label, clusters in found.items()}
        fractions = {label: marks[label].sum() / max(found[label].n_sites, 1) for label in found}
        return {
            "backbone_fraction": nf.PerLabel(fractions),
            "backbone": nf.PerMember(marks),
        }

    def plots(self, results: "nf.Results") -> Sequence[Plot]:
        lines = lines_over_frames(results, ["backbone_fraction"])
        caption = "The share of all N members that could carry a current."
        return [Plot("backbone", "Backbone", "frame", "backbone fraction", lines, caption=caption)]


def backbone(clusters: nf.Clusters) -> Mask:
    """(n_nodes,): which nodes of `clusters.graph` are on the backbone."""
    graph = clusters.graph
    n_nodes = len(graph.atoms)
    if graph.sources is None:
        starts, others, packed = graph.starts, graph.others, graph.packed
        roots = np.flatnonzero(clusters.dimensions[graph.clusters] > 0)
    else:
        starts, others, packed, _ = closed_circuit(graph)
        roots = np.array([n_nodes], np.int64)
    marks = np.zeros(n_nodes + 1, np.bool_)
    _mark_blocks(roots, starts, others, packed, marks)
    return marks[:n_nodes]


@compiled
def _mark_blocks(roots: Ints, starts: Ints, others: Ints, packed: Ints, marks: Mask) -> None:
    """Mark the biconnected blocks that hold a loop with a period, by Hopcroft and Tarjan's search.

    If a block has one such loop, each of its nodes lies on one.
    """
    n_nodes = len(starts) - 1
    found_at, lowest = np.zeros(n_nodes, np.int32), np.empty(n_nodes, np.int32)
    path, pending = np.empty(n_nodes, np.int32), np.empty(n_nodes, np.int32)
    images, closes_period = np.empty(n_nodes, np.int64), np.zeros(n_nodes, np.bool_)
    next_link = starts.copy()
    clock = 0
    for root in roots:
        if found_at[root]:
            continue
        clock += 1
        found_at[root], lowest[root], images[root], path[0] = clock, clock, 0, root
        depth = n_pending = 0
        while depth >= 0:
            node = path[depth]
            link = next_link[node]
            if link < starts[node + 1]:
                next_link[node] += 1
                other, image = others[link], images[node] + packed[link]
                if other == node:  # a link to its own image is a block by itself
                    marks[node] |= packed[link] != 0
                elif not found_at[other]:
                    clock, depth, n_pending = clock + 1, depth + 1, n_pending + 1
                    found_at[other], lowest[other], images[other] = clock, clock, image
                    path[depth] = pending[n_pending - 1] = other
                elif found_at[other] < found_at[node]:
                    lowest[node] = min(lowest[node], found_at[other])
                    closes_period[node] |= image != images[other]
                continue
            depth -= 1
            if depth < 0:
                break
            parent = path[depth]
            lowest[parent] = min(lowest[parent], lowest[node])
            if lowest[node] >= found_at[parent]:  # the parent cuts a block off
                stop, has_period = n_pending, False
                while n_pending == stop or pending[n_pending] != node:
                    n_pending -= 1
                    has_period |= closes_period[pending[n_pending]]
                if has_period:
                    marks[parent] = True
                    for place in range(n_pending, stop):
                        marks[pending[place]] = True
