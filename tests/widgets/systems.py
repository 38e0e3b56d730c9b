"""Small systems whose clusters are known by construction."""

import itertools

import numpy as np

import nexus_framework as nf

SKEWED = np.array([[10.0, 0, 0], [3, 10, 0], [-2, 2, 10]])


def wire_and_dimers(gap=1.0):
    """In a skewed cell: a wire of ten A that wraps along x, and two pairs of A.

    Atoms 0 to 9 are the wire, whose atom 0 is `gap` from atom 1. Atoms 10 and 11 lie within the
    cell, and 12 and 13 on either side of a face. All are linked at a cutoff of 1.2 if `gap` is 1.
    """
    wire = [[x + 0.5, 5, 5] for x in range(10)]
    wire[0][0] = 1.5 - gap
    inside = [[5, 3, 2], [5, 4, 2]]
    across = [[4, 3, 9.5], np.array([4, 3, 10.5]) - SKEWED[2]]
    return nf.Frame(positions=[*wire, *inside, *across], symbols="A", lattice=SKEWED)


def zigzag():
    """Atoms 0 to 9 wrap along x in steps of 1 that advance by 0.8; 10 and 11 are a dead end."""
    wire = [[0.4 + 0.8 * k, 3 + 0.6 * (k % 2), 4] for k in range(10)]
    return nf.Frame(positions=[*wire, [3.6, 3, 5], [3.6, 3, 6]], symbols="A", lattice=[8] * 3)


def dumbbells():
    """Three molecules A-B of length 1. The B of the first two are 1.5 apart; the last is alone."""
    xs = [1, 2, 4.5, 3.5, 7, 8]
    return nf.Frame(
        positions=[[x, 5, 5] for x in xs], symbols=["A", "B"] * 3, lattice=[12] * 3,
        bonds=[[0, 1], [2, 3], [4, 5]], columns={"mol": [1, 1, 2, 2, 3, 3]},
    )  # fmt: skip


def cubic_sites(side, share, seed=0):
    """A simple cubic lattice with a share of its sites occupied."""
    sites = np.indices((side,) * 3).reshape(3, -1).T
    occupied = np.random.default_rng(seed).random(len(sites)) < share
    return nf.Frame(positions=sites[occupied], symbols="A", lattice=[side] * 3)


def random_oxide(seed, lattice, n_metal=10, n_oxygen=20):
    """Random M and O, some of them outside the cell."""
    fractions = np.random.default_rng(seed).uniform(-1, 2, (n_metal + n_oxygen, 3))
    symbols = ["M"] * n_metal + ["O"] * n_oxygen
    return nf.Frame(positions=fractions @ lattice, symbols=symbols, lattice=lattice)


def images_within(frame, atom, cutoff, symbol):
    """By brute force: the vectors from an atom to all images of one type that are in range."""
    fractions = (frame.positions - frame.positions[atom]) @ np.linalg.inv(frame.lattice)
    nearest = (fractions - np.rint(fractions))[frame.symbols == symbol]
    shifts = np.array(list(itertools.product(range(-3, 4), repeat=3)))
    vectors = (nearest[:, None] + shifts).reshape(-1, 3) @ frame.lattice
    lengths = np.linalg.norm(vectors, axis=1)
    return vectors[(lengths <= cutoff) & (lengths > 1e-9)]


def write_xyz(path, frames):
    with path.open("w") as file:
        for frame in frames:
            cell = " ".join(map(str, frame.lattice.ravel()))
            file.write(f'{frame.n_atoms}\nLattice="{cell}"\n')
            for symbol, (x, y, z) in zip(frame.symbols, frame.positions, strict=True):
                file.write(f"{symbol} {x} {y} {z}\n")
    return path
