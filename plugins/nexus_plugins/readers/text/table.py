"""Parsing a frame's atom lines into arrays, block by block, sorted by id."""

import functools
import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Symbols, check_memory, split, spread
from nexus_plugins.readers.text import fast_rows
from nexus_plugins.readers.text.cursor import LineError, quoted
from nexus_plugins.readers.text.layout import Layout, as_name
from nexus_plugins.readers.text.storage import SAME_FILE, TAIL, FileStorage, HeldStorage, Storage

Block = tuple[int, int]  # the offset and row at which it begins
_Part = tuple[Floats, Ints, Ints]  # the numbers, ids and codes of a block's rows

BYTES_PER_ATOM = 48
_GRAIN = 1 << 15
_COMMENT = re.compile(rb"#[^\n]*")
_NO_IDS = np.empty(0, np.int64)


def load_text(storage: Storage, start: int, stop: int) -> memoryview:
    """The bytes in a buffer of their own, with the padding that `parse_rows` needs."""
    size = stop - start
    text = np.empty(size + fast_rows.PADDING, np.uint8).data
    storage.read_into(text[:size], start)
    text[size] = ord("\n")
    return text


class RepeatedIdError(LineError):
    """Two rows have the same id."""


class _IdsNotDenseError(Exception):
    """The ids are not 1 to n, so they cannot serve as places."""


@attrs.define(eq=False)
class Table:
    """Parsed rows, sorted by id. Without a column of words, `symbols` is one name for all."""

    numbers: Floats
    ids: Ints | None
    symbols: Symbols


