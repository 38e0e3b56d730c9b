"""How every file names and places a cluster, so that the files agree with each other."""

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints


def root_ids(clusters: nf.Clusters) -> Ints:
    """(n_clusters,): the index of each cluster's lowest atom, which is its `cluster_id`."""
    is_first = np.diff(np.maximum.accumulate(clusters.member_clusters), prepend=-1) > 0
    return clusters.members[is_first]


def into_cell(clusters: nf.Clusters) -> Floats:
    """(n_clusters, 3): the sums of cell vectors that bring the clusters' centers into the cell."""
    frame, cell = clusters.frame, clusters.frame.periodic_cell
    moves: Floats = -np.floor((clusters.centers - frame.origin) @ cell.reciprocal) @ cell.vectors
    return moves
