"""Plots of one run: distributions over cluster size, and time series."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nexus_framework.core.engine.statistics import BaseResults
from nexus_framework.core.model.distribution import Distribution
from nexus_framework.results import figures
from nexus_framework.support.errors import UnknownNameError, unknown
from nexus_framework.support.options import as_tuple

BY_SIZE = ("cluster_size_distribution", "gyration_radius")
_OVERVIEW = (*BY_SIZE, "largest_cluster_size", "concentration")
_MOST_MARKED_FRAMES = 60


def plot_results(
    results: BaseResults,
    quantity: str | Iterable[str] | None = None,
    *,
    labels: str | Iterable[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """A figure with a panel for each quantity; by default, an overview.

    Args:
        results: a finished run.
        quantity: `cluster_size_distribution` and `gyration_radius` are drawn against size, on log
            axes with logarithmic bins. A per-frame number is drawn as a time series.
        labels: the labels to draw; by default, all that have a cluster.
        ax: your own matplotlib axes, to draw one quantity into.
    """
    known = [*results.distributions, *next(iter(results.scalars.values()), ()), *results.series]
    names = as_tuple(quantity) or [name for name in _OVERVIEW if name in known] or known[:4]
    for name in names:
        if name not in known:
            raise UnknownNameError(unknown("quantity", name, known))
    shown = chosen_labels(labels, results.labels, _occupied(results))
    figure, axes = figures.panels(len(names) or 1, ax)
    if not names:
        figures.say_empty(axes[0], "This run has no series or distribution")
    for name, panel in zip(names, axes, strict=False):
        if name not in results.distributions:
            handles = _time_series(panel, results, name, shown)
            if name not in results.series and not (ax is None and figure.legends):
                figures.add_legend(ax or figure, handles, list(shown))  # no room inside a panel
            continue
        groups = results.distributions[name]
        places = shown if groups.keys() <= set(results.labels) else _places(groups)
        curves = [(group, groups[group], k) for group, k in places.items() if group in groups]
        (draw_by_size if name in BY_SIZE else _other_distribution)(panel, name, curves)
    for name, panel in zip(names, axes, strict=False):
        if ax is None and figure.legends and name in BY_SIZE and (legend := panel.get_legend()):
            legend.remove()  # the one above the panels has the same labels
    return figure


def chosen_labels(asked: Any, labels: Sequence[str], occupied: Sequence[str]) -> dict[str, int]:
    """The labels to draw, each with the place that gives it the same style in every plot."""
    places = _places([*occupied, *labels])
    for label in as_tuple(asked):
        if label not in places:
            raise UnknownNameError(unknown("label", label, labels))
    if len(labels) <= 7:  # there are colors enough for all, so keep them alike across runs
        places = _places(labels)
    return {label: places[label] for label in as_tuple(asked) or occupied or labels}


def draw_by_size(
    ax: Axes,
    quantity: str,
    curves: Sequence[tuple[str, Distribution, int]],
    *,
    colors: Sequence[Any] = (),
    legend_title: str = "",
) -> None:
    """Draw (name, distribution, style) of one of `BY_SIZE`, in logarithmic bins."""
    is_count = quantity == "cluster_size_distribution"
    handles, names = [], []
    for k, (name, distribution, place) in enumerate(curves):
        binned = (figures.binned_counts if is_count else figures.binned_samples)(distribution)
        size, mean, error = binned
        if len(size):
            # A bar that reaches 0 has no end on a log axis.
            bars = np.array([np.minimum(error, 0.8 * mean), error])
            style = {"color": colors[k]} if colors else {}
            handles.append(figures.draw_points(ax, size, mean, bars, place, **style))
            names.append(name)
    title = "Clusters of size s per frame" if is_count else "Radius of gyration"
    figures.name_axes(ax, "Cluster size s", title)
    if handles:
        figures.log_axes(ax)
        figures.add_legend(ax, handles, names, legend_title)
    else:
        figures.say_empty(ax, "No finite clusters")


def _places(names: Iterable[str]) -> dict[str, int]:
    return {name: k for k, name in enumerate(dict.fromkeys(names))}


def _occupied(results: BaseResults) -> list[str]:
    return [
        label
        for label, quantities in results.scalars.items()
        if "concentration" not in quantities or quantities["concentration"].values.any()
    ]


def _other_distribution(
    ax: Axes, quantity: str, curves: Sequence[tuple[str, Distribution, int]]
) -> None:
    handles = [
        figures.draw_points(ax, each.keys.astype(float), each.mean, each.error, place)
        for _, each, place in curves
    ]
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    figures.name_axes(ax, figures.axis_title(quantity), "Mean")
    figures.add_legend(ax, handles, [name for name, _, _ in curves])


def _time_series(
    ax: Axes, results: BaseResults, quantity: str, shown: Mapping[str, int]
) -> list[Any]:
    """Each frame's value, and the mean as a dashed line. Returns the handles for a legend."""
    steps = [step for step in results.timesteps if step is not None]
    has_steps = len(steps) == results.n_frames and bool((np.diff(steps) > 0).all())
    x = np.array(steps) if has_steps else results.frames
    if quantity in results.series:
        curves = [(results.series[quantity], 0)]
    else:
        curves = [(results.scalars[label][quantity], place) for label, place in shown.items()]
    marker = "o" if results.n_frames <= _MOST_MARKED_FRAMES else ""
    handles = []
    for series, place in curves:
        color = figures.color(place)
        handles += ax.plot(x, series.values, color=color, marker=marker, ms=2.5, linewidth=0.9)
        if np.isfinite(series.mean):
            ax.axhline(series.mean, color=color, linewidth=0.6, linestyle="--")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    title = "Percolates" if quantity == "percolates" else figures.axis_title(quantity)
    figures.name_axes(ax, "Timestep" if has_steps else "Frame", title)
    return handles
