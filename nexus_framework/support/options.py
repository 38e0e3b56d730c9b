"""Options of plugins: declared once as attrs fields, then checked, listed and set by name."""

import functools
import math
import numbers
import os
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import attrs

from nexus_framework.support.errors import NexusError, OptionError
from nexus_framework.support.text import comma_cause

_WORDS = {"true": True, "yes": True, "on": True, "1": True}
_WORDS |= {"false": False, "no": False, "off": False, "0": False}


def option(
    default: Any = attrs.NOTHING,
    *,
    help: str,
    converter: Callable[[Any], Any] | None = None,
    validator: Any = None,
) -> Any:
    """Declare an option of a plugin, as a field of its attrs class.

    Text from the command line is converted by the field's annotation: `bool`, `int`, `float`,
    `str`, `Path`, a `Literal` of choices, or one of those `| None`. For any other type give a
    `converter`, which receives the value as the user wrote it. Without a default it is required.
    """
    return attrs.field(
        default=default,
        converter=converter,
        validator=validator,
        metadata={"help": help},
        kw_only=True,
    )


@attrs.frozen(kw_only=True)
class OptionInfo:
    """One option, for listings and controls. `type` is `object` if a converter reads it."""

    name: str
    help: str
    type: Any
    choices: tuple[Any, ...]
    optional: bool
    required: bool
    default: Any


@functools.cache
def describe_options(plugin: type) -> tuple[OptionInfo, ...]:
    """The options of a plugin class, in the order of its fields."""
    fields = attrs.fields(plugin) if attrs.has(plugin) else ()
    return tuple(_describe(plugin, field) for field in fields if field.init)


def _describe(plugin: type, field: Any) -> OptionInfo:
    hint = field.type
    if isinstance(hint, str):
        try:
            hint = typing.get_type_hints(plugin)[field.name]
        except NameError:
            hint = object
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    members = [m for m in (typing.get_args(hint) if is_union else (hint,)) if m is not type(None)]
    kind = members[0] if len(members) == 1 else object
    choices = typing.get_args(kind) if typing.get_origin(kind) is Literal else ()
    if choices:
        kind = type(choices[0])
    elif field.converter is not None or kind not in (bool, int, float, str, Path):
        kind = object
    required = field.default is attrs.NOTHING
    default: Any = None if required else field.default
    return OptionInfo(
        name=field.alias,
        help=field.metadata.get("help", ""),
        type=kind,
        choices=choices,
        optional=is_union and type(None) in typing.get_args(hint),
        required=required,
        default=default.factory() if hasattr(default, "factory") else default,
    )


def configure(plugin: Any, given: Mapping[str, Any]) -> Any:
    """Make an instance of a plugin class from those of the `given` options that it has."""
    values = {}
    for info in describe_options(plugin):
        where = f"{plugin.name}.{info.name}"
        if info.name in given:
            values[info.name] = _convert(where, given[info.name], info)
        elif info.required:
            raise OptionError(f"{plugin.name} needs --set {where}=VALUE: {info.help}")
    try:
        return plugin(**values)
    except NexusError:
        raise
    except (TypeError, ValueError) as error:
        raise OptionError(f"options of {plugin.name}: {(*error.args, error)[0]}") from error


def _convert(where: str, value: Any, info: OptionInfo) -> Any:
    if info.optional and str(value).lower() == "none" and value not in info.choices:
        return None
    value = value if info.type is object else convert(where, value, info.type)
    return choose(where, value, info.choices) if info.choices else value


def convert(where: str, value: Any, kind: type) -> Any:
    """`value`, which may be text, as a `kind`; `where` names the option in the complaint."""
    try:
        if kind is bool:
            return _WORDS[str(value).strip().lower()]
        if isinstance(value, bool) or not isinstance(value, str | Path | numbers.Real):
            raise TypeError
        result = kind(value)
        if kind is float and math.isnan(result):
            raise ValueError
        if kind is int and not isinstance(value, str) and result != value:
            raise ValueError
    except (KeyError, TypeError, ValueError, OverflowError):
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}.get(kind, "text")
        cause = comma_cause(value) if kind is float else ""
        raise OptionError(f"{where} must be {wanted}, not {value!r}{cause}") from None
    return result


def choose(where: str, value: Any, choices: tuple[Any, ...]) -> Any:
    """The one of `choices` that `value` names, in any letter case."""
    for choice in choices:
        if str(choice).lower() == str(value).strip().lower():
            return choice
    raise OptionError(f"{where} must be one of {', '.join(map(str, choices))}; not {value!r}")


def plugin_name(value: Any) -> str:
    """The name of a plugin that is given by its name or as its registered class."""
    if not isinstance(value, str | type):
        raise OptionError(
            f"a plugin is chosen by its name or class, with options in set: {value!r}"
        )
    return str(getattr(value, "name", value))


def as_tuple(value: Any) -> tuple[Any, ...]:
    """The values of a repeatable option, given as none, one or several."""
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def plain(value: Any) -> Any:
    """`value` in the types that JSON has, so that a stored run compares equal to a fresh one."""
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return value.tolist()
    if isinstance(value, Mapping):
        return {
            "-".join(map(str, key)) if isinstance(key, tuple) else str(key): plain(item)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple | set | frozenset):
        return [plain(item) for item in value]
    if value is None or isinstance(value, str | numbers.Real):
        return value
    if hasattr(value, "to_option"):
        return value.to_option()
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def as_settings(value: Any) -> dict[str, dict[str, Any]]:
    """Read plugin options: `"NAME.OPTION=VALUE"`, `{"NAME.OPTION": v}`, tables, or a list."""
    settings: dict[str, dict[str, Any]] = {}
    for entry in [value] if isinstance(value, Mapping) else as_tuple(value):
        if not isinstance(entry, Mapping):
            key, equals, text = str(entry).partition("=")
            entry = {key if equals else "": text} if "." in key else {"": entry}
        for key, item in entry.items():
            name, dot, option = str(key).strip().partition(".")
            if not name or not (dot or isinstance(item, Mapping)):
                raise OptionError(f"set takes NAME.OPTION=VALUE, not {value!r}")
            name = name.rpartition(":")[2]  # options go by the bare name of `package:name`
            settings.setdefault(name, {}).update(plain({option: item} if dot else item))
    return settings
