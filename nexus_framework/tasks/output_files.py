"""Runs whose products are single files that the user names, not a results folder."""

import contextlib
import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from nexus_framework.core.contracts.run import Run
from nexus_framework.results.folder import writing
from nexus_framework.results.output import atomic_file
from nexus_framework.results.results import Results
from nexus_framework.runs.analysis import execute
from nexus_framework.support.errors import OptionError
from nexus_framework.toolkit.escaping import safe_file_name

EXECUTION_OPTIONS = ("workers", "scheduler", "resume", "progress")


def check_targets(targets: Iterable[Path], inputs: Iterable[Any]) -> None:
    """Refuse, before any work, files that would replace an input, a folder or each other."""
    sources = [Path(each) for each in inputs if isinstance(each, str | os.PathLike)]
    seen = set()
    for target in targets:
        with writing(target):
            if target.is_dir():
                raise OptionError(f"{target}: is a folder; name a file")
            if target.is_file() and any(s.is_file() and target.samefile(s) for s in sources):
                raise OptionError(f"{target}: is an input of this run; choose another name")
            if target.resolve() in seen:
                raise OptionError(f"{target} is named for two outputs; give each its own file")
            seen.add(target.resolve())
            folder = next(parent for parent in target.resolve().parents if parent.exists())
            if not _is_device(target) and not (folder.is_dir() and os.access(folder, os.W_OK)):
                raise OptionError(f"{target}: cannot be written in {folder}; choose another place")


def execute_to_files(
    run: Run, source: Any, targets: Mapping[str, Path], **execution: Any
) -> tuple[Results, list[Path]]:
    """Run in a hidden results folder, then move the files named in `targets` out of it.

    Also returns the files that were made. The folder lies beside the first, and outlives a
    stopped run, for `resume`.
    """
    if not targets:
        return execute(run, source, **execution), []
    check_targets(targets.values(), [source, *run.input_files.values()])
    first = next(iter(targets.values()))
    with contextlib.ExitStack() as stack:
        if _is_device(first) or first.is_symlink():
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nexus-")))
        else:
            folder = first.with_name(f".nexus-{safe_file_name(first.name)}")
        try:
            results = execute(run, source, output=folder, **execution)
        except OptionError:
            if not execution.get("resume"):  # the same options would be refused again
                shutil.rmtree(folder, ignore_errors=True)
            raise
        made = {name: target for name, target in targets.items() if (folder / name).exists()}
        for name, target in made.items():
            _deliver(folder / name, target)
        shutil.rmtree(folder, ignore_errors=True)
    return results, list(made.values())


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file()


def _deliver(made: Path, target: Path) -> None:
    with atomic_file(target) as temporary:
        try:
            if not _is_device(temporary):
                made.replace(temporary)
                return
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
        with made.open("rb") as source, temporary.open("wb") as copy:
            shutil.copyfileobj(source, copy)
