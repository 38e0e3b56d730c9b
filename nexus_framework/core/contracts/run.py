"""The run description: everything that decides a run's numbers and files, checked on creation."""

import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.registry import DEFAULT_SEARCHER, registry
from nexus_framework.core.model.frame import as_periodicity
from nexus_framework.core.model.network import Network, as_tuple
from nexus_framework.support.errors import OptionError, unknown
from nexus_framework.support.options import choose, convert, plugin_name

CLUSTER_ANALYZERS = (
    "concentration", "average_cluster_size", "largest_cluster_size", "spanning_cluster_size",
    "correlation_length", "percolation_probability", "order_parameter",
    "cluster_size_distribution", "gyration_radius",
    "percolates", "percolating_fraction", "wraps", "highest_dimension", "n_clusters",
)  # fmt: skip
DEFAULT_WRITERS = ("dat", "frames", "results", "log")
PRINT_MODES = ("all", "connectivity", "individual")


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


def plain(value: Any) -> Any:
    """`value` in the types that JSON has, so that a stored run compares equal to a fresh one."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {
            "-".join(map(str, key)) if isinstance(key, tuple) else str(key): plain(item)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple | set | frozenset):
        return [plain(item) for item in value]
    if value is None or isinstance(value, str | numbers.Real):
        return value
    if hasattr(value, "to_option"):
        return value.to_option()
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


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
        words = [word for text in as_tuple(value) for word in re.split("[,;]", str(text))]
        entries = [word.partition("=")[::2] for word in words]
    masses = {
        str(k).strip(): convert(f"the mass of {k!r} (as in Si=28.1)", m, float) for k, m in entries
    }
    for name, mass in masses.items():
        if not 0 < mass < math.inf:
            raise OptionError(f"the mass of {name} must be positive, not {mass}")
    return masses


def as_settings(value: Any) -> dict[str, dict[str, Any]]:
    """Read plugin options: `"NAME.OPTION=VALUE"`, `{"NAME.OPTION": v}`, tables, or a list."""
    settings: dict[str, dict[str, Any]] = {}
    for entry in [value] if isinstance(value, Mapping) else as_tuple(value):
        if not isinstance(entry, Mapping):
            key, equals, text = str(entry).partition("=")
            entry = {key if equals else "": text} if "." in key else {"": entry}
        for key, item in entry.items():
            name, dot, option = str(key).strip().partition(".")
            if not name or not (dot or isinstance(item, Mapping)):
                raise OptionError(f"set takes NAME.OPTION=VALUE, not {value!r}")
            name = name.rpartition(":")[2]  # options go by the bare name of `package:name`
            settings.setdefault(name, {}).update(plain({option: item} if dot else item))
    return settings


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
    format: str | None = None
    pbc: str | None = attrs.field(default=None, converter=_axes)
    cell: Any = attrs.field(default=None, converter=plain)
    dim: int | None = attrs.field(default=None, converter=_dim)
    types: Any = attrs.field(default=None, converter=plain)
    topology: Any = attrs.field(default=None, converter=plain)
    mass_weighted: bool = attrs.field(default=False, converter=_flag)
    masses: dict[str, float] = attrs.field(default=None, converter=_masses)
    searcher: str = attrs.field(default=DEFAULT_SEARCHER, converter=plugin_name)
    analyzer: tuple[str, ...] = attrs.field(default=(), converter=_names)
    writer: tuple[str, ...] = attrs.field(default=(), converter=_names)
    set: dict[str, dict[str, Any]] = attrs.field(default=None, converter=as_settings)
    clusters: str | None = attrs.field(default=None, converter=_print_mode)
    skip_bad_frames: bool = attrs.field(default=False, converter=_flag)

    @classmethod
    def from_options(cls, **options: Any) -> "Run":
        """Check and gather options; `None` counts as left out.

        `network` is a list of tables of network options. Those given beside it are their defaults.
        """
        given = {name: value for name, value in options.items() if value is not None}
        tables = given.pop("network", None) or []
        tables = [tables] if isinstance(tables, Mapping) else tables
        common = {name: given.pop(name) for name in NETWORK_OPTIONS if name in given}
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
        options: dict[str, Any] = {"network": tables} if len(tables) > 1 else dict(*tables)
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
        names = ("format", "pbc", "cell", "dim", "types", "topology", "set")
        return {name: getattr(self, name) for name in names}

    @property
    def analyzers(self) -> tuple[str, ...]:
        """The analyzers to run: those named, and all cluster analyzers unless some are named."""
        if not self.networks:
            return self.analyzer
        chosen = any(name in CLUSTER_ANALYZERS for name in self.analyzer)
        standard = CLUSTER_ANALYZERS[:1] if chosen else CLUSTER_ANALYZERS
        return tuple(dict.fromkeys([*standard, *self.analyzer]))

    @property
    def writers(self) -> tuple[str, ...]:
        """The writers to run: those named, those that the analyzers bring, and the usual ones."""
        unwrapped = ["unwrapped_clusters"] if self.clusters else []
        analyzers = (registry().find("analyzer", name).plugin for name in self.analyzer)
        brought = [name for analyzer in analyzers for name in analyzer.writers]
        return tuple(dict.fromkeys([*unwrapped, *self.writer, *brought, *DEFAULT_WRITERS]))


def _refuse_unknown(what: str, given: Iterable[str], known: Iterable[str]) -> None:
    for name in given:
        if name not in known:
            raise OptionError(unknown(what, name, known))


_UNSET = Run()
NETWORK_OPTIONS = tuple(attrs.fields_dict(Network))
RUN_OPTIONS = tuple(name for name in attrs.fields_dict(Run) if name != "networks")
