"""A plot as SVG for a page. With matplotlib, a report would take longer than its analysis."""

import math
import re
from collections.abc import Iterator
from html import escape

import attrs
import numpy as np

from nexus_framework.support.arrays import Floats
from nexus_framework.support.plots import Plot
from nexus_framework.toolkit.escaping import one_line
from nexus_framework.toolkit.plots import style
from nexus_framework.toolkit.plots.style import Panel, Stroke

_WIDTH = 72 * style.PANEL_INCHES[0]  # all lengths are in points
_FRAME_HEIGHT, _ROW = 140.0, 11.0
_LETTER = 0.6  # a generous width, in units of the font's size
_MOST_POINTS = 1000
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_DASHES = {"dashed": ' stroke-dasharray="3 1.6"', "dotted": ' stroke-dasharray="1 1.6"'}
_CORNERS = {
    "s": [(-1, -1), (1, -1), (1, 1), (-1, 1)], "D": [(0, -1.4), (1.4, 0), (0, 1.4), (-1.4, 0)],
    "^": [(0, -1.3), (1.2, 1), (-1.2, 1)], "v": [(0, 1.3), (1.2, -1), (-1.2, -1)],
    "<": [(-1.3, 0), (1, 1.2), (1, -1.2)], ">": [(1.3, 0), (-1, 1.2), (-1, -1.2)],
}  # fmt: skip


@attrs.define
class _Axis:
    """`low` and `high` are logarithms if it is logarithmic; `ends` are their places on the page."""

    low: float
    high: float
    is_log: bool
    ticks: dict[float, str]
    factor: str = ""
    ends: tuple[float, float] = (0.0, 1.0)

    def place(self, values: Floats | float) -> Floats:
        shares = ((np.log10(values) if self.is_log else values) - self.low) / (self.high - self.low)
        return np.asarray(self.ends[0] + shares * (self.ends[1] - self.ends[0]))


def as_svg(plot: Plot) -> str:
    """The plot as an SVG image, one journal column wide, with its text as text."""
    panel = Panel.of(plot)
    parts, top = [], 3.0
    for line in style.folded(plot.title, 46):
        top += _ROW + 1
        parts.append(_text(line, _WIDTH / 2, top - 3, style.TITLE_POINTS))
    if panel.is_empty:
        parts.append(_text(style.NOTHING, _WIDTH / 2, top + 30, style.TITLE_POINTS))
        return _image(parts, top + 56)
    legend, top = _legend(panel, plot.legend_title, top)
    x, y = _axes(plot, panel)
    y_title = style.folded(plot.y_label + y.factor, 30)
    left = 10 + _ROW * len(y_title) + _LETTER * style.TICK_POINTS * max(map(len, y.ticks.values()))
    x.ends, y.ends = (left, _WIDTH - 10), (top + 3 + _FRAME_HEIGHT, top + 3)
    for mark in plot.marks:
        band = np.maximum(mark.x + np.array([-1, 1]) * mark.error, 1e-300 if x.is_log else -np.inf)
        low, high = np.clip(x.place(band), *x.ends)
        parts.append(_area([low, high, high, low], np.repeat(y.ends, 2), mark.color))
        parts.append(_line(np.repeat(x.place(mark.x), 2), np.array(y.ends), mark.color, "dashed"))
    for stroke in panel.strokes:
        parts += _stroke(stroke, x, y)
    parts.append(_text(plot.note, left + 8, top + 17, style.LEGEND_POINTS, "start"))
    ticks, bottom = _frame(x, y, is_named=bool(panel.names))
    for k, line in enumerate(y_title, 1):
        parts.append(_text(line, _ROW * k, sum(y.ends) / 2, style.TITLE_POINTS, turn=-90))
    for line in style.folded(plot.x_label + x.factor, 40):
        bottom += _ROW + 2
        parts.append(_text(line, sum(x.ends) / 2, bottom, style.TITLE_POINTS))
    return _image([*parts, *legend, *ticks], bottom + 6)


def _image(parts: list[str], height: float) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH:g}pt" height="{height:g}pt" '
        f'viewBox="0 0 {_WIDTH:g} {height:g}" stroke-linejoin="round" '
        f'font-family="Helvetica, Arial, Liberation Sans, sans-serif">{"".join(parts)}</svg>'
    )


def _axes(plot: Plot, panel: Panel) -> tuple[_Axis, _Axis]:
    xs = [s.edges.ravel() if s.style == "bars" else s.x for s in panel.strokes]
    xs.append(np.array([mark.x for mark in plot.marks]))
    ys = [s.y if s.bounds is None else s.bounds.ravel() for s in panel.strokes]
    if not plot.log_y and any(each.style == "bars" for each in panel.strokes):
        ys.append(np.zeros(1))
    x = _axis(np.concatenate(xs), plot.log_x, panel.is_whole("x"))
    if panel.names:
        x.ticks = {float(k): style.shortened(name) for k, name in enumerate(panel.names)}
    return x, _axis(np.concatenate(ys), plot.log_y, panel.is_whole("y"))


