"""Naming atom types: sets of types, links between them, and cutoffs for their pairs."""

import functools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from nexus_framework.support.arrays import Floats, Mask
from nexus_framework.support.errors import OptionError
from nexus_framework.support.text import comma_cause, plain_signs

# A dash before a dash, a comma or the end belongs to a name, as in `Cl--Na+`.
_SEPARATOR = re.compile(r"-(?=[^-,])")


@attrs.frozen
class TypeSet:
    """Some atom types, or all of them when `names` is empty. Written `Si`, `Si,Al` or `*`."""

    names: tuple[str, ...] = ()

    @classmethod
    def parse(cls, value: Any) -> "TypeSet":
        """Read the written form, a type number, or a list of names."""
        if isinstance(value, TypeSet):
            return value
        is_list = isinstance(value, Iterable) and not isinstance(value, str)
        names = [str(name).strip() for name in (value if is_list else str(value).split(","))]
        if not names or not all(names):
            raise OptionError(f"{value!r} has an empty type name; write types as Si, Si,Al or *")
        return cls() if "*" in names else cls(tuple(dict.fromkeys(names)))

    def __contains__(self, name: str) -> bool:
        return not self.names or name in self.names

    def __str__(self) -> str:
        return ",".join(self.names) or "*"

    def same_as(self, other: "TypeSet") -> bool:
        """Whether both hold the same types, in any order."""
        return set(self.names) == set(other.names)

    def mask(self, type_names: Sequence[str]) -> Mask:
        """Which of `type_names` are in the set. Index it with type codes for a mask of atoms."""
        names = self.names or frozenset(type_names)
        return np.array([name in names for name in type_names], np.bool_)


@attrs.frozen
class Link:
    """What joins two members: `A-B`, or `A-X-B` through a bridge X."""

    a: TypeSet
    b: TypeSet
    bridge: TypeSet | None = None

    @classmethod
    def parse(cls, value: Any) -> "Link":
        """Read the written form, or a list of two or three sets of types."""
        if isinstance(value, Link):
            return value
        parts = _split(value)
        if len(parts) not in (2, 3):
            raise OptionError(f"a link is A-B or A-X-B, such as Si-O-Si; not {value!r}")
        return cls(parts[0], parts[-1], parts[1] if len(parts) == 3 else None)

    @property
    def parts(self) -> tuple[TypeSet, ...]:
        """The sets of types in their written order."""
        return (self.a, self.b) if self.bridge is None else (self.a, self.bridge, self.b)

    def __str__(self) -> str:
        return "-".join(map(str, self.parts))

    def to_option(self) -> str | list[list[str]]:
        """The written form, or lists where a name would not survive in it."""
        names = [name for part in self.parts for name in part.names]
        if any("-" in name or "," in name for name in names):
            return [list(part.names) or ["*"] for part in self.parts]
        return str(self)


