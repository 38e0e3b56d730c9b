"""The same everywhere: a label's color and printed form, and what wrapping is called."""

import colorsys
import re
from collections.abc import Iterable

from nexus_framework.core.contracts.run import Run

__all__ = ["label_colors", "pretty", "wrapping"]

# Okabe and Ito's colors, which stay apart for color-blind readers; then Paul Tol's darkest.
_COLORS = (
    "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#332288",
    "#999933",
)  # fmt: skip
_COUNT = re.compile(r"(?<=[^\W_])_(\d{1,3})(?=$|[-=])", re.ASCII)
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def label_colors(labels: Iterable[str]) -> dict[str, str]:
    """Each label's color, as `#rrggbb`.

    A color goes by the label's place, so pass all labels of the run in their order, empty ones too.
    """
    return {label: _color(place) for place, label in enumerate(dict.fromkeys(labels))}


def pretty(label: str) -> str:
    """The label with its coordination numbers lowered: `SiO_4-SiO_5` becomes `SiO₄-SiO₅`."""
    return _COUNT.sub(lambda count: count[1].translate(_SUBSCRIPTS), label)


def wrapping(run: Run) -> str:
    """What `percolation_probability` counts in this run, such as `wraps along every axis`."""
    needed = {network.percolation_dimension or 3 for network in run.networks} or {3}
    axes = {1: "some axis", 2: "two axes or more", 3: "every axis"}
    return f"wraps along {axes[needed.pop()] if len(needed) == 1 else 'enough axes'}"


def _color(place: int) -> str:
    if place < len(_COLORS):
        return _COLORS[place]
    hue = place * 0.6180339887 % 1  # steps of the golden ratio never return to a hue
    shares = colorsys.hsv_to_rgb(hue, 0.75, (0.55, 0.7, 0.8)[place % 3])
    return "#" + bytes(round(255 * share) for share in shares).hex()
