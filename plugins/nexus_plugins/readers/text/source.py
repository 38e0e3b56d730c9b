"""The frames of a text file, found as they are needed and parsed where they are used."""

import contextlib
import functools
import itertools
import threading
import zlib
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

import nexus_framework as nf
from nexus_framework.toolkit import check_memory
from nexus_framework.toolkit.reading import CutFileError, estimate_size, is_plain, unpack
from nexus_plugins.readers.text.blocks import BYTES_PER_BYTE, Block, BlockScanner, BlockSyntax
from nexus_plugins.readers.text.cursor import LONGEST_LINE, LineError
from nexus_plugins.readers.text.row_scanner import RowScanner
from nexus_plugins.readers.text.scanner import CutShortError, Extent, Scanner
from nexus_plugins.readers.text.storage import (
    SAME_FILE,
    TAIL,
    FileStorage,
    HeldStorage,
    SpooledStorage,
    Storage,
    StreamStorage,
)
from nexus_plugins.readers.text.syntax import FrameText, Syntax
from nexus_plugins.readers.text.table import Rows, load_text

_FIELDS = Extent._fields.index("marks")  # those before it are whole numbers


@attrs.frozen(eq=False)
class TextFile:
    """A file in some syntax. `name` is its path as the user wrote it."""

    path: Path
    name: str
    syntax: Syntax | BlockSyntax

    def scanner(self, storage: Storage) -> Scanner:
        """A new pass over the file's frames."""
        if isinstance(self.syntax, BlockSyntax):
            return BlockScanner(storage, self.syntax, self.name)
        return RowScanner(storage, self.syntax, self.name)


def _load(file: TextFile, storage: Storage, index: int, extent: Extent) -> nf.Frame:
    start, body, end = extent[:3]
    if end - start <= LONGEST_LINE:
        text = load_text(storage, start, end)
        head, tail = (
            text[: body - start].tobytes(),
            text[max(body, end - TAIL) - start : end - start],
        )
        loaded = text[body - start :]
    else:
        head, loaded = bytes(storage.read(start, body)), None
        tail = memoryview(storage.read(max(body, end - TAIL), end))
    if zlib.crc32(tail, zlib.crc32(head)) != extent.checksum:
        raise nf.MissingFileError(
            f"{file.path}: frame {index} is not what it was when the file was opened; {SAME_FILE}"
        )
    try:
        if not isinstance(file.syntax, Syntax):
            _check_room(file, index, BYTES_PER_BYTE * (end - start), "use a larger machine")
            whole = head + (storage.read(body, end) if loaded is None else loaded[: end - body])
            block = Block(file.path, file.name, index, extent.line, whole, extent.inherited)
            return file.syntax.build(block)
        blocks = ((body, 0), *extent.marks, (end, extent.n_atoms))
        rows = Rows(storage, blocks, file.name, f" (frame {index})", extent.body_line, loaded)
        return file.syntax.build(FrameText(file.path, index, extent.line, rows), head)
    except LineError as fault:
        return _refuse(file.name, index, fault)


def _check_room(file: TextFile, index: int, n_bytes: int, advice: str) -> None:
    check_memory(n_bytes, f"{file.name}: the text of frame {index}", advice)


def _refuse(name: str, index: int, fault: LineError) -> nf.Frame:
    error = CutFileError if isinstance(fault, CutShortError) else nf.InputError
    raise error(f"{name}, line {fault.line} (frame {index}): {fault.cause}") from None


class _Index:
    """The extents found so far, in a few numbers for each frame."""

    def __init__(self, storage: Storage, file: TextFile) -> None:
        self.storage, self.scanner = storage, file.scanner(storage)
        self.count, self.is_complete = 0, False
        self._found = iter(self.scanner)
        self._numbers = array("q")
        self._others: dict[int, tuple[Any, ...]] = {}
        self._faults: dict[int, LineError] = {}

    def extend(self, limit: int) -> None:
        while self.count < limit and not self.is_complete:
            found = next(self._found, None)
            if found is None:
                self.is_complete = True
                return
            if isinstance(found, LineError):
                self._faults[self.count] = type(found)(
                    found.line, found.cause
                )  # without its traceback
                self._numbers.extend([0] * _FIELDS)
            else:
                self._numbers.extend(found[:_FIELDS])  # type: ignore[arg-type]
                if found.marks or found.inherited:
                    self._others[self.count] = found[_FIELDS:]
            self.count += 1

    def __getitem__(self, index: int) -> Extent | LineError:
        numbers = self._numbers[index * _FIELDS : (index + 1) * _FIELDS]
        return self._faults.get(index) or Extent._make(
            (*numbers, *self._others.get(index, ((), b"")))
        )


