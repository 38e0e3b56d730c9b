"""A quantity over the frames of a run, with its statistics."""

import math

import attrs
import numpy as np

from nexus_framework.support.arrays import Floats

_FEWEST_BLOCKS = 8


@attrs.frozen(eq=False, repr=False)
class Series:
    """One number for each frame.

    Attributes:
        values: (n_frames,) float64.
    """

    values: Floats

    @property
    def mean(self) -> float:
        """The mean over frames."""
        with np.errstate(invalid="ignore"):
            return float(self.values.mean())

    @property
    def std(self) -> float:
        """The standard deviation with ddof = 1; 0 for one frame."""
        with np.errstate(invalid="ignore"):
            return float(self.values.std(ddof=1)) if len(self.values) > 1 else 0.0

    @property
    def error(self) -> float:
        """The standard error, `std / sqrt(n_frames)`, which takes the frames as independent."""
        return self.std / math.sqrt(len(self.values))

    @property
    def block_error(self) -> float | None:
        """The error of the mean from blocks of frames, which allows for their correlation.

        `None` if there are too few frames to tell: it takes about 32 independent ones.
        """
        blocking = find_blocking(self.values)
        return None if blocking is None else blocking[1]

    def __repr__(self) -> str:
        return f"<Series {self.mean:.6g} ± {self.error:.2g} over {len(self.values)} frames>"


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
