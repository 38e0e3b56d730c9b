"""Recognizing the formats of particular programs. A reader imports its code to open a file."""

import contextlib
import re
from pathlib import Path
from typing import TYPE_CHECKING

import attrs

import nexus_framework as nf
from nexus_framework.toolkit.reading import unpack

if TYPE_CHECKING:
    from nexus_plugins.readers.text.blocks import BlockSyntax

# `re` compiles these on first use, which a run on an XYZ file or a dump never comes to.
_NUMBER = rb"[-+]?[0-9]*\.[0-9]+(?:[eEdD][-+]?[0-9]+)?"
_VECTOR = rb"(?:[ \t]*" + _NUMBER + rb"){3}"
_GRO = (
    rb"[^\n]*\n[ \t]*[0-9]+[ \t\r]*\n[- 0-9*]{4}[0-9*][^.\n]{10}[ 0-9*]{4}[0-9*] *-?[0-9]+\.[0-9]"
)
_PDB_ATOM = rb"(?m)^(?:ATOM|HETA).{26}[- 0-9*]{3,5}\.[- 0-9*]{7}\.[- 0-9*]{7}\."
_PDB_HEADER = rb"(?:HEADER|TITLE |REMARK|CRYST1|MODEL |COMPND|ATOM  |HETATM)"
_TINKER = (
    rb"\s*[0-9]+(?:[ \t][^\n]*)?\r?\n(?:" + _VECTOR * 2 + rb"[ \t\r]*\n)?"
    rb"[ \t]*1[ \t]+[^\s0-9]\S*" + _VECTOR + rb"(?:[ \t]+[0-9]+)+[ \t\r]*\n"
)
_DLPOLY_KEYS = rb"[^\n]*\n[ \t]*[012][ \t]+[0-7]\b[^\n]*\n"
_HISTORY = rb"(?:" + _DLPOLY_KEYS + rb")?timestep *[0-9]+(?: +[0-9]+){3} +[0-9]*\."
_ANY_VECTOR = rb"(?:[ \t]*[-+.0-9][-+.0-9eEdD]*+){3}[ \t\r]*(?:\n|\Z)"
_CONFIG = _DLPOLY_KEYS + rb"(?:%b){0,3}[ \t]*[A-Za-z][^\n]*\n%b" % (_ANY_VECTOR, _ANY_VECTOR)
_CFG = rb"(?:\s|#[^\n]*+)*+Number of particles"
_GSD = (0x65DF65DF65DF65DF).to_bytes(8, "little")
_HDF5 = b"\x89HDF\r\n\x1a\n"


def _second_line(head: bytes) -> list[bytes]:
    """Its words: a quick look, before a pattern is compiled."""
    return b"".join(head[:1024].split(b"\n", 2)[1:2]).split()


def _open_text(path: Path, syntax: "BlockSyntax") -> nf.FrameSource:
    from nexus_plugins.readers.text.source import TextSource

    return TextSource(path, syntax)


class PdbReader(nf.Reader):
    """PDB files with any number of frames, and their CONECT bonds."""

    name = "pdb"

    def recognizes(self, path: Path, head: bytes) -> bool:
        suffixes = {suffix.lower() for suffix in path.suffixes}
        if suffixes & {".pqr", ".pdbqt"}:  # they have other columns after the coordinates
            return False
        if suffixes & {".pdb", ".ent"} and re.match(_PDB_HEADER, head):
            return True
        has_atoms = b"ATOM" in head or b"HETATM" in head
        return has_atoms and not head.startswith(b"data_") and bool(re.search(_PDB_ATOM, head))

    def open(self, path: Path) -> nf.FrameSource:
        from nexus_plugins.readers.molecular.pdb import open_pdb

        return open_pdb(path)


class GroReader(nf.Reader):
    """GROMACS's GRO files with any number of frames, in ångström."""

    name = "gro"

    def recognizes(self, path: Path, head: bytes) -> bool:
        return len(_second_line(head)) == 1 and bool(re.match(_GRO, head))

    def open(self, path: Path) -> nf.FrameSource:
        from nexus_plugins.readers.molecular.gro import GroSyntax

        return _open_text(path, GroSyntax())


