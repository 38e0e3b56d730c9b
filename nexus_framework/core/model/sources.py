"""What a reader hands back: the frames of one file, by number or as a stream."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import attrs

from nexus_framework.core.model.frame import Frame
from nexus_framework.support.optional import optional

_BATCH_BYTES = 1 << 19
_BATCH_FRAMES = 64


@attrs.define
class PendingFrame:
    """A frame that has been located but not parsed.

    Attributes:
        index: its place in the file, from 0.
        size: about how many bytes it takes, so that small frames can travel in batches.
        load: parses it, or raises an `InputError`. It is called on a worker thread, or pickled
            and called in another process, so it should hold a path and an offset, not a handle.
    """

    index: int
    size: int
    load: Callable[[], Frame]


def batches(frames: Iterable[PendingFrame]) -> Iterator[list[PendingFrame]]:
    """Group small frames, so that handing them over costs little beside the work."""
    batch: list[PendingFrame] = []
    size, most = 0, 1
    try:
        for frame in frames:
            batch.append(frame)
            size += frame.size
            if size >= _BATCH_BYTES or len(batch) >= most:
                yield batch
                # Batches start small, so that a few slow frames still reach every worker.
                batch, size, most = [], 0, min(_BATCH_FRAMES, most + 1)
    except Exception:
        if batch:
            yield batch  # the frames before a fault are reported before it
        raise
    if batch:
        yield batch


class FrameSource(ABC):
    """The frames of one opened file. Only `__len__` and `read` must be written."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of frames."""

    @abstractmethod
    def read(self, index: int) -> Frame:
        """Frame `index`, from 0. Several threads may call this at once."""

    @optional
    def stream(self, start: int, stop: int | None, step: int) -> Iterator[PendingFrame]:
        """The frames of a forward slice. Override it to begin before the length is known."""
        for index in range(len(self))[start:stop:step]:
            yield PendingFrame(index, 1 << 20, functools.partial(self.read, index))

    def count_up_to(self, limit: int) -> int:
        """`min(len(self), limit)`. Override it if that can be told without reading to the end."""
        return min(len(self), limit)

    def type_table(self) -> Mapping[str, tuple[str | None, float | None]]:
        """The name and mass that the file declares for each type number, for `--types FILE`."""
        return {}

    def estimate_length(self) -> int | None:
        """A cheap guess at the number of frames, for progress bars."""
        return len(self)

    @property
    def notices(self) -> Sequence[str]:
        """What the user should know about the file so far, such as a last frame cut short."""
        return ()

    @property
    def length_unit(self) -> str | None:
        """The unit of the frames' positions, such as `Å`, where the format fixes it."""
        return None

    def close(self) -> None:  # noqa: B027
        """Release handles and temporary files."""
