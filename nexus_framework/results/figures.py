"""Plots as matplotlib figures. They bypass pyplot, so they need no display and are freed like any
other object; no global setting is changed."""

import io
import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, LogLocator, MaxNLocator, NullFormatter

from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import OptionError
from nexus_framework.support.plots import Line, Plot
from nexus_framework.toolkit.plots import style
from nexus_framework.toolkit.plots.style import Panel, Stroke

_USER_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}

# No dates or random ids, so that the same results give the same file; fonts as journals want them.
_SETTINGS: Any = {"svg.hashsalt": "nexus", "pdf.fonttype": 42, "ps.fonttype": 42}
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_DASHES = {"dashed": "--", "dotted": ":"}
_ROW_INCHES = 0.16


class _PaperFigure(Figure):
    def savefig(self, fname: Any, **options: Any) -> None:
        """As matplotlib's, but fit for print unless `options` say otherwise."""
        ending = Path(fname).suffix[1:] if isinstance(fname, str | os.PathLike) else ""
        options.setdefault("dpi", 300)
        if undated := _METADATA.get(options.get("format") or ending.lower()):
            options["metadata"] = undated | (options.get("metadata") or {})
        with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            warnings.filterwarnings("ignore", "constrained_layout not applied")  # a very long label
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """Notebooks show a plain `Figure` only once pyplot has been used."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def draw(plots: Sequence[Plot], ax: Axes | None = None) -> Figure:
    """A figure with a panel for each plot, or one plot in the caller's axes."""
    plots = plots or [Plot("", "", "", "", [])]
    panels = [Panel.of(plot) for plot in plots]
    if ax is not None and len(plots) != 1:
        raise OptionError(f"this plot has {len(plots)} panels, and ax holds one; name one quantity")
    figure, axes = (ax.figure.figure, [ax]) if ax else _new_figure(len(plots))
    assert isinstance(figure, Figure)  # the second `.figure` leads out of a subfigure
    legends = [_draw_panel(*each) for each in zip(axes, plots, panels, strict=True)]
    if ax is None and _agree(plots, panels):
        if entries := {name: handle for each in legends for name, handle in each.items()}:
            _add_legend(figure, entries, plots[0].legend_title)
        return figure
    for each, plot, entries in zip(axes, plots, legends, strict=True):
        if entries:
            _add_legend(each, entries, plot.legend_title, is_above=ax is None)
    if ax is None:
        figure.set_figheight(figure.get_figheight() * 1.12)  # room for the legends
    return figure


def _agree(plots: Sequence[Plot], panels: Sequence[Panel]) -> bool:
    """Whether one legend can serve all panels: names and colors match one to one."""
    looks = {(k, v[0].color) for panel in panels for k, v in panel.legend.items() if v}
    looks = {(name, color) for name, color in looks if color != style.GRAY}
    is_one_to_one = len(looks) == len(dict(looks)) == len({color for _, color in looks})
    return len(plots) == 1 or (is_one_to_one and len({plot.legend_title for plot in plots}) == 1)


def add_right_axis(ax: Axes, title: str, lines: Sequence[Line], top: float | None) -> None:
    """Draw `lines` against a second y axis, from 0 to `top`, in the palette's second color."""
    color = style.PALETTE[1]
    plot = Plot("", "", "", "", [attrs.evolve(line, color=color) for line in lines])
    right = ax.twinx()
    entries = {stroke.label: _draw_stroke(right, stroke) for stroke in Panel.of(plot).strokes}
    right.set_ylim(0, top)
    right.tick_params(direction="in", labelsize=style.TICK_POINTS, labelcolor=color)
    _set_text(right.set_ylabel, title, 30, color=color)
    ax.yaxis.label.set_color(style.PALETTE[0])
    ax.tick_params(axis="y", which="both", right=False, labelcolor=style.PALETTE[0])
    _add_legend(ax, entries, "")


def _set_text(setter: Any, text: str, room: int, **more: Any) -> None:
    """Give a title to `ax.set_xlabel` or the like: as plain text, but for `^{2}` and `_{c}`."""
    text = "\n".join(style.folded(text, room))
    is_math = bool(style.SCRIPT.search(text)) and not {"$", "\\"} & set(text)
    if is_math:
        text = style.SCRIPT.sub(r"$\1{\\mathregular{\2}}$", text)
    setter(text, fontsize=style.TITLE_POINTS, parse_math=is_math, usetex=False, **more)


