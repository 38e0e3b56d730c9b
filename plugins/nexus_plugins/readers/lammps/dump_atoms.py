"""From the columns and rows of a dump to its frame, for the text and the yaml style alike."""

import contextlib
import functools
import re
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_framework.toolkit.reading import make_frame
from nexus_plugins.readers.columns import with_standard_names, words_of
from nexus_plugins.readers.lammps.box import Box, is_flat
from nexus_plugins.readers.text.blocks import BlockSyntax
from nexus_plugins.readers.text.cursor import LineError, quoted
from nexus_plugins.readers.text.layout import Layout, as_whole_numbers
from nexus_plugins.readers.text.source import TextSource
from nexus_plugins.readers.text.syntax import Syntax
from nexus_plugins.readers.text.table import Rows

WHOLE_NUMBERS = re.compile(r"id|type|mol|procp?1?|i[xyz]|i2?_.*")
_SCALED_ROUNDING = 1e-5  # scaled columns have six digits, so z = 0 is only nearly met
# In order of preference. Sets that are all wrapped or all unwrapped suit any box.
_POSITION_SUFFIXES = (
    ("",), ("u",), ("s",), ("su",), ("", "s"), ("u", "su"), ("", "u", "s", "su"),
)  # fmt: skip

_is_probing = ContextVar("is_probing", default=False)


@attrs.frozen
class Columns:
    """The columns parsed at once, and the others with their kinds.

    Attributes:
        scaled, unwrapped: the axes whose column is of that kind.
        named_by: the column that gives the types.
    """

    layout: Layout
    others: dict[str, tuple[range, str]]
    scaled: tuple[int, ...]
    unwrapped: tuple[int, ...]
    named_by: str | None


@functools.lru_cache(maxsize=16)
def read_columns(text: bytes) -> Columns:
    """Read the names of the columns; a `ValueError` if there are no positions."""
    names = tuple(text.decode(errors="replace").split())
    places = {name.lower(): k for k, name in reversed(list(enumerate(names)))}
    places |= {name: k for k, name in reversed(list(enumerate(names)))}
    axes = "xyz" if places.keys() & {"z", "zu", "zs", "zsu"} else "xy"
    for suffixes in _POSITION_SUFFIXES:
        chosen = [next((a + s for s in suffixes if a + s in places), "") for a in axes]
        if all(chosen):
            break
    else:
        raise ValueError(
            "there are no position columns (x y z, xu yu zu, xs ys zs or xsu ysu zsu) among "
            f"{quoted(text)}; if they are renamed, use --set lammps_dump.columns='id type x y z'"
        )
    numbers = tuple(places[name] for name in chosen)
    named_by = next((name for name in ("element", "typelabel", "type") if name in places), None)
    word = None if named_by is None else places[named_by]
    layout = Layout(names=names, numbers=numbers, word=word, id=places.get("id"))
    others = {
        name: (range(k, k + 1), "I" if WHOLE_NUMBERS.fullmatch(name) else "?")
        for k, name in enumerate(names)
        if k not in (*numbers, word, layout.id)
    }
    scaled, unwrapped = (tuple(k for k, name in enumerate(chosen) if c in name) for c in "su")
    return Columns(layout, others, scaled, unwrapped, named_by)


