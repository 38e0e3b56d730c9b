"""One snapshot of a trajectory, as a few arrays."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexus_framework.core.model.bonds import Bonds, GivenBonds, LazyBonds
from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.support.cell import PeriodicCell, Periodicity, periodic_cell
from nexus_framework.support.errors import InputError, OptionError, UnknownNameError, unknown
from nexus_framework.support.lazy import cached_property
from nexus_framework.views.frame_views import FrameViews

__all__ = ["Frame"]  # what Nexus-CAT's `core.frame` offers

_FEW_TYPES = 12


@attrs.frozen(eq=False)
class Symbols:
    """Atom types without a string for each atom: atom `k` is a `names[codes[k]]`.

    The names are distinct, and each is used by some atom. `codes` is (n_atoms,) int32.
    """

    names: tuple[str, ...]
    codes: Ints

    @classmethod
    def from_codes(cls, names: Iterable[str], codes: Ints) -> "Symbols":
        """Like the constructor, but merges repeated names and drops unused ones."""
        names = list(names)
        used = np.bincount(codes, minlength=len(names)) > 0
        kept = list(dict.fromkeys(name for name, use in zip(names, used, strict=True) if use))
        place = {name: k for k, name in enumerate(kept)}
        return cls(tuple(kept), np.array([place.get(name, 0) for name in names], np.int32)[codes])


class LazyColumns(Mapping[str, NDArray[Any]]):
    """Per-atom columns, each made by its loader when it is first asked for."""

    def __init__(self, loaders: Mapping[str, Callable[[], NDArray[Any]]]) -> None:
        self._loaders = loaders
        self._loaded: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._loaders:
            raise UnknownNameError(unknown("column", name, self._loaders))
        if name not in self._loaded:
            self._loaded[name] = self._loaders[name]()
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._loaders

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaders)

    def __len__(self) -> int:
        return len(self._loaders)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # the loaders may hold buffers and closures


@attrs.frozen(eq=False, slots=False, init=False, repr=False)
class Frame(FrameViews):
    """Atoms in a cell at one moment.

    Args:
        positions: (n_atoms, 3), Cartesian, inside the cell or not. (n_atoms, 2) makes a 2D frame.
        symbols: the type of each atom, or one name for them all.
        lattice: (3, 3) with the cell vectors as rows, the edges of a right-angled box, or `None`.
        pbc: three booleans, or axes such as `"xy"`. By default a frame with a lattice is periodic.
        ids: the file's atom ids. Atoms are sorted by them; an atom's *index* is its place after.
        timestep: the simulation's step count.
        time: the simulation's time.
        origin: the corner of the cell. Positions are absolute, not relative to it.
        dim: 2 or 3. In two dimensions z is never periodic.
        columns: further per-atom arrays by name. These names have a fixed meaning: `mol`,
            `resid`, `resname`, `name`, `element`, `charge`, `mass` and `radius`.
        index: the frame's place in its trajectory, from 0.
        notices: what the reader wants the user to know about this frame.
        bonds: `Bonds`, (n_bonds, 2) indices, or a function that loads either on use. The indices
            count the atoms as they are given here, before they are sorted.
    """

    positions: Floats
    _symbols: Symbols
    lattice: Floats | None
    pbc: Periodicity
    ids: Ints | None
    timestep: int | None
    time: float | None
    origin: Floats
    dim: int
    columns: Mapping[str, NDArray[Any]]
    index: int
    notices: tuple[str, ...]
    _bonds: LazyBonds | None

    def __init__(
        self,
        *,
        positions: ArrayLike,
        symbols: Symbols | str | ArrayLike = "X",
        lattice: ArrayLike | None = None,
        pbc: str | bool | Iterable[bool] | None = None,
        ids: ArrayLike | None = None,
        timestep: int | None = None,
        time: float | None = None,
        origin: ArrayLike | None = None,
        dim: int | None = None,
        columns: Mapping[str, NDArray[Any]] | None = None,
        index: int = 0,
        notices: Iterable[str] = (),
        bonds: GivenBonds | None = None,
    ) -> None:
        points, given_dim = _as_positions(positions)
        dim = given_dim if dim is None else dim
        if dim not in (2, 3):
            raise OptionError(f"dim must be 2 or 3, not {dim!r}")
        types = _as_symbols(symbols, len(points))
        vectors = None if lattice is None else _as_lattice(lattice, dim)
        x, y, z = as_periodicity(vectors is not None if pbc is None else pbc)
        periodic = (x, y, z and dim == 3)
        if vectors is None and any(periodic):
            raise InputError("periodic axes need a cell; give one (--cell), or use --pbc none")
        periodic_cell(vectors, periodic)
        if not isinstance(columns, LazyColumns):
            columns = {name: np.asarray(values) for name, values in (columns or {}).items()}
            for name, values in columns.items():
                _check_length(f"column {name!r}", values, len(points))
        bonded = None if bonds is None else LazyBonds(bonds, len(points))
        numbers = None if ids is None else np.asarray(ids, dtype=np.int64)
        if numbers is not None:
            _check_length("ids", numbers, len(points))
            if not (numbers[1:] > numbers[:-1]).all():
                order = np.argsort(numbers, kind="stable")
                numbers, points, columns = numbers[order], points[order], _rows(columns, order)
                types = Symbols(types.names, types.codes[order])
                bonded = bonded and bonded.among(order)
                if (repeated := numbers[1:][numbers[1:] == numbers[:-1]]).size:
                    raise InputError(f"atom id {repeated[0]} is used more than once")
        corner = np.zeros(3)
        if origin is not None:
            corner[: np.size(origin)] = origin
        self.__attrs_init__(
            points, types, vectors, periodic, numbers, timestep, time, corner, dim, columns,
            index, tuple(notices), bonded,
        )  # fmt: skip

    @property
    def n_atoms(self) -> int:
        """The number of atoms."""
        return len(self.positions)

    @property
    def type_names(self) -> tuple[str, ...]:
        """The distinct types of this frame. Their order can differ from frame to frame."""
        return self._symbols.names

    @property
    def type_codes(self) -> Ints:
        """(n_atoms,) int32: each atom's place in `type_names`."""
        return self._symbols.codes

    @property
    def has_bonds(self) -> bool:
        """Whether the frame comes with a list of bonds, even an empty one. It loads nothing."""
        return self._bonds is not None

    @property
    def bonds(self) -> Bonds | None:
        """The bonds that the file or its topology declares, or `None`."""
        return None if self._bonds is None else self._bonds()

    @cached_property
    def symbols(self) -> NDArray[np.str_]:
        """(n_atoms,) strings: the type of each atom."""
        return np.array(self.type_names, dtype=np.str_)[self.type_codes]

    @cached_property
    def type_counts(self) -> Ints:
        """The number of atoms of each of `type_names`."""
        if len(self.type_names) > _FEW_TYPES:
            return np.bincount(self.type_codes, minlength=len(self.type_names))
        codes = range(len(self.type_names))
        return np.array([np.count_nonzero(self.type_codes == code) for code in codes], np.int64)

    @cached_property
    def periodic_cell(self) -> PeriodicCell:
        """The periodic cell vectors, their reciprocals and the cell's widths."""
        return periodic_cell(self.lattice, self.pbc)

    @property
    def volume(self) -> float | None:
        """The cell's volume, or its area in two dimensions; `None` if it has none."""
        if self.lattice is None:
            return None
        a, b, c = self.lattice
        normal = np.cross(a, b)
        return float(np.linalg.norm(normal) if self.dim == 2 else abs(normal @ c)) or None

    def replace(self, **changes: Any) -> "Frame":
        """A copy with some of the constructor's arguments changed."""
        return attrs.evolve(self, **changes)

    def subset(self, keep: Mask) -> "Frame":
        """The frame of the atoms for which `keep`, (n_atoms,) bool, is true."""
        return self.replace(
            positions=self.positions[keep],
            symbols=Symbols.from_codes(self.type_names, self.type_codes[keep]),
            ids=None if self.ids is None else self.ids[keep],
            columns=_rows(self.columns, keep),
            bonds=self._bonds and self._bonds.among(np.arange(self.n_atoms)[keep]),
        )

    def __repr__(self) -> str:
        counts = ", ".join(
            f"{count} {name}" for name, count in zip(self.type_names, self.type_counts, strict=True)
        )
        axes = "".join(axis for axis, periodic in zip("xyz", self.pbc, strict=True) if periodic)
        return f"<Frame {self.index}: {counts or 'no atoms'}; pbc {axes or 'none'}>"


