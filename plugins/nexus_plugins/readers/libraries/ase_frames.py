"""Frames from ASE's `Atoms`, in memory or read from a file."""

import functools
import io
import itertools
import re
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import require
from nexus_framework.toolkit.reading import make_frame
from nexus_plugins import elements
from nexus_plugins.readers.columns import loaders_of, with_standard_names
from nexus_plugins.readers.cut_files import cut_frame, unfinished_line_notices
from nexus_plugins.readers.libraries.errors import reading_with
from nexus_plugins.readers.libraries.xdatcar import xdatcar_frames

_XDATCAR = "vasp-xdatcar"
_TYPE_NAMES = "type_name"
_BOND = re.compile(r"([0-9]+)\(([0-9]+)\)")
_BYTES_PER_ATOM = 32
_PARTLY_OCCUPIED = nf.Notice(
    "partly occupied sites count as full, each of its main species", "partial_occupancy"
)
_NAMING_ATOMS = ("gromacs", "gromos", "proteindatabank", "dlp4", "dlp-history")


def _as_frame(atoms: Any, name: str, index: int) -> nf.Frame:
    arrays = {key: np.array(values) for key, values in atoms.arrays.items()}
    positions, numbers = arrays.pop("positions"), arrays.pop("numbers")
    arrays.pop("masses", None)
    info = {str(key).lower(): value for key, value in atoms.info.items()}
    step, time = info.get("timestep", info.get("step")), info.get("time")
    sites = info["occupancy"].values() if isinstance(info.get("occupancy"), dict) else ()
    is_partial = any(list(site.values()) != [1] for site in sites if isinstance(site, dict))
    symbols = arrays.pop(_TYPE_NAMES, np.array(elements.SYMBOLS)[numbers])
    loaders = loaders_of({"mass": atoms.get_masses(), **arrays})
    loaders.setdefault("element", lambda: np.array(("", *elements.SYMBOLS[1:]))[numbers])
    return make_frame(
        positions=positions,
        symbols=symbols,
        lattice=np.array(atoms.cell) if atoms.cell.any() else None,
        pbc=atoms.pbc,
        origin=np.ravel(atoms.get_celldisp()),
        timestep=int(step) if isinstance(step, int | np.integer) else None,
        time=float(time) if isinstance(time, int | float | np.number) else None,
        columns=with_standard_names(loaders),
        bonds=_lammps_bonds(arrays["bonds"]) if _has_lammps_bonds(arrays) else None,
        notices=[_PARTLY_OCCUPIED] * is_partial,
        index=index,
        place=f"{name}, frame {index}",
    )


def _has_lammps_bonds(arrays: Mapping[str, Any]) -> bool:
    return "bonds" in arrays and arrays["bonds"].dtype.kind in "UO"


def _lammps_bonds(partners: Any) -> Callable[[], nf.Bonds]:
    """ASE keeps a data file's bonds as a text for each atom: `index(type),index(type)`, or `_`."""

    def load() -> nf.Bonds:
        found = [(i, *bond) for i, text in enumerate(partners) for bond in _BOND.findall(text)]
        i, j, types = np.array(found, np.int64).reshape(-1, 3).T
        return nf.Bonds(i, j, types)

    return load


class IndexedAtoms(nf.FrameSource):
    """A list of `Atoms`, or an opened .traj file."""

    def __init__(self, images: Any, name: str) -> None:
        self._images, self._name, self._lock = images, name, threading.Lock()
        self._n_cut = 0

    def __len__(self) -> int:
        return len(self._images) - self._n_cut

    @property
    def notices(self) -> list[str]:
        return [cut_frame(self._name, len(self))] * self._n_cut

    @property
    def length_unit(self) -> str:
        return "Å"

    def leave_out_a_cut_frame(self) -> None:
        if len(self) > 1:
            try:
                with reading_with("ASE", self._name):
                    self._images[-1]
            except nf.InputError:
                self._n_cut = 1

    def read(self, index: int) -> nf.Frame:
        with self._lock, reading_with("ASE", f"{self._name}, frame {index}"):
            return _as_frame(self._images[index], self._name, index)


