"""The header and the sections of a LAMMPS data file, short of parsing its atoms."""

import re
from collections.abc import Iterator

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_framework.toolkit.reading import read_number, read_numbers
from nexus_plugins import elements
from nexus_plugins.readers.lammps.box import tilted_cell
from nexus_plugins.readers.text.cursor import Cursor, LineError, quoted

_BOX_KEYWORDS = {"xlo xhi": 2, "ylo yhi": 2, "zlo zhi": 2, "xy xz yz": 3}
_BOX_KEYWORDS |= dict.fromkeys(("avec", "bvec", "cvec", "abc origin"), 3)
_COUNTS = ("atoms", "atom types", "bonds", "bond types")
_OTHER_COUNTS = re.compile(r"[0-9]+( [a-z]+)+")
_SECTION = re.compile(
    rb"(Atoms|Bonds|Masses|Velocities|(?:Atom|Bond) Type Labels)[ \t\r]*(?:#(.*))?$", re.MULTILINE
)
_ALSO_WORDS = ("As", "At", "In", "No")  # more likely to begin a sentence than to name an element
_STEP = re.compile(rb"timestep[ \xc2\xa0]+=[ \xc2\xa0]+([0-9]{1,18})\b")
_UNITS = re.compile(rb"units = ([a-z]+)")


@attrs.define
class DataFile:
    """What a data file says around its atoms.

    Attributes:
        header: the numbers of each header line, by its keywords; `lines` has where they stand.
        labels, comments, masses: by type number.
        bond_labels: by bond type number.
        bonds_at: the offset and line at which the rows of Bonds begin, if there are any.
        has_shapes: whether the header counts ellipsoids, lines, triangles or bodies.
        hint: the comment after `Atoms`.
        first_row: the words of the first atom line, which is line `atoms_line`.
        blocks: the offset and row at which each block of atom lines begins, and then their end.
    """

    timestep: int | None = None
    units: str = ""
    header: dict[str, list[float]] = attrs.field(factory=dict)
    lines: dict[str, int] = attrs.field(factory=dict)
    labels: dict[str, str] = attrs.field(factory=dict)
    comments: dict[str, str] = attrs.field(factory=dict)
    masses: dict[str, float] = attrs.field(factory=dict)
    bond_labels: dict[str, str] = attrs.field(factory=dict)
    bonds_at: tuple[int, int] | None = None
    n_velocity_columns: int = 0
    has_shapes: bool = False
    hint: str = ""
    first_row: list[str] = attrs.field(factory=list)
    atoms_line: int = 0
    blocks: tuple[tuple[int, int], ...] = ((0, 0), (0, 0))
    unfinished_line: int | None = None

    def count(self, what: str) -> int:
        """The header's number of `atoms`, `bonds` or their types; 0 if it is left out."""
        return int(self.header.get(what, [0])[0])

    def name(self, number: str) -> str | None:
        """The name of a type: its label, or else a Masses comment that reads like a name."""
        words = self.comments.get(number, "").split()
        first = words[0] if words and read_number(words[0]) is None else None
        is_name = len(words) == 1 or (first in elements.SYMBOLS and first not in _ALSO_WORDS)
        return self.labels.get(number) or (first if is_name else None)

    def number(self, word: str) -> str | None:
        """The number of the type that a number or label stands for, if there is such a type."""
        if not (word.isascii() and word.isdigit() and len(word) < 19):
            return next((number for number, label in self.labels.items() if label == word), None)
        return str(int(word)) if 1 <= int(word) <= (self.count("atom types") or int(word)) else None

    def box(self) -> tuple[Floats | nf.InputError, list[float]]:
        """The cell vectors, or what is wrong with them, and the origin."""
        header = self.header
        if header.keys() & {"avec", "bvec", "cvec"}:
            defaults = {"avec": [1.0, 0, 0], "bvec": [0, 1.0, 0], "cvec": [0, 0, 1.0]}
            vectors = np.array([header.get(name, unit) for name, unit in defaults.items()])
            return vectors, header.get("abc origin", [0.0, 0.0, 0.0 if "cvec" in header else -0.5])
        lows, highs = zip(*(header.get(f"{a}lo {a}hi", [-0.5, 0.5]) for a in "xyz"), strict=True)
        return tilted_cell(lows, highs, header.get("xy xz yz", [0.0] * 3)), list(lows)


