"""A quantity over the frames of a run, with its statistics."""

import math
from functools import cached_property

import attrs
import numpy as np

from nexus_framework.averaging.uncertainty import (
    effective_count,
    find_blocking,
    uncertainty_of_mean,
)
from nexus_framework.support.arrays import Floats


@attrs.frozen(eq=False, repr=False, slots=False)
class Series:
    """One number for each frame.

    Attributes:
        values: (n_frames,) float64.
        skips_nan: whether NaN means "not defined in this frame", and stays out of every statistic.
    """

    values: Floats
    skips_nan: bool = False

    @property
    def counted(self) -> Floats:
        """The values that enter the statistics. If there are none, these are NaN."""
        return self.values[~np.isnan(self.values)] if self.skips_nan else self.values

    @property
    def mean(self) -> float:
        """The mean over frames."""
        with np.errstate(invalid="ignore"):
            return float(values.mean()) if len(values := self.counted) else math.nan

    @property
    def std(self) -> float:
        """The standard deviation with ddof = 1; 0 for one frame."""
        if len(values := self.counted) < 2:
            return 0.0 if len(values) else math.nan
        with np.errstate(invalid="ignore"):
            return float(values.std(ddof=1))

    @cached_property
    def uncertainty(self) -> float:
        """The ± to publish: one standard deviation of the mean, allowing for correlation."""
        return uncertainty_of_mean(self.counted)

    @cached_property
    def n_effective(self) -> float:
        """How many independent frames would give as good a mean."""
        return effective_count(self.counted)

    @property
    def error(self) -> float:
        """Nexus-CAT's error, `std / sqrt(n_frames)`, which takes the frames as independent."""
        return self.std / math.sqrt(len(self.counted) or 1)

    @property
    def block_error(self) -> float | None:
        """The error of the mean from blocks of frames; `None` under about 32 independent ones."""
        blocking = find_blocking(self.counted)
        return None if blocking is None else blocking[1]

    def __repr__(self) -> str:
        return f"<Series {self.mean:.6g} ± {self.uncertainty:.2g} over {len(self.counted)} frames>"
