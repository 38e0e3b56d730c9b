"""Compiled graph geometry: connected components, their periods, unwrapping and radii.

An atom's *image* is the packed cell shift that puts it beside the rest of its cluster. The
cluster's lowest atom has image 0.
"""

import numpy as np

from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.support.compiling import compiled, compiled_brief, subroutine

_UNVISITED = 1 << 62
_LARGEST_IMAGE = 1 << 19  # sums of two such images still fit in 21 bits


@subroutine
def _unpack(packed: int) -> tuple[int, int, int]:
    # Written again here, because cached code does not notice changes in other files.
    biased = int(packed) + (1 << 41) + (1 << 20)
    return biased >> 42, ((biased >> 21) & 0x1FFFFF) - (1 << 20), (biased & 0x1FFFFF) - (1 << 20)


@subroutine
def _find(atom: np.uint32, parent: Ints, offset: Ints) -> tuple[np.uint32, int]:
    """The root of `atom`, and the atom's image relative to it. Halves the path on the way."""
    image = 0
    above = np.uint32(parent[atom])
    while above != atom:
        offset[atom] += offset[above]
        parent[atom] = parent[above]
        image += offset[atom]
        atom = np.uint32(parent[atom])
        above = np.uint32(parent[atom])
    return atom, image


@subroutine
def _join(a: np.uint32, b: np.uint32, shift: int, parent: Ints, offset: Ints) -> int:
    """Put two atoms in one tree. If they already are, return the period of the loop; else 0."""
    root_a, image_a = _find(a, parent, offset)
    root_b, image_b = _find(b, parent, offset)
    gap = image_a + shift - image_b
    if root_a == root_b:
        return gap
    # The lower root wins, so that a parent always comes before its children.
    child = max(root_a, root_b)
    parent[child], offset[child] = min(root_a, root_b), gap if root_a < root_b else -gap
    return 0


@subroutine
def _add_period(period: int, cluster: int, dimensions: Ints, axes: Ints, spans: Ints) -> None:
    """Raise the cluster's rank if `period` leaves the line or plane of its earlier periods.

    `spans` holds the direction of the line at rank 1, and the normal of the plane at rank 2.
    """
    x, y, z = _unpack(period)
    axes[cluster] |= (x != 0) + 2 * (y != 0) + 4 * (z != 0)
    u, v, w = spans[cluster, 0], spans[cluster, 1], spans[cluster, 2]
    rank = dimensions[cluster]
    if rank == 1:
        x, y, z = v * z - w * y, w * x - u * z, u * y - v * x
    if rank < 2 and (x | y | z) != 0:
        spans[cluster, 0], spans[cluster, 1], spans[cluster, 2] = x, y, z
        dimensions[cluster] = rank + 1
    elif rank == 2 and u * x + v * y + w * z != 0:
        dimensions[cluster] = 3


@subroutine
def _connect(
    i: Ints, j: Ints, packed: Ints, rows: Ints, sites: Ints,
    parent: Ints, offset: Ints, loops: Ints,
    members: Ints, clusters: Ints, images: Ints,
    sizes: Ints, dimensions: Ints, axes: Ints, spans: Ints,
) -> tuple[int, int]:  # fmt: skip
    """Union-find with shifts over the links `rows`, and the atoms `sites` even if unlinked.

    The second line of arguments is scratch, with `parent` all -1; the third is filled for each
    member, in ascending order; the fourth for each cluster. Returns the numbers of both.
    """
    for k in range(len(sites)):
        parent[sites[k]], offset[sites[k]] = sites[k], 0
    n_loops = 0
    for k in range(len(rows)):
        row = np.uint32(rows[k])
        a, b = np.uint32(i[row]), np.uint32(j[row])
        if parent[a] < 0:
            parent[a], offset[a] = a, 0
        if parent[b] < 0:
            parent[b], offset[b] = b, 0
        gap = _join(a, b, packed[row], parent, offset)
        if gap != 0:
            loops[n_loops, 0], loops[n_loops, 1] = a, gap
            n_loops += 1

    n_members = 0
    for atom in range(len(parent)):
        members[np.uint32(n_members)] = atom
        n_members += parent[atom] >= 0
    n_clusters = 0
    for k in range(n_members):  # from here on, `parent` holds the cluster of the atoms passed
        a = np.uint32(members[k])
        above = np.uint32(parent[a])
        if above == a:
            parent[a] = n_clusters
            sizes[n_clusters] = dimensions[n_clusters] = axes[n_clusters] = 0
            n_clusters += 1
        else:
            parent[a] = parent[above]
            offset[a] += offset[above]
        clusters[k], images[k] = parent[a], offset[a]
        sizes[np.uint32(parent[a])] += 1
    for k in range(n_loops):
        _add_period(loops[k, 1], parent[loops[k, 0]], dimensions, axes, spans)
    return n_members, n_clusters


