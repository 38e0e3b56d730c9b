"""The plots of one run, as plain data: percolation, time series, distributions, analyzers' own."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from nexus_framework.averaging.statistics import BaseResults
from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.registry import registry
from nexus_framework.results import words
from nexus_framework.results.findings import criterion, gel_point, has_clusters
from nexus_framework.results.joining import JoinedResults
from nexus_framework.results.size_plots import BY_SIZE, ERROR_NOTE, size_plot
from nexus_framework.support.errors import OptionError, PluginError, UnknownNameError, unknown
from nexus_framework.support.options import as_tuple
from nexus_framework.support.plots import Line, Mark, Plot
from nexus_framework.toolkit.labels import label_colors, pretty
from nexus_framework.toolkit.plots.style import GRAY

_OVERVIEW = ("percolation", "average_cluster_size", *BY_SIZE)
_PEAKED = (*words.SIZES, "correlation_length")
_MOST_IN_OVERVIEW = 9
_MOST_MARKED_FRAMES = 60


def run_plots(results: JoinedResults, quantity: Any, labels: Any, *, overview: bool) -> list[Plot]:
    """See `Results.plot`. With no `quantity`, every plot or an overview."""
    occupied = [label for label in results.labels if has_clusters(results, label)]
    shown = chosen_labels(labels, results.labels, occupied)
    makers = _makers(results, shown)
    names = as_tuple(quantity)
    if names and all(name in makers for name in names):
        return [makers[name]() for name in names]
    own = list(_analyzers_plots(results, shown, set(makers)))
    if not names:
        usual = [name for name in _OVERVIEW if name in makers] or ([] if own else [*makers][:4])
        plots = [
            *(makers[name]() for name in (usual if overview else makers)),
            *(p for _, p in own),
        ]
        return plots[:_MOST_IN_OVERVIEW] if overview else plots
    plots = []
    for name in names:
        found = [plot for _, plot in own if plot.name == name]
        found = [makers[name]()] if name in makers else found or [p for by, p in own if by == name]
        if not found:
            raise UnknownNameError(unknown("quantity", name, [*makers, *(p.name for _, p in own)]))
        plots += found
    return plots


def chosen_labels(asked: Any, labels: Sequence[str], occupied: Sequence[str]) -> dict[str, str]:
    """The labels to draw, each with its color."""
    colors = label_colors(labels)
    for label in as_tuple(asked):
        if label not in colors:
            raise UnknownNameError(unknown("label", label, labels))
    return {label: colors[label] for label in as_tuple(asked) or occupied or labels}


def without_twins(lines: list[Line]) -> list[Line]:
    """One gray line, if those of all labels coincide: the last would hide the others."""
    points = [np.array([line.x, line.y], np.float64) for line in lines]
    if len(lines) < 2 or not all(np.array_equal(points[0], p, equal_nan=True) for p in points):
        return lines
    return [attrs.evolve(lines[0], label=lines[0].label and "every label", color=GRAY)]


def needs_log_axis(quantity: str, lines: Sequence[Line]) -> bool:
    """Whether a size peaks so high that most of its values would lie flat on a linear axis."""
    values = np.concatenate([np.empty(0), *(np.asarray(line.y) for line in lines)])
    values = values[values > 0]
    return quantity in _PEAKED and len(values) > 2 and bool(values.max() > 12 * np.median(values))


def _makers(results: JoinedResults, shown: Mapping[str, str]) -> dict[str, Callable[[], Plot]]:
    tables = results.scalars.values()
    scalars = dict.fromkeys(name for table in tables for name in table)
    makers = {
        name: functools.partial(make, results, shown, name)
        for make, names in (
            (_distribution, results.distributions), (_time_series, [*scalars, *results.series]),
        )
        for name in names
    }  # fmt: skip
    if any(criterion(table) and "largest_cluster_size" in table for table in tables):
        return {"percolation": functools.partial(_percolation, results, shown), **makers}
    return dict(makers)


def _percolation(results: JoinedResults, shown: Mapping[str, str]) -> Plot:
    """The largest cluster against time, with a filled point where the label percolates."""
    quantity = "largest_cluster_size"
    x_label, times = _clock(results)
    lines, verbs = [], set()
    for label, color in shown.items():
        table = results.scalars[label]
        if (name := criterion(table)) is None or quantity not in table:
            continue
        x, y, yes = times(results.part(label)), table[quantity].values, table[name].values > 0
        verbs.add(name)
        lines.append(Line(x, y, pretty(label), color=color))
        if len(x) <= _MOST_MARKED_FRAMES:
            lines.append(Line(x[~yes], y[~yes], style="rings", color=color))
        lines.append(Line(x[yes], y[yes], pretty(label), style="points", color=color))
    verb = " or ".join(sorted(verbs))
    if any(line.style == "rings" for line in lines):
        lines.append(Line([], [], verb, style="points", color=GRAY))
        lines.append(Line([], [], "does not", style="rings", color=GRAY))
    else:
        lines.append(Line([], [], f"marked where it {verb}", style="points", color=GRAY))
    marks = _gel_marks(results, shown, times)
    caption = f"The largest cluster of each frame. A filled point: the label {verb}."
    caption += " From a vertical line on, it always does." * bool(marks)
    y_label = words.quantity_title(quantity, results)
    return Plot("percolation", "", x_label, y_label, lines, caption=caption, marks=marks)


def _time_series(results: JoinedResults, shown: Mapping[str, str], quantity: str) -> Plot:
    x_label, times = _clock(results)
    curves = [
        (pretty(label), color, results.part(label), results.scalars[label][quantity])
        for label, color in shown.items()
        if quantity in results.scalars[label]
    ] or [
        ("", GRAY, part, part.series[quantity]) for part in results.parts if quantity in part.series
    ]
    marks = [] if quantity in results.series else _gel_marks(results, shown, times)
    lines, means = [], []
    for name, color, part, series in curves:
        x, is_short = times(part), part.n_frames <= _MOST_MARKED_FRAMES
        lines.append(Line(x, series.values, name, None, "joined" if is_short else "line", color))
        if not marks and quantity not in words.YES_OR_NO and len(x) > 1:
            means.append(Line(x[[0, -1]], [series.mean] * 2, style="dashed", color=color))
    if len(lines := without_twins(lines)) < len(means):
        means = without_twins(means)
    is_log = needs_log_axis(quantity, lines)
    caption = "Each frame's value." + " A dashed line is the mean." * bool(means)
    caption += " Zeros are left out." * (is_log and any(0 in np.asarray(x.y) for x in lines))
    y_label = words.quantity_title(quantity, results)
    return Plot(quantity, "", x_label, y_label, lines + means, False, is_log, caption, marks)


def _clock(results: JoinedResults) -> tuple[str, Callable[[BaseResults], Any]]:
    """The name of the best measure of time that all frames have, and how to read it."""

    def rises(values: Sequence[Any]) -> bool:
        return bool(values) and None not in values and bool((np.diff(values) > 0).all())

    if all(rises(part.timesteps) for part in results.parts):
        return "Timestep", lambda part: np.array(part.timesteps)
    if all(rises(part.times) for part in results.parts):
        return "Time", lambda part: np.array(part.times)
    return "Frame", lambda part: part.frames


def _gel_marks(
    results: JoinedResults, shown: Mapping[str, str], times: Callable[[BaseResults], Any]
) -> list[Mark]:
    return [
        Mark(float(times(results.part(label))[place]), color=color)
        for label, color in shown.items()
        if (place := gel_point(results.part(label), label)) is not None
    ]


def _distribution(results: JoinedResults, shown: Mapping[str, str], quantity: str) -> Plot:
    groups = results.distributions[quantity]
    colors = shown if groups.keys() <= set(results.labels) else label_colors(groups)
    curves = [(pretty(name), groups[name], c) for name, c in colors.items() if name in groups]
    if quantity in BY_SIZE:
        return size_plot(quantity, curves, results)
    lines = [Line(d.keys, d.mean, name, d.error, "joined", color) for name, d, color in curves]
    is_histogram = all(np.allclose(d.mean * results.n_frames, d.counts) for _, d, _ in curves)
    y_label = "Count per frame" if is_histogram else "Mean"
    x_label = words.quantity_title(quantity, results)
    return Plot(quantity, "", x_label, y_label, lines, caption=ERROR_NOTE.strip())


def _analyzers_plots(
    results: JoinedResults, shown: Mapping[str, str], taken: set[str]
) -> Iterator[tuple[str, Plot]]:
    """The plots of the analyzers that were asked for, each with its analyzer's name."""
    for part in reversed(results.parts):
        for name in part.run.analyzer:
            try:
                analyzer = registry().create("analyzer", name, part.run.set)
            except OptionError:  # loaded results may have outlived their plugin
                continue
            for plot in call(analyzer, lambda: list(analyzer.plots(part))):  # noqa: B023
                if not isinstance(plot, Plot):
                    raise PluginError(
                        f"the analyzer {name!r} failed: plots() must give toolkit.plots.Plot, "
                        f"not {type(plot).__name__}"
                    )
                unique = plot.name
                while unique in taken:
                    unique = f"{analyzer.name}-{unique}"
                taken.add(unique)
                yield (
                    analyzer.name,
                    _in_our_style(attrs.evolve(plot, name=unique), results.labels, shown),
                )


def _in_our_style(plot: Plot, labels: Sequence[str], shown: Mapping[str, str]) -> Plot:
    """With the labels that are shown, in their colors and printed form."""
    printed = functools.partial(words.with_pretty_labels, labels=labels)
    lines = [
        attrs.evolve(line, label=printed(line.label), color=line.color or shown.get(line.label, ""))
        for line in plot.lines
        if line.label in shown or line.label not in labels
    ]
    return attrs.evolve(
        plot, title=printed(plot.title), caption=printed(plot.caption), lines=lines,
        x_label=words.capitalized(plot.x_label), y_label=words.capitalized(plot.y_label),
    )  # fmt: skip
