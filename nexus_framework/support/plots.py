"""A plot as plain data, so that every analyzer's plots are drawn in one style."""

from collections.abc import Sequence
from typing import Literal

import attrs
from numpy.typing import ArrayLike

Style = Literal["line", "points", "joined", "rings", "steps", "bars", "dashed", "dotted"]


@attrs.frozen(eq=False)
class Line:
    """One series of a plot. Lines with the same `label` share a color and a legend entry.

    Attributes:
        x: numbers, or names such as formulas, which stand side by side.
        y: NaN leaves a gap.
        label: its name in the legend, if any. A label of the run brings that label's color.
        error: shown as bars, or as a band around a curve.
        style: `joined` is points on a line, `rings` are open points, and `dotted` is a guide.
        color: as `#rrggbb`; by default, the next of the palette.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    error: ArrayLike | None = None
    style: Style = "line"
    color: str = ""


@attrs.frozen
class Mark:
    """A place on the x axis, such as a threshold: a dashed line in a band of ± `error`."""

    x: float
    error: float = 0.0
    color: str = "#4d4d4d"


@attrs.frozen(eq=False)
class Plot:
    """One panel. `name` becomes its file's name, and `caption` says how to read it.

    `note` stands in the upper left corner. All text is plain, except that the axis labels may
    hold `^{2}` and `_{c}`.
    """

    name: str
    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    log_x: bool = False
    log_y: bool = False
    caption: str = ""
    marks: Sequence[Mark] = ()
    legend_title: str = ""
    note: str = ""
