"""Analyzing a folder of trajectories along a control parameter."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs

from nexus_framework.core.contracts.run import Run
from nexus_framework.core.engine.job import Job
from nexus_framework.results.folder import STAMP
from nexus_framework.results.publishing import make_writers
from nexus_framework.runs.analysis import Progress, execute
from nexus_framework.runs.config import merge_options, read_config
from nexus_framework.support.errors import (
    CancelledError,
    InputError,
    NexusError,
    OptionError,
    OutputError,
)
from nexus_framework.support.options import convert
from nexus_framework.sweeps import info_csv as info
from nexus_framework.sweeps.curves import PROBABILITIES
from nexus_framework.sweeps.inputs import find_projects
from nexus_framework.sweeps.pooling import Project
from nexus_framework.sweeps.stamps import Stamp
from nexus_framework.sweeps.sweep import SWEEP_WRITERS, Sweep, check_columns, check_probability
from nexus_framework.toolkit.escaping import safe_file_names

__all__ = ["Sweep", "SweepPlan", "sweep"]

ProjectProgress = Callable[[str], contextlib.AbstractContextManager[Progress | None]]

_EXECUTION = ("workers", "scheduler", "resume")

_log = logging.getLogger("nexus_framework")


def sweep(
    folder: str | os.PathLike[str],
    *,
    against: str | None = None,
    size: str | None = None,
    threshold_from: str | None = None,
    output: str | os.PathLike[str] | None = None,
    config: str | os.PathLike[str] | None = None,
    progress: Callable[[str, int, int | None], object] | None = None,
    **options: Any,
) -> Sweep:
    """Analyze every trajectory of a folder, and find where each label starts or stops percolating.

    A project that fails is left out, with a warning, and listed in the sweep's `failures`.

    Args:
        folder: holds the trajectories and their info.csv.
        against: the column of the control parameter; not needed if there is only one.
        size: the column of the systems' linear size, for finite-size scaling.
        threshold_from: `percolation_probability` (the default), `percolates`, or `wraps_x`, ...
        output: receives a results folder for each project, the tables and the report. Projects
            that it already holds, from the same input and options, are not run again.
        config: a TOML file of options. Keywords win over it.
        progress: called with a project's name, its frames done and their estimated total.
        **options: those of `analyze`: `link`, `cutoff`, `workers` and so on.
    """
    own = {"against": against, "size": size, "threshold_from": threshold_from, "output": output}
    stored = {} if config is None else read_config(config, extra_keys=own)
    stored = {k: v for k, v in stored.items() if k not in ("input", "quiet", "append")}

    def of_project(name: str) -> contextlib.AbstractContextManager[Progress | None]:
        return contextlib.nullcontext(progress and (lambda *counts: progress(name, *counts)))

    return SweepPlan.create(folder, **merge_options(stored, options | own)).execute(of_project)


@attrs.frozen(kw_only=True)
class SweepPlan:
    """A sweep whose options are checked and whose files are paired with their rows."""

    folder: Path
    rows: list[info.Project]
    notices: list[str]
    run: Run
    against: str
    size: str | None
    threshold_from: str
    output: Path | None
    execution: dict[str, Any]

    @classmethod
    def create(
        cls,
        folder: str | os.PathLike[str],
        *,
        against: str | None = None,
        size: str | None = None,
        threshold_from: str = PROBABILITIES[0],
        output: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> "SweepPlan":
        """Refuse now whatever would fail for every project."""
        execution = {name: options.pop(name) for name in _EXECUTION if name in options}
        check_probability(threshold_from)
        run = Run.from_options(**options)
        if not run.networks:
            raise OptionError("a sweep needs a link, such as --link Si-O-Si")
        needed = "wraps" if threshold_from.startswith("wraps_") else threshold_from
        if needed not in run.analyzers:
            run = attrs.evolve(run, analyzer=(*run.analyzer, needed))
        Job.create(run)
        make_writers(run, (*SWEEP_WRITERS, *run.writers))
        if convert("workers", execution.get("workers", 1), int) < 1:
            raise OptionError(f"workers must be at least 1, not {execution['workers']}")
        if execution.get("resume") and output is None:
            raise OptionError("resume needs a results folder: give -o")

        path = Path(folder).expanduser()
        rows, notices = find_projects(path, run)
        columns = rows[0].values
        size = None if size is None else columns.spelling(str(size))
        if against is None:
            if len(others := [name for name in columns if name != size]) != 1:
                raise OptionError(
                    "name the control parameter with --against; the number columns of "
                    f"{path / 'info.csv'} are {', '.join(columns) or 'none'}"
                )
            against = others[0]
        against = str(columns.spelling(str(against)))
        check_columns([row.values for row in rows], against, size)
        return cls(
            folder=path, rows=rows, notices=notices, run=run, against=against, size=size,
            threshold_from=threshold_from, execution=execution,
            output=None if output is None else Path(output).expanduser(),
        )  # fmt: skip

    def execute(self, progress: ProjectProgress) -> Sweep:
        """Run or read back each project, then write the sweep's own files."""
        for notice in self.notices:
            _log.warning("%s", notice)
        folders = safe_file_names(row.name for row in self.rows)
        projects, failures = [], {}
        for row in self.rows:
            try:
                with _notices_named(row.name):
                    projects.append(self._project(row, folders[row.name], progress))
            except (CancelledError, OutputError):
                raise
            except NexusError as error:
                failures[row.name] = str(error)
        if not projects:
            reasons = "".join(f"\n  {name}: {reason}" for name, reason in failures.items())
            raise InputError(f"{self.folder}: no project could be analyzed{reasons}")
        finished = Sweep(
            projects=tuple(projects), against=self.against, size=self.size, run=self.run,
            threshold_from=self.threshold_from, folder=self.folder, failures=failures,
            input_notices=tuple(self.notices),
        )  # fmt: skip
        for notice in finished.notices[len(self.notices) :]:
            _log.warning("%s", notice)
        if self.output is not None:
            finished.write(self.output)
        return finished

    def _project(self, row: info.Project, folder_name: str, progress: ProjectProgress) -> Project:
        folder = None if self.output is None else self.output / folder_name
        stamp = None if folder is None else Stamp(folder, row.file, self.run)
        results = earlier = None if stamp is None else stamp.finished_results()
        for notice in () if earlier is None else earlier.notices:
            _log.warning("%s", notice)
        if results is None:
            if folder is not None:
                (folder / STAMP).unlink(missing_ok=True)
            with progress(row.name) as report:
                results = execute(
                    self.run, row.file, output=folder, progress=report, allow_absent_types=True,
                    **self.execution,
                )  # fmt: skip
            if stamp is not None:
                stamp.write()
        return Project(
            name=row.name,
            values=dict(row.values),
            results=results,
            file=row.file,
            folder=folder,
            reused=earlier is not None,
        )


@contextlib.contextmanager
def _notices_named(project: str) -> Iterator[None]:
    """Put the project's name before each warning, which would not say whose it is."""

    def name(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            record.msg, record.args = "%s: %s", (project, record.getMessage())
        return True

    _log.addFilter(name)
    try:
        yield
    finally:
        _log.removeFilter(name)
