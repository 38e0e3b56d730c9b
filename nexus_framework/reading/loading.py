"""Loading one frame from its source, in this process or in another."""

import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.kinds import Reader
from nexus_framework.core.model.conditions import Condition
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.sources import FrameSource
from nexus_framework.reading.detection import open_with
from nexus_framework.reading.in_memory import pending_frame
from nexus_framework.reading.overrides import NONE, Overrides, in_force
from nexus_framework.reading.reopening import Reopening
from nexus_framework.support.errors import InputError, OptionError, PluginError

Step = Callable[[Frame], Frame]
Examiner = Callable[[Frame, Frame], Iterable[str]]
"""Gives notices about a frame, from all its atoms and from the selected ones."""


@attrs.frozen(eq=False)
class Loading:
    """What the frames of one trajectory share: their reader, and what the user makes of them.

    The fields from `overrides` to `selection` act in their order.
    """

    name: str
    reader: Reader | None
    overrides: Overrides = NONE
    topology: Step | None = None
    bonds: Step | None = None
    steps: tuple[Step, ...] = ()
    selection: Step | None = None
    examiner: Examiner | None = None

    def load(self, index: int, read: Callable[[], Frame]) -> Frame:
        """Call `read`, check what it gives, and apply the user's options."""
        token = in_force.set(self.overrides)
        try:
            frame = read() if self.reader is None else call(self.reader, read)
            if not isinstance(frame, Frame):
                raise PluginError(
                    f"the reader {getattr(self.reader, 'name', '')!r} failed: a frame must be an "
                    f"nf.Frame, not {type(frame).__name__}"
                )
        except PluginError as error:
            error.args = (f"{self.name}, frame {index}: {error}",)
            raise
        finally:
            in_force.reset(token)
        try:
            whole = self.overrides.apply(frame, index)
            for step in (self.topology, self.bonds, *self.steps):
                whole = whole if step is None else step(whole)
            frame = whole if self.selection is None else self.selection(whole)
        except (InputError, OptionError) as error:
            if self.name not in str(error):
                error.args = (f"{self.name}, frame {index}: {error}",)
            raise
        if self.examiner is not None and (notices := tuple(self.examiner(whole, frame))):
            return frame.replace(notices=(*frame.notices, *notices))
        return frame

    def examining(self, examiner: Examiner) -> "Loading":
        """The same, with the checks that are worth making on one frame only."""
        compares = self.overrides.cells is not None
        overrides = attrs.evolve(self.overrides, compares=compares)
        return attrs.evolve(self, overrides=overrides, examiner=examiner)


@attrs.frozen
class Selection:
    """Keeps the atoms that pass every condition."""

    conditions: tuple[Condition, ...]

    def __call__(self, frame: Frame) -> Frame:
        if not frame.n_atoms:
            return frame
        keep = functools.reduce(np.logical_and, (c.passing(frame) for c in self.conditions))
        if frame.ids is None and "id" not in frame.columns:
            # Other atoms may pass in the next frame, so an index no longer names an atom.
            frame = frame.replace(ids=np.arange(1, frame.n_atoms + 1))
        return frame if keep.all() else frame.subset(keep)


def reopening(reader: Reader, path: Path, source: FrameSource | None) -> Reopening[FrameSource]:
    """The frames of a file, which another process opens for itself."""
    return Reopening(functools.partial(_source_of, reader), path, source)


def _source_of(reader: Reader, path: Path) -> FrameSource:
    return open_with(reader, path).source


def read_from(file: Reopening[FrameSource], index: int) -> Frame:
    """One frame of a file."""
    return file.get().read(index)


@attrs.frozen(eq=False)
class ReadFromMemory:
    """`source.read(index)`. Pickled, it takes the frame along."""

    loading: Loading
    source: FrameSource
    index: int

    def __call__(self) -> Frame:
        return self.source.read(self.index)

    def __reduce__(self) -> tuple[Any, ...]:
        given = self.loading
        try:  # the rest is done on arrival
            frame = Loading(given.name, given.reader, given.overrides).load(self.index, self)
        except InputError as error:
            return functools.partial, (refuse, error)
        return functools.partial, (pending_frame(self.index, frame).load,)


def refuse(error: Exception) -> Frame:
    """Stands for a frame that cannot be read."""
    raise error
