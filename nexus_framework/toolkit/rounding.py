"""Numbers for readers: as many digits as their error supports."""

import math

from nexus_framework.averaging.series import Series

__all__ = ["shown_mean", "with_error"]

# By name, since a count that happens to be 0 or 1 in every frame is still a count.
_YES_OR_NO = ("percolates", "percolation_probability", "wraps", "connects", "is", "has")


def shown_mean(series: Series, quantity: str = "") -> str:
    """A mean as people read it: `12.5 ± 1.4`, or `9 of 10 frames` for a yes-or-no quantity.

    A plugin's quantity is a yes or no if it holds only 1 and 0, and is named `is_…` or `has_…`.
    """
    values = series.counted
    if not len(values):
        return "undefined"
    named = any(f"{quantity}_".startswith(f"{word}_") for word in _YES_OR_NO)
    if named and ((values == 0) | (values == 1)).all():
        if len(values) == 1:
            return "yes" if values[0] else "no"
        return f"{int(values.sum()):,} of {len(values):,} frames"
    return with_error(series.mean, series.uncertainty)


def with_error(value: float, error: float | None) -> str:
    """`12.5 ± 1.4`: the error to two digits, and the value to the same place."""
    if not (error and math.isfinite(error) and math.isfinite(value)) or error < 1e-12 * abs(value):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    decimals = 1 - int(f"{error:.1e}".partition("e")[2])
    magnitude = math.floor(math.log10(max(abs(value), error)))
    if not -5 < magnitude < 9:
        scale = 10.0**magnitude
        return f"({with_error(value / scale, error / scale)})e{magnitude}"
    return " ± ".join(f"{round(x, decimals) + 0.0:.{max(decimals, 0)}f}" for x in (value, error))
