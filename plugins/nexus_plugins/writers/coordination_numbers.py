"""Each atom's coordination numbers, in the layout of the Fortran coordination program."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Ints, compiled
from nexus_framework.toolkit.escaping import one_line, one_word
from nexus_framework.toolkit.type_pairs import check_pair_count
from nexus_plugins.analyzers.coordination import PairColumns

_ID_WIDTH, _NAME_WIDTH, _COUNT_WIDTH = 6, 15, 10
_HEADERS = "coordination_numbers.headers"
_BLANK = ord(" ")


def _as_names(value: Any) -> dict[str, str]:
    entries = [word.split("=") for word in value.split(",")] if isinstance(value, str) else value
    return {str(key).strip(): str(name).strip() for key, name in dict(entries or {}).items()}


@attrs.frozen(kw_only=True)
class CoordinationNumbersFile(nf.Writer):
    """`coordination_numbers.dat`: each atom's id, type and count for each pair, frame by frame.

    It needs the analyzer `coordination_number`. Its frames count from 1.
    """

    name = "coordination_numbers"

    names: dict[str, str] = nf.option(
        None, converter=_as_names, help="what to call the types in the second column, as 1=Si,2=O"
    )

    def write_frame(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Chunk]:
        frame, found = snapshot.frame, snapshot.measurements.get("coordination_by_pair")
        if not isinstance(found, PairColumns):
            if "coordination_number" in snapshot.measurements:
                n = len(frame.type_names)
                check_pair_count(n * (n + 1) // 2, n, "give cutoffs by pair, as --cutoff A-B=R")
            raise nf.OptionError(f"the writer {self.name} needs --analyzer coordination_number")
        lines = ["Coordination Number Analysis", "Column format:", "  1. Atom ID", "  2. Atom Type"]
        lines += [f"  {k}. CN(Type {a}-{b})" for k, (a, b) in enumerate(found.pairs, 3)]
        header = "".join(
            f"# {one_line(line)}\n" for line in [*lines, "Frame data follows"]
        ).encode()
        counts = np.asarray(found.values)
        if np.isnan(counts[:, :1]).any():  # atoms that were not selected
            counts = np.nan_to_num(counts)
        body = f"# Frame: {frame.index + 1}\n".encode() + self._rows(frame, counts.astype(np.int64))
        return {
            "coordination_numbers.dat": nf.Chunk(body, header),
            _HEADERS: nf.Chunk(hashlib.sha256(header).digest()[:8]),
        }

    def write(self, results: "nf.Results", folder: Path) -> None:
        headers = np.fromfile(folder / _HEADERS, np.int64)
        (folder / _HEADERS).unlink()
        if k := int((headers != headers[0]).argmax()):
            raise nf.OptionError(
                f"frame {results.frames[k]} has other types than the first, so its columns would "
                "differ; give a cutoff for each pair by name"
            )

    def _rows(self, frame: nf.Frame, counts: Ints) -> bytes:
        """Fortran's (I6, A15, nI10), widened where a blank would be missing."""
        ids = np.arange(1, frame.n_atoms + 1) if frame.ids is None else frame.ids
        id_width = max([_ID_WIDTH, *(len(str(end)) for end in (*ids[:1], *ids[-1:]))])
        names = [f" {one_word(self.names.get(name, name))}".encode() for name in frame.type_names]
        name_width = max([_NAME_WIDTH, *map(len, names)])
        padded = np.frombuffer(b"".join(name.rjust(name_width) for name in names), np.uint8)
        start = id_width + name_width
        text = np.full(
            (frame.n_atoms, start + _COUNT_WIDTH * counts.shape[1] + 1), _BLANK, np.uint8
        )
        text[:, id_width:start] = padded.reshape(-1, name_width)[frame.type_codes]
        text[:, -1] = ord("\n")
        _print_flush_right(np.array(ids[:, None], np.int64), 0, id_width, text)
        _print_flush_right(np.ascontiguousarray(counts), start, _COUNT_WIDTH, text)
        return text.tobytes()


@compiled
def _print_flush_right(numbers: Ints, start: int, width: int, text: NDArray[np.uint8]) -> None:
    for row in range(numbers.shape[0]):
        for column in range(numbers.shape[1]):
            rest, place = abs(numbers[row, column]), start + (column + 1) * width - 1
            while True:
                text[row, place] = 48 + rest % 10
                rest //= 10
                place -= 1
                if not rest:
                    break
            if numbers[row, column] < 0:
                text[row, place] = 45  # "-"
