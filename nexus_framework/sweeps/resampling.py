"""The bootstrap of one point of a sweep: whole replicas, or else blocks of frames."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nexus_framework.averaging.statistics import BaseResults
from nexus_framework.averaging.uncertainty import find_blocking
from nexus_framework.support.arrays import Floats

N_RESAMPLES = 200
_MOST_BLOCKS = 256  # more would cost time and tell nothing new


class Resampled(NamedTuple):
    """Means of several quantities.

    Attributes:
        means: (1 + N_RESAMPLES, n_quantities): of the data itself, then of each resample.
        n_units: the number of replicas or blocks that were drawn from.
    """

    means: Floats
    n_units: int


def resample(
    replicas: Sequence[BaseResults],
    per_frame: Callable[[BaseResults], Floats],
    rng: np.random.Generator,
) -> Resampled:
    """Resample the (n_frames, n_quantities) that `per_frame` takes from each replica."""
    tables = [per_frame(replica) for replica in replicas]
    if len(tables) > 1:
        sums, lengths = np.array([table.mean(axis=0) for table in tables]), np.ones(len(tables))
    else:
        (table,) = tables
        starts = np.linspace(0, len(table), _n_blocks(table) + 1).astype(int)
        sums, lengths = np.add.reduceat(table, starts[:-1]), np.diff(starts).astype(float)
    n = len(sums)
    draws = rng.multinomial(n, np.full(n, 1 / n), N_RESAMPLES)
    mean = sums.sum(axis=0) / lengths.sum()
    deviations = (draws @ sums) / (draws @ lengths)[:, None] - mean
    # A bootstrap of n units is too narrow by √((n − 1) / n), which matters for a few replicas.
    return Resampled(np.vstack([mean, mean + deviations * math.sqrt(n / max(n - 1, 1))]), n)


def _n_blocks(table: Floats) -> int:
    """Blocks as long as the slowest quantity needs; as long as can be, where that is not known."""
    n_frames = len(table)
    fewest = min(n_frames, 8)
    blockings = [find_blocking(np.ascontiguousarray(column)) for column in table.T]
    counts = [fewest if found is None else n_frames // found[0] for found in blockings]
    return min(*counts, _MOST_BLOCKS)
