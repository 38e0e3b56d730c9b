"""Opening a file and its topology for the reader `mdanalysis`."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import require
from nexus_plugins.readers.cut_files import unfinished_line_notices
from nexus_plugins.readers.libraries import mdanalysis_formats as formats
from nexus_plugins.readers.libraries.errors import reading_with
from nexus_plugins.readers.libraries.universe import GroupSource
from nexus_plugins.readers.libraries.universe_atoms import Atoms, Topology

_READ_BY_MDANALYSIS = (*formats.COORDINATES_ONLY, *formats.SELF_CONTAINED, *formats.TOPOLOGIES)


@attrs.frozen
class Request:
    """The reader's options."""

    format: str | None
    names: str
    topology: Path | None
    topology_options: Any


def open_file(
    path: Path, request: Request, readers: Sequence[type[nf.Reader]]
) -> nf.FrameSource | list[nf.Frame]:
    """The frames of `path`. `readers` are those that take some formats over."""
    with path.open("rb") as file:
        format = (request.format or formats.format_of(path, file.read(8))).lower()
    if format in formats.DELEGATED:
        (reader,) = (each for each in readers if each.name == formats.DELEGATED[format])
        return _DelegatedSource(path, reader(), request)
    with warnings.catch_warnings():
        library = _import_library(f"the {format.upper()} file {path}")
        if request.topology is None and format in formats.COORDINATES_ONLY:
            raise nf.OptionError(
                f"{path} holds only coordinates; name its atoms with --topology FILE, "
                "such as a GRO, PDB, PSF, XYZ or LAMMPS data file"
            )
        size = path.stat().st_size  # before MDAnalysis looks, as the file may grow
        atoms = _read_own_topology(request) if request.topology else None
        if atoms:
            universe = library.Universe.empty(len(atoms.symbols.codes))
        else:
            universe = _read_universe(library, request.topology or path)
        if format in formats.TOPOLOGIES and not request.topology:
            if hasattr(universe, "trajectory") and universe.dimensions is not None:
                return GroupSource(universe.atoms, str(path), request.names, is_own=True)
            return _topology_alone(universe, str(path), request.names)
        with reading_with("MDAnalysis", str(path)):
            is_known = format in _READ_BY_MDANALYSIS or request.format
            universe.load_new(str(path.absolute()), format=format.upper() if is_known else None)
        source = GroupSource(universe.atoms, str(path), request.names, is_own=True, atoms=atoms)
        source.leave_out_a_cut_frame(size)
    if format in formats.SELF_CONTAINED and not source.notices:
        source.notices.extend(unfinished_line_notices(path))
    return source


def _import_library(file: str) -> Any:
    """Call it within `catch_warnings`: MDAnalysis warns of attributes that are not needed here."""
    warnings.simplefilter("ignore")
    library = require("MDAnalysis", extra="mdanalysis", purpose=f"reading {file}")
    warnings.simplefilter("ignore")  # again: on import, it turns its deprecations on
    return library


def _read_universe(library: Any, path: Path) -> Any:
    with reading_with("MDAnalysis", str(path)):
        return library.Universe(str(path), to_guess=())  # guesses can be wrong


def _read_own_topology(request: Request) -> Atoms | None:
    """The topology's atoms, if another of Nexus's readers takes it."""
    path = request.topology or Path()
    if not path.is_file():
        raise nf.MissingFileError(f"{path}: no such file")
    if formats.format_of(path, b"") in _READ_BY_MDANALYSIS:
        return None
    try:
        trajectory = nf.open_trajectory(path, pbc="none", set=request.topology_options)
    except nf.InputError:
        return None
    with trajectory:
        return Atoms.of_frame(_named(trajectory[0], request.names, path))


def _named(frame: nf.Frame, names: str, path: Path) -> nf.Frame:
    """The frame with the types that the option `names` chooses."""
    column = names.removesuffix("s")
    if names in ("auto", "types"):
        return frame
    if column in frame.columns:
        return frame.replace(symbols=frame.columns[column])
    raise nf.OptionError(f"{path}: the topology has no {names}")


class _DelegatedSource(nf.FrameSource):
    """The frames that a format's own reader gives, under this reader's options."""

    def __init__(self, path: Path, reader: nf.Reader, request: Request) -> None:
        self._path, self._names = path, request.names
        self._atoms = _read_own_topology(request) if request.topology else None
        if request.topology and not self._atoms:
            with warnings.catch_warnings():
                library = _import_library(f"the topology {request.topology}")
                universe = _read_universe(library, request.topology)
            topology = Topology(universe, request.names, str(request.topology))
            self._atoms = topology.describe(universe.atoms)
        self._source: Any = reader.open(path)

    def __len__(self) -> int:
        return len(self._source)

    @property
    def notices(self) -> Sequence[str]:
        return tuple(self._source.notices)

    @property
    def length_unit(self) -> str | None:
        return self._source.length_unit  # type: ignore[no-any-return]

    def read(self, index: int) -> nf.Frame:
        frame: nf.Frame = self._source.read(index)
        if (atoms := self._atoms) is None:
            return _named(frame, self._names, self._path)
        if frame.n_atoms != len(atoms.symbols.codes):
            raise nf.InputError(
                f"{self._path}, frame {index}: it has {frame.n_atoms:,} atoms, and the topology "
                f"{len(atoms.symbols.codes):,}"
            )
        notices = [each for each in frame.notices if not nf.Notice.of(each).advises("topology")]
        return frame.replace(**attrs.asdict(atoms, recurse=False), notices=notices)

    def close(self) -> None:
        self._source.close()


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
