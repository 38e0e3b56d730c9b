"""A run's options as a TOML file: reading it, and laying other options over it."""

import glob
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from nexus_framework.core.contracts.base import KINDS
from nexus_framework.core.contracts.registry import registry
from nexus_framework.core.contracts.run import FILE_OPTIONS, NETWORK_OPTIONS, RUN_OPTIONS, Run
from nexus_framework.core.model.network import Network
from nexus_framework.runs.recipes import as_command, as_python, as_toml
from nexus_framework.runs.toml_text import TomlFile
from nexus_framework.support.errors import OptionError, unknown
from nexus_framework.support.options import as_settings, convert
from nexus_framework.support.text import as_typed, plain_signs

__all__ = ["as_command", "as_python", "as_toml", "merge_options", "read_config"]

_EXECUTION = {
    "input": str, "output": str, "workers": int, "scheduler": str,
    "resume": bool, "append": bool, "quiet": bool,
}  # fmt: skip
_SCALARS = _EXECUTION | {
    field.name: bool if field.type is bool else str
    for field in (*attrs.fields(Run), *attrs.fields(Network))
    if field.type in (bool, str, str | None) and field.name != "pbc"  # that may be a list
}
_INLINE = {"cell": r"[-+\d.eE,;\s\[\]()]*", "types": r"(?s).*=.*"}  # what is not a file's name
_KEYS = (*NETWORK_OPTIONS, *RUN_OPTIONS, *_EXECUTION, "network")
_TABLE_KEYS = ("cutoff", "masses", "types", "set", "network")
_PLUGIN_KEYS = ("format", *KINDS)
_SYNONYMS = {"file": "input"}


def read_config(path: str | os.PathLike[str], extra_keys: Iterable[str] = ()) -> dict[str, Any]:
    """The options in a TOML file, checked, with paths taken from the file's folder.

    The keys are those of `Run.from_options`, any `extra_keys`, and `input`, `output`, `workers`,
    `scheduler`, `resume`, `append` and `quiet`. Tables of plugins are gathered under `set`.
    The path `-` is standard input.
    """
    file = TomlFile.read(path)
    known = (*_KEYS, *extra_keys)
    options: dict[str, Any] = {}
    tables = []
    for key, value in _by_usual_key(file, file.content).items():
        with file.blamed(key):
            if key == "set":
                tables.append(as_settings(value))
            elif isinstance(value, dict) and key not in _TABLE_KEYS:
                tables.append({key: value})
            elif key == "network":
                options[key] = value
            elif key in known:
                options[key] = _checked(key, value, file.folder)
            else:
                raise OptionError(unknown("key", key, known))
    if "network" in options:
        options["network"] = _networks(file, options["network"])
    if tables:
        options["set"] = _plugin_settings(file, tables)
    return options


