"""The compiled part of reading: counting lines, and parsing the rows of a table of atoms.

A line is cut into words 64 bytes at a time, with a bit for each byte, and digits are converted
eight at a time. Whatever is unusual is left to the caller, which parses that one row in Python.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from nexus_framework.toolkit import compiled, compiled_brief, subroutine, uncounted

COMPILED = not numba.config.DISABLE_JIT
PADDING = 128  # bytes that must follow the text, the first of them a line end

X, Y, Z, ID, WORD, SKIP = range(6)  # the role of a column
_WORD_SLOTS = 1024
MOST_WORDS = _WORD_SLOTS // 2
# The rows of a table of words. By hash slot: a word's first bytes, and its code + 1. By code: its
# start << 8 | its length; and after those, at `_COUNT`, how many words there are.
_KEYS, _CODES, _PLACES = range(3)
_COUNT = MOST_WORDS

U = np.uint64
_0, _1, _8 = U(0), U(1), U(8)
_ZEROS = U(0x3030303030303030)
_POINT = U(ord(".") ^ ord("0"))
_SCATTER = U(0x9E3779B97F4A7C15)
_TENS = np.array([10**power for power in range(19)], np.uint64)
_EXACT_TENS = np.array([float(10**power) for power in range(23)])
_WIDEST = 60  # decimal exponents beyond this are left to Python
_HALVES = 2.0**27 + 1  # splits a float into two of 26 bits, whose products are exact


def _power_of_ten(exponent: int) -> tuple[float, float]:
    """10**exponent as the nearest float, and what that lacks."""
    top, bottom = 10 ** max(exponent, 0), 10 ** max(-exponent, 0)
    numerator, denominator = (top / bottom).as_integer_ratio()
    return top / bottom, (top * denominator - numerator * bottom) / (bottom * denominator)


_LONG_TENS = np.array([_power_of_ten(exponent) for exponent in range(-_WIDEST, _WIDEST + 1)])


def _loader(width: int, finish: Callable[[Any, Any], Any]) -> Any:
    """An operation `(text, at) -> uint64` on `width` bytes, which honors NUMBA_BOUNDSCHECK."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        text, at = (
            context.make_array(signature.args[0])(context, builder, arguments[0]),
            arguments[1],
        )
        if numba.config.BOUNDSCHECK:
            for index in (at, builder.add(at, at.type(width - 1))):
                cgutils.do_boundscheck(context, builder, index, text.nitems)
        pointer = ir.VectorType(ir.IntType(8), width).as_pointer()
        address = builder.bitcast(builder.gep(text.data, [at]), pointer)
        return builder.bitcast(finish(builder, builder.load(address, align=1)), ir.IntType(64))

    return intrinsic(lambda _, text, at: (types.uint64(text, types.uint64), generate))


def _mark_blanks(builder: Any, block: Any) -> Any:
    controls = builder.icmp_unsigned(
        "<", builder.sub(block, block.type([9] * 64)), block.type([5] * 64)
    )
    return builder.or_(controls, builder.icmp_unsigned("==", block, block.type([32] * 64)))


