"""Paths, rings and angles in the graph of a label's links."""

import nexus_framework as nf
from nexus_plugins.analyzers.networks.angles import Angles
from nexus_plugins.analyzers.networks.backbone import Backbone
from nexus_plugins.analyzers.networks.qn import Qn
from nexus_plugins.analyzers.networks.rings import Rings
from nexus_plugins.analyzers.networks.shortest_path import ShortestPath


@nf.hookimpl
def nexus_analyzers() -> list[type[nf.Analyzer]]:
    return [Backbone, ShortestPath, Qn, Rings, Angles]
