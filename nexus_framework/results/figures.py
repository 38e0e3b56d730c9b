"""The look of all plots. Figures bypass pyplot, so they need no display and are freed like any
other object; no global setting is changed."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogLocator, NullFormatter

from nexus_framework.core.model.distribution import Distribution
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import OptionError

# Okabe and Ito's colors, which stay apart for color-blind readers; markers do so in gray print.
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>ph"
_PANEL_INCHES = (3.5, 2.75)  # one column of a journal
_BINS_PER_DECADE = 5
_MOST_IN_LEGEND = 12

USER_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}

_AXIS_TITLES = {
    "spanning_cluster_size": "Largest finite cluster size",
    "n_clusters": "Number of clusters",
    "percolates": "Share of frames that percolate",
    "cutoff_1d": "Critical cutoff, 1D",
    "cutoff_2d": "Critical cutoff, 2D",
    "cutoff_3d": "Critical cutoff, 3D",
}


class _ShowableFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a plain `Figure` only once pyplot has been used."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def panels(count: int, ax: Axes | None = None) -> tuple[Figure, list[Axes]]:
    """A new figure with `count` panels, or the caller's axes if one panel is enough."""
    if ax is not None:
        if count != 1:
            raise OptionError(f"this plot has {count} panels, and ax holds one; name one quantity")
        figure = ax.figure.figure  # the second step leads out of a subfigure
        assert isinstance(figure, Figure)
        return figure, [ax]
    columns = min(count, 2) if count in (1, 2, 4) else 3
    rows = math.ceil(count / columns)
    width, height = _PANEL_INCHES
    figure = _ShowableFigure(figsize=(width * columns, height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for each in axes:
        each.tick_params(which="both", direction="in", top=True, right=True, labelsize=8)
        each.xaxis.get_offset_text().set_fontsize(8)
        each.yaxis.get_offset_text().set_fontsize(8)
    return figure, axes


def color(place: int) -> str:
    """The color of the `place`-th curve."""
    return _COLORS[place % len(_COLORS)]


def draw_points(
    ax: Axes, x: Floats, y: Floats, error: Floats, place: int, *, joined: bool = True, **style: Any
) -> Any:
    """Points with error bars, in the `place`-th style. Returns the handle for a legend."""
    usual: dict[str, Any] = {
        "color": color(place), "marker": _MARKERS[place % len(_MARKERS)], "markersize": 3.5,
        "linestyle": "-" if joined else "none", "linewidth": 0.9, "elinewidth": 0.7,
        "capsize": 1.5, "markeredgewidth": 0.7,
    }  # fmt: skip
    return ax.errorbar(x, y, yerr=error, **(usual | style))


def axis_title(quantity: str) -> str:
    """A quantity's name in words."""
    words = quantity.replace("_", " ")
    return _AXIS_TITLES.get(quantity, words[:1].upper() + words[1:])


def name_axes(ax: Axes, x: str, y: str, title: str = "") -> None:
    """Set the titles, as plain text."""
    ax.set_xlabel(x, fontsize=9, **USER_TEXT)
    ax.set_ylabel(y, fontsize=9, **USER_TEXT)
    if title:
        ax.set_title(title, fontsize=9, **USER_TEXT)


def add_legend(
    holder: Axes | Figure, handles: Sequence[Any], names: Sequence[str], title: str = ""
) -> None:
    """A legend in plain text: inside the axes, or above all panels of a figure."""
    if not handles:
        return
    if len(handles) > _MOST_IN_LEGEND:
        title = f"{title} (first {_MOST_IN_LEGEND} of {len(handles)})".strip()
        handles, names = handles[:_MOST_IN_LEGEND], names[:_MOST_IN_LEGEND]
    layout: dict[str, Any] = {"ncols": 1 + (len(handles) > 5)}
    if isinstance(holder, Figure):
        room = int(holder.get_figwidth() * 16) // (max(map(len, names)) + 7)  # in characters
        layout = {"ncols": max(room, 1), "loc": "outside upper center"}
    # The names go in afterwards, because matplotlib drops those that begin with an underscore.
    legend = holder.legend(
        handles, ["-"] * len(handles), frameon=False, fontsize=7.5, title_fontsize=7.5,
        handletextpad=0.4, columnspacing=1.0, labelspacing=0.3, title=title or None,
        **layout,
    )  # fmt: skip
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **USER_TEXT)
    legend.get_title().set(**USER_TEXT)


def say_empty(ax: Axes, message: str) -> None:
    """Explain a panel that has nothing to show."""
    ax.text(0.5, 0.5, message, ha="center", va="center", color="0.4", fontsize=9,
            transform=ax.transAxes, **USER_TEXT)  # fmt: skip
    ax.set(xticks=[], yticks=[])


def log_axes(ax: Axes) -> None:
    """Make both axes logarithmic, with plain numbers where one spans under two decades."""
    ax.set(xscale="log", yscale="log")
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else range(1, 10)))
            axis.set_major_formatter(_PlainLogFormatter())
            axis.set_minor_formatter(NullFormatter())


class _PlainLogFormatter(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}"


def binned_counts(histogram: Distribution) -> tuple[Floats, Floats, Floats]:
    """Size, clusters per frame and unit of size, and its error, in logarithmic bins."""
    edges, places = _log_bins(histogram)
    widths = np.diff(edges)
    mean = np.bincount(places, histogram.mean, len(widths)) / widths
    error = np.sqrt(np.bincount(places, histogram.error**2, len(widths))) / widths
    used = mean > 0
    middles = np.where(widths == 1, edges[:-1], np.sqrt((edges[:-1] - 0.5) * (edges[1:] - 0.5)))
    return middles[used], mean[used], error[used]


def binned_samples(samples: Distribution) -> tuple[Floats, Floats, Floats]:
    """Mean size, mean value and its error, over the clusters of each logarithmic bin."""
    _, places = np.unique(_log_bins(samples)[1], return_inverse=True)
    counts = samples.counts
    n = np.bincount(places, counts)
    size = np.bincount(places, counts * samples.keys) / n
    mean = np.bincount(places, counts * samples.mean) / n
    scatter = (counts - 1) * samples.std**2 + counts * (samples.mean - mean[places]) ** 2
    error = np.sqrt(np.bincount(places, scatter) / (n * np.maximum(n - 1, 1)))
    used = mean > 0  # single atoms have no radius, and no place on a log axis
    return size[used], mean[used], error[used]


def _log_bins(distribution: Distribution) -> tuple[Any, Any]:
    """Whole-number edges, so that a bin's width is the number of sizes in it; each key's bin."""
    steps = int(math.log10(distribution.keys.max(initial=1)) * _BINS_PER_DECADE) + 3
    edges = np.unique(np.rint(10 ** (np.arange(steps) / _BINS_PER_DECADE)))
    return edges, edges.searchsorted(distribution.keys, side="right") - 1
