"""The sizes, merges and splits of the large tracks, in a record of bounded length."""

from typing import NamedTuple

import numpy as np

from nexus_framework.toolkit import Ints
from nexus_plugins.analyzers.tracking.following import Transition
from nexus_plugins.analyzers.tracking.memory import Tracks
from nexus_plugins.analyzers.tracking.survival import Columns

_CLUSTERS_A_FRAME, _MOST_FRAMES, _MOST_EVENTS, _TRACKS_SHOWN = 32, 256, 256, 8
_EVENTS = np.array(["merge", "split"])


class History(NamedTuple):
    """The largest clusters of every `stride`-th frame, and the events of the largest.

    Attributes:
        sizes: rows of (frames seen before, frame, track, size).
        events: rows of (event, track, its frame, its size, the other track, its frame, its size).
    """

    stride: int = 1
    sizes: Ints = np.zeros((0, 4), np.int64)
    events: Ints = np.zeros((0, 7), np.int64)

    def with_sizes(self, place: int, frame: int, tracks: Tracks, sizes: Ints) -> "History":
        """Note the `place`-th analyzed frame, if it is its turn."""
        history = self
        if place >= self.stride * _MOST_FRAMES:
            stride = 2 * self.stride
            history = History(stride, self.sizes[self.sizes[:, 0] % stride == 0], self.events)
        return history if place % history.stride else history._noting(place, frame, tracks, sizes)

    def with_events(
        self, earlier: Tracks, change: Transition, frames: tuple[int, int], sizes: tuple[Ints, Ints]
    ) -> "History":
        """Note the merges and splits between two frames."""
        numbers, rows = (earlier.number, change.tracks.number), [self.events]
        sides = ((change.ends, change.heirs), (change.begins, change.parents))
        for side, (is_boundary, partners) in enumerate(sides):
            own = np.flatnonzero(is_boundary & (partners >= 0))
            own = own[_largest(sizes[side][own], _MOST_EVENTS)]
            other, far = partners[own], 1 - side
            columns = (side, numbers[side][own], frames[side], sizes[side][own])
            rows.append(_rows(*columns, numbers[far][other], frames[far], sizes[far][other]))
        events = np.concatenate(rows)
        return self._replace(events=events[_largest(events[:, 3], _MOST_EVENTS)])

    def tables(
        self, place: int, frame: int, tracks: Tracks, sizes: Ints
    ) -> tuple[Columns, Columns]:
        """The sizes of the tracks that grew largest, up to this last frame; and their events."""
        rows = (self._noting(place, frame, tracks, sizes) if place % self.stride else self).sizes
        by_size = rows[np.argsort(-rows[:, 3], kind="stable"), 2]
        shown = list(dict.fromkeys(by_size.tolist()))[:_TRACKS_SHOWN]
        rows = np.concatenate([rows[:0], *(rows[rows[:, 2] == track] for track in shown)])
        events = self.events[np.isin(self.events[:, 1], shown)]
        names = ("track", "frame", "size", "other_track", "other_frame", "other_size")
        return (
            {"track": rows[:, 2], "frame": rows[:, 1], "size": rows[:, 3]},
            {"event": _EVENTS[events[:, 0]], **dict(zip(names, events.T[1:], strict=True))},
        )

    def _noting(self, place: int, frame: int, tracks: Tracks, sizes: Ints) -> "History":
        chosen = _largest(sizes, _CLUSTERS_A_FRAME)
        rows = _rows(place, frame, tracks.number[chosen], sizes[chosen])
        return self._replace(sizes=np.concatenate([self.sizes, rows]))


def _largest(sizes: Ints, count: int) -> Ints:
    """The places of the `count` largest, in their order; of equal ones, the first."""
    return np.sort(np.argsort(-sizes, kind="stable")[:count])


def _rows(*columns: Ints | int) -> Ints:
    return np.column_stack(np.broadcast_arrays(*columns))
