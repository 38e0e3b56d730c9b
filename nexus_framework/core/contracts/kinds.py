"""Readers, analyzers and writers. Each method's docstring is its contract."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexus_framework.core.contracts.base import Plugin
from nexus_framework.core.contracts.registry import PluginInfo, registry
from nexus_framework.core.contracts.searcher import Searcher
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.model.bonds import Bonds
from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.measurements import Measurement, PerAtom, Table
from nexus_framework.core.model.selection import TypeSet
from nexus_framework.core.model.sources import FrameSource
from nexus_framework.support.notices import Notice
from nexus_framework.support.optional import optional, provides
from nexus_framework.support.options import option
from nexus_framework.support.plots import Plot

State = dict[str, NDArray[Any]]


class Reader(Plugin):
    """Turns a file into frames.

    Attributes:
        priority: readers are asked in descending order, and the first to recognize a file opens
            it. One that claims many formats takes a negative value, so that it is asked last.
    """

    kind: ClassVar[str] = "reader"
    priority: ClassVar[int] = 0

    @abstractmethod
    def recognizes(self, path: Path, head: bytes) -> bool:
        """Whether this is the reader's format. `head` is the file's start, unpacked, as UTF-8."""

    @abstractmethod
    def open(self, path: Path) -> FrameSource | Sequence[Frame]:
        """The file's frames; a plain list will do for small files. Bad input is an `InputError`."""

    @optional
    def adapt(self, data: object) -> FrameSource | Sequence[Frame] | None:
        """The frames of another library's object, or `None` if it is not this reader's kind."""
        return None

    @optional
    def open_bonds(self, path: Path, head: bytes) -> Callable[[Frame], Bonds] | None:
        """For `--bonds`: a function that gives a frame's bonds; `None` for another format."""
        return None


class Analyzer(Plugin):
    """Measures one frame. The kernel averages.

    Attributes:
        writers: the names of writers that join every run which has this analyzer.
    """

    kind: ClassVar[str] = "analyzer"
    writers: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def analyze(self, snapshot: Snapshot) -> Mapping[str, Measurement]:
        """The frame's measurements by name. Give the same per-label names for every frame."""

    @optional
    def per_member(self, everyone: Clusters) -> ArrayLike:
        """A number for each node of `everyone.graph`, for `--where` to test under this name."""
        raise NotImplementedError

    @optional
    def plots(self, results: Any) -> Sequence[Plot]:
        """What to draw of the `Results` in plots and reports, when this analyzer was asked for."""
        return ()


@attrs.frozen(kw_only=True, slots=False)
class AtomAnalyzer(Analyzer):
    """Measures a number for each atom, before clustering, so that `--where` can use it."""

    select: TypeSet = option(  # noqa: RUF009
        "*", converter=TypeSet.parse, help="keep only these types, as centers and as neighbors"
    )

    @abstractmethod
    def per_atom(self, frame: Frame, searcher: Searcher) -> ArrayLike | Mapping[str, ArrayLike]:
        """(n_atoms,) numbers, named after the plugin; or several such arrays by name.

        `frame` holds the selected atoms only. The others get NaN.
        """

    def analyze(self, snapshot: Snapshot) -> Mapping[str, Measurement]:
        frame = snapshot.frame
        keep = self.select.mask(frame.type_names)[frame.type_codes]
        chosen = frame if keep.all() else frame.subset(keep)
        found = self.per_atom(chosen, snapshot.searcher)
        measurements = {}
        for name, given in (found if isinstance(found, Mapping) else {self.name: found}).items():
            values = np.asarray(given, dtype=np.float64)
            if values.shape[:1] != (chosen.n_atoms,):
                raise ValueError(f"{name} has the shape {values.shape}, for {chosen.n_atoms} atoms")
            if chosen is not frame:
                values, selected = np.full((frame.n_atoms, *values.shape[1:]), np.nan), values
                values[keep] = selected
            measurements[name] = PerAtom(values)
        return measurements


def atom_analyzers() -> list[PluginInfo]:
    """The analyzers at hand that give a number for each atom."""
    return [
        each for each in registry().plugins("analyzer") if issubclass(each.plugin, AtomAnalyzer)
    ]


def testable_analyzers() -> Iterator[str]:
    """The names of the analyzers that a condition can test."""
    for each in registry().plugins("analyzer"):
        if issubclass(each.plugin, AtomAnalyzer) or provides(each.plugin, "per_member"):
            yield each.name


@attrs.frozen
class Chunk:
    """One frame's bytes for a file. The `header` is written first if they begin the file."""

    data: bytes
    header: bytes = b""


class SequenceAnalyzer(Analyzer):
    """Measures how frames follow each other, with any number of workers and across a resume.

    All that it remembers is in `state`, a dict of arrays that starts empty and that checkpoints
    keep. Beside measurements it may return a `Chunk` for a file's name, to stream rows.
    """

    def analyze(self, snapshot: Snapshot) -> Mapping[str, Measurement]:
        return {}

    @abstractmethod
    def extract(self, snapshot: Snapshot) -> Any:
        """What `step` needs of one frame. Called on a worker, in any order; it must pickle."""

    @abstractmethod
    def step(self, state: State, extracted: Any) -> Mapping[str, Measurement | Chunk]:
        """Take the next analyzed frame, and update `state`. Writers of frames run afterwards."""

    def finish(self, state: State) -> Mapping[str, Table | Chunk | Notice]:
        """What only the end can tell. Leave `state` as it is, since more frames may follow.

        These tables are not averaged. A `Notice`, under any name, is shown to the user.
        """
        return {}


class Writer(Plugin):
    """Makes files. They are staged, and reach the results folder only when the run succeeds."""

    kind: ClassVar[str] = "writer"

    @optional
    def write_frame(self, snapshot: Snapshot) -> Mapping[str, Chunk]:
        """What this frame adds to files, by path relative to the results folder.

        Called on a worker, in any order; the kernel appends the chunks in the order of the frames.
        """
        return {}

    @optional
    def write(self, results: Any, folder: Path) -> None:
        """Write files into `folder` from the `Results`, once, after the last frame.

        The files that `write_frame` made are there, and may be read, replaced or removed.
        Under `--append`, a writer without `write_frame` gets the labels of all runs.
        """

    @optional
    def carry_over(
        self, earlier: Mapping[str, Path], labels: Sequence[str], folder: Path
    ) -> Iterable[str]:
        """Under `--append`, after `write`: keep what earlier runs' frames wrote on `labels`.

        Called for every writer, also if only an earlier run used it. `earlier` has
        those runs' files by relative name; read them, and add to the files in `folder`. Return the
        names of those to remove. By default they stay, unless they are written again.
        """
        return ()

    @optional
    def write_sweep(self, sweep: Any, folder: Path) -> None:
        """Write files into `folder` from a finished `Sweep`."""