@attrs.frozen
class Cutoffs:
    """Cutoff distances by pair of types. A rule that names a type beats one with `*`.

    Attributes:
        rules: (type, type, distance), where a type may be `*` and a distance `None`, for `auto`.
    """

    rules: tuple[tuple[str, str, float | None], ...] = ()

    @classmethod
    def parse(cls, value: Any) -> "Cutoffs":
        """Read `2.3`, `"auto"`, `"Si-O=2.3"`, `{"Si-O": 2.3}`, `["Si", "O", 2.3]` or a list."""
        if isinstance(value, Cutoffs):
            return value
        rules: dict[tuple[str, ...], tuple[str, str, float | None]] = {}
        for pair, written in _entries(value):
            sides = _split(pair)
            if len(sides) != 2:
                raise OptionError(f"a cutoff is for a pair, as in Si-O=2.3; not for {pair!r}")
            distance = _distance(pair, written)
            for a in sides[0].names or ("*",):
                for b in sides[1].names or ("*",):
                    earlier = rules.setdefault(tuple(sorted((a, b))), (a, b, distance))[2]
                    if earlier != distance:
                        raise OptionError(
                            f"two cutoffs for {a}-{b}: {earlier or 'auto'} and {written}; keep one"
                        )
        return cls(tuple(rules.values()))

    def __bool__(self) -> bool:
        return bool(self.rules)

    @property
    def type_names(self) -> tuple[str, ...]:
        """The types that the rules name."""
        return tuple(dict.fromkeys(n for a, b, _ in self.rules for n in (a, b) if n != "*"))

    @property
    def has_auto(self) -> bool:
        """Whether some distance is still to be found from g(r)."""
        return any(distance is None for _, _, distance in self.rules)

    @functools.cached_property
    def _by_pair(self) -> dict[frozenset[str], float | None]:
        return {frozenset(rule[:2]): rule[2] for rule in self.rules}

    def between(self, a: str, b: str) -> float | None:
        """The cutoff of two types: 0 if they have none, `None` if it is `auto`."""
        by_pair = self._by_pair
        for pairs in (((a, b),), ((a, "*"), (b, "*")), (("*", "*"),)):
            found = {by_pair[pair] for pair in map(frozenset, pairs) if pair in by_pair}
            if len(found) > 1:
                raise OptionError(f"both {a}-* and {b}-* give a cutoff for {a}-{b}; give its own")
            if found:
                return found.pop()
        return 0.0

    def matrix(self, type_names: Sequence[str]) -> Floats:
        """(n_types, n_types), symmetric, with 0 for types that are never neighbors."""
        if self.has_auto:
            raise OptionError("cutoff 'auto' needs a trajectory to measure g(r) on; give a number")
        return _matrix(self, tuple(type_names)).copy()

    def to_option(self) -> Any:
        """A form that `parse` reads back, and that JSON and TOML can hold."""
        rows = [[a, b, "auto" if distance is None else distance] for a, b, distance in self.rules]
        if len(rows) == 1 and not self.type_names:
            return rows[0][2]
        if any("-" in name or "," in name for name in self.type_names):
            return [[[a], [b], distance] for a, b, distance in rows]
        return {f"{a}-{b}": distance for a, b, distance in rows}


@functools.lru_cache(maxsize=8)
def _matrix(cutoffs: Cutoffs, type_names: tuple[str, ...]) -> Floats:
    named = {*cutoffs.type_names}
    other = next((name for name in type_names if name not in named), "")  # stands for all such
    kinds = [name if name in named else other for name in type_names]
    place = {name: k for k, name in enumerate(dict.fromkeys(kinds))}
    rows = [[cutoffs.between(a, b) for b in place] for a in place]
    at = np.array([place[name] for name in kinds], np.intp)
    return np.array(rows, np.float64).reshape(len(place), len(place))[np.ix_(at, at)]


def _split(value: Any) -> list[TypeSet]:
    if isinstance(value, str):
        return [TypeSet.parse(part) for part in _SEPARATOR.split(plain_signs(value).strip())]
    return [TypeSet.parse(part) for part in value] if isinstance(value, Iterable) else []


def _entries(value: Any) -> list[tuple[Any, Any]]:
    """Flatten every accepted form of cutoffs to (pair, distance)."""
    if value is None:
        return []
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, str):
        if value.count("=") > 1:
            words = re.findall(r"([^=\s,;][^=]*)=\s*([^\s,;]+)(?:[\s;]+|,(?!\d+\b(?!-))|$)", value)
            if len(words) == value.count("="):
                return words
        pair, equals, distance = value.rpartition("=")
        return [(pair if equals else "*-*", distance)]
    if not isinstance(value, Iterable):
        return [("*-*", value)]
    items = list(value)
    if len(items) == 3 and all(_is_types(item) for item in items[:2]):
        return [(items[:2], items[2])]
    return [entry for item in items for entry in _entries(item)]


def _is_types(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return all(isinstance(name, str) and _is_types(name) for name in item)
    return isinstance(item, int) or (isinstance(item, str) and "=" not in item and item != "auto")


def _distance(pair: Any, written: Any) -> float | None:
    if isinstance(written, str) and written.strip().lower() == "auto":
        return None
    try:
        distance = math.nan if isinstance(written, bool) else float(written)
    except (TypeError, ValueError):
        distance = math.nan
    if not 0 < distance < math.inf:
        whose = "a cutoff" if pair == "*-*" else f"the cutoff of {pair}"
        raise OptionError(
            f"{whose} must be a positive number or auto, as in Si-O=2.3; not {written!r}"
            + comma_cause(written)
        )
    return distance
