"""Notices about a file that was cut short."""

from pathlib import Path

import nexus_framework as nf
from nexus_framework.toolkit.reading import is_plain, read_number

_TAIL = 256


def cut_frame(place: object, index: int) -> nf.Notice:
    """Say that the last frame is left out."""
    fact = f"the last frame, frame {index}, is cut short (the file ends inside it), and is left out"
    return nf.Notice(fact, "cut_frame", str(place))


def no_line_end(place: object, last_value: bytes = b"") -> nf.Notice:
    """Say that the last value may have lost digits."""
    value = f", {last_value[:60].decode(errors='replace')!r}," if last_value else ""
    return nf.Notice(
        "the last line has no line end; if the file was cut there, "
        f"its last value{value} may be incomplete",
        "no_line_end",
        str(place),
    )


def unfinished_line_notices(path: Path) -> list[str]:
    """A notice if a text file ends in a number with no line end, as one that is cut there does."""
    if not is_plain(path):
        return []
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL))
        tail = file.read(_TAIL).decode("latin-1")
    words = tail.rpartition("\n")[2].split()
    if not words or "\0" in tail or all(read_number(word) is None for word in words):
        return []
    return [no_line_end(path)]
