"""The first minimum of g(r), where it stands clear of the noise.

Only ratios of g enter, so the answer does not depend on the volume that g refers to.
"""

import itertools

import numpy as np

from nexus_framework.support.arrays import Floats

_SMOOTHING = (0.025, 0.05)  # the Gaussian's deviation over r; the second is for noisy data
_TAIL = 3.5  # the Gaussian ends after so many deviations
_CLEAR_FALL, _CLEAR_RISE, _SUSPECTED = 5.0, 4.0, 3.0  # in standard deviations
_HIGHEST_VALLEY = 0.8  # of the peak
_LEAST_RISE = 1.05
_MEDIAN_OF_CHI_SQUARED = 0.455

_Valley = tuple[int, int, int]


def first_minimum(r: Floats, found: Floats, ideal: Floats, n_frames: int) -> float | None:
    """The r of the first minimum after the first peak, or `None` if there is no clear one.

    `found` and `ideal` are the pairs counted in each bin, and those of an ideal gas. Where g is
    flat at 0, the answer is the middle of that gap.
    """
    if len(r) < 10 or not found.any():
        return None
    repeats, levels = _repeats(found, n_frames), np.divide(*_outward_sums(r, found, ideal))
    floors = np.maximum(levels, found.sum() / ideal.sum())
    for smoothing in _SMOOTHING:
        g, variances, widths = _smoothed(r, found, ideal, smoothing)
        if valley := _first_valley(g, repeats * variances, floors, levels):
            return _distance(r, found, g, widths, valley)
    return None


def minimum_so_far(
    r: Floats, found: Floats, ideal: Floats, n_frames: int
) -> tuple[float | None, bool]:
    """The minimum that the start of a g(r) suggests, and whether a longer range would agree.

    It would if the most lenient and the strictest reading of the missing part agree: for any
    noise, any g from r to 2r, and a mean g of up to twice the start's, or 2.
    """
    if len(r) < 10 or not found.any():
        return None, False
    sums, ideals = _outward_sums(r, found, ideal)
    is_whole = 2 * r < r[-1]
    least = sums / np.where(is_whole, ideals, 8 * ideal.cumsum())  # 2r holds 8 times the volume
    most = np.where(is_whole, least, np.inf)
    floors = np.maximum(most, 2 * max(1.0, found.sum() / ideal.sum()))
    for smoothing in _SMOOTHING:
        g, variances, widths = _smoothed(r, found, ideal, smoothing)
        g = g[r + _TAIL * widths < r[-1]]
        if lenient := _first_valley(g, variances, least, most):
            minimum = _distance(r, found, g, widths, lenient)
            strict = _first_valley(g, n_frames * variances, floors, least)
            return minimum, bool(
                smoothing == _SMOOTHING[0]
                and strict
                and strict[:2] == lenient[:2]
                and strict[2] < len(g)
                and _distance(r, found, g, widths, strict) == minimum
            )
    return None, False


def _outward_sums(r: Floats, found: Floats, ideal: Floats) -> tuple[Floats, Floats]:
    """The counts from r to 2r."""
    ends = r.searchsorted(2 * r, "right")
    totals = np.pad(np.cumsum([found, ideal], axis=1), [(0, 0), (1, 0)])
    sums = totals[:, ends] - totals[:, :-1]
    return sums[0], sums[1]


def _smoothed(
    r: Floats, found: Floats, ideal: Floats, smoothing: float
) -> tuple[Floats, Floats, Floats]:
    """g, the variance that independent counts would give it, and the Gaussian's widths."""
    widths = np.maximum(smoothing * r, r[1] - r[0])
    reach = int(_TAIL * widths[-1] / (r[1] - r[0])) + 1
    near = np.arange(len(r))[:, None] + np.arange(-reach, reach + 1)
    bins = near.clip(0, len(r) - 1)
    offsets = (r[bins] - r[:, None]) / widths[:, None]
    weights = np.where((np.abs(offsets) < _TAIL) & (near == bins), np.exp(-0.5 * offsets**2), 0.0)
    expected = (weights * ideal[bins]).sum(axis=1)
    g = (weights * found[bins]).sum(axis=1) / expected
    return g, (weights**2 * ideal[bins]).sum(axis=1) / expected**2, widths


def _distance(r: Floats, found: Floats, g: Floats, widths: Floats, valley: _Valley) -> float:
    peak, bottom, end = valley
    start, stop = _longest_gap(found, peak, end)
    if g[bottom] == 0 or (start <= bottom < stop and r[stop - 1] - r[start] > widths[bottom]):
        return float(f"{(r[start] + r[stop - 1]) / 2:.4g}")
    return float(f"{r[bottom]:.4g}")


def _repeats(found: Floats, n_frames: int) -> float:
    """How many times noisier the counts are than independent ones, as when frames hardly differ."""
    left, middle, right = found[:-2], found[1:-1], found[2:]
    scatter = (left - 2 * middle + right) ** 2 / np.maximum(2 * (left + middle + right), 1)
    ratio = np.median(scatter[len(scatter) // 2 :]) / _MEDIAN_OF_CHI_SQUARED
    return float(np.clip(max(ratio, np.gcd.reduce(found.astype(np.int64))), 1, n_frames))


def _first_valley(g: Floats, variances: Floats, floors: Floats, levels: Floats) -> _Valley | None:
    """The bins of the first peak, of the lowest point after it, and of the rise that ends it.

    A bump under `floors` is no peak. The dip in a split peak is no valley: it stays over `levels`,
    the mean of g from r to 2r.
    """

    def excess(high: int, low: int) -> float:
        # The root of a count has the same noise however small the count is.
        return float(
            2 * (g[high] ** 0.5 - g[low] ** 0.5) / (variances[high] + variances[low]) ** 0.5
        )

    peak = bottom = 0
    for k in range(len(g)):
        is_peak = g[peak] > floors[peak]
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
