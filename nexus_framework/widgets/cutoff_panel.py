"""The cutoff slider, under the g(r) of its pair."""

import math

import ipywidgets as ipw
import numpy as np

from nexus_framework.support.arrays import Floats
from nexus_framework.support.html import as_text
from nexus_framework.widgets.controls import Controls, captioned, show, tight, wrapping
from nexus_framework.widgets.state import Exploration
from nexus_framework.widgets.survey import ALL_PAIRS, Pair, Survey, steps_of


class CutoffPanel:
    """`widget` is the panel."""

    def __init__(self, state: Exploration) -> None:
        self._state = state
        self._controls = controls = Controls(state.attempt)
        self._pair: Pair = ALL_PAIRS
        self._steps: list[Pair] = []
        self._scaled_for: tuple[Survey | None, Pair] | None = None
        self._curve: tuple[Floats, Floats] | None = None
        self._minimum: float | None = None
        self._plot = ipw.HTML()
        self.slider = ipw.FloatSlider(min=0, readout=False).add_class("nexus-cutoff")
        controls.bind(self.slider, "cutoff", self._fill_slider, self._slide)
        pair = controls.choice("pair", self._pairs, lambda: self._pair, self._choose)
        number = controls.text("distance", lambda: state.rule.cutoffs.get(self._pair), self._set)
        self._to_minimum = ipw.Button(description="First minimum")
        self._to_minimum.on_click(lambda _: self._set(self._minimum))
        top = wrapping(captioned("Cutoff", pair), tight(number, "72px"), tight(self._to_minimum))
        self.widget = ipw.VBox([top, self._plot, self.slider]).add_class("nexus-fixed")

    def refresh(self) -> None:
        """Show the present cutoff. A new link brings up the pair that matters to it."""
        cutoffs, steps = self._state.rule.cutoffs, steps_of(self._state.rule.network)
        if cutoffs and (steps != self._steps or self._pair not in cutoffs):
            own = [pair for step in steps for pair in (step, step[::-1]) if pair in cutoffs]
            self._pair = [*own, *cutoffs][0]
        self._steps = steps
        show(self.widget, bool(steps or cutoffs))
        if not (steps or cutoffs):
            return
        with self.slider.hold_sync():  # or the browser would clip the value to the earlier range
            self._controls.refresh()

    def _pairs(self) -> dict[str, Pair]:
        pairs = self._state.rule.cutoffs or [self._pair]
        return {"all pairs" if pair == ALL_PAIRS else "-".join(pair): pair for pair in pairs}

    def _choose(self, pair: Pair) -> None:
        self._pair = pair
        self.refresh()

    def _set(self, distance: object) -> None:
        self._state.set_cutoff(self._pair, distance)

    def _slide(self, distance: float) -> None:
        if not self._is_at(self._cutoff(), distance):  # the browser rounds what it is given
            self._set(float(f"{max(distance, self.slider.step):.6g}"))  # not 2.3000000000000003

    def _cutoff(self) -> float | None:
        given = self._state.rule.cutoffs.get(self._pair)
        return given if isinstance(given, float) and 0 < given < math.inf else None

    def _is_at(self, cutoff: float | None, position: float) -> bool:
        """Whether a position of the slider is the one that stands for a cutoff."""
        step: float = self.slider.step
        return cutoff is not None and max(round(cutoff / step), 1) == max(round(position / step), 1)

    def _fill_slider(self) -> None:
        cutoff, survey = self._cutoff(), self._state.survey
        # One cutoff for all pairs is judged by the pair that the link needs.
        pair = self._steps[0] if self._pair == ALL_PAIRS and len(self._steps) == 1 else self._pair
        was_typed = not self._is_at(cutoff, self.slider.value)
        fits = cutoff is None or not was_typed or cutoff < self.slider.max < 4 * cutoff
        if self._scaled_for != (survey, pair) or not fits:
            self._scaled_for = (survey, pair)
            self._curve = survey.curve(pair) if survey else None
            self._minimum = survey.minimum(pair) if survey else None
            reach = max(2.1 * (self._minimum or cutoff or 2), 1.25 * (cutoff or 0))
            step = 10.0 ** math.floor(math.log10(reach / 150))
            self.slider.step, self.slider.max = step, float(f"{round(reach / step) * step:.6g}")
        if cutoff is not None and not self._is_at(cutoff, self.slider.value):  # or a drag jerks
            self.slider.value = round(cutoff / self.slider.step) * self.slider.step
        self.slider.disabled = survey is None
        self._to_minimum.disabled = self._minimum is None
        self._to_minimum.tooltip = f"{self._minimum or 'g(r) has no clear minimum'}"
        name = "all pairs" if pair == ALL_PAIRS else "-".join(pair)
        self._plot.value = rdf_html(self._curve, name, self.slider.max, cutoff)


def rdf_html(
    curve: tuple[Floats, Floats] | None, name: str, reach: float, cutoff: float | None
) -> str:
    """g(r) from 0 to `reach`, shaded up to the cutoff. A root scale keeps the valleys in sight."""
    shapes = ['<path d="M0 100H1000" stroke="var(--nexus-dim)"/>']
    caption = f"no g(r) for {as_text(name)}"
    if curve is not None and (shown := curve[0] <= reach).any():
        x, g = 1000 * curve[0][shown] / reach, curve[1][shown]
        top = max(float(g.max()), 1.2)
        y, level = 100 - 96 * np.sqrt(g / top), 100 - 96 / math.sqrt(top)
        points = [f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True)]
        inside = points[: int(x.searchsorted(1000 * (cutoff or 0) / reach, side="right"))]
        if inside:
            area = f"M0,100 {' '.join(inside)}V100"
            shapes.append(f'<path d="{area}" fill="var(--nexus-accent)" opacity=".25"/>')
        shapes += [
            f'<path d="M0 {level:.1f}H1000" stroke="var(--nexus-line)"/>',
            f'<path d="M{" ".join(points)}" fill="none" stroke="var(--nexus-accent)" '
            'stroke-width="1.5" stroke-linejoin="round"/>',
        ]
        caption = f"g(r), {as_text(name)}<br>peak {top:.3g}, √ scale"
    if cutoff is not None:
        at = 1000 * cutoff / reach
        shapes.append(f'<path d="M{at:.1f} 0V100" stroke="var(--nexus-ink)" stroke-dasharray="4"/>')
    power = 10.0 ** math.floor(math.log10(reach / 4))
    spacing = next(power * k for k in (1, 2, 5, 10) if power * k * 8 >= reach)
    ticks = "".join(
        f'<span class="nexus-tick" style="left:{100 * r / reach:.2f}%">{r:g}</span>'
        for r in np.arange(0, reach, spacing)
    )
    plot = f'<svg viewBox="0 0 1000 100" preserveAspectRatio="none">{"".join(shapes)}</svg>'
    return f'<div class="nexus-rdf"><span>{caption}</span>{plot}{ticks}</div>'
