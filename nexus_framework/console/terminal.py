"""What commands show: results on standard output; notices on standard error."""

import contextlib
import io
import logging
import os
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

import click

from nexus_framework.support.notices import advice_in_flags

_log = logging.getLogger("nexus_framework")

_PIPED_WIDTH, _PROSE_WIDTH = 132, 100
_GAP = "  "
_PLAIN_SIGNS = {
    "±": "+/-", "×": "x", "−": "-", "–": "-", "…": "...", "²": "^2", "³": "^3", "½": "1/2",
    "Σ": "sum", "√": "sqrt", "Å": "A", "→": "->", "≤": "<=", "≥": ">=", "·": "*",
}  # fmt: skip


def replace_closed_streams() -> None:
    """Let a process that was started without standard output or error write to nowhere."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.StringIO())


def displayable(text: str, stream: TextIO | None = None) -> str:
    """`text` without control codes, in characters that the stream (standard output) can carry."""
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"

    def spell(character: str) -> str:
        try:
            character.encode(encoding)
        except UnicodeEncodeError:
            return _PLAIN_SIGNS.get(character, ascii(character)[1:-1])
        is_code = unicodedata.category(character) == "Cc" and character not in "\n\t"
        return ascii(character)[1:-1] if is_code else character

    return text if text.isascii() and text.isprintable() else "".join(map(spell, text))


def say(text: str = "", *, bold: bool = False) -> None:
    """Print a result. The text is never taken for markup, and any terminal can show it."""
    shown = displayable(text)
    try:
        click.echo(click.style(shown, bold=True) if bold and _may_style() else shown, sys.stdout)
    except BrokenPipeError:  # the reader has seen enough, as `head` does; the files are still due
        discard_output()


def discard_output() -> None:
    """Send standard output to nowhere from now on, so that not even the last flush fails."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def print_paragraph(text: str) -> None:
    """Print prose, in lines that are easy to read."""
    say(_wrapped(displayable(text), min(output_width(), _PROSE_WIDTH), ""))


def print_sentence(text: str) -> None:
    """Print one of a list of sentences. In a file or a pipe, it stays one line."""
    shown = displayable(text)
    say(_wrapped(shown, output_width(), "  ") if _has_width() else shown)


def _has_width() -> bool:
    return sys.stdout.isatty() or "COLUMNS" in os.environ


def _wrapped(text: str, width: int, hanging: str) -> str:
    """Broken between words only: labels, paths, flags and a mean with its error stay whole."""
    wrapper = textwrap.TextWrapper(
        max(width, 20), subsequent_indent=hanging, break_on_hyphens=False, break_long_words=False
    )
    lines = text.replace(" ± ", "\0±\0").split("\n")
    return "\n".join(map(wrapper.fill, lines)).replace("\0", " ")


def tell(kind: str, message: str) -> None:
    """Print a `note`, `warning` or `error` on standard error."""
    color = {"warning": "yellow", "error": "red"}.get(kind) if _may_style() else None
    prefix = click.style(f"{kind}:", fg=color, bold=True) if color else f"{kind}:"
    text = f"{kind}: {displayable(message, sys.stderr)}"
    with contextlib.suppress(OSError, ValueError):  # in a log, a message stays one line for grep
        text = _wrapped(text, os.get_terminal_size(sys.stderr.fileno()).columns or 80, "  ")
    with contextlib.suppress(OSError):  # a closed standard error must not cost the run
        click.echo(prefix + text.removeprefix(f"{kind}:"), sys.stderr)


def _may_style() -> bool:
    return not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def output_width() -> int:
    """The number of columns that results may fill."""
    return shutil.get_terminal_size().columns if _has_width() else _PIPED_WIDTH


def print_table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    left: int = 1,
) -> None:
    """Print a table whose first `left` columns are flush left. Floats get six digits.

    Nothing is ever cut off: columns that do not fit follow below, beside the first one again.
    """
    lines = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    blocks = [[0]]
    for column in range(1, len(widths)):
        needed = sum(widths[k] + len(_GAP) for k in blocks[-1]) + widths[column]
        if needed > output_width() and len(blocks[-1]) > 1:
            blocks.append([0])
        blocks[-1].append(column)
    if title:
        say(title, bold=True)
    for block in blocks:
        if block is not blocks[0]:
            say()
        for line in lines:
            cells = (_pad(line[k], widths[k], flush_left=k < left) for k in block)
            say(_GAP.join(cells).rstrip(), bold=line is lines[0])


def _cell(value: object) -> str:
    text = "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
    return displayable(text).replace("\n", "\\n").replace("\t", "\\t")


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def _pad(text: str, width: int, *, flush_left: bool) -> str:
    padding = " " * (width - _width(text))
    return text + padding if flush_left else padding + text


class _NoticeHandler(logging.Handler):
    """Prints each distinct message once."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._shown:
            self._shown.add(message)
            tell("warning" if record.levelno >= logging.WARNING else "note", message)


@contextlib.contextmanager
def notices_shown() -> Iterator[None]:
    """Print what the library logs while a command runs."""
    handler, level, propagate = _NoticeHandler(), _log.level, _log.propagate
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    _log.propagate = False  # a plugin's library may have configured the root logger
    try:
        with advice_in_flags():
            yield
    finally:
        _log.removeHandler(handler)
        _log.setLevel(level)
        _log.propagate = propagate


def hush() -> None:
    """Leave out notes for the rest of the command. Warnings stay: they concern the numbers."""
    _log.setLevel(logging.WARNING)