def as_periodicity(value: str | bool | Iterable[bool]) -> Periodicity:
    """Read `"xy"`, `"none"`, one boolean or three."""
    if isinstance(value, str):
        axes = value.strip().lower()
        axes = "" if axes == "none" else axes
        if not set(axes) <= set("xyz"):
            raise OptionError(f"pbc must be axes such as xyz or xy, or none; not {value!r}")
        return ("x" in axes, "y" in axes, "z" in axes)
    flags = [bool(flag) for flag in value] if isinstance(value, Iterable) else [bool(value)] * 3
    if len(flags) not in (2, 3):
        raise OptionError(f"pbc must be three booleans, not {value!r}")
    return (flags[0], flags[1], len(flags) == 3 and flags[2])


def _as_numbers(what: str, value: ArrayLike) -> Floats:
    try:
        numbers = np.asarray(value, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of numbers: {error}") from error
    # A read-only array would make numba compile every function a second time.
    return numbers if numbers.flags.writeable else numbers.copy()


def _as_positions(value: ArrayLike) -> tuple[Floats, int]:
    points = _as_numbers("positions", value)
    if points.shape == (0,):
        points = points.reshape(0, 3)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"positions must have the shape (n_atoms, 3), not {points.shape}")
    if np.count_nonzero(np.isfinite(points)) < points.size:  # quicker than `all`
        atom = np.flatnonzero(~np.isfinite(points).all(axis=1))[0]
        raise InputError(f"the position of atom {atom} is not finite: {points[atom].tolist()}")
    if points.shape[1] == 2:
        return np.column_stack([points, np.zeros(len(points))]), 2
    return points, 3


