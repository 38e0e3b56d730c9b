"""Reading the `setup.txt` of the Fortran coordination program."""

import difflib
import itertools
import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import attrs

from nexus_framework.support.errors import InputError
from nexus_framework.support.text import read_text

_log = logging.getLogger("nexus_framework")

DEFAULT_OUTPUT = "coordination_numbers.dat"
DEFAULT_DATA, DEFAULT_TRAJECTORY = "lammps.data", "trajectory.dump"
_DEFAULT_CUTOFF = 3.0
_MOST_TYPES = 1000
_KEYS = (
    "ATOM_TYPES", "TYPE_n", "PAIR_CUTOFF_n_n", "CORES", "START_FRAME", "END_FRAME", "INPUT_DATA",
    "INPUT_TRAJECTORY", "OUTPUT_FILE", "CELL_UPDATE_FREQ", "SELECTIVE_REBUILD",
)  # fmt: skip
_LINE = re.compile(r"""([^=#]+?)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^#]*?))\s*(?:#(.*))?""")


@attrs.frozen(kw_only=True)
class Setup:
    """What a setup file asks for. Types are numbers, as text.

    Attributes:
        n_types: the types are 1 to this.
        names: by type, where the setup or its data file gives one.
        cutoffs: (type, type, distance) for each pair i <= j that is not ignored; `None` is auto.
    """

    trajectory: Path
    output: Path
    inputs: tuple[Path, ...]
    frames: slice
    workers: int | None
    n_types: int
    names: dict[str, str]
    cutoffs: tuple[tuple[str, str, float | None], ...]


class _Entry(NamedTuple):
    place: str
    key: str
    value: str
    is_ignored: bool

    def error(self, wanted: str) -> InputError:
        return InputError(f"{self.place}: {self.key} must be {wanted}, not {self.value!r}")

    def whole(self, lowest: int = 0, advice: str = "") -> int:
        if not re.fullmatch(r"[+-]?\d{1,18}", self.value) or int(self.value) < lowest:
            raise self.error(f"a whole number from {lowest}{advice}")
        return int(self.value)

    def distance(self) -> float | None:
        if self.value.lower() == "auto":
            return None
        is_number = re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", self.value.lower())
        if not is_number or not 0 < (number := float(is_number[0].replace("d", "e"))) < math.inf:
            raise self.error("a positive number with a decimal point, such as 2.3, or auto")
        return number


def read_setup(path: str | Path) -> Setup:
    """Read and check a setup file. The files that it names are relative to its folder."""
    entries: dict[str, _Entry] = {}
    for entry in _entries(path):
        earlier = entries.setdefault(entry.key, entry)
        if earlier[2:] != entry[2:]:
            line = earlier.place.rpartition(", ")[2]
            raise InputError(f"{entry.place}: {entry.key} is also set in {line}; keep one")

    def file(key: str, default: str) -> Path:
        if key in entries and not entries[key].value:
            raise entries[key].error("a file name")
        return (
            Path(path).parent / Path(entries[key].value if key in entries else default).expanduser()
        )

    if "ATOM_TYPES" not in entries:
        raise InputError(f"{path}: ATOM_TYPES is missing; add a line such as ATOM_TYPES = 2")
    n_types = entries["ATOM_TYPES"].whole(1)
    if n_types > _MOST_TYPES:
        raise entries["ATOM_TYPES"].error(f"at most {_MOST_TYPES}")
    for key, entry in entries.items():
        if not all(1 <= int(number) <= n_types for number in re.findall(r"\d+", key)):
            raise InputError(f"{entry.place}: {key} needs types from 1 to ATOM_TYPES = {n_types}")
    types = {str(k): entries.get(f"TYPE_{k}") for k in range(1, n_types + 1)}
    names = {number: _name(entry) for number, entry in types.items() if entry and entry.value}
    data = file("INPUT_DATA", DEFAULT_DATA)
    if len(names) < n_types and data.is_file():
        names = names_in_masses(data) | names
    elif len(names) < n_types and "INPUT_DATA" in entries:
        _log.warning("%s: no such file, so types without a TYPE_n keep their numbers", data)
    kept = [number for number, entry in types.items() if not (entry and entry.is_ignored)]
    if not kept:
        raise InputError(f"{path}: every type is marked `# ignore`, so there is nothing to count")
    return Setup(
        trajectory=file("INPUT_TRAJECTORY", DEFAULT_TRAJECTORY),
        output=file("OUTPUT_FILE", DEFAULT_OUTPUT),
        inputs=(Path(path), data),
        frames=_frames(entries.get("START_FRAME"), entries.get("END_FRAME")),
        workers=entries["CORES"].whole() or None if "CORES" in entries else None,
        n_types=n_types,
        names=names,
        cutoffs=_cutoffs(path, entries, kept),
    )


