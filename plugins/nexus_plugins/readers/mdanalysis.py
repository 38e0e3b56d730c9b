"""MDAnalysis's objects and the formats that it reads. It gives lengths in Å, and times in ps."""

import contextlib
import importlib.util
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar, Literal

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import require
from nexus_framework.toolkit.reading import (
    lattice_from_parameters,
    make_frame,
    read_numbers,
    unpack,
)
from nexus_plugins.readers.cut_files import cut_frame_notice, unfinished_line_notices
from nexus_plugins.readers.libraries import reading_with
from nexus_plugins.readers.mdanalysis_atoms import Atoms, Topology

_COORDINATES_ONLY = ("xtc", "trr", "dcd", "nc", "ncdf", "tng", "h5md", "trz", "mdcrd", "inpcrd")
_SELF_CONTAINED = ("gro", "pdb", "pqr", "pdbqt", "mol2", "crd", "gsd", "arc", "txyz")
_TOPOLOGIES = ("tpr", "psf", "prmtop", "parm7", "itp")
_IN_ANY_UNIT = ("DCD", "LAMMPS", "LAMMPSDUMP", "DATA", "XYZ", "GSD", "MEMORY", "CHAIN", "NCDF")
_BOX_OR_END = re.compile(rb"(?m)^(?:CRYST1(.{9})(.{9})(.{9})(.{7})(.{7})(.{1,7})|ENDMDL)")
_BLANK_LINES_AT_THE_END = 2
_NO_BOX = [1, 1, 1, 90, 90, 90]  # the PDB format's placeholder


def _format_of(path: Path, head: bytes) -> str:
    if head[4:8] == b"CORD":
        return "dcd"
    if b"\0" not in head and path.suffix.lower() in (".gz", ".bz2"):
        path = path.with_suffix("")
    magic = int.from_bytes(head[:4], "big")
    return {1995: "xtc", 2023: "xtc", 1993: "trr"}.get(magic, path.suffix[1:].lower())


def _boxes_of_models(path: Path) -> list[list[float] | None]:
    """For each model of a PDB file, the last CRYST1 above its end.

    Unless there is exactly one for each, MDAnalysis gives a model none, or that of the next.
    """
    boxes, box, rest = list[list[float] | None](), None, b""
    for chunk in unpack(path):
        lines, _, rest = (rest + chunk).rpartition(b"\n")
        for record in _BOX_OR_END.finditer(lines):
            if record[1] is None:
                boxes.append(None if box == _NO_BOX else box)
            else:
                box = read_numbers(b" ".join(record.groups()).decode("latin-1"))
    return [*boxes, None if box == _NO_BOX else box]  # the last model may lack its ENDMDL


def _unread_frames_notices(path: Path, n_atoms: int) -> list[str]:
    """MDAnalysis reads the first frame of a GRO file, and passes over any others."""
    if sum(chunk.count(b"\n") for chunk in unpack(path)) <= n_atoms + 3 + _BLANK_LINES_AT_THE_END:
        return []
    return [f"{path}: only the first frame of a GRO file is read; convert it to XTC or TRR"]


