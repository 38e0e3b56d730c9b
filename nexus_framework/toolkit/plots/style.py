"""The one look of all plots, whether matplotlib draws them for a paper or a page holds them."""

import re
import textwrap
from typing import Any

import attrs
import numpy as np

from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import PluginError
from nexus_framework.support.plots import Plot, Style
from nexus_framework.toolkit.labels import label_colors

PANEL_INCHES = (3.5, 2.75)  # one column of a journal
TITLE_POINTS, TICK_POINTS, LEGEND_POINTS = 9, 8, 7.5
MARKER_POINTS = 3.6
LINE_WIDTHS = {"dashed": 0.8, "dotted": 0.6, "line": 1.0, "steps": 1.0, "joined": 0.9}
WITH_MARKERS = ("points", "joined", "rings")
PLAIN_RANGE = (5e-4, 2e4)  # beyond it, a log axis names its ticks as powers of ten
BAND_OPACITY = 0.14
GRAY = "#666666"
NOTHING = "Nothing to show"
SCRIPT = re.compile(r"([_^])\{([\w/+−.-]+)\}")

PALETTE = list(label_colors(map(str, range(64))).values())
_MARKERS = "os^Dv<>"  # they keep curves apart in gray print
_MOST_IN_LEGEND = 12
_LONGEST_NAME = 40
# From violet to green, ever lighter, as in viridis.
_RAMP = np.array([[68, 1, 84], [62, 74, 137], [38, 130, 142], [53, 183, 121], [170, 210, 40]])


@attrs.frozen(eq=False, kw_only=True)
class Stroke:
    """A `Line`, ready to draw: in numbers, with NaN for what its axes cannot show.

    Attributes:
        bounds: (2, n) the ends of its errors, if it has any.
        edges: (2, n) where its bars begin and end.
    """

    x: Floats
    y: Floats
    bounds: Floats | None
    label: str
    style: Style
    color: str
    marker: str
    edges: Floats


@attrs.frozen(eq=False)
class Panel:
    """A `Plot`, ready to draw. `names` are those of the places 0, 1, ... if x is no number."""

    strokes: list[Stroke]
    names: list[str]

    @classmethod
    def of(cls, plot: Plot) -> "Panel":
        """Give each line its color, marker and place."""
        xs = [np.atleast_1d(line.x) for line in plot.lines]
        is_named = any(x.dtype.kind in "USO" and x.size for x in xs)
        names = list(dict.fromkeys(str(name) for x in xs for name in x)) if is_named else []
        if is_named:
            xs = [np.array([names.index(str(name)) for name in x]) for x in xs]
        colors = _colors(plot)
        others = [color for color in dict.fromkeys(colors) if color not in PALETTE]
        xs = [_fitting(x, plot.log_x) for x in xs]
        edges = _bar_edges(plot, xs)
        strokes = []
        for k, (line, color) in enumerate(zip(plot.lines, colors, strict=True)):
            x, y = xs[k], _fitting(line.y, plot.log_y)
            errors = () if line.error is None else np.shape(line.error)
            if x.ndim != 1 or x.shape != y.shape or errors not in ((), x.shape):
                raise PluginError(
                    f"the plot {plot.name!r} has a line whose x, y and error differ in length"
                )
            y[np.isnan(x)] = np.nan
            place = PALETTE.index(color) if color in PALETTE else others.index(color)
            strokes.append(
                Stroke(
                    x=x, y=y, bounds=_bounds(y, line.error, plot.log_y), label=line.label,
                    style=line.style, color=color, edges=edges.get(k, np.array([x, x])),
                    marker="o" if color == GRAY else _MARKERS[place % len(_MARKERS)],
                )
            )  # fmt: skip
        return cls(strokes, names)

    @property
    def is_empty(self) -> bool:
        """Whether there is no point to show."""
        return not any(np.isfinite(each.y).any() for each in self.strokes)

    @property
    def legend(self) -> dict[str, list[Stroke]]:
        """The strokes of each entry. Those that find no room are counted in a last, bare one."""
        labels = list(dict.fromkeys(each.label for each in self.strokes if each.label))
        n_shown = _MOST_IN_LEGEND - (len(labels) > _MOST_IN_LEGEND)
        entries = {
            label: list({s.style: s for s in self.strokes if s.label == label}.values())
            for label in labels[:n_shown]
        }
        return entries | ({f"and {len(labels) - n_shown} more": []} if labels[n_shown:] else {})

    def is_whole(self, axis: str) -> bool:
        """Whether `x` or `y` holds only whole numbers, so that ticks between them mean nothing."""
        data = [each for each in self.strokes if each.style not in ("dashed", "dotted")]
        return not any((getattr(each, axis) % 1 > 0).any() for each in data)


def ramp(count: int) -> list[str]:
    """Colors for curves that have an order, such as sizes or pressures."""
    places = np.linspace(0, len(_RAMP) - 1, count)
    parts = [np.interp(places, range(len(_RAMP)), channel) for channel in _RAMP.T]
    return ["#" + bytes(map(round, rgb)).hex() for rgb in zip(*parts, strict=True)]


def shortened(name: str) -> str:
    """A legend's entry that leaves room for the plot."""
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def folded(title: str, width: int) -> list[str]:
    """A title in lines that fit along an axis, broken before its unit where possible."""
    words, _, unit = title.partition(" (")
    if len(title) > width >= max(len(words), len(unit) + 1):
        return [words, f"({unit}"]
    return textwrap.wrap(title, width, max_lines=2, placeholder="…", break_on_hyphens=False)


def _colors(plot: Plot) -> list[str]:
    """A line's own color, or that of a line with its label, or else the next that is free."""
    by_label = {line.label: line.color for line in plot.lines if line.label and line.color}
    taken = {line.color for line in plot.lines}
    free = [color for color in PALETTE if color not in taken] or PALETTE
    rest = dict.fromkeys(x.label for x in plot.lines if not x.color and x.label not in by_label)
    by_label |= {label: free[k % len(free)] for k, label in enumerate(rest)}
    if "" in rest and len(by_label) > 1:
        by_label[""] = GRAY  # beside named lines, one with no name is a guide
    return [line.color or by_label[line.label] for line in plot.lines]


def _fitting(given: Any, is_log: bool) -> Floats:
    values = np.array(given, np.float64, ndmin=1)
    return np.where(np.isfinite(values) & (values > 0 if is_log else True), values, np.nan)


def _bar_edges(plot: Plot, xs: list[Floats]) -> dict[int, Floats]:
    """By the place of each line of bars. Those at the same x stand side by side."""
    bars = {
        k: np.log(xs[k]) if plot.log_x else xs[k]
        for k, line in enumerate(plot.lines)
        if line.style == "bars"
    }
    every = np.concatenate([np.empty(0), *bars.values()])
    gaps = np.diff(np.unique(every[np.isfinite(every)]))
    width = 0.8 * float(gaps.min() if gaps.size else 1) / max(len(bars), 1)
    edges = {
        k: x + (n - len(bars) / 2 + np.array([[0], [1]])) * width
        for n, (k, x) in enumerate(bars.items())
    }
    return {k: np.exp(each) for k, each in edges.items()} if plot.log_x else edges


def _bounds(y: Floats, error: Any, is_log: bool) -> Floats | None:
    if error is None:
        return None
    above = np.nan_to_num(np.asarray(error, np.float64), posinf=0.0)
    below = np.minimum(above, 0.8 * y) if is_log else above  # 0 has no place on a log axis
    return np.array([y - below, y + above])
