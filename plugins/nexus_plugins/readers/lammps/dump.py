"""The `ITEM:` lines of a text dump."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.reading import read_number, read_numbers
from nexus_plugins.readers.lammps.box import Box, bounded_box, length_unit
from nexus_plugins.readers.lammps.dump_atoms import dump_frame, read_columns, starts_flat
from nexus_plugins.readers.text.cursor import LineError, quoted
from nexus_plugins.readers.text.syntax import FrameText, Syntax, read_count

_ITEM = re.compile(rb"\s*ITEM:\s*(NUMBER OF ATOMS|BOX BOUNDS|ATOMS|[A-Z][A-Z_ ]*[A-Z])(?!\S)(.*)")
_OPENING_ITEMS = (b"UNITS", b"TIME", b"TIMESTEP")
_FLAG = re.compile(r"pp?|[fsm]{1,2}")
_VALUE = rb"[-+.0-9e ]+\n"
_UNITS = re.compile(rb"ITEM: UNITS\s+(\w+)")
_NO_BOX = Box(nf.InputError("ITEM: BOX BOUNDS is missing"), [0.0] * 3, [True] * 3)


class _Item(NamedTuple):
    """An `ITEM:` line: its number, what follows the name, and the lines below it."""

    line: int
    rest: bytes
    values: tuple[bytes, ...]


def _split_items(header: bytes, line: int) -> dict[bytes, _Item]:
    """The items of a header whose form has been checked."""
    items = {}
    for part in header.split(b"ITEM:")[1:]:
        title, *values, _ = part.split(b"\n")
        name, rest = _read_title(title)
        items[name] = _Item(line, rest, tuple(values))
        line += 1 + len(values)
    return items


@functools.lru_cache(maxsize=32)
def _read_title(title: bytes) -> tuple[bytes, ...]:
    match = _ITEM.match(b"ITEM:" + title)
    return match.groups() if match else (b"", b"")


@functools.lru_cache(maxsize=4)
def _read_box_form(form: bytes) -> tuple[int, list[bool]]:
    """How many numbers a line of the box has, and the periodic axes."""
    words = form.decode(errors="replace").split()
    shape = [word for word in words if not _FLAG.fullmatch(word)]
    flags = [word for word in words if _FLAG.fullmatch(word)]
    width = {"": 2, "xy xz yz": 3, "abc origin": 4}.get(" ".join(shape))
    if width is None or len(flags) not in (0, 3):
        raise LineError(0, f"unknown form of BOX BOUNDS: {quoted(form)}")
    return width, [flag[0] == "p" for flag in flags] or [True] * 3


@functools.lru_cache(maxsize=4)
def _read_box(form: bytes, values: tuple[bytes, ...]) -> Box:
    """A `LineError` counts from the `ITEM:` line, as 0."""
    width, pbc = _read_box_form(form)
    rows = []
    for line, value in enumerate(values, 1):
        row = read_numbers(value.decode(errors="replace")) or []
        if width == 2 and row[2:] == [0]:
            row.pop()
        if len(row) != width:
            cause = (
                f"expected {width} finite numbers on line {line} of the box, found {quoted(value)}"
            )
            return Box(_BoxError(line, cause), [0.0] * 3, pbc)
        rows.append(row)
    if width == 4:
        return Box(np.array([row[:3] for row in rows]), [row[3] for row in rows], pbc)
    return bounded_box(rows, [row[2] if width == 3 else 0.0 for row in rows], pbc)


class _BoxError(nf.InputError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


@attrs.frozen
class DumpSyntax(Syntax):
    """`columns` replaces the names that the file gives."""

    columns: bytes | None

    # Not only at the start of a line: a restarted run appends to whatever the killed one left.
    frame_start = re.compile(rb"ITEM:[ \t]*(?:TIMESTEP|TIME|UNITS)[ \t\r]*\n")
    usual_header = re.compile(
        rb"(?:ITEM: TIME\n%b)?ITEM: TIMESTEP\n%bITEM: NUMBER OF ATOMS\n([0-9]{1,9})\n"
        rb"ITEM: BOX BOUNDS[ a-z]*\n%b%b%bITEM: ATOMS [^:\n]*\n" % ((_VALUE,) * 5)
    )

    def pass_header(self, lines: Iterator[bytes], first_line: int) -> tuple[int, int]:
        items: dict[bytes, tuple[int, list[bytes]]] = {}
        line = first_line
        while b"ATOMS" not in items:
            text = next(lines)
            name, rest = match.groups() if (match := _ITEM.match(text)) else (b"", b"")
            if name == b"NUMBER OF ENTRIES":
                raise LineError(line, "this is a 'dump local' file, which holds no atoms")
            if not name or b"ITEM:" in rest:
                raise LineError(line, f"expected an 'ITEM:' line, found {quoted(text)}")
            if name in items or (name in _OPENING_ITEMS and b"NUMBER OF ATOMS" in items):
                raise LineError(line, "the next frame begins before this one's ITEM: ATOMS")
            values = []
            for k in range(0 if name == b"ATOMS" else 3 if name == b"BOX BOUNDS" else 1):
                values.append(next(lines))
                if b"ITEM:" in values[k]:
                    raise LineError(line + k + 1, f"a value of ITEM: {name.decode()} is missing")
            items[name] = line, values
            line += 1 + len(values)
        for name in (b"TIMESTEP", b"NUMBER OF ATOMS"):
            if name not in items:
                raise LineError(line - 1, f"ITEM: {name.decode()} is missing before ITEM: ATOMS")
        line, (count,) = items[b"NUMBER OF ATOMS"]
        return read_count(count, line + 1), line + 1

    def build(self, text: FrameText, header: bytes) -> nf.Frame:
        items = _split_items(header, text.line)
        atoms, bounds = items[b"ATOMS"], items.get(b"BOX BOUNDS")
        box_line = (bounds or atoms).line
        try:
            box = _read_box(bounds.rest, bounds.values) if bounds else _NO_BOX
            columns = read_columns(self.columns or atoms.rest)
        except LineError as fault:
            raise LineError(box_line + fault.line, fault.cause) from None
        except ValueError as error:
            raise LineError(atoms.line, str(error)) from None
        return dump_frame(
            text.rows,
            columns,
            box,
            box_line + getattr(box.lattice, "line", 0),
            functools.partial(starts_flat, text.path, self),
            index=text.index,
            timestep=_timestep(items[b"TIMESTEP"]),
            time=_time(items.get(b"TIME")),
        )

    def length_unit(self, head: bytes) -> str | None:
        return length_unit(_UNITS, head)


def _timestep(item: _Item) -> int:
    word = item.values[0].strip()
    if word.isdigit() and len(word) < 19:
        return int(word)
    # Some converters write "100 0.25", or the step as a float.
    number = read_number((word.decode(errors="replace").split() or [""])[0])
    if number is None or number % 1 or abs(number) > 2**53:
        raise LineError(item.line + 1, f"the timestep is {quoted(word)}, not a whole number")
    return int(number)


def _time(item: _Item | None) -> float | None:
    if item is None:
        return None
    if (number := read_number(item.values[0].decode(errors="replace").strip())) is None:
        raise LineError(item.line + 1, f"the time is {quoted(item.values[0])}, not a number")
    return number