class _GroupSource(nf.FrameSource):
    """The frames of an AtomGroup. Its universe has one current frame, so threads take turns."""

    def __init__(
        self, group: Any, name: str, names: str, *, is_own: bool, atoms: Atoms | None = None
    ) -> None:
        self._group, self._name, self._is_own = group, name, is_own
        self._trajectory = group.universe.trajectory
        self._length, self._notices = len(self._trajectory), list[str]()
        self._lock = threading.Lock()
        self.boxes: list[list[float] | None] = []  # these win over the library's
        self._topology = Topology(group.universe, names, name)
        is_changing = hasattr(group, "update_selection")
        self._atoms = atoms or (None if is_changing else self._topology.describe(group))

    def __len__(self) -> int:
        return self._length

    @property
    def notices(self) -> list[str]:
        return self._notices

    @property
    def length_unit(self) -> str | None:
        formats = np.atleast_1d(getattr(self._trajectory, "format", "MEMORY"))
        return None if formats[0] in _IN_ANY_UNIT else "Å"

    def leave_out_a_cut_frame(self, size: int) -> None:
        """MDAnalysis counts a partial last frame or drops it in silence, as the cut falls."""
        file = getattr(self._trajectory, "_file", None)
        sizes = [getattr(file, n, 0) for n in ("_header_size", "_firstframesize", "_framesize")]
        is_cut = all(sizes) and (size - sizes[0] - sizes[1]) % sizes[2] != 0
        try:
            with reading_with("MDAnalysis", self._name):
                self._trajectory[-1]
            if tell := getattr(getattr(self._trajectory, "_xdr", None), "_bytes_tell", None):
                is_cut = tell() < size
        except nf.InputError:
            if self._length > 1:
                is_cut, self._length = True, self._length - 1
        if is_cut:
            self._notices.append(cut_frame_notice(self._name, self._length))

    def read(self, index: int) -> nf.Frame:
        place = f"{self._name}, frame {index}"
        with self._lock, reading_with("MDAnalysis", place), self._visiting(index) as step:
            positions = self._group.positions.astype(np.float64)
            box = None if step.dimensions is None else step.dimensions.tolist()
            timestep, time = step.data.get("step"), step.data.get("time")
            atoms = self._atoms or self._topology.describe(self._group)
        if len(self.boxes) >= self._length:
            box = self.boxes[index]
        lattice: Any = None
        if box is not None and any(box[:3]):
            try:
                lattice = lattice_from_parameters(box)
            except nf.InputError as error:
                lattice = error
        return make_frame(
            positions=positions,
            symbols=atoms.symbols,
            ids=atoms.ids,
            bonds=atoms.bonds,
            lattice=lattice,
            pbc=[False] * 3 if box is None else [length != 0 for length in box[:3]],
            timestep=None if timestep is None else int(timestep),
            time=None if time is None else float(time),
            columns=atoms.columns,
            index=index,
            place=place,
        )

    def close(self) -> None:
        if self._is_own:
            with self._lock:
                self._trajectory.close()

    @contextlib.contextmanager
    def _visiting(self, index: int) -> Iterator[Any]:
        """Go to a frame. A user's universe then returns to its own, with the edits made to it."""
        trajectory = self._trajectory
        if self._is_own:
            yield trajectory[index]
        elif index == trajectory.ts.frame:
            yield trajectory.ts
        else:
            edited = trajectory.ts.copy()
            try:
                yield trajectory[index]
            finally:
                step = trajectory[edited.frame]
                for name in ("positions", "velocities", "forces"):
                    if getattr(edited, f"has_{name}"):
                        setattr(step, name, getattr(edited, name))
                step.dimensions = edited.dimensions
                step.data.update(edited.data)


def _topology_alone(universe: Any, name: str, names: str) -> list[nf.Frame]:
    """One frame of the atoms and bonds, for `--topology`."""
    atoms = Topology(universe, names, name).describe(universe.atoms)
    notice = nf.Notice(
        "the file is a topology, with no positions to read",
        "no_positions",
        name,
        "name the trajectory, and give this file as {topology}",
    )
    return [
        nf.Frame(
            positions=np.zeros((len(universe.atoms), 3)),
            symbols=atoms.symbols,
            columns=atoms.columns,
            bonds=atoms.bonds,
            notices=[notice],
        )
    ]


