"""The controls for the rule: what links, what a cluster is, and how the file is read."""

import itertools
from collections.abc import Callable
from functools import partial
from string import digits
from typing import Any

import attrs
import ipywidgets as ipw

from nexus_framework.core.contracts.run import TYPE_SOURCES
from nexus_framework.core.model.network import (
    COUNT_MODES,
    FINITE,
    MEMBERS,
    PAIRINGS,
    SHARED_MODES,
    SHARED_RULES,
)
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
from nexus_framework.widgets.plugin_form import by_name
from nexus_framework.widgets.state import Exploration
from nexus_framework.widgets.survey import ALL_PAIRS, WITHOUT_CUTOFF, Pair, distinct_pairs, steps_of
from nexus_framework.widgets.words import CAPTIONS

_FEW_TYPES = 4
_NEED_COORDINATION = ("count", "pairing")
_NEED_SHARED = ("shared_count", "shared_mode", "shared_rule")


class RuleForm:
    """`widget` is the form. Its lists are filled from the types of the file."""

    def __init__(self, state: Exploration) -> None:
        self._state = state
        self._network = state.rule.network
        self._controls, self._cutoff_controls = (
            Controls(self._state.attempt),
            Controls(self._state.attempt),
        )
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
        strategy = self._controls.choice(
            "strategy", self._strategies, lambda: state.rule.get("strategy"), state.use_strategy
        )
        self._intermolecular = self._controls.switch(
            "intermolecular", "no links within a molecule",
            lambda: state.rule.get("intermolecular"),
            lambda is_on: state.change(intermolecular=is_on or None),
        )  # fmt: skip
        self._wall_distance = self._text_row("wall_distance", "the link's largest cutoff")
        self.widget = ipw.VBox(
            [
                row(CAPTIONS["strategy"], strategy, tip="its options are in the Plugins tab"),
                row("Link", a, tight(dash()), bridge, tight(dash()), b, tip="end, bridge, end"),
                self._cutoffs,
                row(CAPTIONS["coordination"], coordination),
                self._coordination.add_class("nexus-within"),
                row(CAPTIONS["shared"], shared, tip="how many neighbors two linked atoms share"),
                self._sharing.add_class("nexus-within"),
                heading("Clusters"),
                row(CAPTIONS["members"], self._list("members", self._members)),
                row("", self._intermolecular),
                self._text_row("name", "one label for the whole range"),
                row(CAPTIONS["where"], self._conditions("where", "tetrahedral_order>0.8; …")),
                self._text_row("min_cluster_size", "2"),
                row(
                    CAPTIONS["percolation_dimension"],
                    self._list("percolation_dimension", self._dimensions),
                ),
                row(CAPTIONS["finite"], self._list("finite", lambda: {v: v for v in FINITE})),
                heading("From one side to the other"),
                row(CAPTIONS["walls"], self._list("walls", self._walls, ("wall_distance",))),
                self._wall_distance.add_class("nexus-within"),
                row(CAPTIONS["source"], self._conditions("source", "instead of walls, as type==2")),
                row(CAPTIONS["sink"], self._conditions("sink", "the other end, as z>34")),
                heading("Reading the file"),
                row(CAPTIONS["select"], self._conditions("select", "all; or Si,O; resname==SOL")),
                row(CAPTIONS["type_by"], self._list("type_by", self._type_sources)),
                self._text_row("types", "as in the file; or 1=Si,2=O"),
                self._text_row("pbc", "as in the file; or xyz, xy, none"),
                self._text_row("cell", "as in the file; or a b c, or nine numbers"),
                self._text_row("dim", "as in the file; or 2, 3"),
                self._text_row("topology", "a file that names the atoms"),
                self._text_row("bonds", "a data file, a dump local, ReaxFF bonds"),
            ]
        ).add_class("nexus-form")

    def refresh(self) -> None:
        """Show the present rule."""
        self._network = self._state.rule.network
        rule = self._state.rule
        show(self._cutoffs, bool(rule.cutoffs) or self._network.strategy not in WITHOUT_CUTOFF)
        self._intermolecular.disabled = len(self._members()) == 1 and not rule.get("intermolecular")
        show(self._wall_distance, any(rule.get(name) for name in ("walls", "wall_distance")))
        if set(pairs := self._offered_pairs()) != set(self._pairs):
            self._pairs, self._cutoff_controls = pairs, Controls(self._state.attempt)
            replace_children(self._cutoffs, self._cutoff_rows())
        self._controls.refresh()
        self._cutoff_controls.refresh()
        show(self._coordination, any(rule.get(n) for n in ("coordination", *_NEED_COORDINATION)))
        show(self._sharing, any(rule.get(n) is not None for n in ("shared", *_NEED_SHARED)))

    def _offered_pairs(self) -> list[Pair]:
        types = self._state.type_names if len(self._state.type_names) <= _FEW_TYPES else ()
        return distinct_pairs(
            [
                *(pair for pair in steps_of(self._network) if pair != ALL_PAIRS),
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
        stems = {
            stem: TypeSet(tuple(n for n in names if n.rstrip(digits) == stem))
            for stem in (name.rstrip(digits) for name in names)
            if stem
        }
        sets = [
            *(TypeSet((name,)) for name in names),
            *map(TypeSet, twos),
            *stems.values(),
        ]  # as HW1,HW2
        return {str(types): types for types in sets}

    def _link_part(self, part: str) -> Any:
        def choices() -> dict[str, TypeSet | None]:
            direct = {"no bridge": None} if part == "bridge" else {}
            return {**direct, **self._type_sets(), "any": TypeSet()}

        def choose(types: Any) -> None:
            link = self._network.link or Link(TypeSet(), TypeSet())
            if types is not None or part == "bridge":
                # Between these two strategies, the bridge decides.
                implied = (
                    {"strategy": None} if self._network.strategy in ("distance", "bond") else {}
                )
                self._state.change(link=attrs.evolve(link, **{part: types}), **implied)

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

    def _text_row(self, name: str, hint: str) -> Any:
        return row(CAPTIONS[name], self._text(name, hint))

    def _list(
        self, name: str, choices: Callable[[], dict[str, Any]], dependents: tuple[str, ...] = ()
    ) -> Any:
        def get() -> Any:
            value = getattr(self._network, name, None)
            return self._state.rule.get(name) if value is None else value

        return self._controls.choice(name, choices, get, self._setter(name, dependents))

    def _choice(self, name: str, values: tuple[str, ...]) -> Any:
        return self._list(
            name, lambda: {f"{values[0]} (default)": None} | {v: v for v in values[1:]}
        )

    def _count(self, name: str) -> Any:
        def choices() -> dict[str, Any]:
            usual = getattr(self._network.link, "bridge", None) or COUNT_MODES[0]
            return {f"{usual} (default)": None, **{m: m for m in COUNT_MODES}, **self._type_sets()}

        return self._list(name, choices)

    def _columns(self) -> set[str]:
        """The frame's columns, and `bonds` if it has them."""
        frame = self._state.frame
        return set() if frame is None else {*frame.columns, *["bonds"] * frame.has_bonds}

    def _strategies(self) -> dict[str, str | None]:
        lacking = () if "bonds" in self._columns() else ("file_bonds",)
        found = {name: name for name in by_name("strategy") if name not in lacking}
        return {"as the rule implies": None, **found}

    def _members(self) -> dict[str, str]:
        sources = {"molecules": {"mol", "bonds", "resid"}, "residues": {"resid"}}
        return {n: n for n in MEMBERS if n not in sources or sources[n] & self._columns()}

    def _type_sources(self) -> dict[str, str | None]:
        return {"as in the file": None, **{n: n for n in TYPE_SOURCES if n in self._columns()}}

    def _walls(self) -> dict[str, str | None]:
        frame = self._state.frame
        axes = "xyz"[: frame.dim] if frame is not None and frame.lattice is not None else ""
        return {"none": None, **{f"at both ends of {axis}": axis for axis in axes}}

    def _dimensions(self) -> dict[str, int | None]:
        most = 3 if self._state.frame is None else sum(self._state.frame.pbc)
        return {
            "the number of periodic axes": None,
            **{f"dimension {d + 1}": d + 1 for d in range(most)},
        }

    def _conditions(self, name: str, hint: str) -> Any:
        def get() -> str:
            given = self._state.rule.get(name)
            return "; ".join(map(str, given)) if isinstance(given, list | tuple) else written(given)

        def set_(text: str | None) -> None:
            conditions = [part.strip() for part in (text or "").split(";") if part.strip()]
            self._state.change(**{name: conditions or None})

        return self._controls.text(name, get, set_, hint)
