"""ASE's objects and the formats that it reads, and the way back from a frame to `Atoms`."""

import contextlib
import importlib.util
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import require
from nexus_framework.toolkit.reading import unpack
from nexus_plugins import elements

__all__ = ["AseReader", "to_ase"]

_FAMILIAR_NAME = r"xdatcar|poscar|contcar|outcar|vasprun|\.(cif|traj|vasp|cell|xsf|cube|g96|pwo)\b"
# Nexus has stricter readers for these, so a file that they do not recognize is damaged.
_NOT_LEFT_TO_ASE = r"(ext)?xyz|lammps-.*|py|cfg|dlp.*|gromacs|proteindatabank"
_VASP_HEADER = rb"[^\n]*\n(?:[-+.0-9eE \t\r]++\n){4}[^\n]*\n[0-9 \t\r]++\n[ \t]*"
_CONTENTS = {  # ASE would go by the name alone
    "vasp-xdatcar": rb"(?:[^\n]*\n){7}\s*Direct configuration=",
    "vasp": _VASP_HEADER + rb"(?i:selective|direct|cartesian)",
    "cif": rb"(?:\s|#[^\n]*+)*+data_(?s:.*?)\n[ \t]*_atom_site_fract_x",
    "traj": rb"- of UlmASE-Trajectory",
}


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
        arrays["type_name"] = frame.symbols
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


def _format_by_content(head: bytes) -> str | None:
    return next((format for format, start in _CONTENTS.items() if re.match(start, head)), None)


@attrs.frozen(kw_only=True)
class AseReader(nf.Reader):
    """ASE Atoms, and what ASE reads: VASP's XDATCAR and POSCAR, CIF, .traj and more."""

    name = "ase"
    priority: ClassVar[int] = -20

    format: str | None = nf.option(None, help="ASE's name for the format, if it cannot tell")

    def recognizes(self, path: Path, head: bytes) -> bool:
        if self.format or _format_by_content(head):
            return True
        if importlib.util.find_spec("ase") is None:  # opening then says how to install it
            return bool(re.search(_FAMILIAR_NAME, path.name.lower()))
        format = self._format_of(path)
        return format is not None and not re.fullmatch(_NOT_LEFT_TO_ASE, format)

    def open(self, path: Path) -> nf.FrameSource:
        format = self.format or self._format_of(path)
        if format is None:
            raise nf.InputError(f"{path}: ASE cannot tell the format; use --set ase.format=NAME")
        require("ase.io", extra="ase", purpose=f"reading the {format} file {path}")
        from nexus_plugins.readers.libraries.ase_frames import open_file

        return open_file(path, format)

    def adapt(self, data: object) -> nf.FrameSource | None:
        if (ase := sys.modules.get("ase")) is None:  # then `data` cannot be one of its objects
            return None
        from nexus_plugins.readers.libraries.ase_frames import IndexedAtoms

        if isinstance(data, ase.Atoms):
            return IndexedAtoms([data], "Atoms")
        files = sys.modules.get("ase.io.trajectory")
        is_file = files and isinstance(data, files.TrajectoryReader | files.SlicedTrajectory)
        is_list = (
            isinstance(data, Sequence) and data and all(isinstance(x, ase.Atoms) for x in data)
        )
        return IndexedAtoms(data, "Atoms") if is_file or is_list else None

    def _format_of(self, path: Path) -> str | None:
        with contextlib.closing(unpack(path)) as chunks:
            if known := _format_by_content(next(chunks)):
                return known
        familiar = re.search(_FAMILIAR_NAME, path.name.lower())
        kind = f"the {familiar[0].lstrip('.').upper()} file " if familiar else ""
        formats = require("ase.io.formats", extra="ase", purpose=f"reading {kind}{path}")
        try:
            format: str = formats.filetype(str(path.absolute()))
            return format if formats.ioformats[format].can_read else None
        except Exception:  # an unknown format, or one whose own library is missing
            return None
