"""A run written out, to be repeated: as a TOML file, a command line or Python code."""

import json
import math
import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any, get_args

import attrs

from nexus_framework.core.contracts.run import NETWORK_OPTIONS, RUN_OPTIONS, Run
from nexus_framework.core.model.network import Network
from nexus_framework.support.errors import OptionError
from nexus_framework.support.options import as_tuple, plain

_Path = str | os.PathLike[str]
_File = _Path | Sequence[_Path]

_REPEATABLE = {
    field.name
    for field in (*attrs.fields(Run), *attrs.fields(Network))
    if get_args(field.type)[1:] == (...,)
}


def as_toml(run: Run, file: _File | None = None) -> str:
    """A file for `--config`. Paths are written as the run holds them."""
    import tomli_w

    options: dict[str, Any] = {} if file is None else {"input": plain(file)}
    options |= run.to_options()
    networks, settings = options.pop("network", []), options.pop("set", {})
    for name, table in settings.items():
        is_taken = name in (*NETWORK_OPTIONS, *RUN_OPTIONS, "network", "input", "output", "file")
        (options.setdefault("set", {}) if is_taken else options)[name] = table
    sections = [tomli_w.dumps(_without_none(options))]
    for network in networks:  # tomli_w would fold short ones into one line each
        nested = tomli_w.dumps({"network": network})
        sections.append("[[network]]\n" + nested.removeprefix("[network]\n"))
    return "\n".join(filter(None, sections))


def as_command(run: Run, file: _File) -> str:
    """A command for a POSIX shell. What flags cannot say follows it as TOML.

    It describes the same run, though `cell`, `types` and plugin options arrive as text.
    """
    paths = as_tuple(plain(file))
    start = ["nexus", "run", *(f"./{path}" if path.startswith("-") else path for path in paths)]
    flags = _flags(run)
    if flags is None:
        return f"{shlex.join(start)} --config - <<'END'\n{as_toml(run)}END"
    words: list[str] = []
    for name, values in flags.items():
        flag = "--" + name.replace("_", "-")
        words += [flag] if values is True else [word for text in values for word in (flag, text)]
    return shlex.join([*start, *words])


def as_python(run: Run, file: _File) -> str:
    """A script that leaves the results in `results`."""
    keywords = (f"{name}={_literal(value)}" for name, value in run.to_options().items())
    arguments = "".join(f"    {each},\n" for each in (_literal(plain(file)), *keywords))
    return f"import nexus_framework as nf\n\nresults = nf.analyze(\n{arguments})\n"


def _without_none(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_none(item) for key, item in value.items()}
    return "none" if value is None else value


def _flags(run: Run) -> dict[str, Any] | None:
    """The texts of each flag, or `None` if flags would describe another run."""
    try:
        flags = {name: _texts(name, value) for name, value in run.to_options().items()}
        single = {k: v[0] if v is not True and len(v) == 1 else v for k, v in flags.items()}
        again = Run.from_options(**single)
    except (TypeError, OptionError):
        return None
    return flags if (again.networks, again.masses) == (run.networks, run.masses) else None


def _texts(name: str, value: Any) -> Any:
    if value is True:
        return True
    if name == "coordination":
        return ["{}-{}".format(*value)]
    if name == "set":
        return [f"{p}.{key}={_text(v)}" for p, table in value.items() for key, v in table.items()]
    if isinstance(value, Mapping):
        entries = [f"{key}={_text(item)}" for key, item in value.items()]
        if name == "types" and any(entry.count("=") > 1 or "," in entry for entry in entries):
            raise TypeError
        return entries if name == "cutoff" else [",".join(entries)]
    if name == "cell" and isinstance(value, list):
        numbers = [x for row in value for x in (row if isinstance(row, list) else [row])]
        if (len(value), len(numbers)) not in ((3, 3), (3, 9), (9, 9)):
            raise TypeError
        return [" ".join(map(_text, numbers))]
    return list(map(_text, value)) if name in _REPEATABLE else [_text(value)]


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        raise TypeError
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False) if value.isprintable() else repr(value)
    if isinstance(value, list):
        return "[" + ", ".join(map(_literal, value)) + "]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(k)}: {_literal(v)}" for k, v in value.items()) + "}"
    is_special = isinstance(value, float) and not math.isfinite(value)
    return f'float("{value}")' if is_special else repr(value)
