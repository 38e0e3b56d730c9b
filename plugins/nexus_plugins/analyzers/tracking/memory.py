"""What tracking remembers between two frames. None of it grows with their number."""

import math
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from nexus_framework.toolkit import Floats, Ints

State = dict[str, NDArray[Any]]

NO_TIMESTEP = np.iinfo(np.int64).min
OPEN, SPLIT, BIRTH = range(3)
MERGE, DEATH = SPLIT, BIRTH
STARTS, ENDS = ("open", "split", "birth"), ("open", "merge", "death")


class Moment(NamedTuple):
    """A frame's index, timestep and time; `NO_TIMESTEP` and NaN where the file has none."""

    frame: int = -1
    timestep: int = NO_TIMESTEP
    time: float = math.nan


class Tracks(NamedTuple):
    """The track of each cluster of a frame. `age` counts the earlier frames that had it."""

    number: Ints
    first_frame: Ints
    first_timestep: Ints
    first_time: Floats
    age: Ints
    max_size: Ints
    start: Ints
    parent: Ints

    def rows(self, chosen: NDArray[Any]) -> "Tracks":
        """Those that an index or a mask chooses."""
        return Tracks._make(column[chosen] for column in self)


Record = TypeVar("Record", bound=tuple[Any, ...])


def keep(state: State, owner: object, record: Any) -> None:
    """Put the fields of a named tuple into the state."""
    for name, value in zip(record._fields, record, strict=True):
        state[f"{owner}.{type(record).__name__}.{name}"] = np.asarray(value)


def recall(state: State, owner: object, kind: type[Record]) -> Record:
    """The named tuple that `keep` was given."""
    names: tuple[str, ...] = kind._fields  # type: ignore[attr-defined]
    arrays = (state[f"{owner}.{kind.__name__}.{name}"] for name in names)
    return kind(*(array if array.ndim else array.item() for array in arrays))
