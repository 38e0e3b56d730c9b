"""Averaging, written once: the records of frames, added in order, become results."""

import math
import operator
from array import array
from collections import Counter
from typing import Any

import numpy as np

from nexus_framework.averaging.distribution import Distribution, DistributionSum
from nexus_framework.averaging.series import Series
from nexus_framework.averaging.statistics import Named
from nexus_framework.averaging.table_sum import TableSum
from nexus_framework.core.contracts.kinds import State
from nexus_framework.core.engine.record import FrameRecord
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import PluginError
from nexus_framework.support.notices import Notice

_MOST_NOTICES = 50
_MOST_WAITING = 1 << 16
SWAMPED = 0.05  # the change in the mean size that is worth a notice
_OF_FINITE_CLUSTERS = {"correlation_length", "spanning_cluster_size"}


class Accumulator:
    """The state of a run between frames. Apart from a few numbers a frame, it does not grow."""

    def __init__(self, labels: tuple[str, ...]) -> None:
        self.labels = labels
        self.frames = array("q")
        self.n_atoms = array("q")
        self.timesteps: list[int | None] = []
        self.times = array("d")
        self.n_sites = [0] * len(labels)  # summed over frames; empty if it is not known
        self.quantities: list[str] = []
        self.skipping_nan: set[str] = set()
        self.frame_scalars: dict[str, array[float]] = {}
        self.distributions: dict[tuple[str, str], DistributionSum] = {}
        self.sums: dict[str, Floats] = {}
        self.type_names: dict[str, None] = {}
        self.tables: dict[str, TableSum] = {}
        self.states: dict[str, State] = {}
        self.wrapping_finite: Counter[str] = Counter()
        self.mean_sizes: dict[str, tuple[float, float]] = {}  # summed over the frames above
        self.skipped: dict[int, str] = {}
        self.notices: dict[str, None] = {}
        self.seconds: dict[str, float] = {}
        self._columns: list[array[float]] = []
        self._waiting_rows = array("d")

    def add(self, record: FrameRecord) -> None:
        """Add the next frame."""
        if record.problem is not None:
            self.skipped[record.index] = record.problem
            return
        if not self.frames:
            self.quantities = record.quantities
        scalars = record.scalars if record.quantities == self.quantities else self._align(record)
        self._waiting_rows.extend(scalars)
        if len(self._waiting_rows) > _MOST_WAITING:
            self.columns()
        for name in record.frame_scalars:
            if name not in self.frame_scalars:
                self.frame_scalars[name] = array("d", [math.nan] * len(self.frames))
        for name, values in self.frame_scalars.items():
            values.append(record.frame_scalars.get(name, math.nan))
        for name, table in record.tables.items():
            if name not in self.tables:
                self.tables[name] = TableSum(
                    [*table.keys], [*table.values], dict(table.errors), table.skips_missing
                )
            self.tables[name].add(table, len(self.frames))
        self.skipping_nan.update(record.skipping_nan)
        self.times.append(math.nan if record.time is None else record.time)
        self.n_sites = list(map(operator.add, self.n_sites, record.n_sites))
        self.frames.append(record.index)
        self.n_atoms.append(record.n_atoms)
        self.timesteps.append(None if record.timestep is None else int(record.timestep))
        for name, group, is_histogram, keys, numbers in record.keyed:
            if (name, group) not in self.distributions:
                self.distributions[name, group] = DistributionSum(is_histogram)
            self.distributions[name, group].add(keys, numbers)
        for name, summand in record.sums.items():
            self.sums[name] = (
                _padded_sum(self.sums[name], summand) if name in self.sums else summand
            )
        for name in record.type_names:
            self.type_names[name] = None
        for label, (finite, bounded) in record.wrapping_finite.items():
            self.wrapping_finite[label] += 1
            before = self.mean_sizes.get(label, (0.0, 0.0))
            self.mean_sizes[label] = before[0] + finite, before[1] + bounded
        for notice in record.notices[: _MOST_NOTICES - len(self.notices)]:
            self.notices[notice] = None
        for stage, seconds in record.seconds.items():
            self.seconds[stage] = self.seconds.get(stage, 0.0) + seconds

    def columns(self) -> "list[array[float]]":
        """Every frame's values, by quantity and then by label. Results use them without a copy."""
        width = len(self.quantities) * len(self.labels)
        self._columns = self._columns or [array("d") for _ in range(width)]
        if self._waiting_rows:
            for k, column in enumerate(self._columns):
                column.extend(self._waiting_rows[k::width])
            self._waiting_rows = array("d")
        return self._columns

    def _align(self, record: FrameRecord) -> list[float]:
        if differing := set(record.quantities) ^ set(self.quantities):
            raise PluginError(
                f"frame {record.index}: the analyzer that measures {min(differing)!r} gave it for "
                "some frames only; it must give the same per-label quantities for all"
            )
        n = len(self.labels)
        starts = [record.quantities.index(name) * n for name in self.quantities]
        return [value for start in starts for value in record.scalars[start : start + n]]

    def all_notices(self) -> list[str]:
        """The frames' notices, then those about the run as a whole."""
        notices = [*self.notices, *self._swamped()]
        if self.skipped:
            listing = ", ".join(map(str, list(self.skipped)[:20]))
            notices.append(
                f"bad frames left out ({len(self.skipped)}): {listing}"
                f"{', ...' if len(self.skipped) > 20 else ''}; the first: "
                f"{next(iter(self.skipped.values()))}"
            )
        return notices

    def _swamped(self) -> list[Notice]:
        """One notice for the labels whose mean size depends on what counts as finite."""
        values = {}
        for label in filter(self.mean_sizes.__contains__, self.labels):
            finite, bounded = self.mean_sizes[label]
            n_frames, rest = self.wrapping_finite[label], 0.0
            if "average_cluster_size" in self.quantities:
                place = self.quantities.index("average_cluster_size") * len(self.labels)
                column = self.columns()[place + self.labels.index(label)]
                n_frames, rest = len(column), math.fsum(column) - finite
            elif not _OF_FINITE_CLUSTERS.intersection(self.quantities):
                break
            if abs(finite - bounded) > SWAMPED * (rest + finite):
                with_them, without = (rest + finite) / n_frames, max(rest + bounded, 0) / n_frames
                values[label] = f"{_short(with_them)} with them and {_short(without)} without"
        subject = next(iter(values)) if len(values) == 1 else ""
        listing = ", ".join(text if subject else f"{text} for {k}" for k, text in values.items())
        fact = (
            "clusters that wrap in too few dimensions to percolate count as finite, and the mean "
            f"size is {listing}"
        )
        advice = "{finite=bounded} leaves them out of it and of the correlation length"
        return [Notice(fact, "wrapping_finite", subject, advice)] if values else []

    def statistics(self, ending: FrameRecord | None = None) -> dict[str, Any]:
        """The fields of `BaseResults` that come from the frames and from `Job.finish`.

        Add no frame afterwards.
        """
        n_frames = len(self.frames)
        skips = [name in self.skipping_nan for name in self.quantities for _ in self.labels]
        series = [Series(np.frombuffer(c), s) for c, s in zip(self.columns(), skips, strict=True)]
        tables = Named({name: total.result(n_frames) for name, total in self.tables.items()})
        for name, table in ending.tables.items() if ending else ():
            tables[name] = {k: np.asarray(v) for k, v in {**table.keys, **table.values}.items()}
        distributions: Named[dict[str, Distribution]] = Named()
        for (name, group), total in self.distributions.items():
            distributions.setdefault(name, {})[group] = total.result(n_frames)
        return {
            "frames": np.array(self.frames),
            "timesteps": tuple(self.timesteps),
            "times": tuple(None if math.isnan(time) else time for time in self.times),
            "tables": tables,
            "n_sites": {k: n / n_frames for k, n in zip(self.labels, self.n_sites, strict=False)},
            "n_atoms": np.array(self.n_atoms),
            "scalars": {
                label: Named(zip(self.quantities, series[k :: len(self.labels)], strict=True))
                for k, label in enumerate(self.labels)
            },
            "series": Named({n: Series(np.array(v)) for n, v in self.frame_scalars.items()}),
            "distributions": distributions,
            "sums": Named(self.sums),
            "skipped": dict(self.skipped),
        }


def _short(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _padded_sum(total: Floats, summand: Floats) -> Floats:
    if total.shape == summand.shape:
        return np.asarray(total + summand)  # the sum of 0-d arrays is a scalar
    if total.ndim != summand.ndim:
        raise PluginError(f"a summed array changed from the shape {total.shape} to {summand.shape}")
    result = np.zeros(np.maximum(total.shape, summand.shape))
    for part in (total, summand):
        result[tuple(map(slice, part.shape))] += part
    return result
