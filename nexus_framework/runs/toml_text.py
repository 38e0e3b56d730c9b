"""TOML as people type it: the content, or a complaint that names the line and the cause."""

import contextlib
import datetime
import os
import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from nexus_framework.support.errors import OptionError
from nexus_framework.support.text import decoded, read_text

_BACKSLASH = "in double quotes a backslash starts an escape; write paths with / or in single quotes"
_QUOTED = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|#.*""")
# Tried in order on the faulty line, from which quoted text and comments were taken out.
_CAUSES = (
    (
        r"[“”„‘’‚«»]",
        'these are curly quotes, as a word processor types them; use straight ones (")',
    ),
    (r"[^\x00-\x7f]", "{0!a} is allowed only in quotes; type it again as a plain character"),
    (r"=\s*[-+]?\d+,\d", "a number takes a decimal point, not a comma, and a list takes [ ]"),
    (r"=\s*(True|TRUE|False|FALSE)\s*$", "write true and false in lower case"),
    (r"=\s*[-+]?(\.\d+|\d+\.)\s*$", "a number needs a digit on each side of its point"),
    (r"^\s*```", "this fence was copied along with the text; remove it, here and at the end"),
    (r"^\s*(;|//|!)", "a comment starts with #"),
    (r"^[^=\[\]]*$", "write each option as key = value"),
    (r"=\s*$", "the value is missing"),
    (r"=\s*[^\s\"\[{]", 'put text in quotes, as in link = "Si-O-Si" or coordination = "4-6"'),
    (r"^[^=]*[*,+][^=]*=", 'put such a key in quotes, as in "Si,Al-O" = 2.3'),
)


@attrs.frozen
class TomlFile:
    """A parsed file. `folder` is where its relative paths start."""

    name: str
    folder: Path
    text: str
    content: dict[str, Any]

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "TomlFile":
        """Read a file, or standard input for `-`."""
        name = "standard input" if path == "-" else os.fspath(path)
        text = _standard_input(name) if path == "-" else read_text(name)
        if "\0" in text:
            raise OptionError(f"{name} is not UTF-8 text; save it with the UTF-8 encoding")
        try:
            file = cls(name, Path(path).parent, text, tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise OptionError(_complaint(name, text, str(error))) from error
        file._refuse_misread("", file.content)
        return file

    @contextlib.contextmanager
    def blamed(self, key: str, section: str = "") -> Iterator[None]:
        """Add this file, and the place of `key` in it, to complaints about its value."""
        try:
            yield
        except (TypeError, ValueError) as error:
            cause = error if isinstance(error, OptionError) else f"{key} cannot take this value"
            raise OptionError(f"{self._place(key, section)}: {cause}") from error

    def _place(self, key: str, section: str) -> str:
        spelled = "[-_ ]".join(map(re.escape, key.split("_")))
        start = re.compile(rf"""\s*\[*["']?{spelled}["']?\s*[=\].]""", re.IGNORECASE)
        lines = [n for n, line in enumerate(self.text.split("\n"), 1) if start.match(line)]
        place = f"line {lines[0]}" if len(lines) == 1 else section
        return f"{self.name}, {place}" if place else self.name

    def _refuse_misread(self, key: str, value: Any) -> None:
        """Refuse valid TOML that is not what was meant: `"run\\new.xyz"`, or `10:20:30`."""
        if isinstance(value, dict | list):
            for entry in value.items() if isinstance(value, dict) else ((key, v) for v in value):
                self._refuse_misread(*entry)
        elif isinstance(value, datetime.date | datetime.time):
            raise OptionError(f"{self._place(key, '')}: {value} reads as a time; put it in quotes")
        elif isinstance(value, str) and key != "cell" and re.search(r"[\b\t\n\f\r]", value):
            raise OptionError(f"{self._place(key, '')}: {value!r}: {_BACKSLASH}")


def _standard_input(name: str) -> str:
    buffer = getattr(sys.stdin, "buffer", None)
    return decoded(buffer.read() if buffer else sys.stdin.read().encode(), name)


def _complaint(name: str, text: str, message: str) -> str:
    lines = text.rstrip("\n").split("\n")
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    number = min(int(found[1]), len(lines)) if found and found[1] else len(lines)
    line, cause = lines[number - 1], message[: found.start()] if found else message
    bare = _QUOTED.sub(lambda quoted: "" if quoted[0].startswith("#") else '""', line)
    if re.search("overwrite|twice", cause):
        cause = "this key or table is given twice; keep one"
    elif re.search(r'^[^#]*"[^"]*\\', line):
        cause = _BACKSLASH
    elif "array" not in cause:
        matches = ((re.search(pattern, bare), advice) for pattern, advice in _CAUSES)
        cause = next((advice.format(match[0]) for match, advice in matches if match), cause)
    return f"{name}, line {number}: {cause}\n    {line.strip()[:200]}"
