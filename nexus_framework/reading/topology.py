"""Bonds and per-atom columns from a second file: the options `topology` and `bonds`."""

import functools
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.kinds import Reader
from nexus_framework.core.contracts.registry import Settings, registry
from nexus_framework.core.model.bonds import Bonds, LazyBonds
from nexus_framework.core.model.frame import Frame, LazyColumns, Symbols
from nexus_framework.reading import overrides
from nexus_framework.reading.atom_types import column_loaders
from nexus_framework.reading.compression import read_head
from nexus_framework.reading.detection import Opened, find_reader, open_file, open_with
from nexus_framework.reading.file_names import input_name, input_paths
from nexus_framework.reading.reopening import Reopening
from nexus_framework.support.arrays import Ints
from nexus_framework.support.errors import InputError, OptionError
from nexus_framework.support.notices import Notice, not_advising
from nexus_framework.support.optional import provides
from nexus_framework.support.options import configure

Lookup = Callable[[Frame], Bonds]

_COLUMNS = (
    "mol", "resid", "resindex", "resname", "name", "element", "type", "charge", "mass", "radius",
)  # fmt: skip
_BOND_FILES = "--bonds takes a LAMMPS data file, a 'dump local' of bonds, or a ReaxFF bonds file"


@attrs.frozen(eq=False)
class Topology:
    """Gives a frame the bonds of a file, and those of its standard columns that the frame lacks."""

    name: str
    atoms: Reopening[Frame]

    @classmethod
    def open(cls, given: Any, settings: Settings) -> "Topology":
        """Read the `topology` option."""
        path = _as_path("topology", given)
        opened = open_file(path, None, settings)
        reopen = functools.partial(_reopen_atoms, opened.reader)
        return cls(str(path), Reopening(reopen, path, _atoms(opened, path)))

    def __call__(self, frame: Frame) -> Frame:
        atoms, changes = self.atoms.get(), dict[str, Any]()
        rows = _rows_of(frame, atoms, self.name)
        added = {
            name: functools.partial(_column, atoms, name, rows)
            for name in _COLUMNS
            if name in atoms.columns
        }
        changes["columns"] = LazyColumns(added | column_loaders(frame))
        changes["notices"] = not_advising(frame.notices, "topology")
        # PDB and GRO cut names short, so there too the topology knows the types better.
        if frame.type_names == ("X",) or "resid" in frame.columns:
            codes = atoms.type_codes if rows is None else atoms.type_codes[rows]
            changes["symbols"] = Symbols.from_codes(atoms.type_names, codes)
        if atoms.has_bonds:
            bonds = LazyBonds(functools.partial(getattr, atoms, "bonds"), atoms.n_atoms)
            changes["bonds"] = bonds if rows is None else bonds.among(rows)
            if frame.n_atoms < atoms.n_atoms:
                fact = "a frame lacks some of its atoms, whose bonds are left out"
                changes["notices"].append(Notice(fact, "fewer_atoms", self.name))
        return frame.replace(**changes)


@attrs.frozen(eq=False)
class BondFile:
    """Gives a frame the bonds that a file has for it. They are read when they are first used."""

    lookup: Reopening[Lookup]

    @classmethod
    def open(cls, given: Any, settings: Settings) -> "BondFile":
        """Read the `bonds` option."""
        path = _as_path("bonds", given)
        first = input_paths(path)[0]
        reader, lookup = _bonds_reader(first, settings)
        reopen = functools.partial(_open_bonds, reader)
        if first != path:
            reopen = functools.partial(_open_each, reader, path.absolute())
            lookup = reopen(first)
        return cls(Reopening(reopen, first, lookup))

    def __call__(self, frame: Frame) -> Frame:
        return frame.replace(bonds=functools.partial(self._bonds, frame))

    def _bonds(self, frame: Frame) -> Bonds:
        return self.lookup.get()(frame)


def _as_path(option: str, given: Any) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise OptionError(f"{option} takes the path of a file, not {given!r}")
    return Path(input_name(given))


def _atoms(opened: Opened, path: Path) -> Frame:
    """The file's first frame. Its cell is of no use, so a faulty one does no harm."""
    assert opened.reader is not None
    token = overrides.in_force.set(overrides.Overrides(pbc=(False, False, False)))
    try:
        if not call(opened.reader, opened.source.count_up_to, 1):
            raise InputError(f"{path}: the file has no atoms")
        return call(opened.reader, opened.source.read, 0)
    finally:
        overrides.in_force.reset(token)
        opened.source.close()


def _reopen_atoms(reader: Any, path: Path) -> Frame:
    return _atoms(open_with(reader, path), path)


