"""The public interface as lines of text. As a script, this writes them to `interface.txt`."""

import importlib
import importlib.util
import inspect
import pkgutil
from pathlib import Path

import attrs
import click

import nexus_framework as nf
from nexus_framework import toolkit
from nexus_framework.cli import main
from nexus_framework.core.contracts import hookspecs
from nexus_framework.core.contracts.registry import PluginInfo
from nexus_framework.sweeps.pooling import Curve
from nexus_framework.sweeps.scaling.errors import Estimate
from nexus_framework.sweeps.thresholds import Threshold
from nexus_plugins.readers.ase import to_ase

PINNED = Path(__file__).with_name("interface.txt")
MODULES = [
    "nexus_framework",
    "nexus_framework.config.settings",
    "nexus_framework.example",
    "nexus_framework.testing",
    "nexus_framework.toolkit",
    *(f"{toolkit.__name__}.{module.name}" for module in pkgutil.iter_modules(toolkit.__path__)),
    "nexus_framework.utils.geometry",
    "nexus_plugins.analyzers",
]
# Nexus-CAT's other import paths. Their names are described under `nf` or in the modules above.
ALIASES = [
    f"nexus_framework.{path}"
    for path in (
        "config", "core.cluster", "core.frame", "core.node", "io", "io.parser", "io.parser.parser",
        "utils",
    )
]  # fmt: skip
# What public calls return, under no public import path.
RETURNED = [Curve, Estimate, PluginInfo, Threshold]
WIDGETS = "nexus_framework.widgets"
HAS_WIDGETS = importlib.util.find_spec("nglview") is not None
_PROTOCOLS = ("__len__", "__getitem__", "__iter__", "__contains__", "__enter__")


class _Elided:
    def __repr__(self):
        return "..."


def signature(function):
    """The arguments without their annotations, which may be refined without breaking a caller."""

    def bare(parameter):
        default = parameter.default
        is_plain = isinstance(default, bool | int | float | str | tuple | None)
        kept = is_plain or default is parameter.empty
        return parameter.replace(annotation=parameter.empty, default=default if kept else _Elided())

    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([bare(each) for each in parameters if each.name != "self"]))


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith("nexus_")


def own_members(cls):
    """What the class and its bases in Nexus define, by name."""
    own = [base for base in reversed(cls.__mro__) if _is_ours(base)]
    return {key: value for base in own for key, value in vars(base).items()}


def _class_lines(name, cls):
    if issubclass(cls, Exception):
        yield f"{name}: {', '.join(base.__name__ for base in cls.__bases__)}"
        return
    members = own_members(cls)
    yield name + (signature(cls.__init__) if "__init__" in members else "")
    fields = [field.name for field in attrs.fields(cls)] if attrs.has(cls) else []
    for key in sorted({*members, *fields}):
        if not key.startswith("_") or key in _PROTOCOLS:
            is_method = isinstance(members.get(key), classmethod | staticmethod)
            is_method |= inspect.isfunction(members.get(key))
            abstract = " must be written" if key in getattr(cls, "__abstractmethods__", ()) else ""
            yield f"{name}.{key}" + (signature(getattr(cls, key)) if is_method else "") + abstract


def _python_lines():
    for path in [*MODULES, *([WIDGETS] if HAS_WIDGETS else [])]:
        module = importlib.import_module(path)
        for key in module.__all__:
            thing, name = getattr(module, key), f"{path}.{key}"
            if module is not nf and getattr(nf, key, None) is thing:
                yield name
            elif inspect.isclass(thing) and _is_ours(thing):
                yield from _class_lines(name, thing)
            else:
                yield name + (signature(thing) if inspect.isfunction(thing) else "")
    for cls in RETURNED:
        yield from _class_lines(f"returned {cls.__name__}", cls)
    yield f"{to_ase.__module__}.to_ase{signature(to_ase)}"
    for path in ALIASES:
        module = importlib.import_module(path)
        yield from (f"{path}.{key}" for key in getattr(module, "__all__", ["Frame"]))
    for name in dir(hookspecs):
        if name.startswith("nexus_"):
            yield f"hook {name}{signature(getattr(hookspecs, name))}"


def _command_lines():
    context = click.Context(main)
    for name in main.list_commands(context):
        yield f"nexus {name}"
        for parameter in main.get_command(context, name).params:
            if isinstance(parameter, click.Argument):
                yield f"nexus {name} {parameter.name.upper()}"
            else:
                for flag in [*parameter.opts, *parameter.secondary_opts]:
                    yield f"nexus {name} {flag}" + ("" if parameter.is_flag else " VALUE")


def _plugin_lines():
    for info in nf.plugins():
        if info.origin == "nexus-percolation":
            yield f"{info.kind} {info.name}"
            for option in info.options:
                default = "required" if option.required else f"default {option.default}"
                yield f"{info.kind} {info.name}.{option.name}: {default}"


def current_lines():
    return {*_python_lines(), *_command_lines(), *_plugin_lines()}


def pinned_lines():
    lines = PINNED.read_text(encoding="utf-8").splitlines()
    return {line for line in lines if HAS_WIDGETS or not line.startswith(WIDGETS)}


if __name__ == "__main__":
    if not HAS_WIDGETS:
        raise SystemExit("install the notebook extra first, so that the widgets are listed too")
    PINNED.write_text("".join(f"{line}\n" for line in sorted(current_lines())), encoding="utf-8")
