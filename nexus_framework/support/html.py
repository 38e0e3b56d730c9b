"""Pieces of HTML for notebooks. All of a user's text is escaped."""

import math
from collections.abc import Iterable, Sequence
from html import escape

_LEFT = ' style="text-align:left"'


def as_text(value: object) -> str:
    """`value` as HTML. A dollar sign gets its own element, where MathJax cannot pair it up."""
    return escape(str(value)).replace("$", "<span>$</span>")


def as_number(value: float) -> str:
    """Four significant digits, but every digit before the point."""
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def as_axes(bits: int) -> str:
    """A cluster's axes, such as `xz`."""
    return "".join(axis for k, axis in enumerate("xyz") if bits >> k & 1) or "–"


def counted(count: int, noun: str) -> str:
    """`1 frame`, or `1,200 frames`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def as_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A table, or nothing if it has no rows."""

    def line(tag: str, cells: Sequence[object]) -> str:
        parts = (f"<{tag}{'' if k else _LEFT}>{as_text(c)}</{tag}>" for k, c in enumerate(cells))
        return f"<tr>{''.join(parts)}</tr>"

    if not rows:
        return ""
    body = "".join(line("td", row) for row in rows)
    return (
        '<table style="margin:4px 0;font-variant-numeric:tabular-nums">'
        f"<thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
    )


def as_card(title: str, tables: str, notes: Iterable[str]) -> str:
    """A title and tables, which are HTML already, above notes, which are text."""
    small = "".join(f'<div style="font-size:90%;opacity:.75">{as_text(n)}</div>' for n in notes)
    return f'<div style="overflow-x:auto"><div>{title}</div>{tables}{small}</div>'
