"""Reading a whole trajectory to say what it holds, and what looks wrong with it."""

from collections.abc import Callable, Iterator

import attrs
import numpy as np

from nexus_framework.core.model.frame import Frame
from nexus_framework.reading.trajectory import Trajectory
from nexus_framework.support.errors import InputError

_MOST_PROBLEMS = 5
_USUAL_SPACINGS = (0.05, 100.0)  # from reduced units and nanometers to a thin gas in ångström


@attrs.define
class Survey:
    """What the chosen frames hold. `atoms` and `types` give the least and the greatest count."""

    n_frames: int = 0
    n_bad: int = 0
    problems: list[str] = attrs.field(factory=list)
    first: Frame | None = None
    last: Frame | None = None
    atoms: tuple[int, int] = (0, 0)
    types: dict[str, tuple[int, int]] = attrs.field(factory=dict)
    columns: dict[str, None] = attrs.field(factory=dict)
    cell_changes: bool = False
    notices: list[str] = attrs.field(factory=list)

    def add(self, frame: Frame) -> None:
        """Take in the next frame."""
        counts = dict(zip(frame.type_names, frame.type_counts.tolist(), strict=True))
        for name in self.types.keys() | counts.keys():
            count = counts.get(name, 0)
            self.types[name] = _widened(self.types.get(name, (0, 0) if self.last else None), count)
        self.atoms = _widened(self.atoms if self.last else None, frame.n_atoms)
        self.columns |= dict.fromkeys(frame.columns)
        if self.last and not self.cell_changes:
            self.cell_changes = not np.array_equal(self.last.lattice, frame.lattice)  # type: ignore[arg-type]
        self.first, self.last = self.first or frame, frame
        self.n_frames += 1


def survey(
    trajectory: Trajectory, frames: slice, progress: Callable[[int, int | None], object] | None
) -> Survey:
    """Read the chosen frames. A bad one is noted, and does not stop the others."""
    found, total = Survey(), trajectory.estimate_length(frames)
    first_frames: dict[str, int | None] = {}
    for done, pending in enumerate(trajectory.pending(frames), 1):
        try:
            frame = pending.load()
        except InputError as error:
            found.n_bad += 1
            found.problems += [str(error)][: _MOST_PROBLEMS - len(found.problems)]
            continue
        first_frames |= dict.fromkeys(frame.notices)
        for oddity in _changes(found.last, frame):
            first_frames.setdefault(oddity, frame.index)
        found.add(frame)
        if progress:
            progress(done, total and max(done, total))
    for end in (found.first, found.last):
        first_frames |= dict.fromkeys(_oddities(end) if end else ())
    found.notices = [*trajectory.notices]
    found.notices += [
        text if k is None else f"{text}, first in frame {k}" for text, k in first_frames.items()
    ]
    return found


def _widened(span: tuple[int, int] | None, count: int) -> tuple[int, int]:
    return (count, count) if span is None else (min(span[0], count), max(span[1], count))


def _changes(before: Frame | None, frame: Frame) -> Iterator[str]:
    if not frame.n_atoms:
        yield "a frame has no atoms"
    if before is None:
        return
    if before.n_atoms != frame.n_atoms:
        yield "the number of atoms changes"
    if before.pbc != frame.pbc or before.dim != frame.dim:
        yield "the periodicity or the dimension changes"
    if list(before.columns) != list(frame.columns):
        yield "the columns change"
    if before.timestep is not None and frame.timestep is not None:
        is_forward = frame.index > before.index
        if frame.timestep == before.timestep or (frame.timestep > before.timestep) != is_forward:
            yield "a timestep repeats or goes back, as after a restart"


def _oddities(frame: Frame) -> Iterator[str]:
    if frame.lattice is None:
        yield "there is no cell, so nothing is periodic and nothing percolates; --cell gives one"
    elif not any(frame.pbc):
        yield "no axis is periodic, so nothing percolates; --pbc overrides that"
    if not frame.n_atoms:
        return
    if all(name.isdigit() for name in frame.type_names):
        yield "the types are numbers; --types 1=Si,2=O gives them names"
    positions = frame.positions[np.lexsort(frame.positions.T)]
    if (positions[1:] == positions[:-1]).all(axis=1).any():
        yield "some atoms have the very same position"
    if frame.dim == 3 and frame.n_atoms > 3 and not np.ptp(positions[:, 2]):
        yield "every z is the same; for a two-dimensional system use --dim 2"
    if frame.dim == 2 and np.ptp(positions[:, 2]):
        yield "the system is read as two-dimensional, but z varies, and distances include it"
    if any(frame.pbc):
        fractions = ((positions - frame.origin) @ frame.periodic_cell.reciprocal)[:, frame.pbc]
        if np.ptp(fractions, axis=0).max() > 2:
            yield "atoms lie several cells apart: unwrapped positions (harmless), or a wrong cell"
        elif frame.n_atoms > 20 and np.ptp(fractions, axis=0).max() < 0.2:
            yield "the atoms fill only a corner of the cell; are both in the same length unit?"
    if frame.volume:
        spacing = (frame.volume / frame.n_atoms) ** (1 / frame.dim)
        if not _USUAL_SPACINGS[0] < spacing < _USUAL_SPACINGS[1]:
            yield f"atoms are about {spacing:.1g} length units apart; cutoffs take the same unit"
