"""The projects of a sweep, and how those at one point of it are pooled."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np

from nexus_framework.core.engine.statistics import BaseResults
from nexus_framework.core.model.distribution import Distribution
from nexus_framework.core.model.series import Series
from nexus_framework.support.arrays import Floats, Ints


@attrs.frozen(eq=False, kw_only=True)
class Project:
    """One trajectory of a sweep.

    Attributes:
        name: its `project_name`.
        values: its number columns of info.csv.
        results: its `Results`.
        file: its trajectory, if it has a file.
        reused: whether the results were read back from an earlier sweep.
    """

    name: str
    values: Mapping[str, float]
    results: BaseResults
    file: Path | None = None
    reused: bool = False

    def error(self, label: str, quantity: str) -> float:
        """The larger of the plain and the block-averaged error of a mean."""
        return _error(self.results[label][quantity])


@attrs.frozen(eq=False, kw_only=True)
class Curve:
    """One quantity against the control parameter, with replicas pooled.

    Attributes:
        x: the distinct values of the control parameter, ascending.
        mean: over the frames, and then over the replicas, each with the same weight.
        error: from between the replicas; for a lone trajectory, that of `Project.error`.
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
    if len(replicas) == 1:
        return replicas[0].mean, _error(replicas[0])
    between = Series(np.array([each.mean for each in replicas]))
    return between.mean, between.error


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


def independent_frames(curve: Curve) -> Floats:
    """How many independent frames each point of a probability's curve is worth.

    n independent frames give the error √(p (1 − p) / n). How much wider the real errors are is
    taken from the whole curve, because a point at 0 or 1, or one of two replicas, cannot tell.
    """
    binomial = curve.mean * (1 - curve.mean)
    counts = np.ones(len(curve.x))
    for group in (curve.n_replicas > 1, curve.n_replicas == 1):
        frames, replicas = curve.n_frames[group], curve.n_replicas[group]
        expected = math.fsum(binomial[group])
        inflation = math.fsum(curve.error[group] ** 2 * frames) / expected if expected else 1.0
        counts[group] = np.maximum(frames / max(inflation, 1.0), np.maximum(replicas - 1, 1))
    return counts


def _error(series: Series) -> float:
    return max(series.error, series.block_error or 0.0)
