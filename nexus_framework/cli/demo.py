"""`nexus demo`: the bundled silica series, analyzed and explained."""

import logging
import shlex
from typing import TYPE_CHECKING, Any

import attrs
import click

from nexus_framework.cli import common
from nexus_framework.cli.sweep import print_findings
from nexus_framework.console.terminal import print_paragraph
from nexus_framework.support.notices import as_flag

if TYPE_CHECKING:
    from nexus_framework.sweeps.plan import Sweep

_OPTIONS = {
    "link": "Si-O-Si",
    "cutoff": "Si-O=2.3",
    "coordination": "4-6",
    "threshold_from": "percolates",
}
_HEADER = "pressure (GPa)"

_INTRODUCTION = (
    "A simulated silica glass is compressed. At ambient pressure every Si atom has four O "
    "neighbors; under load it takes a fifth, then a sixth. Nexus links two Si that share an O "
    "(within 2.3 Å) and have as many O as each other, which gives three networks. A network "
    "percolates when one of its clusters joins its own periodic images in three independent "
    "directions."
)
_KEY = (
    "Each cell gives the share of Si atoms that are in that network's clusters, and the number of "
    "frames in which it percolates."
)
_LIMITS = (
    "An error is one standard deviation, and includes the spacing of the pressures. It holds for "
    "this one small sample, whose few frames are too alike to be independent. For a paper, add "
    "independent samples, and several sizes."
)


@click.command("demo", cls=common.Command)
@common.option(
    "Output", "-o --output", "DIR", "The results folder. Default: nexus-demo.", type=common.PATH
)
@common.workers_option
@common.quiet_option
def command(**flags: Any) -> None:
    """Analyze the bundled silica compression series, explain the numbers, and write a report."""
    options = {"output": "nexus-demo"} | common.gather(**flags)
    quiet = bool(options.pop("quiet", False))

    from nexus_framework.example import example_folder
    from nexus_framework.sweeps.info_csv import Columns
    from nexus_framework.sweeps.plan import SweepPlan

    plan = SweepPlan.create(example_folder(), against="pressure", **_OPTIONS, **options)
    # The example's header has no unit, since scripts look the column up by its name.
    rows = [
        attrs.evolve(row, values=Columns({_HEADER: row.values["pressure"]})) for row in plan.rows
    ]
    plan = attrs.evolve(plan, rows=rows, against=_HEADER)
    if not quiet:
        print_paragraph(_INTRODUCTION)
    log = logging.getLogger("nexus_framework")
    log.addFilter(_is_no_warning)  # the text below says it in plain words, and the report in full
    try:
        sweep = plan.execute(lambda name: common.progress_bar(name, quiet))
    finally:
        log.removeFilter(_is_no_warning)
    if sweep.failures:
        raise click.ClickException("\n".join(sweep.failures.values()))
    if quiet:
        return
    _print_table(sweep)
    print_paragraph(_KEY)
    print_findings(sweep)
    common.say()
    print_paragraph(_LIMITS)
    flags_given = [
        word for name, value in _OPTIONS.items() for word in (as_flag(name, None), value)
    ]
    again = ["nexus", "sweep", str(plan.folder), "--against", "pressure", *flags_given]
    common.say(f"\nThe same analysis, as a command to adapt:\n  {shlex.join(again)} -o out")
    assert plan.output is not None
    common.say(f"\nThe report, with plots, is {plan.output.absolute() / 'report.html'}", bold=True)


def _is_no_warning(record: logging.LogRecord) -> bool:
    return record.levelno != logging.WARNING


def _print_table(sweep: "Sweep") -> None:
    rows = []
    for project in sweep.projects:
        cells = []
        for table in project.results.scalars.values():
            frames = table["percolates"].values
            cells.append(f"{table['concentration'].mean:.0%}, {frames.sum():2.0f}/{len(frames)}")
        rows.append([project.values[sweep.against], *cells])
    common.say()
    common.print_table(["GPa", *sweep.labels], rows)
    common.say()
