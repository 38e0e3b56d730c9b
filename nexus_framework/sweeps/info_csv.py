"""The rows of info.csv, each with its trajectory."""

import logging
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import attrs

from nexus_framework.support.errors import InputError
from nexus_framework.support.notices import Notice
from nexus_framework.sweeps.info_table import FILE, NAME, Columns, InfoTable, named_input

__all__ = ["Columns", "Project", "order_warning", "read_projects"]

COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst|lzma)$", re.IGNORECASE)
_ABOUT_FILES = re.compile(r"file|traj|dump|path|folder", re.IGNORECASE)
_NUMBER = r"[0-9]+(?:\.[0-9]+)?"

_log = logging.getLogger("nexus_framework")


@attrs.frozen(kw_only=True)
class Project:
    """One row of info.csv with its trajectory.

    Attributes:
        file_name: of a file, a folder or a pattern, relative to `folder`.
        values: the number columns, in the file's order.
        paired_by: what chose the trajectory: a `column`, the project's `name`, or the `order`.
        options: its own `bonds` or `topology`.
    """

    name: str
    folder: Path
    file_name: str
    values: Columns[float]
    paired_by: str
    options: dict[str, Any] = attrs.field(factory=dict, hash=False)

    @property
    def file(self) -> Path:
        return self.folder / self.file_name

    @property
    def named_file(self) -> bool:
        return self.paired_by == "column"


def read_projects(
    folder: str | os.PathLike[str], files: Sequence[Path], *, distinct_names: bool = True
) -> list[Project]:
    """Read the folder's info.csv with all its number columns, and give each row its trajectory.

    `files` are the folder's trajectories. Raises `InputError`.
    """
    table = InfoTable.read(Path(folder))
    suffixes = {file.suffix for file in files}
    column = file_column(table, lambda name: Path(name).suffix in suffixes)
    numbers = {name: table.numbers(name) for name in table.number_columns if name != column}
    for name in table.header:
        if name not in (NAME, column, *numbers):
            _log.warning("%s: the column %r has no numbers, and is left out", table.path, name)
    if column:
        file_names, paired_by = named_in(table, column), "column"
    elif len(files) == len(table.records) and (matching := by_names(table, files)):
        file_names, paired_by = matching, "name"
    else:
        file_names, paired_by = by_order(table, files), "order"
    return projects_of(table, file_names, paired_by, numbers, distinct_names=distinct_names)


def projects_of(
    table: InfoTable,
    file_names: Sequence[str],
    paired_by: str,
    numbers: Mapping[str, Sequence[float]],
    *,
    distinct_names: bool = True,
) -> list[Project]:
    """The rows with these trajectories and numbers. Without names, the files give them."""
    names = table.filled(NAME) if NAME in table.header else _names_from(file_names)
    first_rows: dict[str, int] = {}
    for row, name in enumerate(names if distinct_names else ()):
        if (first := first_rows.setdefault(name.casefold(), row)) != row:
            raise InputError(
                f"{table.place(row)}: the project name {name!r} is also on line "
                f"{table.records[first][0]}; each needs its own name, for its results folder"
            )
    return [
        Project(
            name=name,
            folder=table.path.parent,
            file_name=file_name,
            values=Columns({column: values[row] for column, values in numbers.items()}),
            paired_by=paired_by,
        )
        for row, (name, file_name) in enumerate(zip(names, file_names, strict=True))
    ]


def file_column(table: InfoTable, is_trajectory: Callable[[str], bool]) -> str | None:
    """The column that names the trajectories, whatever its header, if there is one."""
    if FILE in table.header:
        return FILE
    folder = table.path.parent
    suffixes = {path.suffix.lower() for path in folder.glob("*.*")}
    found = []
    for column in table.header:
        cells = table.cells(column)
        if column in (NAME, *own_files(table)) or (
            len(cells) > 1 and len(set(cells)) == 1
        ):  # such as a topology
            continue
        if column in table.number_columns and not _ABOUT_FILES.search(column):
            continue  # replica 1 need not be the folder 1
        named = list(filter(None, (named_input(folder, cell) for cell in cells)))
        # Mistyped names must be refused, and not leave the pairing to the alphabet.
        alike = [cell for cell in cells if PurePosixPath(cell).suffix.lower() in suffixes]
        if 2 * max(len(named), len(alike)) >= len(cells) and (
            any(map(is_trajectory, named)) if named else _ABOUT_FILES.search(column)
        ):
            found.append(column)
    found = [column for column in found if _ABOUT_FILES.search(column)] or found
    if len(found) > 1:
        raise InputError(
            f"{table.path}: the columns {' and '.join(map(repr, found))} all name trajectories; "
            "call the one to analyze 'file'"
        )
    if not found and NAME not in table.header:
        raise InputError(f"{table.path} has no 'project_name' column, and none names trajectories")
    return found[0] if found else None


def own_files(table: InfoTable) -> dict[str, list[str]]:
    """By option, each row's own file of bonds or topology, from the columns of those names."""
    folder = table.path.parent
    return {
        column: [str(folder / name) for name in named_in(table, column)]
        for column in ("bonds", "topology")
        if column in table.header and column not in table.number_columns
        if any(named_input(folder, cell) for cell in table.cells(column) if cell)
    }


