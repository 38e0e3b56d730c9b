"""The explorer: the layout of the panels, and what Python can ask of it."""

from pathlib import Path
from typing import Any

import ipywidgets as ipw

from nexus_framework.core.model.clusters import Cluster, Clusters
from nexus_framework.pictures.choosing import filtered_rows
from nexus_framework.results.results import Results
from nexus_framework.support.errors import CancelledError, NexusError
from nexus_framework.support.html import as_text, counted
from nexus_framework.widgets.code_panel import CodePanel
from nexus_framework.widgets.controls import Controls, captioned, close_all, tight, wrapping
from nexus_framework.widgets.cutoff_panel import CutoffPanel
from nexus_framework.widgets.files import file_choices
from nexus_framework.widgets.plugin_form import PluginForm
from nexus_framework.widgets.rule_form import RuleForm
from nexus_framework.widgets.run_panel import RunPanel
from nexus_framework.widgets.state import Exploration
from nexus_framework.widgets.tables import cluster_table_html, numbers_html
from nexus_framework.widgets.view_form import ViewForm
from nexus_framework.widgets.viewport import Viewport, framing_of
from nexus_framework.widgets.words import in_words, with_controls

_MILLISECONDS_A_FRAME = 250


class Explorer(ipw.VBox):
    """What `explore` returns. Its properties follow what is on screen."""

    def __init__(self, source: Any = None, **options: Any) -> None:
        self._state = state = Exploration(source, **options)
        self._controls = Controls(state.attempt)
        self._viewport = Viewport(state.select)
        self._cutoff, self._view, self._run = CutoffPanel(state), ViewForm(state), RunPanel(state)
        rule, plugins, code = RuleForm(state), PluginForm(state), CodePanel(state)
        self._panels = (
            self._controls, self._cutoff, self._view, rule, plugins, self._run, code,
        )  # fmt: skip
        self._numbers = ipw.HTML().add_class("nexus-numbers")
        self._table = ipw.HTML().add_class("nexus-clusters")
        self._notices, self._about = ipw.HTML().add_class("nexus-notices"), ipw.HTML()
        self._listed: tuple[tuple[int, Path | None], dict[str, Any]] | None = None

        pages = {
            "Clusters": ipw.VBox([self._view.filter, self._table]).add_class("nexus-form"),
            "Rule": rule.widget,
            "Picture": self._view.details,
            "Plugins": plugins.widget,
            "Run": self._run.widget,
            "Code": code.widget,
        }
        tabs = ipw.Tab(list(pages.values()), titles=list(pages)).add_class("nexus-tabs")
        # The slider stands above the notices, or they would move it as it is dragged.
        main = [self._view.style, self._frame_row(), self._notices, self._viewport, self._numbers]
        columns = [
            ipw.VBox(main).add_class("nexus-main"),
            ipw.VBox([self._cutoff.widget, tabs]).add_class("nexus-side"),
        ]
        body = ipw.HBox(columns).add_class("nexus-columns")
        super().__init__([self._file_row(), body, self._run.report])
        self.add_class("nexus-explorer")
        state.on_change = self._refresh
        self._refresh()

    def __repr__(self) -> str:
        return f"<Explorer: {self.error or self._description()}>"

    @property
    def frame(self) -> int:
        """The index of the frame on screen. Assign to it to show another."""
        return self._state.frame_index

    @frame.setter
    def frame(self, index: int) -> None:
        self._state.go_to(index + self._state.n_frames if index < 0 else index)

    @property
    def clusters(self) -> dict[str, Clusters]:
        """The clusters of the frame on screen, by label; none while there is an `error`."""
        return dict(self._state.outcome.snapshot.clusters) if self._state.outcome else {}

    @property
    def selected(self) -> Cluster | None:
        """The cluster that is singled out, if any."""
        outcome = self._state.outcome
        if outcome is None or outcome.selected is None:
            return None
        return outcome.catalog[outcome.selected]

    @property
    def options(self) -> dict[str, Any]:
        """The rule on screen, as keywords for `analyze` or `sweep`. A wrong rule raises."""
        return self._state.rule.run(self._state.drawn_analyzers()).to_options()

    @property
    def error(self) -> str | None:
        """The mistake that is shown in place of the picture, if there is one."""
        return self._state.error or None

    @property
    def results(self) -> Results | None:
        """The results of the latest run over the trajectory that reached its end."""
        return self._run.results

    def update(self, **options: Any) -> None:
        """Change options of `analyze` or of `render`, as the controls do. `None` takes one away."""
        self._state.change(**options)

    def run(self) -> Results:
        """Do what the Run button does, and wait for the results."""
        if self._run.job is not None:
            self._run.job.wait()
        if self.error:
            raise NexusError(self.error)
        self._run.start()
        job = self._run.job
        assert job is not None
        try:
            job.wait()
        finally:
            job.cancel()  # if the kernel was interrupted
        if job.results is None:
            raise job.failure or CancelledError("the run was cancelled")
        return job.results

    def close(self) -> None:
        """Stop any run, release the file, and take the explorer off the page."""
        if self.comm is not None:
            super().close()
            self._run.cancel()
            self._state.close()
            close_all(self)

    def _file_row(self) -> Any:
        state = self._state

        def open_(source: Any) -> None:
            if source is not None:
                state.open(source)

        files = self._controls.choice("file", self._files, self._path, open_)
        typed = self._controls.text("path", lambda: None, open_, "or type a file or folder")
        return wrapping(captioned("File", files), typed, self._about)

    def _path(self) -> Path | None:
        source = self._state.source
        return Path(source) if isinstance(source, str | Path) else None

    def _files(self) -> dict[str, Any]:
        """Listed anew only when a file is opened: a folder on a cluster can be slow to list."""
        key = (self._state.openings, path := self._path())
        if self._listed is None or self._listed[0] != key:
            in_memory = {"(frames from Python)": None} if path is None else {}
            self._listed = (key, {**in_memory, **file_choices(path)})
        return self._listed[1]

    def _frame_row(self) -> Any:
        self._slider = slider = ipw.IntSlider()
        player = ipw.Play(interval=_MILLISECONDS_A_FRAME)

        def fill() -> None:
            last = max(self._state.n_frames - 1, 0)
            for widget in (slider, player):
                with widget.hold_sync():
                    widget.max, widget.disabled = last, not last
                    widget.value = self._state.frame_index

        self._controls.bind(slider, "frame", fill, self._state.go_to)
        self._controls.bind(player, "play", lambda: None, self._state.go_to)
        return wrapping(tight(player), captioned("Frame", slider))

    def _refresh(self) -> None:
        state = self._state
        try:
            self._show_outcome()
        except Exception as error:  # a plugin's measurement may not be fit for a table
            state.outcome, state.error = None, in_words(error)
            self._show_outcome()
        for panel in self._panels:
            panel.refresh()

    def _show_outcome(self) -> None:
        state, outcome, look = self._state, self._state.outcome, self._state.look
        self._about.value = f'<p class="nexus-dim">{as_text(self._description())}</p>'
        self._notices.value = "".join(
            f'<p class="nexus-notice">{as_text(with_controls(notice))}</p>'
            for notice in state.notices
        )
        if outcome is None:
            self._viewport.fail(with_controls(state.error))
            self._numbers.value = self._table.value = ""
            return
        catalog = outcome.catalog
        self._viewport.draw(catalog, outcome.scene, f"{state.openings} {framing_of(look)}")
        self._numbers.value = numbers_html(outcome.snapshot)
        rows = filtered_rows(catalog, look)
        self._table.value = cluster_table_html(catalog, rows, outcome.selected, look.color)

    def _description(self) -> str:
        frame = self._state.frame
        if frame is None:
            return ""
        step = "" if frame.timestep is None else f" · timestep {frame.timestep}"
        types = ", ".join(self._state.type_names[:8]) + ", …" * (len(self._state.type_names) > 8)
        frames = counted(self._state.n_frames, "frame")
        return f"{counted(frame.n_atoms, 'atom')} ({types}) · {frames}{step}"
