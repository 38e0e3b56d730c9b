"""Cutting VASP's XDATCAR into frames for ASE.

On its own, ASE holds the whole file in memory, fails on the unfinished frame that a running or
killed job leaves, and stops in silence at a damaged header.
"""

import contextlib
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import nexus_framework as nf
from nexus_framework.toolkit import check_memory
from nexus_framework.toolkit.reading import unpack
from nexus_plugins.readers.cut_files import cut_frame
from nexus_plugins.readers.text.cursor import LONGEST_LINE, quoted

_HEADER_LINES = 7  # a title, the scale, three vectors, the elements and their counts
_BYTES_PER_ATOM = 400  # its line, as several objects, and ASE's arrays
_POTENTIAL = re.compile(rb"[_/]\S*")  # as in Na_pv, or with a hash after a slash
_START = b"Direct configuration="


def xdatcar_frames(path: Path, name: str, notices: list[str]) -> Iterator[tuple[int, str]]:
    """Each frame's first line, and the frame as an XDATCAR of its own."""
    lines = _lines(path)
    header, n_atoms, number = list[bytes](), 0, 1
    for index in itertools.count():
        expected = number
        for line in lines:
            if not (index and line.isspace()):
                break
            number += 1
        else:
            return
        block = [line]
        if not index or _START not in line:  # at constant pressure, each frame has a header
            is_untitled = number > expected and _is_scale(line)
            block += itertools.islice(lines, _HEADER_LINES - is_untitled)
            header = [b"\n"] * is_untitled + block[:-1]
            if len(header) == _HEADER_LINES and block[-1].endswith(b"\n"):
                n_atoms = _count_atoms(header[-1], block[-1], name, number + len(block) - 1)
        check_memory(n_atoms * _BYTES_PER_ATOM, f"{name}: {n_atoms:,} atoms", "check the counts")
        rows = list(itertools.islice(lines, n_atoms))
        if not rows or len(rows) < n_atoms or _is_cut(rows[-1]):
            if not index:
                raise nf.InputError(f"{name}: the file is cut short inside its first frame")
            notices[:] = [cut_frame(name, index)]
            return
        *cell, names, counts = header[1:]
        parts = [b"title\n", *cell, _POTENTIAL.sub(b"", names), counts, _START, b"\n", *rows]
        yield number, b"".join(parts).decode("latin-1")
        number += len(block) + n_atoms


def _is_scale(line: bytes) -> bool:
    return line.strip().replace(b".", b"", 1).isdigit()


def _count_atoms(counts: bytes, start: bytes, name: str, line: int) -> int:
    if not counts.split() or not all(word.isdigit() and len(word) < 12 for word in counts.split()):
        raise nf.InputError(
            f"{name}, line {line - 1}: expected the count of each element, found {quoted(counts)}"
        )
    if not (start.isspace() or start.lstrip().startswith(b"Direct")):
        raise nf.InputError(
            f"{name}, line {line}: expected 'Direct configuration=', found {quoted(start)}"
        )
    return sum(map(int, counts.split()))


def _is_cut(row: bytes) -> bool:
    """All numbers have the same decimals, which shows whether a line without its end is whole."""
    decimals = [len(word.partition(b".")[2]) for word in row.split()]
    return not row.endswith(b"\n") and (len(decimals) < 3 or decimals[2] < decimals[0])


def _lines(path: Path) -> Iterator[bytes]:
    rest = b""
    with contextlib.closing(unpack(path)) as chunks:
        for chunk in chunks:
            *whole, rest = (rest + chunk).split(b"\n")
            yield from (line + b"\n" for line in whole)
            if len(rest) > LONGEST_LINE:
                raise nf.InputError(f"{path}: a line is longer than 1 MB; is this a text file?")
    if rest:
        yield rest
