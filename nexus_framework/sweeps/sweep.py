"""A finished sweep: its projects, and the thresholds and exponents that follow from them."""

import html
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs

from nexus_framework.averaging.statistics import BaseResults
from nexus_framework.core.contracts.guard import call
from nexus_framework.results.folder import writing
from nexus_framework.results.publishing import make_writers
from nexus_framework.results.sweep_folder import SweepFolder
from nexus_framework.support.errors import OptionError, unknown
from nexus_framework.support.extras import require
from nexus_framework.support.options import convert
from nexus_framework.support.plots import Plot
from nexus_framework.sweeps import findings
from nexus_framework.sweeps.caveats import caveats
from nexus_framework.sweeps.criteria import PROBABILITIES, chosen_probability
from nexus_framework.sweeps.curves import SweepCurves
from nexus_framework.sweeps.info_table import Columns
from nexus_framework.sweeps.pooling import Project

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


SWEEP_WRITERS = ("sweep_tables", "summary", "report")


@attrs.frozen(eq=False, kw_only=True, repr=False, slots=False)
class Sweep(SweepCurves):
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
        For results with `walls` or `source`, the default of `threshold_from` means `connects`.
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
        columns = Columns(first.values)
        against, size = columns.spelling(against), size and columns.spelling(size)
        check_columns([project.values for project in projects], against, size)
        named = None if threshold_from == PROBABILITIES[0] else threshold_from
        return cls(
            projects=tuple(projects),
            against=against,
            size=size,
            threshold_from=chosen_probability(named, first.results.run),
            run=first.results.run,
        )

    @property
    def findings(self) -> tuple[str, ...]:
        """The thresholds and exponents, in sentences."""
        return tuple(findings.sentences(self))

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """What to know before trusting the sweep's numbers. What projects share is said once."""
        return (*self._input_notices, *caveats(self))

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
        from nexus_framework.results.figures import draw
        from nexus_framework.sweeps.plots import sweep_plots

        plots = sweep_plots(self, quantity, labels, overview=True)
        if ax is not None and quantity == "collapse":  # of each label's panels, the first
            plots = [plot for plot in plots if plot.y_label == plots[0].y_label]
        return draw(plots, ax)

    def plots(
        self,
        quantity: str | Iterable[str] | None = None,
        *,
        labels: str | Iterable[str] | None = None,
    ) -> list[Plot]:
        """What `plot` draws, as a `toolkit.plots.Plot` for each panel; by default, all."""
        from nexus_framework.sweeps.plots import sweep_plots

        return sweep_plots(self, quantity, labels, overview=False)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables, the summaries and the report; not the projects' own folders."""
        with SweepFolder(folder) as target:
            self._publish(target)

    def _publish(self, target: SweepFolder) -> None:
        with writing(target.name):
            for writer in make_writers(
                self.run, dict.fromkeys([*SWEEP_WRITERS, *self.run.writers])
            ):
                call(writer, writer.write_sweep, self, target.stage)
        target.publish_sweep()

    def __repr__(self) -> str:
        failed = f", {len(self.failures)} failed" if self.failures else ""
        return f"<Sweep of {len(self)} projects against {self.against}{failed}>"

    def _repr_html_(self) -> str:
        found = "".join(f"<li>{html.escape(text)}</li>" for text in self.findings)
        notes = "".join(f"<p><small>{html.escape(text)}</small></p>" for text in self.notices)
        content = f"<b>{html.escape(repr(self)[1:-1])}</b><ul>{found}</ul>{notes}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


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


def _project(number: int, row: Mapping[str, Any], results: BaseResults) -> Project:
    if not isinstance(results, BaseResults):
        raise OptionError('from_results takes pairs such as ({"pressure": 10}, results)')
    name = str(row.get("project_name", f"run {number}"))
    values = {k: convert(f"{k} of {name}", v, float) for k, v in row.items() if k != "project_name"}
    return Project(name=name, values=values, results=results)


def _layout(project: Project) -> tuple[set[str], dict[str, set[str]]]:
    return set(project.values), {label: set(project.results[label]) for label in project.results}
