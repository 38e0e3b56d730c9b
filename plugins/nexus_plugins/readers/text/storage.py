"""The bytes of a file by offset: in place, from a passing stream, or from a temporary copy."""

import io
import os
import tempfile
import threading
import weakref
from abc import ABC, abstractmethod
from collections import deque
from pathlib import Path
from typing import Any

import nexus_framework as nf
from nexus_framework.toolkit import check_memory
from nexus_framework.toolkit.reading import TruncatedArchiveError, unpack

TAIL = 256  # a frame's last bytes, which with its header tell it from any other
_CAN_READ_AT = hasattr(os, "preadv")
_CHECK_INTERVAL = 1 << 24
SAME_FILE = "it must stay in place during a run, and every worker must see it at this path"


class Storage(ABC):
    """Bytes by offset.

    Attributes:
        size: how many there are, where that is known from the start.
        truncated: whether they ended because their archive is cut short.
    """

    size: int | None = None
    truncated = False

    @abstractmethod
    def read_into(self, buffer: memoryview, offset: int) -> int:
        """Fill `buffer`, and return the number of bytes, which is less only at the end."""

    def read(self, start: int, stop: int) -> bytearray:
        """The bytes from `start` to `stop`, or to the end."""
        data = bytearray(stop - start)
        count = self.read_into(memoryview(data), start)
        return data if count == len(data) else data[:count]

    def has_grown(self) -> bool:
        """Whether the file now goes on, within its last line, past the end of these bytes."""
        return False

    def release(self, offset: int) -> None:  # noqa: B027
        """Promise that nothing before `offset` is asked for again."""

    def close(self) -> None:  # noqa: B027
        """Give back handles and disk space."""


class _Handle:
    """An open file that threads can share. It closes when its last user drops it."""

    def __init__(self, file: Any) -> None:
        self.file = file
        self.lock = threading.Lock()
        weakref.finalize(self, file.close)

    def read_into(self, buffer: memoryview, offset: int) -> int:
        filled = 0
        while filled < len(buffer):
            if _CAN_READ_AT:
                count = os.preadv(self.file.fileno(), [buffer[filled:]], offset + filled)
            else:
                with self.lock:
                    self.file.seek(offset + filled)
                    count = self.file.readinto(buffer[filled:])
            if not count:
                break
            filled += count
        return filled


class FileStorage(Storage):
    """A plain file, up to the `size` that it had at first. It pickles as its path.

    It is read, not mapped: a mapped file that shrinks would kill the process.
    """

    size: int

    def __init__(self, path: Path, size: int) -> None:
        self.path, self.size = path, size
        self._handle: _Handle | None = None

    def read_into(self, buffer: memoryview, offset: int) -> int:
        wanted = max(0, min(len(buffer), self.size - offset))
        try:
            handle = self._handle = self._handle or _Handle(io.FileIO(self.path))
            count = handle.read_into(buffer[:wanted], offset)
        except OSError as error:
            raise nf.MissingFileError(
                f"{self.path}: the file cannot be read ({error.strerror}); {SAME_FILE}"
            ) from error
        if count < wanted:
            raise nf.MissingFileError(
                f"{self.path}: the file is shorter than when it was opened; {SAME_FILE}"
            )
        return count

    def has_grown(self) -> bool:
        more = bytearray(1)
        return bool(self._handle and self._handle.read_into(memoryview(more), self.size)) and (
            more not in b"\r\n"
        )

    def close(self) -> None:
        self._handle = None

    def __reduce__(self) -> tuple[Any, ...]:
        return FileStorage, (self.path, self.size)


class HeldStorage(Storage):
    """A part of a file, in memory, that starts at `offset`."""

    def __init__(self, data: bytes | bytearray, offset: int) -> None:
        self._data, self._offset = data, offset

    def read_into(self, buffer: memoryview, offset: int) -> int:
        part = memoryview(self._data)[offset - self._offset :][: len(buffer)]
        buffer[: len(part)] = part
        return len(part)


class _Unpacking(Storage):
    def __init__(self, path: Path) -> None:
        self._path, self._chunks = path, unpack(path)
        self._end = 0
        self._fault: Exception | None = None

    def _unpack_to(self, offset: int) -> None:
        try:
            while self._end < offset:
                if self._fault:  # the stream is spent, and must not pass for one that has ended
                    raise self._fault
                if (chunk := next(self._chunks, None)) is None:
                    return
                self._keep(chunk)
                self._end += len(chunk)
        except TruncatedArchiveError:
            self.truncated = True
        except BaseException as error:
            interrupted = nf.MissingFileError(f"{self._path}: reading was stopped; open it again")
            self._fault = error if isinstance(error, Exception) else interrupted
            raise

    @abstractmethod
    def _keep(self, chunk: bytes) -> None: ...

    def close(self) -> None:
        self._chunks.close()


class StreamStorage(_Unpacking):
    """A compressed or re-encoded file, read once in order. It holds what is not yet released."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._held: deque[tuple[int, bytes]] = deque()
        self._checked = _CHECK_INTERVAL

    def read_into(self, buffer: memoryview, offset: int) -> int:
        stop = offset + len(buffer)
        self._unpack_to(stop)
        for start, chunk in reversed(self._held):
            if start + len(chunk) <= offset:
                break
            if start < stop:
                part = memoryview(chunk)[max(0, offset - start) : stop - start]
                buffer[max(0, start - offset) :][: len(part)] = part
        return max(0, min(stop, self._end) - offset)

    def release(self, offset: int) -> None:
        while self._held and self._held[0][0] + len(self._held[0][1]) <= offset:
            self._held.popleft()

    def _keep(self, chunk: bytes) -> None:
        self._held.append((self._end, chunk))
        if (held := self._end - self._held[0][0]) > self._checked:
            self._checked = held + _CHECK_INTERVAL
            # What is held will be copied once, and more is unpacked before the next check.
            needed = held + 4 * _CHECK_INTERVAL
            check_memory(needed, f"{self._path}: one frame's text", "decompress the file")


class SpooledStorage(_Unpacking):
    """A compressed or re-encoded file, unpacked once, as far as needed, to a temporary file."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._copy: _Handle | None = None
        self._lock = threading.Lock()

    def read_into(self, buffer: memoryview, offset: int) -> int:
        with self._lock:
            self._unpack_to(offset + len(buffer))
            return self._copy.read_into(buffer, offset) if self._copy else 0

    def _keep(self, chunk: bytes) -> None:
        try:
            self._copy = self._copy or _Handle(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
            self._copy.file.seek(self._end)
            while chunk:
                chunk = chunk[self._copy.file.write(chunk) :]
        except OSError as error:
            raise nf.OutputError(
                f"{self._path}: it cannot be unpacked to a temporary file ({error.strerror}); "
                "set TMPDIR to a folder with room, or read the frames in order"
            ) from error

    def close(self) -> None:
        super().close()
        self._copy = None
