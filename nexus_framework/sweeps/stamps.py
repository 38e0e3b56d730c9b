"""Knowing that a project's folder already holds the results of this input and these options."""

import hashlib
import json
from pathlib import Path
from typing import Any

from nexus_framework.core.contracts.registry import SCRIPT, registry
from nexus_framework.core.contracts.run import Run
from nexus_framework.results.folder import HIDDEN, Manifest
from nexus_framework.results.output import atomic_file
from nexus_framework.results.results import Results, load
from nexus_framework.support.errors import NexusError
from nexus_framework.support.optional import provides
from nexus_framework.support.version import __version__

_FORMAT_VERSION = 1


class Stamp:
    """What decides one project's results, taken before it runs.

    Inputs are compared by content, because a copy can keep a file's size and time. A stamp that
    is missing, damaged or of another version only means that the project runs again.
    """

    def __init__(self, folder: Path, file: Path, run: Run) -> None:
        self._folder = folder
        self._path = folder / HIDDEN / "sweep.json"
        try:
            inputs = [_digest(path) for path in (file, *run.input_files.values())]
        except OSError:
            inputs = []  # the run will say what is wrong
        self._asked = {
            "format_version": _FORMAT_VERSION,
            "nexus": __version__,
            "options": json.dumps(_project_options(run), sort_keys=True),
            "file": file.name,
            "inputs": inputs,
        }

    def finished_results(self) -> Results | None:
        """The folder's results, if running again would only repeat them."""
        try:
            if json.loads(self._path.read_bytes()) != self._with_results():
                return None
            if not all(
                (self._folder / name).exists() for name in Manifest.read(self._folder).files
            ):
                return None
            results = load(self._folder)
        except (OSError, ValueError, NexusError):
            return None
        # A script's plugin has no version, so nothing shows whether its code has changed.
        current = {
            (f"{info.kind}:{info.name}", f"{info.origin} {info.version}".strip())
            for info in registry().plugins()
            if info.origin != SCRIPT
        }
        return results if set(results.plugins.items()) <= current else None

    def write(self) -> None:
        """Record that the folder's results are those asked for."""
        with atomic_file(self._path) as temporary:
            temporary.write_text(json.dumps(self._with_results(), indent=1), encoding="ascii")

    def _with_results(self) -> dict[str, Any]:
        return self._asked | {"results": _digest(self._folder / "results.json")}


def _project_options(run: Run) -> dict[str, Any]:
    """The options, without those of writers that only write the sweep's own files."""
    sweep_only = {
        info.name
        for info in registry().plugins("writer")
        if not (provides(info.plugin, "write") or provides(info.plugin, "write_frame"))
    }
    return run.to_options() | {
        "writer": [name for name in run.writer if name not in sweep_only],
        "set": {name: table for name, table in run.set.items() if name not in sweep_only},
    }


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
