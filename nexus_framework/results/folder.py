"""A results folder: one run at a time, staged files, and a publication that can be undone.

Its hidden folder `.nexus` holds:

    lock            held while a run works
    manifest.json   the names of the files that Nexus wrote, and so may replace
    sweep.json      in a project of a sweep, what decided its results
    stage/          the next run's files, laid out as they will be published
    journal.json    present only while they are being published
    replaced/       during that time, the earlier files
"""

import contextlib
import errno
import json
import logging
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path, PureWindowsPath
from typing import Any, Self

import attrs

from nexus_framework.support.errors import NexusError, OutputError, PluginError
from nexus_framework.support.notices import Notice

HIDDEN = ".nexus"
CHECKPOINT = f"{HIDDEN}/checkpoint.json"
CHECKPOINT_FRAMES = f"{HIDDEN}/checkpoint.frames"
STAMP = f"{HIDDEN}/sweep.json"
_MANIFEST = f"{HIDDEN}/manifest.json"
OWN_FILES = (CHECKPOINT, CHECKPOINT_FRAMES, _MANIFEST)
_FORMAT_VERSION = 1

_log = logging.getLogger("nexus_framework")


@contextlib.contextmanager
def writing(place: object) -> Iterator[None]:
    """Turn the system's refusals, also those that a writer met, into an `OutputError`."""
    try:
        yield
    except (OSError, PluginError) as error:
        cause = error.__cause__ if isinstance(error, PluginError) else error
        if isinstance(cause, NexusError) or not isinstance(cause, OSError):
            raise
        if cause is not error and cause.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise OutputError(
            f"{place}: cannot be written: {cause.strerror or cause}; earlier results are as they "
            "were. Make room, or choose another place"
        ) from error


def is_inside(name: object) -> bool:
    """Whether `name` is a relative path, with `/`, that stays in a folder and out of `.nexus`."""
    if not isinstance(name, str) or "\0" in name or "\\" in name:
        return False
    parts = name.split("/")
    if os.name == "nt" and PureWindowsPath(name).drive:
        return False
    return parts[0].lower() != HIDDEN and not {"", ".", ".."} & set(parts)


def holds(folder: Path, name: str) -> bool:
    """Whether `name` is a file in `folder`, and not behind a link to another folder."""
    return _obstacle(folder, name) is None and (folder / name).is_file()


def list_files(root: Path) -> set[str]:
    """The relative names of all files and links under `root`, apart from those in `.nexus`."""
    names: set[str] = set()
    folders = [""]
    while folders:
        prefix = folders.pop()
        with os.scandir(root / prefix) as entries:
            for entry in entries:
                if not entry.is_dir(follow_symlinks=False):
                    names.add(prefix + entry.name)
                elif prefix + entry.name != HIDDEN:
                    folders.append(f"{prefix}{entry.name}/")
    return names


@attrs.frozen
class Manifest:
    """What Nexus wrote in a folder. `from_frames` are those files that results cannot remake."""

    files: frozenset[str] = frozenset()
    from_frames: frozenset[str] = frozenset()

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """The folder's manifest, without any entry that leads out of it."""
        listed = _read_lists(folder, _MANIFEST, "files", "from_frames")
        return cls(*(frozenset(filter(is_inside, names)) for names in listed))


def owner_of(folder: str | os.PathLike[str]) -> str | None:
    """Whether a `run` or a `sweep` has results there, or work that it can resume."""
    path = Path(folder).expanduser()
    if not (path / HIDDEN).is_dir():
        return None
    files, stage = Manifest.read(path).files, path / HIDDEN / "stage"
    if "sweep.csv" in files or (path / STAMP).exists() or any(stage.glob(f"*/{HIDDEN}")):
        return "sweep"
    return "run" if "results.json" in files or (stage / CHECKPOINT).exists() else None


