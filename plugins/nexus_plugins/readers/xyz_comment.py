"""The comment line of an XYZ frame: extended XYZ's keys, and the forms of i-PI, CP2K and LAMMPS."""

import functools
import re

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_framework.toolkit.reading import lattice_from_parameters, read_number, read_numbers
from nexus_plugins.readers.text.cursor import quoted

_VALUE = r"""
    "(?:[^"\\]++|\\.)*+" | '[^']*+'(?!\S) | \{[^{}]*+\} | \[(?:[^\[\]]|\[[^\[\]]*+\])*+\]
    | [“„][^“”]*+[”“] | [^\s=]++(?!=)
"""
_PAIR = re.compile(
    rf"""("(?:[^"\\]|\\.)*+" | [^\s=",;]++) (?: \s*+(=)\s*+ ({_VALUE})? )?""", re.VERBOSE
)
_WORD = re.compile(r"""[^\s,;"'“”„{}\[\]]+""")
_DECIMAL_COMMA = re.compile(r"[0-9],[0-9]+\s+[-+0-9]|[0-9]\s+[-+]?[0-9]+,[0-9]")
_NESTED = re.compile(r"\[\s*\[")
_STEP = re.compile(r"\b(?:Timestep|Step):\s*([0-9]{1,18})\b")
_TIME = re.compile(r"\bTime:\s*(\S+)")
_IPI_CELL = re.compile(r"CELL[({\[](abcABC|H|GENH)[)}\]]:((?:\s+[-+.0-9]\S*)*)")
_IPI_UNIT = re.compile(r"(\w+)\{([^{}]*)\}")
_IPI_POSITIONS = ("positions", "x_centroid", "x_centroid_even", "x_centroid_odd")
_ANGSTROMS = {"angstrom": 1.0, "nanometer": 10.0, "picometer": 0.01, "meter": 1e10}
_ANGSTROMS |= dict.fromkeys(("atomic_unit", "bohr", "automatic", ""), 0.529177210903)
_FLAGS = dict.fromkeys(("t", "true", "1", ".true."), True)
_FLAGS |= dict.fromkeys(("f", "false", "0", ".false."), False)
_LIKE_A_CELL = re.compile(r"(?i)\b(?:lattice|cell|box)\W{1,5}(?:[0-9][-+.0-9e]*[\s,]+-?){2}[0-9]")
_PARAMETERS = ("a", "b", "c", "alpha", "beta", "gamma")  # as CP2K's dumpdcd gives the cell
_KEYS = ("lattice", "properties", "pbc", "origin")


@attrs.define(kw_only=True)
class Comment:
    """What a comment line says. `scale` turns the positions into the cell's unit."""

    lattice: Floats | nf.InputError | None = None
    pbc: tuple[bool, ...] = (False, False, False)
    origin: list[float] | None = None
    properties: str | None = None
    timestep: int | None = None
    time: float | None = None
    scale: float = 1.0
    notices: tuple[str, ...] = ()


@functools.lru_cache(maxsize=4)
def read_comment(line: bytes) -> Comment:
    """Read a comment line; a `ValueError` says what is wrong. Don't change the result."""
    text, comment = line.decode(errors="replace"), Comment()
    if "=" in text:
        _read_keys(text, comment)
    if ":" in text and comment.properties is None:
        if step := _STEP.search(text):
            comment.timestep = int(step[1])
        if time := _TIME.search(text):
            comment.time = read_number(time[1])
        if cell := _IPI_CELL.search(text):
            _read_ipi(text, cell, comment)
    if comment.lattice is None and _LIKE_A_CELL.search(text):
        comment.notices += (
            nf.Notice(
                'the comment line seems to hold a cell, but not as Lattice="...", so it is not '
                "read and nothing is periodic",
                "unread_cell",
                advice="give it with {cell}",
            ),
        )
    return comment


def length_unit(line: bytes) -> str | None:
    """Å for the comment lines of CP2K and i-PI. Other writers, such as LAMMPS, take any unit."""
    is_cp2k = re.match(rb"\s*i =\s*[0-9]+, (time|E) =", line)
    return "Å" if is_cp2k or _IPI_CELL.search(line.decode(errors="replace")) else None


