"""Nexus-CAT's reader classes, over `open_trajectory`."""

import contextlib
import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, ClassVar, NamedTuple

from nexus_framework.core.model.frame import Frame
from nexus_framework.nexuscat.settings import Settings, effective_general
from nexus_framework.nexuscat.translate import cell_option
from nexus_framework.reading.trajectory import Trajectory, open_trajectory
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import InputError, MissingFileError

__all__ = ["BaseReader", "FrameIndex", "LAMMPSReader", "ReaderFactory", "XYZReader"]


class UnreadableInputError(InputError, OSError):
    """Scripts catch a bad frame header as `IOError`, and a bad atom line as `ValueError`."""


@contextlib.contextmanager
def as_scripts_catch_them() -> Iterator[None]:
    """Make every complaint about the input an `IOError` too."""
    try:
        yield
    except InputError as error:
        if isinstance(error, OSError):
            raise
        raise UnreadableInputError(str(error)) from error.__cause__


class FrameIndex(NamedTuple):
    """One frame of a file. `byte_offset` is `None` unless the file is plain XYZ or a plain dump."""

    frame_id: int
    num_nodes: int
    lattice: Floats | None
    byte_offset: int | None


class BaseReader:
    """The frames of `settings.file_location`, in any format that Nexus reads."""

    _format: ClassVar[str | None] = None
    _endings: ClassVar[tuple[str, ...]] = ()

    def __init__(self, settings: Settings) -> None:
        self.filename = effective_general(settings).file_location
        self.frame_indices: list[FrameIndex] = []
        self.num_frames = 0
        self.is_indexed = False
        self._settings = settings
        self._trajectory: Trajectory | None = None

    def detect(self, filepath: str | os.PathLike[str]) -> bool:
        """Whether the name ends as this reader's files do."""
        return os.fspath(filepath).lower().endswith(self._endings)

    def scan(self) -> list[FrameIndex]:
        """Go through the file, and fill in `frame_indices` and `num_frames`."""
        self._trajectory = None  # `filename` may have changed, or the file have grown
        with as_scripts_catch_them():
            trajectory = self._opened()
            found = [(frame.n_atoms, frame.lattice) for frame in trajectory]
        offsets: list[int] = []
        if trajectory.path and trajectory.format == self._format:
            with trajectory.path.open("rb") as file:
                offsets = self._offsets(file, [count for count, _ in found])
        self.frame_indices = [
            FrameIndex(k, *facts, offsets[k] if len(offsets) >= len(found) else None)
            for k, facts in enumerate(found)
        ]
        self.num_frames, self.is_indexed = len(found), True
        return self.frame_indices

    def parse(self, frame_id: int) -> Iterator[Frame]:
        """Yield that one frame."""
        if not self.is_indexed:
            self.scan()
        with as_scripts_catch_them():
            frame = self._opened()[frame_id]
        yield frame

    def _opened(self) -> Trajectory:
        if self._trajectory is None:
            cell = cell_option(self._settings.lattice, [])
            self._trajectory = open_trajectory(self.filename, cell=cell)
        return self._trajectory

    def _offsets(self, file: BinaryIO, counts: Sequence[int]) -> list[int]:
        """Where the frames of these many atoms begin; too few places if the file is not plain."""
        return []


class XYZReader(BaseReader):
    """The reader of XYZ files."""

    _format, _endings = "xyz", (".xyz",)

    def _offsets(self, file: BinaryIO, counts: Sequence[int]) -> list[int]:
        offsets = []
        for count in counts:
            line = next((line for line in file if line.strip()), b"")
            if line.split()[:1] != [b"%d" % count]:
                break
            offsets.append(file.tell() - len(line))
            next(itertools.islice(file, count, None), None)  # the comment and the atoms
        return offsets


class LAMMPSReader(BaseReader):
    """The reader of LAMMPS dumps. After `scan`, `columns` has the place of each column by name."""

    _format, _endings = "lammps_dump", (".lammpstrj", ".lammps", ".data")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.columns: dict[str, int] = {}

    def _offsets(self, file: BinaryIO, counts: Sequence[int]) -> list[int]:
        offsets = []
        for count in counts:
            header = (line for line in file if line.startswith(b"ITEM:"))
            if (first := next(header, None)) is None:
                break
            offsets.append(file.tell() - len(first))
            names = next((line for line in header if line.startswith(b"ITEM: ATOMS")), b"")
            self.columns = {name.decode(): k for k, name in enumerate(names.split()[2:])}
            next(itertools.islice(file, count, count), None)
        return offsets


class ReaderFactory:
    """Chooses the reader for `settings.file_location`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._readers: list[BaseReader] = [XYZReader(settings), LAMMPSReader(settings)]

    def register_reader(self, reader: BaseReader) -> None:
        """Ask `reader` before the others."""
        self._readers.insert(0, reader)

    def get_reader(self) -> BaseReader | None:
        """The first reader that knows the file's ending, or else its content; or `None`."""
        path = effective_general(self._settings).file_location
        if not Path(path).is_file():
            raise MissingFileError(f"{path}: no such file")
        if found := [reader for reader in self._readers if reader.detect(path)]:
            return found[0]
        try:
            with open_trajectory(path) as trajectory:
                found = [reader for reader in self._readers if reader._format == trajectory.format]
        except InputError:
            return None
        return found[0] if found else BaseReader(self._settings)
