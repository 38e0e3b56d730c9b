"""Frames that a script hands over: in a list, or one by one from a generator."""

import functools
import itertools
import threading
from collections.abc import Iterable, Iterator, Sequence

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.registry import Settings
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.sources import FrameSource, PendingFrame
from nexus_framework.reading.detection import adapt
from nexus_framework.support.errors import InputError, OptionError

_BYTES_PER_ATOM = 32  # as in a text file, which is what batches are sized for


def pending_frame(index: int, frame: Frame) -> PendingFrame:
    """A frame that is already made, and travels whole."""
    return PendingFrame(index, _BYTES_PER_ATOM * frame.n_atoms, functools.partial(_same, frame))


def _same(frame: Frame) -> Frame:
    return frame


def _as_frame(item: object, index: int, settings: Settings) -> Frame:
    if isinstance(item, Frame):
        return item
    opened = adapt(item, settings)
    if opened and opened.reader and call(opened.reader, len, opened.source) == 1:
        return call(opened.reader, opened.source.read, 0)
    raise OptionError(
        f"item {index} of the frames is a {type(item).__name__}, not one frame; give a file, or "
        "frames such as nf.Frame(positions=..., symbols=..., lattice=...) or ASE Atoms"
    )


def _pending(item: object, index: int, settings: Settings) -> PendingFrame:
    try:
        return pending_frame(index, _as_frame(item, index, settings))
    except InputError as error:  # raised on loading, so that the frame can be skipped
        return PendingFrame(index, 0, functools.partial(_refuse, f"item {index}: {error}"))


def _refuse(complaint: str) -> Frame:
    raise InputError(complaint)


class SequenceSource(FrameSource):
    """A list of frames, or of objects that a reader adapts."""

    def __init__(self, items: Sequence[object], settings: Settings) -> None:
        self._items, self._settings = items, settings

    def __len__(self) -> int:
        return len(self._items)

    def read(self, index: int) -> Frame:
        return _as_frame(self._items[index], index, self._settings)

    def stream(self, start: int, stop: int | None, step: int) -> Iterator[PendingFrame]:
        for index in range(len(self))[start:stop:step]:
            yield _pending(self._items[index], index, self._settings)


class GeneratorSource(FrameSource):
    """Frames that come once. A pass in order keeps none; asking by number keeps those up to it."""

    def __init__(self, items: Iterable[object], settings: Settings) -> None:
        self._items, self._settings = enumerate(items), settings
        self._held: list[PendingFrame] = []
        self._taken = 0
        self._ended = False
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return self.count_up_to(1 << 62)

    def count_up_to(self, limit: int) -> int:
        with self._lock:
            while self._taken < limit and not self._ended:
                self._require_held(self._taken)
                self._held.extend(self._take())
            return min(self._taken, limit)

    def read(self, index: int) -> Frame:
        self._require_held(self.count_up_to(index + 1))
        return self._held[index].load()

    def stream(self, start: int, stop: int | None, step: int) -> Iterator[PendingFrame]:
        return itertools.islice(self._all(), start, stop, step)

    def estimate_length(self) -> int | None:
        return self._taken if self._ended else None

    def _all(self) -> Iterator[PendingFrame]:
        for index in itertools.count():
            with self._lock:
                if index != self._taken:
                    self._require_held(index + 1)
                frames = self._held[index : index + 1] or self._take()
            if not frames:
                return
            yield frames[0]

    def _take(self) -> list[PendingFrame]:
        for index, item in self._items:
            self._taken += 1
            if isinstance(item, Frame):  # a simulation may yield the same arrays again, changed
                item = item.replace(
                    positions=item.positions.copy(),
                    lattice=None if item.lattice is None else item.lattice.copy(),
                    columns=_copied_columns(item),
                    index=index,
                )
            return [_pending(item, index, self._settings)]
        self._ended = True
        return []

    def _require_held(self, count: int) -> None:
        if count > len(self._held):
            raise OptionError(
                "a generator gives its frames only once, and they are needed again; "
                "pass list(frames) instead"
            )


def _copied_columns(frame: Frame) -> object:
    if isinstance(frame.columns, dict):
        return {name: values.copy() for name, values in frame.columns.items()}
    return frame.columns
