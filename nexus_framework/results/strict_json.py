"""JSON that any parser reads, and that gives every number back bit for bit.

JSON has no NaN or infinity. They are the strings `"NaN"`, `"Infinity"` and `"-Infinity"` where a
number is expected, and `{"$float": "Infinity"}` among options, where text is possible too.
"""

import contextlib
import json
import math
import numbers
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.support.errors import (
    InputError,
    MissingFileError,
    NexusError,
    OptionError,
    PluginError,
)

_PIECE = 1 << 14
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def write_json(content: Mapping[str, Any], path: Path) -> None:
    """Write tables indented, and each array on one line, piece by piece."""
    # The escape of a byte that is not UTF-8, in a file's name, is also its escape in JSON.
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
        _write(content, file, "\n")
        file.write("\n")


def compact(content: Any) -> str:
    """The same JSON in ASCII, without white space."""

    def listed(values: Any) -> list[Any]:
        return [value for piece in _pieces(values) for value in piece]

    return json.dumps(content, default=listed, allow_nan=False, separators=(",", ":"))


def _pieces(values: Any) -> Iterator[Any]:
    return (_listed(values[start : start + _PIECE]) for start in range(0, len(values), _PIECE))


def _write(value: Any, file: TextIO, indent: str) -> None:
    inner = indent + "  "
    if isinstance(value, Mapping) and value:
        for k, (key, item) in enumerate(value.items()):
            file.write(f"{',' if k else '{'}{inner}{_encode(str(key))}: ")
            _write(item, file, inner)
        file.write(indent + "}")
    elif isinstance(value, list) and value and isinstance(value[0], Mapping):
        for k, item in enumerate(value):
            file.write(f"{',' if k else '['}{inner}")
            _write(item, file, inner)
        file.write(indent + "]")
    elif isinstance(value, np.ndarray):
        file.write("[")
        for k, piece in enumerate(_pieces(value)):
            file.write("," * (k > 0) + _encode(piece)[1:-1])
        file.write("]")
    else:
        file.write(_encode(_number(value) if isinstance(value, float) else value))


def _listed(values: Any) -> Any:
    if values.dtype.kind != "f":
        return values.tolist()
    if not np.isfinite(values).all():
        return [_number(value) for value in values.tolist()]
    if np.abs(values).max() < 2**53:
        whole = values.astype(np.int64)
        if whole.astype(np.float64).tobytes() == values.tobytes():  # -0.0 is no integer
            return whole.tolist()
    return values.tolist()


def _number(value: float) -> float | str:
    return value if math.isfinite(value) else json.dumps(value)


def tagged(value: Any) -> Any:
    """Options, with the numbers that JSON lacks in the form that `read_json` turns back."""
    if isinstance(value, Mapping):
        return {key: tagged(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [tagged(item) for item in value]
    if isinstance(value, numbers.Real) and not isinstance(value, int):
        return float(value) if math.isfinite(value) else {"$float": _number(float(value))}
    return value


def floats(listed: Any) -> Floats:
    """A stored list of numbers as an array."""
    if not isinstance(listed, list) or None in listed:
        raise ValueError("a list of numbers is expected")
    return np.array(listed, np.float64).reshape(len(listed))


def integers(listed: Any) -> Ints:
    """A stored list of whole numbers as an array."""
    values: Ints = np.array(listed)
    if values.ndim != 1 or (listed and values.dtype.kind != "i"):
        raise ValueError("a list of whole numbers is expected")
    return values.astype(np.int64)


def shaped(values: Floats) -> dict[str, Any]:
    """An array of any shape, for `write_json`."""
    return {"shape": np.shape(values), "values": np.ravel(values)}


def unshaped(stored: Mapping[str, Any]) -> Floats:
    """The array that `shaped` describes."""
    return floats(stored["values"]).reshape(stored["shape"])


def read_json(path: Path, format: str, version: int) -> dict[str, Any]:
    """The content of a file of this `format`, in `version` or an older one. Use `reading`."""
    content = json.loads(path.read_bytes(), object_hook=_untag)
    if not isinstance(content, dict) or content.get("format") != format:
        raise InputError(f"{path}: is not a file of the format {format!r}")
    if not isinstance(content["format_version"], int):
        raise ValueError("format_version must be a whole number")
    if content["format_version"] > version:
        raise InputError(
            f"{path}: has format version {content['format_version']}, from a newer Nexus; this "
            f"one reads up to version {version}, so upgrade it"
        )
    return content


def _untag(table: dict[str, Any]) -> Any:
    is_tag = len(table) == 1 and isinstance(table.get("$float"), str)
    return float(table["$float"]) if is_tag else table


@contextlib.contextmanager
def reading(path: Path, advice: str) -> Iterator[None]:
    """Turn whatever goes wrong in reading a stored file into an error that names it."""
    try:
        yield
    except OptionError as error:
        raise InputError(
            f"{path}: its options are damaged, or from a newer Nexus: {error}"
        ) from error
    except NexusError:
        raise
    except FileNotFoundError as error:
        raise MissingFileError(f"{path}: no such file; {advice}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except (
        ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError
    ) as error:  # fmt: skip
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: is damaged ({cause}); {advice}") from error


def typed(array: NDArray[Any]) -> dict[str, Any]:
    """An array of numbers, truth values or text, with its type and shape."""
    dtype = "str" if array.dtype.kind == "U" else array.dtype.name
    if array.dtype.kind not in "biufU":
        raise PluginError(f"a plugin's array of the type {dtype} cannot be stored")
    values = array.ravel().astype(np.float64) if array.dtype.kind == "f" else array.ravel().tolist()
    return {"type": dtype, "shape": array.shape, "values": values}


def untyped(stored: Mapping[str, Any]) -> NDArray[Any]:
    """The array that `typed` stored."""
    dtype, values = np.dtype(stored["type"]), stored["values"]
    if dtype.kind not in "biufU":
        raise ValueError(f"an array cannot have the type {dtype}")
    array = np.array(floats(values) if dtype.kind == "f" else values, stored["type"])
    return array.reshape(stored["shape"])
