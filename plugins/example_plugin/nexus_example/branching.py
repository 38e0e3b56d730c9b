"""An analyzer: how a network branches."""

import numpy as np

import nexus_framework as nf


class Branching(nf.Analyzer):
    """The number of independent loops, and the members by their number of links."""

    name = "branching"

    def analyze(self, snapshot: nf.Snapshot) -> dict[str, nf.Measurement]:
        loops, degrees = {}, {}
        for label, clusters in snapshot.clusters.items():
            graph = clusters.graph
            degrees[label] = np.diff(graph.starts)
            # A tree has one link fewer than members, and each further link closes a loop.
            loops[label] = len(clusters.links) - (len(graph) - len(clusters))
        return {"n_loops": nf.PerLabel(loops), "degree": nf.Histogram(degrees)}
