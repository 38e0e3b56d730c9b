"""Which clusters a picture shows, and which of their members stand out."""

import numpy as np

from nexus_framework.core.model.measurements import PerMember
from nexus_framework.pictures.appearance import Appearance
from nexus_framework.pictures.catalog import Catalog
from nexus_framework.support.arrays import Ints, Mask
from nexus_framework.support.html import counted


def filtered_rows(catalog: Catalog, look: Appearance) -> Ints:
    """The rows of the label and the sizes that `look` asks for, largest first."""
    keep = catalog.sizes >= look.min_size
    if look.max_size is not None:
        keep &= catalog.sizes <= look.max_size
    if look.label is not None:
        keep &= np.array([label == look.label for label in catalog.labels])[catalog.group]
    return np.flatnonzero(keep)


def shown_rows(catalog: Catalog, look: Appearance, with_paths: Ints) -> tuple[Ints, str]:
    """The rows to draw. If none has what `look.show` asks for: all of them, and why."""
    rows = filtered_rows(catalog, look)
    if not len(rows):
        return rows, "No cluster passes the filter." if len(catalog) else "There are no clusters."
    if look.show == "all":
        return rows, ""
    if look.show == "largest":
        return rows[np.sort(np.unique(catalog.group[rows], return_index=True)[1])], ""
    if look.show == "percolating":
        chosen = catalog.spanning[rows]
    elif look.show == "path":
        chosen = np.isin(rows, with_paths)
    else:
        chosen = catalog.connecting[rows] if catalog.ends else catalog.dimensions[rows] > 0
    if chosen.any():
        return rows[chosen], ""
    if catalog.ends:
        return rows, f"No cluster joins {catalog.ends}."
    return rows, "No cluster percolates." if look.show == "percolating" else "No cluster wraps."


def within_limit(catalog: Catalog, rows: Ints, most: int, selected: int | None) -> tuple[Ints, str]:
    """The largest of `rows`, up to `most` atoms but at least one cluster; and what is left out."""
    rows = rows[np.argsort(rows != selected, kind="stable")]
    totals = np.cumsum(catalog.by_row(each.atom_counts for each in catalog.groups)[rows])
    n_whole = int(totals.searchsorted(most, side="right"))
    if n_whole == len(rows):
        return rows, ""
    which = "largest" if selected is None or selected == rows.min() else "chosen"
    if not n_whole:
        shown = f"the central {most:,} of the {which} cluster's {totals[0]:,} atoms"
    else:
        which = "largest" if which == "largest" else "chosen or largest"
        shown = f"the {n_whole:,} {which} of {counted(len(rows), 'cluster')}"
    note = f"Too many atoms to draw: showing {shown}. The numbers count them all."
    return rows[: max(n_whole, 1)], note


def on_backbone(catalog: Catalog, group: int, atoms: Ints) -> Mask:
    """Which of one label's `atoms` the analyzer `backbone` has marked."""
    clusters, found = catalog.groups[group], catalog.measurements["backbone"]
    assert isinstance(found, PerMember)
    marked: Mask = np.asarray(found.values[clusters.label])[clusters.graph.node_of_atom[atoms]] > 0
    return marked
