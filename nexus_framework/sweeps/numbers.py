"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable

_GROUPING = r"[ '\u2019\u00a0\u2009\u202f{other}]"
_NUMBER = (
    r"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)(?:{mark}\d*)?|{mark}\d+)(?:e[+-]?\d+)?"
)
_PATTERNS = {
    mark: re.compile(
        _NUMBER.format(mark=re.escape(mark), group=_GROUPING.format(other=other)),
        re.IGNORECASE | re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def _readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark with which it is a finite number."""
    text = text.replace("\N{MINUS SIGN}", "-")
    values = {
        mark: float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(mark, "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the cells prove: "1,5" proves the comma, "1,500" nothing."""
    return {next(iter(found)) for found in map(_readings, cells) if len(found) == 1}


def parse_number(text: str, *, marks: set[str], delimiter: str) -> float:
    """Read one cell of a table whose cells prove `marks`; a ValueError says why it cannot be read.

    Only a value such as 1.234 or 1,234 has two readings. The other cells decide, or else the
    delimiter: a spreadsheet writes semicolons where the comma is the decimal mark.
    """
    found = _readings(text)
    if not found:
        raise ValueError(f"{text!r} is not a number; write the number alone, with no unit")
    values = set(found.values())
    if len(values) == 1:
        return values.pop()
    if len(marks) == 1:
        (mark,) = marks
        # A dot among decimal commas is as likely typed by hand as a thousands separator.
        if mark in text:
            return found[mark]
    elif not marks:
        usual = "," if delimiter == ";" else "."
        if usual in text:
            return found[usual]
    small, large = sorted(values, key=abs)
    raise ValueError(f"{text!r} could mean {small} or {large:.0f}; write {text}0 or {large:.0f}")
