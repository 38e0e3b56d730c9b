"""The canvas, with its legend, its notes, its buttons and its error message laid over it."""

import itertools
import os
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import attrs
import ipywidgets as ipw
import numpy as np

from nexus_framework.pictures.appearance import Appearance
from nexus_framework.pictures.camera import angles_of
from nexus_framework.pictures.catalog import Catalog
from nexus_framework.pictures.legend import Key
from nexus_framework.pictures.rendering import save_scene
from nexus_framework.pictures.scene import Scene
from nexus_framework.pictures.shapes import POINTS, Balls, Sticks, take
from nexus_framework.support.html import as_text
from nexus_framework.widgets.ngl import Canvas
from nexus_framework.widgets.tables import swatch
from nexus_framework.widgets.words import in_words

_BUTTONS = (
    '<button class="nexus-save" title="Write this view as a PNG file in the working folder">'
    "Save image</button> "
    '<button class="nexus-fit" title="Bring the whole cell back into view">Reset view</button>'
)


class Viewport(ipw.Box):
    """Shows scenes. `on_pick(row, atom)` gets `None` for the background or a table row's atom."""

    def __init__(self, on_pick: Callable[[int | None, int | None], None]) -> None:
        self._on_pick = on_pick
        self._shown: tuple[Catalog, Scene] | None = None
        self._scenes = itertools.count(1)
        self.canvas = Canvas(self._clicked).add_class("nexus-canvas")
        self.legend = ipw.HTML().add_class("nexus-legend")
        self.note = ipw.HTML().add_class("nexus-note")
        self.error = ipw.HTML().add_class("nexus-error")
        style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
        fixtures = ipw.HTML(f"<style>{style}</style>{_BUTTONS}").add_class("nexus-fixtures")
        super().__init__([fixtures, self.canvas, self.legend, self.note, self.error])
        self.add_class("nexus-view")

    def draw(self, catalog: Catalog, scene: Scene, framing: str = "") -> None:
        """Replace the picture. The camera moves only when `framing` or the scene's view changes."""
        self._shown = catalog, scene
        numbers = {"number": next(self._scenes), "catalog": catalog.number, "framing": framing}
        self.canvas.scene = _packed(scene) | numbers
        self.legend.value = "".join(map(_key_html, scene.legend))
        self.note.value = scene.note and f"<p>{as_text(scene.note)}</p>"
        self.error.value = ""

    def fail(self, message: str) -> None:
        """Replace the picture with what went wrong."""
        self._shown = None
        self.canvas.scene = {"number": next(self._scenes)}
        self.legend.value = self.note.value = ""
        self.error.value = f'<p role="alert">{as_text(message)}</p>'

    def _clicked(self, message: dict[str, Any]) -> None:
        if self._shown is None:
            return
        catalog, scene = self._shown
        if message["type"] == "save":
            told = _save(attrs.evolve(scene, rotation=np.array(message["rotation"], np.float64)))
            self.note.value = f'<p role="status">{as_text(told)}</p>'
        elif message["catalog"] == catalog.number:
            row, atom = (None if message[key] < 0 else message[key] for key in ("row", "atom"))
            self._on_pick(row, atom)


def framing_of(look: Appearance) -> str:
    """The choices that change how much room the picture takes."""
    return f"{look.unwrapped} {look.repeat} {look.show == 'path'}"


def _save(scene: Scene) -> str:
    """Write the scene under a name that no file has yet, and say how it went."""
    names = (f"clusters{f'-{n}' * (n > 1)}.png" for n in itertools.count(1))
    try:
        file = Path(next(name for name in names if not os.path.lexists(name))).absolute()
        save_scene(scene, file)
    except Exception as error:
        return f"The image was not saved: {in_words(error)}"
    angles = ",".join(str(round(angle)) for angle in angles_of(scene.rotation))
    return f'Saved as {file}, from view="{angles.removesuffix(",0")}".'


def _packed(scene: Scene) -> dict[str, Any]:
    """As `scene.js` reads it. It is centered first, since single precision is all that GL has."""

    def as_bytes(name: str, values: Any) -> bytes:
        values = values - scene.center if name in POINTS else values
        return bytes(values.astype({"f": "<f4", "i": "<i4", "u": "u1"}[values.dtype.kind]).data)

    def columns(shapes: Balls | Sticks) -> dict[str, bytes]:
        found = attrs.asdict(shapes, recurse=False).items()
        return {name: as_bytes(name, values) for name, values in found if name != "faint"}

    balls, sticks = scene.balls, scene.sticks
    return {
        "focus": (scene.focus - scene.center).tolist(),
        "radius": float(scene.radius),
        "rotation": scene.rotation.tolist(),
        "dim": scene.dim,
        "balls": columns(take(balls, ~balls.faint)),
        "sticks": columns(take(sticks, ~sticks.faint)),
        "faint_balls": columns(take(balls, balls.faint)),
        "faint_sticks": columns(take(sticks, sticks.faint)),
    }


def _key_html(key: Key) -> str:
    if key.mark == "scale":
        stops, (low, high) = ",".join(key.colors), map(as_text, key.ends)
        bar = f'<i class="nexus-scale" style="background:linear-gradient(90deg,{stops})"></i>'
        return f'<span class="nexus-key">{as_text(key.text)} &nbsp;{low}{bar}{high}</span>'
    colors = key.colors[:1] if key.mark == "banded" else key.colors
    marks = "".join(swatch(color, banded=key.mark == "banded") for color in colors)
    return f'<span class="nexus-key">{marks}{as_text(key.text)}</span>'
