"""Reading info.csv as people and spreadsheets write it."""

import csv
import glob
import io
import itertools
import os
import re
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from nexus_framework.support.errors import InputError
from nexus_framework.support.text import read_text
from nexus_framework.sweeps.numbers import decimal_marks, parse_number

NAME, FILE = "project_name", "file"
_DELIMITERS = ",;\t|"

# Perhaps mistyped or with a unit, but no date, time of day, file name or remark.
_LIKE_A_NUMBER = re.compile(
    r"[-+\u2212\u2013]?[.,]?\d[\d.,' \xa0]*([eEdD][-+]?\d+)?\s?[^\s.:-]{0,8}"
)
_DATE = re.compile(r"\d{1,4}([-./])\d{1,2}\1\d{2}(\d\d)?")
_WITH_UNIT = re.compile(r"(.*?\S)\s*(?:\((.+)\)|\[(.+)\]|\s/\s*(.+))")

_Value = TypeVar("_Value")
_Row = tuple[int, list[str]]  # line number, cells
_Record = tuple[int, dict[str, str]]  # line number, cells by column


def name_and_unit(header: str) -> tuple[str, str]:
    """`Pressure` and `GPa`, from `Pressure (GPa)`, `Pressure [GPa]` or `Pressure / GPa`."""
    match = _WITH_UNIT.fullmatch(header)
    return (match[1], (match[2] or match[3] or match[4]).strip()) if match else (header, "")


class Columns(dict[str, _Value]):
    """A dict by column name that also finds a name in another letter case, or without its unit."""

    def spelling(self, name: object) -> Any:
        """The key that `name` stands for, or `name` itself if there is none."""
        for plain in (str, str.casefold):
            for part in (str, lambda key: name_and_unit(key)[0]):
                matches = [key for key in self if plain(part(key)) == plain(str(name))]
                if len(matches) == 1:
                    return matches[0]
        return name

    def __getitem__(self, name: str) -> _Value:
        return super().__getitem__(self.spelling(name))

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self.spelling(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(self.spelling(name), default)


class InfoTable(NamedTuple):
    """The cells of an info.csv, as text. A column with no name is left out of `header`."""

    path: Path
    delimiter: str
    header: list[str]
    records: list[_Record]

    @classmethod
    def read(cls, folder: Path) -> "InfoTable":
        """The table of a folder. Raises `InputError`."""
        path = _find_info(folder)
        delimiter, header, rows = _read_table(path)
        records = [(line, _by_column(path, line, header, cells, delimiter)) for line, cells in rows]
        return cls(path, delimiter, [name for name in header if name], records)

    def cells(self, column: str) -> list[str]:
        """One for each row."""
        return [record[column] for _, record in self.records]

    def place(self, row: int) -> str:
        """The file and line of a row, for messages."""
        return f"{self.path}, line {self.records[row][0]}"

    def filled(self, column: str) -> list[str]:
        """The cells of a column that must have no gaps."""
        cells = self.cells(column)
        if "" in cells:
            raise InputError(
                f"{self.place(cells.index(''))}: no value for {column!r}; fill it in, or remove "
                "the row"
            )
        return cells

    @property
    def number_columns(self) -> list[str]:
        """The columns that are meant to hold numbers, even if some cells do not."""
        return [
            column
            for column in self.header
            if column not in (NAME, FILE)
            and any(
                _LIKE_A_NUMBER.fullmatch(c) and not _DATE.fullmatch(c) for c in self.cells(column)
            )
        ]

    def numbers(self, column: str) -> list[float]:
        """The values of a column, or an `InputError` that names the first cell with none."""
        marks = decimal_marks(cell for name in self.number_columns for cell in self.cells(name))
        values = []
        for row, cell in enumerate(self.filled(column)):
            try:
                values.append(parse_number(cell, marks=marks, delimiter=self.delimiter))
            except ValueError as error:
                raise InputError(f"{self.place(row)}, column {column!r}: {error}") from None
        return values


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
    found = _header_by_name(path, lines) or _header_above_files(path, lines)
    if found is None:
        raise InputError(
            f"{path} has no header with a 'project_name' column or a column of file names; it "
            "should look like 'project_name,pressure', with commas, semicolons or tabs between "
            "the names"
        )
    start, delimiter = found
    cells = _cells(path, lines, start, delimiter)
    below = _split(path, lines[start + 1 :], delimiter, start + 1, strict=True)
    rows = [row for row in below if any(row[1]) and not _is_comment(row[1], cells)]
    if not rows:
        raise InputError(f"{path} has no rows; it needs one for each trajectory")
    names = _column_names(path, start + 1, cells)
    units = dict(zip(names, rows[0][1], strict=False))
    has_numbers = any(map(_LIKE_A_NUMBER.fullmatch, units.values()))
    if len(rows) > 1 and not (has_numbers or units.get(NAME) or units.get(FILE) or rows[0][1][0]):
        names = [f"{n} ({units[n].strip('()[]')})" if n and units.get(n) else n for n in names]
        del rows[0]
    return delimiter, names, rows


def _header_by_name(path: Path, lines: list[str]) -> tuple[int, str] | None:
    """The index and delimiter of the first line with `project_name`, or else with `file`."""
    for wanted, start, delimiter in itertools.product((NAME, FILE), range(len(lines)), _DELIMITERS):
        if wanted in map(_reserved, _cells(path, lines, start, delimiter)):
            return start, delimiter
    return None


def _header_above_files(path: Path, lines: list[str]) -> tuple[int, str] | None:
    """The same for the line above the first that names a file, whatever it calls that column."""
    for delimiter in _DELIMITERS:
        above = None
        for start in range(len(lines)):
            cells = _cells(path, lines, start, delimiter)
            if len(cells) > 1 and any(named_input(path.parent, cell) for cell in cells):
                if above is not None:
                    return above, delimiter
                break
            if sum(map(bool, cells)) > 1:
                above = start
    return None


def named_input(folder: Path, cell: str) -> str | None:
    """The file, folder or pattern that a cell names, as it is spelled there; else `None`."""
    for name in (
        (cell, cell.replace("\\", "/")) if cell.strip("./\\*?") and "\0" not in cell else ()
    ):
        name = os.path.expanduser(name)  # noqa: PTH111 (never raises)
        if os.path.exists(folder / name) or glob.glob(name, root_dir=folder):  # noqa: PTH110, PTH207
            return name
    return None


def _cells(path: Path, lines: list[str], index: int, delimiter: str) -> list[str]:
    return _split(path, [lines[index]], delimiter, index, strict=False)[0][1]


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
    return {"projectname": NAME, "file": FILE}.get(re.sub(r"[\s_#-]", "", cell.casefold()))


def _column_names(path: Path, line: int, cells: list[str]) -> list[str]:
    names = [_reserved(cell) or cell for cell in cells]
    # "PROJECTNAME" shows that the whole header was capitalized; beside "project_name", "T" is "T".
    capitalized = any(_reserved(cell) == NAME and cell != cell.lower() for cell in cells)
    stems = [name_and_unit(name)[0] for name in names]  # a unit keeps its case
    lowered = [stem.lower() + name[len(stem) :] for stem, name in zip(stems, names, strict=True)]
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
