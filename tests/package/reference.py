"""The reference of the public names as Markdown. As a script, this writes `docs/reference.md`."""

import functools
import importlib
import inspect
import re
from pathlib import Path

import nexus_framework as nf
from nexus_framework.core.contracts import hookspecs
from nexus_framework.support import lazy
from tests.package.interface import HAS_WIDGETS, MODULES, WIDGETS, own_members, signature

PAGE = Path(__file__).parents[2] / "docs/reference.md"
HEAD = """\
<!-- Made from the docstrings by `python -m tests.package.reference`. -->

# Reference

The public names, after `import nexus_framework as nf`. Python's `help` says more, as in
`help(nf.analyze)`. `**options` are the [flags of `nexus run`](command-line.md), with `_` for `-`.

A program that uses only these names, the command's flags and the
[Nexus-CAT interface](nexus-cat.md) (`main`, `SettingsBuilder`, `Settings`, `AnalysisSettings`,
`Parser` and their modules) keeps working in later releases. Everything else may change."""

CONTRACTS = "Plugin contracts"
# The title of each section, its introduction, and its names in `nf`.
SECTIONS = {
    "Analyzing": (
        "",
        "analyze load sweep critical_cutoff radial_distribution open_trajectory find_clusters "
        "find_neighbors analyze_frame render",
    ),
    "Results": ("", "Results Series Distribution Sweep RadialDistribution Picture Notice"),
    "Frames and clusters": (
        "Cell vectors are rows, and a pair `(i, j, shift)` is the vector "
        "`r[j] + shift @ lattice - r[i]`.",
        "Frame Bonds Trajectory Clusters Cluster Graph Node Pairs Neighbors Links Nearest",
    ),
    "The description of a run": ("", "Run Network Link TypeSet Cutoffs"),
    CONTRACTS: (
        "[Plugins](plugins.md) shows these in use. `nf.hookimpl` marks a function as one of the "
        "[hooks](#hooks), and `nf.Measurement` is the type of anything from `PerLabel` to `Table`.",
        "register unregister plugins option Reader FrameSource PendingFrame Searcher Strategy "
        "Analyzer AtomAnalyzer SequenceAnalyzer Snapshot Writer Chunk PerLabel PerFrame PerCluster "
        "PerMember PerAtom Histogram Samples Summed Table",
    ),
    "Errors": (
        "",
        "NexusError OptionError InputError MissingFileError OutputError LimitError PluginError "
        "MissingExtraError UnknownNameError CancelledError",
    ),
}
OTHER_MODULES = [
    "nexus_plugins.analyzers",
    WIDGETS,
    "nexus_framework.example",
    "nexus_framework.testing",
    *(path for path in MODULES if path.startswith("nexus_framework.toolkit")),
]
_LIST = re.compile(r"\w+:\n")


def _text(thing, whole=False):
    """A docstring, or only its first paragraph and its lists, such as `Args:`."""
    first, *others = inspect.cleandoc(thing.__doc__ or "").split("\n\n")
    kept = [_listed(each) for each in others if whole or _LIST.match(each)]
    return "\n\n".join([" ".join(first.split()), *kept])


def _listed(paragraph):
    if not _LIST.match(paragraph):
        return paragraph
    title, _, rest = paragraph.partition("\n")
    rest = re.sub(r"^ {4}([\w*, ]+):", r"- `\1`:", rest, flags=re.MULTILINE)
    return f"{title}\n\n" + re.sub(r"^ +", "  ", rest, flags=re.MULTILINE)


def _members(cls):
    """How each public method and property is written, and what has its docstring."""
    for key in own_members(cls):
        member = inspect.getattr_static(cls, key)
        if key.startswith("_"):
            continue
        if isinstance(member, property | functools.cached_property | lazy.cached_property):
            yield key, member
        elif isinstance(member, classmethod | staticmethod) or inspect.isfunction(member):
            yield key + signature(getattr(cls, key)), getattr(cls, key)


def _class_parts(cls, whole):
    if issubclass(cls, Exception):
        yield "It is a kind of " + ", ".join(f"`{base.__name__}`" for base in cls.__bases__) + "."
        return
    bases = [base for base in cls.__bases__ if base.__name__ in nf.__all__]
    inherited = {call for base in bases for call, _ in _members(base)}
    members = {call: member for call, member in _members(cls) if call not in inherited}
    yield from (f"It also has the members of `nf.{base.__name__}`." for base in bases)
    if whole:
        for call, member in members.items():
            must = " (you write this)" if getattr(member, "__isabstractmethod__", False) else ""
            yield from (f"**`{cls.__name__}.{call}`**{must}", _text(member, whole))
    else:
        texts = {call: _text(member).partition("\n")[0] for call, member in members.items()}
        yield "\n".join(f"- `{call}`: {text}".removesuffix(": ") for call, text in texts.items())


def _entry(name, thing, whole=False):
    yield f"### `{name}`"
    is_class = inspect.isclass(thing)
    function = own_members(thing).get("__init__") if is_class else thing
    if function:
        yield f"`{name}{signature(function)}`"
    yield _text(thing, whole)
    if is_class:
        yield from _class_parts(thing, whole)


def _is_documented(thing):
    is_ours = getattr(thing, "__module__", "").startswith("nexus_")
    return is_ours and (inspect.isclass(thing) or inspect.isfunction(thing))


def _parts():
    yield HEAD
    for title, (introduction, names) in SECTIONS.items():
        yield from (f"## {title}", introduction)
        for name in names.split():
            yield from _entry(f"nf.{name}", getattr(nf, name), whole=title == CONTRACTS)
    yield from ("## Hooks", _text(hookspecs, whole=True))
    hooks = {name: hook for name, hook in vars(hookspecs).items() if name.startswith("nexus_")}
    yield "\n".join(f"- `{name}()`: {_text(hook)}" for name, hook in hooks.items())
    for path in OTHER_MODULES:
        module = importlib.import_module(path)
        things = {key: getattr(module, key) for key in module.__all__}
        yield from (f"## `{path}`", _text(module))
        for key, thing in things.items():
            if _is_documented(thing):
                yield from _entry(key, thing)
        if others := [f"`{key}`" for key, thing in things.items() if not _is_documented(thing)]:
            yield f"The module also has {', '.join(others)}."


def current_text():
    return "\n\n".join(filter(None, _parts())) + "\n"


if __name__ == "__main__":
    if not HAS_WIDGETS:
        raise SystemExit("install the notebook extra first, so that the widgets are listed too")
    PAGE.write_text(current_text(), encoding="utf-8")
