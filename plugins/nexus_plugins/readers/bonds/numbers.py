"""Parsing lines of numbers, which may differ in length."""

import math
from typing import Any

import attrs
import numpy as np

from nexus_framework.toolkit import Floats, Ints, compiled, subroutine

_MOST_DIGITS = 10**17
_TENS = np.array([float(10**power) for power in range(23)])  # exact, so 0.300 is the float 0.3


@attrs.frozen(eq=False)
class NumberRows:
    """Row `k` is `values[starts[k]:starts[k + 1]]`, from line `lines[k]`. A word gives NaN."""

    values: Floats
    starts: Ints
    lines: Ints

    @classmethod
    def parse(cls, text: bytes | bytearray, first_line: int) -> "NumberRows":
        """Read all lines, apart from blank ones and what follows a `#`."""
        characters = np.frombuffer(bytearray(text) + b"\n", np.uint8)
        values, starts, lines = _parse(characters)
        return cls(values, starts, lines + first_line)

    def __len__(self) -> int:
        return len(self.lines)


@subroutine
def _number(text: Any, at: int, end: int) -> float:
    sign = -1.0 if text[at] == 45 else 1.0
    at += text[at] == 45 or text[at] == 43
    digits = n_digits = exponent = 0
    has_point = False
    while 48 <= text[at] <= 57 or (text[at] == 46 and not has_point):
        if text[at] == 46:
            has_point = True
        elif digits < _MOST_DIGITS:
            digits, n_digits = 10 * digits + int(text[at]) - 48, n_digits + 1
            exponent -= has_point
        else:
            exponent += not has_point
        at += 1
    if at + 1 < end and text[at] | 32 == 101:  # e or E
        is_negative, power = text[at + 1] == 45, 0
        at += 1 + (at + 2 < end and (is_negative or text[at + 1] == 43))
        while 48 <= text[at] <= 57 and power < 100:
            power, at = 10 * power + int(text[at]) - 48, at + 1
        exponent += -power if is_negative else power
    if at != end or not n_digits or exponent > 280:
        return math.nan
    while exponent < 0 and digits > 1 << 53 and digits % 10 == 0:  # an id printed as 81.000...
        digits, exponent = digits // 10, exponent + 1
    if -23 < exponent <= 0:
        return sign * digits / float(_TENS[-exponent])
    return sign * digits * float(10.0**exponent)


@compiled
def _parse(text: Any) -> tuple[Floats, Ints, Ints]:
    """`text` is uint8, and ends in a line end."""
    n_words = n_lines = 0
    for at in range(1, len(text)):
        n_words += (text[at] <= 32) & (text[at - 1] > 32)
        n_lines += text[at] == 10
    values = np.empty(n_words)
    starts, lines = np.zeros(n_lines + 1, np.int64), np.empty(n_lines, np.int64)
    at = count = row = line = 0
    while at < len(text):
        end = at + 1
        if text[at] == 10:
            if count > starts[row]:
                lines[row], starts[row + 1] = line, count
                row += 1
            line += 1
        elif text[at] == 35:  # a comment
            while text[end] != 10:
                end += 1
        elif text[at] > 32:
            while text[end] > 32:
                end += 1
            values[count] = _number(text, at, end)
            count += 1
        at = end
    return values[:count], starts[: row + 1], lines[:row]
