"""A lazy sequence of frames, from a file or from memory."""

import copy
import functools
import logging
import operator
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, SupportsIndex, TypeVar, overload

import attrs

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.registry import Settings, registry
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.sources import FrameSource, PendingFrame
from nexus_framework.reading import overrides
from nexus_framework.reading.detection import Opened, adapt, open_file
from nexus_framework.reading.in_memory import GeneratorSource, SequenceSource
from nexus_framework.reading.loading import FileIdentity, Loading, ReadByIndex
from nexus_framework.reading.read_ahead import read_ahead
from nexus_framework.support.errors import NexusError, OptionError, PluginError
from nexus_framework.support.html import as_card, as_table, as_text, counted
from nexus_framework.support.optional import provides
from nexus_framework.support.options import as_settings, plain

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
        path: the file, or `None` for frames from memory.
        format: the name of the reader, or `None`.
        name: what messages call the input.
        reading: the keywords that `open_trajectory` was given, in the types that JSON has.
    """

    def __init__(self, opened: Opened, path: Path | None) -> None:
        self.path = path
        self.paths = (path,) if path else ()
        self.format = opened.reader.name if opened.reader else None
        self.name = str(path or "frames")
        self.reading: dict[str, Any] = {}
        self._source = opened.source
        self._streams = provides(opened.source, "stream")
        self._loading = Loading(self.name, opened.reader, overrides.NONE)
        self._identity = (
            functools.cache(functools.partial(FileIdentity.of, path.absolute())) if path else None
        )
        self._chosen: range | None = None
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
        frame = self._by_index(chosen[0]).load()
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
        start, stop, step = frames.start or 0, frames.stop, frames.step or 1
        if not self._streams or self._chosen is not None or min(start, stop or 0, step) < 0:
            chosen = self._resolve(frames)
            if not self._streams or chosen.step < 0 or not chosen:
                yield from map(self._by_index, chosen)
                return
            start, stop, step = chosen.start, chosen.stop, chosen.step
        stream = self._ask(lambda: iter(self._source.stream(start, stop, step)))
        while (found := self._ask(next, stream, None)) is not None:
            if not isinstance(found, PendingFrame):
                raise PluginError(
                    f"the reader {self.format!r} failed: stream() must yield nf.PendingFrame, "
                    f"not {type(found).__name__}"
                )
            load = functools.partial(self._loading.load, found.index, found.load)
            yield PendingFrame(found.index, found.size, load)
        self._is_exhausted |= stop is None

    def estimate_length(self, frames: slice) -> int | None:
        """A cheap guess at the number of chosen frames."""
        if self._chosen is not None:
            return len(self._chosen[frames])
        length = self._ask(self._source.estimate_length)
        return None if length is None else len(range(length)[frames])

    @property
    def notices(self) -> Sequence[str]:
        """What the user should know about the input so far, such as a last frame cut short."""
        notices = self._ask(lambda: tuple(self._source.notices))
        cells = self._loading.overrides.cells
        if not (cells and len(cells.lattices) > 1 and not cells.steps and self._is_exhausted):
            return notices
        if (length := self._ask(len, self._source)) < (n_cells := len(cells.lattices)):
            notices += (
                f"{cells.path or 'cell'} has {n_cells} cells for {length} frames; "
                "the first ones are used, so check that they belong to these frames",
            )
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

    def _resolve(self, frames: slice) -> range:
        """The indices in the source that a slice chooses, reading no further than it must."""
        if self._chosen is not None:
            return self._chosen[frames]
        if frames.stop is not None and min(frames.start or 0, frames.stop, frames.step or 1) >= 0:
            return range(self._ask(self._source.count_up_to, frames.stop))[frames]
        length, self._is_exhausted = self._ask(len, self._source), True
        return range(length)[frames]

    def _by_index(self, index: int) -> PendingFrame:
        read = ReadByIndex(self._loading, self._source, self._identity, index)
        return PendingFrame(index, _LARGE, functools.partial(self._loading.load, index, read))

    def _ask(self, function: Callable[..., Value], *arguments: Any) -> Value:
        reader = self._loading.reader
        return function(*arguments) if reader is None else call(reader, function, *arguments)

    def _tell(self, notices: Iterable[str]) -> None:
        for notice in notices:
            if notice not in self._logged:
                self._logged.add(notice)
                _log.warning("%s", notice)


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
) -> Trajectory:
    """Open a file, or wrap frames that are in memory.

    Args:
        source: a path; a `Frame`, or a list or generator of them; a `Trajectory`; or an object
            that a reader adapts, such as ASE `Atoms` or an MDAnalysis `Universe`.
        format: the reader's name. By default it is found from the content.
        pbc: the periodic axes, such as `"xy"` or `"none"`.
        cell: three lengths, those and three angles, nine numbers, or a file of cells.
        dim: 2 or 3.
        types: new names, as `"1=Si,2=O"` or a dict, or a LAMMPS data file that has them.
        topology: the file that names the atoms, for formats that hold only coordinates.
        set: options of readers, as in `{"lammps_data.atom_style": "full"}`.
    """
    if isinstance(source, Trajectory):
        trajectory = source._view()
    else:
        settings = as_settings(set)
        registry().check_settings(settings)
        if isinstance(source, str | bytes | os.PathLike):
            path = Path(os.path.expanduser(os.fsdecode(source)))  # noqa: PTH111 (never raises)
            trajectory = Trajectory(open_file(path, format, settings, topology), path)
        else:
            trajectory = Trajectory(_in_memory(source, settings), None)
    given = trajectory._loading.overrides.updated(cell=cell, pbc=pbc, dim=dim, types=types)
    trajectory._loading = attrs.evolve(trajectory._loading, overrides=given)
    keywords = {"format": format, "pbc": pbc, "cell": cell, "dim": dim, "types": types}
    keywords |= {"topology": topology, "set": as_settings(set) or None}
    trajectory.reading = trajectory.reading | {
        k: plain(v) for k, v in keywords.items() if v is not None
    }
    return trajectory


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
