"""For strategies: labels by coordination numbers, and bonds as pairs with shifts."""

from nexus_framework.core.engine.coordination import (
    coordination_labels,
    label_table,
    labels_by_numbers,
    link_of,
    sites_by_numbers,
)
from nexus_framework.core.model.molecules import bond_pairs

__all__ = [
    "bond_pairs",
    "coordination_labels",
    "label_table",
    "labels_by_numbers",
    "link_of",
    "sites_by_numbers",
]
