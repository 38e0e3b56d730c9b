"""The PDB format, with frames that are models, or that END or the next CRYST1 sets apart."""

import contextlib
import functools
import re
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Floats, LazyColumns, Symbols
from nexus_framework.toolkit.reading import (
    TruncatedArchiveError,
    make_frame,
    read_number,
    read_numbers,
    unpack,
)
from nexus_plugins import elements
from nexus_plugins.readers.cells import Cell, cell_of_parameters, faulty_cell
from nexus_plugins.readers.columns import words_of
from nexus_plugins.readers.molecular.fixed_width import FixedWidth
from nexus_plugins.readers.molecular.titles import read_moment
from nexus_plugins.readers.text.blocks import Block, BlockSyntax, ScanState
from nexus_plugins.readers.text.cursor import Cursor, LineError, quoted
from nexus_plugins.readers.text.source import TextSource
from nexus_plugins.readers.text.storage import TAIL, StreamStorage

_SERIAL, _NAME, _ALTERNATE, _RESNAME = slice(6, 11), slice(12, 16), slice(16, 17), slice(17, 21)
_CHAIN, _RESID, _RESIDUE, _X = slice(21, 22), slice(22, 26), slice(17, 27), 30
_OCCUPANCY, _BFACTOR, _ELEMENT, _CHARGE = slice(54, 60), slice(60, 66), slice(76, 78), slice(78, 80)

_ATOMS = (b"ATOM", b"HETATM")
_OPENING = re.compile(rb"^(?:ATOM|HETATM|CRYST1|MODEL|ENDMDL)", re.MULTILINE)
_CLOSING = re.compile(rb"^(?:END(?:MDL)?\b|CRYST1|MODEL|HEADER|TITLE)", re.MULTILINE)
_TRAILER = re.compile(rb"(?:END|ENDMDL|MASTER|TER)\b|CONECT")
_CONECT = re.compile(rb"^CONECT", re.MULTILINE)
_CELL_FIELDS = re.compile(rb"CRYST1(.{9})(.{9})(.{9})(.{7})(.{7})(.{1,7})")
_MISPLACED = re.compile(
    rb"(?![A-Z]{3}|#).{0,12}?(?i:ATOM|HETATM|CRYST1) *[0-9]"
    rb"|(?!REMARK|SIGATM|TITLE|#).{29,31}(?:[- 0-9]{4}\.[0-9]{3}){3}"
)
_NO_CELL = [1, 1, 1]  # the placeholder, as in NMR structures


@attrs.frozen
class _PdbSyntax(BlockSyntax):
    """`has_bonds` says whether the file has CONECT records anywhere."""

    has_bonds: bool

    frame_start = _OPENING

    def pass_frame(self, cursor: Cursor, earlier: ScanState) -> bool:
        is_model = has_begun = False
        while cursor.find(_OPENING):
            record = cursor.peek()
            if record.startswith(_ATOMS) or (is_model and record.startswith(b"ENDMDL")):
                _pass_atoms(cursor, earlier, is_model)
                return True
            if record.startswith(b"CRYST1"):
                earlier.inherited = record
            is_model |= record.startswith(b"MODEL")
            has_begun |= not record.startswith(b"ENDMDL")
            cursor.take()
        if not earlier.n_frames:
            raise LineError(cursor.line, "the file has no ATOM or HETATM record")
        if has_begun:
            raise EOFError
        return False

    def build(self, block: Block) -> nf.Frame:
        lines = block.text.split(b"\n")
        places = [k for k, text in enumerate(lines) if text.startswith(_ATOMS)]
        _check_other_records(lines, block.line)
        atoms = FixedWidth([lines[k] for k in places], [block.line + k for k in places], 80)
        positions = atoms.positions(block, _X, 8)
        columns, symbols = _read_columns(atoms)
        lattice, pbc = _read_cell(block.inherited)
        header = lines[: places[0] if places else None]
        cell_place = next((k for k, text in enumerate(header) if text.startswith(b"CRYST1")), 0)
        return make_frame(
            positions=positions,
            symbols=symbols,
            lattice=lattice,
            pbc=pbc,
            columns=columns,
            bonds=functools.partial(_read_bonds, block, atoms) if self.has_bonds else None,
            notices=_notices(block, atoms, block.inherited if lattice is not None else b""),
            index=block.index,
            place=block.place(block.line + cell_place),
            **read_moment(b"\n".join(header)),
        )


