"""The frames of plain and extended XYZ."""

import contextlib
import functools
import re
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Symbols
from nexus_framework.toolkit.reading import make_frame, unpack
from nexus_plugins import elements
from nexus_plugins.readers.columns import with_standard_names
from nexus_plugins.readers.text.cursor import LineError, quoted
from nexus_plugins.readers.text.layout import Layout, as_whole_numbers
from nexus_plugins.readers.text.source import TextSource
from nexus_plugins.readers.text.syntax import FrameText, Syntax, read_count
from nexus_plugins.readers.text.table import RepeatedIdError, Rows
from nexus_plugins.readers.xyz_comment import Comment, length_unit, read_comment

_PROPERTY = re.compile(r"([^:]+):([SRIL]):([1-9][0-9]{0,3})(?::|\Z)", re.IGNORECASE)
_POSITIONS = ("pos", "positions", "position")
_NAMES = ("species", "symbols", "element", "z", "numbers", "type", "types")
_ATOMIC_NUMBERS = ("z", "numbers")
_FEW = 4  # so few atoms may well each have a type of their own


@attrs.frozen
class _Columns:
    """What `Properties` says: the columns parsed at once, and the others with their kinds."""

    layout: Layout
    others: dict[str, tuple[range, str]] = attrs.field(factory=dict)
    has_atomic_numbers: bool = False

    def with_plain_ids(self) -> "_Columns":
        """These columns, with the ids as one of the others."""
        place = self.layout.id or 0
        others = self.others | {self.layout.names[place]: (range(place, place + 1), "I")}
        return _Columns(attrs.evolve(self.layout, id=None), others, self.has_atomic_numbers)


_PLAIN = _Columns(Layout(names=("species", "x", "y", "z"), numbers=(1, 2, 3), word=0, is_open=True))


@functools.lru_cache(maxsize=16)
def _read_properties(text: str) -> _Columns:
    if not text or _PROPERTY.sub("", text):
        raise ValueError(f"Properties must be name:type:count:..., not {quoted(text)}")
    names: list[str] = []
    columns: dict[str, tuple[range, str]] = {}
    for name, kind, count in _PROPERTY.findall(text):
        if name in columns:
            raise ValueError(f"Properties names {name} twice")
        columns[name] = (range(len(names), len(names) + int(count)), kind.upper())
        names += [name] if count == "1" else [f"{name}[{k}]" for k in range(int(count))]

    def find(candidates: tuple[str, ...], width: int) -> str | None:
        fitting = {k.lower(): k for k, (places, _) in columns.items() if len(places) == width}
        return next((fitting[name] for name in candidates if name in fitting), None)

    position = find(_POSITIONS, 3) or find(_POSITIONS, 2)  # OVITO can leave out z
    species, atom_id = find(_NAMES, 1), find(("id",), 1)
    if position is None:
        raise ValueError(f"Properties has no positions (pos:R:3): {quoted(text)}")
    if atom_id is not None and columns[atom_id][1] == "S":
        atom_id = None
    if species is None:
        words = (k for k, (places, kind) in columns.items() if (len(places), kind) == (1, "S"))
        species = next(words, None)
    numbers = columns.pop(position)[0]
    names[numbers.start : numbers.stop] = "xyz"[: len(numbers)]
    layout = Layout(
        names=tuple(names),
        numbers=tuple(numbers),
        word=None if species is None else columns[species][0][0],
        id=None if atom_id is None else columns.pop(atom_id)[0][0],
    )
    is_numbered = species is not None and species.lower() in _ATOMIC_NUMBERS
    if species is not None and not is_numbered:
        del columns[species]
    if (mass := find(("mass", "masses"), 1)) is not None:
        columns["mass"] = columns.pop(mass)
    return _Columns(layout, columns, is_numbered)


