"""Runs whose products are single files that the user names, not a results folder."""

import contextlib
import errno
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nexus_framework.core.contracts.run import Run
from nexus_framework.results.named_files import check_targets, is_device
from nexus_framework.results.output import atomic_file
from nexus_framework.results.results import Results
from nexus_framework.runs.analysis import execute
from nexus_framework.support.errors import OptionError
from nexus_framework.toolkit.escaping import safe_file_name

EXECUTION_OPTIONS = ("workers", "scheduler", "resume", "progress")


def execute_to_files(
    run: Run, source: Any, targets: Mapping[str, Path], force: bool = False, **execution: Any
) -> tuple[Results, list[Path]]:
    """Run in a hidden results folder, then move the files named in `targets` out of it.

    Also returns the files that were made. The folder lies beside the first, and outlives a
    stopped run, for `resume`.
    """
    if not targets:
        return execute(run, source, **execution), []
    check_targets(targets.values(), [source, *run.input_files.values()], force)
    first = next(iter(targets.values()))
    with contextlib.ExitStack() as stack:
        if is_device(first) or first.is_symlink():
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


def _deliver(made: Path, target: Path) -> None:
    with atomic_file(target) as temporary:
        try:
            if not is_device(temporary):
                made.replace(temporary)
                return
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
        with made.open("rb") as source, temporary.open("wb") as copy:
            shutil.copyfileobj(source, copy)
