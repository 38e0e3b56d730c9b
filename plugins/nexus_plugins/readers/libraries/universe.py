"""The frames of an MDAnalysis universe. It gives lengths in Å, and times in ps."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.reading import make_frame
from nexus_plugins.readers.cells import cell_of_parameters
from nexus_plugins.readers.cut_files import cut_frame
from nexus_plugins.readers.libraries.dcd_steps import read_steps
from nexus_plugins.readers.libraries.errors import reading_with
from nexus_plugins.readers.libraries.universe_atoms import Atoms, Topology

_IN_ANY_UNIT = ("DCD", "LAMMPS", "LAMMPSDUMP", "DATA", "XYZ", "GSD", "MEMORY", "CHAIN", "NCDF")
_DCD = ("DCD", "LAMMPS")


def _format(trajectory: Any) -> str:
    return str(np.atleast_1d(getattr(trajectory, "format", "MEMORY"))[0])


class GroupSource(nf.FrameSource):
    """The frames of an AtomGroup. Its universe has one current frame, so threads take turns."""

    def __init__(
        self, group: Any, name: str, names: str, *, is_own: bool, atoms: Atoms | None = None
    ) -> None:
        self._group, self._name, self._is_own = group, name, is_own
        self._trajectory = group.universe.trajectory
        self._length, self._notices = len(self._trajectory), list[str]()
        self._lock = threading.Lock()
        parts = getattr(self._trajectory, "readers", [self._trajectory])
        self._is_dcd = any(_format(part) in _DCD for part in parts)
        is_one_dcd = _format(self._trajectory) in _DCD
        self._steps = read_steps(Path(self._trajectory.filename)) if is_one_dcd else None
        if _format(self._trajectory) == "GSD":
            fact = (
                "MDAnalysis misreads tilted boxes, changing types and two dimensions in GSD files"
            )
            self._notices.append(
                nf.Notice(fact, "misread_format", name, "open the file by its path")
            )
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
        return None if _format(self._trajectory) in _IN_ANY_UNIT else "Å"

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
            self._notices.append(cut_frame(self._name, self._length))

    def read(self, index: int) -> nf.Frame:
        place = f"{self._name}, frame {index}"
        with self._lock, reading_with("MDAnalysis", place), self._at_frame(index) as step:
            chosen = step.positions if self._is_own else self._group.positions  # no copy if all
            positions = chosen.astype(np.float64, order="C")
            box = None if step.dimensions is None else step.dimensions.tolist()
            timestep, time = self._moment(step, index)
            atoms = self._atoms or self._topology.describe(self._group)
        lattice, pbc = cell_of_parameters(box)
        return make_frame(
            positions=positions,
            symbols=atoms.symbols,
            ids=atoms.ids,
            bonds=atoms.bonds,
            lattice=lattice,
            pbc=pbc,
            timestep=None if timestep is None else int(timestep),
            time=None if time is None else float(time),
            columns=atoms.columns,
            index=index,
            place=place,
        )

    def _moment(self, step: Any, index: int) -> tuple[Any, Any]:
        """The timestep and the time."""
        if not self._is_dcd:
            return step.data.get("step"), step.data.get("time")
        if self._steps is None:
            return None, step.data.get("time")
        timestep, duration = self._steps.first + index * self._steps.interval, self._steps.duration
        return timestep, step.data.get("time") if duration is None else timestep * duration

    def close(self) -> None:
        if self._is_own:
            with self._lock:
                self._trajectory.close()

    @contextlib.contextmanager
    def _at_frame(self, index: int) -> Iterator[Any]:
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
