"""A lazy sequence of frames, from files or from memory."""

import contextlib
import copy
import functools
import logging
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, SupportsIndex, TypeVar, overload

import attrs

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.registry import Settings, registry
from nexus_framework.core.contracts.run import READING_OPTIONS, TYPE_SOURCES
from nexus_framework.core.model.conditions import Condition
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.sources import FrameSource, PendingFrame
from nexus_framework.reading.atom_types import Renaming, Retyping
from nexus_framework.reading.detection import Opened, adapt, open_file
from nexus_framework.reading.file_names import input_name, input_paths
from nexus_framework.reading.in_memory import GeneratorSource, SequenceSource
from nexus_framework.reading.loading import (
    Examiner,
    Loading,
    ReadFromMemory,
    Selection,
    Step,
    read_from,
    reopening,
)
from nexus_framework.reading.read_ahead import read_ahead
from nexus_framework.reading.series import FileSeries
from nexus_framework.reading.topology import BondFile, Topology
from nexus_framework.support.errors import InputError, NexusError, OptionError, PluginError
from nexus_framework.support.html import as_card, as_table, as_text, counted
from nexus_framework.support.notices import Notice
from nexus_framework.support.optional import provides
from nexus_framework.support.options import as_settings, choose, convert, plain

Value = TypeVar("Value")

_log = logging.getLogger("nexus_framework")

_LARGE = 1 << 20  # the size of a frame whose source does not say


class _NoSuchFrameError(NexusError, IndexError):
    """A frame number is out of range."""


