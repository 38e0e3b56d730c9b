"""Analyzing a trajectory: from options and an input to results, and to files if asked."""

import contextlib
import functools
import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ParamSpec

import attrs

from nexus_framework.averaging.accumulator import Accumulator
from nexus_framework.averaging.sampling import sampling_notices
from nexus_framework.core.contracts.registry import registry
from nexus_framework.core.contracts.run import (
    DEFAULT_WRITERS,
    FILE_OPTIONS,
    GROWING_FILE_OPTIONS,
    Run,
)
from nexus_framework.core.engine.job import Job
from nexus_framework.core.engine.record import FrameRecord
from nexus_framework.reading.file_names import input_paths
from nexus_framework.reading.fingerprint import InputFiles
from nexus_framework.reading.trajectory import Trajectory, open_trajectory
from nexus_framework.results.publishing import make_writers
from nexus_framework.results.results import Results
from nexus_framework.runs.ambiguities import examined_frames, trajectory_notices
from nexus_framework.runs.checkpoint import is_surely_input
from nexus_framework.runs.destination import Destination, FolderDestination
from nexus_framework.runs.executors.threads import run_on_threads
from nexus_framework.runs.executors.workers import within_memory
from nexus_framework.runs.single_frame import absent_types, with_cutoffs
from nexus_framework.support.errors import InputError, OptionError
from nexus_framework.support.notices import Notice, merged
from nexus_framework.support.options import convert
from nexus_framework.support.threads import thread_budget, usable_cores

Given = ParamSpec("Given")
Progress = Callable[[int, int | None], object]

_log = logging.getLogger("nexus_framework")


def _with_source_option(function: Callable[Given, Results]) -> Callable[Given, Results]:
    """`source` names the first argument, and an option too. Given twice, the keyword is that."""

    @functools.wraps(function)
    def either(*arguments: Given.args, **keywords: Given.kwargs) -> Results:
        if arguments and "source" in keywords:
            keywords["--source"] = keywords.pop("source")
        return function(*arguments, **keywords)

    return either


