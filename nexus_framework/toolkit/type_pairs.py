"""The pairs of types that cutoffs stand for, in a fixed order."""

import itertools
import math
from collections.abc import Collection, Iterable

from nexus_framework.core.model.selection import Cutoffs
from nexus_framework.support.errors import LimitError

__all__ = ["check_pair_count", "cutoff_pairs"]

_MOST_PAIRS = 5050  # of 100 types; each pair takes a column for every atom, or a curve


def check_pair_count(n_pairs: int, n_types: int, advice: str) -> None:
    """Raise a `LimitError` if a job would keep over 5,050 pairs of types apart."""
    if n_pairs > _MOST_PAIRS:
        raise LimitError(
            f"the {n_types:,} atom types make {n_pairs:,} pairs, and at most {_MOST_PAIRS:,} can "
            f"be kept apart; {advice}, or merge types (--type-by element, --types)"
        )


def check_all_pairs(type_names: Collection[str], advice: str) -> None:
    """`check_pair_count` for a job on every pair of these types."""
    check_pair_count(math.comb(len(type_names) + 1, 2), len(type_names), advice)


def count_cutoff_pairs(cutoffs: Cutoffs, type_names: Collection[str]) -> int:
    """At least the length of `cutoff_pairs`, without listing millions."""
    if ("*", "*") in (rule[:2] for rule in cutoffs.rules):
        return math.comb(len({*type_names, *cutoffs.type_names}) + 1, 2)
    return len(cutoff_pairs(cutoffs, type_names))


def in_natural_order(type_names: Iterable[str]) -> list[str]:
    """Numbered types by number, then the others by name."""
    return sorted(type_names, key=lambda n: (0, int(n), n) if n.isdecimal() else (1, 0, n))


def cutoff_pairs(cutoffs: Cutoffs, type_names: Iterable[str]) -> list[tuple[str, str]]:
    """Each pair that has a cutoff, once, in the order given; `*` stands for `type_names`."""
    everyone = in_natural_order(type_names)
    pairs: dict[frozenset[str], tuple[str, str]] = {}
    for *sides, _ in cutoffs.rules:
        for a, b in itertools.product(*(everyone if s == "*" else [str(s)] for s in sides)):
            pairs.setdefault(frozenset((a, b)), (a, b))
    return list(pairs.values())
