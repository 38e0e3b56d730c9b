"""A sweep's folder: its projects wait in the stage, and are published with its tables."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Self

import attrs

from nexus_framework.results.folder import (
    HIDDEN,
    OWN_FILES,
    STAMP,
    Manifest,
    ResultsFolder,
    holds,
    writing,
)
from nexus_framework.results.joining import Joined
from nexus_framework.support.errors import OutputError


class SweepFolder(ResultsFolder):
    """Holds a folder for one sweep, in a `with` block.

    Run each project that needs it in `begin(name)`, write the sweep's own files into `stage`, then
    `publish_sweep`. A sweep that stops before that leaves the earlier one whole, and keeps its
    projects for the next attempt.
    """

    owner = "sweep"

    def __init__(self, path: str | os.PathLike[str], projects: Iterable[str] = ()) -> None:
        super().__init__(path)
        self._projects = list(projects)
        self._taken: set[str] = set()

    def __enter__(self) -> Self:
        super().__enter__()
        try:
            if (self.path / STAMP).exists():
                raise OutputError(f"{self.name}: holds a project of a sweep; choose another folder")
            for name in self._projects:
                self._check_project(name)
            with writing(self.name):
                (self.stage / HIDDEN).mkdir(parents=True, exist_ok=True)
                self._drop(set(self.stage.iterdir()).difference(self._waiting()))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.keep_stage = bool(self._waiting())
        super().__exit__()

    def take(self, name: str) -> None:
        """Have the finished project in `stage / name` published, be it an earlier attempt's."""
        self._taken.add(name)

    def begin(self, name: str, resume: bool = False) -> Path:
        """The folder in which to run a project. Call `take` once it is finished.

        With `resume` it starts as the published one, whose checkpoint can take in new frames.
        """
        published, staged = self.path / name, self.stage / name
        with writing(self.name):
            if resume and not staged.exists():
                for file in self._files_of(published):
                    (staged / file).parent.mkdir(parents=True, exist_ok=True)
                    try:
                        (staged / file).hardlink_to(published / file)
                    except OSError:
                        shutil.copyfile(published / file, staged / file)
            (staged / STAMP).unlink(missing_ok=True)
        return staged

    def as_published(self, results: Joined, name: str) -> Joined:
        """A staged project's results, which look for their files where those will be."""
        if results._frame_files is None:
            return results
        files = attrs.evolve(results._frame_files, root=self.path / name)
        return attrs.evolve(results, frame_files=files)

    def publish_sweep(self) -> None:
        """Replace the earlier tables, and the projects that were taken, in one step."""
        new, old = set[str](), set[str]()
        with writing(self.name):
            self._drop(path for path in self._waiting() if path.name not in self._taken)
            for name in self._taken:
                project = ResultsFolder(self.path / name)
                project.name, project.manifest = f"{self.name}/{name}", Manifest.read(project.path)
                project.check_free(*Manifest.read(self.stage / name).files)
                new.update(f"{name}/{file}" for file in self._files_of(self.stage / name))
                old.update(f"{name}/{file}" for file in self._files_of(project.path))
        self._publish_with(new, old)
        self._drop(self._waiting())

    def _staged_files(self) -> set[str]:
        return {n for n in super()._staged_files() if n.partition("/")[0] not in self._taken}

    def _check_project(self, name: str) -> None:
        folder = self.path / name
        if folder.is_symlink() or (folder.exists() and not folder.is_dir()):
            raise OutputError(f"{folder}: is a file or a link; the project needs a folder there")
        project = ResultsFolder(folder)
        project.name, project.manifest = f"{self.name}/{name}", Manifest.read(folder)
        if project.manifest.files and not (folder / STAMP).exists():
            raise OutputError(
                f"{project.name}: holds results that are not this sweep's, which the project "
                f"{name} would replace; choose another folder"
            )
        project.check_free("results.json")

    def _waiting(self) -> list[Path]:
        """The stage's projects."""
        return [hidden.parent for hidden in self.stage.glob(f"*/{HIDDEN}")]

    def _drop(self, paths: Iterable[Path]) -> None:
        for path in list(paths):
            if path.is_dir() and path.name != HIDDEN:
                shutil.rmtree(path)
            elif not path.is_dir():
                path.unlink()

    @staticmethod
    def _files_of(project: Path) -> list[str]:
        names = [*Manifest.read(project).files, *OWN_FILES, STAMP]
        return [name for name in names if holds(project, name)]
