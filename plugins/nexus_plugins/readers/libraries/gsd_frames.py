"""HOOMD-blue's GSD files, through the gsd library."""

import threading
import weakref
from pathlib import Path
from typing import Any

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Symbols, require
from nexus_framework.toolkit.reading import make_frame
from nexus_plugins.readers.columns import loaders_of, with_standard_names, words_of
from nexus_plugins.readers.libraries.errors import reading_with

_COLUMNS = ("mass", "charge", "diameter", "body", "velocity", "orientation", "image")


class GsdSource(nf.FrameSource):
    """Each frame has its own box, types and bonds. The library has one place in the file."""

    def __init__(self, path: Path) -> None:
        library = require("gsd.hoomd", extra="gsd", purpose=f"reading the GSD file {path}")
        self._name, self._lock = str(path), threading.Lock()
        with reading_with("gsd", self._name):
            self._frames = library.open(str(path.absolute()), "r")
            weakref.finalize(self, self._frames.close)
            self._length = len(self._frames)
            has_particles = self._length and self._frames.file.chunk_exists(0, "particles/N")
        if not has_particles:
            raise nf.InputError(f"{path}: this GSD file has no particles; is it only a log?")

    def __len__(self) -> int:
        return self._length

    def read(self, index: int) -> nf.Frame:
        place = f"{self._name}, frame {index}"
        with self._lock, reading_with("gsd", place):
            found = self._frames[index]
            particles, bonds, configuration = found.particles, found.bonds, found.configuration
            symbols = _named(particles.types, particles.typeid)
            ends = bonds.group.astype(np.int64).T
            bond_types = words_of(_named(bonds.types, bonds.typeid))
        x, y, z, xy, xz, yz = configuration.box.tolist()
        is_flat = configuration.dimensions == 2 or z == 0
        lattice = np.array([[x, 0, 0], [xy * y, y, 0], [xz * z, yz * z, z]])
        columns = {name: np.array(getattr(particles, name)) for name in _COLUMNS}
        loaders = loaders_of({**columns, "id": np.arange(len(symbols.codes))})
        loaders["name"] = lambda: words_of(symbols)
        return make_frame(
            positions=particles.position,
            symbols=symbols,
            lattice=lattice,
            pbc=(True, True, True),
            origin=-lattice.sum(axis=0) / 2,
            timestep=int(configuration.step),
            columns=with_standard_names(loaders),
            bonds=nf.Bonds(ends[0], ends[1], bond_types) if bonds.N else None,
            flat="the box is two-dimensional" if is_flat else None,
            index=index,
            place=place,
        )


def _named(names: list[str], codes: Any) -> Symbols:
    if len(codes) and codes.max() >= len(names):
        raise ValueError(f"the type id {codes.max()} has no name")
    return Symbols.from_codes(names, codes.astype(np.int32))
