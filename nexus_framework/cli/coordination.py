"""`nexus coordination`: each atom's neighbors by pair of types, and their statistics."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nexus_framework.cli import common
from nexus_framework.cli.completion import words
from nexus_framework.cli.output_options import force_option
from nexus_framework.cli.structure_options import frame_options, frames_in_words
from nexus_framework.console.terminal import output_width

if TYPE_CHECKING:
    from nexus_framework.tasks.coordination import CoordinationReport

_USUAL_SETUP = "setup.txt"
_GLUE = "\0"  # a blank at which no line is broken


@click.command("coordination", cls=common.Command)
@common.input_argument(required=False)
@common.option(
    "Options", "--cutoff", "A-B=R|R|auto",
    "The greatest distance of neighbors: for one pair (repeatable), for all pairs, or from g(r). "
    "Default: every pair whose g(r) has a clear first minimum.",
    multiple=True, shell_complete=words("auto"),
)  # fmt: skip
@common.option(
    "Options", "--setup", "FILE", "Read the setup.txt of the Fortran coordination program.",
    type=common.PATH,
)  # fmt: skip
@common.intermolecular_option
@frame_options
@common.option(
    "Output", "-o --output", "FILE", "Each atom's counts. Default: coordination_numbers.dat.",
    type=common.PATH,
)  # fmt: skip
@force_option
@common.option(
    "Execution", "--benchmark", None, "Time the job with 1, 2, 4, ... workers, and write no file.",
)  # fmt: skip
@common.execution_options
def command(**flags: Any) -> None:
    """Count each atom's neighbors in every frame of FILE, and print their distributions.

    With no FILE it reads the folder's setup.txt, or on a terminal asks what to count.

    \b
    nexus coordination glass.xyz --cutoff Si-O=2.3 --cutoff O-O=3.05
    nexus coordination glass.xyz
    nexus coordination --setup setup.txt
    """
    options = common.gather(**flags)
    source, quiet = options.pop("input", None), options.pop("quiet", False)
    if source is None and "setup" not in options:
        if Path(_USUAL_SETUP).is_file():
            options["setup"] = _USUAL_SETUP
        elif sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty():
            from nexus_framework.cli.questions import ask_coordination

            source = ask_coordination(options)
        else:
            raise click.UsageError(
                f"this folder has no {_USUAL_SETUP}; name a trajectory FILE, or give --setup"
            )

    from nexus_framework.cli.benchmark import time_coordination
    from nexus_framework.tasks.coordination import count_coordination
    from nexus_framework.tasks.setup_file import read_setup

    if "setup" in options:
        options["setup"] = read_setup(options["setup"])
    if options.pop("benchmark", False):
        time_coordination(source, options, quiet=quiet)
        return
    title = common.input_title(source or options["setup"].trajectory)
    with common.progress_bar(title, quiet) as progress:
        report = count_coordination(source, progress=progress, **options)
    if not quiet:
        _print_report(report)


def _print_report(report: "CoordinationReport") -> None:
    results, names = report.results, report.names
    for center, statistics in report.by_type.items():
        name = names.get(center, center)
        title = name if name == center else f"{name} (type {center})"
        common.say(
            f"{title}: {statistics[0].counts.sum() / results.n_frames:,.10g} atoms", bold=True
        )
        for pair in statistics:
            other = names.get(pair.other, pair.other)
            number = "" if other == pair.other else f" (type {pair.other})"
            common.say(
                f"  {name}-{other}{number} within {pair.cutoff:g}: mean {pair.mean:.4f}, "
                f"deviation {pair.std:.4f}"
            )
            formula = name + other if name != other and (name + other).isalpha() else ""
            shares = "   ".join(
                f"{formula}{n}:{_GLUE}{_percent(share)}"
                for n, share in zip(pair.numbers.tolist(), pair.shares.tolist(), strict=True)
            )
            for line in textwrap.wrap(shares, max(min(output_width(), 100) - 4, 30)):
                common.say("    " + line.replace(_GLUE, " "))
        common.say()
    seconds = results.seconds["wall"]
    common.say(
        f"{frames_in_words(results.n_frames)} in {seconds:.3g} s "
        f"({results.n_frames / seconds:,.1f} a second). Each atom's counts are in {report.output}"
    )


def _percent(share: float) -> str:
    return f"{share:.2%}" if share >= 1e-4 else f"{100 * share:.1g}%"