def _pass_atoms(cursor: Cursor, earlier: ScanState, is_model: bool) -> None:
    """Move from a frame's first atom to its end."""
    first_line = cursor.line
    is_closed = cursor.find(_CLOSING)
    n_lines = cursor.line - first_line
    if not is_closed:
        tail = bytes(cursor.between(max(0, cursor.offset - TAIL), cursor.offset))
        before, last = [b"", *tail.split(b"\n")][-2:]
        width = len(before.rstrip()) if before.startswith(_ATOMS) else _OCCUPANCY.start
        is_inside_atom = last.startswith((b"A", b"H")) and len(last) < width
        is_short = n_lines + bool(last) < earlier.n_lines if earlier.n_frames else is_model
        if is_inside_atom or is_short:
            raise EOFError
    earlier.n_lines = n_lines
    if cursor.peek().startswith(b"CRYST1"):  # the next frame's, unless this one ends right after
        here, record = (cursor.offset, cursor.line), cursor.take()
        following = cursor.skip_blank_lines()
        if _TRAILER.match(following) or not (following or earlier.inherited):
            earlier.inherited = record
        else:
            cursor.seek(*here)
    while _TRAILER.match(cursor.skip_blank_lines()):
        cursor.take()


def _check_other_records(lines: list[bytes], first_line: int) -> None:
    """Unknown records are passed over, but an atom or a cell must not be lost that way."""
    for line, text in enumerate(lines, first_line):
        if not text.startswith(_ATOMS) and _MISPLACED.match(text):
            raise LineError(
                line, f"expected a record name, such as ATOM, in column 1: {quoted(text)}"
            )


def _read_cell(record: bytes) -> Cell:
    if not record:
        return cell_of_parameters(None)
    numbers = read_numbers(b" ".join(record[6:].split()[:6]).decode(errors="replace")) or []
    if len(numbers) != 6 and (fields := _CELL_FIELDS.match(record)):  # full fields touch
        numbers = read_numbers(b" ".join(fields.groups()).decode(errors="replace")) or []
    if len(numbers) != 6:
        return faulty_cell(nf.InputError(f"expected 3 lengths and 3 angles in {quoted(record)}"))
    return cell_of_parameters(None if numbers[:3] == _NO_CELL else numbers)


def _read_columns(atoms: FixedWidth) -> tuple[LazyColumns, Symbols]:
    """The columns, and the types: the elements if every atom has one, or else the names."""
    written = atoms.words(_ELEMENT)
    known = (name.capitalize() for name in written.names)
    found = Symbols.from_codes(
        (n if n in elements.SYMBOLS[1:] else "" for n in known), written.codes
    )
    names = atoms.types(_NAME) if "" in found.names else atoms.words(_NAME)
    resnames, chains, charges = map(atoms.words, (_RESNAME, _CHAIN, _CHARGE))
    columns: dict[str, Any] = {
        "name": lambda: words_of(names),
        "resname": lambda: words_of(resnames),
        "resid": lambda: atoms.counter(_RESID),
        "resindex": lambda: atoms.runs(_RESIDUE),
        "chain": lambda: words_of(chains),
        "id": lambda: atoms.counter(_SERIAL),
        "occupancy": lambda: _numbers(atoms.field(_OCCUPANCY)),
        "bfactor": lambda: _numbers(atoms.field(_BFACTOR)),
    }
    if any(found.names):
        columns["element"] = lambda: words_of(found)
    if any(charges.names) and all(re.fullmatch(r"([0-9][+-])?", n) for n in charges.names):
        columns["charge"] = lambda: np.array([float(n[::-1] or 0) for n in charges.names])[
            charges.codes
        ]
    return LazyColumns(columns), names if "" in found.names else found


