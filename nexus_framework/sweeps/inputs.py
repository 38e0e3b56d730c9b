"""Which files of a folder are the trajectories of a sweep."""

import contextlib
import glob
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import attrs

from nexus_framework.core.contracts.run import Run
from nexus_framework.reading.file_names import in_numeric_order, input_paths
from nexus_framework.reading.trajectory import open_trajectory
from nexus_framework.results.folder import HIDDEN
from nexus_framework.runs.single_frame import absent_types
from nexus_framework.support.errors import InputError, MissingFileError, NexusError
from nexus_framework.support.notices import Notice
from nexus_framework.sweeps import info_csv as info
from nexus_framework.sweeps.info_table import InfoTable

Source = Path | str | list[str]  # a file, a pattern, or the files of a folder


def read_table(folder: Path) -> InfoTable:
    """The folder's info.csv."""
    if not folder.is_dir():
        what = "is a file" if folder.exists() else "does not exist"
        raise MissingFileError(f"{folder} {what}; give the folder of the trajectories and info.csv")
    return InfoTable.read(folder)


def find_projects(table: InfoTable, run: Run) -> tuple[list[info.Project], list[str]]:
    """The rows with their trajectories and sound number columns, and notices about the pairing."""
    folder = table.path.parent
    notices: list[str] = []
    own = info.own_files(table)
    options = [
        {name: files[row] for name, files in own.items()} for row in range(len(table.records))
    ]
    if run.bonds and "bonds" not in own and len(options) > 1:
        fact = f"all projects take their bonds from {run.bonds}"
        advice = "a column 'bonds' in info.csv gives each its own"
        notices.append(Notice(fact, "shared_bonds", advice=advice))
    # A trajectory may not open without its topology, and it is not known yet whose row it is.
    runs = [run, *(attrs.evolve(run, topology=file) for file in own.get("topology", ()))]
    if column := info.file_column(
        table, lambda name: any(_is_trajectory(folder, name, each) for each in runs)
    ):
        names, paired_by = info.named_in(table, column), "column"
    else:
        names, paired_by = _paired(table, run, notices)
    numbers = {}
    for name in table.number_columns:
        with contextlib.suppress(InputError):  # it matters only if the sweep is against it
            numbers[name] = table.numbers(name)
    projects = info.projects_of(table, names, paired_by, numbers)
    projects = [attrs.evolve(p, options=each) for p, each in zip(projects, options, strict=True)]
    return projects, [*filter(None, [info.order_warning(projects)]), *notices, *_shared(projects)]


def source_of(folder: Path, name: str, run: Run) -> Source:
    """What to open for a project. A folder must hold one series of files."""
    path = folder / name
    if not path.exists():
        return str(Path(glob.escape(str(folder)), name))
    if not path.is_dir():
        return path
    families = _grouped(_entries(path, run), lambda file: re.sub(r"\d+(\.\d+)?", "0", _plain(file)))
    found = [files for files in families if _holds_trajectory(files, run)]
    if not found:
        raise InputError(f"{path}: the folder holds no trajectory")
    if len(found) > 1:
        example = re.sub(r"\d+", "*", max(found, key=len)[0].name)
        raise InputError(
            f"{path}: holds several trajectories, such as {found[0][0].name} and "
            f"{found[1][0].name}; name one in a 'file' column of info.csv, as {name}/{example}"
        )
    return in_numeric_order(map(str, found[0]))


def check_types(projects: Sequence[info.Project], run: Run) -> None:
    """Refuse a type that no project has. Usually the first frame of the first settles it."""
    found: set[str] = set()
    complaint = None
    for type_names in _type_names(projects, run):
        found.update(type_names)
        if (complaint := absent_types(run, found)) is None:
            return
    if complaint:
        raise InputError(f"{projects[0].folder}: in all projects, {complaint}")


def _type_names(projects: Sequence[info.Project], run: Run) -> Iterator[Sequence[str]]:
    """Those of every project's first frame, then of all frames. A bad file is its run's concern."""
    for is_first in (True, False):
        for project in projects:
            with contextlib.suppress(NexusError):
                own = attrs.evolve(run, **project.options)
                source = source_of(project.folder, project.file_name, own)
                with open_trajectory(source, **own.reading) as trajectory:
                    for pending in trajectory.pending(run.frames):
                        with contextlib.suppress(NexusError):
                            yield pending.load().type_names
                        if is_first:
                            break