class TextSource(nf.FrameSource):
    """Frames by byte offset. A file that grows is read as far as it went when it was opened."""

    def __init__(self, path: Path, syntax: Syntax | BlockSyntax) -> None:
        self._file = TextFile(path.absolute(), str(path), syntax)
        self._plain = FileStorage(self._file.path, path.stat().st_size) if is_plain(path) else None
        self._index: _Index | None = None
        self._length: int | None = None
        self._notices: Sequence[str] = ()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        if self._length is None and not (self._plain or self._index):
            for _ in self._unpacked_frames():
                pass
        return self.count_up_to(1 << 62)

    def count_up_to(self, limit: int) -> int:
        if self._length is not None:
            return min(self._length, limit)
        return min(self._indexed(limit).count, limit)

    def read(self, index: int) -> nf.Frame:
        known = self._indexed(index + 1)
        return self._pending(known.storage, index, known[index]).load()

    def stream(self, start: int, stop: int | None, step: int) -> Iterator[nf.PendingFrame]:
        if not self._plain and not (self._index and self._index.count > start):
            for index, (storage, found) in itertools.islice(
                enumerate(self._unpacked_frames()), start, stop, step
            ):
                yield self._pending(storage, index, found)
        elif not self._plain and self._index and not self._index.is_complete and stop is None:
            self.close()  # a look at the first frames is no reason to unpack it all to disk
            yield from self.stream(start, stop, step)
        else:
            for index in itertools.islice(itertools.count(), start, stop, step):
                known = self._indexed(index + 1)
                if index >= known.count:
                    return
                yield self._pending(known.storage, index, known[index])

    def estimate_length(self) -> int | None:
        if self._length is not None:
            return self._length
        if self._plain:
            known, size = self._indexed(1), self._plain.size
            count, last = known.count, known[known.count - 1] if known.count else None
        else:
            with contextlib.closing(StreamStorage(self._file.path)) as storage:
                count, last = 1, next(iter(self._file.scanner(storage)), None)
            size = estimate_size(self._file.path)
        return max(count, round(count * size / last.end)) if isinstance(last, Extent) else None

    @property
    def notices(self) -> Sequence[str]:
        return self._notices

    @property
    def length_unit(self) -> str | None:
        with contextlib.closing(unpack(self._file.path)) as chunks:
            return self._file.syntax.length_unit(next(chunks, b""))

    def close(self) -> None:
        with self._lock:
            if self._plain:
                self._plain.close()
            else:
                self._index = None  # the temporary file goes with its last reader

    def _indexed(self, limit: int) -> _Index:
        with self._lock:
            known, self._index = self._index, None  # a scan that is interrupted cannot go on
            known = known or _Index(self._plain or SpooledStorage(self._file.path), self._file)
            known.extend(limit)
            self._index = known
            if known.is_complete:
                self._length = known.count
            if known.scanner.notices:
                self._notices = known.scanner.notices
            return known

    def _unpacked_frames(self) -> Iterator[tuple[Storage, Extent | LineError]]:
        with contextlib.closing(StreamStorage(self._file.path)) as storage:
            scanner, count = self._file.scanner(storage), 0
            for found in itertools.islice(scanner, self._length):
                self._notices = scanner.notices or self._notices
                yield storage, found
                count += 1
            self._length, self._notices = count, scanner.notices or self._notices

    def _pending(self, storage: Storage, index: int, found: Extent | LineError) -> nf.PendingFrame:
        if isinstance(found, LineError):
            refuse = functools.partial(_refuse, self._file.name, index, found)
            return nf.PendingFrame(index, 0, refuse)
        if not self._plain:
            _check_room(self._file, index, found.end - found.start, "decompress the file")
            storage = HeldStorage(storage.read(found.start, found.end), found.start)
        load = functools.partial(_load, self._file, storage, index, found)
        return nf.PendingFrame(index, found.end - found.start, load)
