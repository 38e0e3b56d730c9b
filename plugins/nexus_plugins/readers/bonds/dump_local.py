"""LAMMPS's `dump local`, with a row for each bond."""

import contextlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints
from nexus_plugins.readers.bonds import columns
from nexus_plugins.readers.bonds.blocks import BlockFile, atom_indices, line_of
from nexus_plugins.readers.bonds.numbers import NumberRows
from nexus_plugins.readers.text.cursor import LineError

# `dump_modify label` replaces the word ENTRIES. Old versions write no box.
_HEADER = re.compile(
    rb"ITEM:[ \t]*NUMBER OF (\S+)\s+([0-9]{1,18})\s+(?:ITEM:[ \t]*BOX BOUNDS.*\n(?:.*\n){3})?"
    rb"ITEM:[ \t]*\1(.*)\n"
)
_SIX_DIGITS = re.compile(rb"\s[1-9](?:\.[0-9]{1,5})?e\+(?:0[6-9]|1[0-9])\s")
_ENOUGH_ROWS = 200  # to tell ids from types


class _Table(NamedTuple):
    names: tuple[str, ...]
    rows: Floats
    lines: Ints


class DumpLocal(BlockFile):
    """`given` is the option `columns`."""

    opening = re.compile(rb"ITEM:[ \t]*TIMESTEP[ \t\r]*\n")

    def __init__(self, path: Path, given: Sequence[str] | None) -> None:
        super().__init__(path)
        self._given = given
        self._columns: dict[tuple[str, ...], columns.Columns] = {}

    def parse(self, text: bytearray, line: int, frame: nf.Frame) -> nf.Bonds:
        names, rows, lines = _table(text, line)
        if not len(rows):
            return nf.Bonds([], [], types=[])
        if names not in self._columns:
            self._columns[names] = self._choose_columns(names)
        first, second, kind = self._columns[names]
        if not text[-1:].isspace() and len(names) - 1 in (first, second):
            raise LineError(int(lines[-1]), "the file ends inside this line; is it cut short?")
        _refuse_rounded_ids(rows[:, [first, second]], text, lines, frame)
        i, j = (atom_indices(rows[:, k], lines, frame) for k in (first, second))
        return nf.Bonds(i, j, None if kind is None else _type_names(rows[:, kind], lines))

    def _choose_columns(self, names: tuple[str, ...]) -> columns.Columns:
        if self._given is not None:
            return columns.from_option(self._given, names)
        found = columns.from_names(names) or columns.from_values(self._sample(names), names)
        if found is None:
            raise nf.OptionError(
                f"{self.name}: it is not clear which of the columns '{' '.join(names)}' hold the "
                "ids of a bond's two atoms; name them, and perhaps the type's, as in --set "
                "file_bonds.columns=3,4,2 (counted from 1)"
            )
        return found

    def _sample(self, names: tuple[str, ...]) -> Floats:
        """The first long block, or else the longest: the same, whichever frames a run has."""
        best = np.empty((0, len(names)))
        for block in self.blocks():
            with contextlib.suppress(LineError):
                table = _table(self.text(block), block.line)
                if table.names == names and len(table.rows) > len(best):
                    best = table.rows
            if len(best) >= _ENOUGH_ROWS:
                break
        return best


def _table(text: bytearray, line: int) -> _Table:
    if not (header := _HEADER.match(text)):
        raise LineError(
            line, "expected ITEM: NUMBER OF ENTRIES and ITEM: ENTRIES; is the file cut short?"
        )
    count, names = int(header[2]), tuple(header[3].decode(errors="replace").split())
    end = text.find(b"ITEM:", header.end())  # the next block's time comes before its timestep
    body, line = text[header.end() : None if end < 0 else end], line + header[0].count(b"\n")
    rows = NumberRows.parse(body, line)
    if len(rows) != count:
        raise LineError(
            line + min(len(rows), count),
            f"the block should have {count:,} entries, and has {len(rows):,}"
            + "; is the file cut short?" * (len(rows) < count),
        )
    if (is_wrong := np.diff(rows.starts) != len(names)).any():
        bad = int(rows.lines[is_wrong.argmax()])
        raise LineError(
            bad,
            f"expected {len(names)} columns ({' '.join(names)}), found {line_of(body, bad - line)}",
        )
    return _Table(names, rows.values.reshape(count, len(names)), rows.lines)


def _refuse_rounded_ids(ids: Floats, text: bytearray, lines: Ints, frame: nf.Frame) -> None:
    """LAMMPS prints these columns with %g, which turns the id 1234567 into 1.23457e+06."""
    largest = frame.n_atoms if frame.ids is None or not frame.n_atoms else frame.ids[-1]
    is_long = ids >= 1e6
    may_be_rounded = largest > 1e6 and is_long.any() and not (ids[is_long] % 10).any()
    if may_be_rounded and _SIX_DIGITS.search(text):
        raise LineError(
            int(lines[is_long.any(axis=1).argmax()]),
            "ids above a million are rounded to six digits, and name other atoms; write the "
            "file again, with 'dump_modify ID format float %.15g'",
        )


def _type_names(numbers: Floats, lines: Ints) -> NDArray[np.str_]:
    if not (is_number := np.isfinite(numbers)).all():
        raise LineError(int(lines[is_number.argmin()]), "the type of a bond is no number")
    numbers = abs(numbers)  # LAMMPS negates the type of a bond that SHAKE holds
    distinct = np.unique(numbers)
    return np.array([f"{number:.15g}" for number in distinct])[np.searchsorted(distinct, numbers)]
