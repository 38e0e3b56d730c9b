"""ASE's objects and the formats that it reads, and the way back from a frame to `Atoms`."""

import contextlib
import functools
import importlib.util
import io
import itertools
import re
import sys
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import require
from nexus_framework.toolkit.reading import make_frame, unpack
from nexus_plugins import elements
from nexus_plugins.readers.columns import at_hand, with_standard_names
from nexus_plugins.readers.cut_files import cut_frame_notice, unfinished_line_notices
from nexus_plugins.readers.libraries import reading_with
from nexus_plugins.readers.xdatcar import xdatcar_frames

__all__ = ["AseReader", "to_ase"]

_FAMILIAR_NAME = re.compile(r"xdatcar|poscar|contcar|outcar|vasprun|\.(cif|traj|vasp|pdb|gro)\b")
# Nexus has stricter readers for these, so a file that they do not recognize is damaged.
_NOT_LEFT_TO_ASE = re.compile(r"(ext)?xyz|lammps-.*|py")
_XDATCAR = "vasp-xdatcar"
_VASP_HEADER = rb"[^\n]*\n(?:[-+.0-9eE \t\r]++\n){4}[^\n]*\n[0-9 \t\r]++\n[ \t]*"
_CONTENTS = {  # ASE would go by the name alone
    _XDATCAR: re.compile(rb"(?:[^\n]*\n){7}\s*Direct configuration="),
    "vasp": re.compile(_VASP_HEADER + rb"(?i:selective|direct|cartesian)"),
    "cif": re.compile(rb"(?:\s|#[^\n]*+)*+data_(?s:.*?)\n[ \t]*_atom_site_fract_x"),
}
_TYPE_NAMES = "type_name"
_BOND = re.compile(r"([0-9]+)\(([0-9]+)\)")
_BYTES_PER_ATOM = 32


def to_ase(frame: nf.Frame, clusters: nf.Clusters | Mapping[str, nf.Clusters] | None = None) -> Any:
    """The frame as `ase.Atoms`, with its columns as arrays.

    One label's `clusters` add the array `cluster`: each atom's cluster, or -1. The dict that
    `find_clusters` returns adds `cluster_<label>` for each label, and `cluster` if it has only one.
    A type that is no element becomes `X`, and the array `type_name` then keeps the names.
    """
    ase = require("ase", extra="ase", purpose="making ASE Atoms")
    known = {symbol: number for number, symbol in enumerate(elements.SYMBOLS)}
    numbers = np.array([known.get(name, 0) for name in frame.type_names], int)[frame.type_codes]
    atoms = ase.Atoms(
        numbers=numbers,
        positions=frame.positions,
        cell=frame.lattice,
        pbc=frame.pbc,
        celldisp=frame.origin.copy(),
    )
    arrays = {"masses" if name == "mass" else name: frame.columns[name] for name in frame.columns}
    if np.array_equal(arrays.get("element", ()), frame.symbols):
        arrays.pop("element", None)  # the atomic numbers hold it
    if frame.ids is not None:
        arrays["id"] = frame.ids
    if not known.keys() >= set(frame.type_names):
        arrays[_TYPE_NAMES] = frame.symbols
    by_label = (
        {} if clusters is None else clusters if isinstance(clusters, Mapping) else {"": clusters}
    )
    for label, found in by_label.items():
        if found.frame.n_atoms != frame.n_atoms:
            raise nf.OptionError(f"the clusters {found.label} are not those of this frame")
        if label:
            arrays[f"cluster_{label}"] = found.cluster_ids
        if len(by_label) == 1:
            arrays["cluster"] = found.cluster_ids
    for name in arrays:
        if name not in atoms.arrays:
            atoms.new_array(name, np.array(arrays[name]))
    known_times = {"timestep": frame.timestep, "time": frame.time}
    atoms.info.update({key: value for key, value in known_times.items() if value is not None})
    return atoms


