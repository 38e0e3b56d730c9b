"""The reader of LAMMPS dumps in text."""

import contextlib
import re
from pathlib import Path

import attrs

import nexus_framework as nf
from nexus_framework.toolkit.reading import unpack


def _is_yaml(head: bytes) -> bool:
    return b"---" in head[:64] and bool(re.match(rb"\W*---\s+creator:\s+LAMMPS", head))


@attrs.frozen(kw_only=True)
class LammpsDumpReader(nf.Reader):
    """LAMMPS dumps of the styles atom, custom and yaml, with any box and columns."""

    name = "lammps_dump"

    columns: str | None = nf.option(
        None, help="the column names, as in 'id type x y z', where the file's own are renamed"
    )

    def recognizes(self, path: Path, head: bytes) -> bool:
        return head.lstrip().startswith(b"ITEM:") or _is_yaml(head)

    def open(self, path: Path) -> nf.FrameSource:
        from nexus_plugins.readers.lammps.dump import DumpSyntax
        from nexus_plugins.readers.lammps.yaml_dump import YamlSyntax
        from nexus_plugins.readers.text.source import TextSource

        with contextlib.closing(unpack(path)) as chunks:
            syntax = YamlSyntax if _is_yaml(next(chunks)) else DumpSyntax
        names = self.columns.replace(",", " ").encode() if self.columns else None
        return TextSource(path, syntax(names))
