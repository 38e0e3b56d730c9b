"""A finished sweep: its projects, and the thresholds and exponents that follow from them."""

import html
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.engine.statistics import BaseResults, Named
from nexus_framework.results.output import staged
from nexus_framework.results.publishing import make_writers
from nexus_framework.support.errors import OptionError, UnknownNameError, unknown
from nexus_framework.support.extras import require
from nexus_framework.support.options import convert
from nexus_framework.sweeps import findings
from nexus_framework.sweeps.pooling import Curve, Point, Project, gather_points, pooled_curve
from nexus_framework.sweeps.thresholds import Threshold, find_thresholds

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nexus_framework.sweeps.scaling.analysis import ScalingAnalysis
    from nexus_framework.sweeps.scaling.errors import Estimate

SWEEP_WRITERS = ("sweep_tables", "summary", "report")
PROBABILITIES = ("percolation_probability", "percolates", "wraps_x", "wraps_y", "wraps_z")


@attrs.frozen(eq=False, kw_only=True, repr=False, slots=False)
class Sweep(Mapping[str, BaseResults]):
    """Runs along a control parameter. `sweep[project_name]` is that project's `Results`.

    `nf.sweep` makes one from a folder, and `Sweep.from_results` from results that you hold.

    Attributes:
        projects: those that were analyzed, in the order given.
        against: the column of the control parameter.
        size: the column of the systems' linear size, if there is one.
        threshold_from: the probability whose crossing of one half is the threshold.
        run: the options, as they were asked for.
        folder: where the trajectories are, if they are files.
        failures: for each project that could not be analyzed, the reason.
    """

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

    @classmethod
    def from_results(
        cls,
        runs: Iterable[tuple[Mapping[str, Any], BaseResults]],
        *,
        against: str,
        size: str | None = None,
        threshold_from: str = PROBABILITIES[0],
    ) -> "Sweep":
        """A sweep of pairs such as `({"p": 0.31, "L": 16}, results)`.

        The first of each pair is a row of info.csv: numbers, and a `project_name` if you like.
        """
        projects = [_project(k, *pair) for k, pair in enumerate(runs, 1)]
        if not projects:
            raise OptionError("a sweep needs at least one pair of values and results")
        first = projects[0]
        for project in projects:
            if _layout(project) != _layout(first):
                raise OptionError(
                    f"{project.name} has other columns, labels or quantities than {first.name}; "
                    "analyze all with the same options"
                )
        if len({project.name for project in projects}) < len(projects):
            raise OptionError("two results have the same project_name")
        check_columns([project.values for project in projects], against, size)
        check_probability(threshold_from)
        return cls(
            projects=tuple(projects),
            against=against,
            size=size,
            threshold_from=threshold_from,
            run=first.results.run,
        )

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
        if self.threshold_from not in self.quantities:
            return ()
        return tuple(
            threshold
            for label in self.labels
            for size in self.sizes
            for threshold in find_thresholds(
                self.curve(label, self.threshold_from, size), label, size
            )
        )

    @property
    def scaling(self) -> Mapping[str, Mapping[str, "Estimate"]]:
        """`scaling[label][quantity]`, from finite-size scaling. `notices` says what is missing."""
        fitted = self._scaling.items()
        return {label: Named(each.estimates) for label, each in fitted if each.estimates}

    @property
    def findings(self) -> tuple[str, ...]:
        """The thresholds and exponents, in sentences."""
        return tuple(findings.sentences(self))

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """What to know before trusting the sweep's numbers. Each project has its own as well."""
        return (*self._input_notices, *findings.caveats(self))

    @property
    def table(self) -> list[dict[str, Any]]:
        """The rows of `sweep.csv`: one for each project and label."""
        rows, quantities = [], self.quantities
        taken = {"connectivity", *quantities, *(f"{name}_error" for name in quantities)}
        for project in self.projects:
            values = {f"info_{k}" if k in taken else k: v for k, v in project.values.items()}
            for label in self.labels:
                row = {"project_name": project.name, **values, "connectivity": label}
                for name in quantities:
                    row[name] = project.results.scalars[label][name].mean
                    row[f"{name}_error"] = project.error(label, name)
                rows.append(row)
        return rows

    def to_pandas(self) -> Any:
        """`table` as a `DataFrame`. Needs `pandas`."""
        return require("pandas", extra="pandas", purpose="Sweep.to_pandas()").DataFrame(self.table)

    def plot(
        self,
        quantity: str | Iterable[str] | None = None,
        *,
        labels: str | Iterable[str] | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Plot quantities against the control parameter, and return the matplotlib figure.

        Args:
            quantity: one or several; by default, an overview. `cluster_size_distribution` and
                `gyration_radius` are drawn against size, and `collapse` is the data collapse.
            labels: the labels to draw; by default, all that have a cluster.
            ax: your own matplotlib axes, for a plot of one panel.
        """
        from nexus_framework.sweeps.plots import plot_sweep

        return plot_sweep(self, quantity, labels, ax)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables, the summaries and the report; not the projects' own folders."""
        writers = make_writers(self.run, dict.fromkeys([*SWEEP_WRITERS, *self.run.writers]))
        with staged(folder) as stage:
            for writer in writers:
                call(writer, writer.write_sweep, self, stage)

    def __repr__(self) -> str:
        failed = f", {len(self.failures)} failed" if self.failures else ""
        return f"<Sweep of {len(self)} projects against {self.against}{failed}>"

    def _repr_html_(self) -> str:
        found = "".join(f"<li>{html.escape(text)}</li>" for text in self.findings)
        notes = "".join(f"<p><small>{html.escape(text)}</small></p>" for text in self.notices)
        content = f"<b>{html.escape(repr(self)[1:-1])}</b><ul>{found}</ul>{notes}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'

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


def check_columns(rows: Sequence[Mapping[str, float]], against: str, size: str | None) -> None:
    """Refuse a control parameter or a size that the rows cannot give."""
    for column in (against, size) if size is not None else (against,):
        if column not in rows[0]:
            raise OptionError(unknown("number column", column, rows[0]))
        if not all(math.isfinite(row[column]) for row in rows):
            raise OptionError(f"the column {column!r} must hold finite numbers")
    if size == against:
        raise OptionError(f"against and size both name {size!r}; they need a column each")
    if size is not None and min(row[size] for row in rows) <= 0:
        raise OptionError(f"the sizes in the column {size!r} must be positive")


def check_probability(name: str) -> None:
    """Refuse to take thresholds from what is not 0 or 1 in each frame."""
    if name not in PROBABILITIES:
        raise OptionError("threshold_from: " + unknown("probability", name, PROBABILITIES))


def _project(number: int, row: Mapping[str, Any], results: BaseResults) -> Project:
    if not isinstance(results, BaseResults):
        raise OptionError('from_results takes pairs such as ({"pressure": 10}, results)')
    name = str(row.get("project_name", f"run {number}"))
    values = {k: convert(f"{k} of {name}", v, float) for k, v in row.items() if k != "project_name"}
    return Project(name=name, values=values, results=results)


def _layout(project: Project) -> tuple[set[str], dict[str, set[str]]]:
    return set(project.values), {label: set(project.results[label]) for label in project.results}