class ResultsFolder:
    """Holds a folder for one run, in a `with` block. Fill `stage`, then `publish`.

    Attributes:
        manifest: what earlier runs wrote.
        keep_stage: whether the stage outlives a failure, because it holds a checkpoint.
    """

    owner = "run"

    def __init__(self, path: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> None:
        self.name = os.fspath(path)
        self.path = Path(path).expanduser().absolute()
        self.stage = self.path / HIDDEN / "stage"
        self.manifest = Manifest()
        self.keep_stage = False
        self._inputs = set(map(_inode, inputs)) - {None}
        self._exit = contextlib.ExitStack()

    def __enter__(self) -> Self:
        hidden = self.path / HIDDEN
        with writing(self.name), contextlib.ExitStack() as stack:
            if self.path.exists() and not self.path.is_dir():
                raise OutputError(f"{self.name}: is a file; results need a folder")
            if hidden.is_symlink() or self.stage.is_symlink():
                raise OutputError(f"{hidden}: is or holds a link; remove that")
            made = [folder for folder in (hidden, *hidden.parents) if not folder.exists()]
            hidden.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(self.path, self.name))
            stack.callback(self._remove_if_unused, made)
            if not os.access(self.path, os.W_OK | os.X_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            _roll_back(self.path)
            self.manifest = Manifest.read(self.path)
            if (owner := owner_of(self.path)) not in (None, self.owner):
                raise OutputError(
                    f"{self.name}: holds the results of a {owner}, which a {self.owner} would "
                    "replace; choose another folder"
                )
            self.keep_stage = (self.stage / CHECKPOINT).exists()
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._exit:
            # An undoing that was itself interrupted still needs the stage.
            if not (self.keep_stage or (self.path / HIDDEN / "journal.json").exists()):
                shutil.rmtree(self.stage, ignore_errors=True)

    def clear_stage(self) -> None:
        """Begin with an empty stage."""
        if self.keep_stage:
            advice = "{resume} would have continued a run"
            _log.warning("%s", Notice("starting over", "starting_over", self.name, advice))
        self.keep_stage = False
        with writing(self.name):
            (self.stage / CHECKPOINT).unlink(missing_ok=True)
            if self.stage.exists():
                shutil.rmtree(self.stage)
            (self.stage / HIDDEN).mkdir(parents=True)

    def trim_stage(self, keep: Collection[str]) -> None:
        """Remove the staged files that are not in `keep`."""
        if not (self.path / HIDDEN / "journal.json").exists():
            for name in list_files(self.stage).difference(keep):
                (self.stage / name).unlink()

    def check_free(self, *names: str) -> None:
        """Refuse to write files where that would destroy something that Nexus did not write."""
        obstacles = sorted({found for name in names if (found := self._in_the_way(name))})
        if obstacles:
            listing = ", ".join(str(path.relative_to(self.path)) for path in obstacles[:30])
            raise OutputError(
                f"{self.name}: in the way of the results, and not on record as written by Nexus: "
                f"{listing}{', ...' * (len(obstacles) > 30)}. Choose another folder, or make way "
                f"and run again{' with --resume' * self.keep_stage}"
            )

    def publish(self, from_frames: Collection[str] = (), keep: Collection[str] = ()) -> None:
        """Replace the earlier files, apart from those in `keep`, by the staged ones."""
        self._publish_with(set(), set(), from_frames, keep)

    def _staged_files(self) -> set[str]:
        return list_files(self.stage)

    def _publish_with(
        self,
        more_new: set[str],
        more_old: set[str],
        from_frames: Collection[str] = (),
        keep: Collection[str] = (),
    ) -> None:
        """Publish, and in the same step replace files that are on another manifest."""
        with writing(self.name):
            new = self._staged_files()
            for name in sorted(new):
                if not is_inside(name) or (self.stage / name).is_symlink():
                    raise PluginError(f"a writer made {name!r}, which is a link or a barred name")
            self.check_free(*new)
            present = {name for name in self.manifest.files if holds(self.path, name)}
            kept = present.intersection(keep) - new
            old = {name for name in present - kept if not self._is_input(self.path / name)}
            by_frames = (new & set(from_frames)) | (kept & self.manifest.from_frames)
            _write_lists(self.stage / _MANIFEST, files=new | kept, from_frames=by_frames)
            new.update(name for name in OWN_FILES if (self.stage / name).exists())
            old.update(name for name in OWN_FILES if (self.path / name).exists())
            try:
                _swap(self.path, new | more_new, old | more_old)
            finally:
                _roll_back(self.path)
            self.keep_stage = False

    def _in_the_way(self, name: str) -> Path | None:
        target = self.path / name
        if (obstacle := _obstacle(self.path, name)) or not os.path.lexists(target):
            return obstacle
        if self._is_input(target):
            raise OutputError(f"{target}: is an input of this run; choose another folder")
        is_folder = target.is_dir() and not target.is_symlink()
        return target if is_folder or name not in self.manifest.files else None

    def _is_input(self, path: Path) -> bool:
        return _inode(path) in self._inputs

    def _remove_if_unused(self, made: list[Path]) -> None:
        with contextlib.suppress(OSError):
            if made and all(path.name == "lock" for path in made[0].iterdir()):
                (made[0] / "lock").unlink(missing_ok=True)
                for folder in made:
                    folder.rmdir()


def published_file(folder: Path, name: str) -> Path:
    """Where the last whole results have the file `name`; undoes a publication that was cut off."""
    if not (folder / HIDDEN / "journal.json").exists():
        return folder / name
    with contextlib.suppress(OSError), _locked(folder, str(folder)):
        _roll_back(folder)
    earlier = folder / HIDDEN / "replaced" / name  # the folder is read-only, or in use
    return earlier if earlier.exists() else folder / name


@contextlib.contextmanager
def _locked(folder: Path, shown: str) -> Iterator[None]:
    import filelock

    lock = filelock.FileLock(folder / HIDDEN / "lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise OutputError(
            f"{shown}: another run is writing there; wait for it, or choose another folder"
        ) from None
    except NotImplementedError:
        _log.warning("%s: this file system has no locks; keep other runs out of the folder", shown)
    try:
        yield
    finally:
        lock.release()


def _swap(folder: Path, new: set[str], old: set[str]) -> None:
    """Publish. Removing the journal is the one step that makes it final."""
    hidden = folder / HIDDEN
    _write_lists(hidden / "journal.new", new=new, old=old)
    (hidden / "journal.new").replace(hidden / "journal.json")
    for name in old:
        backup = hidden / "replaced" / name
        backup.parent.mkdir(parents=True, exist_ok=True)
        try:
            backup.hardlink_to(folder / name)  # so that the file is never missing
        except OSError:
            (folder / name).replace(backup)
    for name in sorted(new):
        _move(hidden / "stage" / name, folder / name)
    for name in old - new:
        (folder / name).unlink(missing_ok=True)
    _prune(folder, old - new)
    (hidden / "journal.json").unlink()


def _roll_back(folder: Path) -> None:
    """Undo an unfinished `_swap`, if there is one. It may itself be cut off and repeated."""
    hidden = folder / HIDDEN
    stage, replaced = hidden / "stage", hidden / "replaced"
    if (hidden / "journal.json").exists():
        new, old = (
            [n for n in names if (is_inside(n) or n in OWN_FILES) and not _obstacle(folder, n)]
            for names in _read_lists(folder, f"{HIDDEN}/journal.json", "new", "old")
        )
        for name in new:
            if stage.is_dir() and not (stage / name).exists() and (folder / name).is_file():
                _move(folder / name, stage / name)
        for name in old:
            if os.path.lexists(replaced / name) and not _obstacle(hidden, f"replaced/{name}"):
                _move(replaced / name, folder / name)
        _prune(folder, new)
        (hidden / "journal.json").unlink()
    shutil.rmtree(replaced, ignore_errors=True)


def _inode(path: Path) -> tuple[int, int] | None:
    """What two names of one file have in common."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _prune(folder: Path, names: Iterable[str]) -> None:
    """Remove the folders that held these files, where they are now empty."""
    parents = {parent for name in names if "/" in name for parent in Path(name).parents[:-1]}
    for parent in sorted(parents, reverse=True):
        with contextlib.suppress(OSError):
            (folder / parent).rmdir()


def _obstacle(folder: Path, name: str) -> Path | None:
    """A link or file where `name` needs a folder. A link could lead anywhere."""
    for part in name.split("/")[:-1]:
        folder = folder / part
        if folder.is_symlink() or (folder.exists() and not folder.is_dir()):
            return folder
    return None


def _write_lists(path: Path, **lists: Iterable[str]) -> None:
    content = {"format_version": _FORMAT_VERSION} | {k: sorted(v) for k, v in lists.items()}
    path.write_text(json.dumps(content, indent=1) + "\n", encoding="ascii")


def _read_lists(folder: Path, name: str, *keys: str) -> list[list[Any]]:
    try:
        content = json.loads((folder / name).read_bytes())
        if content["format_version"] > _FORMAT_VERSION:
            raise OutputError(f"{folder}: was written by a newer Nexus; upgrade to write there")
        return [[*content[key]] for key in keys]
    except FileNotFoundError:
        return [[] for _ in keys]
    except (ValueError, LookupError, TypeError) as error:
        raise OutputError(
            f"{folder / name}: is damaged, so Nexus cannot tell its files from yours; choose "
            "another folder, or remove this one"
        ) from error
