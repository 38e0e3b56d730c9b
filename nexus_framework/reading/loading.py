"""Loading one frame from its source, in this process or in another."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.kinds import Reader
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.sources import FrameSource
from nexus_framework.reading import overrides
from nexus_framework.reading.compression import HEAD_SIZE, open_binary
from nexus_framework.reading.detection import open_with
from nexus_framework.reading.in_memory import pending_frame
from nexus_framework.support.errors import InputError, MissingFileError, PluginError

_SHARED_FILES = "every worker must see the same file at the same path"


@attrs.frozen(eq=False)
class Loading:
    """What the frames of one trajectory share: their reader, and the user's overrides."""

    name: str
    reader: Reader | None
    overrides: overrides.Overrides

    def load(self, index: int, read: Callable[[], Frame]) -> Frame:
        """Call `read`, check what it gives, and apply the overrides."""
        token = overrides.in_force.set(self.overrides)
        try:
            frame = read() if self.reader is None else call(self.reader, _checked, read)
        except PluginError as error:
            error.args = (f"{self.name}, frame {index}: {error}",)
            raise
        finally:
            overrides.in_force.reset(token)
        try:
            return self.overrides.apply(frame, index)
        except InputError as error:
            raise InputError(f"{self.name}, frame {index}: {error}") from None


def _checked(read: Callable[[], object]) -> Frame:
    frame = read()
    if not isinstance(frame, Frame):
        raise TypeError(f"a frame must be an nf.Frame, not {type(frame).__name__}")
    return frame


@attrs.frozen
class FileIdentity:
    """Enough to tell another file at the same path, though this one may have grown."""

    path: Path
    size: int
    checksum: int

    @classmethod
    def of(cls, path: Path, size: int | None = None) -> "FileIdentity":
        """The identity of the file, or of its first `size` bytes."""
        with open_binary(path) as file:
            length = file.seek(0, 2)
            size = length if size is None else min(size, length)
            checksum = 0
            for offset in (0, max(0, size - HEAD_SIZE)):
                file.seek(offset)
                checksum = zlib.crc32(file.read(min(size, HEAD_SIZE)), checksum)
        return cls(path.absolute(), size, checksum)


@attrs.frozen(eq=False)
class ReadByIndex:
    """`source.read(index)`. Pickled, it reopens the file; with none, it takes the frame along."""

    loading: Loading
    source: FrameSource
    identity: Callable[[], FileIdentity] | None
    index: int

    def __call__(self) -> Frame:
        return self.source.read(self.index)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.identity is not None:
            arguments = (_read_reopened, self.loading.reader, self.identity(), self.index)
            return functools.partial, arguments
        geometry = attrs.evolve(self.loading.overrides, names=(), masses=None)
        try:
            frame = attrs.evolve(self.loading, overrides=geometry).load(self.index, self)
        except InputError as error:
            return functools.partial, (_raise, error)
        return functools.partial, (pending_frame(self.index, frame).load,)


def _raise(error: Exception) -> Frame:
    raise error


_reopened: dict[tuple[type, FileIdentity, str], FrameSource] = {}


def _read_reopened(reader: Reader, identity: FileIdentity, index: int) -> Frame:
    options = repr(reader) if attrs.has(type(reader)) else ""
    key = (type(reader), identity, options)
    source = _reopened.get(key)
    if source is None:
        if not identity.path.is_file():
            raise MissingFileError(f"{identity.path}: a worker has no such file; {_SHARED_FILES}")
        if FileIdentity.of(identity.path, identity.size) != identity:
            raise MissingFileError(f"{identity.path}: a worker sees another file; {_SHARED_FILES}")
        source = open_with(reader, identity.path).source
        _reopened.clear()  # a worker outlives its runs, and keeps only the latest file open
        _reopened[key] = source
    return source.read(index)
