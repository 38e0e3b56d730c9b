"""The pairs of types that cutoffs stand for, in a fixed order."""

import itertools
from collections.abc import Iterable

from nexus_framework.core.model.selection import Cutoffs

__all__ = ["cutoff_pairs"]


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