def dump_frame(
    rows: Rows,
    columns: Columns,
    box: Box,
    box_line: int,
    starts_flat: Callable[[], bool],
    **fields: Any,
) -> nf.Frame:
    """The frame of these atoms. `fields` are its `index`, `timestep` and `time`."""
    table = rows.parse(columns.layout)
    positions, has_z = table.numbers, len(columns.layout.numbers) == 3
    lattice, flat = box.lattice, None if has_z else "there is no z column"
    if isinstance(lattice, np.ndarray):
        lattice = lattice.copy()
        if columns.unwrapped:
            _check_unwrapping(columns, lattice, box.pbc, rows.line - 1)
        if columns.scaled:
            positions = _cartesian(positions, columns, lattice, box.origin)
        rounding = _SCALED_ROUNDING if columns.scaled else 0.0
        if has_z and is_flat(positions, box.origin[2], lattice[2, 2], rounding) and starts_flat():
            positions[:, 2], flat = 0.0, "every z is 0"
    elif columns.scaled:
        raise LineError(box_line, f"{lattice}; scaled positions need the box")
    loaders = rows.loaders(columns.layout, columns.others)
    symbols = as_whole_numbers(table.symbols) if columns.named_by == "type" else table.symbols
    if columns.named_by in ("element", "typelabel"):
        loaders[columns.named_by] = functools.partial(words_of, symbols)
    return make_frame(
        positions=positions,
        symbols=symbols,
        ids=table.ids,
        lattice=lattice,
        pbc=box.pbc,
        origin=box.origin,
        columns=with_standard_names(loaders),
        notices=carbon_notices(symbols.names, loaders),
        flat=flat,
        place=rows.place(box_line),
        **fields,
    )


def carbon_notices(names: tuple[str, ...], loaders: dict[str, Any]) -> list[nf.Notice]:
    """A notice if the elements are LAMMPS's default, and other columns tell the atoms apart."""
    if names != ("C",):
        return []
    telling = [name for name in ("type", "typelabel") if name in loaders]
    if not any(np.unique(loaders[name]()).size > 1 for name in telling):
        return []
    fact = (
        "every element is C although there are several types, as LAMMPS writes "
        "without 'dump_modify element'"
    )
    return [nf.Notice(fact, "all_carbon", advice="name them with {types=1=Si,2=O}")]


def _check_unwrapping(columns: Columns, lattice: Floats, pbc: list[bool], line: int) -> None:
    """A step along a tilted cell vector changes several columns, so all or none must make it."""
    names = [columns.layout.names[place] for place in columns.layout.numbers]
    for step in range(len(names)):
        moved = {k for k in range(len(names)) if k not in columns.scaled and lattice[step, k]}
        if pbc[step] and len({k in columns.unwrapped for k in moved | {step}}) > 1:
            raise LineError(
                line,
                f"the columns {' '.join(names)} mix wrapped and unwrapped coordinates, which in "
                "a tilted box give no position; dump x y z, or xu yu zu",
            )


def _cartesian(values: Floats, columns: Columns, lattice: Floats, origin: list[float]) -> Floats:
    """`values` has a fraction of the cell vector for each scaled axis, and a length for others."""
    dim, vectors = len(columns.layout.numbers), lattice
    with np.errstate(all="ignore"):  # the frame refuses what overflows
        if len(columns.scaled) < dim:
            reading = np.eye(3)  # turns a position, from the origin, into the columns
            reading[:, columns.scaled] = np.linalg.pinv(lattice)[:, columns.scaled]
            vectors = np.linalg.pinv(reading).astype(np.float64)
            values -= [0.0 if k in columns.scaled or k == dim else origin[k] for k in range(3)]
        positions = values @ vectors
        for axis in range(dim):
            positions[:, axis] += origin[axis]
    return positions


def starts_flat(path: Path, syntax: Syntax | BlockSyntax) -> bool:
    """A sheet that is built at z = 0 and then ripples is three-dimensional from its start."""
    if _is_probing.get():
        return True
    with contextlib.suppress(OSError):
        status = path.stat()
        return _probe(path, syntax, (status.st_size, status.st_mtime_ns))
    raise nf.MissingFileError(f"{path}: the file is gone, or a worker lacks it")


@functools.lru_cache(maxsize=16)
def _probe(path: Path, syntax: Syntax | BlockSyntax, _version: object) -> bool:
    """Whether none of the first two frames has an atom off the plane z = 0."""
    token = _is_probing.set(True)
    try:
        with contextlib.closing(TextSource(path, syntax)) as source:
            for pending in source.stream(0, 2, 1):
                with contextlib.suppress(nf.InputError):
                    if pending.load().positions[:, 2].any():
                        return False
        return True
    finally:
        _is_probing.reset(token)
