"""Dumps of the style yaml. Their layout is fixed, and a YAML parser would take 100 times longer."""

import functools
import re

import attrs

import nexus_framework as nf
from nexus_framework.toolkit.reading import read_number, read_numbers
from nexus_plugins.readers.lammps.box import Box, bounded_box, length_unit
from nexus_plugins.readers.lammps.dump_atoms import dump_frame, read_columns, starts_flat
from nexus_plugins.readers.text.blocks import Block, BlockSyntax, ScanState
from nexus_plugins.readers.text.cursor import Cursor, LineError, quoted

_MARK = re.compile(rb"^(?:---|\.\.\.)[ \t\r]*$", re.MULTILINE)
_DATA = re.compile(rb"^data:[ \t\r]*\n", re.MULTILINE)
_ROW_START = re.compile(rb"^[ \t]*-[ \t]*\[", re.MULTILINE)
_KEY = re.compile(rb"(\w+):(.*)")
_UNITS = re.compile(rb"\nunits:\s+(\w+)")
_PUNCTUATION = bytes.maketrans(b"[,]", b"   ")


@attrs.frozen
class _Entry:
    """A key of the header: its line, its value, and the items of the list below it."""

    line: int
    value: bytes
    items: list[bytes] = attrs.field(factory=list)


@attrs.frozen
class YamlSyntax(BlockSyntax):
    """`columns` replaces the names that the file gives."""

    columns: bytes | None

    frame_start = re.compile(rb"^---[ \t\r]*$", re.MULTILINE)

    def pass_frame(self, cursor: Cursor, earlier: ScanState) -> bool:
        line, text = cursor.line, cursor.take()
        if text.endswith(b"\n") and not self.frame_start.match(text):
            raise LineError(line, f"expected '---', which begins a frame, found {quoted(text)}")
        if not cursor.find(_MARK):
            raise EOFError
        if not cursor.peek().startswith(b"..."):
            raise LineError(cursor.line, "the next frame begins before this one's '...'")
        cursor.take()
        return True

    def build(self, block: Block) -> nf.Frame:
        if not (data := _DATA.search(block.text)):
            raise LineError(block.line, "the frame has no 'data:' line")
        header = _read_header(block.text[: data.start()], block.line)
        first_line = block.line + block.text.count(b"\n", 0, data.end())
        table = block.text[data.end() : block.text.rindex(b"...")].rstrip()
        n_rows, count = table.count(b"\n") + bool(table), header["natoms"]
        if n_rows != _whole_number(count):
            raise LineError(
                count.line, f"natoms is {quoted(count.value)}, but {n_rows} rows follow"
            )
        try:
            columns = read_columns(self.columns or header["keywords"].value)
        except ValueError as error:
            raise LineError(header["keywords"].line, str(error)) from None
        table = _ROW_START.sub(b"", table).translate(_PUNCTUATION)
        time = header.get("time")
        return dump_frame(
            block.rows(table, range(first_line, first_line + n_rows)),
            columns,
            _read_box(header["box"], header["boundary"]),
            header["box"].line,
            functools.partial(starts_flat, block.path, self),
            index=block.index,
            timestep=_whole_number(header["timestep"]),
            time=time and read_number(time.value.decode(errors="replace")),
        )

    def length_unit(self, head: bytes) -> str | None:
        return length_unit(_UNITS, head)


def _read_header(text: bytes, first_line: int) -> dict[str, _Entry]:
    header, entry = dict[str, _Entry](), _Entry(first_line, b"")
    for line, content in enumerate(text.split(b"\n"), first_line):
        if key := _KEY.match(content):
            entry = header[key[1].decode()] = _Entry(line, key[2].translate(_PUNCTUATION).strip())
        elif item := _ROW_START.match(content):
            entry.items.append(content[item.end() :].translate(_PUNCTUATION))
    for name in ("timestep", "natoms", "boundary", "box", "keywords"):
        if name not in header:
            raise LineError(first_line, f"the frame has no '{name}:' line")
    return header


def _whole_number(entry: _Entry) -> int:
    if not entry.value.isdigit() or len(entry.value) > 18:
        raise LineError(entry.line, f"expected a whole number, found {quoted(entry.value)}")
    return int(entry.value)


def _read_box(box: _Entry, boundary: _Entry) -> Box:
    if not re.fullmatch(rb"[pfsm](\s+[pfsm]){5}", boundary.value):
        raise LineError(
            boundary.line, f"expected six boundary flags, found {quoted(boundary.value)}"
        )
    pbc = [flag == b"p" for flag in boundary.value.split()[::2]]
    rows = [read_numbers(item.decode(errors="replace")) or [] for item in box.items]
    if list(map(len, rows)) not in ([2, 2, 2], [2, 2, 2, 3]):
        fault = nf.InputError("the box needs three pairs of finite bounds, and perhaps three tilts")
        return Box(fault, [0.0] * 3, pbc)
    return bounded_box(rows[:3], rows[3] if len(rows) == 4 else [0.0] * 3, pbc)
