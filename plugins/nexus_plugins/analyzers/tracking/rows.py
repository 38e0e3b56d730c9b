"""`tracks.csv`: a row for each track, written when it ends."""

import math

import numpy as np

from nexus_framework.toolkit import Floats, Ints
from nexus_framework.toolkit.escaping import csv_cell, csv_row
from nexus_framework.toolkit.tables import Column, Names, format_table
from nexus_plugins.analyzers.tracking.clock import Clock
from nexus_plugins.analyzers.tracking.memory import ENDS, NO_TIMESTEP, STARTS, Moment, Tracks

FILE = "tracks.csv"
_COLUMNS = (
    "connectivity", "track", "first_frame", "last_frame", "max_size", "start", "end", "parent",
    "heir",
)  # fmt: skip


def header(clock: Clock) -> bytes:
    """The file's first line."""
    timesteps = ["first_timestep", "last_timestep"] if clock.has_timesteps else []
    times = ["first_time", "last_time"] if clock.has_times else []
    return csv_row([*_COLUMNS, *timesteps, *times]).encode()


def rows(label: str, tracks: Tracks, last: Moment, ends: Ints, heirs: Ints, clock: Clock) -> bytes:
    """The rows of tracks whose last frame is `last`."""
    if not len(ends):
        return b""
    columns: list[Column] = [
        csv_cell(label), tracks.number, tracks.first_frame, str(last.frame), tracks.max_size,
        Names(STARTS, tracks.start), Names(ENDS, ends),
        _cells(tracks.parent, -1), _cells(heirs, -1),
    ]  # fmt: skip
    if clock.has_timesteps:
        columns += [_cells(tracks.first_timestep, NO_TIMESTEP), _cell(last.timestep, NO_TIMESTEP)]
    if clock.has_times:
        columns += [_cells(tracks.first_time), _cell(last.time)]
    return format_table(columns, ",")


def _cell(value: float, missing: int | None = None) -> str:
    return "" if value == missing or math.isnan(value) else str(value)


def _cells(values: Ints | Floats, missing: int | None = None) -> Names:
    distinct, codes = np.unique(values, return_inverse=True)
    return Names([_cell(value, missing) for value in distinct.tolist()], codes)
