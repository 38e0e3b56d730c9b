"""Trajectories and restart files in AMBER's NetCDF convention, as AMBER and LAMMPS write them."""

import contextlib
import functools
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_framework.toolkit.reading import CutFileError, make_frame
from nexus_plugins import elements
from nexus_plugins.readers.cells import cell_of_parameters
from nexus_plugins.readers.columns import Loaders, unnamed_notice, with_standard_names
from nexus_plugins.readers.cut_files import cut_frame
from nexus_plugins.readers.netcdf_classic import ClassicFile

_POSITIONS = ("coordinates", "unwrapped_coordinates", "scaled_coordinates")
_UNITS = {"angstrom": "Å", "nanometer": "nm", "micrometer": "µm", "centimeter": "cm", "meter": "m"}
_UNITS["bohr"] = "bohr"
_UNWRITTEN = 9.9e36  # NetCDF fills a place that was never written with a little more
_EXACT_STEPS = 1 << 24  # LAMMPS keeps the timestep as a float


class NetcdfSource(nf.FrameSource):
    """A restart file has one frame, and no records."""

    def __init__(self, path: Path) -> None:
        self._file, self._name = ClassicFile(path), str(path)
        variables = self._file.variables
        found = [name for name in _POSITIONS if name in variables]
        if not found or variables[found[0]].shape[1:] not in ((2,), (3,)):
            raise nf.InputError(f"{path}: this NetCDF file has no coordinates of atoms")
        self._positions = found[0]
        self._length = self._file.n_records if variables[found[0]].is_record else 1
        if not self._length:
            raise CutFileError(f"{path}: the file ends before its first frame is whole")

    def __len__(self) -> int:
        return self._length

    @property
    def notices(self) -> list[str]:
        return [cut_frame(self._name, len(self))] * self._file.is_cut

    @property
    def length_unit(self) -> str | None:
        variables = self._file.variables
        lengths = variables.get("cell_lengths", variables[self._positions])
        return _UNITS.get(str(lengths.attributes.get("units")).lower())

    def close(self) -> None:
        self._file.close()

    def read(self, index: int) -> nf.Frame:
        place, variables = f"{self._name}, frame {index}", self._file.variables
        positions = self._numbers(self._positions, index)
        if (abs(positions) > _UNWRITTEN).any():
            raise nf.InputError(f"{place}: some atoms have no position; did the run lose atoms?")
        dim, parameters, origin = positions.shape[1], None, np.zeros(3)
        if {"cell_lengths", "cell_angles"} <= variables.keys():
            parameters = [
                *self._numbers("cell_lengths", index),
                *self._numbers("cell_angles", index),
            ]
        if "cell_origin" in variables:
            origin = self._numbers("cell_origin", index)
        lattice, pbc = cell_of_parameters(parameters)
        if self._positions == "scaled_coordinates":
            if not isinstance(lattice, np.ndarray) or not all(pbc[:dim]):
                raise nf.InputError(f"{place}: scaled positions need the length of every axis")
            positions = positions @ lattice[:dim, :dim] + origin[:dim]
        loaders: Loaders = {
            name: functools.partial(self._column, name, index)
            for name, variable in variables.items()
            if variable.dimensions[:1] == ("atom",) and name not in (self._positions, "id")
        }
        symbols = self._types(index)
        return make_frame(
            positions=positions,
            symbols="X" if symbols is None else symbols,
            ids=self._file.read("id", index) if "id" in variables else None,
            lattice=lattice,
            pbc=pbc,
            origin=origin,
            timestep=self._timestep(index),
            time=float(self._numbers("time", index)) if "time" in variables else None,
            columns=with_standard_names(loaders),
            notices=[unnamed_notice()] if symbols is None else [],
            flat="there is no z column" if dim == 2 else None,
            index=index,
            place=place,
        )

    def _numbers(self, name: str, index: int) -> Floats:
        scale = self._file.variables[name].attributes.get("scale_factor", [1.0])[0]
        return self._file.read(name, index).astype(np.float64) * float(str(scale))

    def _column(self, name: str, index: int) -> NDArray[Any]:
        with contextlib.closing(self):  # a frame may outlive its trajectory
            is_real = self._file.variables[name].dtype.kind == "f"
            return self._numbers(name, index) if is_real else self._file.read(name, index)

    def _types(self, index: int) -> NDArray[Any] | None:
        name = next((name for name in ("type", "atom_types") if name in self._file.variables), None)
        if name is None:
            return None
        types = self._file.read(name, index).astype(np.int64)
        is_atomic_number = self._file.attributes.get("program") == "ASE"
        return np.array(elements.SYMBOLS)[types] if is_atomic_number else types

    def _timestep(self, index: int) -> int | None:
        """LAMMPS writes it as the time, with the length of a step as the scale factor."""
        time = self._file.variables.get("time")
        is_lammps = self._file.attributes.get("program") == "LAMMPS"
        if not (is_lammps and time and "scale_factor" in time.attributes):
            return None
        step = float(self._file.read("time", index))
        return int(step) if step <= _EXACT_STEPS or time.dtype.itemsize == 8 else None
