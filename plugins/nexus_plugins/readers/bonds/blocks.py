"""Finding the block of a file of bonds that belongs to a frame."""

import re
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, check_memory
from nexus_framework.toolkit.reading import is_plain
from nexus_plugins.readers.text.cursor import Cursor, LineError, quoted
from nexus_plugins.readers.text.storage import FileStorage, SpooledStorage, Storage

_MEMORY_PER_BYTE = 10  # the text, its numbers, and the bonds


class Block(NamedTuple):
    """Where the text after a timestep lies, and on which line it begins."""

    timestep: int | None
    start: int
    end: int
    line: int


class BlockFile(ABC):
    """A file whose blocks are found as far as they are needed, and read one at a time.

    Attributes:
        opening: matches the line that begins a block. Its first group is the timestep; if it
            has none, that is on the next line.
    """

    opening: ClassVar[re.Pattern[bytes]]

    def __init__(self, path: Path) -> None:
        self.name, path = str(path), path.absolute()
        self._storage: Storage = (
            FileStorage(path, path.stat().st_size) if is_plain(path) else SpooledStorage(path)
        )
        self._blocks: list[Block] = []
        self._latest: dict[int | None, Block] = {}
        self._cursor: Cursor | None = None
        self._resume = (0, 1)
        self._lock = threading.Lock()

    @abstractmethod
    def parse(self, text: bytearray, line: int, frame: nf.Frame) -> nf.Bonds:
        """The bonds in a block's text, which begins on `line`; or a `LineError`."""

    def bonds_of(self, frame: nf.Frame) -> nf.Bonds:
        """The bonds at the frame's timestep."""
        try:
            block = self._block_of(frame)
            return self.parse(self.text(block), block.line, frame)
        except LineError as fault:
            raise nf.InputError(
                f"{self.name}, line {fault.line} (timestep {frame.timestep}): {fault.cause}"
            ) from None

    def text(self, block: Block) -> bytearray:
        """What a block holds after its timestep."""
        what = f"{self.name}, line {block.line}: the bonds of one timestep"
        check_memory((block.end - block.start) * _MEMORY_PER_BYTE, what, "use a larger machine")
        return self._storage.read(block.start, block.end)

    def blocks(self) -> Iterator[Block]:
        """All blocks in their order."""
        number = 0
        while self._find(number + 1):
            yield self._blocks[number]
            number += 1

    def _block_of(self, frame: nf.Frame) -> Block:
        """Of blocks with one timestep, the frame's own if both files are in step; else the last."""
        if frame.timestep is None:
            raise nf.InputError(
                f"{self.name}: bonds are matched with frames by timestep, and this frame has none; "
                "use a LAMMPS dump of the atoms"
            )
        if self._find(frame.index + 1) and self._blocks[frame.index].timestep == frame.timestep:
            return self._blocks[frame.index]
        self._find(1 << 62)
        if frame.timestep not in self._latest:
            steps = [step for step in self._latest if step is not None] or [0]
            raise nf.InputError(
                f"{self.name} has no block of bonds for timestep {frame.timestep}; its "
                f"{len(self._blocks):,} go from timestep {min(steps)} to {max(steps)}. Choose the "
                "frames that have one with --frames, or give --skip-bad-frames"
            )
        return self._latest[frame.timestep]

    def _find(self, count: int) -> bool:
        """Whether there are `count` blocks."""
        with self._lock:
            cursor = self._cursor = self._cursor or Cursor(self._storage)
            cursor.seek(*self._resume)  # an earlier search may have been interrupted
            while len(self._blocks) < count and cursor.find(self.opening):
                match = self.opening.match(cursor.take())
                word = (match[1] if match and match.lastindex else cursor.take()).strip()
                start, line = cursor.offset, cursor.line
                cursor.find(self.opening)
                timestep = int(word) if word.isdigit() and len(word) < 19 else None
                self._blocks.append(Block(timestep, start, cursor.offset, line))
                self._latest[timestep] = self._blocks[-1]
                self._resume = (cursor.offset, cursor.line)
            return len(self._blocks) >= count


def atom_indices(ids: Floats, lines: Ints, frame: nf.Frame) -> Ints:
    """The places in `frame` of the atoms `ids`, which stand on `lines`.

    LAMMPS writes formats without ids in the order of the ids, so those atoms count from 1.
    """
    known = np.arange(1, frame.n_atoms + 1) if frame.ids is None else frame.ids
    places = np.zeros(len(ids), np.int64)
    is_known = np.isfinite(ids) & bool(len(known))
    if is_known.all() and len(ids):
        is_dense = known[-1] - known[0] == len(known) - 1
        found = ids - known[0] if is_dense else np.searchsorted(known, ids)
        places = found.clip(0, len(known) - 1).astype(np.int64)
        is_known = known[places] == ids
    if not is_known.all():
        row = is_known.argmin()
        cause = f"a bond names the atom id {ids[row]:.15g}, which the frame does not have"
        raise LineError(int(lines[row]), cause if np.isfinite(ids[row]) else "an id is no number")
    return places


def line_of(text: bytes | bytearray, number: int) -> str:
    """Line `number` of `text`, from 0, fit for a message."""
    return quoted(text.split(b"\n", number + 1)[number])
