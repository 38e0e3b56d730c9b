"""PyMatterSim's neighbor files: for each frame a header line, then `id count id id ...` lines."""

import functools
import itertools
import re
from pathlib import Path

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints

_HEADER = re.compile(rb"^[^\d\n]*[A-Za-z][^\n]*\n?", re.MULTILINE)
_PIECE = 1 << 22


def listed_neighbors(path: Path, frame: nf.Frame, *, is_whole: bool) -> nf.Pairs:
    """A pair (i, j) for each neighbor j that the file lists for atom i, at its nearest image.

    Unless the frame `is_whole`, ids that it lacks are those of atoms that were not selected.
    """
    first_line, text = _section(path, frame.index)
    lines, own, counts, listed = _parse(path, first_line, text)
    ids = np.arange(1, frame.n_atoms + 1) if frame.ids is None else frame.ids
    atoms, others = _places(ids, own), _places(ids, listed)
    centers, line_of = np.repeat(atoms, counts), np.repeat(lines, counts)
    for places, named, at in ((atoms, own, lines), (others, listed, line_of)):
        if is_whole and (is_unknown := places < 0).any():
            k = is_unknown.argmax()
            raise nf.OptionError(f"{path}, line {at[k]}: the frame has no atom with id {named[k]}")
    if (is_wrong := (uses := np.bincount(atoms[atoms >= 0], minlength=len(ids))) != 1).any():
        raise nf.OptionError(
            f"{path}, from line {first_line}: the atom with id {ids[is_wrong.argmax()]} has "
            f"{uses[is_wrong.argmax()]} lines, and needs one; is this the trajectory's own file?"
        )
    is_kept = (centers >= 0) & (others >= 0)
    i, j = centers[is_kept], others[is_kept]
    return nf.Pairs.from_arrays(i, j, _nearest_images(frame, i, j))


def _places(ids: Ints, wanted: Ints) -> Ints:
    places = np.minimum(ids.searchsorted(wanted), len(ids) - 1)
    return np.where(ids[places] == wanted, places, -1)


def _nearest_images(frame: nf.Frame, i: Ints, j: Ints) -> Ints:
    cell = frame.periodic_cell
    apart = frame.positions[j] - frame.positions[i]
    rounded = -np.rint(apart @ cell.reciprocal)
    best, shortest = rounded.copy(), np.full(len(i), np.inf)
    for step in itertools.product(*((0, -1, 1) if periodic else (0,) for periodic in frame.pbc)):
        lengths = np.linalg.norm(apart + (rounded + step) @ cell.vectors, axis=1)
        best[lengths < shortest] = rounded[lengths < shortest] + step
        shortest = np.minimum(shortest, lengths)
    return best.astype(np.int64)


def _section(path: Path, index: int) -> tuple[int, bytes]:
    """The number of the first line after a frame's header, and the text up to the next header."""
    try:
        status = path.stat()
        headers = _headers(path.resolve(), status.st_size, status.st_mtime_ns)
        if index + 1 >= len(headers):
            raise nf.OptionError(
                f"{path} has neighbors for {len(headers) - 1} frames only; each frame of the "
                "trajectory needs a header line and then `id count id id ...` lines, in UTF-8"
            )
        _, start, line = headers[index]
        with path.open("rb") as file:
            file.seek(start)
            return line, file.read(headers[index + 1][0] - start)
    except FileNotFoundError as error:
        raise nf.MissingFileError(f"{path}: no such neighbor file") from error
    except OSError as error:
        if isinstance(error, nf.NexusError):
            raise
        raise nf.OptionError(f"{path}: cannot be read: {error.strerror}") from error


@functools.lru_cache(maxsize=4)
def _headers(path: Path, size: int, _modified: int) -> list[tuple[int, int, int]]:
    """Each header's start and end, and the number of the line after it; then the file's end."""
    headers, offset, line = [], 0, 1
    with path.open("rb") as file:
        while piece := file.read(_PIECE) + file.readline():
            counted = 0
            for match in _HEADER.finditer(piece):
                line += piece.count(b"\n", counted, match.end())
                counted = match.end()
                headers.append((offset + match.start(), offset + match.end(), line))
            line += piece.count(b"\n", counted)
            offset += len(piece)
    return [*headers, (size, size, line)]


def _parse(path: Path, first_line: int, text: bytes) -> tuple[Ints, Ints, Ints, Ints]:
    """For each line its number, id and count; and all the ids that the lines list."""
    raw = np.frombuffer(text, np.uint8)
    is_digit = (raw >= ord("0")) & (raw <= ord("9"))
    line_of = first_line + np.cumsum(raw == ord("\n"))
    starts, stops = np.flatnonzero(np.diff(is_digit, prepend=False, append=False)).reshape(-1, 2).T
    strays = np.append(
        np.flatnonzero(~is_digit & ~np.isin(raw, list(b" \t\r\n\x1a"))), starts[stops - starts > 18]
    )
    if len(strays):
        raise nf.OptionError(
            f"{path}, line {line_of[strays.min()]}: expected atom ids only, in UTF-8"
        )
    numbers = np.array(re.findall(rb"\d+", text), np.bytes_).astype(np.int64)
    lines, firsts, n_words = np.unique(line_of[starts], return_index=True, return_counts=True)
    counts = numbers[np.minimum(firsts + 1, len(numbers) - 1)]
    if (is_wrong := n_words != counts + 2).any():
        raise nf.OptionError(
            f"{path}, line {lines[is_wrong.argmax()]}: expected an id, a count, and that many ids"
        )
    return lines, numbers[firsts], counts, np.delete(numbers, np.append(firsts, firsts + 1))
