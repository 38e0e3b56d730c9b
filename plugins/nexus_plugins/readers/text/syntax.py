"""What a text format must say for its frames to be found and parsed."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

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
        usual_header: matches a whole, sound header of the usual form, and captures its count.
    """

    frame_start: ClassVar[re.Pattern[bytes]]
    usual_header: ClassVar[re.Pattern[bytes]]

    @abstractmethod
    def pass_header(self, lines: Iterator[bytes], first_line: int) -> tuple[int, int]:
        """Take a header's lines, and check their form. Return the atom count and its line."""

    @abstractmethod
    def build(self, text: FrameText, header: bytes) -> nf.Frame:
        """Parse a frame. Like `pass_header`, it raises a `LineError` for a fault."""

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
