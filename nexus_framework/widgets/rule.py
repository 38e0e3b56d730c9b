"""The options of a run while they are being edited: any of them may be wrong for a time."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from nexus_framework.core.contracts.registry import DEFAULT_SEARCHER, plugins
from nexus_framework.core.contracts.run import NETWORK_OPTIONS, READING_OPTIONS, Run
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.selection import Cutoffs
from nexus_framework.support.errors import NexusError, OptionError
from nexus_framework.support.options import as_settings
from nexus_framework.widgets.survey import Pair

_EXECUTION = ("workers", "scheduler")
_NOT_FOR_EXPLORING = ("input", "output", "resume", "append", "quiet")  # a TOML file may have them


class Rule:
    """Keeps each option as it was given, so that a mistake stays in sight until it is mended.

    Attributes:
        cutoffs: by pair of types, a number, `auto`, or text that is neither.
    """

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options: dict[str, Any] = {}
        self.cutoffs: dict[Pair, Any] = {}
        self.update(options)

    def get(self, name: str) -> Any:
        """An option other than the cutoff, or `None`."""
        return self._options.get(name)

    def update(self, options: Mapping[str, Any]) -> None:
        """Set options; `None` takes one away."""
        for name, value in options.items():
            if name in _NOT_FOR_EXPLORING:
                continue
            if name == "network" and len(_tables(value)) == 1:
                continue
            if name == "cutoff":
                self.cutoffs = _by_pair(value)
            elif value is None:
                self._options.pop(name, None)
            else:
                self._options[name] = value
        if len(tables := _tables(options.get("network"))) == 1:
            self.update(tables[0])

    def set_cutoff(self, pair: Pair, distance: Any) -> None:
        """Set one pair's cutoff, whichever way round it is written; `None` takes it away."""
        pair = pair[::-1] if pair[::-1] in self.cutoffs else pair
        if distance is None:
            self.cutoffs.pop(pair, None)
            return
        with contextlib.suppress(ValueError):
            distance = float(distance)
        self.cutoffs[pair] = distance

    def covers(self, pair: Pair) -> bool:
        """Whether some cutoff applies to the pair, or to part of it if it has a `*`."""

        def fits(a: str, b: str) -> bool:
            return a == b or "*" in (a, b)

        return any(all(map(fits, pair, way)) for own in self.cutoffs for way in (own, own[::-1]))

    def set_plugin_option(self, plugin: str, option: str, value: Any) -> None:
        """Set an option of a plugin; `None` restores its default."""
        settings = self.settings
        table = settings.pop(plugin, {}) | {option: value}
        table = {key: item for key, item in table.items() if item is not None}
        self.update({"set": settings | ({plugin: table} if table else {})})

    def forget_network(self) -> None:
        """Take away every option of the network."""
        self.update(dict.fromkeys(NETWORK_OPTIONS))

    @property
    def network(self) -> Network:
        """The network of those options that are right, for filling in controls."""
        given = self._options | {"cutoff": self._cutoff_option()}
        return Network(**_right(Network, {name: given.get(name) for name in NETWORK_OPTIONS}))

    @property
    def analyzers(self) -> tuple[str, ...]:
        """The analyzers that were named."""
        return Run(**_right(Run, {"analyzer": self.get("analyzer")})).analyzer

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """The options of plugins, by plugin."""
        with contextlib.suppress(NexusError):
            return as_settings(self.get("set"))
        return {}

    @property
    def execution(self) -> dict[str, Any]:
        """The options that say where a whole run is computed."""
        return {name: self._options[name] for name in _EXECUTION if name in self._options}

    def plugins_in_use(self, more_analyzers: Sequence[str] = ()) -> list[tuple[str, str]]:
        """The kind and name of the searcher, the strategy and the analyzers that were asked for."""
        network = self.network
        tested = [condition.quantity for condition in network.where]
        return [
            ("searcher", self.get("searcher") or DEFAULT_SEARCHER),
            ("strategy", network.strategy_name),
            *(("analyzer", n) for n in dict.fromkeys([*self.analyzers, *more_analyzers, *tested])),
        ]

    def reading(self) -> dict[str, Any]:
        """The keywords for `open_trajectory`."""
        readers = {info.name for info in plugins("reader")}
        given = {name: self.get(name) for name in READING_OPTIONS}
        given["set"] = {name: table for name, table in self.settings.items() if name in readers}
        return Run.from_options(**given).reading

    def run(self, more_analyzers: Sequence[str] = ()) -> Run:
        """The checked run, without the options of plugins that have been switched off."""
        given = {name: value for name, value in self._options.items() if name not in _EXECUTION}
        run = Run.from_options(**given, cutoff=self._cutoff_option())
        if not run.networks:
            raise OptionError("there is no link; choose one, such as Si-O-Si")
        if len(run.networks) > 1:
            raise OptionError("the explorer shows one network at a time; give it one of them")
        used = {name.rpartition(":")[2] for _, name in self.plugins_in_use(more_analyzers)}
        used |= {info.name for kind in ("reader", "writer") for info in plugins(kind)} - {
            info.name for info in plugins("analyzer")
        }
        idle = {info.name for info in plugins()} - used - {*run.analyzers}
        settings = {name: table for name, table in run.set.items() if name not in idle}
        return attrs.evolve(run, analyzer=(*run.analyzer, *more_analyzers), set=settings)

    def _cutoff_option(self) -> list[Any] | None:
        """Pairs are written as people do, for the sake of messages, unless a name has a dash."""
        return [
            {f"{a}-{b}": distance} if re.fullmatch(r"[\w*]+", a + b) else [[a], [b], distance]
            for (a, b), distance in self.cutoffs.items()
        ] or None


def _tables(network: Any) -> list[Mapping[str, Any]]:
    tables = network if isinstance(network, list | tuple) else [network]
    return list(tables) if all(isinstance(table, Mapping) for table in tables) else []


def _by_pair(cutoff: Any) -> dict[Pair, Any]:
    try:
        return {(a, b): distance or "auto" for a, b, distance in Cutoffs.parse(cutoff).rules}
    except NexusError:
        return {("*", "*"): str(cutoff)}


def _right(record: type, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the options that the attrs class `record` accepts."""
    kept = {}
    for name, value in options.items():
        if value is not None:
            with contextlib.suppress(NexusError):
                record(**{name: value})
                kept[name] = value
    return kept
