"""What the columns of atom lines mean, and the plain parser for unusual rows."""

import functools
import re

import attrs
import numpy as np
from numpy.typing import NDArray

from nexus_framework.toolkit import Symbols
from nexus_framework.toolkit.reading import read_number
from nexus_plugins.readers.text import fast_rows
from nexus_plugins.readers.text.cursor import LONGEST_LINE, quoted

_QUOTED_OR_BARE = re.compile(rb'"(?:[^"\\]|\\.)*"|\S+')
_ODD_SPACE = re.compile("[\xa0\u2002-\u200b\u202f\u3000]")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
_WHOLE = re.compile(r"[+-]?[0-9]{1,19}")


@attrs.frozen(kw_only=True, eq=False)
class Layout:
    """Which columns to parse, counted from 0.

    Attributes:
        names: of all columns.
        numbers: up to three columns of numbers.
        word, id: the columns of a name and of the atom id, if they are wanted.
        is_open: whether a row may have more columns.
        has_comments: whether `#` ends a row.
        finite: whether to refuse `nan` and `inf`.
        roles: the compiled parser's code for each column, and one for any beyond.
    """

    names: tuple[str, ...]
    numbers: tuple[int, ...]
    word: int | None = None
    id: int | None = None
    is_open: bool = False
    has_comments: bool = False
    finite: bool = True
    roles: NDArray[np.uint8] = attrs.field(init=False)

    @roles.default
    def _roles(self) -> NDArray[np.uint8]:
        roles = np.full(len(self.names) + 1, fast_rows.SKIP, np.uint8)
        roles[list(self.numbers)] = (fast_rows.X, fast_rows.Y, fast_rows.Z)[: len(self.numbers)]
        for place, role in ((self.word, fast_rows.WORD), (self.id, fast_rows.ID)):
            if place is not None:
                roles[place] = role
        return roles

    @property
    def most(self) -> int:
        """The largest number of columns in a row."""
        return LONGEST_LINE if self.is_open else len(self.names)

    def parse_row(self, row: bytes) -> tuple[list[float], int, str]:
        """The numbers, id and word of a row, or a `ValueError` that says what is wrong."""
        if not row.isascii():
            text = _ODD_SPACE.sub(" ", row.decode(errors="surrogateescape"))
            row = text.replace("\N{MINUS SIGN}", "-").encode(errors="surrogateescape")
        words = _QUOTED_OR_BARE.findall(row) if b'"' in row else row.split()
        if not len(self.names) <= len(words) <= self.most:
            raise ValueError(self._miscount(row, len(words)))
        return (
            [self._number(words, place) for place in self.numbers],
            0 if self.id is None else _as_id(words[self.id].decode(errors="replace")),
            "X" if self.word is None else as_name(words[self.word]),
        )

    def _number(self, words: list[bytes], place: int) -> float:
        word = words[place].decode(errors="replace")
        if (number := read_number(word)) is not None:
            return number
        problem = "not a number"
        if _NOT_FINITE.fullmatch(word):
            if not self.finite:
                return float(word)
            problem = "not a finite number; did the simulation blow up?"
        elif "**" in word:
            problem += "; it overflowed its Fortran field"
        elif "," in word:
            problem += "; use decimal points, and spaces between columns"
        raise ValueError(f"{self.names[place]} is {quoted(word)}, which is {problem}")

    def _miscount(self, row: bytes, found: int) -> str:
        names = " ".join(self.names[:12]) + (" ..." if len(self.names) > 12 else "")
        touch = "; two numbers touch" if re.search(rb"[0-9*]-[0-9]|[0-9]\*|\*[0-9]", row) else ""
        return f"expected {len(self.names)} columns ({names}), found {found}: {quoted(row)}{touch}"


@functools.lru_cache(maxsize=256)
def as_name(word: bytes) -> str:
    """A word as text, without quotes around it; a `ValueError` if it holds damaged bytes."""
    name = word.decode(errors="surrogateescape")
    if not name.isprintable():
        raise ValueError(f"{word[:60]!r} is not a name in UTF-8; is the file damaged?")
    return name[1:-1] if len(name) > 2 and name[0] == name[-1] == '"' else name


def as_whole_numbers(symbols: Symbols) -> Symbols:
    """Type numbers in their usual spelling, which `%05d` or `numpy.savetxt` do not give."""
    names = tuple(map(_respelled, symbols.names))
    return symbols if names == symbols.names else Symbols.from_codes(names, symbols.codes)


@functools.lru_cache(maxsize=256)
def _respelled(name: str) -> str:
    number = read_number(name)
    return name if number is None or number % 1 or abs(number) > 2**53 else str(int(number))


def _as_id(word: str) -> int:
    number = int(word) if _WHOLE.fullmatch(word) else read_number(word)
    if number is None or number % 1 or abs(number) >= 1 << (63 if isinstance(number, int) else 53):
        raise ValueError(f"the atom id is {quoted(word)}, which is not a whole number")
    return int(number)
