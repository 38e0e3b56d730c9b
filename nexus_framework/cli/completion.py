"""Shell completion of words that click does not know: plugins, their options, and choices."""

from collections.abc import Callable, Iterable

import click
from click.shell_completion import CompletionItem

Completer = Callable[[click.Context, click.Parameter, str], list[CompletionItem]]


def words(*choices: str) -> Completer:
    """Offer `choices` without enforcing them: the kernel checks, in the same words for all."""
    return lambda _context, _parameter, typed: _matching(((c, "") for c in choices), typed)


def plugin_names(kind: str | None = None) -> Completer:
    """Offer the installed plugins of one kind, or of all."""

    def complete(_: click.Context, __: click.Parameter, typed: str) -> list[CompletionItem]:
        from nexus_framework.core.contracts.registry import plugins

        return _matching(((info.name, info.description) for info in plugins(kind)), typed)

    return complete


def atom_analyzers(_: click.Context, __: click.Parameter, typed: str) -> list[CompletionItem]:
    """Offer the analyzers that `nexus order` takes."""

    from nexus_framework.core.contracts import kinds

    infos = kinds.atom_analyzers()
    return _matching(((i.name, i.description) for i in infos if i.name != "file_column"), typed)


def plugin_options(_: click.Context, __: click.Parameter, typed: str) -> list[CompletionItem]:
    """Offer every `NAME.OPTION=`."""
    from nexus_framework.core.contracts.registry import plugins

    offers = ((f"{info.name}.{o.name}=", o.help) for info in plugins() for o in info.options)
    return _matching(offers, typed)


def _matching(offers: Iterable[tuple[str, str]], typed: str) -> list[CompletionItem]:
    return [
        CompletionItem(word, help=about.partition("\n")[0] or None)
        for word, about in dict(offers).items()
        if word.startswith(typed)
    ]
