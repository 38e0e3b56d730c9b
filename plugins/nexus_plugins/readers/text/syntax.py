"""What a text format must say for its frames to be found and parsed."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import attrs

import nexus_framework as nf
from nexus_plugins.readers.text.cursor import LineError, quoted
from nexus_plugins.readers.text.table import Rows


@attrs.define(eq=False)
class FrameText:
    """What a syntax makes a frame from. `line` is that of the header's start."""

    path: Path
    index: int
    line: int
    rows: Rows


class Syntax(ABC):
    """A format whose frames are a header and then a line for each atom.

    Attributes:
        frame_start: matches where a frame begins, and in no atom line.
    """

    frame_start: ClassVar[re.Pattern[bytes]]

    @abstractmethod
    def read_header(self, lines: Iterator[bytes], first_line: int) -> tuple[int, int, Any]:
        """Take a header's lines. Return the atom count, its line, and what `build` needs."""

    @abstractmethod
    def build(self, text: FrameText, header: Any) -> nf.Frame:
        """Parse a frame. Like `read_header`, it raises a `LineError` for a fault."""

    def length_unit(self, head: bytes) -> str | None:
        """The unit of the frames' positions, in a file that begins with `head`."""
        return None


def read_count(text: bytes, line: int) -> int:
    """The atom count that stands alone on a line."""
    word = text.strip().removeprefix(b"+")
    if not word.isdigit():
        raise LineError(line, f"expected the atom count of a frame, found {quoted(text)}")
    if len(word) > 18:
        raise LineError(line, f"the atom count is {quoted(word)}; no file can hold so many")
    return int(word)
