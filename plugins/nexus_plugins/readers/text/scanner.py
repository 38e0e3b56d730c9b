"""Finding where the frames of a text lie, without parsing their atoms."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import nexus_framework as nf
from nexus_plugins.readers.cut_files import cut_frame
from nexus_plugins.readers.text.cursor import Cursor, LineError
from nexus_plugins.readers.text.storage import Storage


class Extent(NamedTuple):
    """Where a frame lies: offsets of its header, rows and end, and the lines of the first two.

    A long frame has `marks`, the offset and row at which each further block of rows begins.
    `inherited` is text from before the frame that applies to it.
    """

    start: int
    body: int
    end: int
    line: int
    body_line: int
    n_atoms: int
    checksum: int
    marks: tuple[tuple[int, int], ...] = ()
    inherited: bytes = b""


class CutShortError(LineError):
    """The text ends inside a frame."""


class Scanner(ABC):
    """Yields an `Extent` for each frame, or a `LineError` for a bad one, and goes on after it."""

    def __init__(self, storage: Storage, frame_start: re.Pattern[bytes], name: str) -> None:
        self.notices: list[str] = []
        self._cursor, self._frame_start, self._name = Cursor(storage), frame_start, name
        self._index = 0
        self._seeks_frame = False

    def __iter__(self) -> Iterator[Extent | LineError]:
        cursor, stray_line = self._cursor, -1
        while True:
            while not self._seeks_frame and (usual := self._locate_usual()):
                cursor.storage.release(usual.start)
                yield usual
                self._index += 1
            first_line = cursor.line
            try:
                if self._seeks_frame:
                    cursor.find(self._frame_start, release=True)
                    self._seeks_frame = False
                cursor.storage.release(cursor.offset)
                self._seeks_frame = True
                if not cursor.skip_blank_lines():
                    break
                first_line = cursor.line
                if (extent := self._locate()) is None:
                    break
                found: Extent | LineError = extent
                self._seeks_frame = False
            except CutShortError as cut:
                if self._index == 0:
                    yield cut
                    return
                self.notices.append(cut_frame(f"{self._name}, line {cursor.line}", self._index))
                return
            except LineError as fault:
                if first_line == stray_line:  # a comment that only looks like the start of a frame
                    continue
                found, stray_line = fault, first_line + 1
            yield found
            self._index += 1
        if cursor.storage.truncated:
            fact = f"the compressed data is cut short after frame {self._index - 1}"
            self.notices.append(nf.Notice(fact, "cut_short", self._name))

    def _locate_usual(self) -> Extent | None:
        """A quick try before `_locate`. With `None` the cursor stays where it is."""
        return None

    @abstractmethod
    def _locate(self) -> Extent | None:
        """Move past the frame at the cursor. `None` if the rest of the text holds no frame."""
