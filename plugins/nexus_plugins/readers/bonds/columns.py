"""Which columns of a `dump local` hold a bond's atoms and its type."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats

_END = re.compile(r"(?:[bpn]?atom|id|atom_?id)_?([12])|([ij])", re.IGNORECASE)
_TYPE = re.compile(r"(?:b|bond_?)?type", re.IGNORECASE)
_MOST_DENSE_TYPES = 20
_MOST_BONDS = 200  # of one atom; a column that repeats a value more often holds no ids


class Columns(NamedTuple):
    """Places in a row, from 0."""

    first: int
    second: int
    type: int | None


def from_names(names: Sequence[str]) -> Columns | None:
    """The columns, if their names tell, as `dump_modify colname` lets them."""
    ends = [k for k, name in enumerate(names) if _END.fullmatch(name)]
    types = [k for k, name in enumerate(names) if _TYPE.fullmatch(name)]
    return Columns(ends[0], ends[1], types[0] if types else None) if len(ends) == 2 else None


def from_option(words: Sequence[str], names: Sequence[str]) -> Columns:
    """Read `file_bonds.columns`, for a file whose columns have these `names`."""
    if len(words) == len(names) and (roles := from_names(words)):
        return roles
    numbers = [str(k + 1) for k in range(len(names))]
    known = {word: k for each in (numbers, names) for k, word in enumerate(each)}
    places = [known.get(word, -1) for word in words]
    if len(places) not in (2, 3) or -1 in places or len({*places}) < len(places):
        raise nf.OptionError(
            "file_bonds.columns takes the columns of the two atom ids, and perhaps that of the "
            f"type, among '{' '.join(names)}', by name or counted from 1; not '{' '.join(words)}'"
        )
    return Columns(places[0], places[1], places[2] if len(places) == 3 else None)


def from_values(table: Floats, names: Sequence[str]) -> Columns | None:
    """The columns, if just two of a `table` of bonds can be ids.

    Ids are the whole numbers with the most distinct values. Any other column of whole numbers
    must plainly be one of types: its values are small, and either far fewer, or 1 to k with
    repeats.
    """
    is_whole = ((table == np.rint(table)) & (table != 0) & np.isfinite(table)).all(axis=0)
    places = [k for k, name in enumerate(names) if is_whole[k] and name != "index"]
    found = {k: np.unique(abs(table[:, k]), return_counts=True) for k in places}
    places.sort(key=lambda k: (len(found[k][0]), found[k][0][-1]))
    if len(places) < 2:
        return None
    *others, lesser, greater = places
    n_ids, largest = len(found[lesser][0]), min(found[k][0][-1] for k in (lesser, greater))
    for values in (found[k][0] for k in others):
        is_dense = values[-1] == len(values) <= min(max(len(table) - 1, 1), _MOST_DENSE_TYPES)
        is_dense &= values[-1] < largest or largest == 1
        if values[-1] > largest or not (is_dense or 4 * len(values) <= n_ids):
            return None
    if found[lesser][1].max() > _MOST_BONDS or (table[:, lesser] == table[:, greater]).any():
        return None
    first, second = sorted((lesser, greater))
    return Columns(first, second, others[0] if len(others) == 1 else None)
