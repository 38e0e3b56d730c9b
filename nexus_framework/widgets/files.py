"""The files that the explorer offers."""

import os
import re
from pathlib import Path

from nexus_framework.example import example_folder
from nexus_framework.support.errors import MissingFileError

_MOST_IN_A_FOLDER = 500
# A plugin may read any format, so this lists what is surely not a trajectory.
_OTHER_SUFFIXES = {
    ".csv", ".html", ".ipynb", ".jpg", ".json", ".lock", ".log", ".md", ".npy", ".pdf", ".png",
    ".py", ".pyc", ".sh", ".svg", ".toml", ".yaml", ".yml",
}  # fmt: skip


def files_in(folder: Path) -> list[Path]:
    """What could be trajectories, with `5GPa` before `10GPa`."""
    try:
        with os.scandir(folder) as entries:
            paths = [folder / entry.name for entry in entries if entry.is_file()]
    except OSError:
        return []
    paths = [p for p in paths if p.suffix.lower() not in _OTHER_SUFFIXES and p.name[0] != "."]
    return sorted(paths, key=_natural_order)[:_MOST_IN_A_FOLDER]


def as_file(given: str | os.PathLike[str]) -> Path:
    """A path as people type or paste it. A folder stands for its first file."""
    path = Path(given)
    if not os.path.lexists(path):
        path = Path(os.path.expanduser(os.fspath(given).strip().strip("\"'")))  # noqa: PTH111
    if not os.path.isdir(path):  # noqa: PTH112
        return path
    if not (files := files_in(path)):
        raise MissingFileError(f"the folder {path} holds no trajectory")
    return files[0]


def file_choices(current: Path | None) -> dict[str, Path]:
    """By caption: the current file's neighbors, the working folder's files, and the examples."""
    choices: dict[str, Path] = {}
    beside = [] if current is None else [*files_in(current.parent), current]
    for path in [*beside, *files_in(Path()), *files_in(example_folder())]:
        if path not in choices.values():
            is_example = path.parent == example_folder()
            caption = f"{path.name} (example)" if is_example else path.name
            choices[f"{path.name} (in {path.parent})" if caption in choices else caption] = path
    return choices


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]
