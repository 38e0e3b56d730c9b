"""The canvas, with its legend, its notes and its error message laid over it."""

import itertools
from collections.abc import Callable
from importlib import resources
from typing import Any

import ipywidgets as ipw

from nexus_framework.support.html import as_text
from nexus_framework.widgets.catalog import Catalog
from nexus_framework.widgets.ngl import Canvas
from nexus_framework.widgets.scene import Scene

_FIT = '<button class="nexus-fit" title="Bring the whole cell back into view">Reset view</button>'


class Viewport(ipw.Box):
    """Shows scenes. `on_pick(row, atom)` gets `None` for the background or a table row's atom."""

    def __init__(self, on_pick: Callable[[int | None, int | None], None]) -> None:
        self._on_pick = on_pick
        self._catalog: Catalog | None = None
        self._scenes = itertools.count(1)
        self.canvas = Canvas(self._picked).add_class("nexus-canvas")
        self.legend = ipw.HTML().add_class("nexus-legend")
        self.note = ipw.HTML().add_class("nexus-note")
        self.error = ipw.HTML().add_class("nexus-error")
        style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
        fixtures = ipw.HTML(f"<style>{style}</style>{_FIT}").add_class("nexus-fixtures")
        super().__init__([fixtures, self.canvas, self.legend, self.note, self.error])
        self.add_class("nexus-view")

    def draw(self, catalog: Catalog, scene: Scene, framing: str = "") -> None:
        """Replace the picture. The camera moves only when `framing` changes."""
        self._catalog = catalog
        self.canvas.scene = scene.pack() | {
            "number": next(self._scenes),
            "catalog": catalog.number,
            "framing": framing,
            "flat": catalog.frame.dim == 2,
        }
        self.legend.value = scene.legend
        self.note.value = scene.note and f"<p>{as_text(scene.note)}</p>"
        self.error.value = ""

    def fail(self, message: str) -> None:
        """Replace the picture with what went wrong."""
        self._catalog = None
        self.canvas.scene = {"number": next(self._scenes)}
        self.legend.value = self.note.value = ""
        self.error.value = f'<p role="alert">{as_text(message)}</p>'

    def _picked(self, message: dict[str, Any]) -> None:
        if self._catalog is not None and message["catalog"] == self._catalog.number:
            row, atom = (None if message[key] < 0 else message[key] for key in ("row", "atom"))
            self._on_pick(row, atom)
