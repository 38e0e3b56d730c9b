"""The contract of a writer."""

import csv
import io
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from nexus_framework.core.contracts.kinds import Writer
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.engine.job import Job, _add_chunks
from nexus_framework.core.engine.record import FrameRecord
from nexus_framework.core.model.frame import Frame
from nexus_framework.example import example_folder
from nexus_framework.results.frame_files import ChunkFiles
from nexus_framework.results.publishing import takes_frames
from nexus_framework.runs.analysis import execute
from nexus_framework.support.optional import provides
from nexus_framework.sweeps.plan import sweep
from nexus_framework.testing.contract import Trial, named_types, same, sample_run
from nexus_framework.testing.samples import sample_frames

_MARKUP = "<marquee>"
_AWKWARD_LABELS = ("../../SiO₅ é", f'=1+1,"{_MARKUP}"')


def check_writer(
    plugin: type[Writer], frames: Sequence[Frame] | None = None, **options: Any
) -> None:
    """It writes some file, only inside its folder, and leaves the frames and results as they were.

    A frame's chunks must not depend on the frames before it. A label such as `../../up`, `=1+1` or
    `<marquee>` must not lead out of the folder, break a `.csv` row, become a formula there, or
    become markup in an `.html` page. `frames` and `options` are as for `check_analyzer`. A writer
    of sweeps is tried on the bundled example.
    """
    trial = Trial(plugin, Writer, options)
    run = sample_run(options, plugin)
    if frames is None:
        frames = [frame for frame in sample_frames(named_types(run)) if frame.dim == 3]
    files = _write_run(trial, run, frames)
    if provides(plugin, "write_sweep"):
        for label in _AWKWARD_LABELS:
            series = sweep(
                example_folder(), against="pressure", link="Si-O-Si", cutoff=2.3, frames=":2",
                coordination=5, name=label, analyzer=run.analyzer, set=run.set,
            )  # fmt: skip
            files |= _written(trial, label, partial(trial.plugin.write_sweep, series))
    writes = any(provides(plugin, method) for method in ("write", "write_frame", "write_sweep"))
    only_carries = provides(plugin, "carry_over") and not writes
    trial.expect(files or only_carries, "writes no file; pass the options that it needs")
    for label in _AWKWARD_LABELS if run.networks else ():
        network = attrs.evolve(run.networks[0], name=label, pairing=None)
        _write_run(trial, attrs.evolve(run, networks=[network]), frames)


def _write_run(trial: Trial, run: Run, frames: Sequence[Frame]) -> set[Path]:
    job, chunks = Job.create(run), []

    def write_frame(frame: Frame) -> dict[str, Any]:
        record = FrameRecord(frame.index)
        _add_chunks(trial.plugin.write_frame(job.snapshot(frame)), record)
        return record.chunks

    if takes_frames(trial.plugin):
        answers = trial.answers(write_frame, frames)
        frames, chunks = [frame for frame, _ in answers], [answer for _, answer in answers]
    results = execute(run, frames, allow_absent_types=True)

    def numbers() -> dict[str, Any]:
        return {
            label: {name: series.values.copy() for name, series in table.items()}
            for label, table in results.scalars.items()
        }

    def write(folder: Path) -> None:
        files = ChunkFiles(folder, folder.name)
        for each in chunks:
            files.add(each)
        files.flush()
        trial.plugin.write(results, folder)

    before = numbers()
    files = _written(trial, ", ".join(job.labels), write)
    trial.expect(same(before, numbers()), "changes the results, which other writers share")
    return files


def _written(trial: Trial, labels: str, write: Callable[[Path], object]) -> set[Path]:
    """The files that `write` makes in a new folder, each checked."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "far", "down", "results")
        folder.mkdir(parents=True)
        with trial.blaming(f"the label {labels!r}"):
            write(folder)
        files = {path for path in Path(scratch).rglob("*") if path.is_file()}
        for file in files:
            fault = _fault(file) if file.is_relative_to(folder) else "lies outside its folder"
            trial.expect(not fault, f"writes {file.name}, which {fault}, for the label {labels!r}")
        return files


def _fault(file: Path) -> str | None:
    if file.suffix in (".html", ".svg") and _MARKUP.encode() in file.read_bytes():
        return "holds the label as markup"
    if file.suffix != ".csv":
        return None
    lines = io.StringIO(file.read_bytes().decode(errors="replace"), newline="")
    rows = [row for row in csv.reader(lines) if row and not row[0].startswith("#")]
    if len({len(row) for row in rows}) > 1:
        return "has rows of different lengths; use toolkit.escaping.csv_row"
    if any(cell.startswith("=") for row in rows for cell in row):
        return "has a cell that a spreadsheet would compute; use toolkit.escaping.csv_row"
    return None
