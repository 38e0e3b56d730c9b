"""The cells that a user supplies: as numbers, or in a file with one cell or one for each frame."""

import contextlib
import functools
import math
import os
import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.guard import call
from nexus_framework.reading.compression import read_head, unpack
from nexus_framework.reading.detection import find_reader, open_file
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import InputError, MissingFileError, OptionError
from nexus_framework.support.text import plain_signs, read_numbers

_FORMS = "three lengths, three lengths and three angles, or nine numbers (vector after vector)"
_SEPARATORS = re.compile(r"[\s,;\[\]()\"']+")
_DECIMAL_COMMAS = re.compile(r"[0-9],[0-9]+[\s;]+[-+0-9]|[0-9][\s;]+[-+]?[0-9]+,[0-9]")
_CP2K_COLUMNS = 12  # step, time, nine components, volume
_ALIKE = 0.2  # three rows that span less of their greatest volume are lengths, not vectors


def lattice_from_parameters(parameters: Sequence[float]) -> Floats:
    """The cell of lengths a, b, c and angles α, β, γ in degrees: a along x, b in the xy plane."""
    a, b, c, *angles = map(float, parameters)
    alpha, beta, gamma = (0.0 if x == 90 else math.cos(math.radians(x)) for x in angles)
    sine = math.sqrt(1 - gamma**2)
    lean = (alpha - beta * gamma) / sine if sine else 1.0
    height = 1 - beta**2 - lean**2
    if min(a, b, c) < 0 or height <= 0 or not all(0 < angle < 180 for angle in angles):
        raise InputError(f"no cell has the lengths {[a, b, c]} and the angles {angles}")
    return np.array(
        [[a, 0.0, 0.0], [b * gamma, b * sine, 0.0], [c * beta, c * lean, c * math.sqrt(height)]]
    )


@attrs.frozen(eq=False)
class GivenCells:
    """(n_cells, 3, 3) lattices: one for all frames, or one for each, by place or by step."""

    lattices: Floats
    steps: tuple[int, ...] = ()
    path: Path | None = None

    @classmethod
    def parse(cls, value: Any) -> "GivenCells":
        """Read the `cell` option."""
        if isinstance(value, str | os.PathLike):
            numbers = _numbers(str(value))
            if numbers is None or isinstance(value, os.PathLike):
                if not os.path.exists(value):  # noqa: PTH110 (never raises)
                    raise MissingFileError(
                        f"cell: {str(value)!r} is no file, and is not {_FORMS}, "
                        "written with decimal points"
                    )
                return _read_file(Path(value).absolute())
            value = numbers
        try:
            array = np.array(value, dtype=np.float64)
            if not np.isfinite(array).all():
                raise ValueError("a number is not finite")
            if array.shape[1:] == (3, 3) and array.size:
                return cls(array)
            if array.ndim > 1 and array.shape not in ((3, 3), (2, 2)):
                return cls(np.array([_lattice(row) for row in array.tolist()]))
            return cls(_lattice(array.ravel().tolist())[None])
        except (TypeError, ValueError) as error:
            raise OptionError(f"cell must be {_FORMS}, or a file; {error}") from None

    def of_frame(self, index: int, timestep: int | None) -> Floats:
        """The lattice of one frame."""
        row = 0 if len(self.lattices) == 1 else index
        if len(self.steps) > 1 and timestep is not None:
            if self.steps[index : index + 1] != (timestep,):
                row = _rows_by_step(self).get(timestep, -1)
            if row < 0:
                raise OptionError(f"{self.path} has no cell for step {timestep} (frame {index})")
        if row >= len(self.lattices):
            raise OptionError(
                f"{self.path or 'cell'} has {len(self.lattices)} cells, so none for frame "
                f"{index}; give one cell, or one for each frame"
            )
        return np.array(self.lattices[row])

    def __reduce__(self) -> tuple[Any, ...]:
        if self.path is None or len(self.lattices) == 1:
            return GivenCells, (self.lattices, self.steps, self.path)
        return _Elsewhere, (self.path, _checksum(self))


@attrs.frozen
class _Elsewhere:
    """A long table of cells in another process, which reads the file once for all its frames."""

    path: Path
    checksum: int

    def of_frame(self, index: int, timestep: int | None) -> Floats:
        return _reread(self.path, self.checksum).of_frame(index, timestep)


