"""The reader of LAMMPS text dumps."""

import contextlib
import functools
import re
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_framework.toolkit.reading import make_frame, read_number, read_numbers
from nexus_plugins.readers.columns import with_standard_names, words_of
from nexus_plugins.readers.lammps_box import is_flat, tilted_cell
from nexus_plugins.readers.text.cursor import LineError, quoted
from nexus_plugins.readers.text.layout import Layout, as_whole_numbers
from nexus_plugins.readers.text.source import TextSource
from nexus_plugins.readers.text.syntax import FrameText, Syntax, read_count

_ITEM = re.compile(rb"\s*ITEM:\s*(NUMBER OF ATOMS|BOX BOUNDS|ATOMS|[A-Z][A-Z_ ]*[A-Z])(?!\S)(.*)")
_OPENING_ITEMS = (b"UNITS", b"TIME", b"TIMESTEP")
_FLAG = re.compile(r"pp?|[fsm]{1,2}")
_WHOLE_NUMBERS = re.compile(r"type|mol|procp?1?|i[xyz]|i2?_.*")
_SCALED_ROUNDING = 1e-5  # scaled columns have six digits, so z = 0 is only nearly met

_is_probing = ContextVar("is_probing", default=False)


class _Item(NamedTuple):
    """An `ITEM:` line: its number, what follows the name, and the lines below it."""

    line: int
    rest: bytes
    values: tuple[bytes, ...]


@attrs.frozen
class _Columns:
    """What `ITEM: ATOMS` says: the columns parsed at once, and the others with their kinds."""

    layout: Layout
    others: dict[str, tuple[range, str]]
    is_scaled: bool
    named_by: str | None


@attrs.frozen
class _Box:
    lattice: Floats | nf.InputError
    origin: list[float]
    pbc: list[bool]


@functools.lru_cache(maxsize=16)
def _read_columns(text: bytes) -> _Columns:
    names = tuple(text.decode(errors="replace").split())
    places = {name.lower(): k for k, name in reversed(list(enumerate(names)))}
    places |= {name: k for k, name in reversed(list(enumerate(names)))}

    def axes(*suffixes: str) -> list[int | None]:
        return [next((places[a + s] for s in suffixes if a + s in places), None) for a in "xyz"]

    has_z = axes("", "u", "s", "su")[2] is not None
    for suffixes in (("",), ("u",), ("", "u"), ("s",), ("su",), ("s", "su")):
        found = axes(*suffixes)[: 3 if has_z else 2]
        if None not in found:
            break
    else:
        raise ValueError(
            "there are no position columns (x y z, xu yu zu, xs ys zs or xsu ysu zsu) among "
            f"{quoted(text)}; if they are renamed, use --set lammps_dump.columns='id type x y z'"
        )
    numbers = tuple(place for place in found if place is not None)
    named_by = next((name for name in ("element", "typelabel", "type") if name in places), None)
    word = None if named_by is None else places[named_by]
    layout = Layout(names=names, numbers=numbers, word=word, id=places.get("id"))
    others = {
        name: (range(k, k + 1), "I" if _WHOLE_NUMBERS.fullmatch(name) else "?")
        for k, name in enumerate(names)
        if k not in (*numbers, word, layout.id)
    }
    return _Columns(layout, others, suffixes[0].startswith("s"), named_by)


@functools.lru_cache(maxsize=4)
def _read_box(form: bytes, values: tuple[bytes, ...]) -> _Box:
    """A `LineError` counts from the `ITEM:` line, as 0."""
    words = form.decode(errors="replace").split()
    shape = [word for word in words if not _FLAG.fullmatch(word)]
    flags = [word for word in words if _FLAG.fullmatch(word)]
    width = {"": 2, "xy xz yz": 3, "abc origin": 4}.get(" ".join(shape))
    if width is None or len(flags) not in (0, 3):
        raise LineError(0, f"unknown form of BOX BOUNDS: {quoted(form)}")
    pbc = [flag[0] == "p" for flag in flags] or [True] * 3
    rows = []
    for line, value in enumerate(values, 1):
        row = read_numbers(value.decode(errors="replace")) or []
        if width == 2 and row[2:] == [0]:
            row.pop()
        if len(row) != width:
            cause = (
                f"expected {width} finite numbers on line {line} of the box, found {quoted(value)}"
            )
            return _Box(_BoxError(line, cause), [0.0] * 3, pbc)
        rows.append(row)
    if width == 4:
        return _Box(np.array([row[:3] for row in rows]), [row[3] for row in rows], pbc)
    xy, xz, yz = tilts = [row[2] if width == 3 else 0.0 for row in rows]
    # A tilted box is given by the right-angled one around it.
    lows = [rows[0][0] - min(0, xy, xz, xy + xz), rows[1][0] - min(0, yz), rows[2][0]]
    highs = [rows[0][1] - max(0, xy, xz, xy + xz), rows[1][1] - max(0, yz), rows[2][1]]
    return _Box(tilted_cell(lows, highs, tilts), lows, pbc)


