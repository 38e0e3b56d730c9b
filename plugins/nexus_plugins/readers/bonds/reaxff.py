"""The file of LAMMPS's `fix reaxff/bonds`: for each atom, its partners and the bond orders."""

import re

import numpy as np

import nexus_framework as nf
from nexus_plugins.readers.bonds.blocks import BlockFile, atom_indices, line_of
from nexus_plugins.readers.bonds.numbers import NumberRows
from nexus_plugins.readers.text.cursor import LineError

_COUNT = re.compile(rb"[#\s]*Number of particles[ \t]+([0-9]{1,18})\s")
_ROW = "id type nb id_1...id_nb mol bo_1...bo_nb abo nlp q"
_N_FIXED = 7  # the words of a row without bonds


class ReaxBonds(BlockFile):
    """Each bond is listed under both its atoms, and is given once."""

    opening = re.compile(rb"#[ \t]*Timestep[ \t]+(\S+)[ \t\r]*\n")

    def parse(self, text: bytearray, line: int, frame: nf.Frame) -> nf.Bonds:
        if not (count := _COUNT.match(text)):
            raise LineError(
                line, "the block has no '# Number of particles'; is the file cut short?"
            )
        if int(count[1]) < frame.n_atoms:  # the others would pass for atoms with no bonds
            raise LineError(
                line + count[0].count(b"\n", 0, -1),
                f"the block is for {int(count[1]):,} atoms, and the frame has {frame.n_atoms:,}; "
                "are both files from one run?",
            )
        rows = NumberRows.parse(text, line)
        if len(rows) != int(count[1]):
            raise LineError(
                int(rows.lines[-1]) if len(rows) else line,
                f"the block should list {int(count[1]):,} atoms, and has {len(rows):,}"
                + "; is the file cut short?" * (len(rows) < int(count[1])),
            )
        values, starts, lengths = rows.values, rows.starts[:-1], np.diff(rows.starts)
        n_bonds = (lengths - _N_FIXED) // 2
        is_sound = (n_bonds >= 0) & (lengths % 2 == 1)
        is_sound &= values.take(starts + 2, mode="clip") == n_bonds
        if not is_sound.all():
            bad = int(rows.lines[is_sound.argmin()])
            raise LineError(bad, f"expected {_ROW}, found {line_of(text, bad - line)}")
        row = np.repeat(np.arange(len(rows)), n_bonds)
        partner = (starts + 3 - np.cumsum(n_bonds) + n_bonds)[row] + np.arange(len(row))
        lines, orders = rows.lines[row], values[partner + n_bonds[row] + 1]
        if np.isnan(orders).any():
            raise LineError(int(lines[np.isnan(orders).argmax()]), "a bond order is no number")
        ends = [atom_indices(values[places], lines, frame) for places in (starts[row], partner)]
        i, j = np.minimum(*ends), np.maximum(*ends)
        once = np.unique(i * frame.n_atoms + j, return_index=True)[1]
        return nf.Bonds(i[once], j[once], orders=orders[once])
