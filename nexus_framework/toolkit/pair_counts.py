"""The bins of g(r): what the analyzer `rdf` sums over frames, and how to read those sums."""

import json
from collections.abc import Iterable, Mapping
from itertools import combinations_with_replacement
from typing import Any, Self

import attrs
import numpy as np

from nexus_framework.core.model.selection import Link
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import OptionError, UnknownNameError, unknown
from nexus_framework.toolkit.type_pairs import in_natural_order

__all__ = ["PairCounts", "sum_name"]

_PREFIX = "rdf "
OF_SAMPLE = "sampled "


def sum_name(*types: str, sampled: bool = False) -> str:
    """The name in `results.sums` of the bins (no type), a type's atoms (one) or a pair's counts.

    With `sampled`, it is that of the counts which the option `rdf.sample_frames` asks for.
    """
    return OF_SAMPLE * sampled + _PREFIX + json.dumps(sorted(types))


def as_pair(pair: Any) -> tuple[str, str]:
    """Read `"Si-O"` or `("Si", "O")`."""
    types = [*map(str, Link.parse(pair).parts if isinstance(pair, str) else pair)]
    if len(types) != 2:
        raise OptionError(f"a pair is two types, such as Si-O; not {pair!r}")
    return types[0], types[1]


@attrs.frozen(eq=False, kw_only=True, slots=False, repr=False)
class PairCounts:
    """Pair distances in bins, summed over frames. A pair is `"Si-O"` or `("Si", "O")`.

    Attributes:
        rdelta: the width of a bin. Bin k holds k·rdelta <= distance < (k + 1)·rdelta.
        r: (n_bins,) the middle of each bin.
        type_names: the types of all frames: numbers in order, or names with the rarest first.
        pairs: the pairs of types, each once, in that order, as in Si-O.
    """

    rdelta: float
    r: Floats
    type_names: tuple[str, ...]
    pairs: tuple[tuple[str, str], ...]
    _sums: Mapping[str, Floats]

    @classmethod
    def from_sums(cls, sums: Mapping[str, Floats], **fields: Any) -> Self:
        """Read `results.sums`."""
        n_frames, widths = sums[sum_name()]
        rdelta = float(f"{widths[0] / n_frames[0]:.12g}")
        keys = [json.loads(n.removeprefix(_PREFIX)) for n in sums if n.startswith(_PREFIX + "[")]
        names = in_natural_order(key[0] for key in keys if len(key) == 1)
        types = tuple(sorted(names, key=lambda n: 0 if n.isdecimal() else sums[sum_name(n)][0]))
        pairs = tuple(p for p in combinations_with_replacement(types, 2) if sum_name(*p) in sums)
        r = _tidy((k + 0.5) * rdelta for k in range(len(widths)))
        return cls(rdelta=rdelta, r=r, type_names=types, pairs=pairs, sums=sums, **fields)

    def counts(self, pair: Any) -> tuple[Floats, Floats]:
        """The number of pairs in each bin, and the number that an ideal gas would have."""
        found, ideal, _ = self._rows(*self._types(pair))
        return found, ideal

    def g(self, pair: Any) -> Floats:
        """(n_bins,): the partial g(r) at `r`."""
        return _ratio(*self.counts(pair))

    def coordination(self, pair: Any) -> Floats:
        """(n_bins,): for `A-B`, the mean number of B around an A, within `r + rdelta / 2`."""
        center, other = self._types(pair)
        within = self._rows(center, other)[2] * (2 if center == other else 1)
        return _ratio(within, self._rows(center))

    def table(self) -> dict[str, Floats]:
        """The columns of `rdf.csv`."""
        ordered = dict.fromkeys(each for pair in self.pairs for each in (pair, pair[::-1]))
        return {
            "r": self.r,
            **{f"g({a}-{b})": self.g((a, b)) for a, b in self.pairs},
            "r_outer": _tidy(self.r + self.rdelta / 2),
            **{f"n({a}-{b})": self.coordination((a, b)) for a, b in ordered},
        }

    def _types(self, pair: Any) -> tuple[str, str]:
        a, b = as_pair(pair)
        if sum_name(a, b) not in self._sums:
            raise UnknownNameError(unknown("pair", f"{a}-{b}", map("-".join, self.pairs)))
        return a, b

    def _rows(self, *types: str) -> Floats:
        rows = self._sums[sum_name(*types)]
        missing = len(self.r) - rows.shape[-1]  # the range follows the cell, which may change
        return np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, missing)])


def _tidy(lengths: Iterable[float]) -> Floats:
    """0.07 where arithmetic gave 0.07000000000000001."""
    return np.array([float(f"{length:.12g}") for length in lengths])


def _ratio(above: Floats, below: Floats) -> Floats:
    ratio: Floats = np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0)
    return ratio
