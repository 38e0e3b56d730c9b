"""Driving a run's writers: their chunks frame by frame, then their files from the results."""

import logging
import shutil
import tempfile
import weakref
import zlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import attrs

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.kinds import Chunk, Writer
from nexus_framework.core.contracts.registry import registry
from nexus_framework.core.contracts.run import DEFAULT_WRITERS, Run
from nexus_framework.results.folder import ResultsFolder, holds, is_inside, list_files, writing
from nexus_framework.support.errors import OptionError, PluginError

if TYPE_CHECKING:
    from nexus_framework.results.results import Results

_MOST_WAITING_BYTES = 1 << 20
_COST_OF_A_CHUNK = 256

_log = logging.getLogger("nexus_framework")


def make_writers(run: Run, names: Iterable[str]) -> list[Writer]:
    """Instances of these writers, which checks their options."""
    return [registry().create("writer", name, run.set) for name in names]


def takes_frames(writer: Writer) -> bool:
    """Whether the writer needs the frames themselves, and not only the results."""
    return type(writer).write_frame is not Writer.write_frame


def writer_names(results: "Results") -> list[str]:
    """The writers of the latest run. Its own record is asked, since its plugins may be gone."""
    latest = results.parts[-1]
    as_given = {name.rpartition(":")[2]: name for name in latest.run.writer}
    names = [key.removeprefix("writer:") for key in latest.plugins if key.startswith("writer:")]
    return [as_given.get(name, name) for name in names]


def frame_writers(results: "Results") -> list[str]:
    """The names of those of its writers that are at hand and need the frames."""
    used = [i.plugin for i in registry().plugins("writer") if f"writer:{i.name}" in results.plugins]
    return [plugin.name for plugin in used if plugin.write_frame is not Writer.write_frame]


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
        return cls(root, {name: _stamp(root / name) for name in names}, owner)

    def __reduce__(self) -> tuple[object, ...]:
        return FrameFiles, (self.root, self.stamps)  # a copy must not remove the folder

    def copy_to(self, folder: Path) -> bool:
        """Copy all of them, or none if some have changed since."""
        if any(not stamp or _stamp(self.root / n) != stamp for n, stamp in self.stamps.items()):
            return False
        for name in self.stamps:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.root / name, folder / name)
        return True


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def finish_frame_files(results: "Results", writers: Sequence[Writer], files: ChunkFiles) -> None:
    """Let the writers that took frames complete their files."""
    files.flush()
    with writing(files.shown):
        for writer in filter(takes_frames, writers):
            call(writer, writer.write, results, files.root)


def publish(
    results: "Results", folder: ResultsFolder, earlier: "Results | None" = None
) -> Collection[str]:
    """Add the files made from results to those staged from frames, and publish them all.

    With `earlier`, its labels stay, unless `results` has them too. Returns the files from frames.
    """
    whole = results if earlier is None else earlier._followed_by(results)
    users: dict[str, list[Results]] = {}
    for part in reversed([*(earlier.parts if earlier else ()), *results.parts]):
        for name in writer_names(part):
            users.setdefault(name, []).append(part)
    writers, keep = {}, set[str]()
    for name, parts in users.items():
        try:
            writers[name] = make_writers(parts[0].run, [name])[0]
        except OptionError:
            if name in DEFAULT_WRITERS:
                raise
            _log.warning("the writer %r is not at hand, so its files are not written again", name)
            keep |= folder.manifest.files if earlier else set()
    with writing(folder.name):
        if earlier is not None:
            labels = [label for label in earlier if label not in results]
            keep |= _carry_over(filter(takes_frames, writers.values()), labels, folder)
        from_frames = list_files(folder.stage)
        for name, writer in writers.items():
            # A writer that only earlier runs chose may need what only they measured.
            given = whole if name in writer_names(results) else whole._only_runs_with(name)
            if given is not None and not takes_frames(writer):
                call(writer, writer.write, given, folder.stage)
    folder.publish(from_frames, keep)
    return from_frames


def _carry_over(writers: Iterable[Writer], labels: list[str], folder: ResultsFolder) -> set[str]:
    """Returns the earlier files that stay."""
    files = {name: folder.path / name for name in sorted(folder.manifest.from_frames)}
    files = {name: path for name, path in files.items() if holds(folder.path, name)}

    def ask(writer: Writer) -> set[str]:
        return set(writer.carry_over(files, labels, folder.stage) or ())

    return set(files).difference(*(call(writer, ask, writer) for writer in writers))
