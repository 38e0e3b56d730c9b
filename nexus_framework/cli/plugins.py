"""`nexus plugins`: what is installed, and how each plugin is used."""

import textwrap
from typing import TYPE_CHECKING

import click

from nexus_framework.cli.completion import plugin_names
from nexus_framework.console.terminal import output_width, say, tell

if TYPE_CHECKING:
    from nexus_framework.core.contracts.registry import PluginInfo
    from nexus_framework.support.options import OptionInfo

_DESCRIPTION_WIDTH = 50
_FLAGS = {"reader": "--format"}
_TYPE_WORDS = {"bool": "true|false", "int": "INTEGER", "float": "NUMBER", "Path": "FILE"}


@click.command("plugins")
@click.argument("name", required=False, shell_complete=plugin_names())
def command(name: str | None) -> None:
    """List the installed plugins, or describe the plugin NAME and its options.

    NAME may also be a kind: reader, searcher, strategy, analyzer or writer.
    """
    from nexus_framework.core.contracts.registry import registry
    from nexus_framework.support.errors import OptionError, unknown

    loaded = registry()
    everything = loaded.plugins()
    named = [info for info in everything if name in (info.name, f"{info.origin}:{info.name}")]
    listed = [info for info in everything if name in (None, info.kind, f"{info.kind}s")]
    if named:
        for info in named:
            _describe(info, first=info is named[0])
    elif listed:
        _list(listed)
    for problem in [*loaded.failures, *loaded.clashes]:
        tell("warning", problem)
    if not named and not listed:
        raise OptionError(unknown("plugin", name, (info.name for info in everything)))


def _list(infos: "list[PluginInfo]") -> None:
    rows = [("name", "kind", "origin", "version")]
    rows += [(info.name, info.kind, info.origin, info.version) for info in infos]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    starts = ["".join(map(str.ljust, row, (width + 2 for width in widths))) for row in rows]
    fits_beside = output_width() - len(starts[0]) >= _DESCRIPTION_WIDTH
    say(starts[0].rstrip(), bold=True)
    for info, start in zip(infos, starts[1:], strict=True):
        if not fits_beside:
            say(start.rstrip(), bold=True)
        indent = " " * (len(start) if fits_beside else 4)
        _wrap(start if fits_beside else indent, info.description.partition("\n")[0])
        if info.options:
            _wrap(indent, "Options: " + ", ".join(option.name for option in info.options))
    say("\n'nexus plugins NAME' describes one, with its options.")


def _describe(info: "PluginInfo", *, first: bool) -> None:
    if not first:
        say()
    say(f"{info.name}: {info.kind}, from {info.origin} {info.version}".rstrip(), bold=True)
    if info.description:
        for paragraph in info.description.split("\n\n"):
            say()
            if "\n " in paragraph or paragraph.startswith(" "):  # a formula or a list
                say(textwrap.indent(paragraph, "  "))
            else:
                _wrap("  ", paragraph)
    say(f"\nChoose it with {_FLAGS.get(info.kind, f'--{info.kind}')} {info.name}")
    if not info.plugin.thread_safe:
        say("It is not thread-safe, so it gets one frame at a time.")
    if not info.options:
        say("It has no options.")
        return
    say(f"Set its options with --set, or in the table [{info.name}] of a TOML file:")
    for option in info.options:
        say(f"\n  --set {info.name}.{option.name}={_placeholder(option)}")
        _wrap(" " * 6, f"{option.help} ({_default(option)})".strip())


def _placeholder(option: "OptionInfo") -> str:
    return "|".join(map(str, option.choices)) or _TYPE_WORDS.get(option.type.__name__, "VALUE")


def _default(option: "OptionInfo") -> str:
    is_word = option.default is None or isinstance(option.default, bool)
    value = str(option.default).lower() if is_word else option.default
    return "required" if option.required else f"default: {value}"


def _wrap(start: str, text: str) -> None:
    """Print `text` after `start`, and its further lines below itself."""
    width = max(20, min(output_width() - len(start), 96))
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    say((start + ("\n" + " " * len(start)).join(lines)).rstrip())
