"""Saving a run's state as it goes, so that `--resume` can go on from there.

The checkpoint lies in the stage, and is published with the results, so that a finished run can
take in new frames. docs/stored-formats.md describes it; every later release must read it.
"""

import itertools
import logging
import shutil
import time
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from nexus_framework.averaging.accumulator import Accumulator
from nexus_framework.core.contracts.run import FILE_OPTIONS, Run
from nexus_framework.core.engine.job import Job
from nexus_framework.core.model.sources import PendingFrame
from nexus_framework.reading.fingerprint import InputFiles, checksum_of_file
from nexus_framework.results import strict_json
from nexus_framework.results.folder import (
    CHECKPOINT,
    CHECKPOINT_FRAMES,
    ResultsFolder,
    is_inside,
    writing,
)
from nexus_framework.results.frame_files import ChunkFiles
from nexus_framework.runs.checkpoint_format import (
    VERSION,
    checksum_of,
    restored,
    row_layout,
    rows_of,
    totals_of,
)
from nexus_framework.support.errors import InputError, NexusError, OptionError

_FORMAT = "nexus-checkpoint"
_START_OVER = "run without --resume to start over"
_ROWS_AT_ONCE = 1024

SECONDS_BETWEEN = 2.0
_WORK_PER_SAVE = 50  # so that saving takes at most 2% of the time

_log = logging.getLogger("nexus_framework")


def is_surely_input(role: str) -> bool:
    """A file that a plugin's option names may also be one that the plugin writes."""
    return role == "input" or role in FILE_OPTIONS


class UnfitCheckpointError(NexusError):
    """The checkpoint is sound, but of other options or input. Starting over would work."""


class _UnfitOptionError(UnfitCheckpointError, OptionError):
    pass


class _UnfitInputError(UnfitCheckpointError, InputError):
    pass


@attrs.frozen(kw_only=True)
class Saved:
    """A checkpoint that fits the run and its input.

    Attributes:
        root: the stage of a stopped run, or the folder of a finished one.
        run: the options, with the automatic cutoffs that were found.
        files: the size and CRC-32 that each file had then.
    """

    root: Path
    run: Run
    plugins: Mapping[str, str]
    total: Accumulator
    files: dict[str, tuple[int, int]]

    def check(self, job: Job, frames: Iterator[PendingFrame]) -> None:
        """Advance `frames` past those in the checkpoint, and refuse if they are others."""
        if job.labels != self.total.labels:
            raise _UnfitOptionError(
                f"the strategy gives other labels than it did before; {_START_OVER}"
            )
        done = {*self.total.frames, *self.total.skipped}
        done -= {frame.index for frame in itertools.islice(frames, len(done))}
        if done:
            raise _UnfitInputError(
                f"{job.source_name}: now that it is longer, --frames chooses other frames than "
                f"those analyzed so far; {_START_OVER}"
            )