class DlpolyReader(nf.Reader):
    """DL_POLY's HISTORY, CONFIG and REVCON files."""

    name = "dlpoly"

    def recognizes(self, path: Path, head: bytes) -> bool:
        if not head.startswith(b"timestep") and _second_line(head)[:1] not in (
            [b"0"],
            [b"1"],
            [b"2"],
        ):
            return False
        return bool(re.match(_HISTORY, head) or re.match(_CONFIG, head))

    def open(self, path: Path) -> nf.FrameSource:
        from nexus_plugins.readers.molecular.dlpoly import ConfigSyntax, HistorySyntax

        with contextlib.closing(unpack(path)) as chunks:
            is_history = re.search(rb"(?m)^timestep *[0-9]", next(chunks))
        return _open_text(path, HistorySyntax() if is_history else ConfigSyntax())


class TinkerReader(nf.Reader):
    """Tinker's XYZ and ARC files, with their bonds."""

    name = "tinker"

    def recognizes(self, path: Path, head: bytes) -> bool:
        return (
            len(words := _second_line(head)) >= 6
            and words[0][-1:].isdigit()
            and b"=" not in words[0]
            and bool(re.match(_TINKER, head))
        )

    def open(self, path: Path) -> nf.FrameSource:
        from nexus_plugins.readers.molecular.tinker import TinkerSyntax

        return _open_text(path, TinkerSyntax())


class CfgReader(nf.Reader):
    """AtomEye's CFG files, such as LAMMPS's dumps of the style cfg."""

    name = "cfg"

    def recognizes(self, path: Path, head: bytes) -> bool:
        return b"Number of particles" in head[:4096] and bool(re.match(_CFG, head))

    def open(self, path: Path) -> nf.FrameSource:
        from nexus_plugins.readers.lammps.cfg import CfgSyntax

        return _open_text(path, CfgSyntax())


class NetcdfReader(nf.Reader):
    """NetCDF trajectories and restart files of AMBER and LAMMPS."""

    name = "netcdf"

    def recognizes(self, path: Path, head: bytes) -> bool:
        return head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05")

    def open(self, path: Path) -> nf.FrameSource:
        from nexus_plugins.readers.netcdf import NetcdfSource

        return NetcdfSource(_uncompressed(path, b"CDF", "NetCDF"))


class GsdReader(nf.Reader):
    """HOOMD-blue's GSD files, with their bonds. It needs the gsd extra."""

    name = "gsd"

    def recognizes(self, path: Path, head: bytes) -> bool:
        return head.startswith(_GSD)

    def open(self, path: Path) -> nf.FrameSource:
        from nexus_plugins.readers.libraries.gsd_frames import GsdSource

        return GsdSource(_uncompressed(path, _GSD, "GSD"))


@attrs.frozen(kw_only=True)
class H5mdReader(nf.Reader):
    """H5MD files, such as LAMMPS's dumps of the style h5md. It needs the h5md extra."""

    name = "h5md"

    group: str | None = nf.option(None, help="the group of particles, where there are several")

    def recognizes(self, path: Path, head: bytes) -> bool:
        return head.startswith(_HDF5) and (b"h5md" in head or path.suffix.lower() == ".h5md")

    def open(self, path: Path) -> nf.FrameSource:
        from nexus_plugins.readers.libraries.h5md_frames import H5mdSource

        return H5mdSource(_uncompressed(path, _HDF5, "H5MD"), self.group)


def _uncompressed(path: Path, signature: bytes, format: str) -> Path:
    """A binary format is read in place."""
    with path.open("rb") as file:
        if file.read(len(signature)) != signature:
            raise nf.InputError(
                f"{path}: this is not how a {format} file begins; if it is compressed, unpack it"
            )
    return path


READERS: list[type[nf.Reader]] = [
    PdbReader,
    GroReader,
    DlpolyReader,
    TinkerReader,
    CfgReader,
    NetcdfReader,
    GsdReader,
    H5mdReader,
]
