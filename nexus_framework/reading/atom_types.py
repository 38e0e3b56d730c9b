"""What the types of atoms are, and what they are called: the options `type_by` and `types`."""

import functools
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.run import TYPE_SOURCES
from nexus_framework.core.model.frame import Frame, LazyColumns, Symbols
from nexus_framework.reading.detection import open_file
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import InputError, MissingFileError, OptionError
from nexus_framework.support.notices import not_advising
from nexus_framework.support.options import as_tuple

_TYPES_FORM = "types takes pairs such as 1=Si,2=O, or a LAMMPS data file"
_LIKE_AN_ELEMENT = re.compile(r"[A-Z][a-z]?")


@attrs.frozen
class Retyping:
    """Takes the types from a column. An atom with nothing there, a virtual site, keeps its own."""

    column: str

    def __call__(self, frame: Frame) -> Frame:
        if self.column not in frame.columns:
            if self._is_what_types_are(frame):
                return frame
            offered = [name for name in TYPE_SOURCES if name in frame.columns]
            raise OptionError(
                f"--type-by {self.column}: the file gives its atoms no {self.column}"
                + (f", only {' and '.join(offered)}" if offered else "")
                + "; add a --topology that does, or rename the types with --types"
            )
        values = frame.columns[self.column]
        if values.dtype.kind == "f" and not (values % 1).any():
            values = values.astype(np.int64)
        elif values.dtype.kind not in "iu":
            values = values.astype(np.str_, copy=False)
            if (is_blank := values == "").any():
                values = np.where(is_blank, frame.symbols, values)
        return frame.replace(symbols=values, notices=not_advising(frame.notices, "type_by"))

    def _is_what_types_are(self, frame: Frame) -> bool:
        """A file with one word for each atom, such as XYZ, has no column for it."""
        if self.column == "element":
            return all(map(_LIKE_AN_ELEMENT.fullmatch, frame.type_names))
        if any(name in frame.columns for name in TYPE_SOURCES):
            return self.column == "type" and all(name.isdigit() for name in frame.type_names)
        return self.column == "type" or (
            self.column == "name" and not any(name.isdigit() for name in frame.type_names)
        )


@attrs.frozen(eq=False)
class Renaming:
    """Gives types new `names`. The `masses`, by type number, come with a file of types."""

    names: Mapping[str, str]
    masses: Mapping[str, float]

    @classmethod
    def parse(cls, value: Any) -> "Renaming":
        """Read the `types` option."""
        return cls(*_read_types(value))

    def __call__(self, frame: Frame) -> Frame:
        changes: dict[str, Any] = {}
        if self.masses and "mass" not in frame.columns:
            masses = functools.partial(_masses, frame, self.masses)
            changes["columns"] = LazyColumns({**column_loaders(frame), "mass": masses})
        if self.names and frame.n_atoms:
            changes["symbols"] = _renamed(frame, self.names)
            if any(key.isdigit() for key in self.names):
                changes["notices"] = not_advising(frame.notices, "types")
        return frame.replace(**changes) if changes else frame


def column_loaders(frame: Frame) -> dict[str, Any]:
    """For `LazyColumns`: the frame's columns, with none of them loaded."""
    return {name: functools.partial(frame.columns.__getitem__, name) for name in frame.columns}


def _read_types(value: Any) -> tuple[dict[str, str], dict[str, float]]:
    if isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    if isinstance(value, os.PathLike) or (isinstance(value, str) and os.path.isfile(value)):  # noqa: PTH113
        return _types_of_file(Path(value))
    if isinstance(value, str) and "=" not in value:
        raise MissingFileError(f"{_TYPES_FORM}; there is no file {value!r}")
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        text = re.sub(r"\s*=\s*", "=", ",".join(map(str, as_tuple(value))))
        pairs = [word.partition("=")[::2] for word in re.findall(r"[^\s,;]+", text)]
    names: dict[str, str] = {}
    for old, new in ((str(old).strip(), str(new).strip()) for old, new in pairs):
        if not old or len(new.split()) != 1 or "=" in new:
            raise OptionError(f"{_TYPES_FORM}; not {value!r}")
        if names.setdefault(old, new) != new:
            raise OptionError(f"types names {old} twice, as {names[old]} and as {new}")
    return names, {}


def _types_of_file(path: Path) -> tuple[dict[str, str], dict[str, float]]:
    source = open_file(path, None, {}).source
    try:
        table = source.type_table()
    finally:
        source.close()
    names = {number: name for number, (name, _) in table.items() if name}
    masses = {number: mass for number, (_, mass) in table.items() if mass}
    if not names and not masses:
        raise InputError(
            f"{path} names no types: that takes a data file with Atom Type Labels, or with Masses "
            "rows such as '1 28.0855 # Si'; or give --types 1=Si,2=O"
        )
    return names, masses


def _type_numbers(frame: Frame) -> Symbols:
    """The types by number, which a file that also names them keeps in the column `type`."""
    if "type" not in frame.columns or all(name.isdigit() for name in frame.type_names):
        return Symbols(frame.type_names, frame.type_codes)
    numbers, codes = np.unique(frame.columns["type"], return_inverse=True)
    return Symbols(tuple(map(str, numbers)), codes.astype(np.int32))


def _renamed(frame: Frame, names: Mapping[str, str]) -> Symbols:
    symbols = Symbols(frame.type_names, frame.type_codes)
    renamed = tuple(names.get(name, name) for name in symbols.names)
    if any(key.isdigit() and key not in symbols.names for key in names):
        numbers = _type_numbers(frame)
        if numbers.names != symbols.names:
            is_named = np.array([number in names for number in numbers.names])[numbers.codes]
            return Symbols.from_codes(
                (*renamed, *(names.get(number, "") for number in numbers.names)),
                np.where(is_named, numbers.codes + len(renamed), symbols.codes),
            )
    if len(set(renamed)) == len(renamed):
        return Symbols(renamed, symbols.codes)
    return Symbols.from_codes(renamed, symbols.codes)


def _masses(frame: Frame, masses: Mapping[str, float]) -> Floats:
    numbers = _type_numbers(frame)
    return np.array([masses.get(number, math.nan) for number in numbers.names])[numbers.codes]
