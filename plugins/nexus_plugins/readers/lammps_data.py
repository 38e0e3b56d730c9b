"""The reader of LAMMPS data files."""

import re
from pathlib import Path

import attrs

import nexus_framework as nf
from nexus_plugins.readers.lammps.styles import checked_style

_ATOM_COUNT = re.compile(rb"(?:\A|\n)[ \t]*[0-9]+[ \t]+atoms[ \t\r]*(?:#|\n)")
_MORE_HEADER = re.compile(rb"\n[^\n#]*[0-9][ \t]+(?:atom[ \t]+types|xlo[ \t]+xhi|avec)\b")


@attrs.frozen(kw_only=True)
class LammpsDataReader(nf.Reader):
    """LAMMPS data files, with names from Atom Type Labels or from the comments in Masses."""

    name = "lammps_data"

    atom_style: str | None = nf.option(
        None,
        converter=checked_style,
        help="such as full or 'hybrid sphere charge', where the Atoms line does not name it",
    )

    def recognizes(self, path: Path, head: bytes) -> bool:
        return b"atoms" in head and bool(_ATOM_COUNT.search(head) and _MORE_HEADER.search(head))

    def open(self, path: Path) -> nf.FrameSource:
        from nexus_plugins.readers.lammps.data import DataSource

        return DataSource(path, self.atom_style)
