"""A trajectory in many files, of which only a few are open at any time."""

import bisect
import functools
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from nexus_framework.core.contracts.kinds import Reader
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.sources import FrameSource, PendingFrame
from nexus_framework.reading.compression import (
    CutFileError,
    TruncatedArchiveError,
    open_binary,
    read_head,
)
from nexus_framework.reading.detection import ListSource, open_with
from nexus_framework.reading.loading import read_from, refuse, reopening
from nexus_framework.support.errors import InputError
from nexus_framework.support.notices import Notice
from nexus_framework.support.optional import provides

_MOST_OPEN = 80  # a little more than one batch of small frames
_MOST_NOTICES = 5


class _Unreadable(FrameSource):
    """A file that cannot be opened counts as one bad frame, so that it can be skipped."""

    def __init__(self, error: InputError) -> None:
        self._error = error

    def __len__(self) -> int:
        return 1

    def read(self, index: int) -> Frame:
        raise self._error

    def stream(self, start: int, stop: int | None, step: int) -> Iterator[PendingFrame]:
        for index in range(1)[start:stop:step]:
            yield PendingFrame(index, 0, functools.partial(refuse, self._error))


class _Part:
    """An open file. It closes when the last frame that waits to be read from it is gone."""

    def __init__(self, reader: Reader, path: Path, source: FrameSource) -> None:
        self.source, self.file = source, reopening(reader, path, source)
        self.close = weakref.finalize(self, source.close)

    def stream(self, start: int, stop: int | None, step: int) -> Iterator[PendingFrame]:
        for found in self.source.stream(start, stop, step):
            if provides(self.source, "stream"):
                yield found
            else:
                load = functools.partial(read_from, self.file, found.index)
                yield PendingFrame(found.index, found.size, load)


class _Holding:
    """A frame's `load`, which keeps its file open."""

    def __init__(self, part: _Part, load: Callable[[], Frame]) -> None:
        self._part, self._load = part, load

    def __call__(self) -> Frame:
        return self._load()

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial, (self._load,)


def _read_and_close(reader: Reader, path: Path, index: int) -> Frame:
    source = open_with(reader, path).source
    try:
        return source.read(index)
    finally:
        source.close()


class FileSeries(FrameSource):
    """The frames of `paths`, one file after another. `first` is the first, already open.

    With `checks_format`, a file that the reader does not recognize is refused.
    """

    def __init__(
        self, reader: Reader, paths: Sequence[Path], first: FrameSource, *, checks_format: bool
    ) -> None:
        for path in paths:
            open_binary(path).close()  # a missing file is found now, and not hours into the run
        self._reader, self._checks_format = reader, checks_format
        self._paths = [path.absolute() for path in paths]
        self._starts = [0]  # of each file that has been counted, and of the next
        self._latest = _Part(reader, paths[0], first)
        self._open = weakref.WeakValueDictionary({0: self._latest})
        self._notices: dict[str, None] = {}
        self._lock = threading.RLock()

    def __len__(self) -> int:
        return self.count_up_to(1 << 62)

    def count_up_to(self, limit: int) -> int:
        with self._lock:
            while self._starts[-1] < limit and len(self._starts) <= len(self._paths):
                number, wanted = len(self._starts) - 1, limit - self._starts[-1]
                part = self._part(number)
                if limit < 1 << 62 and part.source.count_up_to(wanted) == wanted:
                    return limit
                self._count(number, part)
            return min(self._starts[-1], limit)

    def read(self, index: int) -> Frame:
        return self.loader(index)()

    def loader(self, index: int) -> Callable[[], Frame]:
        """What reads one frame, here or in another process."""
        self.count_up_to(index + 1)
        number = bisect.bisect_right(self._starts, index) - 1
        start = index - self._starts[number]
        part = self._part(number)
        return self._kept(number, part, start, functools.partial(read_from, part.file, start))

    def stream(self, start: int, stop: int | None, step: int) -> Iterator[PendingFrame]:
        wanted = start
        for number in range(len(self._paths)):
            if stop is not None and wanted >= stop:
                return
            first, *counted = self._starts[number : number + 2]
            if counted and counted[0] <= wanted:
                continue
            # A file that has grown since it was counted must not shift the later ones.
            ends = [end - first for end in (stop, *counted) if end is not None]
            part = self._part(number)
            for found in part.stream(wanted - first, min(ends, default=None), step):
                load = self._kept(number, part, found.index, found.load)
                yield PendingFrame(first + found.index, found.size, load)
                wanted += step
            if stop is None or wanted < stop:
                self._count(number, part)

    def estimate_length(self) -> int | None:
        n_counted = len(self._starts) - 1
        if n_counted:
            return round(self._starts[-1] * len(self._paths) / n_counted)
        length = self._part(0).source.estimate_length()
        return None if length is None else length * len(self._paths)

    @property
    def notices(self) -> Sequence[str]:
        notices = list(self._notices | dict.fromkeys(self._latest.source.notices))
        if (n_more := len(notices) - _MOST_NOTICES) > 1:
            fact = f"{n_more:,} more notices about other files are left out"
            notices[_MOST_NOTICES - 1 : -1] = [Notice(fact, "many_notices")]
        return notices

    @property
    def length_unit(self) -> str | None:
        return self._part(0).source.length_unit

    def close(self) -> None:
        with self._lock:
            for part in list(self._open.values()):
                part.close()
            self._open.clear()

    def _kept(
        self, number: int, part: _Part, index: int, load: Callable[[], Frame]
    ) -> Callable[[], Frame]:
        """`load`, with its file open; but when too many are, the file is opened again for it."""
        if len(self._open) <= _MOST_OPEN or isinstance(part.source, _Unreadable):
            return _Holding(part, load)
        return functools.partial(_read_and_close, self._reader, self._paths[number], index)

    def _count(self, number: int, part: _Part) -> None:
        with self._lock:
            if number == len(self._starts) - 1:
                self._starts.append(self._starts[-1] + len(part.source))
            self._notices |= dict.fromkeys(part.source.notices)

    def _part(self, number: int) -> _Part:
        with self._lock:
            if (part := self._open.get(number)) is None:
                try:
                    source = self._open_file(number)
                except InputError as error:
                    source = _Unreadable(error.with_traceback(None))
                part = self._open[number] = _Part(self._reader, self._paths[number], source)
            self._latest = part
            return part

    def _open_file(self, number: int) -> FrameSource:
        path, reader = self._paths[number], self._reader
        try:
            if not (head := read_head(path)).strip():
                raise CutFileError(f"{path}: the file is empty")
            if self._checks_format and not reader.recognizes(path, head):
                raise InputError(
                    f"{path}: this is not a file of the format {reader.name}, as "
                    f"{self._paths[0].name} is; the files of a trajectory must have one format"
                )
            source = open_with(reader, path).source
            if number == len(self._paths) - 1:
                _require_a_whole_frame(source)
            return source
        except (CutFileError, TruncatedArchiveError):
            if number < len(self._paths) - 1:
                raise
        fact = "the last file is empty or ends inside its first frame, and is left out"
        self._notices[Notice(fact, "cut_frame", str(path))] = None
        return ListSource(())


def _require_a_whole_frame(source: FrameSource) -> None:
    """Raise the `CutFileError` of a first frame. Its other faults are reported in their turn."""
    for found in source.stream(0, 1, 1):
        try:
            if not found.size:
                found.load()
        except InputError as error:
            if isinstance(error, CutFileError):
                source.close()
                raise