def _on_bits(operation: Callable[[Any, Any], Any]) -> Any:
    """An operation `uint64 -> uint64`, which costs less to compile than a function would."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return operation(builder, arguments[0])

    return intrinsic(lambda _, bits: (types.uint64(types.uint64), generate))


def _mark_non_digits(builder: Any, digits: Any) -> Any:
    """The top bit of each byte above 9. A carry can only mark more, after the first such byte."""
    raised = builder.or_(builder.add(digits, digits.type(0x7676767676767676)), digits)
    return builder.and_(raised, digits.type(0x8080808080808080))


def _join_digits(builder: Any, digits: Any) -> Any:
    """The number that eight digits spell: neighbors are joined in twos, fours and eights."""
    for width, kept in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        joined = builder.mul(digits, digits.type(10**width << 8 * width | 1))
        digits = builder.and_(builder.lshr(joined, digits.type(8 * width)), digits.type(kept))
    return digits


_non_digits = _on_bits(_mark_non_digits)
_value = _on_bits(_join_digits)
_eight_bytes = _loader(8, lambda _, block: block)  # the first is the lowest: little-endian
_blanks = _loader(64, _mark_blanks)
_line_ends = _loader(64, lambda b, block: b.icmp_unsigned("==", block, block.type([10] * 64)))
_lowest_bit = _on_bits(lambda builder, bits: builder.cttz(bits, ir.IntType(1)(0)))  # 64 for 0
_count_bits = _on_bits(lambda builder, bits: builder.ctpop(bits))


def new_words() -> Any:
    """An empty table of words, for `parse_rows`."""
    return np.zeros((_PLACES + 1, _WORD_SLOTS), np.uint64)


def word_places(words: Any) -> list[tuple[int, int]]:
    """The start and length of each word in a table, by code."""
    return [divmod(place, 256) for place in words[_PLACES, : words.item(_PLACES, _COUNT)].tolist()]


@uncounted
@compiled_brief
def count_lines(text: Any, start: int, end: int, most: int) -> tuple[int, int]:
    """Count line ends up to `most`. Return the count, and the place where counting stopped."""
    found: Any = 0
    at = start
    while at + 64 <= end:
        more = found + np.int64(_count_bits(_line_ends(text, at)))
        if more >= most:
            break
        found, at = more, at + 64
    while at < end and found < most:
        found += text[at] == 10
        at += 1
    return found, at


@uncounted
@subroutine
def _scaled(digits: Any, exponent: Any, doubt: float) -> Any:
    """The float nearest to `digits * 10**exponent`; NaN if `doubt`, a relative error, matters.

    The product is formed to about 100 bits, as a sum of two floats (Dekker, 1971).
    """
    if exponent < -_WIDEST or exponent > _WIDEST:
        return math.nan
    high = np.float64(digits)
    low = np.float64(digits - np.int64(high))
    scale, scale_low = _LONG_TENS[U(exponent + _WIDEST), 0], _LONG_TENS[U(exponent + _WIDEST), 1]
    a = high * _HALVES - (high * _HALVES - high)
    b = scale * _HALVES - (scale * _HALVES - scale)
    product = high * scale
    rest = ((a * b - product) + a * (scale - b) + (high - a) * b) + (high - a) * (scale - b)
    rest += high * scale_low + low * scale
    above, below = product + (rest + product * doubt), product + (rest - product * doubt)
    return above if above == below else math.nan


@uncounted
@subroutine
def _long_number(text: Any, start: Any, end: Any) -> Any:
    """Any number without its sign, or NaN. Digits after the 18th only add doubt."""
    at, digits, point, doubt = start, _0, _0, 1e-29
    exponent: Any = 0
    while True:
        block = _eight_bytes(text, at) ^ _ZEROS
        run = _lowest_bit(_non_digits(block)) >> U(3)
        if digits >= _TENS[U(18) - run]:
            run = _1
            if digits >= _TENS[17]:
                at, exponent, doubt = at + _1, exponent + 1, 1.1e-17
                continue
        half = U(32) - U(4) * run  # two shifts, as one of 64 bits is undefined
        digits = digits * _TENS[run] + _value(block << half << half)
        at += run
        if text[at] == 46 and point == _0:
            at += _1
            point = at
        elif U(text[at]) - U(48) > U(9):
            break
    if at - start == U(point != _0):
        return math.nan
    if point != _0:
        exponent -= np.int64(at - point)
    if at != end:
        if text[at] | 33 != 101:  # one of D, E, d, e
            return math.nan
        sign = text[at + _1]
        at += _1 + U((sign == 45) | (sign == 43))
        if end - at - _1 > U(2):
            return math.nan
        block = (_eight_bytes(text, at) ^ _ZEROS) << (U(64) - _8 * (end - at))
        if _non_digits(block):
            return math.nan
        exponent += np.int64(_value(block)) * (-1 if sign == 45 else 1)
    if digits < U(1 << 53) and U(-exponent) <= U(22):  # both are exact, so one rounding is made
        return np.int64(digits) / _EXACT_TENS[U(-exponent)]
    return _scaled(np.int64(digits), exponent, doubt)


@uncounted
@compiled
def parse_rows(
    text: Any,
    position: Any,
    end: int,
    row: int,
    stop: int,
    roles: Any,
    fewest: int,
    most: int,
    numbers: Any,
    ids: Any,
    codes: Any,
    words: Any,
    first_code: int,
) -> tuple[int, int]:
    """Parse rows until `stop`, `end` or an unusual one. Return that row and its position.

    Args:
        text: uint8, with `PADDING` after `end`.
        roles: uint8 for each column; the last one holds for all further columns.
        fewest, most: how many columns a row may have.
        numbers, ids, codes: the results, (n, 3) float64, (n,) int64 or empty, and (n,) int32.
        words: from `new_words`, and kept between calls on one text.
        first_code: added to every code.
    """
    last_role = U(len(roles) - 1)
    x = y = z = 0.0
    atom, code = _0, _0
    while row < stop and position < end:
        base, column = U(position), _0
        while True:
            solid, breaks = ~_blanks(text, base), _line_ends(text, base)
            line = breaks ^ (breaks - _1)
            starts, ends = solid & ~(solid << _1) & line, ~solid & (solid << _1) & line
            while ends:
                first, after = base + _lowest_bit(starts), base + _lowest_bit(ends)
                starts, ends = starts & (starts - _1), ends & (ends - _1)
                role = roles[column if column < last_role else last_role]
                column += _1
                if role <= Z:
                    sign = text[first]
                    first += U((sign == 45) | (sign == 43))
                    is_short = after - first - U(2) < U(7)
                    if is_short:  # at most eight bytes: take the point out, and convert at once
                        block = (_eight_bytes(text, first) ^ _ZEROS) << (
                            U(64) - _8 * (after - first)
                        )
                        point = _non_digits(block) >> U(7)
                        block ^= point * _POINT
                        is_short = not (point & (point - _1)) | (block & point * U(255))
                        before = point - U(point != _0)
                        block = (block & ~before) | (block & before) << _8
                        decimals = _count_bits(~before) >> U(3) if point else _1
                        number = np.int64(_value(block)) / _EXACT_TENS[decimals - _1]
                    if not is_short:
                        number = _long_number(text, first, after)
                        if number != number:
                            return row, position
                    number *= 1.0 - 2.0 * (sign == 45)
                    if role == X:
                        x = number
                    elif role == Y:
                        y = number
                    else:
                        z = number
                elif role == ID:
                    atom = _0
                    if after - first > U(18):
                        return row, position
                    while first < after:
                        run = ((after - first - _1) & U(7)) + _1
                        block = (_eight_bytes(text, first) ^ _ZEROS) << (U(64) - _8 * run)
                        if _non_digits(block):
                            return row, position
                        atom, first = atom * _TENS[8] + _value(block), first + run
                elif role == WORD:
                    length = after - first
                    key = _eight_bytes(text, first) << (
                        U(64) - _8 * (length if length < _8 else _8)
                    )
                    slot = (key * _SCATTER) >> U(54)
                    while True:
                        code = words[_CODES, slot] - _1
                        if code == ~_0:
                            code = words[_PLACES, _COUNT]
                            if code == U(MOST_WORDS):
                                return row, position
                            words[_KEYS, slot] = key
                            words[_CODES, slot] = words[_PLACES, _COUNT] = code + _1
                            words[_PLACES, code] = first << _8 | length
                            break
                        if words[_KEYS, slot] == key and words[_PLACES, code] & U(255) == length:
                            known, same = words[_PLACES, code] >> _8, _8
                            while same < length and text[known + same] == text[first + same]:
                                same += _1
                            if same >= length:
                                break
                        slot = (slot + _1) & U(_WORD_SLOTS - 1)
            if breaks:
                break
            base += _lowest_bit(starts)  # on from the word that this block cuts, if it cuts one
            if starts == _1:
                return row, position
        place = U(row)
        if column < U(fewest) or column > U(most):
            return row, position
        numbers[place, 0], numbers[place, 1], numbers[place, 2] = x, y, z
        codes[place] = np.int64(code) + first_code
        if len(ids):
            ids[place] = atom
        row, position = row + 1, np.int64(base + _lowest_bit(breaks)) + 1
    return row, position


@uncounted
@compiled
def store_by_id(numbers: Any, ids: Any, codes: Any, all_numbers: Any, all_codes: Any) -> bool:
    """Copy each row to the place `id - 1`, which sorts the usual ids. False if one is outside.

    In a loop of its own, the waits for scattered memory overlap; between parsing they do not.
    """
    for row in range(len(ids)):
        if not 1 <= ids[row] <= len(all_codes):
            return False
        place = U(ids[row] - 1)
        for axis in range(3):
            all_numbers[place, axis] = numbers[row, axis]
        all_codes[place] = codes[row]
    return True
