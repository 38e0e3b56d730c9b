"""Moving through a text by lines, with a window of fixed size."""

import codecs
import itertools
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nexus_framework.toolkit import split, spread
from nexus_plugins.readers.text import fast_rows
from nexus_plugins.readers.text.storage import Storage

LONGEST_LINE = 1 << 20
_WINDOWS_PER_THREAD = 2

_FILLER = re.compile(rb"(?:[ \t\r\f\v\x1a]*+\n|\xef\xbb\xbf)*+")  # also where files were joined


class LineError(Exception):
    """What is wrong with a line, counted from 1. Whoever knows the file makes the message."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line, self.cause = line, cause


def quoted(text: bytes | bytearray | str) -> str:
    """Some of a file's text, fit for a message."""
    text = (text if isinstance(text, str) else text.decode(errors="replace")).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...") if text else "a blank line"


def _count_uncompiled(text: NDArray[np.uint8], start: int, end: int, most: int) -> tuple[int, int]:
    ends = np.flatnonzero(text[start:end] == ord("\n"))[:most]
    return len(ends), start + (int(ends[-1]) + 1 if len(ends) else 0)


_count_lines = fast_rows.count_lines if fast_rows.COMPILED else _count_uncompiled


def _count_in_each(storage: Storage, offsets: range) -> list[tuple[int, int]]:
    """For the window at each offset: how many lines end in it, and where the last does."""
    window = bytearray(LONGEST_LINE)
    text, counted = np.frombuffer(window, np.uint8), []
    for offset in offsets:
        size = storage.read_into(memoryview(window), offset)
        found = _count_lines(text, 0, size, size + 1)[0]
        counted.append((found, offset + window.rfind(b"\n", 0, size) + 1))
    return counted


class Cursor:
    """A place in a text. `line` is the number of the line that it is on, from 1."""

    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self.line = 1
        self._window = bytearray(min(LONGEST_LINE, storage.size or LONGEST_LINE) + 1)
        self._bytes = np.frombuffer(self._window, np.uint8)
        self._base = self._at = self._end = 0
        self._is_last = False
        self._slide()
        if self._window.startswith(codecs.BOM_UTF8):
            self._at = len(codecs.BOM_UTF8)

    @property
    def offset(self) -> int:
        """The number of bytes before the cursor."""
        return self._base + self._at

    def view(self) -> tuple[bytearray, int, int]:
        """The window, the cursor's place in it, and the end of its text."""
        return self._window, self._at, self._end

    def seek(self, offset: int, line: int) -> None:
        """Go to a place whose line is known."""
        self.line, self._at = line, offset - self._base
        if not 0 <= self._at <= self._end:
            self._slide()

    def between(self, start: int, stop: int) -> bytearray:
        """Bytes that the cursor has passed."""
        if start < self._base:
            return self.storage.read(start, stop)
        return self._window[start - self._base : stop - self._base]

    def peek(self) -> bytes:
        """The next line with its line end, which the last line may lack; `b""` at the end."""
        while (stop := self._window.find(b"\n", self._at, self._end) + 1) == 0:
            if not self._slide_on():
                stop = self._end
                break
        return bytes(self._window[self._at : stop])

    def take(self) -> bytes:
        """Like `peek`, but moves past the line."""
        text = self.peek()
        self._at += len(text)
        self.line += text.endswith(b"\n")
        return text

    def whole_lines(self) -> Iterator[bytes]:
        """Take lines; `EOFError` where one lacks its end."""
        while (text := self.take()).endswith(b"\n"):
            yield text
        raise EOFError

    def skip_blank_lines(self) -> bytes:
        """Move to the next line that holds something, and `peek` at it."""
        while True:
            if (filler := _FILLER.match(self._window, self._at, self._end)) and filler[0]:
                self._advance(filler.end())
            text = self.peek()
            if text.strip(b" \t\r\f\v\x1a\n") and not text.startswith(codecs.BOM_UTF8):
                return text
            if not text.endswith(b"\n") and not text.startswith(codecs.BOM_UTF8):
                return b""

    def skip(self, count: int, marks: list[tuple[int, int]]) -> int:
        """Pass up to `count` whole lines, and return how many there were.

        For each window passed, `marks` gets an offset and the number of lines before it.
        """
        passed = 0
        while True:
            found, stop = self.count_lines(
                self._at, self._end, min(count - passed, LONGEST_LINE + 2)
            )
            passed, self.line = passed + found, self.line + found
            if passed == count:
                self._at = stop
                return passed
            if found:
                before, self._at = self._at, self._window.rfind(b"\n", self._at, self._end) + 1
                marks.append((self.offset, passed))
                if self.storage.size is not None and not self._is_last:
                    n_bytes = (count - passed) * (self._at - before) // found
                    passed = self._leap(n_bytes, passed, count, marks)
            if not self._slide_on():
                return passed

    def _leap(self, n_bytes: int, passed: int, count: int, marks: list[tuple[int, int]]) -> int:
        """Like `skip`, for about `n_bytes` on all threads. It stops short of the last line."""
        start = self.offset
        stop = min(start + n_bytes, self.storage.size or 0) - LONGEST_LINE
        windows = range(start, stop, LONGEST_LINE)
        if len(parts := split(len(windows), _WINDOWS_PER_THREAD)) == 1:
            return passed
        counted = spread(lambda part: _count_in_each(self.storage, windows[slice(*part)]), parts)
        place, line = start, self.line
        for found, last_end in itertools.chain(*counted):
            if not found or passed + found >= count:
                break
            place, line, passed = last_end, line + found, passed + found
            marks.append((place, passed))
        self.line, self._base, self._at, self._end = line, place - 1, 1, 1  # the window is spent
        return passed

    def find(self, pattern: re.Pattern[bytes], *, release: bool = False) -> bool:
        """Move to the next match, which lies within one line, or else to the end of the text."""
        if self._window.endswith(codecs.BOM_UTF8, 0, self._at):
            self._slide()  # so that `^` matches here
        while True:
            whole = self._end if self._is_last else self._window.rfind(b"\n", 0, self._end) + 1
            if match := pattern.search(self._window, self._at, max(whole, self._at)):
                self._advance(match.start())
                return True
            self._advance(whole if whole > self._at or self._at else self._end)
            if self._is_last:
                return False
            if release:
                self.storage.release(self.offset)
            self._slide()

    def _advance(self, to: int) -> None:
        if to > self._at:
            self.line += self.count_lines(self._at, to, LONGEST_LINE + 2)[0]
            self._at = to

    def count_lines(self, start: int, end: int, most: int) -> tuple[int, int]:
        """The line ends in a part of the window, up to `most`, and where counting stopped."""
        return _count_lines(self._bytes, start, end, most)

    def _slide_on(self) -> bool:
        """Bring more of the current line into the window, if there is more."""
        if self._is_last:
            return False
        if self._at == 0:
            raise LineError(self.line, "the line is longer than 1 MB; is this a text file?")
        self._slide()
        return True

    def _slide(self) -> None:
        base = self.offset
        self._base, self._at, self._end, self._is_last = base, 0, 0, False
        self._end = self.storage.read_into(memoryview(self._window), base)
        self._is_last = self._end < len(self._window)
