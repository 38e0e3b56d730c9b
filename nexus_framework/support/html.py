"""How results, clusters and trajectories look in a notebook. All of a user's text is escaped."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from nexus_framework.support.errors import NexusError

if TYPE_CHECKING:
    from nexus_framework.core.engine.statistics import BaseResults
    from nexus_framework.core.model.clusters import Clusters
    from nexus_framework.core.model.frame import Frame
    from nexus_framework.core.model.series import Series
    from nexus_framework.reading.trajectory import Trajectory

_MOST_CLUSTERS = 10
_MOST_LABELS = 12
_LEFT = ' style="text-align:left"'


def as_text(value: object) -> str:
    """`value` as HTML. A dollar sign gets its own element, where MathJax cannot pair it up."""
    return escape(str(value)).replace("$", "<span>$</span>")


def as_number(value: float) -> str:
    """Four significant digits, but every digit before the point."""
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def as_axes(bits: int) -> str:
    """A cluster's axes, such as `xz`."""
    return "".join(axis for k, axis in enumerate("xyz") if bits >> k & 1) or "–"


def counted(count: int, noun: str) -> str:
    """`1 frame`, or `1,200 frames`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clusters_html(clusters: "Clusters") -> str:
    """A summary, and a table of the largest clusters."""
    title = (
        f"<b>{as_text(clusters.label)}</b> in frame {clusters.frame.index}: "
        f"{counted(len(clusters), 'cluster')}, {clusters.percolating.sum()} percolating, "
        f"with {len(clusters.members):,} of {counted(clusters.n_sites, 'atom')}"
    )
    rows = [
        [
            k,
            f"{clusters.sizes[k]:,}",
            as_number(clusters.gyration_radii[k]),
            clusters.dimensions[k],
            as_axes(clusters.axis_bits[k]),
            "yes" if clusters.percolating[k] else "no",
        ]
        for k in np.argsort(-clusters.sizes, kind="stable")[:_MOST_CLUSTERS]
    ]
    hidden = len(clusters) - len(rows)
    return _card(
        title,
        _table(["cluster", "size", "Rg", "dimension", "axes", "percolates"], rows),
        [f"and {hidden:,} more, none larger"] if hidden else [],
    )


def results_html(results: "BaseResults") -> str:
    """The mean and standard error of each quantity, and the run's notices."""
    labels = results.labels[:_MOST_LABELS]
    quantities = dict.fromkeys(name for label in labels for name in results.scalars[label])
    rows = [
        [name, *(_mean(results.scalars[label].get(name)) for label in labels)]
        for name in quantities
    ]
    tables = _table(["mean ± standard error", *labels], rows) + _table(
        ["whole frame", "mean ± standard error"],
        [[name, _mean(series)] for name, series in results.series.items()],
    )
    notes = list(results.notices)
    if hidden := len(results.labels) - len(labels):
        notes.append(f"{counted(hidden, 'more label')}: see results.labels")
    if results.skipped:
        notes.append(f"{counted(len(results.skipped), 'bad frame')} left out: see results.skipped")
    if others := [*results.distributions, *results.sums]:
        notes.append(f"Also measured: {', '.join(others)}")
    title = f"<b>{as_text(results.source['name'])}</b>: {counted(results.n_frames, 'frame')}"
    return _card(title, tables, notes)


def trajectory_html(trajectory: "Trajectory") -> str:
    """The number of frames, and what the first one holds."""
    title = f"<b>{as_text(trajectory.name)}</b>"
    try:
        title += f": {counted(len(trajectory), 'frame')}"
        facts = _frame_facts(trajectory[0]) if len(trajectory) else []
    except NexusError as error:
        return _card(title, "", [str(error)])
    title += f", read as {as_text(trajectory.format)}" if trajectory.format else ""
    return _card(title, _table(["first frame", ""], facts), trajectory.notices)


def _frame_facts(frame: "Frame") -> list[list[str]]:
    types = zip(frame.type_names, frame.type_counts, strict=True)
    periodic = "".join(axis for axis, on in zip("xyz", frame.pbc, strict=True) if on)
    facts = [
        ["atoms", f"{frame.n_atoms:,}"],
        ["types", ", ".join(f"{name} ({count:,})" for name, count in types)],
        ["periodic axes", periodic or "none"],
    ]
    if frame.lattice is not None:
        facts += [
            [f"cell vector {name}", ", ".join(f"{part:.6g}" for part in vector)]
            for name, vector in zip("abc", frame.lattice[: frame.dim], strict=False)
        ]
    if frame.timestep is not None:
        facts.append(["timestep", str(frame.timestep)])
    if frame.columns:
        facts.append(["other columns", ", ".join(frame.columns)])
    return facts


def _mean(series: "Series | None") -> str:
    if series is None:
        return "–"
    return as_number(series.mean) + (f" ± {series.error:.2g}" if len(series.values) > 1 else "")


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        parts = (f"<{tag}{'' if k else _LEFT}>{as_text(c)}</{tag}>" for k, c in enumerate(cells))
        return f"<tr>{''.join(parts)}</tr>"

    if not rows:
        return ""
    body = "".join(line("td", row) for row in rows)
    return (
        '<table style="margin:4px 0;font-variant-numeric:tabular-nums">'
        f"<thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
    )


def _card(title: str, tables: str, notes: Iterable[str]) -> str:
    small = "".join(f'<div style="font-size:90%;opacity:.75">{as_text(n)}</div>' for n in notes)
    return f'<div style="overflow-x:auto"><div>{title}</div>{tables}{small}</div>'
