"""How well a mean over correlated frames is known."""

import math

import numpy as np

from nexus_framework.support.arrays import Floats

_FEWEST_BLOCKS = 8
_HINT = 0.5  # of correlation, in standard deviations; a false one costs only a few percent


def student_factor(freedom: float) -> float:
    """What widens an error estimated with so many degrees of freedom until it covers 68.3%.

    This is a quantile of Student's t, as a series in 1 / freedom (Abramowitz and Stegun, 26.7.5)
    whose last term makes it exact at 1. It spares every command the import of SciPy's statistics.
    """
    return float(np.polyval([0.0306, -0.0057, 0.0625, 0.25, 0.5, 1], 1 / max(freedom, 1)))


def effective_count(values: Floats) -> float:
    """How many independent values would give as good a mean: from 1 to their number."""
    return _judged(values)[1]


def uncertainty_of_mean(values: Floats) -> float:
    """One standard deviation of the mean, allowing for correlation and for few values."""
    return _judged(values)[0]


def _judged(values: Floats) -> tuple[float, float]:
    """The uncertainty and the effective count.

    Fast noise hides a slow drift from the correlation of single frames. So the means of ever longer
    blocks are judged too, for as long as they stay correlated, and the widest error counts.
    """
    n = len(values)
    if not n or not np.isfinite(values).all():
        return math.nan, float(n)
    if values.min() == values.max():
        return 0.0, float(n)
    deviations = values - values.mean()
    scale = float(np.abs(deviations).max())  # or the squares may leave the range of floats
    deviations = deviations / scale
    correlation = _autocorrelation(deviations)
    widened, error = _errors(deviations, correlation)
    length = max(2, round(2 * _from_first_lag(correlation)))
    while (n_blocks := n // length) >= _FEWEST_BLOCKS:
        edges = np.arange(n_blocks + 1) * n // n_blocks
        means = np.add.reduceat(deviations, edges[:-1]) / np.diff(edges)
        if means.std() < 1e-9:
            break
        correlation = _autocorrelation(means - means.mean())
        if (correlation[1] + 1 / n_blocks) * math.sqrt(n_blocks) < _HINT:
            break
        widened, error = max((widened, error), _errors(means, correlation))
        length *= 2
    count = round(float(deviations.var(ddof=1)) / error**2, 9)
    return widened * scale, min(max(count, 1.0), float(n))


def _errors(values: Floats, correlation: Floats) -> tuple[float, float]:
    """The error of the mean with Student's factor, and without."""
    n = len(values)
    count = max(1.0, n / max(1.0, _from_first_lag(correlation), _from_all_lags(correlation)))
    error = float(values.std(ddof=1)) / math.sqrt(count)
    return error * student_factor(count - 1), error


def _autocorrelation(deviations: Floats) -> Floats:
    size = 1 << (2 * len(deviations)).bit_length()
    sums = np.fft.irfft(np.abs(np.fft.rfft(deviations, size)) ** 2)[: len(deviations)]
    return np.asarray(sums / sums[0])


def _from_first_lag(correlation: Floats) -> float:
    """The frames per independent sample if the correlation decays exponentially."""
    n = len(correlation)
    # Subtracting the series' own mean lowers the correlation by about (1 + 4 r) / n.
    memory = float(correlation[1] + (1 + 4 * correlation[1]) / n)
    return float(n) if memory >= 1 else (1 + memory) / (1 - memory)


def _from_all_lags(correlation: Floats) -> float:
    """The same from Geyer's initial sequence (Statistical Science 7, 473), for any decay."""
    pairs = correlation[: len(correlation) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return 2 * float(np.minimum.accumulate(pairs).clip(min=0).sum()) - 1


def find_blocking(values: Floats) -> tuple[int, float] | None:
    """The block length and the error of the mean that it gives; `None` if no length will do.

    The error comes from the scatter of the means of all (overlapping) blocks of B frames. Short
    blocks underestimate it by about g / B, where g = (block error / plain error)² is the number of
    frames that are worth one, and long blocks make it noisy by about √(B / n). The shortest B with
    B³ >= 2 n g² balances the two. It must fit into the n frames eight times.
    """
    n = len(values)
    length = 4
    if n < length * _FEWEST_BLOCKS or not np.isfinite(values).all():
        return None
    deviations = values - values.mean()
    plain = float(np.square(deviations).sum()) / (n * (n - 1))
    if plain == 0 or values.min() == values.max():
        return 1, 0.0
    totals = np.concatenate(([0.0], deviations.cumsum()))
    longest = n // _FEWEST_BLOCKS
    # Blocks of a short series can scatter little by chance. The correlation of successive frames
    # is known far better, and an exponential decay from it gives a floor for g.
    memory = float((deviations[1:] * deviations[:-1]).sum()) / (plain * n * (n - 1))
    floor = max(1.0, (1 + memory) / (1 - memory))
    length = max(length, int((2 * n * floor**2) ** (1 / 3)))
    while length <= longest:
        sums = totals[length:] - totals[:-length]
        variance = float(np.square(sums).sum()) / (length * len(sums) * (n - length))
        if length**3 >= 2 * n * (variance / plain) ** 2:
            return length, math.sqrt(variance)
        length = max(length + 1, min(longest, length * 5 // 4))
    return None
