"""Tools for readers: compressed and re-encoded files, strict numbers, and the user's overrides."""

from nexus_framework.reading.cell_files import lattice_from_parameters
from nexus_framework.reading.compression import (
    CutFileError,
    TruncatedArchiveError,
    estimate_size,
    is_plain,
    unpack,
)
from nexus_framework.reading.overrides import make_frame
from nexus_framework.support.text import read_number, read_numbers

__all__ = [
    "CutFileError",
    "TruncatedArchiveError",
    "estimate_size",
    "is_plain",
    "lattice_from_parameters",
    "make_frame",
    "read_number",
    "read_numbers",
    "unpack",
]
