"""Single files that a command writes where the user says, and what they may replace.

Nexus knows its own files by a mark in their content, so a copied or renamed one is still its own.
"""

import contextlib
import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nexus_framework.reading.detection import find_reader, open_with
from nexus_framework.reading.file_names import input_paths
from nexus_framework.results.folder import writing
from nexus_framework.results.output import atomic_file, names_a_folder
from nexus_framework.support.errors import NexusError, OptionError
from nexus_framework.support.notices import Notice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MARK = "Written by nexus-framework"
"""What a picture carries in its metadata."""

_MARK_FIELDS = {".png": "Software", ".pdf": "Creator", ".svg": "Creator"}
_END_BYTES = 1 << 16

# Tables, arrays and XYZ files have no room for a signature that every program would pass over.
# Their mark is the exact form of their first lines, which no other program's copy keeps.
_OWN_STARTS = re.compile(
    rb"""r,"?g\([^\n]*,r_outer,
    | r,gr,gA,ratio\n
    | t,time_corr\n
    | frame,cutoff_1d,cutoff_2d,cutoff_3d\r?\n
    | (\#[^\n]*\n)*\#\ Frame\ data\ follows\n
    | \#[^\n]*:\ a\ line\ for\ each\ frame,\ atoms\ in\ id\ order\n
    | \x93NUMPY\x01\x00v\x00\{'descr':\ '<f8',\ 'fortran_order':\ False,\ 'shape':\ \([^)]*\)\}
    | \d+\n(\w+="[^"]*"\ )*Properties="?species:S:1:pos:R:3\S*(\ pbc="[^"]*F[^"]*")?
      \ Frame=\d+(\ Timestep=\S+)?(\ Time=\S+)?\n
    """,
    re.VERBOSE,
)
# Some readers claim these endings by name alone.
_COMMON_ENDINGS = (".csv", ".dat", ".txt", ".out", ".log", ".npy", ".png", ".gif", ".html")

_log = logging.getLogger("nexus_framework")


def named_file(path: str | os.PathLike[str], default_name: str) -> Path:
    """The file that `path` means: itself, or `default_name` in it if it ends in `/`."""
    file = Path(path).expanduser()
    return file / default_name if names_a_folder(path) else file


def check_targets(targets: Iterable[Path], inputs: Iterable[Any], force: bool = False) -> None:
    """Refuse, before any work, files that would replace an input, a folder or each other.

    Without `force`, also those that would replace a trajectory that Nexus did not write.
    """
    sources = list(_files_among(inputs))
    seen = set()
    for target in targets:
        with writing(target):
            if target.is_dir():
                raise OptionError(f"{target}: is a folder; name a file, or end its name in /")
            if target.is_file() and any(target.samefile(source) for source in sources):
                raise OptionError(f"{target}: is an input of this run; choose another name")
            if target.resolve() in seen:
                raise OptionError(f"{target} is named for two outputs; give each its own file")
            seen.add(target.resolve())
            folder = next(parent for parent in target.resolve().parents if parent.exists())
            if not is_device(target) and not (folder.is_dir() and os.access(folder, os.W_OK)):
                raise OptionError(f"{target}: cannot be written in {folder}; choose another place")
            if not force and target.is_file() and not is_own(target) and _is_trajectory(target):
                raise OptionError(
                    f"{target}: is a trajectory that Nexus did not write; choose another name, "
                    "or give --force to replace it"
                )


def may_write_beside(path: Path, force: bool = False) -> bool:
    """Whether to write a file that the user did not name. If another's is there, warn."""
    if not os.path.lexists(path) or (path.is_file() and (force or is_own(path))):
        return True
    fact = "was not written by Nexus, so it is left as it is"
    _log.warning("%s", Notice(fact, "side_file", str(path), "give {force} to replace it"))
    return False


def is_own(path: Path) -> bool:
    """Whether the file bears the mark of Nexus."""
    try:
        with path.open("rb") as file:
            start = file.read(_END_BYTES)
            file.seek(max(0, path.stat().st_size - _END_BYTES))  # a PDF's metadata come last
            ends = start + file.read()
    except OSError:
        return False
    return bool(_OWN_STARTS.match(start)) or MARK.encode() in ends


def save_figure(figure: "Figure", path: Path, **options: Any) -> None:
    """Write a matplotlib figure whole or not at all; a PNG, PDF or SVG file with the mark."""
    if field := _MARK_FIELDS.get(path.suffix.lower()):
        options["metadata"] = {field: MARK}
    with atomic_file(path) as temporary:
        figure.savefig(temporary, **options)


def is_device(path: Path) -> bool:
    """Whether it is a pipe or a device, such as /dev/stdout."""
    return path.exists() and not path.is_file()


def _files_among(inputs: Iterable[Any]) -> Iterable[Path]:
    for each in inputs:
        with contextlib.suppress(NexusError, OSError):  # such as a --cell of numbers
            yield from filter(Path.is_file, input_paths(each))


def _is_trajectory(path: Path) -> bool:
    """Also one that cannot be read here: it may only lack its topology, or a library."""
    try:
        reader = find_reader(path, {}) if path.stat().st_size else None
        if reader is None or path.suffix.lower() not in _COMMON_ENDINGS:
            return reader is not None
        source = open_with(reader, path).source
        try:
            return source.count_up_to(1) > 0
        finally:
            source.close()
    except NexusError:
        return path.suffix.lower() not in _COMMON_ENDINGS