class _AtomsFile(nf.FrameSource):
    """A format that ASE reads only from its start: streamed in order, and held for other access."""

    def __init__(self, path: Path, format: str) -> None:
        self._path, self._name, self._format = path.absolute(), str(path), format
        self._held: list[Any] | None = None
        self._lock = threading.Lock()
        self._notices = [] if format == _XDATCAR else unfinished_line_notices(path)
        if format in _NAMING_ATOMS:
            fact = "ASE guesses the elements from the atom names, and may take CA for C or Ca"
            self._notices.append(nf.Notice(fact, "guessed_elements", self._name))

    @property
    def notices(self) -> list[str]:
        return self._notices

    def __len__(self) -> int:
        return len(self._all())

    @property
    def length_unit(self) -> str:
        return "Å"

    def read(self, index: int) -> nf.Frame:
        return _as_frame(self._all()[index], self._name, index)

    def estimate_length(self) -> int | None:
        return None if self._held is None else len(self._held)

    def stream(self, start: int, stop: int | None, step: int) -> Iterator[nf.PendingFrame]:
        for index, atoms in itertools.islice(
            enumerate(self._held or self._images()), start, stop, step
        ):
            load = functools.partial(_as_frame, atoms.copy(), self._name, index)
            yield nf.PendingFrame(index, _BYTES_PER_ATOM * len(atoms), load)

    def _all(self) -> list[Any]:
        with self._lock:
            self._held = self._held or list(self._images())
            return self._held

    def _images(self) -> Iterator[Any]:
        files = require("ase.io", extra="ase", purpose=f"reading {self._name}")
        if self._format == _XDATCAR:
            for index, (line, text) in enumerate(
                xdatcar_frames(self._path, self._name, self._notices)
            ):
                with reading_with(
                    "ASE", f"{self._name}, frame {index}, which begins on line {line}"
                ):
                    atoms = files.read(io.StringIO(text), format=_XDATCAR)
                yield atoms
            return
        with reading_with("ASE", self._name):
            is_cif, is_empty = self._format == "cif", True
            options = {"do_not_split_by_at_sign": True} | ({"store_tags": True} if is_cif else {})
            for atoms in files.iread(str(self._path), ":", self._format, **options):
                if is_cif:
                    _keep_site_names(atoms)
                if len(atoms) or self._format != "proteindatabank":  # its END is no frame
                    is_empty = False
                    yield atoms
            if is_empty:
                raise nf.InputError(f"{self._name}: ASE finds no atoms in it, as {self._format}")


def _keep_site_names(atoms: Any) -> None:
    """ASE takes a CIF file's `NA` for nitrogen. As a label, `CA` may be calcium or carbon."""
    symbols, labels = (atoms.info.get(f"_atom_site_{tag}") for tag in ("type_symbol", "label"))
    if "spacegroup_kinds" not in atoms.arrays:
        return
    names = atoms.get_chemical_symbols()
    sites = np.atleast_1d(symbols or labels)[atoms.arrays["spacegroup_kinds"]].tolist()
    for atom, site in enumerate(sites):
        letters = str(site)[:2]
        if letters.isupper() and letters.isalpha() and letters.capitalize() in elements.SYMBOLS:
            names[atom] = letters.capitalize() if symbols else letters
            atoms.numbers[atom] = elements.SYMBOLS.index(names[atom]) if symbols else 0
    if not symbols and 0 in atoms.numbers:
        atoms.new_array(_TYPE_NAMES, np.array(names))


def open_file(path: Path, format: str) -> nf.FrameSource:
    """The frames of a file in one of ASE's formats."""
    if format != "traj":
        return _AtomsFile(path, format)
    files = require("ase.io", extra="ase", purpose=f"reading the traj file {path}")
    with reading_with("ASE", str(path)):
        images = files.Trajectory(str(path))
    source = IndexedAtoms(images, str(path))
    weakref.finalize(source, images.close)
    source.leave_out_a_cut_frame()
    return source
