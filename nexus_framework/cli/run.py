"""`nexus run`: a trajectory in, clusters and percolation out."""

from typing import Any

import click

from nexus_framework.cli import common
from nexus_framework.console.means import print_means
from nexus_framework.console.terminal import tell


@click.command("run", cls=common.Command)
@common.input_argument(required=False)
@common.run_options
@common.option(
    "Output", "-o --output", "DIR", "The results folder. Without it, the results are only printed.",
    type=common.PATH,
)  # fmt: skip
@common.option("Output", "--append/--no-append", None, "Add these labels to the folder's results.")
@common.execution_options
def command(**flags: Any) -> None:
    """Find and measure the clusters of every frame of FILE, and say what percolates.

    \b
    nexus run glass.xyz --link Si-O-Si --cutoff Si-O=2.3 --coordination 4-6 -o out/
    nexus run melt.dump --types 1=Si,2=O --link Si-Si --cutoff auto --frames 100::10
    nexus run --config run.toml
    """
    options = common.gather(**flags)
    source, quiet = take_input(options), options.pop("quiet", False)
    output = options.get("output")
    for name in ("writer", "clusters", "append", "resume"):
        if options.get(name) not in (None, False, "none", []) and output is None:
            raise click.UsageError(f"--{name} needs a results folder; add -o DIR")

    from nexus_framework.runs.analysis import analyze

    with common.progress_bar(common.input_title(source), quiet) as progress:
        results = analyze(source, progress=progress, **options)
    if output is None:
        print_means(results)
        if not quiet:
            tell("note", "no files were written; add -o DIR to keep the results")
    elif not quiet:
        print_means(results)
        common.say(f"\nResults are in {output}")


def take_input(options: dict[str, Any]) -> Any:
    """Remove the trajectory's path, or paths, from the gathered options, and return it."""
    if "input" not in options:
        raise click.UsageError('name a trajectory FILE, here or as input = "..." in --config')
    return options.pop("input")
