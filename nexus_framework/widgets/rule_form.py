"""The controls for the rule: the link, cutoffs, coordination and sharing."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import ipywidgets as ipw

from nexus_framework.core.model.network import COUNT_MODES, PAIRINGS, SHARED_MODES, SHARED_RULES
from nexus_framework.core.model.selection import Link, TypeSet
from nexus_framework.widgets.controls import (
    Controls,
    heading,
    replace_children,
    row,
    show,
    tight,
    written,
)
from nexus_framework.widgets.state import Exploration
from nexus_framework.widgets.survey import ALL_PAIRS, Pair, distinct_pairs, steps_of

_FEW_TYPES = 4
_NEED_COORDINATION = ("count", "pairing")
_NEED_SHARED = ("shared_count", "shared_mode", "shared_rule")


class RuleForm:
    """`widget` is the form. Its lists are filled from the types of the file."""

    def __init__(self, state: Exploration) -> None:
        self._state = state
        self._network = state.rule.network
        self._controls, self._cutoff_controls = Controls(), Controls()
        self._pairs: list[Pair] = []
        self._cutoffs = ipw.VBox()
        self._coordination = ipw.VBox(
            [
                row("pairing", self._choice("pairing", PAIRINGS), tip="which numbers may link"),
                row("count", self._count("count"), tip="the neighbors that are counted"),
            ]
        )
        self._sharing = ipw.VBox(
            [
                row("mode", self._choice("shared_mode", SHARED_MODES)),
                row("count", self._count("shared_count"), tip="the neighbors that can be shared"),
                row(
                    "rule", self._choice("shared_rule", SHARED_RULES),
                    tip="link keeps each link that passes; site is the rule of Nexus-CAT",
                ),
            ]
        )  # fmt: skip
        dash = partial(ipw.Label, "–")
        a, bridge, b = map(self._link_part, ("a", "bridge", "b"))
        coordination = self._text("coordination", "any; or a range, as 4-6", _NEED_COORDINATION)
        shared = self._text("shared", "any; 2 for edge sharing", _NEED_SHARED)
        self.widget = ipw.VBox(
            [
                row("Link", a, tight(dash()), bridge, tight(dash()), b, tip="end, bridge, end"),
                self._cutoffs,
                row("Coordination", coordination),
                self._coordination.add_class("nexus-within"),
                row("Shared", shared, tip="how many neighbors two linked atoms share"),
                self._sharing.add_class("nexus-within"),
                heading("Clusters"),
                row("Name", self._text("name", "one label for the whole range")),
                row("Only where", self._where()),
                row("Smallest cluster", self._text("min_cluster_size", "2")),
                row("Percolates at", self._dimension(), tip="the percolation dimension"),
                heading("Reading the file"),
                row("Type names", self._text("types", "as in the file; or 1=Si,2=O")),
                row("Periodic axes", self._text("pbc", "as in the file; or xyz, xy, none")),
                row("Cell", self._text("cell", "as in the file; or a b c, or nine numbers")),
            ]
        ).add_class("nexus-form")

    def refresh(self) -> None:
        """Show the present rule."""
        self._network = self._state.rule.network
        rule = self._state.rule
        if set(pairs := self._offered_pairs()) != set(self._pairs):
            self._pairs, self._cutoff_controls = pairs, Controls()
            replace_children(self._cutoffs, self._cutoff_rows())
        self._controls.refresh()
        self._cutoff_controls.refresh()
        show(self._coordination, any(rule.get(n) for n in ("coordination", *_NEED_COORDINATION)))
        show(self._sharing, any(rule.get(n) is not None for n in ("shared", *_NEED_SHARED)))

    def _offered_pairs(self) -> list[Pair]:
        types = self._state.type_names if len(self._state.type_names) <= _FEW_TYPES else ()
        return distinct_pairs(
            [
                *(pair for pair in steps_of(self._network.link) if pair != ALL_PAIRS),
                *(pair for pair in self._state.rule.cutoffs if pair != ALL_PAIRS),
                *itertools.combinations_with_replacement(types, 2),
                ALL_PAIRS,
            ]
        )

    def _cutoff_rows(self) -> list[Any]:
        def distance(pair: Pair) -> Any:
            cutoffs = self._state.rule.cutoffs
            return cutoffs.get(pair, cutoffs.get(pair[::-1]))

        cells = [
            (
                tight(ipw.Label("others" if pair == ALL_PAIRS else "-".join(pair)), "46px"),
                self._cutoff_controls.text(
                    f"cutoff-{place}", partial(distance, pair),
                    partial(self._state.set_cutoff, pair), "none",
                ),
            )
            for place, pair in enumerate(self._pairs)
        ]  # fmt: skip
        tip = "a distance, or auto for the first minimum of g(r)"
        return [
            row("" if k else "Cutoffs", *itertools.chain(*cells[k : k + 2]), tip=tip)
            for k in range(0, len(cells), 2)
        ]

    def _type_sets(self) -> dict[str, TypeSet]:
        names = self._state.type_names
        twos = itertools.combinations(names, 2) if 2 < len(names) <= 2 * _FEW_TYPES else ()
        sets = [*(TypeSet((name,)) for name in names), *map(TypeSet, twos)]
        return {str(types): types for types in sets}

    def _link_part(self, part: str) -> Any:
        def choices() -> dict[str, TypeSet | None]:
            direct = {"no bridge": None} if part == "bridge" else {}
            return {**direct, **self._type_sets(), "any": TypeSet()}

        def choose(types: Any) -> None:
            link = self._network.link or Link(TypeSet(), TypeSet())
            if types is not None or part == "bridge":
                self._state.change(link=attrs.evolve(link, **{part: types}))

        return self._controls.choice(
            f"link-{part}", choices, lambda: getattr(self._network.link, part, None), choose
        )

    def _setter(self, name: str, dependents: tuple[str, ...] = ()) -> Callable[[Any], None]:
        def set_(value: Any) -> None:
            cleared = dict.fromkeys(dependents if value is None else ())
            self._state.change(**{name: value}, **cleared)

        return set_

    def _text(self, name: str, hint: str, dependents: tuple[str, ...] = ()) -> Any:
        def get() -> Any:
            if name == "coordination" and self._network.coordination:
                return "-".join(map(str, dict.fromkeys(self._network.coordination)))
            return self._state.rule.get(name)

        return self._controls.text(name, get, self._setter(name, dependents), hint)

    def _list(self, name: str, choices: Callable[[], dict[str, Any]]) -> Any:
        def get() -> Any:
            value = getattr(self._network, name)
            return self._state.rule.get(name) if value is None else value

        return self._controls.choice(name, choices, get, self._setter(name))

    def _choice(self, name: str, values: tuple[str, ...]) -> Any:
        return self._list(
            name, lambda: {f"{values[0]} (default)": None} | {v: v for v in values[1:]}
        )

    def _count(self, name: str) -> Any:
        def choices() -> dict[str, Any]:
            usual = getattr(self._network.link, "bridge", None) or COUNT_MODES[0]
            return {f"{usual} (default)": None, **{m: m for m in COUNT_MODES}, **self._type_sets()}

        return self._list(name, choices)

    def _dimension(self) -> Any:
        choices = {"the number of periodic axes": None} | {f"dimension {d}": d for d in (1, 2, 3)}
        return self._list("percolation_dimension", lambda: choices)

    def _where(self) -> Any:
        def get() -> str:
            given = self._state.rule.get("where")
            return "; ".join(map(str, given)) if isinstance(given, list | tuple) else written(given)

        def set_(text: str | None) -> None:
            conditions = [part.strip() for part in (text or "").split(";") if part.strip()]
            self._state.change(where=conditions or None)

        return self._controls.text("where", get, set_, "tetrahedral_order>0.8; …")