def _axis(values: Floats, is_log: bool, is_whole: bool) -> _Axis:
    values = values[np.isfinite(values) & (values > 0 if is_log else True)]
    low, high = (math.log10(v) if is_log else float(v) for v in (values.min(), values.max()))
    margin = 0.05 * (high - low)
    if margin <= 1e-11 * abs(high):
        margin = 0.2 if is_log else 0.6 if is_whole else 0.1 * abs(high)
    low, high = low - margin, high + margin
    if is_log and high - low > 0.6:
        return _Axis(low, high, True, _log_ticks(low, high))
    first, last = (10**low, 10**high) if is_log else (low, high)
    rough = max((last - first) / 6.5, is_whole)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = unit * next(size for size in (1, 2, 5, 10) if size * unit >= rough)
    ticks = step * np.arange(math.ceil(first / step), math.floor(last / step) + 1)
    ticks = ticks if len(ticks) else values[:1]
    power = math.floor(math.log10(max(abs(first), abs(last))))
    power = 0 if -4 < power < 5 else power // 3 * 3
    decimals = max(power - math.floor(math.log10(step) + 1e-9), 0)
    names = (f"{tick / 10.0**power + 0.0:.{decimals}f}".replace("-", "−") for tick in ticks)
    factor = f" (×10{str(power).translate(_RAISED)})" if power else ""
    return _Axis(low, high, is_log, dict(zip(ticks.tolist(), names, strict=True)), factor)


def _log_ticks(low: float, high: float) -> dict[float, str]:
    """Plain numbers near 1, powers of ten elsewhere, and no name for the ticks in between."""
    is_plain = style.PLAIN_RANGE[0] < 10**low and 10**high < style.PLAIN_RANGE[1]
    stride = math.ceil((high - low) / 7)
    named = (1, 2, 5) if high - low < 2 else (1,)
    ticks = {}
    for power in range(math.floor(low), math.floor(high) + 1):
        for digit in range(1, 10) if high - low < 6 else (1,):
            name = f"{digit}×10{str(power).translate(_RAISED)}".removeprefix("1×")
            if low <= math.log10(value := digit * 10.0**power) <= high:
                is_named = digit in named and power % stride == 0
                ticks[value] = (f"{value:g}" if is_plain else name) if is_named else ""
    return ticks


def _frame(x: _Axis, y: _Axis, *, is_named: bool) -> tuple[list[str], float]:
    """The box with its ticks, and how far down their names reach."""
    (left, right), (bottom, top), size = x.ends, y.ends, style.TICK_POINTS
    path, names = [f"M{left:.1f} {top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}Z"], []
    longest = _LETTER * size * max(map(len, x.ticks.values()))
    is_turned = is_named and longest * len(x.ticks) > right - left
    for value, name in x.ticks.items():
        at, length = float(x.place(value)), 3.5 if name else 2
        path.append(f"M{at:.1f} {bottom:.1f}v-{length}M{at:.1f} {top:.1f}v{length}")
        turned = _text(name, at + 3, bottom + 4, size, "end", turn=-90)
        names.append(turned if is_turned else _text(name, at, bottom + _ROW, size))
    for value, name in y.ticks.items():
        at, length = float(y.place(value)), 3.5 if name else 2
        path.append(f"M{left:.1f} {at:.1f}h{length}M{right:.1f} {at:.1f}h-{length}")
        names.append(_text(name, left - 3.5, at + 2.8, size, "end"))
    box = f'<path d="{"".join(path)}" fill="none" stroke="#000" stroke-width=".7"/>'
    return [box, *names], bottom + (longest + 4 if is_turned else _ROW)


def _legend(panel: Panel, title: str, top: float) -> tuple[list[str], float]:
    """Centered rows of entries above the box, and where they end."""
    entries: dict[str, list[Stroke]] = {f"{title}:": []} if title and panel.legend else {}
    rows: list[list[tuple[str, list[Stroke], float]]] = []
    for name, strokes in (entries | panel.legend).items():
        shown = style.shortened(name)
        width = 17 * bool(strokes) + style.LEGEND_POINTS * _ems(shown) + 7
        if not rows or sum(entry[2] for entry in rows[-1]) + width > _WIDTH - 4:
            rows.append([])
        rows[-1].append((shown, strokes, width))
    parts = []
    for row in rows:
        top += _ROW
        at, level = (_WIDTH + 7 - sum(entry[2] for entry in row)) / 2, np.full(2, top - 5.5)
        for name, strokes, width in row:
            for each in strokes:
                if each.style == "bars":
                    corners = np.repeat(level, 2) + np.array([-3, -3, 3, 3])
                    parts.append(_area([at, at + 14, at + 14, at], corners, each.color, 1))
                parts.append(_line(np.array([at, at + 14]), level, each.color, each.style))
                parts.append(_markers(np.array([at + 7]), level[:1], each))
            start = at + 17 * bool(strokes)
            parts.append(_text(name, start, top - 3, style.LEGEND_POINTS, "start", scripts=False))
            at += width
    return parts, top


