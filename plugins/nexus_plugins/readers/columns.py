"""One set of names for what each format calls differently: mol, resid, charge, radius and so on."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import LazyColumns, Symbols

Loaders = dict[str, Callable[[], NDArray[Any]]]

# In lower case, as LAMMPS, ASE, OVITO and HOOMD write them. The first that a file has is taken.
_SYNONYMS = {
    "mol": ("mol", "mol-id", "mol_id", "molid", "molecule", "molecule_identifier", "molecule_id"),
    "resid": ("resid", "residuenumbers"),
    "resname": ("resname", "residuenames"),
    "name": ("name", "atomtypes", "typelabel"),
    "element": ("element",),
    "charge": ("charge", "q", "charges", "initial_charges"),
    "mass": ("mass", "masses"),
    "radius": ("radius", "radii", "diameter"),
}
_NO_COLUMNS = LazyColumns({})


def with_standard_names(loaders: Loaders) -> LazyColumns:
    """The columns under their own names, and under the standard ones that they stand for."""
    if not loaders:
        return _NO_COLUMNS
    if not (synonyms := _synonyms(tuple(loaders))):
        return LazyColumns(loaders)
    own = LazyColumns(loaders)
    both = {name: functools.partial(own.__getitem__, name) for name in loaders}
    for standard, name in synonyms:
        both[standard] = functools.partial(_standardized, own, name)
    return LazyColumns(both)


def words_of(symbols: Symbols) -> NDArray[np.str_]:
    """A string for each atom."""
    return np.array(symbols.names, np.str_)[symbols.codes]


def unnamed_notice() -> nf.Notice:
    """For a frame of a file that holds only coordinates."""
    fact = "the file does not name its atoms, so they all have the type X"
    return nf.Notice(fact, "unnamed_atoms", advice="name them with {topology}")


def loaders_of(columns: Mapping[str, NDArray[Any]]) -> Loaders:
    """Loaders of columns that are already arrays."""
    return {name: functools.partial(columns.__getitem__, name) for name in columns}


@functools.lru_cache(maxsize=16)
def _synonyms(names: tuple[str, ...]) -> list[tuple[str, str]]:
    spelled = {name.lower(): name for name in reversed(names)}
    return [
        (standard, found[0])
        for standard, synonyms in _SYNONYMS.items()
        if standard not in names and (found := [spelled[s] for s in synonyms if s in spelled])
    ]


def _standardized(columns: LazyColumns, name: str) -> NDArray[Any]:
    values = columns[name]
    return values / 2 if name.lower() == "diameter" and values.dtype.kind in "fiu" else values