def _entries(path: str | Path) -> Iterator[_Entry]:
    for number, line in enumerate(read_text(path).split("\n"), 1):
        place, text = f"{path}, line {number}", line.strip(" \t\xa0\ufeff\u200b\x1a\f")
        if not text or text.startswith("#"):
            continue
        if not (match := _LINE.fullmatch(text)):
            raise InputError(f"{place}: expected KEY = value, found {text[:60]!r}")
        written = match[1].upper()
        key = re.sub(r"\d{1,9}", "n", written)
        if key not in _KEYS:
            # A misspelled cutoff would be replaced by the default without a word.
            if close := difflib.get_close_matches(key, _KEYS, n=1, cutoff=0.75):
                raise InputError(f"{place}: unknown key {match[1]!r}; did you mean {close[0]}?")
            _log.warning("%s: the unknown key %r is passed over", place, match[1])
            continue
        numbers = sorted(map(int, re.findall(r"\d+", written)))
        is_ignored = bool(re.search(r"(^|#)\s*ignore", match[5] or "", re.IGNORECASE))
        value = (match[2] or match[3] or match[4] or "").strip()
        yield _Entry(place, key.replace("n", "{}").format(*numbers), value, is_ignored)


def _name(entry: _Entry) -> str:
    if len(entry.value.split()) > 1:
        raise entry.error("one word, which `# ignore` may follow")
    return entry.value


def _frames(start: _Entry | None, end: _Entry | None) -> slice:
    first = max(start.whole(), 1) if start else 1
    if end is None or end.value.lower() in ("all", "unlimited"):
        return slice(first - 1, None)
    last = end.whole(advice=", all or unlimited")
    if 0 < last < first:
        raise end.error(f"at least START_FRAME = {first}")
    return slice(first - 1, last or None)


def _cutoffs(
    path: str | Path, entries: dict[str, _Entry], types: list[str]
) -> tuple[tuple[str, str, float | None], ...]:
    pairs = {
        (a, b): entries.get(f"PAIR_CUTOFF_{a}_{b}")
        for a, b in itertools.combinations_with_replacement(types, 2)
    }
    if unset := ["-".join(pair) for pair, entry in pairs.items() if entry is None]:
        listing = ", ".join(unset[:20]) + (", ..." if len(unset) > 20 else "")
        _log.warning("%s: no PAIR_CUTOFF for %s, so it is %s", path, listing, _DEFAULT_CUTOFF)
    return tuple(
        (a, b, entry.distance() if entry else _DEFAULT_CUTOFF) for (a, b), entry in pairs.items()
    )


def names_in_masses(path: Path) -> dict[str, str]:
    """The first word of each comment in a LAMMPS data file's Masses section."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            lines = (line.strip() for line in file)
            next((line for line in lines if re.match(r"Masses\s*(#|$)", line)), None)
            section = itertools.takewhile(lambda line: not line[:1].isalpha(), lines)
            found = (re.match(r"(\d+)\s+[^\s#]+\s*#\s*(\S+)", line) for line in section)
            return {match[1]: match[2] for match in found if match}
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
