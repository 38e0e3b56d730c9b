"""Finding frames that are a header, with an atom count, and then a line for each atom."""

import re
import zlib

from nexus_framework.toolkit import check_memory
from nexus_framework.toolkit.reading import read_number
from nexus_plugins.readers.cut_files import no_line_end
from nexus_plugins.readers.text.cursor import LONGEST_LINE, LineError, quoted
from nexus_plugins.readers.text.scanner import CutShortError, Extent, Scanner
from nexus_plugins.readers.text.storage import TAIL, Storage
from nexus_plugins.readers.text.syntax import Syntax
from nexus_plugins.readers.text.table import BYTES_PER_ATOM

_SAMPLE = 1 << 14
_SAMPLE_ROWS = 1 << 16
_SHORTEST_ROW = 4
_MANY_ATOMS = 1 << 20
_BLANK_LINE = re.compile(rb"^[ \t\r]*\n", re.MULTILINE)


class RowScanner(Scanner):
    """Skips as many lines as a header counts, and looks closer only if that leads astray."""

    def __init__(self, storage: Storage, syntax: Syntax, name: str) -> None:
        super().__init__(storage, syntax.frame_start, name)
        self._syntax = syntax
        self._last_count: int | None = None

    def _locate_usual(self) -> Extent | None:
        """Most frames are like the one before, and lie within the cursor's window."""
        cursor, count = self._cursor, self._last_count
        window, start, end = cursor.view()
        header = self._syntax.usual_header.match(window, start, end)
        if not (header and count and int(header[1]) == count):
            return None
        body = header.end()
        found, stop = cursor.count_lines(body, end, count)
        last_row = window.rfind(b"\n", 0, stop - 1) + 1
        if found < count or not self._frame_start.match(window, stop, end):
            return None
        if window[last_row:stop].isspace() or self._frame_start.match(window, last_row, stop):
            return None
        checksum = zlib.crc32(window[max(body, stop - TAIL) : stop], zlib.crc32(header[0]))
        base, line = cursor.offset - start, cursor.line
        body_line = line + header[0].count(b"\n")
        cursor.seek(base + stop, body_line + count)
        return Extent(base + start, base + body, base + stop, line, body_line, count, checksum)

    def _locate(self) -> Extent:
        cursor = self._cursor
        start, line = cursor.offset, cursor.line
        try:
            count, count_line = self._syntax.pass_header(cursor.whole_lines(), line)
        except EOFError:
            raise CutShortError(cursor.line, "the file ends inside a frame's header") from None
        except LineError as fault:
            if line < fault.line < cursor.line:  # the line at fault may begin the next frame
                cursor.seek(start, line)
                cursor.skip(fault.line - line, [])
            raise
        body, body_line = cursor.offset, cursor.line
        checksum = zlib.crc32(cursor.between(start, body))
        marks: list[tuple[int, int]] = []
        if count > _MANY_ATOMS and cursor.storage.size is None:
            self._check_room(count, count_line)
        if not (self._is_likely(count) and (tail := self._pass_rows(count, marks)) is not None):
            cursor.seek(body, body_line)
            self._check_rows(count, count_line)
            cursor.seek(body, body_line)
            marks.clear()
            if cursor.skip(count, marks) < count:
                cursor.take()
            tail = cursor.between(max(body, cursor.offset - TAIL), cursor.offset)
        self._last_count, end = count, cursor.offset
        blocks = tuple(m for m in marks if m[0] < end) if end - start > LONGEST_LINE else ()
        return Extent(start, body, end, line, body_line, count, zlib.crc32(tail, checksum), blocks)

    def _check_room(self, count: int, count_line: int) -> None:
        """Refuse a huge frame before it is unpacked, unless its first rows belie the count."""
        cursor, body, body_line = self._cursor, self._cursor.offset, self._cursor.line
        n_rows = cursor.skip(_SAMPLE_ROWS, [])
        sample = cursor.between(body, cursor.offset)
        cursor.seek(body, body_line)
        if n_rows == _SAMPLE_ROWS and not self._frame_start.search(sample):
            check_memory(
                count * (2 * len(sample) / n_rows + BYTES_PER_ATOM),  # the text is copied once
                f"{self._name}, line {count_line}: a frame of {count:,} atoms",
                "check the count, or decompress the file",
            )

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
        if following and not self._frame_start.match(following):
            return None
        last_row = tail[tail.rfind(b"\n", 0, -1) + 1 :]
        is_sound = not count or not (last_row.isspace() or self._frame_start.match(last_row))
        return tail if is_sound else None

    def _check_rows(self, count: int, count_line: int) -> None:
        """The careful way: find the next frame, and raise unless `count` rows come before it."""
        cursor, body, body_line = self._cursor, self._cursor.offset, self._cursor.line
        is_last = not cursor.find(self._frame_start)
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
            raise CutShortError(stop_line, f"the file is cut short: {shortfall}")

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
            raise CutShortError(self._cursor.line, "the file is cut short inside an atom line")
        if is_doubtful:
            self.notices.append(no_line_end(f"{self._name}, line {self._cursor.line}", last[-1]))


def _is_number(word: bytes) -> bool:
    return read_number(word.decode("latin-1")) is not None


def _is_like_a_row(line: bytes) -> bool:
    return b"=" not in line and sum(map(_is_number, line.split())) >= 2
