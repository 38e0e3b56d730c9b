"""Plots against cluster size, in logarithmic bins, with a fitted slope."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nexus_framework.averaging.distribution import Distribution
from nexus_framework.averaging.statistics import BaseResults
from nexus_framework.results import words
from nexus_framework.support.arrays import Floats
from nexus_framework.support.plots import Line, Plot

BY_SIZE = ("cluster_size_distribution", "gyration_radius")
ERROR_NOTE = " Error bars take the frames as independent."
_BINS_PER_DECADE = 5
_SMALLEST_FITTED = 5  # smaller clusters show the shape of a link, not of the network
_FEWEST_FITTED = 4


def size_plot(
    quantity: str, curves: Sequence[tuple[str, Distribution, str]], results: BaseResults
) -> Plot:
    """One of `BY_SIZE`, from (name, distribution, color) for each curve."""
    is_count = quantity == BY_SIZE[0]
    lines = []
    for name, distribution, color in curves:
        size, mean, error = (_binned_counts if is_count else _binned_samples)(distribution)
        if len(size):
            lines.append(Line(size, mean, name, error, "joined", color))
    x_label = words.with_unit("Cluster size s", words.size_unit(results.run))
    if is_count:
        caption = "Finite clusters per frame and unit of size, in logarithmic bins."
        return Plot(
            quantity,
            "",
            x_label,
            "Clusters of size s per frame",
            lines,
            True,
            True,
            caption + ERROR_NOTE,
        )
    caption, note = "The radius of gyration of finite clusters, in logarithmic bins of size.", ""
    widest = max(lines, key=lambda line: np.max(line.x), default=None)
    if widest is not None and (fit := _fit(widest)):
        note = f"dashed: slope {fit[0]:.2f}" + f" for {widest.label}" * (len(lines) > 1)
        lines.append(fit[1])
        caption += (
            f" A dashed line is fitted from size {_SMALLEST_FITTED} up, to the curve that reaches "
            "furthest. Near a threshold its slope is one over the fractal dimension."
        )
    y_label = words.quantity_title(quantity, results)
    return Plot(quantity, "", x_label, y_label, lines, True, True, caption + ERROR_NOTE, note=note)


def _fit(line: Line) -> tuple[float, Line] | None:
    """The slope of a power law through the bins, and its line."""
    size, radius = np.array([line.x, line.y])[:, np.asarray(line.x) >= _SMALLEST_FITTED]
    if len(size) < _FEWEST_FITTED:
        return None
    slope, offset = np.polyfit(np.log(size), np.log(radius), 1)
    ends = size[[0, -1]]
    return slope, Line(ends, np.exp(offset) * ends**slope, style="dashed", color="#000000")


def _binned_counts(histogram: Distribution) -> tuple[Floats, Floats, Floats]:
    """Size, clusters per frame and unit of size, and its error."""
    edges, places = _log_bins(histogram)
    widths = np.diff(edges)
    mean = np.bincount(places, histogram.mean, len(widths)) / widths
    error = np.sqrt(np.bincount(places, histogram.error**2, len(widths))) / widths
    used = mean > 0
    middles = np.where(widths == 1, edges[:-1], np.sqrt((edges[:-1] - 0.5) * (edges[1:] - 0.5)))
    return middles[used], mean[used], error[used]


def _binned_samples(samples: Distribution) -> tuple[Floats, Floats, Floats]:
    """Mean size, mean value and its error, over the clusters of each bin."""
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
