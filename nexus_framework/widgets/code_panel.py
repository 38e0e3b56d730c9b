"""The command, the TOML and the Python that repeat what is on screen."""

import os
import shlex
from pathlib import Path

import attrs
import ipywidgets as ipw

from nexus_framework.core.contracts.run import Run
from nexus_framework.pictures.appearance import Appearance
from nexus_framework.runs.config import as_command, as_python, as_toml
from nexus_framework.support.html import as_text
from nexus_framework.support.options import as_tuple
from nexus_framework.widgets.controls import row
from nexus_framework.widgets.state import Exploration

_STAND_IN = "FILE"


def picture_command(run: Run, file: str, look: Appearance) -> str:
    """The command that draws the picture of a run of one frame."""
    words = []
    for keyword, value in look.to_options().items():
        flag = keyword.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif keyword == "slice":
            words += (f"--slice={text}" for text in look.slice_texts())
        else:
            words.append(f"--{flag}={','.join(map(str, as_tuple(value)))}")
    start = shlex.join(["nexus", "render", *words, "-o", "picture.png"])
    return start + as_command(run, file).removeprefix("nexus run")


def recipes(run: Run, path: str | None) -> dict[str, str]:
    """By kind, the text that repeats a run. Frames that have no file are called `frames`."""
    if path is None:
        python = as_python(run, _STAND_IN).replace(f'"{_STAND_IN}"', "frames", 1)
        return {"Command": as_command(run, _STAND_IN), "TOML": as_toml(run), "Python": python}
    return {
        "Command": as_command(run, path),
        "TOML": as_toml(run, path),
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
        run, file = outcome.snapshot.run, _file_of(self._state.source, trajectory.path)
        alone = attrs.evolve(run, frames=self._state.frame_index)
        texts = recipes(alone if self._one_frame.value else run, file)
        texts["Picture"] = picture_command(alone, file or _STAND_IN, self._state.look)
        self._text.value = "".join(
            f"<h5>{kind}</h5><pre>{as_text(text.strip())}</pre>" for kind, text in texts.items()
        )


def _file_of(source: object, path: Path | None) -> str | None:
    """The file or pattern that was opened. A list of files has no one name."""
    if isinstance(source, list | tuple) and len(source) > 1:
        return None
    path = source if isinstance(source, Path) else path
    if path is not None and path.is_relative_to(Path.cwd()):
        path = path.relative_to(Path.cwd())
    return None if path is None else os.fspath(path)
