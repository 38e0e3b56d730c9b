"""How a notebook shows one label's clusters."""

from typing import Any

import numpy as np

from nexus_framework.support.html import as_axes, as_card, as_number, as_table, as_text, counted

_MOST_CLUSTERS = 10


def cluster_card(clusters: Any) -> str:
    """The HTML of a `Clusters`: its counts, and a table of the largest."""
    sizes, percolating = clusters.sizes, clusters.percolating
    title = (
        f"<b>{as_text(clusters.label)}</b> in frame {clusters.frame.index}: "
        f"{counted(len(sizes), 'cluster')}, {percolating.sum()} percolating, "
        f"with {sizes.sum():,} of " + counted(clusters.n_sites, clusters.network.members[:-1])
    )
    rows = [
        [
            k,
            f"{sizes[k]:,}",
            as_number(clusters.gyration_radii[k]),
            clusters.dimensions[k],
            as_axes(clusters.axis_bits[k]),
            "yes" if percolating[k] else "no",
        ]
        for k in np.argsort(-sizes, kind="stable")[:_MOST_CLUSTERS]
    ]
    hidden = len(sizes) - len(rows)
    return as_card(
        title,
        as_table(["cluster", "size", "Rg", "dimension", "axes", "percolates"], rows),
        [f"and {hidden:,} more, none larger"] if hidden else [],
    )
