"""The `nexus` command.

Each command is a module of this package with a click command named `command`. A module is imported
only when its command is used, and imports the kernel only when it runs, so help and completion
start at once.
"""

try:
    import importlib
    from typing import Any

    import click
    from click.shell_completion import CompletionItem

    from nexus_framework.cli.failures import reported_failures
    from nexus_framework.console import startup
    from nexus_framework.console.terminal import notices_shown, replace_closed_streams
    from nexus_framework.support.version import __version__
except KeyboardInterrupt:  # Ctrl-C, before there is anything to report it with
    raise SystemExit(130) from None

_COMMANDS = {
    "demo": "Analyze the bundled silica example, and explain the numbers.",
    "info": "Show a file's format, frames, atom types and cell.",
    "run": "Find and measure the clusters of a trajectory.",
    "render": "Draw the clusters of a frame, or an animation.",
    "sweep": "Analyze a folder of trajectories, and locate the thresholds.",
    "critical": "Find the smallest cutoff at which a network percolates.",
    "coordination": "Count each atom's neighbors.",
    "rdf": "Compute and plot the partial g(r).",
    "order": "Measure local order, atom by atom.",
    "plugins": "List the plugins, or show the options of one.",
    "benchmark": "Time your own job, by stage and by number of workers.",
}


class _Commands(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        try:
            replace_closed_streams()
            startup.begin()
            return self.main(*args, **kwargs)
        except KeyboardInterrupt:
            raise SystemExit(130) from None

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        with reported_failures():
            return super().make_context(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        command.name = cmd_name
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name = args[0]
        if name not in _COMMANDS and not name.startswith("-") and not ctx.resilient_parsing:
            from nexus_framework.support.errors import unknown

            if "." in name:
                ctx.fail(f"the command is missing; try: nexus run {name} --link ...")
            ctx.fail(unknown("command", name, _COMMANDS))
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        names = [name for name in _COMMANDS if name.startswith(incomplete)]
        commands = [CompletionItem(name, help=_COMMANDS[name]) for name in names]
        return commands + click.Command.shell_complete(self, ctx, incomplete)

    def invoke(self, ctx: click.Context) -> Any:
        with notices_shown(), reported_failures():
            return super().invoke(ctx)


@click.group(
    "nexus",
    cls=_Commands,
    invoke_without_command=True,
    subcommand_metavar="COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Run 'nexus COMMAND --help' for a command's options. New here? Try 'nexus demo'.",
)
@click.version_option(__version__, message="nexus %(version)s")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Clusters, percolation and local order in atomistic simulations.

    \b
    nexus run glass.xyz --link Si-O-Si --cutoff Si-O=2.3 --coordination 4-6 -o out/
    """
    if ctx.invoked_subcommand is None:
        click.echo(ctx.get_help())
