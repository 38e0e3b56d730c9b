"""The plot of g(r), for the command and the analyzer alike."""

from collections.abc import Sequence

import numpy as np

from nexus_framework.support.plots import Line, Plot
from nexus_framework.toolkit.pair_counts import PairCounts
from nexus_framework.toolkit.plots.style import GRAY

_HIGH_PEAK = 10  # beyond it, the later shells would lie flat on a linear axis
_FLOOR = 0.01


def rdf_plot(counts: PairCounts, pairs: Sequence[tuple[str, str]], length_unit: str | None) -> Plot:
    """g(r) of these pairs, on a log axis if a peak is high."""
    curves = {"-".join(pair): counts.g(pair) for pair in pairs}
    is_log = any(bool((g > _HIGH_PEAK).any()) for g in curves.values())
    lines = [
        Line(counts.r, np.where(g < _FLOOR * is_log, np.nan, g), name) for name, g in curves.items()
    ]
    lines.append(Line([0, counts.r[-1]], [1, 1], style="dotted", color=GRAY))
    caption = "The partial g(r)." + f" Values under {_FLOOR} are left out." * is_log
    x_label = f"r ({length_unit})" if length_unit else "r"
    return Plot("rdf", "Radial distribution", x_label, "g(r)", lines, False, is_log, caption)
