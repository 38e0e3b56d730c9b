"""Plots of a sweep: quantities against the control parameter, distributions, the data collapse."""

from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nexus_framework.core.model.series import Series
from nexus_framework.results import figures
from nexus_framework.results.plots import BY_SIZE, chosen_labels, draw_by_size
from nexus_framework.support.errors import OptionError, UnknownNameError, unknown
from nexus_framework.support.options import as_tuple
from nexus_framework.sweeps.curves import SweepCurves
from nexus_framework.sweeps.pooling import Point, pool

_OVERVIEW = ("concentration", "order_parameter", "average_cluster_size")
_MOST_DISTRIBUTIONS = 8
_COLLAPSES = {
    "largest_fraction": (1, r"$(s_\mathrm{max}/N)\; L^{\beta/\nu}$"),
    "susceptibility": (-1, r"$\chi\; L^{-\gamma/\nu}$"),
}


def plot_sweep(
    sweep: SweepCurves, quantity: str | Iterable[str] | None, labels: Any, ax: Axes | None
) -> Figure:
    """See `Sweep.plot`."""
    by_size = [name for name in BY_SIZE if name in sweep.projects[0].results.distributions]
    overview = [name for name in (sweep.threshold_from, *_OVERVIEW) if name in sweep.quantities]
    names = as_tuple(quantity) or overview
    if names == ("collapse",):
        return _collapse(sweep, as_tuple(labels) or list(sweep.scaling), ax)
    for name in names:
        if name not in (known := [*sweep.quantities, *by_size]):
            raise UnknownNameError(unknown("quantity", name, known))
    occupied = [
        label
        for label in sweep.labels
        if any(project.results[label]["concentration"].mean for project in sweep.projects)
    ]
    shown = chosen_labels(labels, sweep.labels, occupied)
    # Where the curves are sizes or points of the sweep, each label needs a panel of its own.
    apart = [{label: place} for label, place in shown.items()]
    plan = [
        (name, group)
        for name in names
        for group in (apart if name in BY_SIZE or len(sweep.sizes) > 1 else [shown])
    ]
    figure, axes = figures.panels(len(plan), ax)
    for (name, group), panel in zip(plan, axes, strict=True):
        if name in BY_SIZE:
            _distributions(panel, sweep, name, next(iter(group)))
            continue
        handles, entries = _against_control(panel, sweep, name, group)
        if len(sweep.sizes) > 1:
            figures.add_legend(panel, handles, entries, sweep.size or "")
        elif ax is not None or not figure.legends:  # steps and bands leave no room inside
            figures.add_legend(ax or figure, handles, entries)
    return figure


def _against_control(
    ax: Axes, sweep: SweepCurves, quantity: str, shown: Mapping[str, int]
) -> tuple[list[Any], list[str]]:
    """A threshold is a dashed line in a band as wide as its error. Returns the legend's parts."""
    label = next(iter(shown))
    if len(sweep.sizes) > 1:
        curves = [(label, size, f"{size:g}", k) for k, size in enumerate(sweep.sizes)]
        fitted = sweep.scaling.get(label, {}).get("threshold")
        marks = [(fitted.value, fitted.error, "0.3")] if fitted else []
        title = label
    else:
        curves = [(label, sweep.sizes[0], label, place) for label, place in shown.items()]
        marks, title = [], ""
    handles = []
    unmarked = not marks
    for label, size, _, place in curves:
        curve = sweep.curve(label, quantity, size)
        handles.append(figures.draw_points(ax, curve.x, curve.mean, curve.error, place))
        marks += [
            (each.value, each.error, figures.color(place))
            for each in sweep.thresholds
            if unmarked and (each.label, each.size) == (label, size)
        ]
    for value, error, color in marks:
        ax.axvline(value, color=color, linewidth=0.7, linestyle="--", zorder=1)
        ax.axvspan(value - error, value + error, color=color, alpha=0.13, linewidth=0, zorder=0)
    if quantity == sweep.threshold_from:
        ax.axhline(0.5, color="0.6", linewidth=0.5, linestyle=":", zorder=0)
    figures.name_axes(ax, sweep.against, figures.axis_title(quantity), title)
    return handles, [name for _, _, name, _ in curves]


def _distributions(ax: Axes, sweep: SweepCurves, quantity: str, label: str) -> None:
    """A curve for each point of the largest size, or for an even choice of them."""
    points = [point for point in sweep._points if point.size == sweep.sizes[-1]]
    count = min(len(points), _MOST_DISTRIBUTIONS)
    points = [points[k] for k in np.linspace(0, len(points) - 1, count).round().astype(int)]
    is_histogram = quantity == "cluster_size_distribution"
    curves = [
        (f"{point.x:g}", point.distribution(label, quantity, is_histogram=is_histogram), k)
        for k, point in enumerate(points)
    ]
    colors = [tuple(rgba) for rgba in mpl.colormaps["viridis"](np.linspace(0, 0.88, count))]
    draw_by_size(ax, quantity, curves, colors=colors, legend_title=sweep.against)
    size = "" if sweep.size is None else f", {sweep.size} = {sweep.sizes[-1]:g}"
    ax.set_title(label + size, fontsize=9, **figures.USER_TEXT)


def _collapse(sweep: SweepCurves, labels: Iterable[str], ax: Axes | None) -> Figure:
    """With the fitted exponents, the curves of all sizes should fall on one another."""
    from nexus_framework.sweeps.scaling.analysis import EXPONENT_OF

    if not sweep.scaling:
        reason = "see the sweep's notices" if sweep.size else "name a column of sizes with size="
        raise OptionError(f"there is no finite-size scaling to collapse with; {reason}")
    plan = []
    for label in labels:
        if label not in sweep.scaling:
            raise UnknownNameError(unknown("label with a scaling fit", label, sweep.scaling))
        fitted = [name for name in _COLLAPSES if EXPONENT_OF[name] in sweep.scaling[label]]
        plan += [(label, name) for name in [sweep.threshold_from, *(() if ax else fitted)]]
    figure, axes = figures.panels(len(plan), ax)
    for (label, name), panel in zip(plan, axes, strict=True):
        fit = sweep.scaling[label]
        sign, formula = _COLLAPSES.get(name, (0, ""))
        power = sign and sign * fit[EXPONENT_OF[name]].value
        handles, names = [], []
        for place, size in enumerate(sweep.sizes):
            points = [point for point in sweep._scaling[label].points if point.size == size]
            if size is None or not points:
                continue
            x = np.array([point.x for point in points]) - fit["threshold"].value
            mean, error = np.array([_scaled(p, label, name) for p in points]).T * size**power
            u = x * size ** (1 / fit["nu"].value)
            handles.append(figures.draw_points(panel, u, mean, error, place, joined=False))
            names.append(f"{size:g}")
        figures.name_axes(panel, "", figures.axis_title(name), label)
        panel.set_xlabel(r"$(x - x_\mathrm{c})\; L^{1/\nu}$", parse_math=True)
        if formula:
            panel.set_ylabel(formula, parse_math=True)
        figures.add_legend(panel, handles, names, sweep.size or "")
    return figure


def _scaled(point: Point, label: str, name: str) -> tuple[float, float]:
    from nexus_framework.sweeps.scaling.analysis import scaling_observables

    if name not in _COLLAPSES:
        return point.mean_and_error(label, name)
    return pool([Series(scaling_observables(each, label)[name]) for each in point.replicas])
