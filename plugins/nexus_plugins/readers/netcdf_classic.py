"""The classic NetCDF container, in its three versions.

LAMMPS writes the third (CDF-5), which neither scipy nor chemfiles reads; and the netCDF library
gives zeros for what a file that was cut short lacks.
"""

import math
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_plugins.readers.text.storage import FileStorage

_TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], 1))


@attrs.frozen
class Variable:
    """An array at `offset`. One `is_record` if each frame has its own; `shape` is a frame's."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    offset: int
    is_record: bool
    attributes: dict[str, Any]

    @property
    def size(self) -> int:
        """In bytes, for one frame."""
        return math.prod(self.shape) * self.dtype.itemsize


class ClassicFile:
    """An opened file.

    Attributes:
        n_records: how many records the file holds whole.
        is_cut: whether another has been begun or announced.
    """

    def __init__(self, path: Path) -> None:
        self._storage = FileStorage(path.absolute(), path.stat().st_size)
        try:
            header = _Header(self._storage)
            announced = header.count()
            dimensions = [(header.name(), header.count()) for _ in header.entries()]
            self.attributes = header.attributes()
            self.variables = dict(header.variable(dimensions) for _ in header.entries())
        except (EOFError, LookupError):
            raise nf.InputError(f"{path}: the NetCDF header is damaged or cut short") from None
        records = [each for each in self.variables.values() if each.is_record]
        self._stride = sum(_padded(each.size) if records[1:] else each.size for each in records)
        start = min((each.offset for each in records), default=0)
        held, rest = divmod(max(0, self._storage.size - start), self._stride or 1)
        self.n_records = min(announced, held) if records else 0
        self.is_cut = bool(records) and (rest > 0 or (held < announced < header.unknown_count))

    def read(self, name: str, record: int) -> NDArray[Any]:
        """A variable as it is in one record, in this machine's byte order."""
        variable = self.variables[name]
        start = variable.offset + variable.is_record * record * self._stride
        if start + variable.size > self._storage.size:
            raise nf.InputError(f"{self._storage.path}: the file ends inside the variable {name}")
        values = np.frombuffer(self._storage.read(start, start + variable.size), variable.dtype)
        return values.reshape(variable.shape).astype(variable.dtype.newbyteorder("="))

    def close(self) -> None:
        """Give back the handle. A later `read` opens the file again."""
        self._storage.close()


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """Takes the header's items in turn."""

    def __init__(self, storage: FileStorage) -> None:
        self._storage, self._at = storage, 0
        self._count_size, self._offset_size = {1: (4, 4), 2: (4, 8), 5: (8, 8)}[self._take(4)[3]]
        self.unknown_count = 256**self._count_size - 1  # of records, in a file that is streamed

    def _take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + _padded(size)
        if self._at > self._storage.size:
            raise EOFError
        return bytes(self._storage.read(start, start + size))

    def count(self) -> int:
        return int.from_bytes(self._take(self._count_size))

    def name(self) -> str:
        return self._take(self.count()).decode(errors="replace")

    def entries(self) -> range:
        self._take(4)  # the kind of the list, which its place already tells
        return range(self.count())

    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(">" + _TYPES[int.from_bytes(self._take(4))])

    def attributes(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for _ in self.entries():
            name, dtype = self.name(), self._dtype()
            data = self._take(self.count() * dtype.itemsize)
            text = data.decode(errors="replace").strip("\0 ")
            found[name] = text if dtype.kind == "S" else np.frombuffer(data, dtype)
        return found

    def variable(self, dimensions: list[tuple[str, int]]) -> tuple[str, Variable]:
        name = self.name()
        own = [dimensions[self.count()] for _ in range(self.count())]
        attributes, dtype = self.attributes(), self._dtype()
        self.count()  # the size, which overflows in large files
        offset = int.from_bytes(self._take(self._offset_size))
        is_record = bool(own) and own[0][1] == 0
        names, shape = (tuple(each[k] for each in own[is_record:]) for k in (0, 1))
        return name, Variable(names, shape, dtype, offset, is_record, attributes)  # type: ignore[arg-type]
