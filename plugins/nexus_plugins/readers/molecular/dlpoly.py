"""DL_POLY's HISTORY, CONFIG and REVCON files, of the Classic line and of versions 4 and 5."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_framework.toolkit.reading import make_frame, read_numbers
from nexus_plugins.readers.columns import with_standard_names, words_of
from nexus_plugins.readers.text.blocks import Block, BlockSyntax, ScanState, pass_lines
from nexus_plugins.readers.text.cursor import Cursor, LineError, quoted
from nexus_plugins.readers.text.layout import Layout

_STEP = re.compile(rb"timestep\s*([0-9]+)\s+([0-9]+)\s+([012])\s+([0-7])\s(.*)")
_KEYS = re.compile(rb"\s*([012])\s+([0-7])(?:\s+([0-9]+)\b)?(?!\S)")
_NEVER_MATCHES = re.compile(rb"(?!)")
_OPEN, _SLAB = 0, 6
# For these keys the file gives the box around the cell, whose lattice has a point at the center
# of that box (truncated octahedron, rhombic dodecahedron) or of its base (hexagonal prism).
_CENTERED = {
    4: [[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0.5]],
    5: [[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0.5]],
    7: [[0.5, 0.5, 0], [0, 1, 0], [0, 0, 1]],
}


class _Header(NamedTuple):
    """`boundary` is DL_POLY's imcon. `n_lines` is that of the header, short of the cell."""

    n_lines: int
    n_atoms: int | None
    lines_per_atom: int
    boundary: int
    timestep: int | None = None
    time: float | None = None


class HistorySyntax(BlockSyntax):
    """A frame is a `timestep` line, the cell and the atoms. Two lines come before the first."""

    frame_start = re.compile(rb"^timestep", re.MULTILINE)

    def pass_frame(self, cursor: Cursor, earlier: ScanState) -> bool:
        header = _history_header(cursor.whole_lines(), cursor.line)
        body, body_line = cursor.offset, cursor.line
        n_cell_lines = 3 * _is_vector(cursor.peek())
        try:
            pass_lines(cursor, n_cell_lines + (header.n_atoms or 0) * header.lines_per_atom)
        except EOFError:
            cursor.seek(body, body_line)
            if not cursor.find(self.frame_start):
                raise
            raise LineError(cursor.line, "the next frame begins too early") from None
        return True

    def build(self, block: Block) -> nf.Frame:
        lines = block.text.rstrip().split(b"\n")
        header = _history_header(iter(lines), block.line)
        return _frame(block, lines, header, ("name", "id", "mass", "charge"))


class ConfigSyntax(BlockSyntax):
    """The one frame of a CONFIG or REVCON file."""

    frame_start = _NEVER_MATCHES

    def pass_frame(self, cursor: Cursor, earlier: ScanState) -> bool:
        cursor.find(_NEVER_MATCHES)
        return True

    def build(self, block: Block) -> nf.Frame:
        lines = block.text.rstrip().split(b"\n")
        has_title = block.line == 1  # a blank one has been skipped
        text = b"".join(lines[has_title : has_title + 1])
        if not (keys := _KEYS.match(text)):
            raise LineError(2, f"expected the keys levcfg and imcon, found {quoted(text)}")
        header = _Header(1 + has_title, None, 2 + int(keys[1]), int(keys[2]))
        frame = _frame(block, lines, header, ("name",))
        # In an old REVCON, whose line has four numbers, the third is not the count.
        if keys[3] and len(text.split()) != 4 and int(keys[3]) not in (0, frame.n_atoms):
            raise LineError(2, f"the atom count is {int(keys[3])}, but {frame.n_atoms} follow")
        return frame


def _history_header(lines: Iterator[bytes], first_line: int) -> _Header:
    for n_lines in range(1, 4):
        text = next(lines)
        if step := _STEP.match(text):
            times = read_numbers(step[5].decode(errors="replace")) or []
            timestep, n_atoms, level, boundary = map(int, step.groups()[:4])
            time = times[1] if len(times) > 1 else times[0] * timestep if times else None
            return _Header(n_lines, n_atoms, 2 + level, boundary, timestep, time)
        if n_lines == 2 and not _KEYS.match(text):
            break
    raise LineError(first_line, "expected a 'timestep' line, with the step and the atom count")


def _is_vector(text: bytes) -> bool:
    return len(read_numbers(text.decode(errors="replace")) or []) == 3


def _read_cell(lines: list[bytes], boundary: int) -> tuple[Floats | nf.InputError | None, Floats]:
    """The cell vectors and the corner. The cell's center is at the origin."""
    if boundary == _OPEN:
        return None, np.zeros(3)
    if len(lines) < 3 or not all(map(_is_vector, lines)):
        return nf.InputError("expected three cell vectors of three finite numbers"), np.zeros(3)
    lattice = np.array([read_numbers(text.decode()) for text in lines])
    lattice = _CENTERED.get(boundary, np.eye(3)) @ lattice
    return lattice, -lattice.sum(axis=0) / 2


def _frame(block: Block, lines: list[bytes], header: _Header, names: tuple[str, ...]) -> nf.Frame:
    """`names` are the first columns of the line that names an atom."""
    start, stride = header.n_lines, header.lines_per_atom
    has_cell = header.boundary != _OPEN or _is_vector(b"".join(lines[start : start + 1]))
    lattice, origin = _read_cell(lines[start : start + 3], header.boundary)
    start += 3 * has_cell
    if (len(lines) - start) % stride:
        raise LineError(
            block.line + len(lines) - 1, f"the last atom lacks some of its {stride} lines"
        )
    numbers = range(block.line + start, block.line + len(lines), stride)
    vectors = block.rows(b"\n".join(lines[start + 1 :: stride]), [line + 1 for line in numbers])
    positions = vectors.parse(Layout(names=("x", "y", "z"), numbers=(0, 1, 2))).numbers
    labels = block.rows(b"\n".join(lines[start::stride]), numbers)
    layout = Layout(names=names, numbers=(), word=0, is_open=True)
    symbols = labels.parse(layout).symbols
    others = {name: (range(k, k + 1), "I" if name == "id" else "R") for k, name in enumerate(names)}
    loaders = labels.loaders(layout, others) | {"name": lambda: words_of(symbols)}
    ids = loaders.pop("id")() if "id" in loaders else None  # parallel runs write out of order
    if ids is not None and ids.dtype.kind != "i":
        labels.parse(attrs.evolve(layout, id=1))  # it names the line of the bad id
    return make_frame(
        positions=positions,
        symbols=symbols,
        ids=ids,
        lattice=lattice,
        pbc=(*[header.boundary != _OPEN] * 2, header.boundary not in (_OPEN, _SLAB)),
        origin=origin,
        timestep=header.timestep,
        time=header.time,
        columns=with_standard_names(loaders),
        index=block.index,
        place=block.place(block.line + header.n_lines),
    )
