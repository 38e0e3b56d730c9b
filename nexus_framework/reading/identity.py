"""Telling whether the file at a path is still the one that was read."""

import zlib
from pathlib import Path

import attrs

from nexus_framework.reading.compression import HEAD_SIZE, open_binary


@attrs.frozen
class FileIdentity:
    """Enough to tell another file at the same path, though this one may have grown."""

    path: Path
    size: int
    checksum: int

    @classmethod
    def of(cls, path: Path, size: int | None = None) -> "FileIdentity":
        """The identity of the file, or of its first `size` bytes."""
        with open_binary(path) as file:
            length = file.seek(0, 2)
            size = length if size is None else min(size, length)
            checksum = 0
            for offset in (0, max(0, size - HEAD_SIZE)):
                file.seek(offset)
                checksum = zlib.crc32(file.read(min(size, HEAD_SIZE)), checksum)
        return cls(path.absolute(), size, checksum)