@attrs.define(eq=False)
class Rows:
    """The atom lines of one frame, in blocks of at most 1 MB. The last block marks the end.

    Attributes:
        name, frame: how messages call the file and the frame.
        line: that of the first row.
        loaded: the only block, if `load_text` has already given it.
        tail: the last bytes, by which rows that are read again later are known to be the same.
        lines: the line of each row, where they do not simply follow `line`.
    """

    storage: Storage
    blocks: tuple[Block, ...]
    name: str
    frame: str
    line: int
    loaded: memoryview | None = None
    tail: bytearray | None = None
    lines: Sequence[int] | None = None

    def __len__(self) -> int:
        return self.blocks[-1][1]

    def line_of(self, row: int) -> int:
        """The line that a row stands on."""
        return self.line + row if self.lines is None else int(self.lines[row])

    def place(self, line: int) -> str:
        """How messages name a line."""
        return f"{self.name}, line {line}{self.frame}"

    def parse(self, layout: Layout) -> Table:
        """Parse the columns that `layout` names, on as many threads as the frame may use."""
        if (n_rows := self.blocks[-1][1]) > _GRAIN:
            what = f"{self.place(self.line)}: the atoms"
            check_memory(n_rows * BYTES_PER_ATOM, what, "use a larger machine")
        if layout.id is not None:
            try:
                return self._parse(layout, by_id=True)
            except _IdsNotDenseError:
                pass
        table = self._parse(layout, by_id=False)
        if table.ids is None or (table.ids[1:] > table.ids[:-1]).all():
            return table
        order = np.argsort(table.ids)
        ids = table.ids[order]
        if (repeated := ids[1:][ids[1:] == ids[:-1]]).size:
            first, second = map(self.line_of, np.flatnonzero(table.ids == repeated[0])[:2].tolist())
            raise RepeatedIdError(second, f"atom id {repeated[0]} is already used on line {first}")
        symbols = Symbols(table.symbols.names, table.symbols.codes[order])
        return Table(table.numbers.take(order, axis=0), ids, symbols)

    def loaders(
        self, layout: Layout, columns: Mapping[str, tuple[range, str]]
    ) -> dict[str, Callable[[], NDArray[Any]]]:
        """Loaders of further columns, from their places and kinds: R, I, L, S, or `?`."""
        if not columns:
            return {}
        load = self._detached()._column
        return {name: functools.partial(load, layout, *column) for name, column in columns.items()}

    def _detached(self) -> "Rows":
        """These rows for later use, without the open file."""
        if not isinstance(self.storage, FileStorage):
            return self
        storage = FileStorage(self.storage.path, self.storage.size)
        tail = self._read_tail() if self.loaded is None else None
        return Rows(storage, self.blocks, self.name, self.frame, self.line, self.loaded, tail)

    def _read_tail(self) -> bytearray:
        end = self.blocks[-1][0]
        return self.storage.read(max(self.blocks[0][0], end - TAIL), end)

    def _column(self, layout: Layout, places: range, kind: str) -> NDArray[Any]:
        try:
            if self.tail is not None and self._read_tail() != self.tail:
                raise nf.MissingFileError(f"{self.name}: the file has changed; {SAME_FILE}")
            if kind in "?I":
                try:
                    values = self._numbers(layout, places)
                except LineError:
                    values = self._words(layout, places)
                if kind == "I" and values.dtype.kind == "f" and (abs(values) < 2**53).all():
                    values = values if (values % 1).any() else values.astype(np.int64)
            elif kind == "R":
                values = self._numbers(layout, places)
            else:
                values = self._words(layout, places)
            if kind == "L":
                values = self._flags(values, layout.names[places[0]])
        except LineError as fault:
            raise nf.InputError(f"{self.place(fault.line)}: {fault.cause}") from None
        finally:
            if self.tail is not None:  # a list of many frames must not hold a handle for each
                self.storage.close()
        return np.ascontiguousarray(values[:, 0] if len(places) == 1 else values)

    def _numbers(self, layout: Layout, places: range) -> NDArray[Any]:
        groups = [tuple(places[start : start + 3]) for start in range(0, len(places), 3)]
        parts = [attrs.evolve(layout, numbers=g, word=None, finite=False) for g in groups]
        return np.hstack([self.parse(part).numbers[:, : len(part.numbers)] for part in parts])

    def _words(self, layout: Layout, places: range) -> NDArray[Any]:
        found = [self.parse(attrs.evolve(layout, numbers=(), word=p)).symbols for p in places]
        return np.column_stack([np.array(each.names, np.str_)[each.codes] for each in found])

    def _flags(self, words: NDArray[Any], name: str) -> NDArray[Any]:
        words = np.char.lower(words)
        flags = np.isin(words, ("t", "true", "1"))
        if (others := words[~flags & ~np.isin(words, ("f", "false", "0"))]).size:
            raise LineError(self.line, f"the column {name} holds {quoted(others[0])}, not T or F")
        return flags

    def _parse(self, layout: Layout, *, by_id: bool) -> Table:
        parser = _Parser(self, layout, by_id)
        if len(self.blocks) == 2:
            parser.parse_block(0)
        else:
            spread(parser.parse_block, range(len(self.blocks) - 1))
        return parser.table()