def _paired(table: InfoTable, run: Run, notices: list[str]) -> tuple[list[str], str]:
    """The rows' files, by their names or else in order.

    Files are grouped by ending, and a group counts if one of its files is a trajectory. A damaged
    file so keeps its row, and does not shift the others. Subfolders are one more group.
    """
    folder = table.path.parent
    entries = _entries(folder, run, folders=True)
    files = [path for path in entries if not path.is_dir()]
    kinds = _grouped(files, lambda file: re.sub(r"\d+", "0", Path(_plain(file)).suffix))
    folders = [path for path in entries if path.is_dir() and _is_trajectory(folder, path.name, run)]
    if len(kinds) > 1 or folders:
        sound = [kind for kind in kinds if _holds_trajectory(kind, run)]
        kinds = sound if sound or folders else kinds
    every = [file for kind in kinds for file in kind]

    def the_one(fitting: list[list[str]]) -> list[str]:
        if len(fitting) > 1:
            examples = " and like ".join(names[0] for names in fitting)
            raise InputError(
                f"{folder}: the rows of info.csv could mean the files like {examples}; add a "
                "'file' column, or choose with --format"
            )
        return fitting[0]

    subfolders = [path for path in entries if path.is_dir()] if folders else []
    if named_by_column := list(filter(None, (info.by_stems(table, kind) for kind in kinds))):
        return the_one(named_by_column), "column"
    for groups in (kinds, [every], [subfolders]):
        if named := {k: n for k, group in enumerate(groups) if (n := info.by_names(table, group))}:
            names = the_one(list(named.values()))
            group = folders if groups == [subfolders] else groups[min(named)]
            if idle := [path.name for path in group if path.name not in names]:
                fact = "no row in info.csv has that name, so it is left out"
                notices.append(Notice(fact, "pairing", ", ".join(idle[:10])))
            return names, "name"
    for groups in (kinds, [folders]):
        if fitting := [group for group in groups if len(group) == len(table.records)]:
            return the_one([info.by_order(table, group) for group in fitting]), "order"
    names = info.by_order(table, every or folders)
    advice = "check that each got its own row of info.csv, or add a 'file' column"
    notices.append(Notice("the trajectories have different endings", "pairing", advice=advice))
    return names, "order"


def _shared(projects: Sequence[info.Project]) -> Iterator[Notice]:
    """A notice for each trajectory that several rows name."""
    users: dict[Path, list[info.Project]] = {}
    for project in projects:
        users.setdefault(project.file.resolve(), []).append(project)
    for sharing in users.values():
        if len(sharing) > 1:
            names = " and ".join(project.name for project in sharing)
            fact = f"the projects {names} have the same trajectory, {sharing[0].file_name}"
            yield Notice(fact, "pairing", advice="check the file names in info.csv")


def _entries(folder: Path, run: Run, folders: bool = False) -> list[Path]:
    """What could be a trajectory: nothing hidden, no results, and none of the run's other files."""
    excluded = {path.resolve() for path in run.input_files.values()}
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder} cannot be listed: {error.strerror}") from error
    return [
        path
        for path in paths
        if _plain(path) != "info.csv" and path.name[0] != "." and path.resolve() not in excluded
        if not path.is_dir() or (folders and not (path / HIDDEN).exists())
    ]


def _plain(file: Path) -> str:
    return info.COMPRESSED.sub("", file.name.lower())


def _grouped(files: Iterable[Path], key: Callable[[Path], str]) -> list[list[Path]]:
    groups: dict[str, list[Path]] = {}
    for file in files:
        groups.setdefault(key(file), []).append(file)
    return list(groups.values())


def _is_trajectory(folder: Path, name: str, run: Run) -> bool:
    try:
        if (folder / name).is_dir():
            kinds = _grouped(
                _entries(folder / name, run), lambda file: re.sub(r"\d", "", file.name)
            )
            return any(_holds_trajectory(kind[:2], run) for kind in kinds)
        return _holds_trajectory(input_paths(source_of(folder, name, run))[:2], run)
    except NexusError:
        return False


def _holds_trajectory(files: Sequence[Path], run: Run) -> bool:
    for file in files:
        try:
            with open_trajectory(file, **run.reading) as trajectory:
                next(trajectory.pending(slice(1))).load()
        except (NexusError, StopIteration):
            continue
        return True
    return False
