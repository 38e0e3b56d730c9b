"""Which cluster or link of one frame goes on as which of the next."""

from typing import NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints, compiled


class Sighting(NamedTuple):
    """One label in one frame, with each member under the name that it has in every frame.

    Attributes:
        members: (n,) the ids of those in a cluster, ascending.
        clusters: (n,) the cluster of each.
        sizes: (n_clusters,).
        links: (n_links, 2) the distinct pairs of linked members, sorted.
    """

    members: Ints
    clusters: Ints
    sizes: Ints
    links: Ints

    @classmethod
    def of(cls, clusters: nf.Clusters) -> "Sighting":
        frame = clusters.frame
        # Atoms are sorted by id, so ids and indices give the same order.
        ids = np.arange(1, frame.n_atoms + 1) if frame.ids is None else frame.ids.astype(np.int64)
        is_head = clusters.member_of_atom[clusters.members] == clusters.members
        links = (clusters.with_singles if clusters.network.min_cluster_size > 2 else clusters).links
        is_new = (np.diff(links.i, prepend=-1) != 0) | (np.diff(links.j, prepend=-1) != 0)
        pairs = np.column_stack([links.i, links.j])[is_new & (links.i != links.j)]
        return cls(
            ids[clusters.members[is_head]],
            clusters.member_clusters[is_head].astype(np.int32),
            clusters.sizes.astype(np.int64),
            ids[pairs],
        )


def heirs_and_parents(before: Sighting, after: Sighting) -> tuple[Ints, Ints]:
    """Each earlier cluster's heir and each later one's parent, or -1.

    Clusters come in the order of their lowest members, so a tie goes to the first.
    """
    heirs, parents = np.full(len(before.sizes), -1), np.full(len(after.sizes), -1)
    places = np.cumsum(before.sizes) - before.sizes
    went_to = np.full(len(before.members), -1, np.int32)
    _sort_by_earlier(
        before.members, before.clusters, after.members, after.clusters, places, went_to
    )
    _choose(before.sizes, went_to, np.zeros((2, len(parents)), np.int64), heirs, parents)
    return heirs, parents


def link_ages(before: Ints, ages: Ints, after: Ints) -> Ints:
    """For each link of `after`, the number of frames that it has lasted: 0 if it is new."""
    later = np.zeros(len(after), np.int32)
    _carry_ages(before, ages, after, later)
    return later


@compiled
def _sort_by_earlier(
    old: Ints, old_clusters: Ints, new: Ints, new_clusters: Ints, places: Ints, went_to: Ints
) -> None:
    """List the members' later clusters, each earlier cluster's from its entry in `places` on."""
    k = 0
    for row in range(len(old)):
        while k < len(new) and new[k] < old[row]:
            k += 1
        if k < len(new) and new[k] == old[row]:
            went_to[places[old_clusters[row]]] = new_clusters[k]
            places[old_clusters[row]] += 1


@compiled
def _choose(sizes: Ints, went_to: Ints, counts: Ints, heirs: Ints, parents: Ints) -> None:
    shared, shared_with_parent = counts[0], counts[1]
    start = 0
    for earlier in range(len(sizes)):
        own, most = went_to[start : start + sizes[earlier]], 0
        start += sizes[earlier]
        for later in own:
            if later >= 0:
                shared[later] += 1
        for later in own:
            if later >= 0 and shared[later]:
                count, shared[later] = shared[later], 0
                if count > most or (count == most and later < heirs[earlier]):
                    most, heirs[earlier] = count, later
                if count > shared_with_parent[later]:
                    shared_with_parent[later], parents[later] = count, earlier


@compiled
def _carry_ages(before: Ints, ages: Ints, after: Ints, later: Ints) -> None:
    k = 0
    for row in range(len(after)):
        a, b = after[row, 0], after[row, 1]
        while k < len(before) and (before[k, 0] < a or (before[k, 0] == a and before[k, 1] < b)):
            k += 1
        if k < len(before) and before[k, 0] == a and before[k, 1] == b:
            later[row] = ages[k] + 1
