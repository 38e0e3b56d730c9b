"""The table of means that a run prints."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from nexus_framework.console.terminal import print_table, say

if TYPE_CHECKING:
    from nexus_framework.core.engine.statistics import BaseResults
    from nexus_framework.core.model.series import Series


def print_means(results: "BaseResults") -> None:
    """Print each quantity's mean and standard error: a column for each label."""
    fewest, most = int(results.n_atoms.min()), int(results.n_atoms.max())
    atoms = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    frames = "1 frame" if results.n_frames == 1 else f"{results.n_frames:,} frames"
    say(f"{results.source['name']}: {frames} of {atoms} atoms")
    heading = "value" if results.n_frames == 1 else "mean ± standard error"
    if results.scalars:
        tables = results.scalars.values()
        names = list(dict.fromkeys(name for table in tables for name in table))
        columns = [_column([table.get(name) for name in names]) for table in tables]
        say()
        print_table([heading, *results.scalars], zip(names, *columns, strict=True))
    if results.series:
        say()
        column = _column(list(results.series.values()))
        print_table([heading, "whole frame"], zip(results.series, column, strict=True))


def _column(quantities: "Sequence[Series | None]") -> list[str]:
    """The cells of one column, padded so that the means line up."""
    means = ["" if series is None else _number(series.mean, 5) for series in quantities]
    errors = [
        "" if series is None or len(series.values) == 1 else f" ± {_number(series.error, 2)}"
        for series in quantities
    ]
    width = max(map(len, errors), default=0)
    return [mean + error.ljust(width) for mean, error in zip(means, errors, strict=True)]


def _number(value: float, digits: int) -> str:
    """`digits` significant digits, but every digit before the point: sizes stay whole."""
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e15 else f"{value:.{digits}g}"
