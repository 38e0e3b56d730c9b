"""`nexus benchmark`: where the time of a job goes, and what more workers gain."""

import contextlib
import logging
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from nexus_framework.cli import common
from nexus_framework.cli.run import take_input
from nexus_framework.console.terminal import tell

if TYPE_CHECKING:
    from nexus_framework.results.results import Results

_TOO_SHORT = 0.2  # seconds

_Job = Callable[[int, Path], "Results"]


class _Timing(NamedTuple):
    seconds: float
    results: "Results"


@click.command("benchmark", cls=common.Command)
@common.input_argument(required=False)
@common.run_options
@common.option(
    "Options", "--setup", "FILE", "Time the job of 'nexus coordination --setup FILE' instead.",
    type=common.PATH,
)  # fmt: skip
@common.option(
    "Execution", "--workers", "N", "Try 1, 2, 4, ... up to N threads. Default: all usable cores.",
    type=click.IntRange(min=1),
)  # fmt: skip
@common.option(
    "Execution", "--repeat", "N", "Keep the best of N runs. Default: 3.", type=click.IntRange(min=1)
)
@common.quiet_option
def command(**flags: Any) -> None:
    """Time the job that 'nexus run' would do with these options, from FILE to its results.

    A first run, which is not timed, compiles the code and brings the file into memory. The results
    go to a temporary folder. For a long trajectory, choose some frames with --frames.
    """
    options = common.gather(**flags)
    quiet, repeat = options.pop("quiet", False), options.pop("repeat", 3)

    from nexus_framework.core.contracts.run import Run
    from nexus_framework.runs.analysis import execute
    from nexus_framework.tasks.setup_file import read_setup

    if "setup" in options:
        if "link" in options:
            raise click.UsageError("--setup times a count of neighbors, which takes no --link")
        options["setup"] = read_setup(options["setup"])
        time_coordination(options.pop("input", None), options, repeat=repeat, quiet=quiet)
        return
    source, most = take_input(options), options.pop("workers", None)

    def first(workers: int, folder: Path) -> "Results":
        return execute(Run.from_options(**options), source, output=folder, workers=workers)

    _compare_workers(first, source, most, repeat, quiet)


def time_coordination(
    source: Any, options: dict[str, Any], *, repeat: int = 3, quiet: bool = False
) -> None:
    """Time what `nexus coordination` would do with these options. It leaves no file."""
    from nexus_framework.tasks.coordination import count_coordination

    if unused := [name for name in ("output", "scheduler", "resume") if options.get(name)]:
        raise click.UsageError(f"a benchmark runs on threads and keeps no file; drop --{unused[0]}")

    def first(workers: int, folder: Path) -> "Results":
        how: dict[str, Any] = {"workers": workers, "output": folder / "counts.dat"}
        return count_coordination(source, **options | how).results

    frames = source or options["setup"].trajectory
    _compare_workers(first, frames, options.get("workers"), repeat, quiet)


def _compare_workers(first: _Job, source: Any, most: int | None, repeat: int, quiet: bool) -> None:
    """Do the job once as it is asked, and time it again with its cutoffs filled in."""
    from nexus_framework.runs.analysis import execute
    from nexus_framework.support.options import convert
    from nexus_framework.support.threads import usable_cores

    def again(workers: int, folder: Path) -> "Results":
        return execute(run, source, output=folder, workers=workers)

    most, repeat = most or usable_cores(), max(1, convert("repeat", repeat, int))
    counts = sorted({most, *(2**k for k in range(most.bit_length()))})
    rounds = counts * repeat  # in turns, so that a busy moment does not hit one count alone
    best: dict[int, _Timing] = {}
    with common.progress_bar("timing", quiet) as progress:
        progress(0, len(rounds) + 1)
        run = _time(first, most).results.run
        with _notices_muted():
            for done, workers in enumerate(rounds, 1):
                progress(done, len(rounds) + 1)
                timing = _time(again, workers)
                best[workers] = min(best.get(workers, timing), timing, key=lambda t: t.seconds)
    _report(best, repeat)
    if best[1].seconds < _TOO_SHORT:
        tell("note", "this job is too short to show what more workers gain; give it more frames")
    if most > usable_cores():
        tell("note", f"this process may use only {usable_cores()} cores")


def _time(job: _Job, workers: int) -> _Timing:
    with tempfile.TemporaryDirectory(prefix="nexus-benchmark-") as folder:
        start = time.perf_counter()
        results = job(workers, Path(folder))
        return _Timing(time.perf_counter() - start, results)


@contextlib.contextmanager
def _notices_muted() -> Iterator[None]:
    """The first run has shown them."""
    log = logging.getLogger("nexus_framework")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


def _report(best: dict[int, _Timing], repeat: int) -> None:
    total, results = best[1]
    n_frames, n_atoms = results.n_frames, int(results.n_atoms.sum())
    common.say(
        f"{results.source['name']}: {n_frames:,} frame{'s' * (n_frames > 1)}, "
        f"{n_atoms:,} atoms in all; best of {repeat}, warm\n"
    )
    stages = {stage: seconds for stage, seconds in results.seconds.items() if stage != "wall"}
    stages |= {"other (opening, averaging, saving)": max(0.0, total - sum(stages.values()))}
    common.print_table(
        ["stage", "seconds", "ms a frame", "share"],
        [
            [stage, f"{seconds:.4f}", f"{1000 * seconds / n_frames:.3f}", f"{seconds / total:.0%}"]
            for stage, seconds in (stages | {"total": total}).items()
        ],
        title="Time by stage, with one worker",
    )
    common.say()
    common.print_table(
        ["workers", "seconds", "frames/s", "atoms/s", "speed-up", "efficiency"],
        [
            [workers, f"{seconds:.4f}", f"{n_frames / seconds:,.1f}", f"{n_atoms / seconds:,.0f}",
             f"{total / seconds:.2f}", f"{total / seconds / workers:.0%}"]
            for workers, (seconds, _) in best.items()
        ],
        title="Speed-up by number of workers",
        left=0,
    )  # fmt: skip
