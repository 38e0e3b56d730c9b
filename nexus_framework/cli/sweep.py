"""`nexus sweep`: a folder of trajectories in, thresholds out."""

from typing import TYPE_CHECKING, Any

import click

from nexus_framework.cli import common
from nexus_framework.cli.completion import words
from nexus_framework.console.terminal import print_sentence, tell

if TYPE_CHECKING:
    from nexus_framework.sweeps.plan import Sweep, SweepPlan

_MOST_COLUMNS = 12


@click.command("sweep", cls=common.Command)
@click.argument("input", metavar="FOLDER", required=False, type=common.PATH)
@common.option(
    "Options", "--against", "COLUMN",
    "The control parameter's column in info.csv. Default: its only number column.",
)  # fmt: skip
@common.option(
    "Options", "--size", "COLUMN", "The column of linear system sizes, for finite-size scaling."
)
@common.option(
    "Options", "--threshold-from", "QUANTITY",
    "What crosses 1/2 at the threshold: percolation_probability (wraps along every axis; the "
    "default), percolates (by the dimension), wraps_x, wraps_y, wraps_z, or connects (the default "
    "with --walls or --source).",
    shell_complete=words(
        "percolation_probability", "percolates", "wraps_x", "wraps_y", "wraps_z", "connects"
    ),
)  # fmt: skip
@common.run_options
@common.option(
    "Output", "-o --output", "DIR",
    "Receives each project's results, the tables and report.html. Projects that are finished "
    "there are not run again.", type=common.PATH,
)  # fmt: skip
@common.execution_options
def command(**flags: Any) -> None:
    """Analyze each trajectory of FOLDER, and find the thresholds of each network.

    The folder's info.csv has a row for each trajectory: numbers, and a project_name or the name of
    a file, folder or pattern. A project gets the file that it is named like, or else the next in
    alphabetical order. Projects with the same value are replicas. If a file is bad, the others are
    finished and written, and the exit status is 2.

    \b
    nexus sweep runs/ --against pressure --link Si-O-Si --cutoff Si-O=2.3 \\
        --coordination 4-6 -o out/
    """
    options = common.gather(**flags)
    quiet = options.pop("quiet", False)
    if "input" not in options:
        raise click.UsageError('name the FOLDER, here or as input = "..." in --config')
    for name in ("writer", "clusters"):
        if options.get(name) not in (None, "none", []) and "output" not in options:
            raise click.UsageError(f"--{name} needs a results folder; add -o DIR")

    from nexus_framework.support.errors import InputError
    from nexus_framework.sweeps.plan import SweepPlan

    plan = SweepPlan.create(options.pop("input"), **options)
    if not quiet:
        _print_pairing(plan)
    sweep = plan.execute(lambda name: common.progress_bar(name, quiet))
    if not quiet:
        if reused := sum(project.reused for project in sweep.projects):
            tell("note", f"{reused} of {len(plan.rows)} projects were finished, and not run again")
        _print_probabilities(sweep)
        print_findings(sweep)
        if plan.output is None:
            tell("note", "no files were written; add -o DIR to keep the results")
        else:
            common.say(f"\nResults are in {plan.output}; open {plan.output / 'report.html'}")
    if sweep.failures:
        raise InputError(
            f"{len(sweep.failures)} of {len(plan.rows)} projects failed and are left out: "
            f"{', '.join(sweep.failures)}; the warnings above say why"
        )


def print_findings(sweep: "Sweep") -> None:
    """Print the thresholds and exponents in sentences."""
    common.say()
    for sentence in sweep.findings:
        print_sentence(sentence)


def _print_pairing(plan: "SweepPlan") -> None:
    rows = [[row.file_name, row.name, *row.values.values()] for row in plan.rows]
    common.print_table(["file", "project_name", *plan.rows[0].values], rows, left=2)


def _print_probabilities(sweep: "Sweep") -> None:
    crossing = {each.label for each in sweep.thresholds}
    labels = [x for x in sweep.labels if x in crossing or len(sweep.labels) <= _MOST_COLUMNS]
    size_column = [sweep.size] if sweep.size else []
    rows = [
        [point.x, *(point.size for _ in size_column)]
        + [point.shown(label, sweep.threshold_from) for label in labels]
        for point in sweep._points
    ]
    if labels:
        common.say()
        title = f"a cluster {sweep.criterion} ({sweep.threshold_from})"
        common.print_table([sweep.against, *size_column, *labels], rows, title=title)
