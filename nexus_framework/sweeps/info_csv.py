"""info.csv: a name and some numbers for each trajectory of a folder."""

import csv
import io
import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import attrs

from nexus_framework.support.errors import InputError
from nexus_framework.support.text import read_text
from nexus_framework.sweeps.numbers import decimal_marks, parse_number

_NAME, _FILE = "project_name", "file"
_DELIMITERS = ",;\t|"

_STARTS_AS_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")

_log = logging.getLogger("nexus_framework")

_Value = TypeVar("_Value")
_Row = tuple[int, list[str]]  # line number, cells
_Record = tuple[int, dict[str, str]]  # line number, cells by column


class Columns(dict[str, _Value]):
    """A dict by column name that also finds a name given in another letter case."""

    def spelling(self, name: object) -> Any:
        """The key that `name` stands for, or `name` itself if there is none."""
        matches = [key for key in self if key.casefold() == str(name).casefold()]
        return matches[0] if len(matches) == 1 else name

    def __getitem__(self, name: str) -> _Value:
        return super().__getitem__(self.spelling(name))

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self.spelling(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(self.spelling(name), default)


@attrs.frozen(kw_only=True)
class Project:
    """One row of info.csv with its trajectory."""

    name: str
    folder: Path
    file_name: str
    values: Columns[float]  # the number columns, in the file's order
    named_file: bool  # whether a `file` column chose the trajectory

    @property
    def file(self) -> Path:
        return self.folder / self.file_name


def read_projects(
    folder: str | os.PathLike[str], files: Sequence[Path], *, distinct_names: bool = True
) -> list[Project]:
    """Read the folder's info.csv, and give each row its trajectory.

    Row k belongs to the k-th of `files`, the folder's trajectories, in alphabetical order. A `file`
    column decides instead, and `files` is then not used. Raises `InputError`.
    """
    folder = Path(folder)
    path = _find_info(folder)
    delimiter, header, rows = _read_table(path)
    records = [(line, _by_column(path, line, header, cells, delimiter)) for line, cells in rows]
    number_columns = _number_columns(path, header, records)
    _check_filled(path, records, [_NAME, _FILE, *number_columns])
    marks = decimal_marks(record[column] for _, record in records for column in number_columns)

    if _FILE in header:
        file_names = [_named_file(path, line, record[_FILE]) for line, record in records]
    else:
        file_names = sorted(file.name for file in files)
        _check_count(path, len(records), file_names)
    if distinct_names:
        _check_distinct(path, records)

    projects = []
    for (line, record), file_name in zip(records, file_names, strict=True):
        values: Columns[float] = Columns()
        for column in number_columns:
            try:
                values[column] = parse_number(record[column], marks=marks, delimiter=delimiter)
            except ValueError as error:
                raise InputError(f"{path}, line {line}, column {column!r}: {error}") from None
        projects.append(
            Project(
                name=record[_NAME],
                folder=folder,
                file_name=file_name,
                values=values,
                named_file=_FILE in header,
            )
        )
    return projects


def order_warning(projects: Sequence[Project]) -> str | None:
    """A warning if the files were paired alphabetically and their numeric order is another."""
    if any(project.named_file for project in projects):
        return None
    by_number = sorted(projects, key=lambda project: _numeric_key(project.file_name))
    for paired, expected in zip(projects, by_number, strict=True):
        if paired is not expected:
            return (
                f"info.csv follows the files' alphabetical order, in which {paired.file_name} "
                f"comes before {expected.file_name} and gets the row {paired.name!r}. If that is "
                "wrong, add a 'file' column or pad the numbers in the names with zeros."
            )
    return None


def _numeric_key(name: str) -> list[str | float]:
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", name)
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]


def _find_info(folder: Path) -> Path:
    for path in (folder / "info.csv", *sorted(folder.glob("[iI][nN][fF][oO].[cC][sS][vV]"))):
        if path.is_file():
            return path
    raise InputError(
        f"info.csv not found in {folder}; write one with a header such as "
        "'project_name,pressure' and a row for each trajectory"
    )


