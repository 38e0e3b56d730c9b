"""The tables of the explorer, as HTML: the numbers of a frame, and its clusters."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from nexus_framework.averaging.accumulator import SWAMPED
from nexus_framework.core.contracts.run import CLUSTER_ANALYZERS
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.components import mean_sizes
from nexus_framework.core.model.measurements import PerAtom, PerCluster, PerFrame, PerLabel
from nexus_framework.pictures.catalog import Catalog
from nexus_framework.pictures.coloring import ENDLESS_SHAPES, row_colors
from nexus_framework.pictures.legend import as_hex
from nexus_framework.support.arrays import Ints
from nexus_framework.support.html import as_axes, as_number, as_text, counted
from nexus_framework.support.notices import Notice
from nexus_framework.toolkit.labels import label_colors, pretty

_MOST_ROWS = 100
_CAPTIONS = {
    "percolates": "percolates",
    "n_clusters": "clusters",
    "largest_cluster_size": "largest",
    "average_cluster_size": "mean size",
    "correlation_length": "corr. length",
    "order_parameter": "order par.",
    "concentration": "conc.",
}
_STANDARD = (*CLUSTER_ANALYZERS, "wraps_x", "wraps_y", "wraps_z")


def frame_numbers(snapshot: Snapshot) -> dict[str, list[float]]:
    """By quantity, the value for each label: what a run records for this frame."""
    numbers = {}
    for name, found in snapshot.measurements.items():
        if isinstance(found, PerLabel):
            by_label = found.values
            if hasattr(by_label, "keys"):
                by_label = [by_label[label] for label in snapshot.labels]  # type: ignore[call-overload]
            numbers[name] = [float(value) for value in by_label]
        elif isinstance(found, PerAtom) and np.ndim(found.values) == 1:
            members = (np.asarray(found.values)[c.members] for c in snapshot.clusters.values())
            known = (values[~np.isnan(values)] for values in members)
            numbers[name] = [float(values.mean()) if len(values) else 0.0 for values in known]
    return numbers


def numbers_html(snapshot: Snapshot) -> str:
    """A row for each label: the main quantities, and all that further analyzers add."""
    numbers = frame_numbers(snapshot)
    names = [name for name in _CAPTIONS if name in numbers]
    names[1:1] = [name for name in numbers if name not in _STANDARD]  # asked for, so kept in sight

    def cell(name: str, value: float) -> str:
        if name in ("percolates", "connects"):
            return '<span class="nexus-yes">yes</span>' if value else "no"
        return as_number(value)

    header = [f'<span title="{escape(n)}">{as_text(_CAPTIONS.get(n, n))}</span>' for n in names]
    colors = label_colors(snapshot.labels)
    rows = (
        _row(
            "td",
            [
                swatch(colors[label]) + as_text(pretty(label)),
                *(cell(name, numbers[name][k]) for name in names),
            ],
        )
        for k, label in enumerate(snapshot.labels)
    )
    whole_frame = (
        f'<p class="nexus-dim">{as_text(name)}: {as_number(float(found.value))}</p>'
        for name, found in snapshot.measurements.items()
        if isinstance(found, PerFrame)
    )
    table = _table([f"frame {snapshot.frame.index}", *header], rows)
    return table + "".join(whole_frame)


def swamped(snapshot: Snapshot) -> list[Notice]:
    """A notice for each label whose mean size depends on what counts as finite."""
    notices = []
    for label, clusters in snapshot.clusters.items():
        with_them, without = mean_sizes(clusters.sizes, clusters.finite, clusters.dimensions)
        if abs(with_them - without) > SWAMPED * with_them:
            fact = (
                "a chain or sheet does not percolate, so it counts as finite: the mean size is "
                f"{as_number(with_them)} with it and {as_number(without)} without"
            )
            notices.append(
                Notice(fact, "wrapping_finite", pretty(label), "{finite=bounded} leaves it out")
            )
    return notices


def swatch(color: str, banded: bool = False) -> str:
    """A dot of one color, or a banded link."""
    if banded:
        bands = f"linear-gradient(90deg,{color} 33%,white 33% 67%,{color} 67%)"
        return f'<i class="nexus-swatch nexus-banded" style="background:{bands}"></i>'
    return f'<i class="nexus-swatch" style="background:{color}"></i>'


def cluster_table_html(catalog: Catalog, rows: Ints, selected: int | None, color_by: str) -> str:
    """The largest of `rows`. `scene.js` reports a click on one."""
    if not len(rows):
        return '<p class="nexus-dim">No clusters.</p>'
    shown = rows[:_MOST_ROWS].tolist()
    if selected is not None and selected not in shown:
        shown.append(selected)
    columns = {
        name: found.values
        for name, found in catalog.measurements.items()
        if isinstance(found, PerCluster)
    }
    colors = row_colors(catalog, color_by)

    def line(row: int) -> str:
        clusters, k = catalog.groups[catalog.group[row]], int(catalog.index[row])
        dimension = str(clusters.dimensions[k])
        if catalog.percolating[row]:
            dimension = f'<span class="nexus-yes" title="percolates">{dimension}</span>'
        cells = [
            swatch(as_hex(colors[row])[0]) + as_text(pretty(clusters.label)),
            f"{clusters.sizes[k]:,}",
            as_number(clusters.gyration_radii[k]),
            dimension,
            as_axes(clusters.axis_bits[k]),
            shape_of(clusters, k),
            *(_any_value(np.asarray(by[clusters.label])[k]) for by in columns.values()),
        ]
        chosen = str(row == selected).lower()
        return _row("td", cells, f' data-row="{row}" aria-selected="{chosen}" tabindex="0"')

    header = ["label", "size", "Rg", "dimension", "axes", "shape", *map(as_text, columns)]
    more = f"The {_MOST_ROWS} largest of {counted(len(rows), 'cluster')}." * (
        len(rows) > len(shown)
    )
    table = _table(header, map(line, shown))
    return f'<div data-catalog="{catalog.number}">{table}</div><p class="nexus-dim">{more}</p>'


def shape_of(clusters: Clusters, index: int) -> str:
    """A word. A cluster that wraps is named by its dimension, and any other by its proportions:

    a `rod` is over twice as long as wide, and a `flat` one over twice as wide as thick.
    """
    if dimension := clusters.dimensions[index]:
        return ENDLESS_SHAPES[dimension]
    points = clusters.unwrapped_positions[clusters.rows(index)]
    if len(points) == 1:
        return "point"
    offsets = points - points.mean(axis=0)
    thickness, width, length = np.linalg.eigvalsh(offsets.T @ offsets)  # squares of them
    if length > 4 * width:
        return "rod"
    return "flat" if width > 4 * thickness and clusters.frame.dim == 3 else "compact"


def _any_value(value: np.generic) -> str:
    return as_number(float(value)) if isinstance(value, np.floating) else as_text(value)


def _row(tag: str, cells: Sequence[str], attributes: str = "") -> str:
    return f"<tr{attributes}>{''.join(f'<{tag}>{cell}</{tag}>' for cell in cells)}</tr>"


def _table(header: Sequence[str], rows: Iterable[str]) -> str:
    return f"<table><thead>{_row('th', header)}</thead><tbody>{''.join(rows)}</tbody></table>"