class _BoxError(nf.InputError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


@attrs.frozen
class _DumpSyntax(Syntax):
    columns: bytes | None

    # Not only at the start of a line: a restarted run appends to whatever the killed one left.
    frame_start = re.compile(rb"ITEM:[ \t]*(?:TIMESTEP|TIME|UNITS)[ \t\r]*\n")

    def read_header(self, lines: Iterator[bytes], first_line: int) -> tuple[int, int, Any]:
        items: dict[bytes, _Item] = {}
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
            items[name] = _Item(line, rest, tuple(values))
            line += 1 + len(values)
        for name in (b"TIMESTEP", b"NUMBER OF ATOMS"):
            if name not in items:
                raise LineError(line - 1, f"ITEM: {name.decode()} is missing before ITEM: ATOMS")
        count = items[b"NUMBER OF ATOMS"]
        return read_count(count.values[0], count.line + 1), count.line + 1, items

    def build(self, text: FrameText, header: dict[bytes, _Item]) -> nf.Frame:
        atoms, bounds = header[b"ATOMS"], header.get(b"BOX BOUNDS")
        box = _Box(nf.InputError("ITEM: BOX BOUNDS is missing"), [0.0] * 3, [True] * 3)
        box_line = (bounds or atoms).line
        try:
            box = _read_box(bounds.rest, bounds.values) if bounds else box
            columns = _read_columns(self.columns or atoms.rest)
        except LineError as fault:
            raise LineError(box_line + fault.line, fault.cause) from None
        except ValueError as error:
            raise LineError(atoms.line, str(error)) from None
        timestep, time = _timestep(header[b"TIMESTEP"]), _time(header.get(b"TIME"))
        lattice, flat = box.lattice, None
        box_line += getattr(lattice, "line", 0)
        table = text.rows.parse(columns.layout)
        positions, has_z = table.numbers, len(columns.layout.numbers) == 3
        if isinstance(lattice, np.ndarray):
            lattice = lattice.copy()
            low, height = box.origin[2], float(lattice[2, 2])
            tolerance = _SCALED_ROUNDING * abs(height) if columns.is_scaled else 0.0
            if columns.is_scaled:
                positions = _cartesian(positions, lattice, box.origin, has_z)
            if has_z and is_flat(positions, low, height, tolerance) and self._starts_flat(text):
                positions[:, 2], flat = 0.0, "every z is 0"
        elif columns.is_scaled:
            raise LineError(box_line, f"{lattice}; scaled positions need the box")
        loaders = text.rows.loaders(columns.layout, columns.others)
        notices = []
        symbols = as_whole_numbers(table.symbols) if columns.named_by == "type" else table.symbols
        if columns.named_by in ("element", "typelabel"):
            loaders[columns.named_by] = functools.partial(words_of, symbols)
        if symbols.names == ("C",) and any(
            np.unique(loaders[name]()).size > 1 for name in ("type", "typelabel") if name in loaders
        ):
            notices.append(
                nf.Notice(
                    "every element is C although there are several types, as LAMMPS writes "
                    "without 'dump_modify element'",
                    "all_carbon",
                    advice="name them with {types=1=Si,2=O}",
                )
            )
        return make_frame(
            positions=positions,
            symbols=symbols,
            ids=table.ids,
            lattice=lattice,
            pbc=box.pbc,
            origin=box.origin,
            timestep=timestep,
            time=time,
            columns=with_standard_names(loaders),
            notices=notices,
            flat=flat if has_z else "there is no z column",
            index=text.index,
            place=text.rows.place(box_line),
        )

    def _starts_flat(self, text: FrameText) -> bool:
        """A sheet that is built at z = 0 and then ripples is three-dimensional from its start."""
        if _is_probing.get():
            return True
        with contextlib.suppress(OSError):
            status = text.path.stat()
            return _probe(text.path, self, (status.st_size, status.st_mtime_ns))
        raise nf.MissingFileError(f"{text.path}: the file is gone, or a worker lacks it")


@functools.lru_cache(maxsize=16)
def _probe(path: Path, syntax: _DumpSyntax, _version: object) -> bool:
    """Whether none of the first two frames has an atom off the plane z = 0."""
    token = _is_probing.set(True)
    try:
        with contextlib.closing(TextSource(path, syntax)) as source:
            for pending in source.stream(0, 2, 1):
                with contextlib.suppress(nf.InputError):
                    if pending.load().positions[:, 2].any():
                        return False
        return True
    finally:
        _is_probing.reset(token)


def _cartesian(scaled: Floats, lattice: Floats, origin: list[float], has_z: bool) -> Floats:
    with np.errstate(all="ignore"):  # the frame refuses what overflows
        positions = scaled @ lattice
        for axis in range(3 if has_z else 2):
            positions[:, axis] += origin[axis]
    return positions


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


@attrs.frozen(kw_only=True)
class LammpsDumpReader(nf.Reader):
    """LAMMPS text dumps of the styles atom and custom, with any box and columns."""

    name = "lammps_dump"

    columns: str | None = nf.option(
        None, help="the column names, as in 'id type x y z', where the file's own are renamed"
    )

    def recognizes(self, path: Path, head: bytes) -> bool:
        return head.lstrip().startswith(b"ITEM:")

    def open(self, path: Path) -> nf.FrameSource:
        names = self.columns.replace(",", " ").encode() if self.columns else None
        return TextSource(path, _DumpSyntax(names))


@nf.hookimpl
def nexus_readers() -> list[type[nf.Reader]]:
    return [LammpsDumpReader]
