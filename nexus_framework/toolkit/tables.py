"""Turning arrays into lines of text, with no Python work for each row.

Each column is printed into its own slot of a byte matrix, whose padding is then squeezed out.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.support.compiling import compiled
from nexus_framework.support.threads import spread

__all__ = ["Column", "Fixed", "Names", "format_table"]

_BLOCK_ROWS = 1 << 14
_LARGEST_EXACT = 2.0**52


@attrs.frozen(eq=False)
class Fixed:
    """Floats with `decimals` digits (0 to 15) after the point, rounded as `%.5f` rounds.

    A zero has no sign. Numbers too large for that form keep full precision instead.
    """

    values: ArrayLike
    decimals: int = attrs.field(validator=attrs.validators.in_(range(16)))


@attrs.frozen(eq=False)
class Names:
    """Text from a short list: row `k` holds `names[codes[k]]`. Escape the names beforehand."""

    names: Sequence[str]
    codes: ArrayLike


Column: TypeAlias = Fixed | Names | str | ArrayLike


class _Source(NamedTuple):
    values: NDArray[Any]
    decimals: int | None = None
    names: NDArray[np.bytes_] | None = None


def format_table(columns: Sequence[Column], separator: str = " ") -> bytes:
    """A line for each row of `columns`, as UTF-8.

    A column is a `Fixed`, `Names`, one `str` for all rows, or an array: integers, booleans (as 0
    and 1), floats (the shortest text that reads back the same) or strings. An array of the shape
    (n_rows, m), plain or `Fixed`, makes m columns.
    """
    lengths = {
        len(source.values) for c in columns if not isinstance(c, str) for source in _split(c)
    }
    if len(lengths) != 1:
        raise ValueError(f"a table needs arrays of one length, not of {sorted(lengths)}")
    n_rows = lengths.pop()
    same = np.broadcast_to(0, n_rows)
    sources = [s for c in columns for s in _split(Names([c], same) if isinstance(c, str) else c)]
    gaps = [*[separator.encode()] * (len(sources) - 1), b"\n"]

    def block(start: int) -> bytes:
        rows = slice(start, start + _BLOCK_ROWS)
        return _join([_cells(source, rows) for source in sources], gaps)

    return b"".join(spread(block, range(0, n_rows, _BLOCK_ROWS)))


def _split(column: Column) -> list[_Source]:
    if isinstance(column, Names):
        names = np.array([name.encode() for name in column.names], np.bytes_)
        return [_Source(np.asarray(column.codes), names=names)]
    if isinstance(column, Fixed):
        values, decimals = np.asarray(column.values, np.float64), column.decimals
    else:
        values, decimals = np.asarray(column), None
    if values.ndim not in (1, 2):
        raise ValueError(f"a column cannot have the shape {values.shape}")
    return [_Source(each, decimals) for each in (values.T if values.ndim == 2 else [values])]


def _cells(source: _Source, rows: slice) -> NDArray[np.uint8]:
    """(n_rows, width): the text of each row, padded with zero bytes."""
    values = source.values[rows]
    if source.names is not None:
        return _as_matrix(source.names[values])
    if source.decimals is not None:
        return _fixed(values, source.decimals)
    if values.dtype.kind in "iub" and np.can_cast(values.dtype, np.int64):
        return _digits(values.astype(np.int64), 0)
    if values.dtype.kind in "fu":
        return _as_matrix(values.astype("S32"))
    return _as_matrix(np.char.encode(values.astype(np.str_), "utf-8"))


def _as_matrix(texts: NDArray[np.bytes_]) -> NDArray[np.uint8]:
    return np.ascontiguousarray(texts).view(np.uint8).reshape(len(texts), -1)


def _digits(numbers: Ints, decimals: int) -> NDArray[np.uint8]:
    largest = max(int(numbers.max()), -int(numbers.min()))
    cells = np.zeros((len(numbers), max(len(str(largest)), decimals + 1) + 2), np.uint8)
    _write_digits(numbers, decimals, cells)
    return cells


def _fixed(values: Floats, decimals: int) -> NDArray[np.uint8]:
    scale = 10.0**decimals
    fits = np.abs(values) < _LARGEST_EXACT / scale
    ordinary = values if fits.all() else np.where(fits, values, 0.0)
    scaled = ordinary * scale
    rounded = np.rint(scaled)
    # The product was rounded too, so where it lands on a half, what it lost decides.
    ties = np.flatnonzero(np.abs(scaled - rounded) == 0.5)
    if len(ties):
        lost = _product_error(ordinary[ties], np.float64(scale), scaled[ties])
        rounded[ties] = np.rint(scaled[ties] + 0.5 * np.sign(lost))
    cells = _digits(rounded.astype(np.int64), decimals)
    if ordinary is values:
        return cells
    distinct, places = np.unique(values[~fits], return_inverse=True)
    words = np.zeros(len(values), "S24")
    words[~fits] = distinct.astype("S24")[places]
    cells[~fits] = 0
    return np.hstack([cells, _as_matrix(words)])


def _product_error(a: Any, b: Any, product: Any) -> Any:
    """`a * b - product`, exactly, from factors cut in halves whose products do not round."""
    a_high, b_high = (x * 134217729.0 - (x * 134217729.0 - x) for x in (a, b))
    a_low, b_low = a - a_high, b - b_high
    return ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


def _join(cells: Sequence[NDArray[np.uint8]], gaps: Sequence[bytes]) -> bytes:
    parts = []
    for column, gap in zip(cells, gaps, strict=True):
        parts += [column, np.broadcast_to(np.frombuffer(gap, np.uint8), (len(column), len(gap)))]
    text = np.hstack(parts).reshape(-1)
    return text[: _squeeze(text)].tobytes()


@compiled
def _write_digits(numbers: Ints, decimals: int, cells: NDArray[np.uint8]) -> None:
    """Print `numbers / 10**decimals` at the right end of each row of `cells`."""
    ten = np.uint64(10)
    for row in range(len(numbers)):
        number = numbers[row]
        rest = np.uint64(-number if number < 0 else number)
        place, written = cells.shape[1] - 1, 0
        while rest or written <= decimals:
            cells[row, place] = np.uint64(48) + rest % ten
            rest //= ten
            place -= 1
            written += 1
            if written == decimals:
                cells[row, place] = 46  # "."
                place -= 1
        if number < 0:
            cells[row, place] = 45  # "-"


@compiled
def _squeeze(text: NDArray[np.uint8]) -> int:
    """Move the bytes that are not zero to the front, and count them."""
    length = 0
    for k in range(len(text)):
        byte = text[k]
        text[np.uint64(length)] = byte
        length += 1 if byte else 0
    return length