@_with_source_option
def analyze(
    source: Any,
    *,
    output: str | os.PathLike[str] | None = None,
    config: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    resume: bool = False,
    append: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Results:
    """Find and measure the clusters of every chosen frame.

    Args:
        source: a path, a `Trajectory`, one `Frame` or many, or an object that a reader adapts.
            After it, the keyword `source` is the option `--source`.
        output: the results folder. Without it nothing is written until `Results.write`.
        config: a TOML file of options. Keywords win over it.
        workers: the number of threads, or of processes with `scheduler="local"`. By default,
            the cores that this process may use. The results do not depend on it.
        scheduler: a Dask scheduler's address, `"local"`, or a `Client`.
        resume: go on from the checkpoint in `output`, and take in frames added since.
        append: keep the other labels that `output` holds. The results returned are this run's.
        progress: called on this thread with the frames done and their estimated total, or `None`.
            It may raise `CancelledError` to stop the run.
        **options: the options of `nexus run`, with `_` for `-`: `link`, `cutoff` and so on.
    """
    options["source"] = options.pop("--source", None)
    how = {"output": output, "workers": workers, "scheduler": scheduler}
    how |= {"resume": resume or None, "append": append or None}
    given = {name: value for name, value in (options | how).items() if value is not None}
    if config is not None:
        from nexus_framework.runs.config import merge_options, read_config

        stored = {k: v for k, v in read_config(config).items() if k not in ("input", "quiet")}
        given = merge_options(stored, given)
    how = {name: given.pop(name) for name in how if name in given}
    return execute(Run.from_options(**given), source, progress=progress, **how)


def execute(
    run: Run,
    source: Any,
    *,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    resume: bool = False,
    append: bool = False,
    progress: Progress | None = None,
    allow_absent_types: bool = False,
    notices: Iterable[str] = (),
) -> Results:
    """`analyze` for a `Run`.

    With `allow_absent_types`, a type that no frame has is a notice and no error. `notices` are the
    caller's, to be shown and stored with the run's own.
    """
    start = time.perf_counter()
    if workers is not None and (workers := convert("workers", workers, int)) < 1:
        raise OptionError(f"workers must be at least 1, not {workers}")
    if output is None and (resume or append):
        raise OptionError(f"{'resume' if resume else 'append'} needs a results folder: give -o")
    idle = [name for name in DEFAULT_WRITERS if output is None and name not in run.set]
    writers = make_writers(run, (name for name in run.writers if name not in idle))
    job = Job.create(run, writers=writers)
    with contextlib.ExitStack() as stack:
        trajectory = stack.enter_context(open_trajectory(source, **run.reading))
        described = _describe(trajectory, source)
        inputs = {role: stack.enter_context(each) for role, each in _inputs(run, trajectory)}
        watched = {role: files for role, files in inputs.items() if is_surely_input(role)}
        destination = Destination()
        if output is not None:
            is_named = isinstance(source, str | os.PathLike | list | tuple)
            are_files = (
                is_named and "input" in inputs and all(p.is_file() for p in trajectory.paths)
            )
            destination = FolderDestination(
                output, run, inputs, resumable=are_files, resume=resume, append=append
            )
        stack.enter_context(destination)
        pool = None
        if scheduler is not None:
            from nexus_framework.runs.executors.dask_pool import connect

            pool = stack.enter_context(connect(scheduler, workers))
        with thread_budget(workers):
            exact = destination.saved.run if destination.saved else with_cutoffs(run, trajectory)
        job = job if exact is run else Job.create(exact, writers=writers)
        job = attrs.evolve(job, source_name=trajectory.name, length_unit=trajectory.length_unit)
        plugins = _versions(job, trajectory)
        frames = examined_frames(job, trajectory)
        destination.begin(job, plugins, frames)
        workers = workers or usable_cores()
        if pool:
            records = pool.run(job, plugins, trajectory.path, frames)
        else:
            workers, frames = within_memory(workers, frames)
            records = run_on_threads(job, frames, workers)
        with contextlib.closing(records):
            expected = trajectory.estimate_length(run.frames) if progress else None
            checked = _from_unchanged_files(records, watched, trajectory, destination)
            _collect(checked, destination, progress, expected)
        total = destination.total
        said = [*notices, *_notices(exact, trajectory, total, allow_absent_types)]
        ending = job.finish(total.states)
        statistics = total.statistics(ending)
        said += ending.notices
        said += sampling_notices(statistics["scalars"], statistics["series"])
        for notice in merged(said):
            _log.warning("%s", notice)
        results = Results(
            run=exact,
            source=described,
            plugins=plugins,
            type_names=tuple(total.type_names),
            notices=tuple(dict.fromkeys(said)),
            seconds={**total.seconds, "wall": time.perf_counter() - start},
            workers=pool.most_threads if pool else workers,
            **statistics,
        )
        return destination.finish(results, writers, ending)


def _inputs(run: Run, trajectory: Trajectory) -> Iterator[tuple[str, InputFiles]]:
    """The files that the run reads, by the option that names them."""
    if trajectory.paths:
        yield "input", InputFiles(trajectory.paths)
    files = {role: [path] for role, path in run.input_files.items()}
    for role, paths in (
        {"bonds": [*input_paths(run.bonds)]} | files
    ).items():  # it may be a pattern
        if paths:
            yield role, InputFiles(paths, role in GROWING_FILE_OPTIONS or role not in FILE_OPTIONS)


def _from_unchanged_files(
    records: Iterable[FrameRecord],
    inputs: Mapping[str, InputFiles],
    trajectory: Trajectory,
    destination: Destination,
) -> Iterator[FrameRecord]:
    """The records, unless a file is overwritten. `destination` hears of a doubtful last frame."""
    unfinished = {role for role, files in inputs.items() if files.may_end_in_a_number()}
    held = None  # only the end of the records shows which is the last
    try:
        for record in records:
            for files in inputs.values():
                files.check(at_once=False)
            if held is not None:
                yield held
            if unfinished:
                held = record
            else:
                yield record
    except InputError:
        for files in inputs.values():
            files.check()  # the true cause of what looks like a damaged frame
        raise
    for files in inputs.values():
        files.check()
    if held is not None:
        if any(Notice.of(notice).kind == "cut_frame" for notice in trajectory.notices):
            unfinished.discard("input")  # the unfinished line is in a frame that was left out
        if unfinished:
            destination.expect_doubtful_frame()
        yield held


def _collect(
    records: Iterable[FrameRecord],
    destination: Destination,
    progress: Progress | None,
    expected: int | None,
) -> None:
    done = len(destination.total.frames) + len(destination.total.skipped)
    for record in records:
        destination.add(record)
        done += 1
        if progress:
            progress(done, None if expected is None else max(done, expected))
    if progress and (expected is None or done < expected):
        progress(done, done)  # the estimate was too high, or there was none


def _notices(
    run: Run, trajectory: Trajectory, total: Accumulator, allow_absent_types: bool
) -> list[str]:
    """What the user should know; or an error, if the numbers would mean nothing."""
    if not total.frames and total.skipped:
        first = next(iter(total.skipped.values()))
        raise InputError(f"{trajectory.name}: all chosen frames are bad; the first: {first}")
    if not total.frames:
        raise InputError(
            f"{trajectory.name}: no frame is chosen; it has {len(trajectory)}, counted from 0"
            + "".join(f"; {notice}" for notice in trajectory.notices)
        )
    notices = [*trajectory.notices, *trajectory_notices(run, trajectory, total)]
    notices += total.all_notices()
    if complaint := absent_types(run, total.type_names):
        if not allow_absent_types:
            raise InputError(f"{trajectory.name}: {complaint}")
        notices.append(Notice(complaint, "absent_type", trajectory.name))
    return notices


def _describe(trajectory: Trajectory, given: Any) -> dict[str, Any]:
    source: dict[str, Any] = {"name": trajectory.name}
    if trajectory.path:
        source |= {"path": str(trajectory.path), "format": trajectory.format}
        with contextlib.suppress(OSError):
            source["bytes"] = sum(path.stat().st_size for path in trajectory.paths)
    if len(trajectory.paths) > 1:
        source["paths"] = list(map(str, trajectory.paths))
    if trajectory.length_unit is not None:
        source["length_unit"] = trajectory.length_unit
    if isinstance(given, Trajectory) and given.reading:
        source["opened_with"] = given.reading
    return source


def _versions(job: Job, trajectory: Trajectory) -> dict[str, str]:
    """The package and version of each plugin that has a part in the run, by `kind:name`."""
    plugins = registry()
    used = [info for info in plugins.listed("reader") if info.name == trajectory.format][:1]
    used += (plugins.describe(plugin) for plugin in job.plugins if plugin.kind != "writer")
    used += (plugins.find("writer", name) for name in job.run.writers)
    return {f"{i.kind}:{i.name}": f"{i.origin} {i.version}".strip() for i in used}
