"""Which files an input names, and in what order: one path, a pattern or a list."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nexus_framework.support.errors import MissingFileError

_NAME = (str, bytes, os.PathLike)
_WILDCARD = re.compile(r"[*?]|\[.+\]")
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst|lzma)$")
_WHOLE = re.compile(r"([0-9]+)")
_DECIMAL = re.compile(r"([0-9]+(?:\.[0-9]+)?)")
# No decimal is written as 1.10 or 1.500 beside 1.5: these are a run and its step.
_RUN_AND_STEP = re.compile(r"[0-9]\.[0-9]+0(?![0-9])")


def input_paths(source: Any) -> tuple[Path, ...]:
    """The files of a trajectory in their order; none for frames in memory.

    A pattern's files come in numeric order, and a list keeps its own.
    """
    if isinstance(source, _NAME):
        source = [source]
    if not isinstance(source, list | tuple) or not all(isinstance(x, _NAME) for x in source):
        return ()
    return tuple(path for name in source for path in _matches(os.fsdecode(name)))


def _matches(name: str) -> list[Path]:
    name = os.path.expanduser(name)  # noqa: PTH111 (never raises)
    if not _WILDCARD.search(name) or os.path.lexists(name):
        return [Path(name)]
    found = sorted(each for each in glob.glob(name) if not Path(each).is_dir())  # noqa: PTH207
    if not found:
        raise MissingFileError(f"{name}: no such file, and none matches it as a pattern")
    return list(map(Path, in_numeric_order(found)))


def in_numeric_order(names: Iterable[str]) -> list[str]:
    """Sort the names that differ only in their numbers, within the places that they have.

    So the shell's `dump.100 dump.50` is put right, and a typed `heat.xyz cool.xyz` stays.
    """
    ordered = list(names)
    stems = [_COMPRESSED.sub("", name) for name in ordered]
    has_steps = any(_RUN_AND_STEP.search(Path(stem).name) for stem in stems)
    parts = [(_WHOLE if has_steps else _DECIMAL).split(stem) for stem in stems]
    families: dict[tuple[str, ...], list[int]] = {}
    for place, pieces in enumerate(parts):
        families.setdefault(tuple(pieces[::2]), []).append(place)
    for places in families.values():
        by_number = sorted(places, key=lambda place: [float(n) for n in parts[place][1::2]])
        for place, name in zip(places, [ordered[k] for k in by_number], strict=True):
            ordered[place] = name
    return ordered


def input_name(source: Any) -> str:
    """What messages call an input of files: its path or pattern, or its first and last file."""
    if isinstance(source, _NAME):
        return str(Path(os.path.expanduser(os.fsdecode(source))))  # noqa: PTH111
    first, last = input_name(source[0]), input_name(source[-1])
    return first if len(source) == 1 else f"{first} to {Path(last).name} ({len(source):,} files)"
