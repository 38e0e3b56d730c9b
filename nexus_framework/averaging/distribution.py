"""Distributions over integer keys, and how frames are added to them."""

import attrs
import numpy as np

from nexus_framework.support.arrays import Floats, Ints

_MOST_WAITING = 1 << 16
_COST_OF_A_FRAME = 64


@attrs.frozen(eq=False)
class Distribution:
    """Statistics by integer key, such as cluster size. All arrays have one entry for each key.

    Attributes:
        keys: ascending.
        counts: the number of observations in all frames.
        mean: of a histogram, the count per frame; of samples, the mean of all their values.
        std: its deviation with ddof = 1. A frame that lacks a key of a histogram counts as 0.
        error: `std` over the root of the number of frames (histogram) or of values (samples).
    """

    keys: Ints
    counts: Ints
    mean: Floats
    std: Floats
    error: Floats


class DistributionSum:
    """Adds frames to one distribution.

    Frames wait in a list and are folded in together, which is much cheaper than one by one. Values
    are added strictly in order, so the result does not depend on when that happens.

    Attributes:
        keys: ascending.
        moments: (4, n_keys): the number of values, the first value, and the sums of the deviations
            from it and of their squares. A histogram's values are the counts of single frames.
    """

    def __init__(self, is_histogram: bool) -> None:
        self.is_histogram = is_histogram
        self.keys: Ints = np.empty(0, np.int64)
        self.moments: Floats = np.empty((4, 0))
        self._waiting: list[tuple[Ints, Floats | None]] = []
        self._n_waiting = 0

    def add(self, keys: Ints, values: Floats | None) -> None:
        """Add one frame's keys, with their values or counts."""
        if len(keys):
            self._waiting.append((keys, values))
            self._n_waiting += len(keys) + _COST_OF_A_FRAME
            if self._n_waiting > _MOST_WAITING:
                self.fold()

    def fold(self) -> None:
        """Bring `keys` and `moments` up to date."""
        if not self._waiting:
            return
        waiting, self._waiting, self._n_waiting = self._waiting, [], 0
        keys, places = _distinct(np.concatenate([keys for keys, _ in waiting]))
        values = np.concatenate([np.ones(len(k)) if v is None else v for k, v in waiting])
        if self.is_histogram:
            frames = np.repeat(np.arange(len(waiting)), [len(keys) for keys, _ in waiting])
            cells, cell_places = _distinct(frames * len(keys) + places)
            places, values = cells % len(keys), np.bincount(cell_places, values)

        firsts = np.full(len(keys), len(places))
        np.minimum.at(firsts, places, np.arange(len(places)))
        merged = _distinct(np.concatenate([self.keys, keys]))[0]
        moments = np.zeros((4, len(merged)))
        moments[1, merged.searchsorted(keys)] = values[firsts]
        moments[:, merged.searchsorted(self.keys)] = self.moments
        places = merged.searchsorted(keys)[places]
        deviations = values - moments[1, places]
        moments[0] += np.bincount(places, minlength=len(merged))
        np.add.at(moments[2], places, deviations)
        np.add.at(moments[3], places, deviations * deviations)
        self.keys, self.moments = merged, moments

    def result(self, n_frames: int) -> Distribution:
        """The statistics over `n_frames`."""
        self.fold()
        n, first, linear, squared = self.moments
        counts, mean = n, first + linear / n
        scatter = np.maximum(squared - linear * linear / n, 0.0)
        if self.is_histogram:
            counts = n * first + linear
            scatter = scatter + mean * mean * n * (n_frames - n) / n_frames
            n, mean = np.full(len(n), n_frames), counts / n_frames
        std = np.sqrt(scatter / np.maximum(n - 1, 1))
        return Distribution(
            self.keys, np.rint(counts).astype(np.int64), mean, std, std / np.sqrt(n)
        )


def _distinct(keys: Ints) -> tuple[Ints, Ints]:
    """`np.unique` with the inverse, but without a sort where the keys are small."""
    if keys.min() < 0 or keys.max() > 16 * len(keys) + 4096:
        distinct, places = np.unique(keys, return_inverse=True)
        return distinct, places
    present = np.bincount(keys) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]
