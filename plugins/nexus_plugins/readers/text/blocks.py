"""Formats whose frames are more than a header and a line for each atom, and are parsed whole."""

import re
import zlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import attrs

import nexus_framework as nf
from nexus_plugins.readers.cut_files import no_line_end
from nexus_plugins.readers.text.cursor import Cursor
from nexus_plugins.readers.text.scanner import CutShortError, Extent, Scanner
from nexus_plugins.readers.text.storage import TAIL, HeldStorage, Storage
from nexus_plugins.readers.text.table import Rows

BYTES_PER_BYTE = 8  # a frame's text, its lines as objects, and the columns cut out of them


@attrs.define
class ScanState:
    """What the frames before this one leave to it.

    Attributes:
        n_frames: how many there were.
        n_lines: a count that the syntax keeps, to tell a last frame that is cut short.
        inherited: a line that holds until another replaces it, such as a PDB file's cell.
    """

    n_frames: int = 0
    n_lines: int = 0
    inherited: bytes = b""


@attrs.frozen(eq=False)
class Block:
    """The text of one frame, which begins on `line`. `name` is the path as the user wrote it."""

    path: Path
    name: str
    index: int
    line: int
    text: bytes
    inherited: bytes

    def place(self, line: int) -> str:
        """How messages name a line."""
        return f"{self.name}, line {line} (frame {self.index})"

    def rows(self, text: bytes, lines: Sequence[int]) -> Rows:
        """A table that was made from the frame's text, with the line that each row came from."""
        blocks = ((0, 0), (len(text), len(lines)))
        frame = f" (frame {self.index})"
        return Rows(HeldStorage(text, 0), blocks, self.name, frame, self.line, lines=lines)


class BlockSyntax(ABC):
    """Both methods raise a `LineError` for a fault.

    Attributes:
        frame_start: matches where reading can go on after a bad frame.
    """

    frame_start: ClassVar[re.Pattern[bytes]]

    @abstractmethod
    def pass_frame(self, cursor: Cursor, earlier: ScanState) -> bool:
        """Move past a frame, and say whether there was one. `EOFError` if it is cut short."""

    @abstractmethod
    def build(self, block: Block) -> nf.Frame:
        """Parse a frame."""

    def length_unit(self, head: bytes) -> str | None:
        """The unit of the frames' positions, in a file that begins with `head`."""
        return "Å"


class BlockScanner(Scanner):
    """Lets the syntax find each frame's end."""

    def __init__(self, storage: Storage, syntax: BlockSyntax, name: str) -> None:
        super().__init__(storage, syntax.frame_start, name)
        self._syntax, self._earlier = syntax, ScanState()
        self._last_width = 0

    def _locate(self) -> Extent | None:
        cursor, earlier = self._cursor, self._earlier
        start, line = cursor.offset, cursor.line
        earlier.n_frames = self._index
        try:
            if not self._syntax.pass_frame(cursor, earlier):
                return None
        except EOFError:
            raise CutShortError(cursor.line, "the file is cut short inside a frame") from None
        end = cursor.offset
        body = min(end, start + TAIL)
        tail = cursor.between(max(start, end - TAIL), end)
        self._check_last_line(bytes(tail))
        checksum = zlib.crc32(cursor.between(start, body))
        checksum = zlib.crc32(tail[max(0, len(tail) - (end - body)) :], checksum)
        return Extent(start, body, end, line, line, 0, checksum, (), earlier.inherited)

    def _check_last_line(self, tail: bytes) -> None:
        """These formats have fixed widths, so the frame before shows what a whole line is."""
        last, storage = tail.rstrip().rpartition(b"\n")[2], self._cursor.storage
        if not tail.endswith(b"\n") and re.search(rb"[0-9]", last):
            if len(last) < self._last_width or storage.truncated or storage.has_grown():
                raise CutShortError(self._cursor.line, "the file is cut short inside a line")
            if not self._last_width:
                place = f"{self._name}, line {self._cursor.line}"
                self.notices.append(no_line_end(place, last.split()[-1]))
        self._last_width = len(last)


def pass_lines(cursor: Cursor, count: int) -> None:
    """Move past `count` lines, of which the last may lack its end, or raise `EOFError`."""
    missing = count - cursor.skip(count, [])
    if missing and not (cursor.take().strip() and missing == 1):
        raise EOFError
