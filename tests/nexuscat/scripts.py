"""What the script tests share: small structures with known answers, and reading .dat files."""

import itertools
from pathlib import Path

import nexus_framework.config.settings as c
import numpy as np

from nexus_framework import SettingsBuilder


def write_xyz(path, frames, lattice):
    """Each frame is a list of (symbol, x, y, z)."""
    comment = "" if lattice is None else f'Lattice="{" ".join(map(str, np.ravel(lattice)))}"'
    with Path(path).open("w") as file:
        for atoms in frames:
            file.write(f"{len(atoms)}\n{comment}\n")
            file.writelines(" ".join(map(str, atom)) + "\n" for atom in atoms)
    return str(path)


def rock_salt(side=4):
    """A and B in turn on a cubic lattice of spacing 1."""
    return [("AB"[sum(site) % 2], *site) for site in itertools.product(range(side), repeat=3)]


def write_stishovite(path):
    """3x3x4 rutile cells: 18 chains along z, each of four SiO_6 that share edges.

    Neighboring chains share corners. Si-O is 1.76 and 1.81; Si-Si is 2.67 along a chain, else 3.24.
    """
    u, edges = 0.306, np.array([4.18, 4.18, 2.67])
    basis = [
        ("Si", 0, 0, 0), ("Si", 0.5, 0.5, 0.5), ("O", u, u, 0), ("O", 1 - u, 1 - u, 0),
        ("O", 0.5 + u, 0.5 - u, 0.5), ("O", 0.5 - u, 0.5 + u, 0.5),
    ]  # fmt: skip
    cells = itertools.product(range(3), range(3), range(4))
    atoms = [(name, *(np.add(cell, site) * edges)) for cell in cells for name, *site in basis]
    return write_xyz(path, [atoms], np.diag(edges * [3, 3, 4]))


def silica(**fields):
    """Si-O-Si, with the cutoffs that scripts usually give."""
    usual = {
        "criterion": "bond",
        "node_types": ["Si", "O"],
        "connectivity": ["Si", "O", "Si"],
        "cutoffs": [c.Cutoff("Si", "O", 2.3), c.Cutoff("Si", "Si", 3.5), c.Cutoff("O", "O", 3.05)],
    }
    return c.ClusteringSettings(**usual | fields)


def polyhedra(**fields):
    usual = {
        "with_coordination_number": True,
        "coordination_mode": "different_type",
        "coordination_range": [4, 6],
    }
    return silica(**usual | fields)


def salt(**fields):
    usual = {
        "node_types": ["A", "B"],
        "connectivity": ["A", "B"],
        "cutoffs": [c.Cutoff("A", "B", 1.1)],
    }
    return c.ClusteringSettings(**usual | fields)


def build(file, clustering, *, lattice=None, analysis=None, **general):
    general = {"project_name": "run", "export_directory": "out", "apply_pbc": True} | general
    return (
        SettingsBuilder()
        .with_general(c.GeneralSettings(file_location=file, **general))
        .with_lattice(lattice or c.LatticeSettings())
        .with_clustering(clustering)
        .with_analysis(analysis or c.AnalysisSettings(with_all=True))
        .build()
    )


def rows(path):
    """The rows of a .dat file, each a label and its numbers."""
    lines = [line for line in Path(path).read_text().splitlines() if line and line[0] != "#"]
    return [(line.split(",")[0], *map(float, line.split(",")[1:])) for line in lines]


def means(quantity, folder="out/run"):
    """By label, the mean in a quantity's .dat file."""
    if quantity == "concentration":
        return {row[0]: row[1] for row in rows(f"{folder}/concentrations.dat")}
    return {row[0]: row[2] for row in rows(f"{folder}/{quantity}.dat")}
