"""One network of a run: which atoms link, and which clusters count."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.model.conditions import Condition
from nexus_framework.core.model.selection import Cutoffs, Link, TypeSet
from nexus_framework.support.arrays import Mask
from nexus_framework.support.errors import OptionError
from nexus_framework.support.options import (
    as_settings,
    as_tuple,
    choose,
    convert,
    plain,
    plugin_name,
)
from nexus_framework.support.text import plain_signs

COUNT_MODES = ("all_types", "same_type", "different_type")
PAIRINGS = ("pairwise", "alternating", "mixing")
SHARED_MODES = ("exact", "minimum", "maximum")
SHARED_RULES = ("link", "site")
MEMBERS = ("atoms", "molecules", "residues")
FINITE = ("nonpercolating", "bounded")


def _whole(name: str, value: Any, lowest: int, highest: int) -> int:
    number: int = convert(name, value, int)
    if not lowest <= number <= highest:
        raise OptionError(f"{name} must be from {lowest} to {highest:,}, not {number}")
    return number


def _shared(value: Any) -> int | None:
    return None if value is None else _whole("shared", value, 0, 10**9)


def _size(value: Any) -> int:
    return _whole("min_cluster_size", value, 1, 10**9)


def _dimension(value: Any) -> int | None:
    return None if value is None else _whole("percolation_dimension", value, 0, 3)


def _pairing(value: Any) -> str | None:
    return None if value is None else str(choose("pairing", value, PAIRINGS))


def _mode(value: Any) -> str | None:
    return None if value is None else str(choose("shared_mode", value, SHARED_MODES))


def _rule(value: Any) -> str | None:
    return None if value is None else str(choose("shared_rule", value, SHARED_RULES))


def _range(value: Any) -> tuple[int, int] | None:
    if value is None:
        return None
    ends = plain_signs(value).split("-") if isinstance(value, str) else as_tuple(value)
    try:
        numbers = [convert("", end, int) for end in ends]
    except OptionError:
        numbers = []
    if len(numbers) not in (1, 2) or not 0 <= numbers[0] <= numbers[-1]:
        sign = isinstance(value, str) and re.search(r"[0-9] *(:|\.\.+|,|to) *[0-9]", value)
        cause = f"; join its two ends with a hyphen, not with {sign[1]!r}" if sign else ""
        raise OptionError(
            f"coordination is a range from low to high, as in 4-6; not {value!r}{cause}"
        )
    return numbers[0], numbers[-1]


def _count(value: Any) -> str | TypeSet | None:
    mode = str(value).lower().replace("-", "_")
    return None if value is None else mode if mode in COUNT_MODES else TypeSet.parse(value)


def _name(value: Any) -> str | None:
    kinds = {unicodedata.category(character) for character in str(value)}
    if value is not None and (not str(value).strip() or kinds & {"Cc", "Cs", "Zl", "Zp"}):
        raise OptionError(f"a name must be printable text on one line, not {value!r}")
    return None if value is None else str(value)


def _strategy(value: Any) -> str | None:
    return None if value is None else plugin_name(value)


def _link(value: Any) -> Link | None:
    return None if value is None else Link.parse(value)


def _cutoffs(value: Any) -> Cutoffs:
    return Cutoffs.parse(value)


def _conditions(value: Any) -> tuple[Condition, ...]:
    return Condition.parse_all(value)


def _members(value: Any) -> str:
    return str(choose("members", value, MEMBERS))


def _finite(value: Any) -> str:
    return str(choose("finite", value, FINITE))


@attrs.frozen(kw_only=True, cache_hash=True)
class Network:
    """The options of `nexus run` that define one network, under the same names.

    `None` means that the option was left out, and that the strategy's default holds. `count` and
    `shared_count` are `all_types`, `same_type`, `different_type` or a `TypeSet`. `set` has
    options of its strategy, which win over the run's.
    """

    link: Link | None = attrs.field(default=None, converter=_link)
    cutoff: Cutoffs = attrs.field(default=None, converter=_cutoffs)
    coordination: tuple[int, int] | None = attrs.field(default=None, converter=_range)
    count: str | TypeSet | None = attrs.field(default=None, converter=_count)
    pairing: str | None = attrs.field(default=None, converter=_pairing)
    name: str | None = attrs.field(default=None, converter=_name)
    shared: int | None = attrs.field(default=None, converter=_shared)
    shared_count: str | TypeSet | None = attrs.field(default=None, converter=_count)
    shared_mode: str | None = attrs.field(default=None, converter=_mode)
    shared_rule: str | None = attrs.field(default=None, converter=_rule)
    strategy: str | None = attrs.field(default=None, converter=_strategy)
    where: tuple[Condition, ...] = attrs.field(default=(), converter=_conditions)
    percolation_dimension: int | None = attrs.field(default=None, converter=_dimension)
    min_cluster_size: int = attrs.field(default=2, converter=_size)
    members: str = attrs.field(default=MEMBERS[0], converter=_members)
    finite: str = attrs.field(default=FINITE[0], converter=_finite)
    set: dict[str, dict[str, Any]] = attrs.field(default=None, converter=as_settings, hash=False)

    @property
    def strategy_name(self) -> str:
        """The strategy that was named, or else the one that the options imply."""
        if self.strategy is not None:
            return self.strategy
        if self.shared is not None:
            return "shared"
        if self.coordination is not None and self.members == "atoms":
            return "coordination"
        return "distance" if self.link is None or self.link.bridge is None else "bond"

    @property
    def type_names(self) -> tuple[str, ...]:
        """Every type that the options name."""
        sets = [*(self.link.parts if self.link else ()), self.count, self.shared_count]
        names = [name for types in sets if isinstance(types, TypeSet) for name in types.names]
        return tuple(dict.fromkeys([*names, *self.cutoff.type_names]))

    def end_types(self, type_names: Sequence[str]) -> Mask:
        """Which of `type_names` can be members: those of the link's ends, or all with no link."""
        link = self.link
        is_end = [link is None or name in link.a or name in link.b for name in type_names]
        return np.array(is_end, np.bool_)

    def to_options(self) -> dict[str, Any]:
        """The options that were given, in a form that JSON and TOML can hold."""
        options: dict[str, Any] = {}
        for name, value in attrs.asdict(self, recurse=False).items():
            if value == getattr(_UNSET, name):
                continue
            if isinstance(value, TypeSet):
                value = list(value.names) if "," in "".join(value.names) else str(value)
            options[name] = plain(value)
        return options


_UNSET = Network()