def _read_table(path: Path) -> tuple[str, list[str], list[_Row]]:
    """The delimiter, the column names and the rows; whatever is above the header is a title."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty; it needs a header and a row for each trajectory")
    lines = io.StringIO(text, newline=None).readlines()
    for start, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            cells = _split(path, [line], delimiter, start, strict=False)[0][1]
            if _NAME in map(_reserved, cells):
                below = _split(path, lines[start + 1 :], delimiter, start + 1, strict=True)
                rows = [row for row in below if any(row[1]) and not _is_comment(row[1], cells)]
                if not rows:
                    raise InputError(f"{path} has no rows; it needs one for each trajectory")
                return delimiter, _column_names(path, start + 1, cells), rows
    raise InputError(
        f"{path} has no header with a 'project_name' column; the header should look like "
        "'project_name,pressure', with commas, semicolons or tabs between the names"
    )


def _split(path: Path, lines: list[str], delimiter: str, offset: int, strict: bool) -> list[_Row]:
    # Padding after a closing quote is harmless, but strict csv would refuse it.
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    reader = csv.reader(
        (padding.sub('"', line) for line in lines),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=strict,
    )
    try:
        return [
            (offset + reader.line_num, [cell.strip("\0").strip() for cell in row]) for row in reader
        ]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {offset + reader.line_num}: not valid CSV ({error}); check the quotes"
        ) from None


def _is_comment(cells: list[str], header: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:]) and any(header[1:])


def _reserved(cell: str) -> str | None:
    """`project_name` or `file`, if the header cell is a spelling of one."""
    return {"projectname": _NAME, "file": _FILE}.get(re.sub(r"[\s_#-]", "", cell.casefold()))


def _column_names(path: Path, line: int, cells: list[str]) -> list[str]:
    names = [_reserved(cell) or cell for cell in cells]
    # "PROJECT_NAME" shows that the whole header was capitalized; beside "project_name", "T" is "T".
    capitalized = any(_reserved(cell) == _NAME and cell != cell.lower() for cell in cells)
    lowered = [name.lower() for name in names]
    if capitalized and len(set(lowered)) == len(set(names)):
        names = lowered
    for name in names:
        if name and names.count(name) > 1:
            raise InputError(f"{path}, line {line}: two columns are named {name!r}; rename one")
    return names


def _by_column(
    path: Path, line: int, header: list[str], cells: list[str], delimiter: str
) -> dict[str, str]:
    for place, cell in enumerate(cells):
        # A first column with no name holds the row numbers that pandas and R add.
        if cell and place > 0 and (place >= len(header) or not header[place]):
            hint = "; a decimal comma needs quotes, or semicolons between the columns"
            raise InputError(
                f"{path}, line {line}: {cell!r} stands in column {place + 1}, which has no name in "
                f"the header{hint if delimiter == ',' else ''}"
            )
    return dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))


def _number_columns(path: Path, header: list[str], records: list[_Record]) -> list[str]:
    """A column of remarks is left out. One that has any number must have nothing else."""
    columns = []
    for column in header:
        if column in ("", _NAME, _FILE):
            continue
        if any(_STARTS_AS_NUMBER.match(record[column]) for _, record in records):
            columns.append(column)
        else:
            _log.warning("%s: the column %r has no numbers, and is left out", path, column)
    return columns


def _check_filled(path: Path, records: list[_Record], columns: list[str]) -> None:
    for line, record in records:
        for column in columns:
            if record.get(column) == "":
                raise InputError(
                    f"{path}, line {line}: no value for {column!r}; fill it in, or remove the row"
                )


def _named_file(path: Path, line: int, cell: str) -> str:
    for name in (cell, cell.replace("\\", "/")):
        if (path.parent / name).is_file():
            return name
    raise InputError(
        f"{path}, line {line}: there is no file {cell!r}; names in the 'file' column are "
        f"relative to {path.parent}"
    )


def _check_count(path: Path, n_rows: int, file_names: list[str]) -> None:
    if n_rows != len(file_names):
        shown = ", ".join(file_names[:10]) + (", ..." if len(file_names) > 10 else "")
        raise InputError(
            f"{path} has {n_rows} row(s), but its folder has {len(file_names)} trajectory file(s)"
            f"{f' ({shown})' if shown else ''}; give each file one row, in alphabetical order, or "
            "add a 'file' column"
        )


def _check_distinct(path: Path, records: list[_Record]) -> None:
    first_lines: dict[str, int] = {}
    for line, record in records:
        first = first_lines.setdefault(record[_NAME].casefold(), line)
        if first != line:
            raise InputError(
                f"{path}, line {line}: the project name {record[_NAME]!r} is also on line {first}; "
                "each project needs its own name, for its results folder"
            )
