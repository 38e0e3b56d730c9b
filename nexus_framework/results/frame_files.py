"""The files that writers make frame by frame."""

import shutil
import tempfile
import weakref
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import attrs

from nexus_framework.core.contracts.kinds import Chunk
from nexus_framework.reading.fingerprint import size_and_time
from nexus_framework.results.folder import is_inside, writing
from nexus_framework.support.errors import PluginError

_MOST_WAITING_BYTES = 1 << 20
_COST_OF_A_CHUNK = 256


class ChunkFiles:
    """Appends chunks to files under `root`. One file is open at a time, however many there are.

    Attributes:
        written: the size and CRC-32 of each file, as of the last `flush`.
    """

    def __init__(self, root: Path, shown: str, check: Callable[[str], None] | None = None) -> None:
        self.root = root
        self.written: dict[str, tuple[int, int]] = {}
        self.shown = shown
        self._check = check
        self._waiting: dict[str, list[bytes]] = {}
        self._n_waiting = 0

    def add(self, chunks: Mapping[str, Chunk]) -> None:
        """Add the next frame's chunks."""
        for name, chunk in chunks.items():
            if name not in self._waiting:
                self._waiting[name] = [] if name in self.written else self._begin(name, chunk)
            self._waiting[name].append(chunk.data)
            self._n_waiting += len(chunk.data) + _COST_OF_A_CHUNK
        if self._n_waiting > _MOST_WAITING_BYTES:
            self.flush()

    def flush(self) -> None:
        """Write what is waiting."""
        with writing(self.shown):
            for name, pieces in self._waiting.items():
                path, is_new = self.root / name, name not in self.written
                if is_new and "/" in name:
                    path.parent.mkdir(parents=True, exist_ok=True)
                if is_new and path.exists():
                    raise PluginError(f"two names that writers gave mean the same file, {name!r}")
                size, checksum = self.written.get(name, (0, 0))
                with path.open("ab") as file:
                    for piece in pieces:
                        size += file.write(piece)
                        checksum = zlib.crc32(piece, checksum)
                self.written[name] = size, checksum
        self._waiting, self._n_waiting = {}, 0

    def _begin(self, name: str, chunk: Chunk) -> list[bytes]:
        if not is_inside(name):
            raise PluginError(
                f"a writer asked for the file {name!r}; its files must lie in the results folder, "
                "under relative names such as 'clusters/a.xyz'"
            )
        if self._check:
            self._check(name)
        return [chunk.header]


class Scratch:
    """A temporary folder that lasts as long as this object."""

    def __init__(self) -> None:
        with writing("the folder for temporary files"):
            self.path = Path(tempfile.mkdtemp(prefix="nexus-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


@attrs.frozen
class FrameFiles:
    """Finished files that were made from frames, so that `Results.write` can only copy them.

    Attributes:
        stamps: for each name, the size and time that show whether it is still the same file.
        owner: keeps a temporary `root` alive.
    """

    root: Path
    stamps: Mapping[str, tuple[int, int] | None]
    owner: Scratch | None = None

    @classmethod
    def note(cls, root: Path, names: Iterable[str], owner: Scratch | None = None) -> "FrameFiles":
        """The files as they are now."""
        return cls(root, {name: size_and_time(root / name) for name in names}, owner)

    def __reduce__(self) -> tuple[object, ...]:
        return FrameFiles, (self.root, self.stamps)  # a copy must not remove the folder

    def copy_to(self, folder: Path) -> bool:
        """Copy all of them, or none if some have changed since."""
        if any(
            not stamp or size_and_time(self.root / n) != stamp for n, stamp in self.stamps.items()
        ):
            return False
        for name in self.stamps:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.root / name, folder / name)
        return True
