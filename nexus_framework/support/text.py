"""Reading the small text files that people edit by hand."""

import codecs
import math
import re
from pathlib import Path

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
    """The file's text, from UTF-8 or what its byte-order mark says, with lines ending in `\\n`."""
    try:
        data = Path(path).read_bytes()
    except FileNotFoundError as error:
        raise MissingFileError(f"{path}: no such file") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    encoding = wide_encoding(data) or "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{data[error.start]:02x} is not UTF-8; "
            "save the file with the UTF-8 encoding"
        ) from error
    return text.replace("\r\n", "\n").replace("\r", "\n")
