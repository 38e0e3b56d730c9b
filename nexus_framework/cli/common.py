"""The options that commands share. Their values stay text: the kernel reads and checks them."""

import os
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from nexus_framework.cli.completion import plugin_names, plugin_options, words
from nexus_framework.console.progress import progress_bar
from nexus_framework.console.terminal import hush, print_table, say
from nexus_framework.support.text import as_typed, plain_signs

__all__ = [
    "Command", "execution_options", "gather", "input_argument", "input_title", "option",
    "print_table", "progress_bar", "reading_options", "run_options", "say",
]  # fmt: skip

Function = TypeVar("Function", bound=Callable[..., Any])

PATH = click.Path(readable=False)  # completes file names; whoever opens it words the complaint
_SECTIONS = ("Network", "Clusters", "Input", "Plugins", "Output", "Execution")


class _Option(click.Option):
    def __init__(self, *declarations: Any, section: str, **settings: Any) -> None:
        super().__init__(*declarations, **settings)
        self.section = section


class Command(click.Command):
    """A command whose help lists the shared options by topic, and that takes flags as typed."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        flags = {
            name for each in self.get_params(ctx) for name in (*each.opts, *each.secondary_opts)
        }
        return super().parse_args(ctx, [_as_meant(word, flags) for word in args])

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Options", *_SECTIONS)}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                sections[getattr(parameter, "section", "Options")].append(row)
        for name, rows in sections.items():
            if rows:
                with formatter.section(name):
                    formatter.write_dl(rows, col_max=26)


def _as_meant(word: str, flags: set[str]) -> str:
    """A flag in another letter case, with `_`, or with the long dash that was once `--`."""
    written, equals, value = word.partition("=")
    plain = plain_signs(written)
    if written in flags or not plain.startswith("-") or os.path.lexists(word):
        return word
    name = plain.lstrip("-").lower().replace("_", "-")
    flag = f"--{name}" if len(name) > 1 else plain
    return flag + equals + value if flag in flags else word


def _once(_: click.Context, parameter: click.Parameter, values: tuple[Any, ...]) -> Any:
    """click would keep the last of two values in silence, and compute something unasked for."""
    if "" in values:  # an unset shell variable; as a folder, it would mean the current one
        raise click.BadParameter("it is empty")
    if len(set(values)) > 1:
        several = "; several networks go in a --config file" if parameter.name == "link" else ""
        raise click.BadParameter(f"it is given twice, as {values[0]} and {values[-1]}{several}")
    return values[0] if values else None


def option(
    section: str, names: str, metavar: str | None, help: str, **settings: Any
) -> Callable[[Function], Function]:
    """A click option under a heading of the help. Without a `metavar` it is a switch."""
    if metavar is None:
        settings |= {"is_flag": True, "default": None}
    elif "multiple" not in settings:
        settings |= {"multiple": True, "callback": _once}
    return click.option(
        *names.split(), cls=_Option, section=section, metavar=metavar, help=help, **settings
    )


def input_argument(name: str = "input", *, required: bool = True) -> Callable[[Function], Function]:
    """The trajectory: a path or a pattern, or a list of them in numeric order."""
    return click.argument(
        name, metavar="FILE..." if required else "[FILE]...", nargs=-1, required=required,
        type=PATH, callback=_files,
    )  # fmt: skip


def _files(_: click.Context, __: click.Parameter, names: tuple[str, ...]) -> str | list[str] | None:
    if len(names) < 2:
        return names[0] if names else None
    from nexus_framework.reading.file_names import in_numeric_order

    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise click.BadParameter(f"{twice[0]} is named twice, so its frames would count twice")
    return in_numeric_order(names)


def input_title(source: Any) -> str:
    """What a progress bar calls the `input`."""
    return f"{len(source):,} files" if isinstance(source, list) else Path(source).name


def _group(*options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        for each in reversed(options):
            function = each(function)
        return function

    return decorate


_COUNTS = words("all_types", "same_type", "different_type")

# fmt: off
reading_options = _group(
    option("Input", "--frames", "START:STOP:STEP",
           "A Python slice, or one index. Frames count from 0."),
    option("Input", "--pbc", "AXES", "The periodic axes, such as xyz or xy, or none.",
           shell_complete=words("xyz", "xy", "xz", "yz", "x", "y", "z", "none")),
    option("Input", "--cell", "CELL",
           'The cell: "a b c", nine numbers (three vectors), or a file of cells.', type=PATH),
    option("Input", "--dim", "2|3", "The number of dimensions.", shell_complete=words("2", "3")),
    option("Input", "--types", "NAMES",
           "Names for numbered types, as 1=Si,2=O, or a LAMMPS data file that has them.",
           type=PATH),
    option("Input", "--format", "NAME", "The reader to use. Default: found from the content.",
           shell_complete=plugin_names("reader")),
    option("Input", "--topology", "FILE",
           "A file that gives the atoms their names, molecules and bonds.", type=PATH),
    option("Input", "--bonds", "FILE",
           "Take the bonds from a LAMMPS data file, a 'dump local' or a ReaxFF bonds file.",
           type=PATH),
    option("Input", "--select", "TYPES|TEST",
           "Keep only these types, as Si,Al, or the atoms that pass, as in 'resname==SOL' or "
           "'name!=MW'. Repeatable; all tests must hold.", multiple=True),
    option("Input", "--type-by", "COLUMN", "What a type is: element, name, type or resname.",
           shell_complete=words("element", "name", "type", "resname")),
    option("Input", "--skip-repeats", None, "Of two frames with one timestep, keep the later."),
    option("Plugins", "--set", "NAME.OPTION=VALUE",
           "An option of a plugin; 'nexus plugins NAME' lists them. Repeatable.",
           multiple=True, shell_complete=plugin_options),
)
"""`frames` and the keywords of `open_trajectory`."""

members_option = option(
    "Network", "--members", "KIND", "What clusters are made of: atoms (the default), molecules or "
    "residues.", shell_complete=words("atoms", "molecules", "residues"),
)
intermolecular_option = option(
    "Network", "--intermolecular", None, "Leave out the pairs within a molecule.",
)
run_options = _group(
    option("Network", "--link", "A-B|A-X-B",
           "Link an A and a B that are neighbors, or that share a neighbor X. Each may be a set "
           "of types, as Si,Al, or * for all."),
    option("Network", "--cutoff", "A-B=R|R|auto",
           "The greatest distance of neighbors: for one pair (repeatable), for all pairs, or from "
           "the first minimum of g(r).", multiple=True, shell_complete=words("auto")),
    option("Network", "--coordination", "LO-HI",
           "Sort the links by the coordination numbers of their ends, in this range."),
    option("Network", "--count", "MODE",
           "The neighbors that coordination numbers count: all_types, same_type, different_type "
           "or named types. Default: the bridge X, or else all.", shell_complete=_COUNTS),
    option("Network", "--pairing", "MODE",
           "The labels: pairwise (z with z; the default), alternating (also z with z+1) or mixing "
           "(all pairs).", shell_complete=words("pairwise", "alternating", "mixing")),
    option("Network", "--name", "LABEL", "One label of this name, for all links in the range."),
    option("Network", "--shared", "N", "Keep the links whose ends share N neighbors."),
    option("Network", "--shared-count", "MODE",
           "The neighbors that count as shared; as for --count.", shell_complete=_COUNTS),
    option("Network", "--shared-mode", "MODE", "N is exact (the default), a minimum or a maximum.",
           shell_complete=words("exact", "minimum", "maximum")),
    option("Network", "--shared-rule", "link|site",
           "Keep each link that passes (the default), or the links between atoms that each have "
           "two that pass, as Nexus-CAT does.", shell_complete=words("link", "site")),
    option("Network", "--where", "TEST",
           "Only atoms that pass can be members, as in 'tetrahedral_order>0.8'. Any per-atom "
           "analyzer or file column. Repeatable.", multiple=True),
    members_option,
    intermolecular_option,
    option("Clusters", "--walls", "AXIS",
           "Make this axis open, and ask whether a cluster joins the cell's two faces.",
           shell_complete=words("x", "y", "z")),
    option("Clusters", "--wall-distance", "R",
           "A member touches a face within this distance. Default: the link's largest cutoff."),
    option("Clusters", "--source", "TEST",
           "With --sink: ask whether a cluster joins the atoms that pass the one test, as in "
           "'type==2', to those that pass the other. Repeatable.", multiple=True),
    option("Clusters", "--sink", "TEST", "The other end, as in 'z>34'. Repeatable.", multiple=True),
    option("Clusters", "--finite", "MODE",
           "The clusters that enter mean sizes and Rg: nonpercolating (the default), or bounded, "
           "those that do not wrap at all.", shell_complete=words("nonpercolating", "bounded")),
    option("Clusters", "--percolation-dimension", "D",
           "A cluster percolates when it wraps in at least D dimensions. Default: the number of "
           "periodic axes."),
    option("Clusters", "--min-cluster-size", "S",
           "The smallest cluster that counts. Default: 2; 1 includes single atoms."),
    option("Clusters", "--mass-weighted/--no-mass-weighted", None, "Weight Rg by mass."),
    option("Clusters", "--masses", "MASSES", "As Si=28.1,O=16. Default: the file's.",
           multiple=True),
    reading_options,
    option("Input", "--skip-bad-frames/--no-skip-bad-frames", None,
           "Leave out, and list, the frames that cannot be read."),
    option("Plugins", "--searcher", "NAME", "The neighbor search. Default: cell_list.",
           shell_complete=plugin_names("searcher")),
    option("Plugins", "--strategy", "NAME", "The linking rule. Default: from the options given.",
           shell_complete=plugin_names("strategy")),
    option("Plugins", "--analyzer", "NAME",
           "Also run this analyzer. Naming a cluster analyzer leaves out the others. Repeatable.",
           multiple=True, shell_complete=plugin_names("analyzer")),
    option("Plugins", "--writer", "NAME",
           "Also run this writer, such as cluster_table or cluster_ids. Repeatable.",
           multiple=True, shell_complete=plugin_names("writer")),
    option("Output", "--clusters", "MODE",
           "Also write the unwrapped clusters: all in one file a frame, or a file for each "
           "connectivity, or for each individual cluster.",
           shell_complete=words("all", "connectivity", "individual")),
    option("Input", "--config", "FILE",
           "Read options from a TOML file, or from standard input with -. Flags win.", type=PATH),
)
"""Every keyword of `Run.from_options`, the reading options included, and `config`."""

workers_option = option(
    "Execution", "--workers", "N", "The number of threads. Default: all usable cores.",
    type=click.IntRange(min=1),
)
quiet_option = option(
    "Execution", "-q --quiet", None, "No progress or notes, and no table of saved results.",
)
execution_options = _group(
    workers_option,
    option("Execution", "--scheduler", "ADDRESS|local",
           "Run on a Dask cluster, or on one started on this machine.",
           shell_complete=words("local")),
    option("Execution", "--resume", None, "Continue a run that was stopped."),
    quiet_option,
)
"""`workers`, `scheduler`, `resume` and `quiet`."""
# fmt: on


def gather(**flags: Any) -> dict[str, Any]:
    """The flags that were given, over the keys of the `config` file that the command has flags for.

    What neither gives is left out. The file's input is under `input`.
    """
    config = flags.pop("config", None)
    options = {name: value for name, value in flags.items() if value not in (None, ())}
    context = click.get_current_context(silent=True)
    for each in context.command.params if context else ():
        if each.name in options and each.type is not PATH:
            options[each.name] = as_typed(each.name, options[each.name])
    if "bonds" in options and isinstance(files := options.get("input", options.get("file")), list):
        _refuse_expanded(options["bonds"], files)
    if config is not None:
        from nexus_framework.runs.config import merge_options, read_config

        stored = read_config(config, extra_keys=flags)
        wanted = {*flags, *(["network"] if "link" in flags else [])}
        options = merge_options({k: v for k, v in stored.items() if k in wanted}, options)
    if options.get("quiet"):
        hush()
    return options


def _refuse_expanded(bonds: str, inputs: list[str]) -> None:
    """Of an unquoted pattern, `--bonds` gets the first file, and the trajectory the others."""
    pattern, *others = (re.sub(r"[0-9]+", "*", name) for name in (bonds, *inputs))
    if pattern in others and len(set(others)) > 1:
        raise click.UsageError(
            f"{inputs[others.index(pattern)]} is named as a trajectory, but looks like the bonds; "
            "put a pattern in quotes, as in --bonds 'bonds.*.dump'"
        )
