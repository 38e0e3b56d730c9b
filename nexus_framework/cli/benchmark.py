"""`nexus benchmark`: where the time of a job goes, and what more workers gain."""

import contextlib
import logging
import tempfile
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from nexus_framework.cli import common
from nexus_framework.cli.run import take_input
from nexus_framework.console.terminal import tell

if TYPE_CHECKING:
    from nexus_framework.core.contracts.run import Run
    from nexus_framework.results.results import Results

_TOO_SHORT = 0.2  # seconds


class _Timing(NamedTuple):
    seconds: float
    results: "Results"


@click.command("benchmark", cls=common.Command)
@click.argument("input", metavar="FILE", required=False, type=common.PATH)
@common.run_options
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
    source, quiet = take_input(options), options.pop("quiet", False)
    most, repeat = options.pop("workers", None), options.pop("repeat", 3)

    from nexus_framework.core.contracts.run import Run
    from nexus_framework.support.options import convert
    from nexus_framework.support.threads import usable_cores

    most, repeat = most or usable_cores(), max(1, convert("repeat", repeat, int))
    counts = sorted({most, *(2**k for k in range(most.bit_length()))})
    rounds = counts * repeat  # in turns, so that a busy moment does not hit one count alone
    best: dict[int, _Timing] = {}
    with common.progress_bar("timing", quiet) as progress:
        progress(0, len(rounds) + 1)
        run = _time(Run.from_options(**options), source, most).results.run  # cutoffs filled in
        with _notices_muted():
            for done, workers in enumerate(rounds, 1):
                progress(done, len(rounds) + 1)
                timing = _time(run, source, workers)
                best[workers] = min(best.get(workers, timing), timing, key=lambda t: t.seconds)
    _report(best, repeat)
    if best[1].seconds < _TOO_SHORT:
        tell("note", "this job is too short to show what more workers gain; give it more frames")
    if most > usable_cores():
        tell("note", f"this process may use only {usable_cores()} cores")


def _time(run: "Run", source: str, workers: int) -> _Timing:
    from nexus_framework.runs.analysis import execute

    with tempfile.TemporaryDirectory(prefix="nexus-benchmark-") as folder:
        start = time.perf_counter()
        results = execute(run, source, output=folder, workers=workers)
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
