"""What the user says about the frames, which wins over what the file says."""

import functools
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.model.cell import Periodicity
from nexus_framework.core.model.frame import Frame, LazyColumns, Symbols, as_periodicity
from nexus_framework.reading.cell_files import GivenCells
from nexus_framework.reading.detection import open_file
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import InputError, MissingFileError, OptionError
from nexus_framework.support.notices import Notice, not_advising
from nexus_framework.support.options import as_tuple, choose

_TYPES_FORM = "types takes pairs such as 1=Si,2=O, or a LAMMPS data file"


@attrs.frozen(eq=False, kw_only=True)
class Overrides:
    """The options `cell`, `pbc`, `dim` and `types`; `masses` come with a file of types."""

    cells: GivenCells | None = None
    pbc: Periodicity | None = None
    dim: int | None = None
    names: tuple[Mapping[str, str], ...] = ()
    masses: Mapping[str, float] | None = None

    def updated(self, *, cell: Any, pbc: Any, dim: Any, types: Any) -> "Overrides":
        """These overrides with more on top; `None` changes nothing."""
        changes: dict[str, Any] = {}
        if cell is not None:
            changes["cells"] = GivenCells.parse(cell)
        if pbc is not None:
            changes["pbc"] = as_periodicity(pbc)
        if dim is not None:
            changes["dim"] = choose("dim", dim, (2, 3))
        if types is not None:
            names, masses = _read_types(types)
            changes["masses"] = masses or self.masses
            if names and names not in self.names[-1:]:
                changes["names"] = (*self.names, names)
        return attrs.evolve(self, **changes) if changes else self

    def geometry(
        self, lattice: Floats | None, pbc: Periodicity, dim: int, index: int, timestep: int | None
    ) -> dict[str, Any]:
        """The `lattice`, `pbc` and `dim` of a frame for which the file gives these."""
        if self.cells is not None:
            had_no_cell = lattice is None and not any(pbc)
            lattice = self.cells.of_frame(index, timestep)
            pbc = as_periodicity(map(any, lattice.tolist())) if had_no_cell else pbc
        dim = self.dim or dim
        x, y, z = self.pbc or pbc
        return {"lattice": lattice, "pbc": (x, y, z and dim == 3), "dim": dim}

    def apply(self, frame: Frame, index: int) -> Frame:
        """`frame` as the user wants it, numbered `index`."""
        changes: dict[str, Any] = {} if frame.index == index else {"index": index}
        if self.cells or self.pbc or self.dim:
            wanted = self.geometry(frame.lattice, frame.pbc, frame.dim, index, frame.timestep)
            changes |= {k: v for k, v in wanted.items() if not np.array_equal(v, getattr(frame, k))}
        if self.masses and "mass" not in frame.columns:
            loaders = {
                name: functools.partial(frame.columns.__getitem__, name) for name in frame.columns
            }
            masses = functools.partial(_masses, frame, self.masses)
            changes["columns"] = LazyColumns({**loaders, "mass": masses})
        if self.names and frame.n_atoms:
            symbols = Symbols(frame.type_names, frame.type_codes)
            for names in self.names:
                symbols = _renamed(symbols, names, frame)
            changes["symbols"] = symbols
            if any(key.isdigit() for names in self.names for key in names):
                changes["notices"] = not_advising(frame.notices, "types")
        return frame.replace(**changes) if changes else frame


NONE = Overrides()
in_force: ContextVar[Overrides] = ContextVar("overrides", default=NONE)


def make_frame(
    *,
    lattice: Floats | InputError | None,
    pbc: Iterable[bool],
    index: int,
    place: str,
    flat: str | None = None,
    **fields: Any,
) -> Frame:
    """A `Frame` under the user's `cell`, `pbc` and `dim`, which can so rescue a faulty file.

    Args:
        lattice: the file's cell, or the error that reading it gave.
        pbc: the periodicity that the file gives.
        index: the frame's place in the file.
        place: the file and line of the cell, for errors.
        flat: why the frame is two-dimensional, if it is. It becomes a notice.
        fields: the other arguments of `Frame`.
    """
    given = in_force.get()
    if isinstance(lattice, InputError):
        if given.cells is None and (given.pbc is None or any(given.pbc)):
            raise InputError(f"{place}: {lattice}; correct it, or give the cell with --cell")
        lattice = None
    if given.cells is not None or given.pbc == (False,) * 3:
        fields["notices"] = not_advising(fields.get("notices", ()), "cell")
    if flat and given.dim is None:
        notice = Notice(
            f"{flat}, so the file is read as two-dimensional",
            "flat",
            advice="{dim=3} overrides that",
        )
        fields["notices"] = (*fields.get("notices", ()), notice)
    x, y, z = map(bool, pbc)
    fields |= given.geometry(lattice, (x, y, z), 2 if flat else 3, index, fields.get("timestep"))
    try:
        return Frame(index=index, **fields)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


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


def _renamed(symbols: Symbols, names: Mapping[str, str], frame: Frame) -> Symbols:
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