def _new_figure(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2) if count in (1, 2, 4) else 3
    rows = math.ceil(count / columns)
    width, height = style.PANEL_INCHES
    figure = _PaperFigure(figsize=(width * columns, height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for each in axes:
        size = style.TICK_POINTS
        each.tick_params(which="both", direction="in", top=True, right=True, labelsize=size)
        each.ticklabel_format(scilimits=(-4, 5), useMathText=True)
        each.xaxis.get_offset_text().set_fontsize(size)
        each.yaxis.get_offset_text().set_fontsize(size)
    return figure, axes


def _draw_panel(ax: Axes, plot: Plot, panel: Panel) -> dict[str, Any]:
    """Returns the legend's handles, by name."""
    _set_text(ax.set_xlabel, plot.x_label, 44)
    _set_text(ax.set_ylabel, plot.y_label, 30)
    if plot.title:
        _set_text(ax.set_title, plot.title, 46)
    if panel.is_empty:
        place: dict[str, Any] = {"ha": "center", "va": "center", "transform": ax.transAxes}
        ax.text(0.5, 0.5, style.NOTHING, color=style.GRAY, fontsize=style.TITLE_POINTS, **place)
        ax.set(xticks=[], yticks=[])
        return {}
    handles = {id(stroke): _draw_stroke(ax, stroke) for stroke in panel.strokes}
    for stroke in panel.strokes:  # a point that is left out keeps its place on the x axis
        ax.update_datalim([(x, 1) for x in _extremes(stroke.x)], updatey=False)
    if plot.note:
        corner: dict[str, Any] = {"va": "top", "transform": ax.transAxes, **_USER_TEXT}
        ax.text(0.04, 0.95, plot.note, fontsize=style.LEGEND_POINTS, **corner)
    for mark in plot.marks:
        width = style.LINE_WIDTHS["dashed"]
        ax.axvline(mark.x, color=mark.color, linewidth=width, linestyle="--", zorder=1)
        if mark.error:
            band = (mark.x - mark.error, mark.x + mark.error)
            ax.axvspan(*band, color=mark.color, alpha=style.BAND_OPACITY, linewidth=0, zorder=0)
    for name, axis, is_log in (("x", ax.xaxis, plot.log_x), ("y", ax.yaxis, plot.log_y)):
        if is_log:
            ax.set(**{f"{name}scale": "log"})
            _plain_log_ticks(axis)
        elif panel.is_whole(name):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5], integer=True, min_n_ticks=1))
    if names := [style.shortened(name) for name in panel.names]:
        turn = 90 if len(names) * max(map(len, names)) > 40 else 0
        ax.set_xticks(range(len(names)), names, rotation=turn, **_USER_TEXT)
    return {
        name: tuple(handles[id(each)] for each in strokes) or Line2D([], [], linestyle="none")
        for name, strokes in panel.legend.items()
    }


def _extremes(values: Floats) -> list[float]:
    known = values[np.isfinite(values)]
    return [known.min(), known.max()] if len(known) else []


def _draw_stroke(ax: Axes, stroke: Stroke) -> Any:
    """Returns a handle for the legend."""
    x, y, color, kind = stroke.x, stroke.y, stroke.color, stroke.style
    errors = None if stroke.bounds is None else np.nan_to_num(np.abs(stroke.bounds - y))
    bars: dict[str, Any] = {"elinewidth": 0.7, "capsize": 1.5, "markeredgewidth": 0.7}
    if kind == "bars":
        shown = np.isfinite(y)
        errors = None if errors is None else errors[:, shown]
        start, end = stroke.edges[:, shown]
        middle = (start + end) / 2
        return ax.bar(middle, y[shown], end - start, color=color, yerr=errors, error_kw=bars)
    look: dict[str, Any] = {"color": color, "linewidth": style.LINE_WIDTHS.get(kind, 1)}
    look["linestyle"] = _DASHES.get(kind, "-") if kind in style.LINE_WIDTHS else "none"
    if kind in style.WITH_MARKERS:
        look |= {"marker": stroke.marker, "markersize": style.MARKER_POINTS}
        look["markerfacecolor"] = "white" if kind == "rings" else color
        if errors is not None and len(x):
            return ax.errorbar(x, y, yerr=errors, **look | bars).lines[0]
    elif stroke.bounds is not None:
        shade: dict[str, Any] = {"color": color, "alpha": style.BAND_OPACITY, "linewidth": 0}
        ax.fill_between(
            x, stroke.bounds[0], stroke.bounds[1], step="post" if kind == "steps" else None, **shade
        )
    steps = "steps-post" if kind == "steps" else "default"
    return ax.plot(x, y, drawstyle=steps, markeredgewidth=0.7, **look)[0]


def _add_legend(
    holder: Axes | Figure, entries: dict[str, Any], title: str, *, is_above: bool = True
) -> None:
    """Above a figure or a panel, where it hides no point; or inside the caller's axes."""
    names = [style.shortened(name) for name in entries]
    inches = holder.get_figwidth() if isinstance(holder, Figure) else style.PANEL_INCHES[0] - 0.5
    room = max(int(inches * 17) // (max(map(len, names)) + 6), 1)  # in characters
    rows = math.ceil(len(names) / room)
    layout: dict[str, Any] = {"ncols": math.ceil(len(names) / rows)}
    if isinstance(holder, Figure):
        layout["loc"] = "outside upper center"
        holder.set_figheight(holder.get_figheight() + _ROW_INCHES * (rows - 1 + bool(title)))
    elif is_above:
        layout |= {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
        if heading := holder.get_title():  # it moves up, over the legend
            lift = 72 * _ROW_INCHES * (rows + bool(title)) + 6
            _set_text(holder.set_title, heading.replace("\n", " "), 46, pad=lift)
    else:
        layout = {"ncols": 1 + (len(names) > 5)}
    # The names go in afterwards, because matplotlib drops those that begin with an underscore.
    legend = holder.legend(
        list(entries.values()), ["-"] * len(names), frameon=False, title=title or None,
        fontsize=style.LEGEND_POINTS, title_fontsize=style.LEGEND_POINTS, handletextpad=0.4,
        columnspacing=1.0, labelspacing=0.3, **layout,
    )  # fmt: skip
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **_USER_TEXT)
    legend.get_title().set(**_USER_TEXT)


def _plain_log_ticks(axis: Any) -> None:
    """Plain numbers where they are short, and more of them on a short axis."""
    low, high = axis.get_view_interval()
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else range(1, 10)))
    if high < 100 * low or (low > style.PLAIN_RANGE[0] and high < style.PLAIN_RANGE[1]):
        axis.set_major_formatter(_PlainLogFormatter())
        axis.set_minor_formatter(NullFormatter())


class _PlainLogFormatter(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}"
