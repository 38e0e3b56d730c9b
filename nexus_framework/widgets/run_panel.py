"""Starting, following and saving a run over the whole trajectory."""

import io
import time
from pathlib import Path
from typing import Any

import ipywidgets as ipw

from nexus_framework.results.folder import owner_of
from nexus_framework.results.results import Results
from nexus_framework.results.summary import results_html
from nexus_framework.support.html import as_text, counted
from nexus_framework.widgets.background import BackgroundRun
from nexus_framework.widgets.controls import Controls, button, remark, row, show
from nexus_framework.widgets.state import Exploration
from nexus_framework.widgets.words import in_words, unlogged

_SECONDS_BETWEEN_UPDATES = 0.1


class RunPanel:
    """`widget` has the buttons; `report` has the plots and the means, which need more room.

    Attributes:
        job: the latest run.
        results: those of the latest run that reached its end.
    """

    def __init__(self, state: Exploration) -> None:
        self._state = state
        self._controls = Controls(state.attempt)
        self.job: BackgroundRun | None = None
        self.results: Results | None = None
        self._finished: BackgroundRun | None = None
        self._updated = 0.0
        self._start = button("Run", "play", self.start, button_style="primary")
        self._cancel = button("Cancel", "stop", self.cancel)
        self._save = button("Save", "save", self._write)
        self._answers = row(
            None, button("Replace", "", lambda: self._write(replace=True), button_style="warning"),
            button("Keep", "", lambda: self._tell("Nothing was saved.")),
        )  # fmt: skip
        self._bar = ipw.FloatProgress(max=1)
        self._folder = ipw.Text("results").add_class("nexus-control-folder")
        self._status, self._saved = ipw.HTML().add_class("nexus-status"), ipw.HTML()
        self._saved.add_class("nexus-saved")
        self._folder.observe(lambda _: self._tell(""), "value")  # an answer is for one folder
        self._outdated, self._means = ipw.HTML(), ipw.HTML()
        self._plots = ipw.Image(format="png")
        frames = self._controls.text(
            "frames", lambda: state.rule.get("frames"), lambda text: state.change(frames=text),
            "all; or START:STOP:STEP",
        )  # fmt: skip
        self.widget = ipw.VBox(
            [
                remark(
                    "Averages the rule on screen over the trajectory, while you go on exploring."
                ),
                row("Frames", frames),
                row(None, self._start, self._cancel, self._bar),
                self._status,
                row("Results folder", self._folder, self._save),
                self._saved,
                self._answers,
            ]
        ).add_class("nexus-form")
        self.report = ipw.Box([self._outdated, self._plots, self._means]).add_class("nexus-results")
        show(self.report, False)
        self._tell("")

    def refresh(self) -> None:
        """Enable what can be done now, and say if the results are for something else."""
        with self._state.lock:
            self._controls.refresh()
            is_running = self.job is not None and self.job.status == "running"
            self._start.disabled = is_running or self._state.outcome is None
            self._cancel.disabled = not is_running
            self._save.disabled = self.results is None
            ran = self._finished
            is_current = ran is None or (
                ran.options == self._options()
                and (ran.source is self._state.source or _same_path(ran.source, self._state.source))
            )
            self._outdated.value = (
                '<p class="nexus-notice">These results are for an earlier rule or file.</p>'
            ) * (not is_current)

    def start(self) -> None:
        """Begin a run of the rule on screen, unless one is under way."""
        with self._state.lock:
            if (options := self._options()) is None or (self.job and self.job.status == "running"):
                return
            self.job = BackgroundRun(self._state.source, options, self._follow)
            self._bar.value, self._status.value = 0, "Starting…"
            self._tell("")
            self.refresh()
            self.job.start()

    def cancel(self) -> None:
        """Stop the run that is under way. Earlier results stay."""
        if self.job is not None:
            self.job.cancel()

    def _options(self) -> dict[str, Any] | None:
        outcome = self._state.outcome
        if outcome is None:
            return None
        return outcome.snapshot.run.to_options() | self._state.rule.execution

    def _follow(self, job: BackgroundRun) -> None:
        if job.status == "running":
            if time.monotonic() > self._updated + _SECONDS_BETWEEN_UPDATES:
                self._updated = time.monotonic()
                self._bar.value = job.done / job.total if job.total else 0
                self._status.value = f"{job.done:,} of {job.total or '?'} frames"
            return
        if job.results is not None:
            self.results, self._finished = job.results, job
            self._bar.value, self._status.value = 1, "Plotting…"
            status = self._present(job.results)
        elif job.failure is None:
            self._bar.value, status = 0, f"Cancelled after {counted(job.done, 'frame')}."
        else:
            self._bar.value, status = 0, _failure(in_words(job.failure))
        self.refresh()
        if job is self.job:
            self._status.value = status

    def _present(self, results: Results) -> str:
        self._means.value = results_html(results)
        status = (
            f"Done: {counted(results.n_frames, 'frame')}. The plots and means are below, "
            "and in Python as <code>.results</code>."
        )
        image = io.BytesIO()
        try:
            results.plot().savefig(image, format="png", dpi=130)
        except Exception as error:
            status += _failure(f"There are no plots: {in_words(error)}")
        self._plots.value = image.getvalue()
        show(self._plots, bool(self._plots.value))
        show(self.report, True)
        return status

    def _write(self, replace: bool = False) -> None:
        name = self._folder.value.strip().strip("\"'")
        if self.results is None or not name:
            self._tell(_failure("Name a folder for the results."))
            return
        try:
            folder = Path(name).expanduser()
            if not replace and owner_of(folder) == "run":
                question = f"{folder.absolute()} holds results already. Replace them?"
                self._tell(f'<p class="nexus-notice">{as_text(question)}</p>', asks=True)
                return
            with unlogged():
                self.results.write(folder)
            self._tell(f"Saved in {as_text(folder.absolute())}")
        except Exception as error:
            self._tell(_failure(in_words(error)))

    def _tell(self, html: str, asks: bool = False) -> None:
        self._saved.value = html
        show(self._answers, asks)


def _same_path(one: object, other: object) -> bool:
    return isinstance(one, Path) and one == other


def _failure(message: str) -> str:
    return f'<p class="nexus-failure" role="alert">{as_text(message)}</p>'
