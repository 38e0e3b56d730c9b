"""The writers of a run."""

import nexus_framework as nf
from nexus_plugins.writers.atoms.cluster_ids import ClusterIds
from nexus_plugins.writers.atoms.unwrapped_clusters import UnwrappedClusters
from nexus_plugins.writers.cluster_table import ClusterTable
from nexus_plugins.writers.dat import Dat
from nexus_plugins.writers.frames import Frames
from nexus_plugins.writers.log import Log, Performance
from nexus_plugins.writers.render import Render
from nexus_plugins.writers.results_json import ResultsJson
from nexus_plugins.writers.tables import Tables
from nexus_plugins.writers.tracks import TracksFile


@nf.hookimpl
def nexus_writers() -> list[type[nf.Writer]]:
    return [
        Dat,
        Frames,
        ResultsJson,
        Log,
        Performance,
        ClusterTable,
        ClusterIds,
        UnwrappedClusters,
        Tables,
        TracksFile,
        Render,
    ]
