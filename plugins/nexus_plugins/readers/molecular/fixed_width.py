"""Atom lines whose fields stand in fixed columns, and may touch."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nexus_framework.toolkit import Floats, Ints, Symbols
from nexus_plugins.readers.text.blocks import Block
from nexus_plugins.readers.text.cursor import LineError, quoted
from nexus_plugins.readers.text.layout import Layout, as_name

_POSITIONS = Layout(names=("x", "y", "z"), numbers=(0, 1, 2))
_SPACE = ord(" ")


class FixedWidth:
    """The first `width` characters of each of `rows`, which stand on `lines` of the file."""

    def __init__(self, rows: list[bytes], lines: Sequence[int], width: int) -> None:
        self.lines = lines
        self._characters = np.array(rows, f"S{width}").view(np.uint8).reshape(len(rows), width)
        self._characters[self._characters < _SPACE] = _SPACE

    def positions(self, block: Block, start: int, width: int) -> Floats:
        """Three numbers, each `width` wide, from column `start` on."""
        fields = self._characters[:, start : start + 3 * width].reshape(-1, 3, width)
        apart = np.full((len(fields), 3, width + 1), _SPACE, np.uint8)
        apart[:, :, :width], apart[:, 2, width] = fields, ord("\n")
        try:
            return block.rows(apart.tobytes(), self.lines).parse(_POSITIONS).numbers
        except LineError as fault:
            where = f"the coordinates belong in columns {start + 1} to {start + 3 * width}"
            raise LineError(fault.line, f"{fault.cause} ({where})") from None

    def field(self, columns: slice) -> NDArray[np.bytes_]:
        """The bytes of a field, with its blanks."""
        characters = np.ascontiguousarray(self._characters[:, columns])
        return characters.view(f"S{characters.shape[1]}")[:, 0]

    def words(self, columns: slice) -> Symbols:
        """A field as text, without the blanks around it."""
        distinct, codes = np.unique(self.field(columns), return_inverse=True)
        names = []
        for code, word in enumerate(distinct.tolist()):
            try:
                names.append(as_name(word.strip()))
            except ValueError as error:
                raise LineError(self.lines[int((codes == code).argmax())], str(error)) from None
        return Symbols.from_codes(names, codes)

    def types(self, columns: slice) -> Symbols:
        """Like `words`, for a field that must not be blank."""
        names = self.words(columns)
        if "" in names.names:
            row = int((names.codes == names.names.index("")).argmax())
            text = quoted(self._characters[row].tobytes())
            raise LineError(self.lines[row], f"the atom has no name: {text}")
        return names

    def runs(self, columns: slice) -> Ints:
        """Numbers from 0 that step on wherever the field differs from the row before."""
        field = self.field(columns)
        steps = np.zeros(len(field), np.int64)
        steps[1:] = field[1:] != field[:-1]
        return steps.cumsum()

    def counter(self, columns: slice) -> Ints:
        """A field of whole numbers, counted on where they outgrow it.

        Programs then start again at 0, or write stars, hexadecimal or base 36.
        """
        period, runs = 10 ** (columns.stop - columns.start), self.runs(columns)
        words = self.field(columns)[np.flatnonzero(np.diff(runs, prepend=-1))].tolist()
        numbers, last, offset, has_overflowed = [], 0, 0, False
        for word in words:
            has_overflowed |= not word.strip().removeprefix(b"-").isdigit()
            has_overflowed |= last == period - 1 and word == _hexadecimal(period)
            number = last + 1 if has_overflowed else int(word) + offset
            if last - number > period * 0.9:
                number, offset = number + period, offset + period
            numbers.append(last := number)
        return np.array(numbers, np.int64)[runs]


@functools.cache
def _hexadecimal(number: int) -> bytes:
    return b"%x" % number