def read_sections(cursor: Cursor) -> DataFile:
    """Read the header, the names and masses of the types, and where the atom lines lie."""
    title = cursor.take()
    step, units = _STEP.search(title), _UNITS.search(title)
    data = DataFile(int(step[1]) if step else None, units[1].decode() if units else "")
    _read_header(cursor, data)
    mass_rows: list[tuple[int, list[str], str]] = []
    while cursor.find(_SECTION):
        before = cursor.between(max(0, cursor.offset - 256), cursor.offset).rpartition(b"\n")[2]
        line, keyword = cursor.line, _SECTION.match(cursor.take())
        if keyword is None or before.strip():
            continue
        if all(read_number(word) is None for word in cursor.peek().decode("latin-1").split()):
            cursor.take()  # LAMMPS skips this line, which may hold headings
        if keyword[1] == b"Masses":
            mass_rows += _rows(cursor, data.count("atom types"))
        elif keyword[1] == b"Atom Type Labels":
            for line, words, _ in _rows(cursor, data.count("atom types")):
                if len(words) != 2 or (number := data.number(words[0])) is None:
                    raise LineError(line, "expected the number of an atom type and its label")
                data.labels[number] = words[1]
        elif keyword[1] == b"Bond Type Labels":
            data.bond_labels = {w[0]: w[-1] for _, w, _ in _rows(cursor, data.count("bond types"))}
        elif keyword[1] == b"Velocities":
            data.n_velocity_columns = len(_peek(cursor)[0])
        elif keyword[1] == b"Bonds":
            _peek(cursor)
            data.bonds_at = cursor.offset, cursor.line
        elif data.atoms_line:
            raise LineError(line, "a second Atoms section; a data file holds one frame")
        else:
            data.hint = (keyword[2] or b"").decode(errors="replace").strip()
            _locate_atoms(cursor, data)
    if data.count("atoms") and not data.atoms_line:
        raise LineError(
            data.lines["atoms"], "the header counts atoms, but there is no Atoms section"
        )
    for line, words, comment in mass_rows:
        number, mass = data.number(words[0]), read_number(words[-1])
        if len(words) != 2 or number is None or mass is None:
            raise LineError(
                line, f"expected an atom type and its mass, found {quoted(' '.join(words))}"
            )
        data.masses[number], data.comments[number] = mass, comment
    return data


def _peek(cursor: Cursor) -> tuple[list[str], str]:
    """The words and the comment of the next line that has words; none at the end."""
    while text := cursor.skip_blank_lines().decode(errors="replace"):
        content, _, comment = text.partition("#")
        if words := content.split():
            return words, comment.strip(" \t\r\n#")
        cursor.take()
    return [], ""


def _read_header(cursor: Cursor, data: DataFile) -> None:
    while words := _peek(cursor)[0]:
        text = " ".join(words).lower()
        keyword = next((k for k in (*_BOX_KEYWORDS, *_COUNTS) if text.endswith(f" {k}")), None)
        if words[0][0].isalpha() and keyword not in _BOX_KEYWORDS:
            break  # the first section
        if keyword is None or (keyword in _COUNTS and len(words) > 1 + len(keyword.split())):
            data.has_shapes |= text.endswith(("ellipsoids", "lines", "triangles", "bodies"))
            if not _OTHER_COUNTS.fullmatch(text):
                raise LineError(cursor.line, f"unknown header line {quoted(' '.join(words))}")
        else:
            numbers = read_numbers(" ".join(words[: -len(keyword.split())])) or []
            wanted = _BOX_KEYWORDS.get(keyword, 1)
            if len(numbers) != wanted or (wanted == 1 and not words[0].isdigit()):
                what = f"{wanted} finite numbers" if wanted > 1 else "a count"
                raise LineError(cursor.line, f"expected {what} before '{keyword}': {quoted(text)}")
            data.header[keyword] = numbers
            data.lines[keyword] = cursor.line
        cursor.take()
    if "atoms" not in data.header:
        raise LineError(cursor.line, "the header has no line 'N atoms' (line 1 is only a title)")


def _rows(cursor: Cursor, most: int) -> Iterator[tuple[int, list[str], str]]:
    """The rows of a section with one for each type. A keyword has no number in it."""
    for _ in range(most or 1 << 62):
        words, comment = _peek(cursor)
        if all(read_number(word) is None for word in words):
            return
        yield cursor.line, words, comment
        cursor.take()


def _locate_atoms(cursor: Cursor, data: DataFile) -> None:
    count = data.count("atoms")
    data.first_row = _peek(cursor)[0]
    start, data.atoms_line = cursor.offset, cursor.line
    marks: list[tuple[int, int]] = []
    found = cursor.skip(count, marks)
    if found == count - 1 and cursor.take().strip():
        found, data.unfinished_line = count, cursor.line
    end = cursor.offset
    data.blocks = ((start, 0), *(mark for mark in marks if mark[0] < end), (end, count))
    following = _peek(cursor)[0]
    if found < count or (following and not following[0][0].isalpha()):
        check_row_count(cursor, data)


def locate_bonds(cursor: Cursor, data: DataFile) -> tuple[tuple[tuple[int, int], ...], int]:
    """The blocks of the bond lines, as `DataFile.blocks` has those of atoms, and their line."""
    count = data.count("bonds")
    if data.bonds_at is None:
        raise LineError(data.lines["bonds"], "the header counts bonds, but no section has them")
    start, line = data.bonds_at
    cursor.seek(start, line)
    marks: list[tuple[int, int]] = []
    found = cursor.skip(count, marks)
    found += found < count and bool(cursor.take().strip())
    end = cursor.offset
    if found < count or "".join(_peek(cursor)[0])[:1].isdigit():
        raise LineError(
            cursor.line,
            f"the Bonds section has {'fewer' if found < count else 'more'} lines than the "
            f"header's {count} bonds",
        )
    return ((start, 0), *(mark for mark in marks if mark[0] < end), (end, count)), line


def check_row_count(cursor: Cursor, data: DataFile) -> None:
    """Count the atom lines one by one, and raise if the header says otherwise."""
    cursor.seek(data.blocks[0][0], data.atoms_line)
    found, count = 0, data.count("atoms")
    while cursor.take().lstrip()[:1].isdigit():
        found += 1
    if found < count and "".join(_peek(cursor)[0])[:1].isdigit():
        raise LineError(data.atoms_line + found, "a blank line or comment lies among the atoms")
    if found != count:
        raise LineError(
            data.atoms_line + min(found, count),
            f"the Atoms section has {found} lines, but the header says {count} atoms",
        )
