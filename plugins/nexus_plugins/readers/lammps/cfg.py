"""AtomEye's CFG format, standard and extended, as LAMMPS and others write it."""

import functools
import re

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_framework.toolkit.reading import make_frame, read_number
from nexus_plugins.readers.columns import with_standard_names, words_of
from nexus_plugins.readers.lammps.dump_atoms import WHOLE_NUMBERS, carbon_notices
from nexus_plugins.readers.text.blocks import Block, BlockSyntax, ScanState
from nexus_plugins.readers.text.cursor import Cursor, LineError, quoted
from nexus_plugins.readers.text.layout import Layout
from nexus_plugins.readers.text.scanner import CutShortError

_COUNT = "Number of particles"
_UNWRAP_SCALE = 10  # LAMMPS shrinks unwrapped coordinates by this, about the cell's center


@attrs.define
class _Header:
    """Each key's line and first word. `is_lammps` says whether it is worded as LAMMPS does."""

    line: int
    values: dict[str, tuple[int, str]] = attrs.field(factory=dict)
    has_velocities: bool = True
    is_lammps: bool = False

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self.values:
            if default is None:
                raise LineError(self.line, f"the header has no line '{key} = ...'")
            return default
        line, word = self.values[key]
        if (number := read_number(word)) is None:
            raise LineError(line, f"{key} is {quoted(word)}, which is not a finite number")
        return number

    def matrix(self, name: str, default: Floats | None = None) -> Floats:
        numbers = [
            self.number(f"{name}({i + 1},{j + 1})", None if default is None else default.item(i, j))
            for i, j in np.ndindex(3, 3)
        ]
        return np.reshape(numbers, (3, 3))

    def columns(self) -> tuple[str, ...]:
        names = ["mass", "element", "xs", "ys", "zs", *("vx", "vy", "vz") * self.has_velocities]
        n_further = int(self.number("entry_count", 0)) + 2 - len(names)
        if n_further > len(self.values):
            raise LineError(self.values["entry_count"][0], "entry_count exceeds the named columns")
        for k in range(n_further):
            name = self.values.get(f"auxiliary[{k}]", (0, ""))[1]
            names.append(name if name and name not in names else f"auxiliary[{k}]")
        return tuple(names)


class CfgSyntax(BlockSyntax):
    """A file has one frame, but files may be joined."""

    frame_start = re.compile(rb"^Number of particles", re.MULTILINE)

    def pass_frame(self, cursor: Cursor, earlier: ScanState) -> bool:
        line = cursor.line
        if not cursor.find(self.frame_start):
            raise LineError(line, f"the line '{_COUNT} = ...' is missing")
        cursor.take()
        cursor.find(self.frame_start)
        return True

    def build(self, block: Block) -> nf.Frame:
        header, table, lines, repeats_names = _read_lines(block)
        if len(lines) != header.number(_COUNT):
            line, count = header.values[_COUNT]
            fault = CutShortError if len(lines) < header.number(_COUNT) else LineError
            raise fault(line, f"the header counts {count} particles, but {len(lines)} follow")
        names = header.columns()
        atom_id = names.index("id") if "id" in names else None
        layout = Layout(names=names, numbers=(2, 3, 4), word=1, id=atom_id)
        rows = block.rows(b"\n".join(table), lines)
        atoms = rows.parse(layout)
        others = {
            name: (range(k, k + 1), "I" if WHOLE_NUMBERS.fullmatch(name) else "?")
            for k, name in enumerate(names)
            if k not in (*layout.numbers, layout.word, layout.id)
        }
        loaders = rows.loaders(layout, others)
        loaders["element"] = functools.partial(words_of, atoms.symbols)
        scaled, scale, lattice = atoms.numbers, header.number("A", 1.0), _read_cell(header)
        if not (header.is_lammps and repeats_names):
            lattice *= scale
        elif scale == _UNWRAP_SCALE:  # LAMMPS's A only sets the scale of AtomEye's picture
            scaled = (scaled - 0.5) * _UNWRAP_SCALE + 0.5
        return make_frame(
            positions=scaled @ lattice,
            symbols=atoms.symbols,
            ids=atoms.ids,
            lattice=lattice,
            pbc=(True, True, True),
            columns=with_standard_names(loaders),
            notices=carbon_notices(atoms.symbols.names, loaders),
            index=block.index,
            place=block.place(block.line),
        )

    def length_unit(self, head: bytes) -> str | None:
        return None  # LAMMPS writes "Angstrom" whatever its units are


def _read_cell(header: _Header) -> Floats:
    """H0, deformed by the strain `eta` and then by `Transform`, where they are given."""
    lattice, strain = header.matrix("H0"), header.matrix("eta", np.zeros((3, 3)))
    if strain.any():
        strain = np.triu(strain) + np.triu(strain, 1).T
        values, vectors = np.linalg.eigh(np.eye(3) + 2 * strain)
        lattice = lattice @ (vectors * np.sqrt(values.clip(min=0))) @ vectors.T
    return lattice @ header.matrix("Transform", np.eye(3))


def _read_lines(block: Block) -> tuple[_Header, list[bytes], list[int], bool]:
    """The header; each atom's mass, name and values as a row; the lines of those rows; and
    whether every atom has lines of its own for the mass and the name, as LAMMPS writes them."""
    header, table, lines = _Header(block.line), list[bytes](), list[int]()
    species, lone_words, n_species = b"", list[bytes](), 0
    for line, text in enumerate(block.text.split(b"\n"), block.line):
        text = text.partition(b"#")[0].strip()
        if b"=" in text:
            key, _, value = text.decode(errors="replace").partition("=")
            header.values[key.strip()] = line, [*value.split(), ""][0]
            header.is_lammps |= value.endswith(" Angstrom (basic length-scale)")
        elif text == b".NO_VELOCITY.":
            header.has_velocities = False
        elif b" " in text or b"\t" in text:
            if lone_words:
                species, lone_words, n_species = b" ".join(lone_words) + b" ", [], n_species + 1
            table.append(species + text)
            lines.append(line)
        elif text:
            lone_words.append(text)
    return header, table, lines, n_species == len(table) and not header.has_velocities
