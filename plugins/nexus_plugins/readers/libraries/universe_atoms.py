"""What stays the same from frame to frame in MDAnalysis: types, columns and bonds."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Ints, Symbols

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
        # Asking a group for its bonds would gather them; some parsers always give an empty list.
        declared = getattr(universe._topology, "bonds", None)
        self._has_bonds = declared is not None and len(declared.values) > 0
        self._bonds = functools.cache(self._read_bonds)

    def describe(self, group: Any) -> Atoms:
        """The atoms of a group, in its order."""
        if attribute := self._naming_attribute(group):
            names, codes = np.unique(getattr(group, attribute).astype(str), return_inverse=True)
            symbols = Symbols(tuple(map(str, names)), codes.astype(np.int32))
        elif self._names == "auto" or not len(group):
            symbols = Symbols(("X",)[: len(group)], np.zeros(len(group), np.int32))
        else:
            raise nf.OptionError(f"{self._place}: the topology has no {self._names}")
        found = {new: getattr(group, old) for old, new in _COLUMNS.items() if hasattr(group, old)}
        columns = {k: v.astype(str) if v.dtype == object else v for k, v in found.items()}
        if "resid" not in columns:  # then all atoms are in one residue, which means nothing
            del columns["resindex"]
        if hasattr(group, "molnums"):
            columns["mol"] = group.molnums + 1  # 0 would mean that an atom is alone
        if not self._has_bonds:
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
        bonds = self._universe.bonds
        # Without types of its own, a bond answers with those of its two atoms.
        types = None if isinstance(bonds[0].type, tuple) else [str(bond.type) for bond in bonds]
        i, j = bonds.indices.T
        return nf.Bonds(i, j, types)

    def _bonds_among(self, indices: Ints) -> nf.Bonds:
        bonds, places = self._bonds(), np.full(len(self._universe.atoms), -1)
        places[indices] = np.arange(len(indices))
        moved = attrs.evolve(bonds, i=places[bonds.i], j=places[bonds.j])
        return moved[(moved.i >= 0) & (moved.j >= 0)]