class Checkpoint:
    """The checkpoint of one run, with its options as the user gave them.

    `inputs` are the files that the run reads, by the option that names them.
    """

    def __init__(
        self, folder: ResultsFolder, run: Run, inputs: Mapping[str, InputFiles], append: bool
    ) -> None:
        self._folder = folder
        self._given = run
        self._append = append
        self._inputs = inputs
        self._first_size = inputs["input"].paths[-1].stat().st_size
        self._due: float | None = None
        self._layout: np.dtype[Any] | None = None
        self._n_rows = self._checksum = 0

    def find(self) -> Saved | None:
        """What there is to resume, if anything. Changed options or input are an error."""
        folder = self._folder
        root = next((r for r in (folder.stage, folder.path) if (r / CHECKPOINT).exists()), None)
        if root is None:
            if folder.manifest.files:
                return self._nothing("its results have no checkpoint")
            return None
        with strict_json.reading(root / CHECKPOINT, _START_OVER):
            state = strict_json.read_json(root / CHECKPOINT, _FORMAT, VERSION)
            given = Run.from_options(**state["given_options"])
            was_appending = state["append"]
        self._check_options(given, was_appending)
        with strict_json.reading(root / CHECKPOINT, _START_OVER):
            if checksum_of(state["totals"]) != state["totals_crc32"]:
                raise ValueError("its totals do not have their checksum")
            # Version 1 has one file for each option, and so no lists.
            inputs = {k: v if isinstance(v, list) else [v] for k, v in state["inputs"].items()}
            if not self._check_inputs(inputs):
                return self._nothing("the input was too large to check, and has a new date")
            sizes = {inputs["input"][-1]["bytes"], state.get("input_bytes_at_start", 0)} - {0}
            may_hold_last_frame = state["format_version"] == 1 or (given.frames.step or 1) < 0
            if may_hold_last_frame and any(
                self._inputs["input"].splits_a_word(len(inputs["input"]), size) for size in sizes
            ):
                return self._nothing("the input's last number was still being written")
            files = {name: (size, checksum) for name, (size, checksum) in state["files"].items()}
            for name, (size, checksum) in files.items():
                if not (is_inside(name) or name == CHECKPOINT_FRAMES):
                    raise ValueError(f"it names {name!r}, outside the folder")
                if checksum_of_file(root / name, size) != checksum:
                    return self._nothing(f"{name} is not as the checkpoint left it")
            with (root / CHECKPOINT_FRAMES).open("rb") as file:
                rows = file.read(files.pop(CHECKPOINT_FRAMES)[0])
            return Saved(
                root=root,
                run=Run.from_options(**state["options"]),
                plugins=dict(state["plugins"]),
                total=restored(state["totals"], rows, state["format_version"]),
                files=files,
            )

    def begin(self, saved: Saved | None) -> None:
        """Make the stage what it was at `saved`, or empty."""
        folder = self._folder
        if saved is None or saved.root != folder.stage:
            folder.clear_stage()
        if saved is not None:
            with writing(folder.name):
                folder.trim_stage(saved.files)
                for name, (size, _) in saved.files.items():
                    if saved.root != folder.stage:
                        (folder.stage / name).parent.mkdir(parents=True, exist_ok=True)
                        shutil.copyfile(saved.root / name, folder.stage / name)
                    with (folder.stage / name).open("r+b") as file:
                        file.truncate(size)
        for files in self._inputs.values():
            files.describe(0)  # starts the reading

    def is_due(self) -> bool:
        """Whether it is time to save. The clock starts at the first frame, after compiling."""
        if self._due is None:
            self._due = time.monotonic() + SECONDS_BETWEEN
        return time.monotonic() >= self._due

    def save(
        self,
        run: Run,
        plugins: Mapping[str, str],
        total: Accumulator,
        files: ChunkFiles,
        timeout: float,
    ) -> None:
        """Save the state between two frames, waiting `timeout` seconds for the inputs' sums."""
        start = time.monotonic()
        files.flush()
        path = self._folder.stage / CHECKPOINT
        inputs = {role: each.describe(timeout) for role, each in self._inputs.items()}
        for role in filter(is_surely_input, self._inputs):
            self._inputs[
                role
            ].check()  # or the sums would vouch for a file that the frames are not from
        with writing(self._folder.name):
            state = {
                "format": _FORMAT,
                "format_version": VERSION,
                "given_options": strict_json.tagged(self._given.to_options()),
                "options": strict_json.tagged(run.to_options()),
                "append": self._append,
                "plugins": plugins,
                "inputs": inputs,
                "input_bytes_at_start": self._first_size,  # a plain file is read only so far
                "files": {**files.written, CHECKPOINT_FRAMES: self._add_rows(total)},
                "totals": (totals := totals_of(total)),
                "totals_crc32": checksum_of(totals),
            }
            strict_json.write_json(state, path.with_suffix(".new"))
            path.with_suffix(".new").replace(path)
        now = time.monotonic()
        self._due = now + max(SECONDS_BETWEEN, _WORK_PER_SAVE * (now - start))

    def _add_rows(self, total: Accumulator) -> tuple[int, int]:
        """Write the frames that the file lacks; after a resume, the same bytes over the old."""
        layout = row_layout(total)
        if layout != self._layout:
            self._layout, self._n_rows, self._checksum = layout, 0, 0
        path = self._folder.stage / CHECKPOINT_FRAMES
        with path.open("r+b" if path.exists() else "wb") as file:
            file.seek(self._n_rows * layout.itemsize)
            checksum = self._checksum
            for start in range(self._n_rows, len(total.frames), _ROWS_AT_ONCE):
                rows = rows_of(total, layout, start, start + _ROWS_AT_ONCE)
                file.write(rows)
                checksum = zlib.crc32(rows, checksum)
            size = file.truncate()
        self._n_rows, self._checksum = len(total.frames), checksum
        return size, checksum

    def _check_options(self, before: Run, was_appending: bool) -> None:
        changes = ["append was given, and now is not"] if was_appending and not self._append else []
        old, new = before.to_options(), self._given.to_options()
        changes += [
            f"{name} was {old.get(name, 'left out')}, and now is {new.get(name, 'left out')}"
            for name in old | new
            if old.get(name) != new.get(name)
        ]
        if changes:
            raise _UnfitOptionError(
                f"{self._folder.name}: cannot resume, because the options changed: "
                f"{'; '.join(changes)}. Give the same options, or {_START_OVER}"
            )

    def _check_inputs(self, taken: Mapping[str, Any]) -> bool:
        """Whether they are known to be unchanged."""
        known = True
        for role, files in self._inputs.items():
            if role not in taken:
                continue
            if (verdict := files.continues(taken[role])) is False:
                what = "is not the file that was"
                if len(files.paths) > 1:
                    what = "and the files after it do not begin with those that were"
                raise _UnfitInputError(
                    f"{self._folder.name}: cannot resume, because the input changed: "
                    f"{files.paths[0]} {what} analyzed so far; {_START_OVER}"
                )
            known = known and verdict is True
        return known

    def _nothing(self, why: str) -> Saved | None:
        _log.warning("%s: %s, so the run starts at the first frame", self._folder.name, why)
        self._folder.keep_stage = False
        return None
