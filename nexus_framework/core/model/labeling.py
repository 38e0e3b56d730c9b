"""From a strategy's links to the clusters of each label."""

from collections.abc import Callable, Sequence

import numpy as np

from nexus_framework.core.model import components
from nexus_framework.core.model.clusters import Clusters, radii
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.pairs import Links, Neighbors
from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.support.threads import spread

_NO_SITES = np.empty(0, np.int32)
_WORTH_THREADS = 100_000


def label_clusters(
    frame: Frame,
    network: Network,
    neighbors: Neighbors,
    labels: Sequence[str],
    links: Links,
    sites: Sequence[Mask] | None,
    weights: Floats | None,
    search: Callable[[Frame, Floats], Neighbors],
) -> list[Clusters]:
    """The clusters of each label. `sites` marks the atoms that count even when unlinked."""
    n_atoms, n_periodic = frame.n_atoms, sum(frame.pbc)
    dimension = (
        n_periodic if network.percolation_dimension is None else network.percolation_dimension
    )
    counts = zip(frame.type_counts.tolist(), network.end_types(frame.type_names), strict=True)
    n_sites = sum(count for count, is_end in counts if is_end)
    rows_by_label = _rows_by_label(links, len(labels))

    def clusters_of(label: int) -> Clusters:
        rows = rows_by_label[label]
        singles = _NO_SITES if sites is None else np.flatnonzero(sites[label]).astype(np.int32)
        most = min(n_atoms, 2 * len(rows) + len(singles)) + 1
        members, clusters, dimensions, axes = np.empty((4, most), np.int32)
        images, sizes = np.empty((2, most), np.int64)
        n_atoms_seen = n_atoms if most > 1 else 0  # an empty label costs nothing
        n_members, n_clusters = components.connect(
            links.i, links.j, links.packed, rows, singles,
            np.full(n_atoms_seen, -1, np.int32), np.empty(n_atoms_seen, np.int64),
            np.empty((len(rows), 2), np.int64),
            members, clusters, images, sizes, dimensions, axes, np.empty((most, 3), np.int64),
        )  # fmt: skip
        members, clusters, images = members[:n_members], clusters[:n_members], images[:n_members]
        sizes, dimensions, axes = sizes[:n_clusters], dimensions[:n_clusters], axes[:n_clusters]
        if n_clusters and sizes.min() < network.min_cluster_size:
            kept = sizes >= network.min_cluster_size
            stays = kept[clusters]
            clusters = (np.cumsum(kept, dtype=np.int32) - 1)[clusters[stays]]
            members, images = members[stays], images[stays]
            sizes, dimensions, axes = sizes[kept], dimensions[kept], axes[kept]
        return Clusters(
            label=labels[label],
            frame=frame,
            network=network,
            neighbors=neighbors,
            n_sites=n_sites,
            percolation_dimension=dimension,
            weights=weights,
            members=members,
            member_clusters=clusters,
            sizes=sizes,
            dimensions=dimensions,
            axis_bits=axes,
            search=search,
            all_links=links,
            link_rows=rows,
            tree_images=images,
            tree_radii=radii(frame, weights, members, clusters, images, len(sizes)),
            n_wrapping_finite=sum(np.bincount(dimensions)[1 : dimension or 4].tolist()),
        )

    if len(links) < _WORTH_THREADS:
        return [clusters_of(label) for label in range(len(labels))]
    return spread(clusters_of, range(len(labels)))


def _rows_by_label(links: Links, n_labels: int) -> list[Ints]:
    if links.labels is None:
        return [np.arange(len(links), dtype=np.int32), *[_NO_SITES] * (n_labels - 1)]
    starts, rows = np.zeros(n_labels + 3, np.int64), np.empty(len(links), np.int32)
    components.group_by_label(links.labels, starts, rows)
    bounds = starts.tolist()
    return [rows[bounds[label + 1] : bounds[label + 2]] for label in range(n_labels)]
