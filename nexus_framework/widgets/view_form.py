"""The controls for how clusters are drawn, and which."""

from typing import Any

import ipywidgets as ipw

from nexus_framework.core.contracts.kinds import testable_analyzers
from nexus_framework.pictures.appearance import SHOWS, VIEWS
from nexus_framework.pictures.coloring import BUILT_IN, color_choices
from nexus_framework.toolkit.labels import pretty
from nexus_framework.widgets.controls import Controls, captioned, remark, row, tight, wrapping
from nexus_framework.widgets.state import Exploration

_SWITCHES = {
    "unwrapped": "unwrapped",
    "links": "links",
    "bridges": "bridges",
    "cell": "the cell",
}


class ViewForm:
    """`style` goes above the picture, `filter` above the table, and `details` in a tab."""

    def __init__(self, state: Exploration) -> None:
        self._state = state
        self._controls = controls = Controls(state.attempt)
        self._labels: tuple[str, ...] = ()
        shown = controls.choice(
            "show", lambda: {name: name for name in SHOWS}, *self._field("show")
        )
        color = controls.choice("color", self._colors, *self._field("color"))
        view = controls.choice("view", self._views, *self._field("view"))
        label = controls.choice("label", self._label_choices, *self._field("label"))
        self.style = wrapping(
            captioned("Show", shown), captioned("Color by", color), captioned("View", view)
        )
        switches = {
            name: controls.switch(f"show-{name}", caption, *self._field(name))
            for name, caption in _SWITCHES.items()
        }
        self._bridges = switches["bridges"]
        self.details = ipw.VBox(
            [
                *(row("" if k else "Draw", each) for k, each in enumerate(switches.values())),
                row("Repeat", self._text("repeat", "one cell; or 2, or 2,2,1")),
                row("Slice", self._text("slice", "all; or z, or z=10:15")),
                row("Color range", self._text("color_range", "each frame's own; or 0:1")),
                remark("The Code tab has the command that draws this picture at any size."),
            ]
        ).add_class("nexus-form")
        smallest, largest = self._size("min_size", 1), self._size("max_size", None)
        self.filter = row(
            None, label, tight(ipw.Label("size")), smallest, tight(ipw.Label("to")), largest,
            tip="hides clusters from the picture and the table; the numbers count them all",
        )  # fmt: skip

    def refresh(self) -> None:
        """Show the present appearance."""
        if self._state.outcome is not None:
            self._labels = self._state.outcome.catalog.labels
            network = self._state.outcome.snapshot.run.networks[0]
            is_bridged = network.link and network.link.bridge and network.strategy != "hbond"
            self._bridges.disabled = not is_bridged or network.members != "atoms"
        self._controls.refresh()

    def _text(self, name: str, hint: str) -> Any:
        return self._controls.text(name, *self._field(name), hint)

    def _field(self, name: str) -> tuple[Any, Any]:
        state = self._state
        return lambda: getattr(state.look, name), lambda value: state.restyle(**{name: value})

    def _size(self, name: str, unset: int | None) -> Any:
        get, set_ = self._field(name)

        def read(text: str | None) -> None:
            digits = (text or "").replace(",", "")
            set_(unset if text is None else int(digits) if digits.isdecimal() else text)

        box = self._controls.text(name, lambda: None if get() == unset else get(), read, "any")
        return tight(box, "60px")

    def _label_choices(self) -> dict[str, str | None]:
        return {"all labels": None, **{pretty(label): label for label in self._labels}}

    def _views(self) -> dict[str, str | None]:
        if self._state.frame is not None and self._state.frame.dim == 2:
            return {"along z": None}
        return {"from a corner": None, **{f"along {n}": n for n in VIEWS if n != "corner"}}

    def _colors(self) -> dict[str, str]:
        outcome = self._state.outcome
        at_hand = color_choices(outcome.catalog) if outcome else BUILT_IN
        return {name: name for name in (*at_hand, *testable_analyzers())}
