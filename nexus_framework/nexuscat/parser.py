"""The trajectories of a folder, paired with the rows of its info.csv."""

import logging
import os
from pathlib import Path
from typing import Any

from nexus_framework.support.errors import InputError
from nexus_framework.sweeps.info_csv import Columns, order_warning, read_projects

__all__ = ["Parser"]

_COMPRESSED = (".gz", ".bz2", ".xz", ".zst")

logger = logging.getLogger("nexus_framework")


class Parser:
    """List the files of one format in a folder, and read the folder's info.csv.

    `file_location` is the folder, or any file in it. `format` is an extension such as "xyz";
    where no file ends in it, compressed files (".xyz.gz") are taken.

    `files[k]` belongs to `infos[column][k]`. The files are in alphabetical order, or in the order
    of the rows that name them. Every error is also a `ValueError`.
    """

    def __init__(self, file_location: str | os.PathLike[str], format: str) -> None:
        self.file_location = os.fspath(file_location)
        self.format = format
        self.files: list[str] = []
        self.infos: dict[str, list[Any]] = {}
        self.parse()

    def parse(self) -> list[str]:
        """Scan the folder again, and return `files`. `infos` follows, so the two stay paired."""
        self.parse_infos()
        return self.files

    def parse_infos(self) -> None:
        """Read info.csv again: `project_name` and `file` as text, other columns as floats."""
        folder = self._folder()
        projects = read_projects(folder, self._matching_files(folder), distinct_names=False)
        if warning := order_warning(projects):
            logger.warning("%s", warning)
        # Joined as text, so that "./data" stays "./data" in the paths that scripts print and split.
        self.files = [os.path.join(folder, each.file_name) for each in projects]  # noqa: PTH118
        infos: Columns[list[Any]] = Columns(project_name=[project.name for project in projects])
        if projects[0].named_file:
            infos["file"] = [project.file_name for project in projects]
        for column in projects[0].values:
            infos[column] = [project.values[column] for project in projects]
        self.infos = infos

    def get_files(self) -> list[str]:
        """The paths of the trajectories."""
        return self.files or self.parse()

    def get_infos(self) -> dict[str, list[Any]]:
        """The columns of info.csv by name, in any letter case."""
        if not self.infos:
            self.parse_infos()
        return self.infos

    def _folder(self) -> str:
        if self.file_location and Path(self.file_location).is_dir():
            return self.file_location
        if Path(self.file_location).is_file():
            return os.path.dirname(self.file_location) or "."  # noqa: PTH120
        raise InputError(f"{self.file_location} does not exist; give the trajectories' folder")

    def _matching_files(self, folder: str) -> list[Path]:
        try:
            files = [path for path in Path(folder).iterdir() if path.is_file()]
        except OSError as error:
            raise InputError(f"{folder} cannot be listed: {error.strerror}") from error
        files = [path for path in files if path.name[0] != "." and path.name.lower() != "info.csv"]
        ending = "." + self.format.lstrip(".").lower()
        plain = [path for path in files if path.name.lower().endswith(ending)]
        packed_endings = tuple(ending + suffix for suffix in _COMPRESSED)
        return plain or [path for path in files if path.name.lower().endswith(packed_endings)]