def _as_lattice(value: ArrayLike, dim: int) -> Floats:
    vectors = _as_numbers("the lattice", value)
    if vectors.shape in ((2,), (3,)):
        vectors = np.diag(vectors)
    if vectors.shape == (2, 2) and dim == 2:
        vectors = np.pad(vectors, (0, 1))
    if vectors.shape != (3, 3):
        raise InputError(f"the lattice must have the shape (3, 3), not {vectors.shape}")
    if not all(map(math.isfinite, vectors.ravel().tolist())):
        raise InputError(f"the lattice is not finite: {vectors.tolist()}")
    return vectors


def _as_symbols(value: Symbols | str | ArrayLike, n_atoms: int) -> Symbols:
    if isinstance(value, str):
        return Symbols((value,) if n_atoms else (), np.zeros(n_atoms, np.int32))
    if isinstance(value, Symbols):
        _check_length("symbols", value.codes, n_atoms)
        return value
    symbols = np.asarray(value)
    if symbols.ndim != 1:
        raise InputError(f"symbols must be one name for each atom, not of shape {symbols.shape}")
    _check_length("symbols", symbols, n_atoms)
    if symbols.dtype.kind not in "Uiu":
        symbols = symbols.astype(np.str_)
    # Peeling off the few types one by one, as integers, is far quicker than sorting strings.
    symbols = np.ascontiguousarray(symbols)
    keys = symbols.view(f"u{symbols.itemsize}") if symbols.itemsize in (4, 8) else symbols
    names: list[str] = []
    codes = np.zeros(n_atoms, np.int32)
    unnamed = np.ones(n_atoms, np.bool_)
    while unnamed.any():
        if len(names) == _FEW_TYPES:
            distinct, places = np.unique(symbols, return_inverse=True)
            return Symbols(tuple(map(str, distinct)), places.astype(np.int32))
        first = unnamed.argmax()
        names.append(str(symbols[first]))
        unnamed &= keys != keys[first]
        codes += unnamed
    return Symbols(tuple(names), codes)


def _check_length(what: str, values: NDArray[Any], n_atoms: int) -> None:
    if values.shape[:1] != (n_atoms,):
        raise InputError(f"{what} must have one entry for each of {n_atoms} atoms: {values.shape}")


def _rows(columns: Mapping[str, NDArray[Any]], rows: Ints | Mask) -> LazyColumns:
    def loader(name: str) -> Callable[[], NDArray[Any]]:
        return lambda: columns[name][rows]

    return LazyColumns({name: loader(name) for name in columns})
