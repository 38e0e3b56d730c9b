"""A plot as plain data, so that every analyzer's plots are drawn in one style."""

from collections.abc import Sequence
from typing import Literal

import attrs
from numpy.typing import ArrayLike


@attrs.frozen(eq=False)
class Line:
    """One series of a plot. Lines with the same `label` share a color and a legend entry."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    error: ArrayLike | None = None
    style: Literal["line", "points", "steps", "bars", "dashed"] = "line"


@attrs.frozen(eq=False)
class Plot:
    """One panel. `name` becomes its file's name, and `caption` says how to read it."""

    name: str
    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    log_x: bool = False
    log_y: bool = False
    caption: str = ""