class _Parser:
    """One pass over the rows. Each block numbers its own words; `table` merges them."""

    def __init__(self, rows: Rows, layout: Layout, by_id: bool) -> None:
        n = rows.blocks[-1][1]
        self._rows, self._layout, self._by_id = rows, layout, by_id
        self._numbers = np.empty((n, 3))
        self._ids = _NO_IDS if by_id or layout.id is None else np.empty(n, np.int64)
        self._codes = np.empty(n, np.int32)
        if by_id:
            self._codes.fill(-1)
        self._words: dict[int, str] = {}
        self._faults: dict[int, LineError] = {}
        self._spare_codes = itertools.count((len(rows.blocks) - 1) * fast_rows.MOST_WORDS)
        self._has_unusual_rows = False

    def parse_block(self, block: int) -> None:
        rows, layout = self._rows, self._layout
        (start, first_row), (end, stop) = rows.blocks[block : block + 2]
        text = load_text(rows.storage, start, end) if rows.loaded is None else rows.loaded
        size = end - start
        if layout.has_comments and b"#" in (raw := text[:size].tobytes()):
            size = len(raw := _COMMENT.sub(b"", raw))
            text = load_text(HeldStorage(raw, 0), 0, size)
        array, words = np.frombuffer(text, np.uint8), fast_rows.new_words()
        first_code = block * fast_rows.MOST_WORDS
        n_rows = stop - first_row
        if self._by_id:
            part: _Part = (
                np.empty((n_rows, 3)),
                np.empty(n_rows, np.int64),
                np.empty(n_rows, np.int32),
            )
        elif len(rows.blocks) == 2:
            part = self._numbers, self._ids, self._codes
        else:
            own = slice(first_row, stop)
            part = self._numbers[own], self._ids[own], self._codes[own]
        row = position = 0
        raw, spare = b"", dict[str, int]()
        while True:
            if fast_rows.COMPILED:
                row, position = fast_rows.parse_rows(
                    array, position, size, row, n_rows, layout.roles, len(layout.names),
                    layout.most, *part, words, first_code,
                )  # fmt: skip
            if row == n_rows:
                break
            raw = raw or text[:size].tobytes()
            line_end = raw.find(b"\n", position) + 1 or size
            self._parse_unusual(raw[position:line_end], first_row, row, part, spare)
            row, position = row + 1, line_end
        if self._by_id and not fast_rows.store_by_id(*part, self._numbers, self._codes):
            raise _IdsNotDenseError
        if position < size:
            raise nf.MissingFileError(f"{rows.name}: the file has changed; {SAME_FILE}")
        for code, (offset, length) in enumerate(fast_rows.word_places(words), first_code):
            try:
                self._words[code] = as_name(text[offset : offset + length].tobytes())
            except ValueError as error:
                line = rows.line_of(first_row + text[:offset].tobytes().count(b"\n"))
                self._words[code], self._faults[code] = "", LineError(line, str(error))

    def _parse_unusual(
        self, text: bytes, first_row: int, row: int, part: _Part, spare: dict[str, int]
    ) -> None:
        try:
            values, atom, word = self._layout.parse_row(text)
        except ValueError as error:
            raise LineError(self._rows.line_of(first_row + row), str(error)) from None
        if word not in spare:
            spare[word] = next(self._spare_codes)
            self._words[spare[word]] = word
        numbers, ids, codes = part
        numbers[row, : len(values)], codes[row] = values, spare[word]
        if len(ids):
            ids[row] = atom
        self._has_unusual_rows = True

    def table(self) -> Table:
        n, layout = len(self._codes), self._layout
        if (
            self._by_id and n and self._codes[self._codes.argmin()] < 0
        ):  # a place is empty, so an id came twice
            raise _IdsNotDenseError
        for code in sorted(self._faults):
            if (self._codes == code).any():
                raise self._faults[code]
        if len(layout.numbers) < 3:
            self._numbers[:, len(layout.numbers) :] = 0.0
        ids = np.arange(1, n + 1) if self._by_id else None if layout.id is None else self._ids
        return Table(self._numbers, ids, self._symbols())

    def _symbols(self) -> Symbols:
        codes = self._codes
        if self._layout.word is None or not len(codes):
            return Symbols(("X",)[: len(codes)], np.zeros(len(codes), np.int32))
        is_numbered = len(self._rows.blocks) == 2 and not self._has_unusual_rows
        if is_numbered and len(names := tuple(self._words.values())) == len(set(names)):
            return Symbols(names, codes)
        words = [self._words[code] for code in sorted(self._words)]
        names = tuple(dict.fromkeys(words))
        if len(names) <= max(self._words):
            place = {name: k for k, name in enumerate(names)}
            merged = np.zeros(max(self._words) + 1, np.int32)
            merged[sorted(self._words)] = [place[word] for word in words]
            spread(functools.partial(_renumber, codes, merged), split(len(codes), _GRAIN))
        if not self._has_unusual_rows:
            return Symbols(names, codes)
        # `parse_rows` may have noted a word of a row that it then gave up; and threads took the
        # spare codes in no fixed order.
        order = np.argsort(names)
        return Symbols.from_codes([names[k] for k in order], np.argsort(order)[codes])


def _renumber(codes: Ints, merged: Ints, part: tuple[int, int]) -> None:
    for start in range(*part, _GRAIN):  # in pieces, as numpy first widens them to 64 bits
        piece = codes[start : min(start + _GRAIN, part[1])]
        piece[:] = merged.take(piece)
