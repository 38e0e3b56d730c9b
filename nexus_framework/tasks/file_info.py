"""Reading a whole trajectory to say what it holds, and what looks wrong with it."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.molecules import molecule_of_atoms, residue_of_atoms
from nexus_framework.reading.trajectory import Trajectory
from nexus_framework.runs.ambiguities import case_notice, case_variants, is_flat
from nexus_framework.support.errors import InputError
from nexus_framework.support.notices import Notice
from nexus_framework.toolkit.type_pairs import in_natural_order

_MOST_PROBLEMS = 5
_USUAL_SPACINGS = (0.05, 100.0)  # from reduced units and nanometers to a thin gas in ångström


@attrs.frozen
class Molecules:
    """How many molecules a frame has, how many atoms they have, and what tells them."""

    count: int
    smallest: int
    largest: int
    known_by: str


@attrs.define
class Survey:
    """What the chosen frames hold.

    Attributes:
        atoms, types, bonds: the least and the greatest count.
        molecules, residues, elements: of the first frame; elements only if the types are others.
    """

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
    bonds: tuple[int, int] | None = None
    bond_types: list[str] = attrs.field(factory=list)
    molecules: Molecules | None = None
    residues: dict[str, int] = attrs.field(factory=dict)
    elements: dict[str, int] = attrs.field(factory=dict)
    length_unit: str | None = None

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
        if (bonds := frame.bonds) is not None:
            self.bonds = _widened(self.bonds, len(bonds))
            is_new = self.last is None or self.last.bonds is not bonds
            if is_new and bonds.types is not None:
                self.bond_types = in_natural_order({*self.bond_types, *np.unique(bonds.types)})
        if self.first is None and frame.n_atoms:
            self.molecules, self.residues = _molecules(frame), _residues(frame)
            if "element" in frame.columns and (frame.columns["element"] != frame.symbols).any():
                self.elements = _counts(frame.columns["element"])
        self.first, self.last = self.first or frame, frame
        self.n_frames += 1


def survey(
    trajectory: Trajectory, frames: slice, progress: Callable[[int, int | None], object] | None
) -> Survey:
    """Read the chosen frames. A bad one is noted, and does not stop the others."""
    found, total = Survey(length_unit=trajectory.length_unit), trajectory.estimate_length(frames)
    notices: dict[str, None] = {}
    changes: dict[str, Notice] = {}
    for done, pending in enumerate(trajectory.examined(frames, _no_notices, skips=True), 1):
        try:
            frame = pending.load()
            _ = frame.bonds  # they load on use, and may be what is bad
        except InputError as error:
            found.n_bad += 1
            found.problems += [str(error)][: _MOST_PROBLEMS - len(found.problems)]
            continue
        notices |= dict.fromkeys(frame.notices)
        for change in _changes(found.last, frame):
            fact = f"{change.fact}, first in frame {frame.index}"
            changes.setdefault(change.kind, Notice(fact, change.kind, advice=change.advice))
        found.add(frame)
        if progress:
            progress(done, total and max(done, total))
    oddities = {n.kind: n for end in (found.last, found.first) if end for n in _oddities(end)}
    found.notices = [*trajectory.notices, *notices, *changes.values(), *oddities.values()]
    return found


def _no_notices(*_: Frame) -> list[str]:
    return []


def _molecules(frame: Frame) -> Molecules | None:
    by = "their ids" if "mol" in frame.columns else "their bonds" if frame.has_bonds else None
    if by is None:
        return None
    sizes = np.unique(molecule_of_atoms(frame), return_counts=True)[1]
    return Molecules(len(sizes), int(sizes.min()), int(sizes.max()), by)


def _residues(frame: Frame) -> dict[str, int]:
    """How many residues have each name."""
    if "resname" not in frame.columns or not {"resid", "resindex"} & frame.columns.keys():
        return {}
    return _counts(frame.columns["resname"][np.unique(residue_of_atoms(frame))])


def _counts(words: NDArray[Any]) -> dict[str, int]:
    return dict(Counter(map(str, words.tolist())).most_common())


def _widened(span: tuple[int, int] | None, count: int) -> tuple[int, int]:
    return (count, count) if span is None else (min(span[0], count), max(span[1], count))


def _changes(before: Frame | None, frame: Frame) -> Iterator[Notice]:
    if not frame.n_atoms:
        yield Notice("a frame has no atoms", "no_atoms")
    if before is None:
        return
    if before.n_atoms != frame.n_atoms:
        yield Notice("the number of atoms changes", "atoms_change")
    if before.pbc != frame.pbc or before.dim != frame.dim:
        yield Notice("the periodicity or the dimension changes", "periodicity_changes")
    if list(before.columns) != list(frame.columns):
        yield Notice("the columns change", "columns_change")
    if before.timestep is not None and frame.timestep is not None:
        is_forward = frame.index > before.index
        if frame.timestep == before.timestep or (frame.timestep > before.timestep) != is_forward:
            yield Notice(
                "a timestep repeats or goes back, as after a restart",
                "repeated_timestep",
                advice="{skip_repeats} keeps the later of two frames with one timestep",
            )


def _oddities(frame: Frame) -> Iterator[Notice]:
    if frame.lattice is None:
        fact = "there is no cell, so nothing is periodic and nothing percolates"
        yield Notice(fact, "no_cell", advice="{cell} gives one")
    elif not any(frame.pbc):
        fact = "no axis is periodic, so nothing percolates"
        yield Notice(fact, "not_periodic", advice="{pbc} overrides that")
    if not frame.n_atoms:
        return
    if all(name.isdigit() for name in frame.type_names):
        advice = "{type_by=name}" if "name" in frame.columns else "{types=1=Si,2=O}"
        yield Notice("the types are numbers", "numbered", advice=f"{advice} gives them names")
    yield from (case_notice(group, frame) for group in case_variants(frame.type_names)[:1])
    positions = frame.positions[np.lexsort(frame.positions.T)]
    if (positions[1:] == positions[:-1]).all(axis=1).any():
        yield Notice("some atoms have the very same position", "same_position")
    if frame.dim == 3 and is_flat(frame):
        yield Notice("every z is the same", "one_z", advice="for two dimensions, use {dim=2}")
    if frame.dim == 2 and np.ptp(positions[:, 2]):
        fact = "the system is read as two-dimensional, but z varies, and distances include it"
        yield Notice(fact, "thick_layer")
    if any(frame.pbc):
        fractions = ((positions - frame.origin) @ frame.periodic_cell.reciprocal)[:, frame.pbc]
        if np.ptp(fractions, axis=0).max() > 2:
            fact = "atoms lie several cells apart: unwrapped positions (harmless), or a wrong cell"
            yield Notice(fact, "far_apart")
        elif frame.n_atoms > 20 and np.ptp(fractions, axis=0).max() < 0.2:
            advice = "are both in the same length unit?"
            yield Notice("the atoms fill only a corner of the cell", "corner", advice=advice)
    if frame.volume:
        spacing = (frame.volume / frame.n_atoms) ** (1 / frame.dim)
        if not _USUAL_SPACINGS[0] < spacing < _USUAL_SPACINGS[1]:
            fact = f"atoms are about {spacing:.1g} length units apart"
            yield Notice(fact, "spacing", advice="cutoffs take the same unit")
