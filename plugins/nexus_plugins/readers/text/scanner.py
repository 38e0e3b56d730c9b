"""Finding where the frames of a text lie, without parsing their atoms."""

import re
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from nexus_framework.toolkit.reading import read_number
from nexus_plugins.readers.text.cursor import LONGEST_LINE, Cursor, LineError, quoted
from nexus_plugins.readers.text.storage import TAIL, Storage
from nexus_plugins.readers.text.syntax import Syntax

_SAMPLE = 1 << 14
_SHORTEST_ROW = 4
_MANY_ATOMS = 1 << 20
_BLANK_LINE = re.compile(rb"^[ \t\r]*\n", re.MULTILINE)


class Extent(NamedTuple):
    """Where a frame lies: offsets of its header, rows and end, and the lines of the first two.

    A long frame has `marks`, the offset and row at which each further block of rows begins.
    """

    start: int
    body: int
    end: int
    line: int
    body_line: int
    n_atoms: int
    checksum: int
    marks: tuple[tuple[int, int], ...]


class _CutShortError(LineError):
    """The text ends inside a frame."""


class Scanner:
    """Yields an `Extent` for each frame, or a `LineError` for a bad one, and goes on after it."""

    def __init__(self, storage: Storage, syntax: Syntax, name: str) -> None:
        self.notices: list[str] = []
        self._cursor, self._syntax, self._name = Cursor(storage), syntax, name
        self._index = 0
        self._last_count: int | None = None
        self._is_lost = False

    def __iter__(self) -> Iterator[Extent | LineError]:
        cursor, stray_line = self._cursor, -1
        while True:
            first_line = cursor.line
            try:
                if self._is_lost:
                    cursor.find(self._syntax.frame_start, release=True)
                    self._is_lost = False
                cursor.storage.release(cursor.offset)
                self._is_lost = True
                if not cursor.skip_blank_lines():
                    break
                first_line = cursor.line
                found: Extent | LineError = self._locate()
            except _CutShortError as cut:
                if self._index == 0:
                    yield cut
                    return
                self.notices.append(
                    f"{self._name}, line {cursor.line}: the last frame, frame {self._index}, is "
                    "cut short (the file ends inside it), and is left out"
                )
                return
            except LineError as fault:
                if first_line == stray_line:  # a comment that only looks like the start of a frame
                    continue
                found, stray_line = fault, first_line + 1
            yield found
            self._index += 1
        if cursor.storage.truncated:
            self.notices.append(
                f"{self._name}: the compressed data is cut short after frame {self._index - 1}"
            )

    def _locate(self) -> Extent:
        cursor = self._cursor
        start, line = cursor.offset, cursor.line
        try:
            count, count_line, _ = self._syntax.read_header(cursor.whole_lines(), line)
        except EOFError:
            raise _CutShortError(cursor.line, "the file ends inside a frame's header") from None
        except LineError as fault:
            if line < fault.line < cursor.line:  # the line at fault may begin the next frame
                cursor.seek(start, line)
                cursor.skip(fault.line - line, [])
            raise
        body, body_line = cursor.offset, cursor.line
        checksum = zlib.crc32(cursor.between(start, body))
        marks: list[tuple[int, int]] = []
        if not (self._is_likely(count) and (tail := self._pass_rows(count, marks)) is not None):
            cursor.seek(body, body_line)
            self._check_rows(count, count_line)
            cursor.seek(body, body_line)
            marks.clear()
            if cursor.skip(count, marks) < count:
                cursor.take()
            tail = cursor.between(max(body, cursor.offset - TAIL), cursor.offset)
        self._last_count, self._is_lost, end = count, False, cursor.offset
        blocks = tuple(m for m in marks if m[0] < end) if end - start > LONGEST_LINE else ()
        return Extent(start, body, end, line, body_line, count, zlib.crc32(tail, checksum), blocks)

    def _is_likely(self, count: int) -> bool:
        """Whether to trust a count so far as to skip that many lines."""
        if count == self._last_count:
            return True
        size = self._cursor.storage.size
        fits = count <= (_MANY_ATOMS if size is None else size // _SHORTEST_ROW)
        return fits and (self._last_count is None or count < 2 * self._last_count)

    def _pass_rows(self, count: int, marks: list[tuple[int, int]]) -> bytearray | None:
        """The quick way: the frame's tail, if `count` lines on, another frame or the end comes."""
        cursor, body = self._cursor, self._cursor.offset
        missing = count - cursor.skip(count, marks)
        if missing and not (missing == 1 and cursor.take().strip()):
            return None
        end, end_line = cursor.offset, cursor.line
        if missing:
            self._check_last_row(bytes(cursor.between(max(body, end - _SAMPLE), end)))
        tail = cursor.between(max(body, end - TAIL), end)
        try:
            following = cursor.skip_blank_lines()
        except LineError:
            return None
        cursor.seek(end, end_line)
        if following and not self._syntax.frame_start.match(following):
            return None
        last_row = tail[tail.rfind(b"\n", 0, -1) + 1 :]
        is_sound = not count or not (last_row.isspace() or self._syntax.frame_start.match(last_row))
        return tail if is_sound else None

    def _check_rows(self, count: int, count_line: int) -> None:
        """The careful way: find the next frame, and raise unless `count` rows come before it."""
        cursor, body, body_line = self._cursor, self._cursor.offset, self._cursor.line
        is_last = not cursor.find(self._syntax.frame_start)
        stop, stop_line = cursor.offset, cursor.line
        sample = cursor.between(max(body, stop - _SAMPLE), stop)
        filled = sample.rstrip(b" \t\r\n\x1a")
        line_ends = sample.count(b"\n", len(filled))
        n_rows = stop_line - body_line - line_ends + bool(filled or stop - body > _SAMPLE)
        if n_rows > count:
            cursor.seek(body, body_line)
            cursor.skip(count, [])
            try:
                extra = cursor.skip_blank_lines()
            except LineError:
                return
            if not _is_like_a_row(extra):
                return  # it belongs to the next frame, whose header is broken
            extra_line = cursor.line
            cursor.seek(body, body_line)
            if cursor.find(_BLANK_LINE) and cursor.line < body_line + count:
                fault = LineError(cursor.line, "a blank line lies among the atoms; remove it")
            else:
                fault = LineError(
                    extra_line,
                    f"line {count_line} says {count} atoms, but more follow: {quoted(extra)}",
                )
            cursor.seek(stop, stop_line)
            raise fault
        if n_rows == count and (line_ends or not count):
            return
        shortfall = f"the atom count is {count}, but only {n_rows} atom lines follow"
        if not is_last:
            raise LineError(
                body_line + min(n_rows, count - 1),
                f"the next frame begins too early: on line {count_line} {shortfall}"
                if n_rows < count
                else "the next frame begins inside this line",
            )
        if n_rows == count:
            cursor.seek(body, body_line)
            cursor.skip(count - 1, [])
            cursor.take()
            self._check_last_row(bytes(sample))
        elif count > max(stop // _SHORTEST_ROW, 10 * (self._last_count or 0)):
            raise LineError(count_line, f"{shortfall}; the file cannot hold so many")
        else:
            raise _CutShortError(stop_line, f"the file is cut short: {shortfall}")

    def _check_last_row(self, sample: bytes) -> None:
        """The last line has no end. Tell from the rows before it whether it was cut."""
        *earlier, last = (row.split() for row in sample.split(b"\n")[-50:])
        earlier = [row for row in earlier[len(earlier) > 8 :] if row]
        storage = self._cursor.storage
        is_cut, is_doubtful = storage.truncated or storage.has_grown(), False
        if not sample[-1:].isspace():
            words = [row[-1] for row in earlier]
            decimals = {len(word.partition(b".")[2]) for word in words}
            are_numbers = all(map(_is_number, words))
            is_short = len(last[-1].partition(b".")[2]) < max(decimals, default=1 << 20)
            # Free formats drop trailing zeros, so these show a fixed width.
            is_fixed = len(decimals) == 1 and any(re.search(rb"\..*(0$|[eEdD])", w) for w in words)
            is_cut |= bool(words) and are_numbers and not _is_number(last[-1])
            is_cut |= are_numbers and is_short and is_fixed and len(words) > 2 and self._index > 0
            is_doubtful = is_short or not are_numbers or decimals == {0}
        if is_cut or len(last) < min(map(len, earlier), default=3):
            raise _CutShortError(self._cursor.line, "the file is cut short inside an atom line")
        if is_doubtful:
            self.notices.append(
                f"{self._name}, line {self._cursor.line}: the last line has no line end; if the "
                f"file was cut there, its last value, {quoted(last[-1])}, may be incomplete"
            )


def _is_number(word: bytes) -> bool:
    return read_number(word.decode("latin-1")) is not None


def _is_like_a_row(line: bytes) -> bool:
    return b"=" not in line and sum(map(_is_number, line.split())) >= 2
