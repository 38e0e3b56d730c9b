"""The projects of a sweep, and how those at one point of it are pooled."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np

from nexus_framework.averaging.distribution import Distribution
from nexus_framework.averaging.series import Series
from nexus_framework.averaging.statistics import BaseResults
from nexus_framework.averaging.uncertainty import student_factor
from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.sweeps.criteria import PROBABILITIES
from nexus_framework.toolkit.rounding import shown_mean, with_error


@attrs.frozen(eq=False, kw_only=True)
class Project:
    """One trajectory of a sweep.

    Attributes:
        name: its `project_name`.
        values: its number columns of info.csv.
        results: its `Results`.
        file: its trajectory, if it has one on disk: a file, a folder or a pattern.
        folder: its results folder, if it has one.
        reused: whether the results were read back from an earlier sweep.
    """

    name: str
    values: Mapping[str, float]
    results: BaseResults
    file: Path | None = None
    folder: Path | None = None
    reused: bool = False

    def error(self, label: str, quantity: str) -> float:
        """The `Series.uncertainty` of a mean."""
        return self.results.scalars[label][quantity].uncertainty


@attrs.frozen(eq=False, kw_only=True)
class Curve:
    """One quantity against the control parameter, with replicas pooled.

    Attributes:
        x: the distinct values of the control parameter, ascending.
        mean: over the frames, and then over the replicas, each with the same weight.
        error: from between the replicas, with Student's factor; for a lone trajectory, its
            `Series.uncertainty`.
        n_replicas, n_frames: what each point rests on.
    """

    x: Floats
    mean: Floats
    error: Floats
    n_replicas: Ints
    n_frames: Ints


@attrs.frozen(eq=False)
class Point:
    """The replicas at one value of the control parameter, and one size."""

    x: float
    size: float | None
    replicas: tuple[BaseResults, ...]

    def mean_and_error(self, label: str, quantity: str) -> tuple[float, float]:
        """As in `Curve`."""
        return pool([replica[label][quantity] for replica in self.replicas])

    def shown(self, label: str, quantity: str) -> str:
        """The mean as people read it. Frames are counted only where each has the same weight."""
        each = [replica.scalars[label][quantity] for replica in self.replicas]
        if len(each) == 1:
            return shown_mean(each[0], quantity)
        if quantity in PROBABILITIES and len({len(series.values) for series in each}) == 1:
            return shown_mean(Series(np.concatenate([s.values for s in each])), quantity)
        mean, error = pool(each)
        return "undefined" if math.isnan(mean) else with_error(mean, error)

    def distribution(self, label: str, quantity: str, *, is_histogram: bool) -> Distribution:
        """The distributions of the replicas as one."""
        parts = [replica.distributions[quantity][label] for replica in self.replicas]
        if len(parts) == 1:
            return parts[0]
        keys = np.unique(np.concatenate([part.keys for part in parts]))
        counts, means, stds = np.zeros((3, len(parts), len(keys)))
        for k, part in enumerate(parts):
            places = keys.searchsorted(part.keys)
            counts[k, places], means[k, places], stds[k, places] = part.counts, part.mean, part.std
        total = counts.sum(axis=0)
        if is_histogram:
            n, mean, std = np.full(len(keys), len(parts)), means.mean(0), means.std(0, ddof=1)
        else:
            n, mean = total, (counts * means).sum(0) / total
            scatter = np.maximum(counts - 1, 0) * stds**2 + counts * (means - mean) ** 2
            std = np.sqrt(scatter.sum(0) / np.maximum(total - 1, 1))
        return Distribution(keys, total.astype(np.int64), mean, std, std / np.sqrt(n))


def pool(replicas: Sequence[Series]) -> tuple[float, float]:
    """The mean and its error, as in `Curve`."""
    defined = [each for each in replicas if len(each.counted)] or replicas[:1]
    if len(defined) == 1:
        return defined[0].mean, defined[0].uncertainty
    between = Series(np.array([each.mean for each in defined]))
    # A few replicas can agree by chance more closely than their own frames allow.
    within = math.hypot(*(each.error for each in defined)) / len(defined)
    return between.mean, max(between.error * student_factor(len(defined) - 1), within)


def gather_points(projects: Iterable[Project], against: str, size: str | None) -> list[Point]:
    """The points of a sweep, by size and then by the control parameter."""
    groups: dict[tuple[float, float], list[BaseResults]] = {}
    for project in projects:
        key = (project.values[size] if size else 0.0, project.values[against])
        groups.setdefault(key, []).append(project.results)
    return [
        Point(x, length if size else None, tuple(groups[length, x])) for length, x in sorted(groups)
    ]


def pooled_curve(points: Sequence[Point], label: str, quantity: str) -> Curve:
    """The curve through `points`, which are of one size."""
    mean, error = np.array([point.mean_and_error(label, quantity) for point in points]).T
    return Curve(
        x=np.array([point.x for point in points]),
        mean=mean,
        error=error,
        n_replicas=np.array([len(point.replicas) for point in points]),
        n_frames=np.array([sum(each.n_frames for each in point.replicas) for point in points]),
    )


def independent_frames(points: Sequence[Point], label: str, quantity: str) -> Floats:
    """How many independent frames each point of a probability's curve is worth.

    n independent frames give the variance p (1 − p) / n. How much larger the real ones are is
    taken from the whole curve, because a point at 0 or 1, or one of two replicas, cannot tell.
    """
    rows = []
    for point in points:
        each = [replica.scalars[label][quantity] for replica in point.replicas]
        between = Series(np.array([series.mean for series in each]))
        variance = between.error**2 if len(each) > 1 else each[0].std ** 2 / each[0].n_effective
        n_frames = sum(len(series.values) for series in each)
        rows.append((between.mean * (1 - between.mean), variance, n_frames, len(each)))
    binomial, variances, frames, replicas = np.array(rows).T
    counts = np.ones(len(points))
    for group in (replicas > 1, replicas == 1):
        expected = math.fsum(binomial[group])
        inflation = math.fsum((variances * frames)[group]) / expected if expected else 1.0
        counts[group] = frames[group] / max(inflation, 1.0)
    return np.asarray(np.maximum(counts, np.maximum(replicas - 1, 1)))