class Trajectory:
    """The frames of one input, read when they are asked for. `open_trajectory` makes one.

    It has `len()`, `[i]`, `[a:b]` and iteration. A slice is a lazy `Trajectory` too, whose frames
    keep the `index` that they have in the file. Closing it, or a `with` block, is optional.

    Attributes:
        paths: the files in their order; none for frames from memory.
        path: the first of them, or `None`.
        format: the name of the reader, or `None`.
        name: what messages call the input.
        reading: the keywords that `open_trajectory` was given, in the types that JSON has.
    """

    def __init__(self, opened: Opened, path: Path | None) -> None:
        self.path = path
        self.paths: tuple[Path, ...] = (path,) if path else ()
        self.format = opened.reader.name if opened.reader else None
        self.name = str(path or "frames")
        self.reading: dict[str, Any] = {}
        self._source = opened.source
        self._streams = provides(opened.source, "stream")
        self._loading = Loading(self.name, opened.reader)
        self._file = path and opened.reader and reopening(opened.reader, path, opened.source)
        self._chosen: Sequence[int] | None = None
        self._skips_repeats = False  # true until the frames to keep are known
        self._borrowed = False
        self._is_exhausted = not self._streams  # then its length costs nothing
        self._logged: set[str] = set()

    def __len__(self) -> int:
        length = len(self._resolve(slice(None)))
        self._tell(self.notices)
        return length

    def __bool__(self) -> bool:
        return bool(self._resolve(slice(1)))

    @overload
    def __getitem__(self, key: SupportsIndex) -> Frame: ...

    @overload
    def __getitem__(self, key: slice) -> "Trajectory": ...

    def __getitem__(self, key: SupportsIndex | slice) -> "Frame | Trajectory":
        if isinstance(key, slice):
            part = self._view()
            part._chosen = self._resolve(key)
            self._tell(self.notices)
            return part
        place = operator.index(key)
        chosen = self._resolve(slice(place, place + 1 or None))
        if not chosen:
            raise _NoSuchFrameError(f"{self.name} has {len(self)} frames, so no frame {place}")
        frame = self._loading.load(chosen[0], self._by_index(chosen[0]).load)
        self._tell([*self.notices, *frame.notices])
        return frame

    def __iter__(self) -> Iterator[Frame]:
        pending = self.pending(slice(None))
        # A source that does not stream may have one current frame, and gains nothing from threads.
        ahead = self.path is not None and self._streams
        for frame in read_ahead(pending) if ahead else (each.load() for each in pending):
            self._tell(frame.notices)
            yield frame
        self._tell(self.notices)

    def pending(self, frames: slice) -> Iterator[PendingFrame]:
        """The chosen frames, located but not parsed, for the frame loop."""
        for found in self._located(frames):
            yield _bound(self._loading, found)

    def examined(self, frames: slice, examiner: Examiner, *, skips: bool) -> Iterator[PendingFrame]:
        """`pending`, where the first frame also has the notices of `examiner`.

        With `skips`, that is the first that can be read. Without, they end at a frame that the
        reader already knows to be bad, since finding the next one can take as long as the file.
        """
        loading = self._loading.examining(examiner)
        for found in self._located(frames):
            yield _bound(loading, found)
            if not (skips or found.size or _is_readable(self._loading, found)):
                return
            if loading.examiner and (not skips or _is_readable(self._loading, found)):
                loading = self._loading

    def _located(self, frames: slice) -> Iterator[PendingFrame]:
        """The chosen frames as the source gives them."""
        start, stop, step = frames.start or 0, frames.stop, frames.step or 1
        is_part = self._chosen is not None or self._skips_repeats
        kept = None
        if not self._streams or is_part or min(start, stop or 0, step) < 0:
            chosen = self._resolve(frames)
            if not self._streams or not chosen or chosen[0] > chosen[-1]:
                yield from map(self._by_index, chosen)
                return
            start, stop, step = chosen[0], chosen[-1] + 1, abs(getattr(chosen, "step", 1))
            kept = None if isinstance(chosen, range) else {*chosen}
        stream = self._ask(lambda: iter(self._source.stream(start, stop, step)))
        while (found := self._ask(next, stream, None)) is not None:
            if not isinstance(found, PendingFrame):
                raise PluginError(
                    f"the reader {self.format!r} failed: stream() must yield nf.PendingFrame, "
                    f"not {type(found).__name__}"
                )
            if kept is None or found.index in kept:
                yield found
        self._is_exhausted |= stop is None

    def estimate_length(self, frames: slice) -> int | None:
        """A cheap guess at the number of chosen frames."""
        if self._chosen is not None or self._skips_repeats:
            return len(self._resolve(frames))
        length = self._ask(self._source.estimate_length)
        return None if length is None else len(range(length)[frames])

    @property
    def length_unit(self) -> str | None:
        """The unit of the positions, such as `Å`, where the format fixes it."""
        return self._ask(lambda: self._source.length_unit)

    @property
    def notices(self) -> Sequence[str]:
        """What the user should know about the input so far, such as a last frame cut short."""
        notices = self._ask(lambda: tuple(self._source.notices))
        cells = self._loading.overrides.cells
        if not (cells and len(cells.lattices) > 1 and not cells.steps and self._is_exhausted):
            return notices
        if (length := self._ask(len, self._source)) < (n_cells := len(cells.lattices)):
            fact = f"{cells.path or 'cell'} has {n_cells} cells for {length} frames"
            advice = "the first ones are used, so check that they belong to these frames"
            notices += (Notice(fact, "spare_cells", advice=advice),)
        return notices

    def close(self) -> None:
        """Release handles and temporary files. A slice leaves that to the whole trajectory."""
        if not self._borrowed:
            self._ask(self._source.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Trajectory {self.name}{f' ({self.format})' if self.format else ''}>"

    def _repr_html_(self) -> str:
        title = f"<b>{as_text(self.name)}</b>"
        try:
            title += f": {counted(len(self), 'frame')}"
            facts = _frame_facts(self[0]) if len(self) else []
        except NexusError as error:
            return as_card(title, "", [str(error)])
        title += f", read as {as_text(self.format)}" if self.format else ""
        return as_card(title, as_table(["first frame", ""], facts), self.notices)

    def _view(self) -> "Trajectory":
        view = copy.copy(self)
        view._borrowed = True
        return view

    def _resolve(self, frames: slice) -> Sequence[int]:
        """The indices in the source that a slice chooses, reading no further than it must."""
        if self._skips_repeats:
            self._chosen, self._skips_repeats = self._without_repeats(), False
        if self._chosen is not None:
            return self._chosen[frames]
        if frames.stop is not None and min(frames.start or 0, frames.stop, frames.step or 1) >= 0:
            return range(self._ask(self._source.count_up_to, frames.stop))[frames]
        length, self._is_exhausted = self._ask(len, self._source), True
        return range(length)[frames]

    def _without_repeats(self) -> list[int]:
        """The frames whose timestep does not come again. That takes a pass through them all."""
        whole = self._view()
        whole._skips_repeats = False
        whole._loading = Loading(self.name, self._loading.reader, self._loading.overrides)
        if self.path is None:
            whole._resolve(slice(None))  # a generator then keeps its frames
        last: dict[object, int] = {}
        for pending in whole.pending(slice(None)):
            moment = None
            with contextlib.suppress(InputError):  # a bad frame stays, to be reported in its turn
                frame = pending.load()
                moment = frame.time if frame.timestep is None else frame.timestep
            key = object() if moment is None else moment
            last.pop(key, None)
            last[key] = pending.index
        return list(last.values())

    def _by_index(self, index: int) -> PendingFrame:
        read: Callable[[], Frame]
        if isinstance(self._source, FileSeries):
            read = self._ask(self._source.loader, index)
        elif self._file:
            read = functools.partial(read_from, self._file, index)
        else:
            read = ReadFromMemory(self._loading, self._source, index)
        return PendingFrame(index, _LARGE, read)

    def _ask(self, function: Callable[..., Value], *arguments: Any) -> Value:
        reader = self._loading.reader
        return function(*arguments) if reader is None else call(reader, function, *arguments)

    def _tell(self, notices: Iterable[str]) -> None:
        for notice in notices:
            if notice not in self._logged:
                self._logged.add(notice)
                _log.warning("%s", notice)


def _bound(loading: Loading, found: PendingFrame) -> PendingFrame:
    load = functools.partial(loading.load, found.index, found.load)
    return PendingFrame(found.index, found.size, load)


def _is_readable(loading: Loading, found: PendingFrame) -> bool:
    try:
        loading.load(found.index, found.load)
    except InputError:
        return False
    return True


def open_trajectory(
    source: Any,
    *,
    format: str | None = None,
    pbc: Any = None,
    cell: Any = None,
    dim: int | None = None,
    types: Any = None,
    topology: Any = None,
    set: Any = None,
    bonds: Any = None,
    select: Any = None,
    type_by: str | None = None,
    skip_repeats: bool = False,
) -> Trajectory:
    """Open a file or many, or wrap frames that are in memory.

    Args:
        source: a path; a pattern such as `"dump.*.gz"`, whose files come in numeric order; a list
            of paths, in its own order; a `Frame`, or a list or generator of them; a `Trajectory`;
            or an object that a reader adapts, such as ASE `Atoms` or an MDAnalysis `Universe`.
        format: the reader's name. By default it is found from the content.
        pbc: the periodic axes, such as `"xy"` or `"none"`.
        cell: three lengths, those and three angles, nine numbers, or a file of cells.
        dim: 2 or 3.
        types: new names, as `"1=Si,2=O"` or a dict, or a LAMMPS data file that has them.
        topology: a file that gives the atoms their bonds, molecules, names and so on.
        set: options of readers, as in `{"lammps_data.atom_style": "full"}`.
        bonds: a file with the bonds: a LAMMPS data file, a `dump local` or ReaxFF's.
        select: the atoms to keep: types such as `"Si,Al"`, a condition such as `"resname==SOL"`,
            or a list of conditions that must all hold. It sees the types that the others give.
        type_by: the column that the types come from: `element`, `name`, `type` or `resname`.
        skip_repeats: of the frames that share a timestep, keep only the last.
    """
    given = {name: value for name, value in locals().items() if name in READING_OPTIONS}
    settings = as_settings(set)
    given["set"] = settings or None
    given["select"] = Condition.parse_selection(select) or None
    given["type_by"] = type_by and choose("type_by", type_by, TYPE_SOURCES)
    given["skip_repeats"] = convert("skip_repeats", skip_repeats or False, bool) or None
    registry().check_settings(settings)
    if isinstance(source, Trajectory):
        trajectory = source._view()
    elif paths := input_paths(source):
        trajectory = _of_files(paths, input_name(source), format, settings, topology)
    else:
        trajectory = Trajectory(_in_memory(source, settings), None)
    # Commands hand on a trajectory with the options that it was opened with. They act once.
    stored = {name: plain(value) for name, value in given.items() if value is not None}
    new = {name: given[name] for name in stored if stored[name] != trajectory.reading.get(name)}
    is_new_file = trajectory.path and not isinstance(source, Trajectory)
    if is_new_file and hasattr(trajectory._loading.reader, "topology"):
        new.pop("topology", None)  # the reader has taken it
    try:
        trajectory._loading = _with_options(trajectory._loading, new, settings)
    except BaseException:
        trajectory.close()
        raise
    trajectory._skips_repeats |= "skip_repeats" in new
    trajectory.reading = trajectory.reading | stored
    return trajectory


def _of_files(
    paths: Sequence[Path], name: str, format: str | None, settings: Settings, topology: Any
) -> Trajectory:
    opened = open_file(paths[0], format, settings, topology)
    if len(paths) == 1 or opened.reader is None:
        return Trajectory(opened, paths[0])
    series = FileSeries(opened.reader, paths, opened.source, checks_format=format is None)
    trajectory = Trajectory(Opened(opened.reader, series), None)
    trajectory.path, trajectory.paths, trajectory.name = paths[0], tuple(paths), name
    trajectory._loading = Loading(name, opened.reader)
    return trajectory


def _with_options(loading: Loading, options: Mapping[str, Any], settings: Settings) -> Loading:
    """`loading`, with the `options` acting on what it gives."""
    cell, pbc, dim = (options.get(name) for name in ("cell", "pbc", "dim"))
    changes: dict[str, Any] = {"overrides": loading.overrides.updated(cell=cell, pbc=pbc, dim=dim)}
    if "topology" in options:
        changes["topology"] = Topology.open(options["topology"], settings)
    if "bonds" in options:
        changes["bonds"] = BondFile.open(options["bonds"], settings)
    steps: list[Step] = []
    if "type_by" in options:
        steps.append(Retyping(options["type_by"]))
    if "types" in options:
        steps.append(Renaming.parse(options["types"]))
    if steps or "select" in options:
        earlier = [loading.selection] if loading.selection else []
        changes["steps"] = (*loading.steps, *earlier, *steps)
        changes["selection"] = Selection(options["select"]) if "select" in options else None
    return attrs.evolve(loading, **changes)


def _in_memory(source: Any, settings: Settings) -> Opened:
    if isinstance(source, FrameSource):
        return Opened(None, source)
    if isinstance(source, Frame):
        source = [source]
    is_frames = isinstance(source, list | tuple) and all(isinstance(x, Frame) for x in source[:1])
    if not is_frames and (adapted := adapt(source, settings)):
        return adapted
    if isinstance(source, Sequence):
        return Opened(None, SequenceSource(source, settings))
    if isinstance(source, Iterable) and not isinstance(source, Mapping):
        return Opened(None, GeneratorSource(source, settings))
    raise OptionError(
        f"a {type(source).__name__} cannot be read as frames; give a file, an nf.Frame or a list "
        "of them, ASE Atoms, or an MDAnalysis Universe"
    )


def _frame_facts(frame: Frame) -> list[list[str]]:
    types = zip(frame.type_names, frame.type_counts, strict=True)
    periodic = "".join(axis for axis, on in zip("xyz", frame.pbc, strict=True) if on)
    facts = [
        ["atoms", f"{frame.n_atoms:,}"],
        ["types", ", ".join(f"{name} ({count:,})" for name, count in types)],
        ["periodic axes", periodic or "none"],
    ]
    if frame.lattice is not None:
        facts += [
            [f"cell vector {name}", ", ".join(f"{part:.6g}" for part in vector)]
            for name, vector in zip("abc", frame.lattice[: frame.dim], strict=False)
        ]
    if frame.timestep is not None:
        facts.append(["timestep", str(frame.timestep)])
    if frame.columns:
        facts.append(["other columns", ", ".join(frame.columns)])
    return facts
