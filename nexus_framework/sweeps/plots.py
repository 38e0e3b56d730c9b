"""The plots of a sweep, as plain data: against the control parameter, against size, collapsed."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from nexus_framework.averaging.series import Series
from nexus_framework.results import words
from nexus_framework.results.findings import has_clusters
from nexus_framework.results.plots import chosen_labels, needs_log_axis, without_twins
from nexus_framework.results.size_plots import BY_SIZE, size_plot
from nexus_framework.support.errors import OptionError, UnknownNameError, unknown
from nexus_framework.support.options import as_tuple
from nexus_framework.support.plots import Line, Mark, Plot
from nexus_framework.sweeps.curves import SweepCurves
from nexus_framework.sweeps.pooling import Point, pool
from nexus_framework.toolkit.labels import pretty
from nexus_framework.toolkit.plots.style import GRAY, ramp

_OVERVIEW = ("concentration", "order_parameter", "average_cluster_size")
_MOST_DISTRIBUTIONS = 8
_COLLAPSES = {
    "largest_fraction": (1, "(s_{max}/N) L^{β/ν}"),
    "susceptibility": (-1, "χ L^{−γ/ν}"),
}


def sweep_plots(sweep: SweepCurves, quantity: Any, labels: Any, *, overview: bool) -> list[Plot]:
    """See `Sweep.plot`. With no `quantity`, every plot or an overview.

    Where a quantity takes several panels, they share its name.
    """
    by_size = [name for name in BY_SIZE if name in sweep.projects[0].results.distributions]
    known = [*sweep.quantities, *by_size]
    usual = [name for name in (sweep.threshold_from, *_OVERVIEW) if name in known]
    names = as_tuple(quantity) or (
        usual if overview else known + ["collapse"] * bool(sweep.scaling)
    )
    runs = list(sweep.values())
    occupied = [label for label in sweep.labels if any(has_clusters(r, label) for r in runs)]
    shown = chosen_labels(labels, sweep.labels, occupied)
    plots: list[Plot] = []
    for name in names:
        if name == "collapse":
            plots += _collapse(sweep, as_tuple(labels) or tuple(sweep.scaling))
        elif name in by_size:
            plots += (_distributions(sweep, name, label) for label in shown)
        elif name not in known:
            raise UnknownNameError(unknown("quantity", name, known))
        elif len(sweep.sizes) > 1:
            plots += (_by_system_size(sweep, name, label) for label in shown)
        else:
            plots.append(_by_label(sweep, name, shown))
    return plots


def _by_label(sweep: SweepCurves, quantity: str, shown: Mapping[str, str]) -> Plot:
    lines = [_curve(sweep, x, quantity, None, pretty(x), color) for x, color in shown.items()]
    marks = [Mark(t.value, t.error, shown[t.label]) for t in sweep.thresholds if t.label in shown]
    return _against_control(sweep, quantity, without_twins(lines), marks)


def _by_system_size(sweep: SweepCurves, quantity: str, label: str) -> Plot:
    colors = _size_colors(sweep)
    lines = [_curve(sweep, label, quantity, size, f"{size:g}", c) for size, c in colors.items()]
    marks = [Mark(t.value, t.error, colors[t.size]) for t in sweep.thresholds if t.label == label]
    if fitted := sweep.scaling.get(label, {}).get("threshold"):
        marks = [Mark(fitted.value, fitted.error)]
    plot = _against_control(sweep, quantity, lines, marks)
    return attrs.evolve(plot, title=pretty(label), legend_title=sweep.size or "")


def _size_colors(sweep: SweepCurves) -> dict[float | None, str]:
    return dict(zip(sweep.sizes, ramp(len(sweep.sizes)), strict=True))


def _curve(
    sweep: SweepCurves, label: str, quantity: str, size: float | None, name: str, color: str
) -> Line:
    curve = sweep.curve(label, quantity, size)
    return Line(curve.x, curve.mean, name, curve.error, "joined", color)


def _against_control(
    sweep: SweepCurves, quantity: str, lines: list[Line], marks: list[Mark]
) -> Plot:
    is_log = needs_log_axis(quantity, lines)
    caption = "A dashed line marks a threshold, and its band is the error." * bool(marks)
    caption += " Zeros are left out." * (is_log and any(0 in np.asarray(x.y) for x in lines))
    if quantity == sweep.threshold_from:
        places = [point.x for point in sweep._points]
        lines = [*lines, Line([min(places), max(places)], [0.5, 0.5], style="dotted", color=GRAY)]
    y_label = words.quantity_title(quantity, sweep.projects[0].results)
    y_label = words.with_unit(y_label, "share of frames" if quantity in words.YES_OR_NO else None)
    x_label = words.capitalized(sweep.against)
    return Plot(quantity, "", x_label, y_label, lines, False, is_log, caption.strip(), marks)


def _distributions(sweep: SweepCurves, quantity: str, label: str) -> Plot:
    """A curve for each point of the largest size, or for an even choice of them."""
    points = [point for point in sweep._points if point.size == sweep.sizes[-1]]
    count = min(len(points), _MOST_DISTRIBUTIONS)
    points = [points[k] for k in np.linspace(0, len(points) - 1, count).round().astype(int)]
    is_histogram = quantity == BY_SIZE[0]
    curves = [
        (f"{point.x:g}", point.distribution(label, quantity, is_histogram=is_histogram), color)
        for point, color in zip(points, ramp(count), strict=True)
    ]
    size = "" if sweep.size is None else f", {sweep.size} = {sweep.sizes[-1]:g}"
    plot = size_plot(quantity, curves, sweep.projects[0].results)
    title = words.capitalized(sweep.against)
    return attrs.evolve(plot, title=pretty(label) + size, legend_title=title)


def _collapse(sweep: SweepCurves, labels: tuple[str, ...]) -> Iterator[Plot]:
    """With the fitted exponents, the curves of all sizes should fall on one another."""
    from nexus_framework.sweeps.scaling.analysis import EXPONENT_OF

    if not sweep.scaling:
        reason = "see the sweep's notices" if sweep.size else "name a column of sizes with size="
        raise OptionError(f"there is no finite-size scaling to collapse with; {reason}")
    for label in labels:
        if label not in sweep.scaling:
            raise UnknownNameError(unknown("label with a scaling fit", label, sweep.scaling))
        fit = sweep.scaling[label]
        for name in [sweep.threshold_from, *(k for k in _COLLAPSES if EXPONENT_OF[k] in fit)]:
            title = words.quantity_title(name, sweep.projects[0].results)
            sign, y_label = _COLLAPSES.get(name, (0, f"{title} (share of frames)"))
            power = sign and sign * fit[EXPONENT_OF[name]].value
            lines = []
            for size, color in _size_colors(sweep).items():
                points = [point for point in sweep._scaling[label].points if point.size == size]
                if size is None or not points:
                    continue
                x = np.array([point.x for point in points]) - fit["threshold"].value
                mean, error = np.array([_scaled(p, label, name) for p in points]).T * size**power
                u = x * size ** (1 / fit["nu"].value)
                lines.append(Line(u, mean, f"{size:g}", error, "points", color))
            yield Plot(
                "collapse", pretty(label), "(x − x_{c}) L^{1/ν}", y_label, lines,
                legend_title=sweep.size or "",
                caption=f"The data collapse, where x is {sweep.against_name} and L the size. "
                "If scaling holds, the points of all sizes lie on one curve. χ is Σ s² / N over "
                "finite clusters.",
            )  # fmt: skip


def _scaled(point: Point, label: str, name: str) -> tuple[float, float]:
    from nexus_framework.sweeps.scaling.analysis import scaling_observables

    if name not in _COLLAPSES:
        return point.mean_and_error(label, name)
    return pool([Series(scaling_observables(each, label)[name]) for each in point.replicas])
