"""Knowing that a project's folder already holds the results of this input and these options."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nexus_framework.core.contracts.registry import SCRIPT, registry
from nexus_framework.core.contracts.run import Run
from nexus_framework.reading.file_names import input_paths
from nexus_framework.reading.fingerprint import InputFiles
from nexus_framework.results.folder import HIDDEN, STAMP, Manifest
from nexus_framework.results.output import atomic_file
from nexus_framework.results.results import Results, load
from nexus_framework.support.errors import NexusError, OptionError
from nexus_framework.support.optional import provides
from nexus_framework.support.version import __version__

_FORMAT_VERSION = 1
_ATTEMPT = f"{HIDDEN}/attempt.json"


class Stamp:
    """What decides one project's results, taken before it runs.

    Inputs are compared by content, because a copy can keep a file's size and time. A stamp that
    is missing, damaged or of another version only means that the project runs again.
    """

    def __init__(self, paths: Sequence[Path], run: Run) -> None:
        named = {**run.input_files, "bonds": run.bonds}  # which may be a pattern
        self._paths = [*paths, *(path for each in named.values() for path in input_paths(each))]
        with InputFiles(self._paths) as files:
            self._inputs = files.describe()
        self._asked = {
            "format_version": _FORMAT_VERSION,
            "nexus": __version__,
            "options": _project_options(run),
            "file": paths[0].name,
        }

    def finished_results(self, folder: Path) -> Results | None:
        """The folder's results, if running again would only repeat them."""
        try:
            stored = json.loads((folder / STAMP).read_bytes())
            asked = self._asked | {"results": _digest(folder / "results.json")}
            if any(stored[key] != value for key, value in asked.items()):
                return None
            if stored["inputs"] != self._inputs and not self._has_first_releases(stored["inputs"]):
                return None
            if not all((folder / name).exists() for name in Manifest.read(folder).files):
                return None
            results = load(folder)
        except (OSError, ValueError, LookupError, TypeError, NexusError):
            return None
        # A script's plugin has no version, so nothing shows whether its code has changed.
        current = {
            (f"{info.kind}:{info.name}", f"{info.origin} {info.version}".strip())
            for info in registry().listed()
            if info.origin != SCRIPT
        }
        return results if set(results.plugins.items()) <= current else None

    def write(self, folder: Path) -> None:
        """Record that the folder's results are those asked for."""
        found = {"inputs": self._inputs, "results": _digest(folder / "results.json")}
        with atomic_file(folder / STAMP) as temporary:
            temporary.write_text(json.dumps(self._asked | found, indent=1), encoding="ascii")

    def _has_first_releases(self, described: Sequence[Any]) -> bool:
        with InputFiles(self._paths) as files:
            return all(isinstance(each, str) for each in described) and files.are(described)


def note_attempt(stage: Path, run: Run, resume: bool, shown: str) -> None:
    """Record a sweep's options, and refuse to resume a stopped one that had others."""
    path, options = stage / _ATTEMPT, _project_options(run)
    if resume and path.exists() and any(stage.glob(f"*/{HIDDEN}")):
        old, new = json.loads(path.read_bytes()), json.loads(options)
        if changes := [
            f"{name} was {old.get(name, 'left out')}, and now is {new.get(name, 'left out')}"
            for name in old | new
            if old.get(name) != new.get(name)
        ]:
            raise OptionError(
                f"{shown}: cannot resume, because the options changed: {'; '.join(changes)}. Give "
                "the same options, or run without --resume to start over"
            )
    with atomic_file(path) as temporary:
        temporary.write_text(options, encoding="ascii")


def _project_options(run: Run) -> str:
    """The options as JSON, without those of writers that only write the sweep's own files."""
    sweep_only = {
        info.name
        for info in registry().plugins("writer")
        if not (provides(info.plugin, "write") or provides(info.plugin, "write_frame"))
    }
    options = run.to_options() | {
        "writer": [name for name in run.writer if name not in sweep_only],
        "set": {name: table for name, table in run.set.items() if name not in sweep_only},
    }
    return json.dumps(options, sort_keys=True)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