def merge_options(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The `given` options over the `stored` ones, in every network; `None` counts as left out.

    An option replaces the stored one whole, but `set` replaces only the plugin options it names.
    """
    given = {name: value for name, value in given.items() if value is not None}
    merged = {**stored, **given}
    if "set" in stored and "set" in given:
        merged["set"] = as_settings([as_settings(stored["set"]), as_settings(given["set"])])
    if "network" in stored and "network" not in given:
        merged["network"] = [
            {name: value for name, value in table.items() if name not in given}
            for table in stored["network"]
        ]
    return merged


def _usual(key: str) -> str:
    return re.sub(r"[-\s]", "_", plain_signs(key).strip().lstrip("-")).lower()


def _by_usual_key(file: TomlFile, table: Mapping[str, Any]) -> dict[str, Any]:
    """The table with `Min-Cluster-Size` spelled `min_cluster_size`."""
    result = {}
    for written, value in table.items():
        key = _usual(written)
        key = _SYNONYMS.get(key, key) if table is file.content else key
        if key in result:
            raise OptionError(f"{file.name}: {key} is given twice, once as {written}; keep one")
        result[key] = value
    return result


def _checked(key: str, value: Any, folder: Path) -> Any:
    """One option's value. Checking it alone lets the complaint name its line."""
    if key == "input" and isinstance(value, list) and value:
        return [_checked(key, each, folder) for each in value]
    is_path = key in ("input", "output") or _names_a_file(key, value)
    value = value if is_path else as_typed(key, value)
    if key in _SCALARS:
        value = convert(key, value, _SCALARS[key])
    if key == "workers" and value < 1:
        raise OptionError(f"workers must be at least 1, not {value}")
    if is_path:
        value = _located(value, folder)
    if key in _PLUGIN_KEYS:
        value = list(map(_plugin_name, value)) if isinstance(value, list) else _plugin_name(value)
    if key == "cutoff" and isinstance(value, dict):
        _refuse_strays(value, "[cutoff]")
    if key in NETWORK_OPTIONS:
        Network(**{key: value})
    elif key in RUN_OPTIONS and (converter := getattr(attrs.fields(Run), key).converter):
        converter(value)
    return value


def _names_a_file(key: str, value: Any) -> bool:
    if key not in FILE_OPTIONS or not isinstance(value, str):
        return False
    return not (key in _INLINE and re.fullmatch(_INLINE[key], value))


def _located(written: str, folder: Path) -> str:
    """A path from the file's folder. One written on Windows works elsewhere too."""
    if not written.strip():
        raise OptionError("the path is empty")
    if "\\" in written and not os.path.lexists(folder / written):
        if os.name != "nt" and re.match(r"[A-Za-z]:\\|\\\\", written):
            raise OptionError(f"{written} is a Windows path; give the path on this machine")
        written = written.replace("\\", "/")
    written = os.path.expanduser(written)  # noqa: PTH111 (Path's raises on an unknown `~name`)
    # macOS stores accents as separate characters, and other systems tell the two forms apart.
    paths = [folder / unicodedata.normalize(form, written) for form in ("NFC", "NFD")]
    start = Path(glob.escape(str(folder))) if re.search("[*?]", written) else folder
    return str(next(filter(os.path.lexists, [folder / written, *paths]), start / written))


def _plugin_name(written: Any) -> str:
    """The name of the plugin that is meant, in any letter case."""
    name: str = convert("a plugin's name", written, str)
    names = [info.name for info in registry().listed()]
    return name if name in names else next((n for n in names if _usual(n) == _usual(name)), name)


def _networks(file: TomlFile, value: Any) -> list[dict[str, Any]]:
    networks = []
    for number, table in enumerate(value if isinstance(value, list) else [value], 1):
        if not isinstance(table, dict):
            raise OptionError(f"{file.name}: begin each network with a line [[network]]")
        network = {}
        for key, item in _by_usual_key(file, table).items():
            with file.blamed(key, f"network {number}"):
                if key not in NETWORK_OPTIONS:
                    _refuse_strays([key], "[[network]]")
                    raise OptionError(unknown("key of a network", key, NETWORK_OPTIONS))
                network[key] = _checked(key, item, file.folder)
        networks.append(network)
    return networks


def _plugin_settings(file: TomlFile, tables: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    settings: dict[str, dict[str, Any]] = {}
    for written, table in (entry for each in tables for entry in each.items()):
        name = _plugin_name(written)
        declared = {
            _usual(option.name): option
            for info in registry().listed()
            for option in (info.options if info.name == name else ())
        }
        with file.blamed(written):
            if written in _KEYS and not declared:
                raise OptionError(f"{written} takes a value, not a table")
            if name not in (names := [info.name for info in registry().listed()]):
                raise OptionError(
                    unknown("key or plugin", written, [*_KEYS, *dict.fromkeys(names)])
                )
        for key, value in _by_usual_key(file, table).items():
            with file.blamed(key, f"[{name}]"):
                if key not in declared:
                    _refuse_strays([key], f"[{name}]")
                    raise OptionError(unknown(f"option of {name}", key, declared))
                if declared[key].type is Path and value != "none":
                    value = _located(convert(key, value, str), file.folder)
                elif declared[key].type is not str:
                    value = as_typed(key, value)
                settings.setdefault(name, {})[declared[key].name] = value
    return settings


def _refuse_strays(keys: Iterable[str], heading: str) -> None:
    """In TOML, every key below a heading belongs to it, which surprises people."""
    for key in keys:
        if _usual(key) in _KEYS:
            raise OptionError(f"{key} stands below {heading}, so it belongs to it; move it above")
