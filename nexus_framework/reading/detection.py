"""Choosing the reader of a file or of another library's object, and checking what it returns."""

import importlib.util
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.kinds import Reader
from nexus_framework.core.contracts.registry import PluginInfo, Settings, registry, yields
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.sources import FrameSource
from nexus_framework.reading.compression import read_head
from nexus_framework.support.errors import InputError, OptionError, PluginError
from nexus_framework.support.optional import provides
from nexus_framework.support.options import configure


@attrs.frozen
class Opened:
    """A source of frames, and the reader that made it."""

    reader: Reader | None
    source: FrameSource


class ListSource(FrameSource):
    """Frames that a reader has already made."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        self._frames = frames

    def __len__(self) -> int:
        return len(self._frames)

    def read(self, index: int) -> Frame:
        return self._frames[index]


def open_file(path: Path, format: str | None, settings: Settings, topology: Any = None) -> Opened:
    """Open `path` with the reader named `format`, or else with the first that recognizes it."""
    head = read_head(path)
    if not head.strip():
        raise InputError(f"{path}: the file is empty")
    if format is not None:
        reader = _create(registry().find("reader", format), settings, topology)
    elif (found := find_reader(path, settings, topology, head)) is not None:
        reader = found
    else:
        raise InputError(_unrecognized(path, head))
    return open_with(reader, path)


def open_with(reader: Reader, path: Path) -> Opened:
    """Open `path` with `reader`."""
    return Opened(reader, _as_source(reader, "open", call(reader, reader.open, path)))


def find_reader(
    path: Path, settings: Settings, topology: Any = None, head: bytes | None = None
) -> Reader | None:
    """The reader of highest priority that recognizes the file.

    One whose options the user has set comes first, if the file is of its kind without them too.
    A reader that fails on being asked stops nothing, unless no other takes the file.
    """
    head = read_head(path) if head is None else head
    failure = None
    readers = _by_priority()
    addressed = [info for info in readers if info.name in settings and _suits(info, path, head)]
    for info in (*addressed, *readers):
        try:
            reader = _create(info, settings, topology)
            if call(reader, reader.recognizes, path, head):
                return reader
        except (OptionError, PluginError) as error:
            if info.name in settings:
                raise
            failure = failure or (error if isinstance(error, PluginError) else None)
    if failure:
        raise failure
    return None


def adapt(data: object, settings: Settings) -> Opened | None:
    """The frames of another library's object, from the first reader that knows its kind."""
    for info in _by_priority():
        if provides(info.plugin, "adapt"):
            reader = _create(info, settings, None)
            if (frames := call(reader, reader.adapt, data)) is not None:
                return Opened(reader, _as_source(reader, "adapt", frames))
    return None


def _suits(info: PluginInfo, path: Path, head: bytes) -> bool:
    try:
        reader = _create(info, {}, None)
        return call(reader, reader.recognizes, path, head)
    except (OptionError, PluginError):
        return False


def _by_priority() -> list[PluginInfo]:
    return sorted(
        registry().plugins("reader"), key=lambda info: (-info.plugin.priority, yields(info))
    )


def _create(info: PluginInfo, settings: Settings, topology: Any) -> Reader:
    shared = {} if topology is None else {"topology": topology}
    if others := {name: options for name, options in settings.items() if name != info.name}:
        shared["topology_options"] = others
    reader: Reader = configure(info.plugin, {**shared, **settings.get(info.name, {})})
    return reader


def _as_source(reader: Reader, method: str, frames: object) -> FrameSource:
    if isinstance(frames, FrameSource):
        return frames
    if isinstance(frames, Iterator):
        frames = call(reader, list, frames)
    if isinstance(frames, Sequence) and not isinstance(frames, str | bytes):
        return ListSource(frames)
    raise PluginError(
        f"the reader {reader.name!r} failed: {method}() must return a list of nf.Frame or an "
        f"nf.FrameSource, not {type(frames).__name__}"
    )


def _unrecognized(path: Path, head: bytes) -> str:
    if head.startswith(b"PK\x03\x04") or head[257:262] == b"ustar":
        return f"{path}: this is a zip or tar archive; take the trajectory out of it first"
    names = ", ".join(info.name for info in _by_priority())
    if b"\0" in head:
        cause = (
            f"{path}: this is a binary file, not text, and no reader recognizes it "
            "(LAMMPS's binary2txt converts a binary dump)"
        )
    else:
        start = head.lstrip().partition(b"\n")[0].decode(errors="replace").strip()
        line = head.count(b"\n", 0, len(head) - len(head.lstrip())) + 1
        cause = (
            f"{path}, line {line}: no reader recognizes a file that starts with {start[:60]!r} "
            "(XYZ starts with the atom count, a LAMMPS dump with 'ITEM:')"
        )
    advice = f"--format chooses among {names}"
    if importlib.util.find_spec("ase") is None:
        advice += "; the extra 'all' adds further formats: pip install '.[all]'"
    return "\n".join([f"{cause}; {advice}", *registry().failures])
