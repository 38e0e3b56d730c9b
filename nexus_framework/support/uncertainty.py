"""How well a mean over correlated frames is known."""

import math

import numpy as np

from nexus_framework.support.arrays import Floats

_FEWEST_BLOCKS = 8


def student_factor(freedom: float) -> float:
    """What widens an error estimated with so many degrees of freedom until it covers 68.3%.

    This is a quantile of Student's t, as a series in 1 / freedom (Abramowitz and Stegun, 26.7.5)
    whose last term makes it exact at 1. It spares every command the import of SciPy's statistics.
    """
    return float(np.polyval([0.0306, -0.0057, 0.0625, 0.25, 0.5, 1], 1 / max(freedom, 1)))


def effective_count(values: Floats) -> float:
    """How many independent values would give as good a mean: from 1 to their number."""
    n = len(values)
    if n < 3 or not np.isfinite(values).all() or values.min() == values.max():
        return float(n)
    correlation = _autocorrelation(values)
    return max(1.0, n / max(1.0, _from_first_lag(correlation), _from_all_lags(correlation)))


def uncertainty_of_mean(values: Floats) -> float:
    """One standard deviation of the mean, allowing for correlation and for few values."""
    if len(values) < 2 or not np.isfinite(values).all():
        return 0.0 if len(values) == 1 else math.nan
    if values.min() == values.max():
        return 0.0
    count = effective_count(values)
    return float(values.std(ddof=1)) / math.sqrt(count) * student_factor(count - 1)


def _autocorrelation(values: Floats) -> Floats:
    deviations = values - values.mean()
    deviations /= np.abs(deviations).max()  # or the squares may leave the range of floats
    size = 1 << (2 * len(values)).bit_length()
    sums = np.fft.irfft(np.abs(np.fft.rfft(deviations, size)) ** 2)[: len(values)]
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
