"""What stays the same from frame to frame in MDAnalysis: types, columns and bonds."""

import functools
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Ints, LazyColumns, Symbols
from nexus_plugins.readers.columns import words_of

_COLUMNS = {"masses": "mass", "charges": "charge", "resids": "resid", "resnames": "resname"}
_COLUMNS |= {"names": "name", "ids": "id", "elements": "element", "radii": "radius"}
_COLUMNS |= {"types": "type", "resindices": "resindex"}


@attrs.frozen(eq=False)
class Atoms:
    """The arguments of `Frame` that a topology gives."""

    symbols: Symbols
    columns: Mapping[str, NDArray[Any]]
    bonds: Callable[[], nf.Bonds] | None = None
    ids: Ints | None = None

    @classmethod
    def of_frame(cls, frame: nf.Frame) -> "Atoms":
        """The atoms of a topology that one of Nexus's own readers has read."""
        bonds = functools.partial(getattr, frame, "bonds") if frame.has_bonds else None
        return cls(Symbols(frame.type_names, frame.type_codes), frame.columns, bonds, frame.ids)


class Topology:
    """A universe's topology. `names` is the attribute that gives the types, or `auto`."""

    def __init__(self, universe: Any, names: str, place: str) -> None:
        self._universe, self._names, self._place = universe, names, place
        # `universe.bonds` would make an object of each, which takes longer than a whole analysis.
        self._declared: Any = getattr(universe._topology, "bonds", None)
        self._bonds = functools.cache(self._read_bonds)

    def describe(self, group: Any) -> Atoms:
        """The atoms of a group, in its order."""
        if attribute := self._naming_attribute(group):
            symbols = _coded(getattr(group, attribute))
        elif self._names == "auto" or not len(group):
            symbols = Symbols(("X",)[: len(group)], np.zeros(len(group), np.int32))
        else:
            raise nf.OptionError(f"{self._place}: the topology has no {self._names}")
        found = {new: getattr(group, old) for old, new in _COLUMNS.items() if hasattr(group, old)}
        if "resid" not in found:  # then all atoms are in one residue, which means nothing
            del found["resindex"]
        if hasattr(group, "molnums"):
            found["mol"] = group.molnums + 1  # 0 would mean that an atom is alone
        columns = LazyColumns({k: functools.partial(_as_column, v) for k, v in found.items()})
        if self._declared is None or not len(self._declared.values):
            return Atoms(symbols, columns)
        bonds = functools.partial(self._bonds_among, group.ix.copy())
        return Atoms(symbols, columns, functools.cache(bonds))

    def _naming_attribute(self, group: Any) -> str | None:
        """Where a whole system goes by names, so does a selection with one name for each element.

        The oxygens of four-site water are then `OW`, whether or not they are selected.
        """
        attribute = self._complete_attribute(group)
        if attribute != "elements" or self._complete_attribute(self._universe.atoms) != "names":
            return attribute
        return "names" if len(set(group.names)) == len(set(group.elements)) else attribute

    def _complete_attribute(self, group: Any) -> str | None:
        choices = ("elements", "names", "types") if self._names == "auto" else (self._names,)
        present = (choice for choice in choices if hasattr(group, choice))
        return next((choice for choice in present if (getattr(group, choice) != "").all()), None)

    def _read_bonds(self) -> nf.Bonds:
        pairs, types = self._declared.values, self._declared.types
        ends = np.fromiter(itertools.chain.from_iterable(pairs), np.int64).reshape(-1, 2)
        i, j = np.minimum(*ends.T), np.maximum(*ends.T)
        bonds = nf.Bonds(i, j, None if types[0] is None else list(map(str, types)))
        return bonds[np.unique(i * len(self._universe.atoms) + j, return_index=True)[1]]

    def _bonds_among(self, indices: Ints) -> nf.Bonds:
        bonds, places = self._bonds(), np.full(len(self._universe.atoms), -1)
        places[indices] = np.arange(len(indices))
        moved = attrs.evolve(bonds, i=places[bonds.i], j=places[bonds.j])
        return moved[(moved.i >= 0) & (moved.j >= 0)]


def _coded(objects: NDArray[Any]) -> Symbols:
    """MDAnalysis keeps text as objects, for which a dict is quicker than `np.unique`."""
    words = objects.tolist()
    places = {name: k for k, name in enumerate(sorted(set(words), key=str))}
    codes = np.fromiter(map(places.__getitem__, words), np.int32, len(words))
    return Symbols(tuple(map(str, places)), codes)


def _as_column(values: NDArray[Any]) -> NDArray[Any]:
    return words_of(_coded(values)) if values.dtype == object else values
