"""The reader of plain and extended XYZ."""

import re
from pathlib import Path
from typing import ClassVar

import nexus_framework as nf

_STARTS_WITH_COUNT = re.compile(rb"\s*\+?[0-9]+[ \t\r]*(\n|\Z)")


class XyzReader(nf.Reader):
    """Plain and extended XYZ, as ASE, OVITO, LAMMPS, CP2K, GPUMD and i-PI write them."""

    name = "xyz"
    priority: ClassVar[int] = -1  # the free title of another format can be a lone number too

    def recognizes(self, path: Path, head: bytes) -> bool:
        # An XDATCAR with no title starts with its scale, which is 1.
        return bool(_STARTS_WITH_COUNT.match(head)) and b"\nDirect configuration=" not in head

    def open(self, path: Path) -> nf.FrameSource:
        from nexus_plugins.readers.xyz_frames import open_xyz

        return open_xyz(path)
