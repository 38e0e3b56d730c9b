"""The first minimum of g(r), where it stands clear of the noise.

Only ratios of g enter, so the answer does not depend on the volume that g refers to.
"""

import itertools

import numpy as np

from nexus_framework.support.arrays import Floats

_SMOOTHING = (0.025, 0.05)  # the Gaussian's deviation over r; the second is for noisy data
_CLEAR_FALL, _CLEAR_RISE, _SUSPECTED = 5.0, 4.0, 3.0  # in standard deviations
_HIGHEST_VALLEY = 0.8  # of the peak
_LEAST_RISE = 1.05
_MEDIAN_OF_CHI_SQUARED = 0.455


def first_minimum(r: Floats, found: Floats, ideal: Floats, n_frames: int) -> float | None:
    """The r of the first minimum after the first peak, or `None` if there is no clear one.

    `found` and `ideal` are the pairs counted in each bin, and those of an ideal gas. Where g is
    flat at 0, the answer is the middle of that gap.
    """
    if len(r) < 10 or not found.any():
        return None
    repeats = _repeats(found, n_frames)
    beyond = (r[None, :] >= r[:, None]) & (r[None, :] <= 2 * r[:, None])
    levels = (beyond * found).sum(axis=1) / (beyond * ideal).sum(axis=1)
    for smoothing in _SMOOTHING:
        widths = np.maximum(smoothing * r, r[1] - r[0])
        offsets = (r[None, :] - r[:, None]) / widths[:, None]
        weights = np.where(np.abs(offsets) < 3.5, np.exp(-0.5 * offsets**2), 0.0)
        expected = (weights * ideal).sum(axis=1)
        g = (weights * found).sum(axis=1) / expected
        variances = repeats * (weights**2 * ideal).sum(axis=1) / expected**2
        if valley := _first_valley(g, variances, levels, found.sum() / ideal.sum()):
            peak, bottom, end = valley
            start, stop = _longest_gap(found, peak, end)
            if g[bottom] == 0 or (
                start <= bottom < stop and r[stop - 1] - r[start] > widths[bottom]
            ):
                return float(f"{(r[start] + r[stop - 1]) / 2:.4g}")
            return float(f"{r[bottom]:.4g}")
    return None


def _repeats(found: Floats, n_frames: int) -> float:
    """How many times noisier the counts are than independent ones, as when frames hardly differ."""
    left, middle, right = found[:-2], found[1:-1], found[2:]
    scatter = (left - 2 * middle + right) ** 2 / np.maximum(2 * (left + middle + right), 1)
    ratio = np.median(scatter[len(scatter) // 2 :]) / _MEDIAN_OF_CHI_SQUARED
    return float(np.clip(max(ratio, np.gcd.reduce(found.astype(np.int64))), 1, n_frames))


def _first_valley(
    g: Floats, variances: Floats, levels: Floats, mean: float
) -> tuple[int, int, int] | None:
    """The bins of the first peak, of the lowest point after it, and of the rise that ends it.

    `levels` is the mean of g from r to 2r. A bump under it is no peak, and the dip in a split peak,
    which stays over it, is no valley.
    """

    def excess(high: int, low: int) -> float:
        # The root of a count has the same noise however small the count is.
        return float(
            2 * (g[high] ** 0.5 - g[low] ** 0.5) / (variances[high] + variances[low]) ** 0.5
        )

    peak = bottom = 0
    for k in range(len(g)):
        is_peak = g[peak] > max(mean, levels[peak])
        is_valley = is_peak and g[bottom] <= min(_HIGHEST_VALLEY * g[peak], levels[bottom])
        fall = excess(peak, bottom) if is_valley else 0.0
        if (
            fall > _CLEAR_FALL
            and g[k] > _LEAST_RISE * g[bottom]
            and excess(k, bottom) > _CLEAR_RISE
        ):
            return peak, bottom, k
        if g[k] > g[peak]:
            if fall > _CLEAR_FALL:
                return peak, bottom, k
            if fall > _SUSPECTED:
                return None  # a later minimum might be the second
            peak = bottom = k
        elif g[k] < g[bottom]:
            bottom = k
    is_isolated = g[bottom] == 0 and excess(peak, bottom) > _CLEAR_FALL  # as lone molecules are
    return (peak, bottom, len(g)) if is_isolated else None


def _longest_gap(found: Floats, start: int, stop: int) -> tuple[int, int]:
    """The longest run of empty bins that begins in a range."""
    stop += int(np.append(found[stop:] > 0, True).argmax())
    filled = [start, *(start + np.flatnonzero(found[start:stop])).tolist(), stop]
    before, after = max(itertools.pairwise(filled), key=lambda ends: ends[1] - ends[0])
    return before + 1, after
