"""The benchmark's input files, made on first use in a scratch folder."""

import functools
import itertools
import shutil

import numpy as np

import nexus_framework as nf
from nexus_framework.example import example_trajectory
from tests.benchmarks.measure import MissingError
from tests.shared_data import SHARED

SHEAR = np.array([[1, 0, 0], [1, 1, 0], [0, 0, 1]])  # b becomes a + b: a tilt of 45 degrees


def tiled(frame, repeats):
    offsets = np.array(list(itertools.product(*map(range, repeats)))) @ frame.lattice
    return nf.Frame(
        positions=(offsets[:, None] + frame.positions).reshape(-1, 3),
        symbols=np.tile(frame.symbols, len(offsets)),
        lattice=frame.lattice * np.array(repeats)[:, None],
    )


def sheared(frame):
    """The same glass in a tilted cell, so that the work and the answers stay the same."""
    lattice = SHEAR @ frame.lattice
    fractions = frame.positions @ np.linalg.inv(lattice)
    return frame.replace(positions=frame.positions - np.floor(fractions) @ lattice, lattice=lattice)


def at_unit_density(frame):
    scale = (frame.n_atoms / frame.volume) ** (1 / 3)
    return frame.replace(positions=frame.positions * scale, lattice=frame.lattice * scale)


def lattice_sites(length=125, occupation=0.3116):
    occupied = np.random.default_rng(0).random((length,) * 3) < occupation
    return nf.Frame(positions=np.argwhere(occupied).astype(float), lattice=[length] * 3)


def droplet(n_atoms):
    """A ball of random points at unit density, in a box that is a million times its volume."""
    radius, random = (3 * n_atoms / (4 * np.pi)) ** (1 / 3), np.random.default_rng(0)
    directions = random.normal(size=(n_atoms, 3))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    positions = directions * radius * random.random((n_atoms, 1)) ** (1 / 3)
    return nf.Frame(positions=positions, lattice=[160 * radius] * 3)


def disks(n_atoms):
    """A shaken triangular lattice, with its atoms in no order."""
    side, random = round(n_atoms**0.5 / 2) * 2, np.random.default_rng(0)
    x, y = np.indices((side, side)).reshape(2, -1)
    positions = np.column_stack([x + y % 2 / 2, y * 0.75**0.5]) + random.normal(0, 0.1, (len(x), 2))
    return nf.Frame(positions=random.permutation(positions), lattice=[side, side * 0.75**0.5])


def xyz_text(frame):
    cell = " ".join(f"{x:.10g}" for x in frame.lattice.ravel())
    yield f'{frame.n_atoms}\nLattice="{cell}"\n'
    for start in range(0, frame.n_atoms, 100_000):
        part = slice(start, start + 100_000)
        rows = zip(frame.symbols[part].tolist(), frame.positions[part].tolist(), strict=True)
        yield "".join(f"{name} {x:.7g} {y:.7g} {z:.7g}\n" for name, (x, y, z) in rows)


def dump_text(frame):
    """With the atoms in no order, as LAMMPS writes them."""
    bounds = "".join(f"0 {edge:.10g}\n" for edge in np.diag(frame.lattice))
    yield f"ITEM: TIMESTEP\n{frame.index}\nITEM: NUMBER OF ATOMS\n{frame.n_atoms}\n"
    yield f"ITEM: BOX BOUNDS pp pp pp\n{bounds}ITEM: ATOMS id type x y z\n"
    order = np.random.default_rng(frame.index).permutation(frame.n_atoms)
    columns = (order + 1, frame.type_codes[order] + 1, frame.positions[order])
    rows = zip(*(column.tolist() for column in columns), strict=True)
    yield "".join(f"{k} {type_} {x:.7g} {y:.7g} {z:.7g}\n" for k, type_, (x, y, z) in rows)


class Workloads:
    """`workloads["b1.xyz"]` is the path of that file."""

    def __init__(self, folder):
        self.folder = folder
        self.is_real = (SHARED / "data" / "silica").exists()
        self.sweep = str(SHARED / "data/silica" if self.is_real else example_trajectory().parent)

    @property
    def glass(self):
        """Silica at ambient pressure."""
        real = SHARED / "data/silica/silica-8064-00GPa.xyz"
        return str(real) if self.is_real else self["b1-once.xyz"]

    def toxin(self):
        """Copies of a protein in water, since readers write an index beside the trajectory."""
        paths = [SHARED / f"data/molecular/cobrotoxin.{suffix}" for suffix in ("tpr", "xtc")]
        if not all(path.exists() for path in paths):
            raise MissingError(
                "cobrotoxin.tpr and .xtc, of MDAnalysisTests, are not in NEXUS_SHARED"
            )
        return [str(shutil.copyfile(path, self.folder / path.name)) for path in paths]

    @functools.cached_property
    def silica(self):
        if self.is_real:
            return list(nf.open_trajectory(SHARED / "data/silica/silica-8064-15GPa.xyz"))
        return [tiled(frame, (2, 2, 2)) for frame in nf.open_trajectory(example_trajectory())]

    @functools.cached_property
    def small(self):
        real = SHARED / "data/silica-small/silica-384-density3.006.xyz"
        return list(nf.open_trajectory(real if self.is_real else example_trajectory())[:5])

    def _recipe(self, name):
        """The frames of a workload, and how many times they are repeated."""
        return {
            "b1": lambda: (self.silica, 10),
            "b1-once": lambda: (self.silica, 1),
            "b1-long": lambda: (self.silica, 100),
            "b1-sheared": lambda: (map(sheared, self.silica), 10),
            "b2": lambda: ([tiled(self.silica[0], (5, 5, 5))], 1),
            "b2-huge": lambda: ([tiled(self.silica[0], (10, 25, 5))], 1),
            "b3": lambda: ([lattice_sites()], 1),
            "particles": lambda: ([at_unit_density(self.silica[0])], 1),
            "small": lambda: (self.small, 1),
            "small-many": lambda: (self.small, 200),
        }[name]()

    def __getitem__(self, file_name):
        if file_name == "particles.dump" and self.is_real:
            return str(SHARED / "data/particles/dump_3D.atom")
        path = self.folder / file_name
        if not path.exists():
            frames, repeats = self._recipe(path.stem)
            as_text = dump_text if path.suffix == ".dump" else xyz_text
            pieces = [piece.encode() for frame in frames for piece in as_text(frame)]
            unfinished = path.with_suffix(".part")
            with unfinished.open("wb") as file:
                for _ in range(repeats):
                    file.writelines(pieces)
            unfinished.rename(path)
        return str(path)
