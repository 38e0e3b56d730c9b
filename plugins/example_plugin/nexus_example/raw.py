"""A reader: positions as raw binary numbers, as a simulation of one's own might write them."""

from pathlib import Path

import attrs
import numpy as np

import nexus_framework as nf

_MAGIC = b"RAWPOS01"
_HEADER = 16  # the magic word, then the number of atoms as an int64


@attrs.frozen(kw_only=True)
class Raw(nf.Reader):
    """After `RAWPOS01` and the number of atoms, each frame's box edges and positions as float64."""

    name = "raw"

    symbol: str = nf.option("X", help="the type of all atoms")

    def recognizes(self, path: Path, head: bytes) -> bool:
        return head.startswith(_MAGIC)

    def open(self, path: Path) -> nf.FrameSource:
        return _RawFile(path, self.symbol)


class _RawFile(nf.FrameSource):
    """Keeps no file open, so that threads and processes can each read their own frames."""

    def __init__(self, path: Path, symbol: str) -> None:
        self._path, self._symbol = path, symbol
        with path.open("rb") as file:
            header = file.read(_HEADER)
        n_atoms = int.from_bytes(header[len(_MAGIC) :], "little", signed=True)
        if len(header) < _HEADER or not header.startswith(_MAGIC) or n_atoms < 0:
            raise nf.InputError(f"{path}: does not begin with RAWPOS01 and a number of atoms")
        self._n_numbers = 3 * (n_atoms + 1)
        self._n_frames, self._rest = divmod(path.stat().st_size - _HEADER, 8 * self._n_numbers)

    def __len__(self) -> int:
        return self._n_frames

    def read(self, index: int) -> nf.Frame:
        offset = _HEADER + 8 * self._n_numbers * index
        rows = np.fromfile(self._path, "<f8", self._n_numbers, offset=offset).reshape(-1, 3)
        return nf.Frame(positions=rows[1:], symbols=self._symbol, lattice=rows[0], index=index)

    @property
    def notices(self) -> tuple[str, ...]:
        cut = f"{self._path}: frame {self._n_frames} is cut short, and left out"
        return (cut,) if self._rest else ()
