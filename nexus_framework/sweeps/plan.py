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
from nexus_framework.reading.file_names import input_paths
from nexus_framework.results.publishing import make_writers
from nexus_framework.results.results import Results
from nexus_framework.results.sweep_folder import SweepFolder
from nexus_framework.runs.analysis import Progress, execute
from nexus_framework.runs.checkpoint import UnfitCheckpointError
from nexus_framework.runs.config import merge_options, read_config
from nexus_framework.support.errors import (
    CancelledError,
    InputError,
    NexusError,
    OptionError,
    OutputError,
)
from nexus_framework.support.notices import Notice
from nexus_framework.support.options import convert
from nexus_framework.sweeps import info_csv as info
from nexus_framework.sweeps.caveats import of_project
from nexus_framework.sweeps.criteria import chosen_probability
from nexus_framework.sweeps.info_table import Columns, InfoTable
from nexus_framework.sweeps.inputs import Source, check_types, find_projects, read_table, source_of
from nexus_framework.sweeps.pooling import Project
from nexus_framework.sweeps.stamps import Stamp, note_attempt
from nexus_framework.sweeps.sweep import SWEEP_WRITERS, Sweep, check_columns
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
    """Analyze every trajectory of a folder, and find the thresholds of each label.

    A project that fails is left out, with a warning, and listed in the sweep's `failures`.

    Args:
        folder: holds the trajectories and their info.csv.
        against: the column of the control parameter; not needed if there is only one.
        size: the column of the systems' linear size, for finite-size scaling.
        threshold_from: `percolation_probability` (the default), `percolates`, `wraps_x`, ..., or
            `connects`, which is the default with `walls` or `source`.
        output: receives a results folder for each project, the tables and the report. Projects
            that it already holds, from the same input and options, are not run again.
        config: a TOML file of options. Keywords win over it.
        progress: called with a project's name, its frames done and their estimated total.
        **options: those of `analyze`: `link`, `cutoff`, `workers` and so on.
    """
    own = {"against": against, "size": size, "threshold_from": threshold_from, "output": output}
    stored = {} if config is None else read_config(config, extra_keys=own)
    stored = {k: v for k, v in stored.items() if k not in ("input", "quiet", "append")}

    def reporter(name: str) -> contextlib.AbstractContextManager[Progress | None]:
        return contextlib.nullcontext(progress and (lambda *counts: progress(name, *counts)))

    return SweepPlan.create(folder, **merge_options(stored, options | own)).execute(reporter)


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
        threshold_from: str | None = None,
        output: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> "SweepPlan":
        """Refuse now whatever would fail for every project."""
        execution = {name: options.pop(name) for name in _EXECUTION if name in options}
        run = Run.from_options(**options)
        if not run.networks:
            raise OptionError("a sweep needs a link, such as --link Si-O-Si")
        threshold_from = chosen_probability(threshold_from, run)
        if threshold_from == "connects" and not (run.walls or run.source):
            raise OptionError("thresholds from connects need --walls, or --source and --sink")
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
        table = read_table(path)
        rows, notices = find_projects(table, run)
        against, size = _chosen_columns(table, against, size)
        check_columns([row.values for row in rows], against, size)
        return cls(
            folder=path, rows=rows, notices=notices, run=run, against=against, size=size,
            threshold_from=threshold_from, execution=execution,
            output=None if output is None else Path(output).expanduser(),
        )  # fmt: skip

    def execute(self, progress: ProjectProgress) -> Sweep:
        """Run or read back each project, then publish them together with the sweep's own files."""
        for notice in self.notices:
            _log.warning("%s", notice)
        check_types(self.rows, self.run)
        names = safe_file_names(row.name for row in self.rows)
        with contextlib.ExitStack() as stack:
            target = None
            if self.output is not None:
                target = stack.enter_context(SweepFolder(self.output, names.values()))
                resume = bool(self.execution.get("resume"))
                note_attempt(target.stage, self.run, resume, target.name)
            projects, failures = [], {}
            for row in self.rows:
                try:
                    projects.append(self._project(row, target, names[row.name], progress))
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
            if target is not None:
                finished._publish(target)
        return finished

    def _project(
        self, row: info.Project, target: SweepFolder | None, name: str, progress: ProjectProgress
    ) -> Project:
        run = attrs.evolve(self.run, **row.options)
        source = source_of(row.folder, row.file_name, run)
        known: dict[str, Any] = {"name": row.name, "values": dict(row.values), "file": row.file}
        if target is None or self.output is None:
            return Project(**known, results=self._results(row.name, run, source, None, progress))
        known["folder"] = self.output / name
        stamp = Stamp(input_paths(source), run)
        if (results := stamp.finished_results(target.path / name)) is not None:
            return Project(**known, results=results, reused=True)
        results = waiting = stamp.finished_results(target.stage / name)
        if results is None:
            place = target.begin(name, bool(self.execution.get("resume")))
            results = self._results(row.name, run, source, place, progress)
            stamp.write(place)
        target.take(name)
        published = target.as_published(results, name)
        return Project(**known, results=published, reused=waiting is not None)

    def _results(
        self, name: str, run: Run, source: Source, folder: Path | None, progress: ProjectProgress
    ) -> Results:
        def attempt(**execution: Any) -> Results:
            with progress(name) as report:
                return execute(
                    run, source, output=folder, progress=report, allow_absent_types=True,
                    **self.execution | execution,
                )  # fmt: skip

        with _warnings_held(name) as held:
            try:
                results = attempt()
            except UnfitCheckpointError:  # that of the earlier sweep, or of a replaced file
                results = attempt(resume=False)
            held[:] = [text for text in held if text not in results.notices]  # the sweep says those
        return results


def _chosen_columns(
    table: InfoTable, against: str | None, size: str | None
) -> tuple[str, str | None]:
    """The headers of the control parameter and of the size. Only these must be free of faults."""
    columns = Columns(dict.fromkeys(table.header))
    size = None if size is None else columns.spelling(size)
    if against is None:
        if len(others := [name for name in table.number_columns if name != size]) != 1:
            raise OptionError(
                f"name the control parameter with --against; the number columns of {table.path} "
                f"are {', '.join(table.number_columns) or 'none'}"
            )
        against = others[0]
    against = str(columns.spelling(against))
    for name in (against, size):
        if name in table.header:
            table.numbers(name)
    return against, size


@contextlib.contextmanager
def _warnings_held(project: str) -> Iterator[list[Notice]]:
    """Collect the warnings. Those still in the list at the end are logged as the project's."""
    held: list[Notice] = []

    def hold(record: logging.LogRecord) -> bool:
        if record.levelno != logging.WARNING:
            return True
        first = record.args[0] if record.msg == "%s" and isinstance(record.args, tuple) else None
        held.append(first if isinstance(first, Notice) else Notice(record.getMessage()))
        return False

    _log.filters.insert(0, hold)  # before the one that turns a notice into text
    try:
        yield held
    finally:
        _log.removeFilter(hold)
        for notice in held:
            _log.warning("%s", of_project(project, notice))
