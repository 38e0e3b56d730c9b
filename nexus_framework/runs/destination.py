"""Where a run's frames go: into its totals, and into files, which may be in a results folder."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import attrs

from nexus_framework.averaging.accumulator import Accumulator
from nexus_framework.core.contracts.kinds import Writer
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.engine.job import Job
from nexus_framework.core.engine.record import FrameRecord
from nexus_framework.core.model.sources import PendingFrame
from nexus_framework.reading.fingerprint import InputFiles
from nexus_framework.results.folder import ResultsFolder, list_files
from nexus_framework.results.frame_files import ChunkFiles, FrameFiles, Scratch
from nexus_framework.results.publishing import finish_frame_files, publish, takes_frames
from nexus_framework.results.results import Results, earlier_results
from nexus_framework.runs.checkpoint import Checkpoint, Saved
from nexus_framework.support.errors import CancelledError, InputError, OptionError, OutputError


class Destination:
    """A run without a results folder. Files from frames wait in a temporary one for `write`.

    Attributes:
        saved: the checkpoint that the run goes on from.
    """

    saved: Saved | None = None
    total: Accumulator
    _files: ChunkFiles | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        pass

    def begin(self, job: Job, plugins: Mapping[str, str], frames: Iterator[PendingFrame]) -> None:
        """Get ready for the records, and advance `frames` past any that are done."""
        self.total = Accumulator(job.labels)
        self._job = job
        if job.writers or job.sequence_analyzers:
            self._scratch = Scratch()
            self._files = ChunkFiles(self._scratch.path, str(self._scratch.path))

    def add(self, record: FrameRecord) -> None:
        """Take the next frame."""
        self._job.follow(record, self.total.states)
        self.total.add(record)
        if self._files:
            self._files.add(record.chunks)

    def expect_doubtful_frame(self) -> None:
        """The next frame is the last, and may have been read before it was written whole."""

    def finish(self, results: Results, writers: Sequence[Writer], ending: FrameRecord) -> Results:
        """Complete the files. The results that come back know where they are."""
        if not self._files:
            return results
        self._files.add(ending.chunks)
        finish_frame_files(results, writers, self._files)
        root = self._files.root
        files = FrameFiles.note(root, list_files(root), self._scratch)
        return attrs.evolve(results, frame_files=files)


class FolderDestination(Destination):
    """A run into a results folder, with checkpoints if it is `resumable`.

    `inputs` are the files that it reads, by the option that names them.
    """

    _files: ChunkFiles

    def __init__(
        self,
        output: str | os.PathLike[str],
        run: Run,
        inputs: Mapping[str, InputFiles],
        *,
        resumable: bool,
        resume: bool,
        append: bool,
    ) -> None:
        if resume and not resumable:
            raise OptionError("resume needs the path of a file, to check that it has not changed")
        self._folder = ResultsFolder(output, (p for each in inputs.values() for p in each.paths))
        self._checkpoint = Checkpoint(self._folder, run, inputs, append) if resumable else None
        self._resume, self._append = resume, append
        self._between_frames = False

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stack.enter_context(self._folder)
            self._folder.check_free("results.json")  # the other names are known only later
            self._earlier = earlier_results(self._folder) if self._append else None
            if self._checkpoint and self._resume:
                self.saved = self._checkpoint.find()
            self._exit = stack.pop_all()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        with self._exit, contextlib.suppress(OutputError, InputError):
            # An interrupt can come in the middle of `add`; then the last checkpoint has to do.
            if isinstance(error, KeyboardInterrupt | CancelledError) and self._between_frames:
                self._save(timeout=1.0)

    def begin(self, job: Job, plugins: Mapping[str, str], frames: Iterator[PendingFrame]) -> None:
        folder, saved = self._folder, self.saved
        self._job, self._run, self._plugins = job, job.run, plugins
        self.total = saved.total if saved else Accumulator(job.labels)
        self._files = ChunkFiles(folder.stage, folder.name, folder.check_free)
        if saved:
            saved.check(job, frames)
            self._files.written = saved.files
            for plugin, version in plugins.items():
                if (before := saved.plugins.get(plugin, version)) != version:
                    notice = f"{plugin} was {before} for the first {len(self.total.frames)} frames"
                    self.total.notices[notice] = None
        if self._checkpoint:
            self._checkpoint.begin(saved)
        else:
            folder.clear_stage()

    def add(self, record: FrameRecord) -> None:
        self._between_frames = False
        super().add(record)
        if self._checkpoint and self._checkpoint.is_due():
            self._save(timeout=0.05)
        self._between_frames = True

    def expect_doubtful_frame(self) -> None:
        self._between_frames = False
        self._save(timeout=2.0)
        self._checkpoint = None  # no later one, so that a resume reads that frame again

    def finish(self, results: Results, writers: Sequence[Writer], ending: FrameRecord) -> Results:
        self._between_frames = False
        if self._checkpoint:
            timeout = max(2.0, 0.1 * results.seconds["wall"])
            self._checkpoint.save(self._run, self._plugins, self.total, self._files, timeout)
        try:
            self._files.add(ending.chunks)  # after the checkpoint, so that a resume drops them
            finish_frame_files(results, writers, self._files)
            repeats = self.saved is not None and self.saved.root == self._folder.path
            names = publish(results, self._folder, self._earlier, repeats)
        except BaseException:
            with contextlib.suppress(OSError):  # give back the room that a resume does not need
                self._folder.trim_stage(self._files.written)
            raise
        from_frames = self._job.sequence_analyzers or any(map(takes_frames, writers))
        files = FrameFiles.note(self._folder.path, names if from_frames else ())
        if self._earlier and set(self._earlier) - set(results):
            files = attrs.evolve(files, stamps=dict.fromkeys(files.stamps))  # shared with others
        return attrs.evolve(results, frame_files=files)

    def _save(self, timeout: float) -> None:
        if self._checkpoint:
            self._checkpoint.save(self._run, self._plugins, self.total, self._files, timeout)
            self._folder.keep_stage = True