@subroutine
def _drop_small(
    least: int, places: Ints, members: Ints, clusters: Ints, images: Ints,
    sizes: Ints, dimensions: Ints, axes: Ints,
) -> tuple[int, int]:  # fmt: skip
    """Keep the clusters of `least` members or more. Returns the numbers of members and clusters."""
    n_members = n_clusters = 0
    for c in range(len(sizes)):
        places[c] = n_clusters if sizes[c] >= least else -1
        sizes[n_clusters], dimensions[n_clusters], axes[n_clusters] = (
            sizes[c],
            dimensions[c],
            axes[c],
        )
        n_clusters += places[c] >= 0
    for k in range(len(members) if n_clusters < len(sizes) else 0):
        place = places[clusters[k]]
        members[n_members], clusters[n_members], images[n_members] = members[k], place, images[k]
        n_members += place >= 0
    return n_members if n_clusters < len(sizes) else len(members), n_clusters


@subroutine
def _group_by_label(labels: Ints, first: int, starts: Ints, rows: Ints) -> None:
    """Counting sort: label `first + k` ends up in `rows[starts[k]:starts[k + 1]]`, others after."""
    other = len(starts) - 3
    for k in range(len(starts)):
        starts[k] = 0
    for k in range(len(labels)):
        starts[min(np.uint32((labels[k] - first) & 0xFFFF), np.uint32(other)) + 2] += 1
    for k in range(1, len(starts)):
        starts[k] += starts[k - 1]
    for k in range(len(labels)):
        group = min(np.uint32((labels[k] - first) & 0xFFFF), np.uint32(other)) + 1
        rows[np.uint64(starts[group])] = k
        starts[group] += 1


@compiled
def label_all(
    i: Ints, j: Ints, packed: Ints, labels: Ints, first: int, sites: Mask, least: int,
    positions: Floats, vectors: Floats, weights: Floats,
    by_atom: Ints, offset: Ints, starts: Ints, rows: Ints, loops: Ints, spans: Ints, sums: Floats,
    narrow: Ints, wide: Ints, radii: Floats, ends: Ints,
) -> bool:  # fmt: skip
    """The clusters of the labels from `first` on, one label after another in the same arrays.

    `sites[label]` has the atoms that count even if unlinked, and may be empty. The third line is
    scratch. The rows of `narrow` get the members, their clusters, and the clusters' dimensions and
    axes; those of `wide` the members' images and the clusters' sizes. Row k of `ends` gets where
    label k's members and clusters end, and how many clusters have each dimension. Returns whether
    the images were in range.
    """
    _group_by_label(labels, first, starts, rows)
    parent, singles = by_atom[0], by_atom[1]
    m, c, in_range = 0, 0, True
    for k in range(len(ends)):
        n_singles = 0
        for atom in range(sites.shape[1]):
            singles[n_singles] = atom
            n_singles += sites[first + k, atom]
        n_seen = len(parent) if n_singles or starts[k + 1] > starts[k] else 0
        for atom in range(n_seen):
            parent[atom] = -1
        members, clusters, images = narrow[0, m:], narrow[1, m:], wide[0, m:]
        sizes, dimensions, axes = wide[1, c:], narrow[2, c:], narrow[3, c:]
        n, count = _connect(
            i, j, packed, rows[starts[k] : starts[k + 1]], singles[:n_singles],
            parent[:n_seen], offset, loops, members, clusters, images,
            sizes, dimensions, axes, spans,
        )  # fmt: skip
        n, count = _drop_small(
            least, parent, members[:n], clusters, images, sizes[:count], dimensions, axes
        )
        in_range &= gyration_radii(
            positions, vectors, weights, members[:n], clusters, images, sums, radii[c : c + count]
        )
        m, c = m + n, c + count
        ends[k, 0], ends[k, 1] = m, c
        for cluster in range(count):
            ends[k, 2 + dimensions[cluster]] += 1
    return in_range


@compiled
def forest(i: Ints, j: Ints, packed: Ints, roots: Ints, images: Ints) -> None:
    """Each atom's root and image, from the earliest links that close no loop.

    `roots` comes in as the atoms themselves, and `images` as zeros.
    """
    for k in range(len(i)):
        _join(np.uint32(i[k]), np.uint32(j[k]), packed[k], roots, images)
    for atom in range(len(roots)):
        images[atom] += images[roots[atom]]
        roots[atom] = roots[roots[atom]]


