"""Where a probability crosses one half, and how well that is known."""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from nexus_framework.support.arrays import Floats
from nexus_framework.sweeps.pooling import Point, independent_frames, pooled_curve

_SIGNIFICANT = 2.0  # standard errors between a probability and one half
_GRID = 96
_NEGLIGIBLE = 12.0  # in the log of the likelihood


@attrs.frozen(kw_only=True)
class Threshold:
    """A crossing of one half.

    Attributes:
        label: the network's label.
        value: the control parameter there, interpolated linearly.
        error: one standard deviation, from the statistics and the spacing of the points.
        direction: `rising` or `falling`, as the control parameter grows.
        between: the two simulated values on either side.
        size: the system size, in a sweep over sizes.
        significant: whether the frames on both sides differ from one half by two standard errors.
        quantity: the probability that crosses.
    """

    label: str
    value: float
    error: float
    direction: str
    between: tuple[float, float]
    size: float | None = None
    significant: bool = True
    quantity: str = "percolation_probability"


def find_thresholds(points: Sequence[Point], label: str, quantity: str) -> list[Threshold]:
    """Every crossing at one size, in order. Flickers that noise explains count as one."""
    curve = pooled_curve(points, label, quantity)
    x, p, n = curve.x, curve.mean, independent_frames(points, label, quantity)
    stretches = _stretches(p, n)
    thresholds = []
    for before, after in itertools.pairwise(stretches):
        rising = _score(p[after], n[after]) > _score(p[before], n[before])
        share = p if rising else 1 - p
        low = _anchor(before[::-1], 1 - share, n)
        high = _anchor(after, share, n)
        window = slice(low, high + 1)
        value = _crossing(x[window], share[window])
        wider = slice(max(low - 1, before[0]), min(high + 1, after[-1]) + 1)
        below = int(np.clip(x.searchsorted(value) - 1, low, high - 1))
        above = int(np.clip(x.searchsorted(value, side="right"), below + 1, high))
        # What a straight line can miss grows with the step; a step from 0 to 1 can be anywhere.
        spacing = (x[above] - x[below]) * (p[above] - p[below]) ** 2 / math.sqrt(12)
        error = max(float(spacing), _distance_to_truth(value, x[wider], share[wider], n[wider]))
        thresholds.append(
            Threshold(
                label=label,
                quantity=quantity,
                value=value,
                error=error,
                direction="rising" if rising else "falling",
                between=(float(x[below]), float(x[above])),
                size=points[0].size,
                significant=min(_strength(p[s], n[s]) for s in (before, after)) >= _SIGNIFICANT,
            )
        )
    return thresholds


def _score(p: Floats, n: Floats) -> float:
    """By how many standard errors the frames of these points lie above one half."""
    return float(2 * (n * (p - 0.5)).sum() / math.sqrt(n.sum()))


def _strength(p: Floats, n: Floats) -> float:
    return max(abs(_score(p, n)), float((2 * np.abs(p - 0.5) * np.sqrt(n)).max()))


def _stretches(p: Floats, n: Floats) -> list[list[int]]:
    """The points in runs on one side of one half, with the insignificant inner runs merged away."""
    sided = np.flatnonzero(p != 0.5).tolist()
    runs = [list(run) for _, run in itertools.groupby(sided, key=lambda k: p[k] > 0.5)]
    while len(runs) > 3:  # three runs stay: a curve that goes over and back has crossed
        strengths = [_strength(p[run], n[run]) for run in runs[1:-1]]
        if min(strengths) >= _SIGNIFICANT:
            break
        k = int(np.argmin(strengths))
        runs[k : k + 3] = [runs[k] + runs[k + 1] + runs[k + 2]]
    # Unless it only flickers about one half until the data end.
    for k in (0, -2):
        ends = runs[k:][:2]
        unclear = [_strength(p[r], n[r]) < _SIGNIFICANT and not {0, 1} & set(p[r]) for r in ends]
        if len(runs) > 2 and all(unclear):
            runs[k : k + 2 or None] = [ends[0] + ends[1]]
    return runs


def _anchor(outward: Sequence[int], share: Floats, n: Floats) -> int:
    """The first point, going away from a crossing, by which the side is clear; else the last."""
    streak: list[int] = []
    for k in outward:
        streak = [*streak, k] if share[k] > 0.5 else []
        if streak and _strength(share[streak], n[streak]) >= _SIGNIFICANT:
            break
    return k


def _crossing(x: Floats, share: Floats) -> float:
    """The start plus the length over which the polyline is below one half: its one crossing, or
    the middle of several."""
    low, high = np.minimum(share[:-1], share[1:]), np.maximum(share[:-1], share[1:])
    flat = (1 + np.sign(0.5 - low)) / 2
    below = np.divide(0.5 - low, high - low, out=flat, where=high > low).clip(0, 1)
    return float(x[0] + (below * np.diff(x)).sum())


def _distance_to_truth(estimate: float, x: Floats, share: Floats, n: Floats) -> float:
    """The root mean square distance from `estimate` to the middle of a logistic curve.

    Curves of every middle and log width are weighted by their binomial likelihood. The grid closes
    in on where that is not negligible, so that it resolves a million frames as well as ten.
    """
    span = x[-1] - x[0]
    bounds = np.array([[x[0] - span / 2, x[-1] + span / 2], np.log([np.diff(x).min() / 40, span])])
    for _ in range(4):
        middles, log_widths = (np.linspace(low, high, _GRID) for low, high in bounds)
        z = (x - middles[:, None, None]) / np.exp(log_widths)[:, None]
        likelihood = (n * (share * z - np.logaddexp(0, z))).sum(axis=-1)
        likelihood -= likelihood.max()
        for row, (grid, axis) in enumerate(((middles, 1), (log_widths, 0))):
            kept = np.flatnonzero(likelihood.max(axis=axis) > -_NEGLIGIBLE)
            bounds[row] = grid[max(kept[0] - 2, 0)], grid[min(kept[-1] + 2, _GRID - 1)]
    weights = np.exp(likelihood).sum(axis=1)
    return math.sqrt(np.average((middles - estimate) ** 2, weights=weights))