def _read_keys(text: str, comment: Comment) -> None:
    values: dict[str, str] = {}
    for name, equals, value in _PAIR.findall(text):
        key = name.strip('"').lstrip("#").lower()
        if equals and values.setdefault(key, value) != value and key in _KEYS:
            raise ValueError(f"the comment line gives {name} twice")
    if "lattice" in values:
        comment.pbc = (True, True, True)
        try:
            comment.lattice = _read_lattice(values["lattice"], comment)
        except ValueError as error:
            comment.lattice = nf.InputError(str(error))
    elif text.count('"') % 2 and re.search(r"(?i)\blattice\s*=", text):
        comment.pbc = (True, True, True)
        comment.lattice = nf.InputError("a quote is not closed, which hides the Lattice")
    elif values.keys() >= set(_PARAMETERS):
        comment.pbc = (True, True, True)
        try:
            text_of_cell = " ".join(values[name].rstrip(",") for name in _PARAMETERS)
            comment.lattice = lattice_from_parameters(_six_numbers(text_of_cell))
        except ValueError as error:
            comment.lattice = nf.InputError(str(error))
    if "pbc" in values:
        flags = [_FLAGS.get(word.lower()) for word in _WORD.findall(values["pbc"])]
        is_unquoted = len(flags) == 1 and re.search(r"(?i)pbc\s*=\s*\w+[\s,]+[TF01]\b", text)
        if None in flags or len(flags) not in (1, 3) or is_unquoted:
            raise ValueError(f'pbc must be three flags, as in "T T F"; not {quoted(values["pbc"])}')
        comment.pbc = tuple(map(bool, flags * (3 // len(flags))))
    if "origin" in values and "lattice" in values:
        numbers = read_numbers(" ".join(_WORD.findall(values["origin"])))
        if numbers and len(numbers) == 3:  # others use this key for a data set's name
            comment.origin = numbers
    if "properties" in values:
        comment.properties = values["properties"].strip("\"'“”„ ")
    step = values.get("timestep") or values.get("step")
    if "time" in values:
        comment.time, step = read_number(values["time"].strip('",')), step or values.get("i")
    if step and (step := step.strip('",')).isascii() and step.isdigit() and len(step) < 19:
        comment.timestep = int(step)


def _numbers(what: str, text: str) -> list[float]:
    numbers = read_numbers(text.strip('"')) or read_numbers(" ".join(_WORD.findall(text)))
    if numbers is None:
        word = next(word for word in _WORD.findall(text) if read_number(word) is None)
        raise ValueError(f"{what} holds {quoted(word)}, which is not a finite number")
    return numbers


def _six_numbers(text: str) -> list[float]:
    if len(numbers := _numbers("the cell", text)) != 6:
        raise ValueError(f"the cell has {len(numbers)} numbers, and needs 6")
    return numbers


def _read_lattice(value: str, comment: Comment) -> Floats:
    numbers = _numbers("Lattice", value)
    if len(numbers) == 3:
        return np.diag(numbers)
    if len(numbers) != 9:
        hint = " (use decimal points)" if _DECIMAL_COMMA.search(value) else ""
        raise ValueError(f"Lattice has {len(numbers)} numbers{hint}, and needs 9 within quotes")
    lattice = np.array(numbers).reshape(3, 3)
    if value[0] == "[" and _NESTED.search(value) and (lattice != lattice.T).any():
        comment.notices += (
            nf.Notice(
                "programs disagree on a nested Lattice=[[...], ...]; each inner list is read as a "
                "cell vector",
                "nested_lattice",
                advice='if they are columns, give the cell with {cell} or as Lattice="..."',
            ),
        )
    return lattice


def _read_ipi(text: str, cell: re.Match[str], comment: Comment) -> None:
    """The cell and the positions each name their unit. The result is in ångström."""
    units = dict(_IPI_UNIT.findall(f"{text[cell.end() :]} {text[: cell.start()]}"))
    cell_unit = units.pop("cell", "")
    quantity, unit = next(iter(units.items()), ("positions", ""))
    if quantity not in _IPI_POSITIONS:
        raise ValueError(f"this i-PI file holds {quantity}, not positions")
    for name in (cell_unit, unit):
        if name.lower() not in _ANGSTROMS:
            raise ValueError(f"unknown length unit {name!r}; write the file in angstrom")
    comment.scale, comment.pbc = _ANGSTROMS[unit.lower()], (True, True, True)
    for name in dict.fromkeys((unit or "atomic_unit", cell_unit or "atomic_unit")):
        if _ANGSTROMS[name.lower()] != 1:
            fact = f"i-PI lengths in {name} are converted to ångström"
            comment.notices += (nf.Notice(fact, "converted_lengths"),)
    try:
        numbers = _numbers("CELL", cell[2])
        if len(numbers) != (wanted := 6 if cell[1] == "abcABC" else 9):
            raise ValueError(f"CELL has {len(numbers)} numbers, and needs {wanted}")
        if cell[1] == "abcABC":
            lattice = lattice_from_parameters(numbers)
        else:  # H has the vectors as columns, GENH as rows
            lattice = np.reshape(numbers, (3, 3), order="F" if cell[1] == "H" else "C")
        comment.lattice = lattice * _ANGSTROMS[cell_unit.lower()]
    except ValueError as error:
        comment.lattice = nf.InputError(str(error))
