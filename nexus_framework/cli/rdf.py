"""`nexus rdf`: the partial g(r) as a table and a plot, with the cutoffs that `auto` takes."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nexus_framework.cli import common
from nexus_framework.cli.output_options import force_option
from nexus_framework.cli.structure_options import frame_options, frames_in_words
from nexus_framework.console.terminal import tell
from nexus_framework.support.notices import Notice

if TYPE_CHECKING:
    from nexus_framework.tasks.rdf import RadialDistribution

_PICTURES = (".png", ".pdf", ".svg")


@click.command("rdf", cls=common.Command)
@common.input_argument()
@common.option(
    "Options", "--pair pairs", "A-B", "A pair of types. Repeatable. Default: all.", multiple=True
)
@common.option("Options", "--r-max", "R", "The range. Default: about three shells of neighbors.")
@common.option("Options", "--rdelta", "WIDTH", "The width of a bin. Default: to suit the range.")
@common.intermolecular_option
@frame_options
@common.option("Output", "-o --output", "FILE", "The table. Default: rdf.csv.", type=common.PATH)
@common.option(
    "Output", "--plot", "FILE", "The plot: .png, .pdf or .svg, or none. Default: beside the table.",
    type=common.PATH,
)  # fmt: skip
@force_option
@common.workers_option
@common.option("Execution", "--scheduler", "ADDRESS|local", "Run on a Dask cluster.")
@common.quiet_option
def command(**flags: Any) -> None:
    """Write and plot the partial g(r) of FILE, with running coordination numbers.

    The cutoffs that it marks are those that --cutoff auto takes for the same frames.

    \b
    nexus rdf glass.xyz
    nexus rdf glass.xyz --pair Si-O --r-max 6 -o si-o.csv --plot si-o.pdf
    """
    options = common.gather(**flags)
    source, quiet = options.pop("input"), options.pop("quiet", False)
    force = options.pop("force", False)

    from nexus_framework.core.contracts.run import FILE_OPTIONS
    from nexus_framework.results.named_files import check_targets, may_write_beside, save_figure
    from nexus_framework.tasks.rdf import MOST_PANELS, radial_distribution

    files, beside = _targets(options.pop("output", "rdf.csv"), options.pop("plot", None))
    inputs = [source, *(options.get(key) for key in FILE_OPTIONS)]
    if beside and not may_write_beside(files[beside], force):
        del files[beside]
    check_targets(files.values(), inputs, force)
    with common.progress_bar(common.input_title(source), quiet) as progress:
        rdf = radial_distribution(source, progress=progress, **options)
    if "table" in files:
        rdf.write(files["table"])
    if "plot" in files and len(rdf.pairs) > MOST_PANELS:
        fact = f"{len(rdf.pairs)} pairs are too many to plot"
        tell("warning", Notice(fact, "too_many_panels", advice="choose some with {pair}"))
        del files["plot"]
    if "plot" in files:
        save_figure(rdf.plot(), files["plot"])
    if not quiet:
        _print_cutoffs(rdf)
        if files:
            common.say(f"\ng(r) is in {' and '.join(map(str, files.values()))}")


def _targets(output: str, plot: str | None) -> tuple[dict[str, Path], str | None]:
    """The `table` and the `plot`, and which of the two the user has not named."""
    from nexus_framework.results.named_files import is_device, named_file

    table = named_file(output, "rdf.csv")
    if table.is_dir():
        table /= "rdf.csv"
    elif table.suffix.lower() in _PICTURES and plot is None:
        return {"table": table.with_suffix(".csv"), "plot": table}, "table"
    if plot == "none" or (plot is None and is_device(table)):
        return {"table": table}, None
    if plot is None:
        return {"table": table, "plot": table.with_suffix(".png")}, "plot"
    picture = named_file(plot, "rdf.png")
    if picture.suffix.lower() not in _PICTURES:
        raise click.UsageError(f"--plot takes a file that ends in {', '.join(_PICTURES)}, or none")
    return {"table": table, "plot": picture}, None


def _print_cutoffs(rdf: "RadialDistribution") -> None:
    from nexus_framework.tasks.rdf import around

    rows = []
    for a, b in rdf.pairs:
        cutoff, verdict = rdf._verdict((a, b))
        within = rdf.at_cutoff((a, b)).items() if cutoff else ()
        numbers = ", ".join(f"{around(*pair)}: {n:.2f}" for pair, n in within)
        rows.append([f"{a}-{b}", f"{cutoff:g}" if cutoff else verdict, numbers])
    title = f"First minima of g(r), {frames_in_words(rdf.n_frames)}"
    common.print_table(["pair", "cutoff", "coordination"], rows, title=title, left=3)