def by_stems(table: InfoTable, files: Sequence[Path]) -> list[str] | None:
    """The file of each row, if a column has their names with another ending or none."""

    def stem(name: str) -> str:
        return PurePosixPath(COMPRESSED.sub("", name.lower())).stem

    names = {stem(file.name): file.name for file in files}
    for column in table.header if len(names) == len(files) else ():
        if column != NAME and column not in (*table.number_columns, *own_files(table)):
            cells = table.cells(column)
            found = [names.get(cell.lower()) or names.get(stem(cell)) for cell in cells]
            if None not in found and len(set(found)) == len(found):
                return list(filter(None, found))
    return None


def named_in(table: InfoTable, column: str) -> list[str]:
    """The files, folders or patterns of a column."""
    names = []
    for row, cell in enumerate(table.filled(column)):
        if (name := named_input(table.path.parent, cell)) is None:
            raise InputError(
                f"{table.place(row)}: there is no file {cell!r}; names in the {column!r} column "
                f"are relative to {table.path.parent}, and their letter case matters"
            )
        names.append(name)
    return names


def by_names(table: InfoTable, files: Sequence[Path]) -> list[str] | None:
    """The file of each row, if every project's name picks out one of its own."""
    found = _matches(table, files)
    return None if None in found or len(set(found)) < len(found) else list(filter(None, found))


def by_order(table: InfoTable, files: Sequence[Path]) -> list[str]:
    """Row k gets the k-th file in alphabetical order, unless its name says otherwise."""
    names = sorted(file.name for file in files)
    if len(table.records) != len(names):
        shown = ", ".join(names[:10]) + (", ..." if len(names) > 10 else "")
        raise InputError(
            f"{table.path} has {len(table.records)} row(s), but its folder has {len(names)} "
            f"trajectory file(s){f' ({shown})' if shown else ''}; give each file one row, in "
            "alphabetical order, or add a 'file' column"
        )
    by_stem = {_stem(file).casefold(): file.name for file in files}
    for row, (project, name) in enumerate(zip(table.cells(NAME), names, strict=True)):
        if (own := by_stem.get(project.casefold(), name)) != name:
            raise InputError(
                f"{table.place(row)}: the project {project!r} is named like {own}, but other "
                f"projects are named like no file, and alphabetical order gives it {name}; name "
                "all as their files, or add a 'file' column"
            )
    return names


def order_warning(projects: Sequence[Project]) -> Notice | None:
    """A warning if the files were paired alphabetically and their numeric order is another."""
    if any(project.paired_by != "order" for project in projects):
        return None
    by_number = sorted(projects, key=lambda project: _numeric_key(project.file_name))
    for paired, expected in zip(projects, by_number, strict=True):
        if paired is not expected:
            return Notice(
                f"info.csv follows the files' alphabetical order, in which {paired.file_name} "
                f"comes before {expected.file_name} and gets the row {paired.name!r}",
                "pairing",
                advice="if that is wrong, add a 'file' column or pad the numbers with zeros",
            )
    return None


def _matches(table: InfoTable, files: Sequence[Path]) -> list[str | None]:
    """For each project, the one file that has its name, or else the one that contains it."""
    stems = {file.name: _stem(file) for file in files}
    words = {name: _words(stem) for name, stem in stems.items()}
    found = []
    for project in table.cells(NAME):
        part = _words(project)
        names = (
            [name for name, stem in stems.items() if project in (name, stem)]
            or [name for name in words if words[name] == part]
            or [name for name in words if part in words[name]]
        )
        found.append(names[0] if len(names) == 1 and part.strip() else None)
    return found


def _words(name: str) -> str:
    """` silica 5.0 gpa ` for `silica-05GPa`, so that it contains `5GPa` and not `15GPa`."""
    # A dash is a sign only where it cannot be a separator.
    parts = re.findall(rf"(?:(?<![^\W_])-)?{_NUMBER}|[^\W\d_]+", name.casefold())
    return f" {' '.join(str(float(part)) if part[-1] in '0123456789' else part for part in parts)} "


def _stem(file: Path) -> str:
    """The name without its endings. A number, as in `dump.300`, is no ending."""
    name = Path(COMPRESSED.sub("", file.name))
    return name.name if file.is_dir() or name.suffix[1:2].isdigit() else name.stem


def _names_from(file_names: Sequence[str]) -> list[str]:
    """The files' stems, with as many of their folders as it takes to tell them apart."""
    paths = [Path(name) for name in file_names]
    parts = [[*path.parts[:-1], re.sub(r"[._-]?[*?]+", "", _stem(path))] for path in paths]
    for depth in range(1, max(map(len, parts)) + 1):
        names = ["-".join(filter(None, each[-depth:])) for each in parts]
        if all(names) and len({name.casefold() for name in names}) == len(names):
            return names
    return list(file_names)


def _numeric_key(name: str) -> list[str | float]:
    parts = re.split(f"({_NUMBER})", name)
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]