def _ems(text: str) -> float:
    """About how wide a text is, in units of the font's size."""
    return sum(1.0 if c in "MWmw" or c > "\u2e7f" else 0.72 if c.isupper() else 0.54 for c in text)


def _stroke(stroke: Stroke, x_axis: _Axis, y_axis: _Axis) -> Iterator[str]:
    x, y, color = x_axis.place(stroke.x), y_axis.place(stroke.y), stroke.color
    shown = np.isfinite(y)
    if stroke.style == "bars":
        base = y_axis.ends[0] if y_axis.is_log else float(y_axis.place(0.0))
        starts, ends = x_axis.place(stroke.edges[:, shown])
        for start, end, top in zip(starts, ends, y[shown], strict=True):
            yield _area([start, end, end, start], np.array([base, base, top, top]), color, 1)
    if stroke.bounds is not None:
        at = x_axis.place(stroke.edges[:, shown]).mean(axis=0)
        low, high = y_axis.place(stroke.bounds[:, shown])
        if stroke.style in ("bars", *style.WITH_MARKERS):
            bars = (
                f"M{a - 1.5:.1f} {b:.1f}h3m-1.5 0V{c:.1f}m-1.5 0h3"
                for a, b, c in zip(at, low, high, strict=True)
                if b - c > 0.1
            )
            ink = "#000" if stroke.style == "bars" else escape(color)
            yield f'<path d="{"".join(bars)}" fill="none" stroke="{ink}" stroke-width=".7"/>'
        else:
            if stroke.style == "steps":
                at, low, high = at.repeat(2)[1:], low.repeat(2)[:-1], high.repeat(2)[:-1]
            yield _area(np.append(at, at[::-1]), np.append(low, high[::-1]), color)
    yield _line(x, y, color, stroke.style)
    yield _markers(x[shown], y[shown], stroke)


def _line(x: Floats, y: Floats, color: str, kind: str) -> str:
    if kind not in style.LINE_WIDTHS:
        return ""
    if len(x) > _MOST_POINTS and (np.diff(x) >= 0).all():  # keep the extremes of each half point
        columns, starts = np.unique(np.rint(2 * x), return_index=True)
        extremes = [np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)]
        x, y = columns.repeat(2) / 2, np.transpose(extremes).ravel()
    steps, is_down = [], False
    for a, b in zip(x.tolist(), y.tolist(), strict=True):
        if not math.isnan(b):
            onward = f"H{a:.1f}V{b:.1f}" if kind == "steps" else f"L{a:.1f} {b:.1f}"
            steps.append(onward if is_down else f"M{a:.1f} {b:.1f}")
        is_down = not math.isnan(b)
    return (
        f'<path d="{"".join(steps)}" fill="none" stroke="{escape(color)}" '
        f'stroke-width="{style.LINE_WIDTHS[kind]}"{_DASHES.get(kind, "")}/>'
    )


def _markers(x: Floats, y: Floats, stroke: Stroke) -> str:
    if stroke.style not in style.WITH_MARKERS:
        return ""
    if len(x) > _MOST_POINTS:  # most would hide each other
        x, y = np.unique(np.rint(np.array([x, y]) / 2) * 2, axis=1)
    r = style.MARKER_POINTS / 2
    shape = f"m{-r} 0a{r} {r} 0 1 0 {2 * r} 0a{r} {r} 0 1 0 {-2 * r} 0"
    if stroke.marker in _CORNERS:
        moves = np.diff(0.9 * r * np.array(_CORNERS[stroke.marker]), axis=0, prepend=0)
        shape = "m" + " ".join(f"{step:.2f}" for step in moves.ravel())
    path = "".join(f"M{a:.1f} {b:.1f}{shape}z" for a, b in zip(x, y, strict=True))
    color = escape(stroke.color)
    fill = "#fff" if stroke.style == "rings" else color
    return f'<path d="{path}" fill="{fill}" stroke="{color}" stroke-width=".7"/>'


def _area(x: Floats | list[float], y: Floats, color: str, opacity: float | None = None) -> str:
    corners = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))
    paint = f'fill="{escape(color)}" opacity="{opacity or style.BAND_OPACITY}"'
    return f'<polygon points="{corners}" {paint}/>'


def _text(
    text: str, x: float, y: float, size: float, anchor: str = "middle", *, turn: int = 0,
    scripts: bool = True,
) -> str:  # fmt: skip
    def moved(script: re.Match[str]) -> str:
        # Firefox has no baseline-shift. The joiner gives the way back something to act on.
        shift = size * (-0.4 if script[1] == "^" else 0.25)
        back = f'<tspan dy="{-shift:g}">&#8288;</tspan>'
        return f'<tspan dy="{shift:g}" font-size="75%">{script[2]}</tspan>{back}'

    content = escape(one_line(text))
    content = style.SCRIPT.sub(moved, content) if scripts else content
    where = f'transform="translate({x:.1f} {y:.1f}) rotate({turn})"'
    return text and f'<text {where} font-size="{size}" text-anchor="{anchor}">{content}</text>'