def _as_frame(atoms: Any, name: str, index: int) -> nf.Frame:
    arrays = {key: np.array(values) for key, values in atoms.arrays.items()}
    positions, numbers = arrays.pop("positions"), arrays.pop("numbers")
    arrays.pop("masses", None)
    info = {str(key).lower(): value for key, value in atoms.info.items()}
    step, time = info.get("timestep", info.get("step")), info.get("time")
    sites = info["occupancy"].values() if isinstance(info.get("occupancy"), dict) else ()
    is_partial = any(list(site.values()) != [1] for site in sites if isinstance(site, dict))
    symbols = arrays.pop(_TYPE_NAMES, np.array(elements.SYMBOLS)[numbers])
    loaders = at_hand({"mass": atoms.get_masses(), **arrays})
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
        notices=["partly occupied sites count as full, each of its main species"] * is_partial,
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


def _format_by_content(head: bytes) -> str | None:
    return next((format for format, start in _CONTENTS.items() if start.match(head)), None)


class _IndexedAtoms(nf.FrameSource):
    """A list of `Atoms`, or an opened .traj file."""

    def __init__(self, images: Any, name: str) -> None:
        self._images, self._name, self._lock = images, name, threading.Lock()
        self._n_cut = 0

    def __len__(self) -> int:
        return len(self._images) - self._n_cut

    @property
    def notices(self) -> list[str]:
        return [cut_frame_notice(self._name, len(self))] * self._n_cut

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
            images = files.iread(str(self._path), ":", self._format, do_not_split_by_at_sign=True)
            if (first := next(images, None)) is None:
                raise nf.InputError(f"{self._name}: ASE finds no atoms in it, as {self._format}")
            yield first
            yield from images


@attrs.frozen(kw_only=True)
class AseReader(nf.Reader):
    """ASE Atoms, and what ASE reads: VASP's XDATCAR and POSCAR, CIF, .traj and more."""

    name = "ase"
    priority: ClassVar[int] = -20

    format: str | None = nf.option(None, help="ASE's name for the format, if it cannot tell")

    def recognizes(self, path: Path, head: bytes) -> bool:
        if self.format or head.startswith(b"- of Ulm") or _format_by_content(head):
            return True
        if importlib.util.find_spec("ase") is None:  # opening then says how to install it
            return bool(_FAMILIAR_NAME.search(path.name.lower()))
        format = self._format_of(path)
        return format is not None and not _NOT_LEFT_TO_ASE.fullmatch(format)

    def open(self, path: Path) -> nf.FrameSource:
        format = self.format or self._format_of(path)
        if format is None:
            raise nf.InputError(f"{path}: ASE cannot tell the format; use --set ase.format=NAME")
        if format != "traj":
            return _AtomsFile(path, format)
        files = require("ase.io", extra="ase", purpose=f"reading {path}")
        with reading_with("ASE", str(path)):
            images = files.Trajectory(str(path))
        source = _IndexedAtoms(images, str(path))
        weakref.finalize(source, images.close)
        source.leave_out_a_cut_frame()
        return source

    def adapt(self, data: object) -> nf.FrameSource | None:
        if (ase := sys.modules.get("ase")) is None:  # then `data` cannot be one of its objects
            return None
        if isinstance(data, ase.Atoms):
            return _IndexedAtoms([data], "Atoms")
        files = sys.modules.get("ase.io.trajectory")
        is_file = files and isinstance(data, files.TrajectoryReader | files.SlicedTrajectory)
        is_list = (
            isinstance(data, Sequence) and data and all(isinstance(x, ase.Atoms) for x in data)
        )
        return _IndexedAtoms(data, "Atoms") if is_file or is_list else None

    def _format_of(self, path: Path) -> str | None:
        formats = require("ase.io.formats", extra="ase", purpose=f"reading {path}")
        with contextlib.closing(unpack(path)) as chunks:
            if known := _format_by_content(next(chunks)):
                return known
        try:
            format: str = formats.filetype(str(path.absolute()))
            return format if formats.ioformats[format].can_read else None
        except Exception:  # an unknown format, or one whose own library is missing
            return None


@nf.hookimpl
def nexus_readers() -> list[type[nf.Reader]]:
    return [AseReader]
