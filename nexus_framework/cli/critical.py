"""`nexus critical`: the cutoff at which each frame starts to percolate."""

import math
from typing import Any

import click

from nexus_framework.cli import common
from nexus_framework.cli.output_options import force_option
from nexus_framework.cli.structure_options import frame_options, frames_in_words
from nexus_framework.console.terminal import tell


@click.command("critical", cls=common.Command)
@common.input_argument()
@common.option(
    "Network", "--link", "A-B|A-X-B",
    "The atoms to link: directly, or through an X, with one cutoff for both ends.", required=True,
)  # fmt: skip
@common.members_option
@common.option("Clusters", "--min-cluster-size", "S", "The smallest cluster. Default: 2.")
@frame_options
@common.option(
    "Output", "-o --output", "FILE", "A CSV file with a row for each frame.", type=common.PATH
)
@force_option
@common.workers_option
@common.option("Execution", "--scheduler", "ADDRESS|local", "Run on a Dask cluster.")
@common.quiet_option
def command(**flags: Any) -> None:
    """Find the exact smallest cutoff at which each frame percolates in 1, 2 and 3 dimensions.

    \b
    nexus critical glass.xyz --link Si-Si -o critical.csv
    """
    options = common.gather(**flags)
    source, quiet = options.pop("input"), options.pop("quiet", False)

    from nexus_framework.results.named_files import named_file
    from nexus_framework.tasks.critical import TABLE, critical_cutoff
    from nexus_framework.toolkit.rounding import shown_mean

    with common.progress_bar(common.input_title(source), quiet) as progress:
        results = critical_cutoff(source, progress=progress, **options)
    if quiet:
        return
    rows = []
    for dimension, series in enumerate(results.series.values(), 1):
        values = [value for value in series.values.tolist() if not math.isnan(value)]
        if len(values) == results.n_frames:
            mean = shown_mean(series, "cutoff")
            rows.append([dimension, mean, min(values), max(values)])
        else:
            rows.append([dimension, f"none in {results.n_frames - len(values)} frames", None, None])
    title = f"Critical cutoffs of {options['link']}, {frames_in_words(results.n_frames)}"
    common.print_table(["dimension", "mean ± error", "smallest", "largest"], rows, title=title)
    if "output" in options:
        common.say(f"\nEach frame's cutoffs are in {named_file(options['output'], TABLE)}")
    else:
        tell("note", "no file was written; add -o FILE.csv to keep each frame's cutoffs")
