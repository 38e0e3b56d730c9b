"""How a label's members hold their bridges, and which links each bridge makes."""

from typing import NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Mask, check_memory, compiled
from nexus_plugins.analyzers.networks.common import both_ways, is_upward


def holds(clusters: nf.Clusters) -> nf.Pairs:
    """Pairs from nodes of the graph (i) to the bridge atoms next to them (j), sorted.

    A molecule holds a bridge once, however many of its atoms are next to it.
    """
    graph, bridges = clusters.graph, clusters.bridges
    nodes = graph.node_of_atom[bridges.i].astype(np.int32)
    if clusters.network.members == "atoms":
        return nf.Pairs(nodes, bridges.j, bridges.packed)
    offset = len(graph.atoms)  # keeps each pair's direction
    pairs = nf.Pairs(nodes, bridges.j + offset, bridges.packed + graph.atom_shifts[bridges.i])
    pairs = pairs.canonical()
    return nf.Pairs(pairs.i, pairs.j - offset, pairs.packed)


def hold_vectors(clusters: nf.Clusters, held: nf.Pairs) -> Floats:
    """(n_holds, 3): from each member to its bridge."""
    frame = clusters.frame
    offsets: Floats = held.shifts @ frame.periodic_cell.vectors
    offsets += frame.positions[held.j] - clusters.graph.positions[held.i]
    return offsets


class Bridging(NamedTuple):
    """The bridges of one label.

    Attributes:
        held: see `holds`.
        starts, rows: the rows of `held` with the bridge atom `a` are `rows[starts[a]:starts[a+1]]`.
        is_linked: for each two of those, ordered by bridge, later and earlier, whether the label
            links their members. With `A-X-B` or a filter, not all are.
        is_linking: (n_holds,) whether the bridge joins this member to one that it is linked to.
        links: each link of the graph, once.
        n_shared: (n_links,) how many bridges the two members have in common.
    """

    held: nf.Pairs
    starts: Ints
    rows: Ints
    is_linked: Mask
    is_linking: Mask
    links: nf.Pairs
    n_shared: Ints


def bridging(clusters: nf.Clusters) -> Bridging:
    """Match the bridges of one label with its links."""
    graph, held = clusters.graph, holds(clusters)
    n_members = np.bincount(held.j, minlength=clusters.frame.n_atoms)
    starts, rows = np.concatenate([[0], n_members.cumsum()]), np.empty(len(held), np.int64)
    _group(held.j, starts.copy(), rows)
    n_couples = int((n_members * (n_members - 1)).sum()) // 2
    advice = "is the cutoff in the same length unit as the file?"
    check_memory(n_couples, f"the {n_couples:.2g} pairs of members on one bridge", advice)
    is_linked, is_linking = np.zeros(n_couples, np.bool_), np.zeros(len(held), np.bool_)
    n_shared = np.zeros(len(graph.others), np.int32)
    _match(
        starts, rows, held.i, held.packed, graph.starts, graph.others, graph.packed,
        is_linked, is_linking, n_shared,
    )  # fmt: skip
    links = both_ways(graph)
    once = is_upward(links)
    return Bridging(held, starts, rows, is_linked, is_linking, links[once], n_shared[once])


@compiled
def _group(groups: Ints, places: Ints, rows: Ints) -> None:
    for row in range(len(groups)):
        rows[places[groups[row]]] = row
        places[groups[row]] += 1


@compiled
def _match(
    starts: Ints, rows: Ints, nodes: Ints, shifts: Ints,
    link_starts: Ints, others: Ints, packed: Ints,
    is_linked: Mask, is_linking: Mask, n_shared: Ints,
) -> None:  # fmt: skip
    couple = 0
    for bridge in range(len(starts) - 1):
        for later in range(starts[bridge], starts[bridge + 1]):
            for earlier in range(starts[bridge], later):
                p, q = rows[earlier], rows[later]
                a, b, shift = nodes[p], nodes[q], shifts[p] - shifts[q]
                if a == b:
                    shift = abs(shift)
                low, high = link_starts[a], link_starts[a + 1]
                while low < high:
                    middle = (low + high) >> 1
                    if others[middle] < b or (others[middle] == b and packed[middle] < shift):
                        low = middle + 1
                    else:
                        high = middle
                if low < link_starts[a + 1] and others[low] == b and packed[low] == shift:
                    is_linked[couple] = is_linking[p] = is_linking[q] = True
                    n_shared[low] += 1
                couple += 1