def _numbers(field: NDArray[np.bytes_]) -> Floats:
    """NaN where there is none."""
    words, codes = np.unique(field, return_inverse=True)
    numbers = [read_number(word.decode("latin-1").strip()) for word in words.tolist()]
    return np.array(numbers, np.float64)[codes]


def _notices(block: Block, atoms: FixedWidth, cell_record: bytes) -> list[nf.Notice]:
    notices = []
    if not block.index and b"\nEND" not in block.text:
        notices.append(nf.Notice("the first frame has no END, so it may be cut short", "no_end"))
    if len(set(atoms.field(_ALTERNATE).tolist()) - {b" "}) > 1:
        fact = "some atoms have alternate locations, and each of them counts as an atom"
        notices.append(nf.Notice(fact, "alternate_locations"))
    group = cell_record[55:66].decode(errors="replace").strip()
    if re.match(r"[PABCFIRH] ?-?[1-6a-n]", group) and set(group) - set("P1 "):
        fact = f"the space group is {group}, but its symmetry is not applied to fill the cell"
        notices.append(nf.Notice(fact, "space_group", advice="{pbc=none} takes the atoms alone"))
    return notices


def _read_bonds(block: Block, atoms: FixedWidth) -> nf.Bonds:
    """From the frame's own CONECT records, or else from the first in the file."""
    own = [text for text in block.text.split(b"\n") if text.startswith(b"CONECT")]
    serials = [word.strip() for word in atoms.field(_SERIAL).tolist()]
    places = {serial: k for k, serial in enumerate(serials)}
    if len(places) < len(serials):
        raise nf.InputError(
            f"{block.place(block.line)}: atom serial numbers repeat, so the CONECT records are "
            "ambiguous; take the bonds from another file, with --topology"
        )
    pairs = set()
    for record in own or _shared_records(block.path, block.path.stat().st_mtime_ns):
        words = [record[k : k + 5].strip() for k in range(6, len(record.rstrip()), 5)]
        ends = [places.get(word, -1) for word in words if word]
        if -1 in ends:
            raise nf.InputError(
                f"{block.name} (frame {block.index}): {quoted(record)} names an atom that the "
                "frame does not have"
            )
        pairs |= {(min(ends[0], other), max(ends[0], other)) for other in ends[1:]}
    i, j = np.array(sorted(pairs), np.int64).reshape(-1, 2).T
    residues = atoms.runs(_RESIDUE)
    if np.isin(np.flatnonzero(np.bincount(residues) > 1), residues[np.append(i, j)]).all():
        return nf.Bonds(i, j)
    fact = "some residues have no CONECT records, so their atoms count as not bonded"
    advice = "give all the bonds with {topology}, or use {members=residues}"
    return nf.Bonds(i, j, notices=(nf.Notice(fact, "missing_bonds", block.name, advice),))


@functools.lru_cache(maxsize=2)
def _shared_records(path: Path, _version: int) -> list[bytes]:
    records = []
    with contextlib.closing(StreamStorage(path)) as storage:
        cursor = Cursor(storage)
        cursor.find(_CONECT, release=True)
        while _CONECT.match(record := cursor.skip_blank_lines()):
            records.append(record)
            cursor.take()
    return records


def open_pdb(path: Path) -> nf.FrameSource:
    """The frames of a PDB file. Its bonds may come last, so it is searched for them first."""
    seam = b""
    with contextlib.closing(unpack(path)) as chunks, contextlib.suppress(TruncatedArchiveError):
        for chunk in chunks:
            if b"\nCONECT" in seam + chunk:
                return TextSource(path, _PdbSyntax(has_bonds=True))
            seam = chunk[-6:]
    return TextSource(path, _PdbSyntax(has_bonds=False))