@functools.lru_cache(maxsize=4)
def _reread(path: Path, checksum: int) -> GivenCells:
    cells = _read_file(path)
    if _checksum(cells) != checksum:
        raise MissingFileError(f"{path}: a worker finds other cells in this file than the run did")
    return cells


@functools.lru_cache(maxsize=4)
def _checksum(cells: GivenCells) -> int:
    return zlib.crc32(cells.lattices.tobytes())


@functools.lru_cache(maxsize=4)
def _rows_by_step(cells: GivenCells) -> dict[int, int]:
    return {step: row for row, step in enumerate(cells.steps)}


def _numbers(text: str) -> list[float] | None:
    if "." not in text and _DECIMAL_COMMAS.search(text):
        return None  # "10,5 10,5 10,5" would pass for six numbers
    return read_numbers(_SEPARATORS.sub(" ", plain_signs(text)))


def _lattice(numbers: Sequence[float]) -> Floats:
    if len(numbers) in (1, 2, 3):
        if min(numbers) < 0 or max(numbers) == 0:
            raise InputError(f"the lengths {list(numbers)} are not positive")
        return np.diag([*numbers, 0.0][:3] if len(numbers) > 1 else [numbers[0]] * 3)
    if len(numbers) == 4:
        return np.pad(np.reshape(numbers, (2, 2)), (0, 1))
    if len(numbers) == 6:
        return lattice_from_parameters(numbers)
    if len(numbers) == 9:
        return np.reshape(numbers, (3, 3))
    raise InputError(f"found {len(numbers)} numbers")


def _read_file(path: Path) -> GivenCells:
    first_rows = [_numbers(text) for _, text in _rows(read_head(path))[:3]]
    if not all(first_rows) and len(first_rows) > 1 and find_reader(path, {}) is not None:
        return _cells_of_frames(path)
    rows = _rows(b"".join(unpack(path)))
    table: list[list[float]] = []
    for line, text in rows:
        numbers = _numbers(text)
        if not numbers:
            raise InputError(
                f"{path}, line {line}: expected the numbers of a cell, found {text[:60]!r}; "
                "use decimal points, and start a title with #"
            )
        if table and len(numbers) != len(table[0]):
            raise InputError(
                f"{path}, line {line}: expected {len(table[0])} numbers, found {len(numbers)}"
            )
        table.append(numbers)
    if not table:
        raise InputError(f"{path}: the file holds no cell")
    if len(table[0]) == 3 and _are_vectors(np.array(table)):
        return GivenCells(np.reshape(table, (-1, 3, 3)), path=path)
    is_cp2k = len(table[0]) == _CP2K_COLUMNS
    lattices = []
    for (line, _), row in zip(rows, table, strict=True):
        try:
            lattices.append(_lattice(row[2:11] if is_cp2k else row))
            if is_cp2k and not math.isclose(
                abs(np.linalg.det(lattices[-1])), row[11], rel_tol=0.01
            ):
                raise InputError("the last of 12 numbers is not the volume, as in CP2K's .cell")
        except InputError as error:
            raise InputError(f"{path}, line {line}: a cell is {_FORMS}; {error}") from None
    steps = tuple(int(row[0]) for row in table) if is_cp2k else ()
    return GivenCells(np.array(lattices), steps, path)


def _rows(content: bytes) -> list[tuple[int, str]]:
    lines = content.decode("utf-8-sig", "replace").split("\n")
    rows = [(number, line.partition("#")[0].strip()) for number, line in enumerate(lines, 1)]
    return [(number, text) for number, text in rows if text.strip(",;")]


def _are_vectors(rows: Floats) -> bool:
    """Rows of three are either cell vectors, or the lengths of one box after another."""
    if len(rows) % 3:
        return False
    if (rows <= 0).any():
        return bool(rows[:, 2].any() or not rows[2].any())
    cells = rows.reshape(-1, 3, 3)
    return bool((abs(np.linalg.det(cells)) > _ALIKE * np.linalg.norm(cells, axis=2).prod(1)).all())


def _cells_of_frames(path: Path) -> GivenCells:
    opened = open_file(path, None, {})
    assert opened.reader is not None
    with contextlib.closing(opened.source) as source:
        frames = source.stream(0, None, 1)
        lattices = call(opened.reader, lambda: [each.load().lattice for each in frames])
    if not lattices or any(lattice is None for lattice in lattices):
        raise InputError(f"{path}: the file holds no cell")
    return GivenCells(np.array(lattices), path=path)
