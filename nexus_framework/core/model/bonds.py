"""The bonds that a file declares between its atoms."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.support.errors import InputError


def _indices(values: ArrayLike) -> Ints:
    given = np.asarray(values)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise InputError("the ends of bonds must be lists of whole numbers")
    return given.astype(np.int64)


def _names(values: ArrayLike | None) -> NDArray[np.str_] | None:
    return None if values is None else np.asarray(values).astype(np.str_)


def _numbers(values: ArrayLike | None) -> Floats | None:
    return None if values is None else np.asarray(values, np.float64)


@attrs.frozen(eq=False)
class Bonds:
    """Pairs of atoms, with no cell shift: a bond reaches the nearest image.

    Attributes:
        i, j: (n_bonds,) atom indices.
        types: (n_bonds,) strings, or `None`.
        orders: (n_bonds,) bond orders, as ReaxFF has them, or `None`.
        notices: what the reader wants a job that uses these bonds to know.
    """

    i: Ints = attrs.field(converter=_indices)
    j: Ints = attrs.field(converter=_indices)
    types: NDArray[np.str_] | None = attrs.field(default=None, converter=_names)
    orders: Floats | None = attrs.field(default=None, converter=_numbers)
    notices: tuple[str, ...] = ()

    def __attrs_post_init__(self) -> None:
        columns = (self.j, self.types, self.orders)
        if any(column is not None and column.shape != self.i.shape for column in columns):
            raise InputError("i, j, types and orders must have one entry for each bond")

    @classmethod
    def from_ids(cls, first: ArrayLike, second: ArrayLike, ids: Ints, **fields: Any) -> "Bonds":
        """Bonds between atom ids. `ids` has the id of each atom, in any order."""
        ends = np.stack([_indices(first), _indices(second)])
        order = np.argsort(ids, kind="stable")
        places = np.searchsorted(ids, ends, sorter=order).clip(max=len(ids) - 1)
        missing = ids[order[places]] != ends if len(ids) else np.ones(ends.shape, np.bool_)
        if missing.any():
            bond = missing.any(axis=0).argmax()
            raise InputError(
                f"the bond {ends[0, bond]}-{ends[1, bond]} names the atom id "
                f"{ends[missing[:, bond].argmax(), bond]}, which the frame does not have"
            )
        i, j = order[places]
        return cls(i, j, **fields)

    def __len__(self) -> int:
        return len(self.i)

    def __getitem__(self, rows: Mask | Ints | slice) -> "Bonds":
        """The bonds that a mask, an index array or a slice picks."""
        types, orders = (None if each is None else each[rows] for each in (self.types, self.orders))
        return Bonds(self.i[rows], self.j[rows], types, orders, self.notices)


GivenBonds = Bonds | Callable[[], Bonds] | ArrayLike


class LazyBonds:
    """A frame's bonds, loaded and checked when they are first asked for."""

    def __init__(self, given: GivenBonds, n_atoms: int) -> None:
        self._given, self._n_atoms = given, n_atoms
        self._loaded: Bonds | None = None

    def __call__(self) -> Bonds:
        if self._loaded is None:
            bonds = self._given() if callable(self._given) else self._given
            if not isinstance(bonds, Bonds):
                if np.size(bonds) and np.shape(bonds)[1:] != (2,):
                    raise InputError("bonds must be nf.Bonds, or atom indices of shape (n, 2)")
                bonds = Bonds(*np.reshape(bonds, (-1, 2)).T)
            for end in (bonds.i, bonds.j):
                if (outside := end[(end < 0) | (end >= self._n_atoms)]).size:
                    raise InputError(
                        f"a bond names the atom index {outside[0]}, but the frame has "
                        f"{self._n_atoms:,} atoms, counted from 0"
                    )
            self._loaded = bonds
        return self._loaded

    @property
    def notices(self) -> tuple[str, ...]:
        """Those of the bonds, if something has asked for them."""
        return () if self._loaded is None else self._loaded.notices

    def among(self, rows: Ints) -> "LazyBonds":
        """The bonds between the atoms `rows`, with each atom numbered by its place there."""

        def load() -> Bonds:
            bonds, places = self(), np.full(self._n_atoms, -1)
            places[rows] = np.arange(len(rows))
            moved = attrs.evolve(bonds, i=places[bonds.i], j=places[bonds.j])
            return moved[(moved.i >= 0) & (moved.j >= 0)]

        return LazyBonds(load, len(rows))

    def __reduce__(self) -> tuple[Any, ...]:
        return LazyBonds, (self(), self._n_atoms)  # the loader may hold buffers and closures
