"""The curves of a sweep, and the thresholds and exponents that follow from them."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import attrs

from nexus_framework.averaging.statistics import BaseResults, Named
from nexus_framework.core.contracts.run import Run
from nexus_framework.support.errors import OptionError, UnknownNameError, unknown
from nexus_framework.sweeps.criteria import COUNTERPART, PROBABILITIES, words_for
from nexus_framework.sweeps.info_table import name_and_unit
from nexus_framework.sweeps.pooling import Curve, Point, Project, gather_points, pooled_curve
from nexus_framework.sweeps.thresholds import Threshold, find_thresholds

if TYPE_CHECKING:
    from nexus_framework.sweeps.scaling.analysis import ScalingAnalysis
    from nexus_framework.sweeps.scaling.errors import Estimate


@attrs.frozen(eq=False, kw_only=True, repr=False, slots=False)
class SweepCurves(Mapping[str, BaseResults]):
    """The numbers of a `Sweep`, which adds words, plots and files."""

    projects: tuple[Project, ...]
    against: str
    size: str | None = None
    threshold_from: str = PROBABILITIES[0]
    run: Run
    folder: Path | None = None
    failures: Mapping[str, str] = attrs.Factory(dict)
    _input_notices: tuple[str, ...] = ()

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __getitem__(self, name: str) -> BaseResults:
        for project in self.projects:
            if project.name == name:
                return project.results
        raise UnknownNameError(self.failures.get(name) or unknown("project", name, self))

    def __iter__(self) -> Iterator[str]:
        return (project.name for project in self.projects)

    def __len__(self) -> int:
        return len(self.projects)

    @property
    def against_name(self) -> str:
        """`against` without its unit: `Pressure`, for the column `Pressure (GPa)`."""
        return name_and_unit(self.against)[0]

    @property
    def unit(self) -> str:
        """The control parameter's unit, if its header gives one."""
        return name_and_unit(self.against)[1]

    @property
    def criterion(self) -> str:
        """`threshold_from` in words: what a cluster does, such as `wraps along every axis`."""
        return words_for(self.threshold_from, self.run).does

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels, which all projects share."""
        return self.projects[0].results.labels

    @property
    def quantities(self) -> tuple[str, ...]:
        """The per-label numbers that all projects have."""
        tables = [next(iter(p.results.scalars.values()), {}) for p in self.projects]
        return tuple(name for name in tables[0] if all(name in table for table in tables))

    @property
    def sizes(self) -> tuple[float | None, ...]:
        """The system sizes, ascending; only `None` if there is no size column."""
        return tuple(dict.fromkeys(point.size for point in self._points))

    def curve(self, label: str, quantity: str, size: float | None = None) -> Curve:
        """A quantity's `x`, `mean` and `error` along the sweep, at one size, replicas pooled."""
        if size not in self.sizes and not (size is None and len(self.sizes) == 1):
            known = ", ".join(f"{each:g}" for each in self.sizes if each is not None)
            raise OptionError(f"size must be one of {known}" if known else "there are no sizes")
        if quantity not in self.quantities:
            raise UnknownNameError(unknown("quantity", quantity, self.quantities))
        return pooled_curve([p for p in self._points if size in (None, p.size)], label, quantity)

    @cached_property
    def thresholds(self) -> tuple[Threshold, ...]:
        """Every crossing of one half, by label, size and place."""
        return self._crossings(self.threshold_from)

    @cached_property
    def other_thresholds(self) -> tuple[Threshold, ...]:
        """Those by the other of `percolates` and `percolation_probability`, where they differ.

        To differ is to lie more than its error away from each of `thresholds`.
        """

        def is_repeat(other: Threshold) -> bool:
            return any(
                (own.label, own.size, own.direction) == (other.label, other.size, other.direction)
                and abs(own.value - other.value) <= own.error
                for own in self.thresholds
            )

        others = self._crossings(COUNTERPART.get(self.threshold_from, ""))
        return tuple(other for other in others if not is_repeat(other))

    def _crossings(self, quantity: str) -> tuple[Threshold, ...]:
        if quantity not in self.quantities:
            return ()
        return tuple(
            threshold
            for label in self.labels
            for size in self.sizes
            for threshold in find_thresholds(
                [point for point in self._points if point.size == size], label, quantity
            )
        )

    @property
    def scaling(self) -> Mapping[str, Mapping[str, "Estimate"]]:
        """`scaling[label][quantity]`, from finite-size scaling. `notices` says what is missing."""
        fitted = self._scaling.items()
        return {label: Named(each.estimates) for label, each in fitted if each.estimates}

    @cached_property
    def _points(self) -> list[Point]:
        return gather_points(self.projects, self.against, self.size)

    @cached_property
    def _scaling(self) -> Mapping[str, "ScalingAnalysis"]:
        """For each label, the fits about the first crossing of the largest size that has one."""
        if self.size is None:
            return {}
        from nexus_framework.sweeps.scaling.analysis import ScalingAnalysis

        fitted = {}
        for label in self.labels:
            if found := [each for each in self.thresholds if each.label == label]:
                found = [each for each in found if each.size == found[-1].size]
                k = next((k for k, each in enumerate(found) if each.significant), 0)
                places = [-math.inf, *(each.value for each in found), math.inf]
                low, high = ((places[k + 1] + places[k + step]) / 2 for step in (0, 2))
                points = [point for point in self._points if low < point.x < high]
                columns = (self.against, self.size)
                fitted[label] = ScalingAnalysis(points, self.threshold_from, found[k], columns)
        return fitted
