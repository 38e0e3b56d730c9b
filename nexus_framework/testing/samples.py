"""Fixed frames that hold the cases which plugins most often get wrong."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nexus_framework.core.model.frame import Frame
from nexus_framework.support.arrays import Floats

_SKEWED = np.array([[6.0, 0.0, 0.0], [4.1, 5.5, 0.0], [-2.3, 3.2, 6.4]])


def sample_frames(types: Sequence[str] = ("Si", "O")) -> list[Frame]:
    """The frames that the checks use by default: at most 60 random atoms, about 1.5 apart.

    By `index`: 0, a cubic cell; 1, a skewed cell; 2, atoms several cells outside; 3, a slab;
    4, a wire; 5, no cell; 6, a cell thinner than any likely cutoff; 7, two dimensions;
    8, atoms too far apart to link; 9, atoms of one type; 10, one atom; 11, no atoms.
    """
    random = np.random.default_rng(0)

    def fill(n_atoms: int, cell: Floats, spread: int = 0, **arguments: Any) -> Frame:
        fractions = random.random((n_atoms, len(cell)))
        fractions += random.integers(-spread, spread + 1, fractions.shape)
        symbols = random.permutation(np.resize(list(types), n_atoms))
        arguments = {"symbols": symbols, "lattice": cell, **arguments}
        return Frame(positions=fractions @ cell, **arguments)

    cube = np.eye(3) * 6.0
    cases = [
        fill(60, cube),
        fill(60, _SKEWED),
        fill(60, _SKEWED, spread=3),
        fill(50, _SKEWED, pbc="xz"),
        fill(40, _SKEWED, pbc="y"),
        fill(50, cube, lattice=None),
        fill(8, np.array([[1.3, 0.0, 0.0], [0.6, 4.1, 0.0], [0.2, -0.9, 4.7]])),
        fill(40, np.array([[9.0, 0.0], [3.5, 8.5]])),
        fill(2 * len(types), cube * 20),
        fill(30, cube, symbols=types[0]),
        fill(1, cube),
        fill(0, cube),
    ]
    return [frame.replace(index=k, timestep=100 * k) for k, frame in enumerate(cases)]