@attrs.frozen
class _XyzSyntax(Syntax):
    starts_extended: bool

    frame_start = re.compile(rb"^(?:\xef\xbb\xbf)?[ \t]*\+?[0-9]+[ \t\r]*\n", re.MULTILINE)
    usual_header = re.compile(rb" *([0-9]{1,9})[ \r]*\n.*\n")

    def pass_header(self, lines: Iterator[bytes], first_line: int) -> tuple[int, int]:
        count = read_count(next(lines), first_line)
        next(lines)  # the comment
        return count, first_line

    def build(self, text: FrameText, header: bytes) -> nf.Frame:
        try:
            comment = read_comment(header.partition(b"\n")[2])
            columns = _PLAIN if comment.properties is None else _read_properties(comment.properties)
        except ValueError as error:
            raise LineError(text.line + 1, str(error)) from None
        try:
            table = text.rows.parse(columns.layout)
        except RepeatedIdError:
            if not _are_copied(text.rows, columns.layout):
                raise
            columns = columns.with_plain_ids()
            table = text.rows.parse(columns.layout)
        if comment.scale != 1:
            table.numbers *= comment.scale
        symbols = _elements(table.symbols, text) if columns.has_atomic_numbers else table.symbols
        lattice, notices = comment.lattice, comment.notices
        if columns is _PLAIN and (lattice is None or len(symbols.names) > _FEW):
            notices += self._notices(comment, symbols)
        return make_frame(
            positions=table.numbers,
            symbols=symbols,
            ids=table.ids,
            lattice=lattice.copy() if isinstance(lattice, np.ndarray) else lattice,
            pbc=comment.pbc,
            origin=comment.origin,
            timestep=comment.timestep,
            time=comment.time,
            columns=with_standard_names(text.rows.loaders(columns.layout, columns.others)),
            notices=notices,
            flat=None if len(columns.layout.numbers) == 3 else "there is no z column",
            index=text.index,
            place=text.rows.place(text.line + 1),
        )

    def length_unit(self, head: bytes) -> str | None:
        return length_unit(b"".join(head.lstrip().split(b"\n", 2)[1:2]))

    def _notices(self, comment: Comment, symbols: Symbols) -> tuple[str, ...]:
        """Signs that a frame without `Properties` was not meant as plain XYZ."""
        notices: list[str] = []
        if self.starts_extended and comment.lattice is None:
            notices.append(
                nf.Notice(
                    "the first frame has a cell, but others have a plain comment line, so they "
                    "are not periodic",
                    "some_cells",
                    advice="{cell} gives all frames a cell",
                )
            )
        if len(symbols.names) == len(symbols.codes) > _FEW and "".join(symbols.names).isdigit():
            notices.append(
                nf.Notice(
                    "the first column looks like atom ids, but is read as the species, followed "
                    "by x y z",
                    "ids_as_species",
                    advice="if that is wrong, name the columns with Properties=... in the comment "
                    "line",
                )
            )
        return tuple(notices)


def _are_copied(rows: Rows, layout: Layout) -> bool:
    """Whether ASE made the ids repeat: it copies them with a cell, and gives new atoms 0.

    A single other id that repeats among distinct ones is a sign of damage.
    """
    ids = rows.parse(attrs.evolve(layout, numbers=(layout.id or 0,), id=None)).numbers[:, 0]
    distinct, counts = np.unique(ids[ids != 0], return_counts=True)
    return bool(np.count_nonzero(counts > 1) != 1 or len(distinct) == 1)


def _starts_extended(path: Path) -> bool:
    with contextlib.closing(unpack(path)) as chunks, contextlib.suppress(ValueError, IndexError):
        return read_comment(next(chunks).lstrip().split(b"\n", 2)[1]).lattice is not None
    return False


def _elements(numbers: Symbols, text: FrameText) -> Symbols:
    numbers = as_whole_numbers(numbers)
    for code, name in enumerate(numbers.names):
        if not (name.isascii() and name.isdigit() and int(name) < len(elements.SYMBOLS)):
            line = text.rows.line + int((numbers.codes == code).argmax())
            raise LineError(line, f"{quoted(name)} is not an atomic number")
    return Symbols.from_codes((elements.SYMBOLS[int(n)] for n in numbers.names), numbers.codes)


def open_xyz(path: Path) -> nf.FrameSource:
    """The frames of an XYZ file."""
    return TextSource(path, _XyzSyntax(_starts_extended(path)))
