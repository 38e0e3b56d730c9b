"""Per-atom quantities as NumPy arrays, as text, or as columns of an XYZ file."""

import ast
import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Mask
from nexus_framework.toolkit.escaping import one_line, safe_file_name
from nexus_framework.toolkit.tables import format_table
from nexus_plugins.analyzers.atom_values import atom_values, measured
from nexus_plugins.writers.atoms import extended_xyz as xyz
from nexus_plugins.writers.atoms.atom_log import AtomWriter, changed_atoms, changed_count

_log = logging.getLogger("nexus_framework")

_FOLDER = "per_atom"
_MAGIC, _HEADER_BYTES = b"\x93NUMPY\x01\x00", 128


def _as_names(value: str | list[str] | None) -> tuple[str, ...]:
    return tuple(value.split(",") if isinstance(value, str) else value or ())


@attrs.frozen(kw_only=True)
class PerAtomFiles(AtomWriter):
    """`per_atom/NAME.npy`: each per-atom quantity, as (frames, selected atoms) in id order.

    The format `text` adds `NAME.txt`, with a line for each frame. The format `xyz` writes
    `atoms.xyz` instead, with a column for each quantity. One with several numbers for each atom is
    always an array, with a third axis.
    """

    name = "per_atom"

    format: Literal["npy", "text", "xyz"] = nf.option("npy", help="the kind of file")
    quantities: tuple[str, ...] = nf.option(
        None, converter=_as_names, help="their names; by default all that the analyzers measure"
    )

    def write_frame(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Chunk]:
        frame, found = snapshot.frame, measured(snapshot)
        if not (names := self.quantities or tuple(found)):
            raise nf.OptionError(
                f"the writer {self.name} needs a per-atom analyzer, such as tetrahedral_order"
            )
        keep = self.selected(frame)
        chunks, columns = {}, []
        for name in names:
            values = (found[name] if name in found else atom_values(snapshot, name))[keep]
            stem = f"{_FOLDER}/{safe_file_name(name)}"
            if values.ndim == 1 and self.format == "xyz":
                columns.append(name)
                continue
            header = _npy_header((0, *values.shape))
            chunks[f"{stem}.npy"] = nf.Chunk(values.astype("<f8").tobytes(), header)
            if values.ndim == 1 and self.format == "text":
                line = format_table([values]).replace(b"\n", b" ")[:-1] + b"\n"
                title = f"# {one_line(name)}: a line for each frame, atoms in id order\n"
                chunks[f"{stem}.txt"] = nf.Chunk(line, title.encode())
        if columns:
            chunks[f"{_FOLDER}/atoms.xyz"] = nf.Chunk(_xyz(snapshot, keep, columns))
        return chunks | self.log_atoms(frame, keep)

    def write(self, results: "nf.Results", folder: Path) -> None:
        log = self.take_log(folder)
        change, arrays = changed_count(log), sorted((folder / _FOLDER).glob("*.npy"))
        for path in arrays:
            if change is None:
                _set_frame_count(path, len(log))
            elif path.with_suffix(".txt").exists():
                path.unlink()
                _log.warning("%s, so %s is written as text only", change, path.stem)
            else:
                raise self.refusal(change)
        if arrays and not change and (change := changed_atoms(log)):
            _log.warning("%s, so a column of the array does not follow one atom", change)

    def refusal(self, change: str) -> nf.OptionError:
        return nf.OptionError(
            f"{change}, and a .npy array needs the same number in every frame; "
            "write .xyz or text, or choose other --frames"
        )


def _npy_header(shape: tuple[int, ...]) -> bytes:
    """Of a fixed length, so that the number of frames can be filled in at the end."""
    length = _HEADER_BYTES - len(_MAGIC) - 2
    text = repr({"descr": "<f8", "fortran_order": False, "shape": shape}).ljust(length - 1)
    return _MAGIC + length.to_bytes(2, "little") + text.encode() + b"\n"


def _set_frame_count(path: Path, n_frames: int) -> None:
    with path.open("r+b") as file:
        header = ast.literal_eval(file.read(_HEADER_BYTES)[len(_MAGIC) + 2 :].decode())
        shape = (n_frames, *header["shape"][1:])
        if path.stat().st_size != _HEADER_BYTES + 8 * math.prod(shape):
            raise nf.OptionError(f"{path.stem} changes its shape between frames; it fits no array")
        file.seek(0)
        file.write(_npy_header(shape))


def _xyz(snapshot: nf.Snapshot, keep: Mask, names: list[str]) -> bytes:
    frame, atoms = snapshot.frame, np.flatnonzero(keep)
    properties = {
        "species": xyz.species(frame, atoms),
        "pos": xyz.positions(frame, frame.positions[atoms], 8),
    }
    if frame.ids is not None:
        properties["id"] = xyz.Property("I:1", frame.ids[atoms])
    chosen = {name: nf.PerAtom(atom_values(snapshot, name)) for name in names}
    properties = xyz.with_extras(
        properties, attrs.evolve(snapshot, measurements=dict(chosen)), atoms
    )
    step = [] if frame.timestep is None else [f"Timestep={frame.timestep}"]
    head = b"%d\n" % len(atoms) + xyz.comment_line(frame, properties, f"Frame={frame.index}", *step)
    return head + format_table([each.column for each in properties.values()])