@attrs.frozen(kw_only=True)
class MDAnalysisReader(nf.Reader):
    """An MDAnalysis Universe or AtomGroup, and what it reads: XTC, TRR, DCD, GRO, PDB and more."""

    name = "mdanalysis"
    priority: ClassVar[int] = -10

    topology: Path | None = nf.option(
        None,
        converter=lambda value: None if value is None else Path(value).absolute(),
        help="the file that names the atoms; the same as --topology",
    )
    names: Literal["auto", "elements", "names", "types"] = nf.option(
        "auto", help="which attribute gives the atom types; auto takes the first that is there"
    )
    format: str | None = nf.option(None, help="MDAnalysis's name for the format, if it cannot tell")

    def recognizes(self, path: Path, head: bytes) -> bool:
        format = _format_of(path, head)
        if self.format or format in (*_COORDINATES_ONLY, *_TOPOLOGIES):
            return True
        return format in _SELF_CONTAINED and bool(
            self.topology or importlib.util.find_spec("MDAnalysis")
        )

    def open(self, path: Path) -> nf.FrameSource | list[nf.Frame]:
        with path.open("rb") as file:
            format = (self.format or _format_of(path, file.read(8))).lower()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about attributes that are not needed here
            library = require("MDAnalysis", extra="mdanalysis", purpose=f"reading {path}")
            warnings.simplefilter("ignore")  # again: on import, it turns its deprecations on
            if self.topology is None and format in _COORDINATES_ONLY:
                raise nf.OptionError(
                    f"{path} holds only coordinates; name its atoms with --topology FILE, "
                    "such as a GRO, PDB, PSF, XYZ or LAMMPS data file"
                )
            size = path.stat().st_size  # before MDAnalysis looks, as the file may grow
            universe, atoms = self._read_topology(library, self.topology or path)
            if format in _TOPOLOGIES and not self.topology:
                if hasattr(universe, "trajectory") and universe.dimensions is not None:
                    return _GroupSource(universe.atoms, str(path), self.names, is_own=True)
                return _topology_alone(universe, str(path), self.names)
            with reading_with("MDAnalysis", str(path)):
                is_known = format in (*_COORDINATES_ONLY, *_SELF_CONTAINED) or self.format
                universe.load_new(str(path.absolute()), format=format.upper() if is_known else None)
            source = _GroupSource(universe.atoms, str(path), self.names, is_own=True, atoms=atoms)
            source.leave_out_a_cut_frame(size)
        if format in _SELF_CONTAINED and format != "gsd" and not source.notices:
            source.notices.extend(unfinished_line_notices(path))
        if format == "pdb":
            source.boxes = _boxes_of_models(path)
        elif format == "gro":
            source.notices.extend(_unread_frames_notices(path, len(universe.atoms)))
        return source

    def adapt(self, data: object) -> nf.FrameSource | None:
        library = sys.modules.get("MDAnalysis")  # if absent, `data` cannot be one of its objects
        if library is None or not isinstance(data, library.Universe | library.AtomGroup):
            return None
        group = data.atoms if isinstance(data, library.Universe) else data
        if not hasattr(group.universe, "trajectory"):
            raise nf.InputError("the Universe has no coordinates; load a trajectory into it")
        return _GroupSource(group, type(data).__name__, self.names, is_own=False)

    def _read_topology(self, library: Any, path: Path) -> tuple[Any, Atoms | None]:
        """A universe of the atoms. Nexus reads its own formats itself, for their type names."""
        if not path.is_file():
            raise nf.MissingFileError(f"{path}: no such file")
        trajectory = None
        if _format_of(path, b"") not in (*_SELF_CONTAINED, *_COORDINATES_ONLY, *_TOPOLOGIES):
            with contextlib.suppress(nf.InputError):
                trajectory = nf.open_trajectory(path, pbc="none")
        if trajectory is None:
            with reading_with("MDAnalysis", str(path)):
                return library.Universe(str(path), to_guess=()), None  # guesses can be wrong
        with trajectory:
            frame = trajectory[0]
        if self.names not in ("auto", "types"):
            if (column := self.names.removesuffix("s")) not in frame.columns:
                raise nf.OptionError(f"{path}: the topology has no {self.names}")
            frame = frame.replace(symbols=frame.columns[column])
        return library.Universe.empty(frame.n_atoms), Atoms.of_frame(frame)


@nf.hookimpl
def nexus_readers() -> list[type[nf.Reader]]:
    return [MDAnalysisReader]
