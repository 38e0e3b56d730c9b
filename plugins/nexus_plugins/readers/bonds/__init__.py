"""Files that hold bonds alone, with a block for each timestep."""

import contextlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import attrs

import nexus_framework as nf
from nexus_framework.toolkit.reading import unpack

_DUMP_LOCAL = re.compile(
    rb"\s*(?:ITEM:[ \t]*(?:UNITS|TIME)\s+\S+\s+)*"
    rb"ITEM:[ \t]*TIMESTEP\s+\S+\s+ITEM:[ \t]*NUMBER OF (?!ATOMS)"
)
_REAXFF = re.compile(rb"[#\s]*#[ \t]*Timestep[ \t]+[0-9]+[#\s]+Number of particles")


def _as_words(value: Any) -> tuple[str, ...] | None:
    if value is None:
        return None
    words = value if isinstance(value, list | tuple) else str(value).replace(",", " ").split()
    return tuple(map(str, words))


@attrs.frozen(kw_only=True)
class BondsReader(nf.Reader):
    """For --bonds: a LAMMPS 'dump local' of bonds, or the bonds file of ReaxFF."""

    name = "file_bonds"
    priority: ClassVar[int] = 1  # a dump local begins like a dump of atoms

    columns: tuple[str, ...] | None = nf.option(
        None,
        converter=_as_words,
        help="in a dump local, the columns of the two atom ids and perhaps of the bond's type, by "
        "name or counted from 1, as in '3,4,2'; or every column's role, as in 'index type id1 id2'",
    )

    def recognizes(self, path: Path, head: bytes) -> bool:
        return bool(_DUMP_LOCAL.match(head) or _REAXFF.match(head))

    def open(self, path: Path) -> nf.FrameSource:
        with contextlib.closing(unpack(path)) as chunks:
            header = _DUMP_LOCAL.search(head := next(chunks))
        line = head.count(b"\n", 0, header.end()) + 1 if header else 1
        what = "'dump local'" if header else "ReaxFF bonds"
        raise nf.InputError(
            f"{path}, line {line}: this is a {what} file, which holds no atoms; name the dump of "
            "the atoms, and give this file as --bonds"
        )

    def open_bonds(self, path: Path, head: bytes) -> Callable[[nf.Frame], nf.Bonds] | None:
        if _DUMP_LOCAL.match(head):
            from nexus_plugins.readers.bonds.dump_local import DumpLocal

            return DumpLocal(path, self.columns).bonds_of
        if _REAXFF.match(head):
            from nexus_plugins.readers.bonds.reaxff import ReaxBonds

            return ReaxBonds(path).bonds_of
        return None
