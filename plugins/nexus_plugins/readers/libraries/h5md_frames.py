"""H5MD files, through h5py. Lengths that have a unit become ångström."""

import threading
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Floats, require
from nexus_framework.toolkit.reading import make_frame
from nexus_plugins.readers.columns import loaders_of, unnamed_notice, with_standard_names
from nexus_plugins.readers.cut_files import cut_frame
from nexus_plugins.readers.libraries.errors import reading_with

_COLUMNS = ("mass", "charge", "velocity", "force", "image")
_ANGSTROMS = {"angstrom": 1.0, "a": 1.0, "å": 1.0, "nm": 10.0, "pm": 0.01, "fm": 1e-5}


class H5mdSource(nf.FrameSource):
    """One group of particles. An element of it is an array, or a group with `step` and `value`."""

    def __init__(self, path: Path, group: str | None) -> None:
        library = require("h5py", extra="h5md", purpose=f"reading the H5MD file {path}")
        self._name, self._lock = str(path), threading.Lock()
        self._steps: dict[str, NDArray[Any]] = {}
        with reading_with("h5py", self._name):
            file = library.File(path.absolute(), "r", locking=False)  # the run may still write
            weakref.finalize(self, file.close)
            self._particles = self._choose(file.get("particles", {}), group)
            position = self._particles["position"]
            self._is_series = _is_series(position)
            self._length, self._is_cut = 1, False
            if self._is_series:
                counts = len(position["value"]), len(self._steps_of(position))
                self._length, self._is_cut = min(counts), counts[0] != counts[1]
            self._unit = _unit(position)

    def _choose(self, groups: Any, name: str | None) -> Any:
        names = [each for each in groups if "position" in groups[each]]
        if not names:
            raise nf.InputError(f"{self._name}: this HDF5 file has no H5MD positions")
        if name is None and (len(names) == 1 or "all" in names):
            name = "all" if "all" in names else names[0]
        if name not in names:
            raise nf.OptionError(
                f"{self._name} has the particle groups {', '.join(names)}; "
                "choose one with --set h5md.group=NAME"
            )
        return groups[name]

    def __len__(self) -> int:
        return self._length

    @property
    def notices(self) -> list[str]:
        return [cut_frame(self._name, len(self))] * self._is_cut

    @property
    def length_unit(self) -> str | None:
        return "Å" if self._unit.lower() in _ANGSTROMS else self._unit or None

    def read(self, index: int) -> nf.Frame:
        place, particles = f"{self._name}, frame {index}", self._particles
        with self._lock, reading_with("h5py", place):
            position, box = particles["position"], particles["box"]
            step = int(self._steps_of(position)[index]) if self._is_series else None
            time = (
                _sampled(position, "time")[index]
                if self._is_series and "time" in position
                else None
            )
            positions = self._lengths(position, index, step)
            dim = positions.shape[1]
            pbc = [_text(side) == "periodic" for side in box.attrs["boundary"]] + [False] * (
                3 - dim
            )
            lattice = None
            if "edges" in box:
                edges = self._lengths(box["edges"], index, step)
                lattice = np.pad(np.diag(edges) if edges.ndim == 1 else edges, (0, 3 - dim))
            found = {name: self._at(particles.get(name), index, step) for name in _COLUMNS}
            species, ids = (self._latest(particles.get(n), index, step) for n in ("species", "id"))
            keep = slice(None) if ids is None else ids != _fill_value(particles["id"])
            columns = {name: values[keep] for name, values in found.items() if values is not None}
        return make_frame(
            positions=positions[keep],
            symbols="X" if species is None else _as_types(species[keep]),
            ids=None if ids is None else ids[keep],
            lattice=lattice,
            pbc=pbc,
            timestep=step,
            time=None if time is None else float(time),
            columns=with_standard_names(loaders_of(columns)),
            notices=[unnamed_notice()] if species is None else [],
            flat="the box is two-dimensional" if dim == 2 else None,
            index=index,
            place=place,
        )

    def _steps_of(self, element: Any) -> NDArray[Any]:
        if element.name not in self._steps:
            self._steps[element.name] = _sampled(element, "step")
        return self._steps[element.name]

    def _at(self, element: Any, index: int, step: int | None) -> NDArray[Any] | None:
        """An element's value at a frame's step, if it has one. Each may have its own interval."""
        if element is None or not _is_series(element):
            return None if element is None else element[()]
        steps = self._steps_of(element)
        places = [index] if step in steps[index : index + 1] else np.flatnonzero(steps == step)
        return element["value"][places[0]] if len(places) else None

    def _latest(self, element: Any, index: int, step: int | None) -> NDArray[Any] | None:
        """Like `_at`, but a value holds until the next is written."""
        if (value := self._at(element, index, step)) is not None or element is None:
            return value
        earlier = np.flatnonzero(self._steps_of(element) <= (step or 0))
        return np.asarray(element["value"][earlier[-1] if len(earlier) else 0])

    def _lengths(self, element: Any, index: int, step: int | None) -> Floats:
        if (values := self._at(element, index, step)) is None:
            raise ValueError(f"{element.name} has no value at step {step}")
        unit = _unit(element) or self._unit
        if unit != self._unit and not {unit.lower(), self._unit.lower()} <= _ANGSTROMS.keys():
            raise ValueError(
                f"the box is in {unit}, and the positions in {self._unit or 'no unit'}"
            )
        return values.astype(np.float64) * _ANGSTROMS.get(unit.lower(), 1.0)


def _is_series(element: Any) -> bool:
    return not hasattr(element, "shape")


def _sampled(element: Any, name: str) -> NDArray[Any]:
    """The `step` or `time` of each value. A single number is the interval between two."""
    numbers = element[name]
    if numbers.shape:
        return np.asarray(numbers)
    return np.asarray(
        numbers.attrs.get("offset", 0) + numbers[()] * np.arange(len(element["value"]))
    )


def _values(element: Any) -> Any:
    return element["value"] if _is_series(element) else element


def _unit(element: Any) -> str:
    return _text(_values(element).attrs.get("unit", ""))


def _fill_value(ids: Any) -> int:
    """The id of a slot that holds no particle. HDF5's default, 0, is also a usual id."""
    return int(_values(ids).fillvalue) or -1


def _text(value: Any) -> str:
    return (value.decode() if isinstance(value, bytes) else str(value)).strip()


def _as_types(species: NDArray[Any]) -> NDArray[Any]:
    return species.astype(np.int64 if species.dtype.kind in "fiu" else np.str_)
