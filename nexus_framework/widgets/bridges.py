"""Finding again the bridges that made the links, which the kernel does not keep."""

import attrs
import numpy as np

from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.pairs import Pairs
from nexus_framework.support.arrays import Ints


@attrs.frozen(eq=False)
class Bridges:
    """One entry for each bridge of each link.

    Attributes:
        links: the place of the link among those asked about.
        legs: the pair from the link's atom `i` to the bridge.
    """

    links: Ints
    legs: Pairs


def find_bridges(clusters: Clusters, links: Pairs) -> Bridges:
    """Link (i, j, s) has the bridge k when (i, k, u) and (j, k, u − s) are both neighbors."""
    frame, link = clusters.frame, clusters.network.link
    if link is None or link.bridge is None or not len(links):
        return Bridges(np.empty(0, np.int64), links[:0])
    table = clusters.neighbors.table(clusters.cluster_ids >= 0)
    owners = np.repeat(np.arange(frame.n_atoms, dtype=np.int32), np.diff(table.starts))
    legs = Pairs(owners, table.others, table.packed)
    legs = legs[link.bridge.mask(frame.type_names)[frame.type_codes[legs.j]]]

    # Every leg of each link's first atom is a candidate.
    firsts = legs.i.searchsorted(links.i)
    counts = legs.i.searchsorted(links.i, side="right") - firsts
    places = np.repeat(np.arange(len(links)), counts)
    offsets = np.arange(len(places)) - np.repeat(np.cumsum(counts) - counts, counts)
    candidates = legs[firsts[places] + offsets]
    needed = Pairs(links.j[places], candidates.j, candidates.packed - links.packed[places])

    shifts = np.union1d(legs.packed, needed.packed)

    def keys(pairs: Pairs) -> Ints:
        atoms = pairs.i.astype(np.int64) * frame.n_atoms + pairs.j
        numbers: Ints = atoms * len(shifts) + shifts.searchsorted(pairs.packed)
        return numbers

    found = np.isin(keys(needed), keys(legs))
    return Bridges(places[found], candidates[found])
