"""Which files of a folder are the trajectories of a sweep."""

import contextlib
import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from nexus_framework.core.contracts.run import Run
from nexus_framework.reading.trajectory import open_trajectory
from nexus_framework.support.errors import InputError, MissingFileError, NexusError
from nexus_framework.sweeps.info_csv import Project, order_warning, read_projects

_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst)$")

_log = logging.getLogger("nexus_framework")


@contextlib.contextmanager
def _warnings_once() -> Iterator[None]:
    """info.csv is read for each group of files that it might mean."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        was_seen = message in seen
        seen.add(message)
        return not was_seen

    _log.addFilter(is_new)
    try:
        yield
    finally:
        _log.removeFilter(is_new)


@_warnings_once()
def find_projects(folder: Path, run: Run) -> tuple[list[Project], list[str]]:
    """The rows of info.csv with their files, and notices about how they were paired.

    Files are grouped by ending, and a group counts if one of its files is a trajectory. A damaged
    file so keeps its row, and does not shift the others.
    """
    if not folder.is_dir():
        what = "is a file" if folder.exists() else "does not exist"
        raise MissingFileError(f"{folder} {what}; give the folder of the trajectories and info.csv")
    try:
        return read_projects(folder, []), []  # succeeds only with a `file` column
    except InputError:
        pass
    kinds = _by_ending(folder, list(run.input_files.values()))
    if len(kinds) > 1:
        kinds = {k: files for k, files in kinds.items() if _holds_trajectory(files, run)} or kinds
    fitting = [projects for files in kinds.values() if (projects := _paired(folder, files))]
    if len(fitting) > 1:
        examples = " and like ".join(projects[0].file_name for projects in fitting)
        raise InputError(
            f"{folder}: the rows of info.csv could mean the files like {examples}; add a 'file' "
            "column, or choose with --format"
        )
    every = [file for files in kinds.values() for file in files]
    projects = fitting[0] if fitting else read_projects(folder, every)
    notices = [order_warning(projects)]
    if not fitting:
        notices.append(
            "the trajectories have different endings; check that each got its own row of "
            "info.csv, or add a 'file' column"
        )
    return projects, [notice for notice in notices if notice]


def _by_ending(folder: Path, others: Sequence[Path]) -> dict[str, list[Path]]:
    kinds: dict[str, list[Path]] = {}
    excluded = {path.resolve() for path in others}
    try:
        paths = sorted(path for path in folder.iterdir() if not path.is_dir())
    except OSError as error:
        raise InputError(f"{folder} cannot be listed: {error.strerror}") from error
    for path in paths:
        name = _COMPRESSED.sub("", path.name.lower())
        if name != "info.csv" and name[:1] != "." and path.resolve() not in excluded:
            kinds.setdefault(re.sub(r"\d+", "0", Path(name).suffix), []).append(path)
    return kinds


def _holds_trajectory(files: Sequence[Path], run: Run) -> bool:
    for file in files:
        try:
            with open_trajectory(file, **run.reading) as trajectory:
                next(trajectory.pending(slice(1))).load()
        except (NexusError, StopIteration):
            continue
        return True
    return False


def _paired(folder: Path, files: Sequence[Path]) -> list[Project]:
    try:
        return read_projects(folder, files)
    except InputError:
        return []  # a fault in info.csv itself is raised by the last attempt, with all files
