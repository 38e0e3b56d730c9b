"""Tinker's XYZ and ARC files: numbered atoms, each with a force-field type and its partners."""

import functools
import re
from typing import Any

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.reading import make_frame, read_numbers
from nexus_plugins.readers.cells import cell_of_parameters
from nexus_plugins.readers.columns import with_standard_names, words_of
from nexus_plugins.readers.text.blocks import Block, BlockSyntax, ScanState, pass_lines
from nexus_plugins.readers.text.cursor import Cursor, LineError, quoted
from nexus_plugins.readers.text.layout import Layout
from nexus_plugins.readers.text.syntax import read_count

_ATOM = Layout(
    names=("id", "name", "x", "y", "z", "type"), numbers=(2, 3, 4), word=1, id=0, is_open=True
)


class TinkerSyntax(BlockSyntax):
    """A frame is the atom count with a title, perhaps the cell, and the atoms."""

    frame_start = re.compile(
        rb"^[ \t]*[0-9]+(?![ \t]+\S+[ \t]+-?[0-9]*\.[0-9])(?=\s)", re.MULTILINE
    )

    def pass_frame(self, cursor: Cursor, earlier: ScanState) -> bool:
        line, text = cursor.line, next(cursor.whole_lines())
        if not self.frame_start.match(text):
            raise LineError(line, f"expected the atom count of a frame, found {quoted(text)}")
        body = cursor.offset
        try:
            pass_lines(cursor, read_count(text.split()[0], line) + _is_cell(cursor.peek()))
        except EOFError:
            cursor.seek(body, line + 1)
            if not cursor.find(self.frame_start) or not cursor.peek().endswith(b"\n"):
                raise
            raise LineError(cursor.line, "the next frame begins too early") from None
        return True

    def build(self, block: Block) -> nf.Frame:
        lines = block.text.removesuffix(b"\n").split(b"\n")[1:]
        has_cell = bool(lines) and _is_cell(lines[0])
        lattice, pbc = cell_of_parameters(read_numbers(lines.pop(0).decode()) if has_cell else None)
        first_line = block.line + 1 + has_cell
        rows = block.rows(b"\n".join(lines), range(first_line, first_line + len(lines)))
        atoms = rows.parse(_ATOM)
        loaders = rows.loaders(_ATOM, {"type": (range(5, 6), "I")})
        loaders["name"] = functools.partial(words_of, atoms.symbols)
        has_bonds = any(len(text.split()) > len(_ATOM.names) for text in lines)
        bonds = functools.partial(_read_bonds, block, lines, first_line, atoms.ids)
        return make_frame(
            positions=atoms.numbers,
            symbols=atoms.symbols,
            ids=atoms.ids,
            lattice=lattice,
            pbc=pbc,
            columns=with_standard_names(loaders),
            bonds=bonds if has_bonds else None,
            index=block.index,
            place=block.place(block.line + 1),
        )


def _is_cell(text: bytes) -> bool:
    words = text.split()
    return len(words) == 6 and b"." in words[0] and bool(read_numbers(text.decode("latin-1")))


def _read_bonds(block: Block, lines: list[bytes], first_line: int, ids: Any) -> nf.Bonds:
    known, pairs = set(ids.tolist()), set()
    for line, words in enumerate(map(bytes.split, lines), first_line):
        for word in words[len(_ATOM.names) :]:
            if not word.isdigit() or (int(word) and int(word) not in known):
                raise nf.InputError(f"{block.place(line)}: the partner {quoted(word)} is no atom")
            if int(word):
                pairs.add(tuple(sorted((int(words[0]), int(word)))))
    first, second = np.array(sorted(pairs), np.int64).reshape(-1, 2).T
    return nf.Bonds.from_ids(first, second, ids)
