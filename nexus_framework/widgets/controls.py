"""Small controls that write to the exploration, and read themselves back from it."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as ipw

from nexus_framework.support.html import as_text

Getter = Callable[[], Any]
Setter = Callable[[Any], None]


class Controls:
    """A group of controls. `refresh` fills them in, without that counting as the user's change.

    A choice from a list or a check box is made through `attempt`, which may take it back.
    """

    def __init__(self, attempt: Callable[[str, Callable[[], None]], None]) -> None:
        self._attempt = attempt
        self._fillers: list[Callable[[], None]] = []
        self._filling = False

    def refresh(self) -> None:
        """Show the present values."""
        was_filling, self._filling = self._filling, True
        try:
            for fill in self._fillers:
                fill()
        finally:
            self._filling = was_filling

    def bind(self, widget: Any, name: str, fill: Callable[[], None], set_: Setter) -> Any:
        """Tie any widget in. `name` becomes a CSS class, by which tests find it."""

        def changed(change: Any) -> None:
            if not self._filling:
                set_(change.new)

        widget.observe(changed, "value")
        self._fillers.append(fill)
        return widget.add_class(f"nexus-control-{name}")

    def text(self, name: str, get: Getter, set_: Setter, hint: str = "") -> Any:
        """A box that takes effect on Enter or on leaving it. Empty means `None`."""
        widget = ipw.Text(placeholder=hint, continuous_update=False)

        def fill() -> None:
            widget.value = written(get())

        return self.bind(widget, name, fill, lambda value: set_(value.strip() or None))

    def switch(self, name: str, caption: str, get: Getter, set_: Setter) -> Any:
        """A check box."""
        widget = ipw.Checkbox(description=caption, indent=False)

        def fill() -> None:
            widget.value = bool(get())

        def turn(is_on: bool) -> None:
            self._attempt(caption or name, lambda: set_(is_on))

        return self.bind(widget, name, fill, turn)

    def choice(
        self, name: str, choices: Callable[[], Mapping[str, Any]], get: Getter, set_: Setter
    ) -> Any:
        """A list of values by caption, which always has the present value among them."""
        widget = ipw.Dropdown()
        offered: dict[str, Any] = {}

        def fill() -> None:
            value = get()
            offered.clear()
            offered.update(choices())
            if value not in offered.values():
                offered[written(value)] = value
            if widget.options != tuple(offered):
                widget.options = tuple(offered)
            widget.value = next(caption for caption, each in offered.items() if each == value)

        def choose(caption: str | None) -> None:
            if caption in offered:
                self._attempt(str(caption), functools.partial(set_, offered[caption]))

        return self.bind(widget, name, fill, choose)


def written(value: Any) -> str:
    """An option's value as one would type it."""
    if value is None:
        return ""
    if isinstance(value, Mapping):
        return ",".join(f"{key}={written(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return " ".join(map(written, value))
    if isinstance(value, slice):
        return ":".join(map(written, (value.start, value.stop, value.step))).removesuffix(":")
    return str(value)


def row(caption: str | None, *widgets: Any, tip: str = "") -> Any:
    """Widgets side by side, after a caption; `tip` shows when the pointer rests on them."""
    label = [] if caption is None else [ipw.Label(caption).add_class("nexus-caption")]
    for widget in (*label, *widgets) if tip else ():
        widget.tooltip = tip
    return ipw.HBox([*label, *widgets]).add_class("nexus-row")


def wrapping(*widgets: Any) -> Any:
    """A row that breaks into lines on a narrow page."""
    return row(None, *widgets).add_class("nexus-wrapping")


def captioned(caption: str, widget: Any) -> Any:
    """A widget that stays beside its caption when their row breaks."""
    return row(None, tight(ipw.Label(caption)), widget)


def button(caption: str, icon: str, action: Callable[[], None], **style: str) -> Any:
    """A button, whose CSS class follows its caption."""
    widget = ipw.Button(description=caption, icon=icon, **style)
    widget.on_click(lambda _: action())
    return tight(widget, "84px").add_class(f"nexus-control-{caption.lower()}")


def tight(widget: Any, width: str = "auto") -> Any:
    """A widget that does not stretch in its row."""
    widget.layout.width = width
    return widget.add_class("nexus-tight")


def heading(text: str) -> Any:
    """The title of a part of a form."""
    return ipw.HTML(f"<h5>{as_text(text)}</h5>")


def remark(text: str) -> Any:
    """A line of help."""
    return ipw.HTML(f'<p class="nexus-dim">{as_text(text)}</p>')


def show(widget: Any, is_shown: bool) -> None:
    """Show or hide a widget."""
    widget.layout.display = None if is_shown else "none"


def replace_children(box: Any, children: list[Any]) -> None:
    """Give a box other children, and free the earlier ones."""
    earlier, box.children = box.children, children
    for child in earlier:
        close_all(child)


def close_all(widget: Any) -> None:
    """Free a widget and all within it: the kernel holds on to each until it is closed."""
    for child in getattr(widget, "children", ()):
        close_all(child)
    for name in ("layout", "style"):
        if part := getattr(widget, name, None):
            part.close()
    widget.close()
