"""Reading the small text files that people edit by hand."""

import codecs
import contextlib
import math
import os
import re
from pathlib import Path
from typing import Any

from nexus_framework.support.errors import InputError, MissingFileError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNMARKED = (
    (re.compile(rb"(?:[\t\n\r -~]\0){8}"), "utf-16-le"),
    (re.compile(rb"(?:\0[\t\n\r -~]){8}"), "utf-16-be"),
)
_TYPESET = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\xa0\u2009\u202f", " ")
    | dict.fromkeys("\u2018\u2019\u201c\u201d\u200b\ufeff", "")  # a shell leaves curly quotes in
    | {"\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
)
_USUAL_CHARACTERS = re.compile(r"[-+.0-9eE \t\r\n]*")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")


def wide_encoding(start: bytes) -> str | None:
    """The UTF-16 or UTF-32 encoding that a file's first bytes show, if they show one."""
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    return marked or next((name for pattern, name in _UNMARKED if pattern.match(start)), None)


def read_number(word: str) -> float | None:
    """The finite number that `word` spells, Fortran's `1.5D+01` included, or else `None`.

    Python's `float` would also take `nan`, `inf`, `1_0` and the digits of other scripts.
    """
    if not _NUMBER.fullmatch(word):
        return None
    number = float(word.replace("D", "e").replace("d", "e"))
    return number if math.isfinite(number) else None


def read_numbers(text: str) -> list[float] | None:
    """The numbers between white space, or `None` unless `read_number` takes every word."""
    if _USUAL_CHARACTERS.fullmatch(text):  # of these, `float` takes just the same words
        try:
            numbers = list(map(float, text.split()))
        except ValueError:
            return None
        return numbers if all(map(math.isfinite, numbers)) else None
    found = list(map(read_number, text.split()))
    return None if None in found else [number for number in found if number is not None]


def read_text(path: str | Path) -> str:
    """The file's text, as `decoded` gives it."""
    try:
        data = Path(path).read_bytes()
    except FileNotFoundError as error:
        raise MissingFileError(f"{path}: no such file") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    return decoded(data, str(path))


def decoded(data: bytes, name: str) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or Windows-1252, with lines ending in `\\n`.

    Each line is taken by itself, since a file may have passed through two editors.
    """
    if encoding := wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise InputError(f"{name}: its {encoding.upper()} text is damaged") from error
    lines = re.split(rb"\r\n?|\n", data.removeprefix(codecs.BOM_UTF8))
    return "\n".join(_decoded_line(line, f"{name}, line {n}") for n, line in enumerate(lines, 1))


def _decoded_line(line: bytes, place: str) -> str:
    with contextlib.suppress(UnicodeDecodeError):
        return line.decode()
    try:
        return line.decode("cp1252")
    except UnicodeDecodeError as error:
        raise InputError(
            f"{place}: byte 0x{line[error.start]:02x} is neither UTF-8 nor Windows-1252; "
            "save the file with the UTF-8 encoding"
        ) from error


def plain_signs(text: str) -> str:
    """`text` with the dashes, spaces and signs of a word processor as a keyboard has them."""
    return text if text.isascii() else text.translate(_TYPESET)


def as_typed(option: str, value: Any) -> Any:
    """An option's value with `plain_signs`; but a label, or the name of a file, stays as it is."""
    if option == "name":
        return value
    if isinstance(value, dict):
        return {plain_signs(key): as_typed(option, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(as_typed(option, item) for item in value)
    if not isinstance(value, str) or os.path.lexists(value.rpartition("=")[2]):
        return value
    return plain_signs(value)


def comma_cause(text: object) -> str:
    """What to add to a complaint about `text`, if it has a decimal comma."""
    has_one = isinstance(text, str) and re.search(r"[0-9],[0-9]", text)
    return "; write a decimal point, not a comma" if has_one else ""
