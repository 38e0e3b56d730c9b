"""Which atoms a file of unwrapped clusters lists, in what order, and where they lie."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Mask
from nexus_plugins.writers.atoms.cluster_geometry import into_cell, root_ids


class Layout(NamedTuple):
    """Clusters from the largest down, each with its members and then its bridges.

    Attributes:
        atoms: (n_rows,) each row's atom.
        positions: (n_rows, 3), unwrapped, with each cluster's center inside the cell.
        clusters: (n_rows,) each row's place in the four arrays that follow.
        labels: (n_clusters,) each cluster's place among the labels that were given.
        roots, dimensions: (n_clusters,).
        largest: (n_clusters,) which cluster is the largest of its label.
        bonds: (n_bonds, 2) the rows of linked members, sorted.
    """

    atoms: Ints
    positions: Floats
    clusters: Ints
    labels: Ints
    roots: Ints
    dimensions: Ints
    largest: Mask
    bonds: Ints


def lay_out(labels: Sequence[nf.Clusters], *, one_file: bool, direct_bonds: bool = False) -> Layout:
    """Arrange the clusters of some labels, none of them empty.

    In `one_file`, a bridge is listed once, with its largest cluster; else once for each cluster.
    """
    n_atoms = labels[0].frame.n_atoms
    by_size = np.argsort(-np.concatenate([each.sizes for each in labels]), kind="stable")
    ranks = np.split(np.argsort(by_size), np.cumsum([len(each) for each in labels])[:-1])
    members, bridges, bonds, n_members = [], [], [], 0
    for each, rank in zip(labels, ranks, strict=True):
        places = each.unwrapped_positions + into_cell(each)[each.member_clusters]
        owners = rank[each.member_clusters]
        members.append((each.members, places, owners))
        link = each.network.link
        if link is not None and link.bridge is not None:
            pairs = each.bridges
            rows = each.members.searchsorted(pairs.i)
            bridges.append((pairs.j, places[rows] + pairs.vectors(each.frame), owners[rows]))
        if direct_bonds or (link is not None and link.bridge is not None):
            bonds.append(n_members + _linked_rows(each))
        n_members += len(each.members)

    atoms, places, owners = map(np.concatenate, zip(*members, *bridges, strict=True))
    # Members come first and always stay; a bridge stays if it is the first of its key.
    rows = n_members + np.argsort(owners[n_members:], kind="stable")
    rows = np.concatenate([np.arange(n_members), rows])
    keys = atoms[rows] if one_file else owners[rows] * n_atoms + atoms[rows]
    firsts = np.unique(keys, return_index=True)[1]
    rows = np.concatenate([np.arange(n_members), rows[firsts[firsts >= n_members]]])
    order = np.argsort(owners[rows], kind="stable")
    linked = np.argsort(order)[np.concatenate([np.empty((0, 2), np.int64), *bonds])]
    rows = rows[order]

    def by_cluster(arrays: Sequence[Ints]) -> Ints:
        return np.concatenate(arrays)[by_size]

    return Layout(
        atoms=atoms[rows],
        positions=places[rows],
        clusters=owners[rows],
        labels=by_cluster([np.full(len(each), k) for k, each in enumerate(labels)]),
        roots=by_cluster([root_ids(each) for each in labels]),
        dimensions=by_cluster([each.dimensions for each in labels]),
        largest=by_cluster([rank - rank.min() for rank in ranks]) == 0,
        bonds=linked[np.argsort(linked[:, 0], kind="stable")],
    )


def _linked_rows(clusters: nf.Clusters) -> Ints:
    """(n_bonds, 2): the distinct pairs of linked members, as places in `members`."""
    links = clusters.links
    is_new = (np.diff(links.i, prepend=-1) != 0) | (np.diff(links.j, prepend=-1) != 0)
    ends = np.column_stack([links.i, links.j])[is_new & (links.i != links.j)]
    rows: Ints = clusters.members.searchsorted(ends)
    return rows