@compiled
def walk(
    i: Ints, j: Ints, packed: Ints, labels: Ints, label: int, members: Ints, clusters: Ints,
    chosen: Mask, starts: Ints, others: Ints, shifts: Ints, queue: Ints, images: Ints,
) -> None:  # fmt: skip
    """The fixed walk in the `chosen` clusters, over the links that have this `label`.

    It goes breadth first from each lowest atom, and takes links in ascending (index, shift).
    `images` is by atom; it and `starts` come in as zeros.
    """
    for k in range(len(members)):
        images[members[k]] = _UNVISITED * chosen[clusters[k]]
    for k in range(len(i)):
        if labels[k] == label and images[np.uint32(i[k])]:
            starts[np.uint32(i[k] + 2)] += 1
            starts[np.uint32(j[k] + 2)] += 1
    for atom in range(1, len(starts)):
        starts[atom] += starts[atom - 1]
    for k in range(len(i)):
        if labels[k] == label and images[np.uint32(i[k])]:
            for a, b, shift in ((i[k], j[k], packed[k]), (j[k], i[k], -packed[k])):
                others[starts[a + 1]], shifts[starts[a + 1]] = b, shift
                starts[a + 1] += 1

    n_seen = 0
    for k in range(len(members)):
        if clusters[k] < n_seen:
            continue
        n_seen += 1
        queue[0], images[members[k]] = members[k], 0
        head, tail = 0, 1
        while head < tail:
            atom, first_new = queue[head], tail
            head += 1
            for link in range(starts[atom], starts[atom + 1]):
                other, image = others[link], images[atom] + shifts[link]
                if images[other] == _UNVISITED:
                    images[other] = image
                    place = tail
                    while place > first_new and queue[place - 1] > other:
                        queue[place] = queue[place - 1]
                        place -= 1
                    queue[place] = other
                    tail += 1
                elif image < images[other]:
                    for place in range(first_new, tail):
                        if queue[place] == other:  # a second link to an atom just reached
                            images[other] = image


@compiled
def gyration_radii(
    positions: Floats, vectors: Floats, weights: Floats,
    members: Ints, clusters: Ints, images: Ints, sums: Floats, radii: Floats,
) -> bool:  # fmt: skip
    """Fill `radii`; `weights` is by atom, or empty. Returns whether the images were in range.

    Moments are taken about each cluster's lowest atom, in the order of the atoms, so they do not
    depend on the order of the links. `sums` is (n_clusters, 8) scratch.
    """
    n_seen, largest = 0, 0
    for k in range(len(members)):
        atom, c = np.uint32(members[k]), np.uint32(clusters[k])
        weight = weights[atom] if len(weights) else 1.0
        if clusters[k] == n_seen:
            n_seen += 1
            for axis in range(3):
                sums[c, axis], sums[c, 3 + axis] = positions[atom, axis], 0.0
            sums[c, 6], sums[c, 7] = 0.0, weight
            continue
        x, y, z = _unpack(images[k])
        largest |= abs(x) | abs(y) | abs(z)
        squared = 0.0
        for axis in range(3):
            shift = x * vectors[0, axis] + y * vectors[1, axis] + z * vectors[2, axis]
            step = (positions[atom, axis] - sums[c, axis]) + shift
            sums[c, 3 + axis] += weight * step
            squared += step * step
        sums[c, 6] += weight * squared
        sums[c, 7] += weight
    for k in range(len(radii)):
        center = sums[k, 3] * sums[k, 3] + sums[k, 4] * sums[k, 4] + sums[k, 5] * sums[k, 5]
        variance = (sums[k, 6] - center / sums[k, 7]) / sums[k, 7]
        radii[k] = np.sqrt(variance) if variance > 0.0 else 0.0
    return largest < _LARGEST_IMAGE


@compiled_brief
def mean_sizes(sizes: Ints, finite: Mask, dimensions: Ints) -> tuple[float, float]:
    """Σ s² / Σ s over the finite clusters, and over those of them that have no period."""
    first = second = first_bounded = second_bounded = 0.0
    for k in range(len(sizes)):
        size = float(sizes[k] * finite[k])
        bounded = size * (dimensions[k] == 0)
        first, second = first + size, second + size * size
        first_bounded, second_bounded = first_bounded + bounded, second_bounded + bounded * bounded
    return float(second / max(first, 1.0)), float(second_bounded / max(first_bounded, 1.0))
