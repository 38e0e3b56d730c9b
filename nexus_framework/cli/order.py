"""`nexus order`: a per-atom measure, written atom by atom, and its correlations."""

from typing import Any

import click

from nexus_framework.cli import common
from nexus_framework.cli.completion import atom_analyzers, words
from nexus_framework.cli.output_options import force_option
from nexus_framework.cli.structure_options import frame_options, frames_in_words

_CORRELATION_FLAGS = {
    "r_max": "spatial_correlation",
    "rdelta": "spatial_correlation",
    "normalize": "spatial_correlation",
    "dt": "time_correlation",
}


@click.command("order", cls=common.Command)
@click.argument("name", shell_complete=atom_analyzers)
@common.input_argument()
@common.option(
    "Options",
    "--cutoff",
    "A-B=R|R|auto",
    "For an analyzer that takes a cutoff. Repeatable.",
    multiple=True,
    shell_complete=words("auto"),
)
@frame_options
@common.option(
    "Output",
    "-o --output",
    "FILE",
    "Each atom's value: .npy (frames by atoms), .dat or .txt (also as text), or .xyz "
    "(a column to color by). Without it, only the means are printed.",
    type=common.PATH,
)
@common.option(
    "Output", "--save-gr", "FILE.npy", "With pair_entropy: each atom's g(r).", type=common.PATH
)
@common.option(
    "Output",
    "--spatial-correlation",
    "FILE.csv",
    "g(r), and g(r) with each pair weighted by the product of its values.",
    type=common.PATH,
)
@common.option("Output", "--r-max", "R", "Its range. Default: half the cell's smallest width.")
@common.option(
    "Output", "--rdelta", "WIDTH", "Its bin width. Default: the analyzer's rdelta, or 0.02."
)
@common.option(
    "Output",
    "--normalize",
    "divide|subtract",
    "Weight it by the values over their mean, or less their mean.",
    shell_complete=words("divide", "subtract"),
)
@common.option(
    "Output",
    "--time-correlation",
    "FILE.csv",
    "The correlation of each atom's value with its earlier ones.",
    type=common.PATH,
)
@common.option("Output", "--dt", "TIME", "The time of one timestep, for it. Default: 1.")
@force_option
@common.execution_options
def command(**flags: Any) -> None:
    """Measure NAME for each atom of FILE.

    NAME is tetrahedral_order, pair_entropy, packing_capability, coordination_number, any other
    per-atom analyzer, or a column of the file. 'nexus plugins NAME' gives its formula and options.

    \b
    nexus order tetrahedral_order glass.xyz --select Si -o q.npy
    nexus order pair_entropy melt.dump --set pair_entropy.sigma=0.1 -o s2.xyz
    nexus order c_pe melt.dump --time-correlation pe.csv --dt 0.002
    """
    options = common.gather(**flags)
    name, source, quiet = options.pop("name"), options.pop("input"), options.pop("quiet", False)
    settings = list(options.pop("set", ()))
    for flag, plugin in _CORRELATION_FLAGS.items():
        if flag in options and plugin not in options:
            raise click.UsageError(f"--{flag} has no effect without --{plugin}".replace("_", "-"))
        if flag in options:
            settings.append({plugin: {flag: options.pop(flag)}})
    if "cutoff" in options:
        settings.append(
            {name.rpartition(":")[2].partition(".")[0]: {"cutoff": options.pop("cutoff")}}
        )

    from nexus_framework.tasks.order import Outputs, measure_order

    flags_of_files = ("output", "save_gr", "spatial_correlation", "time_correlation")
    outputs = Outputs(*(options.pop(flag, None) for flag in flags_of_files))
    with common.progress_bar(common.input_title(source), quiet) as progress:
        report = measure_order(name, source, outputs, set=settings, progress=progress, **options)
    if quiet:
        return
    means = dict(report.means)
    overall = means.pop("*", None)
    if overall is not None and len(means) > 1:
        means["all"] = overall
    rows = [[k, s.mean, s.uncertainty if len(s.values) > 1 else "-"] for k, s in means.items()]
    title = f"{report.quantity}, {frames_in_words(report.n_frames)}"
    if rows:
        common.print_table(["atoms", "mean", "error"], rows, title=title)
    else:
        common.say(f"{title}: no mean to report")
    if report.files:
        common.say(f"\nWrote {', '.join(map(str, report.files))}")
