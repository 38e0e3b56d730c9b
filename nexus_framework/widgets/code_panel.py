"""The command, the TOML and the Python that repeat what is on screen."""

import os
from pathlib import Path

import attrs
import ipywidgets as ipw

from nexus_framework.core.contracts.run import Run
from nexus_framework.runs.config import as_command, as_python, as_toml
from nexus_framework.support.html import as_text
from nexus_framework.widgets.controls import row
from nexus_framework.widgets.state import Exploration

_STAND_IN = "FILE"


def recipes(run: Run, path: Path | None) -> dict[str, str]:
    """By kind, the text that repeats a run. Frames that have no file are called `frames`."""
    if path is None:
        python = as_python(run, _STAND_IN).replace(f'"{_STAND_IN}"', "frames", 1)
        return {"Command": as_command(run, _STAND_IN), "TOML": as_toml(run), "Python": python}
    if path.is_relative_to(Path.cwd()):
        path = path.relative_to(Path.cwd())
    return {
        "Command": as_command(run, path),
        "TOML": as_toml(run, os.fspath(path)),
        "Python": as_python(run, path),
    }


class CodePanel:
    """`widget` is the panel."""

    def __init__(self, state: Exploration) -> None:
        self._state = state
        self._one_frame = ipw.Checkbox(description="only the frame on screen", indent=False)
        self._one_frame.observe(lambda _: self.refresh(), "value")
        self._text = ipw.HTML().add_class("nexus-code")
        self.widget = ipw.VBox([self._text, row(None, self._one_frame)]).add_class("nexus-form")

    def refresh(self) -> None:
        """Show the code for the present rule."""
        outcome, trajectory = self._state.outcome, self._state.trajectory
        if outcome is None or trajectory is None:
            self._text.value = '<p class="nexus-dim">Mend the mistake first.</p>'
            return
        run = outcome.snapshot.run
        if self._one_frame.value:
            run = attrs.evolve(run, frames=self._state.frame_index)
        self._text.value = "".join(
            f"<h5>{kind}</h5><pre>{as_text(text.strip())}</pre>"
            for kind, text in recipes(run, trajectory.path).items()
        )
