"""The run description: everything that decides a run's numbers and files, checked on creation."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from nexus_framework.core.contracts.registry import DEFAULT_SEARCHER, registry
from nexus_framework.core.model.conditions import Condition
from nexus_framework.core.model.frame import as_periodicity
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.selection import Cutoffs
from nexus_framework.support.errors import OptionError, unknown
from nexus_framework.support.options import (
    as_settings,
    as_tuple,
    choose,
    convert,
    describe_options,
    plain,
    plugin_name,
)

CLUSTER_ANALYZERS = (
    "concentration", "average_cluster_size", "largest_cluster_size", "spanning_cluster_size",
    "correlation_length", "percolation_probability", "order_parameter",
    "cluster_size_distribution", "gyration_radius",
    "percolates", "percolating_fraction", "wraps", "highest_dimension", "n_clusters",
)  # fmt: skip
DEFAULT_WRITERS = ("dat", "frames", "results", "log")
PRINT_MODES = ("all", "connectivity", "individual")
TYPE_SOURCES = ("element", "name", "type", "resname")
_BETWEEN = r";|,(?![0-9]+ *(?:$|[,;]))"  # two entries; a decimal comma stays, to be named

# What an option concerns: it is a keyword of `open_trajectory`; it may name a file; that file has
# a part for each frame, and so may grow with the trajectory.
_READING = {"reading": True}
_READ_FILE = _READING | {"file": True}
_GROWS = {"grows": True}


def as_slice(value: Any) -> slice:
    """Read a choice of frames: `"START:STOP:STEP"`, a slice or range, or one index."""
    if isinstance(value, slice | range):
        value = [value.start, value.stop, value.step]
    parts = value.split(":") if isinstance(value, str) else as_tuple(value)
    try:
        bounds = [None if str(p).strip() in ("", "None") else convert("", p, int) for p in parts]
    except OptionError:
        bounds = [0] * 4
    if len(bounds) > 3 or bounds[2:] == [0]:
        raise OptionError(f"frames is START:STOP:STEP, as in 0:100:10, or one index; not {value!r}")
    if len(bounds) == 1 and bounds[0] is not None:
        return slice(bounds[0], bounds[0] + 1 or None)
    return slice(*bounds) if bounds else slice(None)


def _axes(value: Any) -> str | None:
    if value is None:
        return None
    return "".join(a for a, on in zip("xyz", as_periodicity(value), strict=True) if on) or "none"


def _dim(value: Any) -> int | None:
    return None if value is None else int(choose("dim", value, (2, 3)))


def _print_mode(value: Any) -> str | None:
    return None if value in (None, "none") else str(choose("clusters", value, PRINT_MODES))


def _flag(value: Any) -> bool:
    return bool(convert("a switch", value, bool))


def _names(value: Any) -> tuple[str, ...]:
    names = map(plugin_name, as_tuple(value))
    return tuple(dict.fromkeys(part.strip() for name in names for part in name.split(",")))


def _masses(value: Any) -> dict[str, float]:
    if isinstance(value, Mapping):
        entries = list(value.items())
    else:
        words = [word for text in as_tuple(value) for word in re.split(_BETWEEN, str(text))]
        entries = [word.partition("=")[::2] for word in words]
    masses = {
        str(k).strip(): convert(f"the mass of {k!r} (as in Si=28.1)", m, float) for k, m in entries
    }
    for name, mass in masses.items():
        if not 0 < mass < math.inf:
            raise OptionError(f"the mass of {name} must be positive, not {mass}")
    return masses


def _selection(value: Any) -> tuple[Condition, ...]:
    return Condition.parse_selection(value)


def _type_by(value: Any) -> str | None:
    return None if value is None else str(choose("type_by", value, TYPE_SOURCES))


def _walls(value: Any) -> str | None:
    return None if value is None else str(choose("walls", value, ("x", "y", "z")))


def _wall_distance(value: Any) -> float | None:
    if value is not None and not 0 <= (value := convert("wall_distance", value, float)) < math.inf:
        raise OptionError(f"wall_distance must be a distance of 0 or more, not {value}")
    return None if value is None else float(value)


def _networks(value: Iterable[Network]) -> tuple[Network, ...]:
    return tuple(value)


@attrs.frozen(kw_only=True)
class Run:
    """What to compute and write. The fields are the options of `nexus run`, with `_` for `-`.

    How and where it runs (workers, scheduler, output folder) is no part of it, because that
    changes no result. Make one with `Run.from_options`.
    """

    networks: tuple[Network, ...] = attrs.field(default=(), converter=_networks)
    frames: slice = attrs.field(default=None, converter=as_slice)
    format: str | None = attrs.field(default=None, metadata=_READING)
    pbc: str | None = attrs.field(default=None, converter=_axes, metadata=_READING)
    cell: Any = attrs.field(default=None, converter=plain, metadata=_READ_FILE | _GROWS)
    dim: int | None = attrs.field(default=None, converter=_dim, metadata=_READING)
    types: Any = attrs.field(default=None, converter=plain, metadata=_READ_FILE)
    topology: Any = attrs.field(default=None, converter=plain, metadata=_READ_FILE)
    mass_weighted: bool = attrs.field(default=False, converter=_flag)
    masses: dict[str, float] = attrs.field(default=None, converter=_masses)
    searcher: str = attrs.field(default=DEFAULT_SEARCHER, converter=plugin_name)
    analyzer: tuple[str, ...] = attrs.field(default=(), converter=_names)
    writer: tuple[str, ...] = attrs.field(default=(), converter=_names)
    set: dict[str, dict[str, Any]] = attrs.field(
        default=None, converter=as_settings, metadata=_READING
    )
    clusters: str | None = attrs.field(default=None, converter=_print_mode)
    skip_bad_frames: bool = attrs.field(default=False, converter=_flag)
    bonds: str | None = attrs.field(default=None, converter=plain, metadata=_READ_FILE | _GROWS)
    select: tuple[Condition, ...] = attrs.field(default=(), converter=_selection, metadata=_READING)
    type_by: str | None = attrs.field(default=None, converter=_type_by, metadata=_READING)
    skip_repeats: bool = attrs.field(default=False, converter=_flag, metadata=_READING)
    intermolecular: bool = attrs.field(default=False, converter=_flag)
    walls: str | None = attrs.field(default=None, converter=_walls)
    wall_distance: float | None = attrs.field(default=None, converter=_wall_distance)
    source: tuple[Condition, ...] = attrs.field(default=(), converter=_selection)
    sink: tuple[Condition, ...] = attrs.field(default=(), converter=_selection)

    def __attrs_post_init__(self) -> None:
        if bool(self.source) != bool(self.sink):
            raise OptionError("--source and --sink name the two ends of a path; give both")
        if self.wall_distance is not None and (self.source or not self.walls):
            raise OptionError("--wall-distance needs --walls, and does nothing beside --source")
        if self.walls and self.walls in (self.pbc or ""):
            raise OptionError(f"--walls opens {self.walls}, so leave it out of --pbc {self.pbc}")

    @classmethod
    def from_options(cls, **options: Any) -> "Run":
        """Check and gather options; `None` counts as left out.

        `network` is a list of tables of network options. Those given beside it are their defaults.
        """
        given = {name: value for name, value in options.items() if value is not None}
        tables = given.pop("network", None) or []
        tables = [tables] if isinstance(tables, Mapping) else tables
        common = {name: given.pop(name) for name in _NETWORK_ONLY if name in given}
        _refuse_unknown("option", given, [*RUN_OPTIONS, *NETWORK_OPTIONS, "network"])
        networks = []
        for table in tables or ([common] if common else []):
            if not isinstance(table, Mapping):
                raise OptionError(f"network must be a list of tables of options, not {tables!r}")
            _refuse_unknown("option of a network", table, NETWORK_OPTIONS)
            network = Network(**common | {k: v for k, v in table.items() if v is not None})
            if network.link is not None or network.strategy is not None:
                networks.append(network)
            elif tables or network != Network():
                named = ", ".join(network.to_options()) or "a network"
                raise OptionError(f"{named}: these need a link, such as --link Si-O-Si")
        return cls(networks=networks, **given)

    def to_options(self) -> dict[str, Any]:
        """The options that differ from their defaults; `from_options` reads them back."""
        tables = [network.to_options() for network in self.networks]
        apart = len(tables) > 1 or any("set" in table for table in tables)
        options: dict[str, Any] = {"network": tables} if apart else dict(*tables)
        for name in RUN_OPTIONS:
            value = getattr(self, name)
            if value == getattr(_UNSET, name):
                continue
            if isinstance(value, slice):
                bounds = (value.start, value.stop, value.step)[: 3 if value.step else 2]
                value = ":".join("" if bound is None else str(bound) for bound in bounds)
            options[name] = plain(value)
        return options

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords for `open_trajectory`."""
        return {name: value for name in READING_OPTIONS if (value := getattr(self, name))}

    @property
    def input_files(self) -> dict[str, Path]:
        """The input files that the options name, by `option` or `plugin.option`."""
        values = {name: getattr(self, name) for name in FILE_OPTIONS}
        writers = {info.name for info in registry().listed("writer")}  # their paths are outputs
        writers -= {info.name for info in registry().listed() if info.kind != "writer"}
        for settings in (self.set, *(network.set for network in self.networks)):
            for plugin in settings.keys() - writers:
                values |= {f"{plugin}.{key}": value for key, value in settings[plugin].items()}
        # Path's own methods raise on text that is too long for a name, or on an unknown ~user.
        texts = {k: os.path.expanduser(v) for k, v in values.items() if isinstance(v, str)}  # noqa: PTH111
        return {name: Path(text) for name, text in sorted(texts.items()) if os.path.isfile(text)}  # noqa: PTH113

    @property
    def analyzers(self) -> tuple[str, ...]:
        """The analyzers to run: those named, and all cluster analyzers unless some are named."""
        if not self.networks:
            return self.analyzer
        chosen = any(name in CLUSTER_ANALYZERS for name in self.analyzer)
        standard = CLUSTER_ANALYZERS[:1] if chosen else CLUSTER_ANALYZERS
        ends = ["connects"] if self.walls or self.source else []
        return tuple(dict.fromkeys([*standard, *ends, *self.analyzer]))

    @property
    def writers(self) -> tuple[str, ...]:
        """The writers to run: those named, those that the analyzers bring, and the usual ones."""
        unwrapped = ["unwrapped_clusters"] if self.clusters else []
        analyzers = (registry().find("analyzer", name) for name in self.analyzer)
        brought = [
            registry().companion(info, "writer", name)
            for info in analyzers
            for name in info.plugin.writers
        ]
        return tuple(dict.fromkeys([*unwrapped, *self.writer, *brought, *DEFAULT_WRITERS]))

    def _automatic_options(self) -> list[tuple[Any, str]]:
        """The options of the run's analyzers that hold `Cutoffs` with an `auto`."""
        tested = [condition.quantity for network in self.networks for condition in network.where]
        known = {info.name for info in registry().listed("analyzer")}
        names = dict.fromkeys([*self.analyzers, *(name for name in tested if name in known)])
        return [
            (plugin, option.name)
            for plugin in (registry().create("analyzer", name, self.set) for name in names)
            for option in describe_options(plugin.__class__)
            if isinstance(value := getattr(plugin, option.name, None), Cutoffs) and value.has_auto
        ]


def _refuse_unknown(what: str, given: Iterable[str], known: Iterable[str]) -> None:
    for name in given:
        if name not in known:
            raise OptionError(unknown(what, name, known))


_UNSET = Run()
NETWORK_OPTIONS = tuple(attrs.fields_dict(Network))
RUN_OPTIONS = tuple(name for name in attrs.fields_dict(Run) if name != "networks")
READING_OPTIONS, FILE_OPTIONS, GROWING_FILE_OPTIONS = (
    tuple(field.name for field in attrs.fields(Run) if field.metadata.get(concern))
    for concern in ("reading", "file", "grows")
)
_NETWORK_ONLY = tuple(name for name in NETWORK_OPTIONS if name not in RUN_OPTIONS)