def _bonds_reader(path: Path, settings: Settings) -> tuple[Reader, Lookup]:
    """A reader of bonds that takes the file, or else a reader of atoms."""
    if not (head := read_head(path)).strip():
        raise InputError(f"{path}: the file is empty; {_BOND_FILES}")
    offering = [
        info for info in registry().plugins("reader") if provides(info.plugin, "open_bonds")
    ]
    for info in sorted(offering, key=lambda info: -info.plugin.priority):
        reader = configure(info.plugin, settings.get(info.name, {}))
        if lookup := _own_bonds(reader, path, head):
            return reader, lookup
    if (reader := find_reader(path, settings)) is None:
        raise InputError(f"{path}: no reader recognizes this file; {_BOND_FILES}")
    return reader, _fixed_bonds(reader, path)


def _own_bonds(reader: Reader, path: Path, head: bytes) -> Lookup | None:
    lookup = call(reader, reader.open_bonds, path, head)
    return lookup and functools.partial(call, reader, lookup)


def _open_bonds(reader: Reader, path: Path) -> Lookup:
    return _own_bonds(reader, path, read_head(path)) or _fixed_bonds(reader, path)


def _open_each(reader: Reader, pattern: Path, _: Path) -> Lookup:
    """A file for each timestep, which LAMMPS puts in the place of the pattern's `*`."""
    before, _star, after = pattern.name.partition("*")
    numbered = re.compile(rf"{re.escape(before)}\D*([0-9]+)\D*{re.escape(after)}")
    found = [(numbered.fullmatch(path.name), path) for path in input_paths(pattern)]
    files = {int(match[1]): path for match, path in found if match}
    if len(files) < len(found):
        raise OptionError(f"{pattern}: in a pattern for --bonds, one * stands for the timestep")

    def lookup(frame: Frame) -> Bonds:
        if frame.timestep not in files:
            raise InputError(f"{pattern}: no file has the bonds of timestep {frame.timestep}")
        return _open_bonds(reader, files[frame.timestep])(frame)

    return lookup


def _fixed_bonds(reader: Reader, path: Path) -> Lookup:
    """The bonds of a file of atoms, which are the same in every frame."""
    atoms = _reopen_atoms(reader, path)
    if (bonds := atoms.bonds) is None:
        raise InputError(f"{path}: the file has no bonds; {_BOND_FILES}")

    def lookup(frame: Frame) -> Bonds:
        if frame.ids is None or atoms.ids is None:
            _check_order(frame, atoms, str(path))
        elif not np.array_equal(frame.ids, atoms.ids):
            ends = atoms.ids[bonds.i], atoms.ids[bonds.j]
            try:
                return Bonds.from_ids(*ends, frame.ids, types=bonds.types, orders=bonds.orders)
            except InputError as error:
                raise InputError(
                    f"{path}: {error}; if the trajectory is meant to hold only some of the "
                    "atoms, give this file as --topology"
                ) from None
        return bonds

    return lookup


def _rows_of(frame: Frame, atoms: Frame, name: str) -> Ints | None:
    """The place of each of the frame's atoms among `atoms`; `None` if it is the same."""
    if frame.ids is None or atoms.ids is None:
        _check_order(frame, atoms, name)
        return None
    if np.array_equal(frame.ids, atoms.ids):
        return None
    if (absent := frame.ids[~np.isin(frame.ids, atoms.ids)]).size:
        raise InputError(
            f"{name} has no atom of id {absent[0]}; is it the topology of this trajectory?"
        )
    return np.searchsorted(atoms.ids, frame.ids)


def _check_order(frame: Frame, atoms: Frame, name: str) -> None:
    """Without ids, atoms are matched by their order. Refuse where that is plainly wrong."""
    if frame.n_atoms != atoms.n_atoms:
        raise InputError(
            f"{name} has {atoms.n_atoms:,} atoms, and the frame {frame.n_atoms:,}; "
            "is it the topology of this trajectory?"
        )
    # Names within residues say little about force-field types.
    if "resid" not in frame.columns and not (_decides(frame, atoms) or _decides(atoms, frame)):
        raise InputError(
            f"without atom ids, atoms are matched with {name} by their order, and their types "
            "show that it differs; write the ids too, or sort by them (dump_modify sort id)"
        )


def _decides(first: Frame, second: Frame) -> bool:
    """Whether atoms that have one type in `first` have one type in `second` too."""
    partner = np.zeros(len(first.type_names), np.int32)
    partner[first.type_codes] = second.type_codes
    return np.array_equal(partner[first.type_codes], second.type_codes)


def _column(atoms: Frame, name: str, rows: Ints | None) -> NDArray[Any]:
    return atoms.columns[name] if rows is None else atoms.columns[name][rows]
