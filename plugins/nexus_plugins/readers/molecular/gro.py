"""GROMACS's GRO format, with any number of frames and decimals. Lengths become ångström."""

import re

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import LazyColumns
from nexus_framework.toolkit.reading import make_frame, read_numbers
from nexus_plugins.readers.cells import Cell, cell_of_vectors, faulty_cell
from nexus_plugins.readers.columns import words_of
from nexus_plugins.readers.molecular.fixed_width import FixedWidth
from nexus_plugins.readers.molecular.titles import read_moment
from nexus_plugins.readers.text.blocks import Block, BlockSyntax, ScanState, pass_lines
from nexus_plugins.readers.text.cursor import Cursor, LineError, quoted
from nexus_plugins.readers.text.syntax import read_count

_RESID, _RESNAME, _RESIDUE = slice(0, 5), slice(5, 10), slice(0, 10)
_NAME, _SERIAL = slice(10, 15), slice(15, 20)
_COUNT = re.compile(rb"\s*[0-9]+\s*")
_BOX_PLACES = (0, 4, 8, 1, 2, 3, 5, 6, 7)  # the diagonal comes first
_ANGSTROMS = 10.0


class GroSyntax(BlockSyntax):
    """A frame is a title, the atom count, the atoms and the box."""

    # The title is only known by the count below it, so reading goes on from there.
    frame_start = re.compile(rb"^[ \t]*[0-9]+[ \t\r]*\n", re.MULTILINE)

    def pass_frame(self, cursor: Cursor, earlier: ScanState) -> bool:
        lines = cursor.whole_lines()
        count_line, text = cursor.line, next(lines)
        if _is_title(text, cursor.peek()):
            count_line, text = cursor.line, next(lines)
        count, body = read_count(text, count_line), cursor.offset
        try:
            pass_lines(cursor, count)
        except EOFError:
            cursor.seek(body, count_line + 1)
            if not cursor.find(self.frame_start):
                raise
            raise LineError(count_line, f"the atom count is {count}, but fewer follow") from None
        box_line, box = cursor.line, cursor.take()
        if not box.endswith(b"\n") and len(_box_numbers(box) or ()) < 3:
            raise EOFError
        if _box_numbers(box) is None or _COUNT.fullmatch(box):
            cursor.seek(body, count_line + 1)
            raise LineError(
                box_line, f"expected the box after {count} atoms, but found {quoted(box)}"
            )
        return True

    def build(self, block: Block) -> nf.Frame:
        lines = block.text.removesuffix(b"\n").split(b"\n")
        n_header = 1 + _is_title(lines[0], lines[1])
        rows, first_line = lines[n_header:-1], block.line + n_header
        width = _field_width(rows[0], first_line) if rows else 1
        atoms = FixedWidth(rows, range(first_line, first_line + len(rows)), 20 + 3 * width)
        names, resnames = atoms.types(_NAME), atoms.words(_RESNAME)
        lattice, pbc = _read_box(lines[-1])
        columns = {
            "name": lambda: words_of(names),
            "resname": lambda: words_of(resnames),
            "resid": lambda: atoms.counter(_RESID),
            "resindex": lambda: atoms.runs(_RESIDUE),
            "id": lambda: atoms.counter(_SERIAL),
        }
        return make_frame(
            positions=atoms.positions(block, _SERIAL.stop, width) * _ANGSTROMS,
            symbols=names,
            lattice=lattice,
            pbc=pbc,
            columns=LazyColumns(columns),
            index=block.index,
            place=block.place(first_line + len(rows)),
            **read_moment(lines[0]),
        )


def _is_title(line: bytes, following: bytes) -> bool:
    """A blank title has been skipped; any other may be a number, like the count after it."""
    return not _COUNT.fullmatch(line) or bool(_COUNT.fullmatch(following))


def _field_width(row: bytes, line: int) -> int:
    """The distance between the decimal points of the first atom, as GROMACS takes it."""
    first = row.find(b".", _SERIAL.stop)
    second = row.find(b".", first + 1)
    if min(first, second) < 0:
        raise LineError(line, f"expected an atom with three coordinates, found {quoted(row)}")
    return second - first


def _box_numbers(text: bytes) -> list[float] | None:
    apart = re.sub(rb"(\.[0-9]{5})(?=-|[0-9]{4}\.)", rb"\1 ", text)  # full fields touch
    return read_numbers(apart.decode(errors="replace"))


def _read_box(text: bytes) -> Cell:
    numbers = _box_numbers(text) or []
    if len(numbers) not in (3, 9):
        return faulty_cell(nf.InputError(f"the box has {len(numbers)} numbers, and needs 3 or 9"))
    lattice = np.zeros(9)
    lattice[list(_BOX_PLACES[: len(numbers)])] = numbers
    return cell_of_vectors(lattice.reshape(3, 3) * _ANGSTROMS)
