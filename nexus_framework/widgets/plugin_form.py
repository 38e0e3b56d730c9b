"""The controls for plugins, made from the registry and from each plugin's declared options."""

from functools import partial
from typing import Any

import ipywidgets as ipw

from nexus_framework.core.contracts.registry import DEFAULT_SEARCHER, PluginInfo, plugins, registry
from nexus_framework.core.contracts.run import CLUSTER_ANALYZERS
from nexus_framework.support.options import OptionInfo
from nexus_framework.widgets.controls import (
    Controls,
    heading,
    remark,
    replace_children,
    row,
    written,
)
from nexus_framework.widgets.state import Exploration


class PluginForm:
    """`widget` is the form. A plugin that is registered later appears at the next change."""

    def __init__(self, state: Exploration) -> None:
        self._state = state
        self._controls = Controls(self._state.attempt)
        self._analyzer_controls, self._option_controls = (
            Controls(self._state.attempt),
            Controls(self._state.attempt),
        )
        self._analyzers, self._options = ipw.Box().add_class("nexus-grid"), ipw.VBox()
        self._offered: list[PluginInfo] | None = None
        self._in_use: list[PluginInfo] | None = None
        searcher = self._controls.choice(
            "searcher", partial(by_name, "searcher"),
            lambda: state.rule.get("searcher") or DEFAULT_SEARCHER,
            lambda name: state.change(searcher=name),
        )  # fmt: skip
        self.widget = ipw.VBox(
            [
                row("Searcher", searcher),
                heading("More analyzers"),
                self._analyzers,
                self._options,
                *map(remark, registry().failures),
            ]
        ).add_class("nexus-form")

    def refresh(self) -> None:
        """Show the plugins at hand, and the options of those in use."""
        offered = [info for info in plugins("analyzer") if info.name not in CLUSTER_ANALYZERS]
        if offered != self._offered:
            self._offered, self._analyzer_controls = offered, Controls(self._state.attempt)
            replace_children(self._analyzers, [self._switch(info) for info in offered])
        used = self._state.rule.plugins_in_use(self._state.drawn_analyzers())
        used += self._state.waiting.plugins if self._state.waiting else []
        in_use = [i for i in plugins() if i.options and (i.kind, _choosable(i)) in used]
        if in_use != self._in_use:
            self._in_use, self._option_controls = in_use, Controls(self._state.attempt)
            replace_children(self._options, [w for info in in_use for w in self._section(info)])
        for controls in (self._controls, self._analyzer_controls, self._option_controls):
            controls.refresh()

    def _switch(self, info: PluginInfo) -> Any:
        state, name = self._state, _choosable(info)

        def set_(is_on: bool) -> None:
            others = [each for each in state.rule.analyzers if each != name]
            state.change(analyzer=[*others, name] if is_on else others)

        box = self._analyzer_controls.switch(
            f"analyzer-{info.name}", name, lambda: name in state.rule.analyzers, set_
        )
        box.tooltip = info.description.partition("\n")[0]
        return box

    def _section(self, info: PluginInfo) -> list[Any]:
        rows = [heading(info.name), remark(info.description.partition("\n")[0])]
        for option in info.options:
            rows.append(row(option.name, self._control(info.name, option), tip=option.help))
            rows.append(remark(option.help).add_class("nexus-help"))
        return rows

    def _control(self, plugin: str, option: OptionInfo) -> Any:
        controls, name = self._option_controls, f"{plugin}-{option.name}"

        def given(otherwise: Any = None) -> Any:
            return self._state.rule.settings.get(plugin, {}).get(option.name, otherwise)

        def set_(value: Any) -> None:
            is_default = not option.required and value == option.default
            self._state.set_plugin_option(plugin, option.name, None if is_default else value)

        if option.choices or (option.type is bool and option.default is None):
            values = [*([None] * (option.default is None)), *(option.choices or (True, False))]
            choices = {"–" if value is None else str(value): value for value in values}
            return controls.choice(name, lambda: choices, partial(given, option.default), set_)
        if option.type is bool:
            return controls.switch(name, "", partial(given, option.default), set_)
        hint = "required" if option.required else written(option.default)
        return controls.text(name, given, lambda text: set_(_typed(text, option.type)), hint)


def _typed(text: str | None, kind: Any) -> Any:
    """A number as a number, for the Python and TOML that are shown. A mistake stays text."""
    try:
        return kind(text) if text is not None and kind in (int, float) else text
    except ValueError:
        return text


def _choosable(info: PluginInfo) -> str:
    """The plugin's name, with its package's if another claims the same."""
    rivals = sum(other.name == info.name for other in plugins(info.kind))
    return f"{info.origin}:{info.name}" if rivals > 1 else info.name


def by_name(kind: str) -> dict[str, str]:
    return {name: name for name in map(_choosable, plugins(kind))}
