"""Writing files so that they appear whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from nexus_framework.results.folder import ResultsFolder, writing


@contextlib.contextmanager
def staged(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Give an empty folder, whose files replace those written to `folder` before, on success."""
    with ResultsFolder(folder) as target:
        target.clear_stage()
        with writing(folder):
            yield target.stage
        target.publish()


def names_a_folder(path: str | os.PathLike[str]) -> bool:
    """Whether the path ends in `/`, which `Path` would drop."""
    return os.fspath(path).endswith(("/", os.sep))


@contextlib.contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path with the same suffix, which becomes `path` on success."""
    with writing(path):
        if names_a_folder(path) or Path(path).is_dir():
            raise IsADirectoryError(0, "it is a folder; name a file")
        if Path(path).exists() and not Path(path).is_file():  # a pipe or device: /dev/stdout
            yield Path(path)
            return
        target = Path(path).resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = target.with_name(f".nexus-{secrets.token_hex(6)}{Path(path).suffix[:32]}")
        temporary.touch()
        try:
            yield temporary
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
