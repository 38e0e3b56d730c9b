"""What a run prints: its answer, then the table of means."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from nexus_framework.console.terminal import print_sentence, print_table, say

if TYPE_CHECKING:
    from nexus_framework.averaging.series import Series
    from nexus_framework.results.results import Results

_MOST_SENTENCES = 24


def print_means(results: "Results") -> None:
    """Print a sentence for each label, then each quantity's mean, with a column for each label."""
    from nexus_framework.toolkit.labels import wrapping

    findings = results.findings
    for sentence in findings[:_MOST_SENTENCES]:
        print_sentence(sentence)
    if findings:
        say("The table has the other labels.\n" * (len(findings) > _MOST_SENTENCES))
    fewest, most = int(results.n_atoms.min()), int(results.n_atoms.max())
    atoms = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    frames = "1 frame" if results.n_frames == 1 else f"{results.n_frames:,} frames"
    say(f"{results.source['name']}: {frames} of {atoms} atoms")
    heading = "value" if results.n_frames == 1 else "mean ± error"
    if results.scalars:
        tables = results.scalars.values()
        names = list(dict.fromkeys(name for table in tables for name in table))
        columns = [_column(table, names) for table in tables]
        say()
        print_table([heading, *results.scalars], zip(names, *columns, strict=True))
        if "percolation_probability" in names:
            print_sentence(f"\npercolation_probability: a cluster {wrapping(results.run)}.")
    if results.series:
        say()
        column = _column(results.series, list(results.series))
        print_table([heading, "whole frame"], zip(results.series, column, strict=True))


def _column(table: "Mapping[str, Series]", names: Sequence[str]) -> list[str]:
    """The cells of one column, padded so that the means line up before their errors."""
    from nexus_framework.toolkit.rounding import shown_mean

    cells = [shown_mean(table[name], name) if name in table else "" for name in names]
    parts = [cell.partition(" ± ") for cell in cells]
    width = max(len(sign + error) for _, sign, error in parts)
    return [m if m.endswith("frames") else m + (sign + e).ljust(width) for m, sign, e in parts]
