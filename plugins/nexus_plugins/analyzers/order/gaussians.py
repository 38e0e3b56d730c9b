"""Adding Gaussians to an even grid, from tables, since exponentials would take most of the time.

A table has a row for each of some evenly spread centers within one step of the grid. A short series
moves the nearest row to the true center, to 1e-14 of the Gaussian's height.
"""

import math
from typing import NamedTuple

import numpy as np

from nexus_framework.toolkit import Floats, Ints, check_memory, compiled

TAIL = 8.0  # in sigmas; a Gaussian is 1e-14 of its height there
_ROW_SPACING = 0.004  # in sigmas


class Gaussians(NamedTuple):
    """The tables for the grid r = (k + ½)·rdelta.

    Attributes:
        sigmas: (n_types, n_types).
        layouts: (n_types, n_types, 3): where a table starts, its rows, and its points on each side.
        values: the tables, one after another.
        ramp: 0, 1, 2, ..., as floats, which keeps the inner loop fit for vector instructions.
    """

    rdelta: float
    sigmas: Floats
    layouts: Ints
    values: Floats
    ramp: Floats

    @classmethod
    def tabulate(cls, sigmas: Floats, rdelta: float, reach: float) -> "Gaussians":
        """The tables for centers and grid points up to `reach`."""
        distinct, places = np.unique(sigmas, return_inverse=True)
        n_rows = np.ceil(rdelta / distinct / _ROW_SPACING)
        sides = np.ceil(np.minimum(TAIL * distinct, reach) / rdelta) + 1
        sizes = n_rows * (2 * sides + 1)
        check_memory(32 * sizes.sum(), "the tables of Gaussians", "use a larger rdelta")
        tables = [np.empty(0)]
        for sigma, rows, side in zip(distinct, n_rows, sides, strict=True):
            steps = np.arange(-side, side + 1) - (np.arange(rows)[:, None] + 0.5) / rows
            heights = np.exp(-0.5 * (steps.ravel() * rdelta / sigma) ** 2)
            tables.append(heights / (sigma * math.sqrt(2 * math.pi)))
        layouts = np.column_stack([sizes.cumsum() - sizes, n_rows, sides]).astype(np.int64)
        ramp = np.arange(2 * sides.max(initial=0) + 1)
        by_pair = layouts[places.reshape(sigmas.shape)]
        return cls(rdelta, np.array(sigmas), by_pair, np.concatenate(tables), ramp)

    def add(
        self, i: Ints, j: Ints, vectors: Floats, codes: Ints, limit: float, sums: Floats
    ) -> int:
        """Add each pair's Gaussian to those of its atoms that have a row in `sums`.

        Returns a pair that is no longer than `limit`, or -1.
        """
        return _add(i, j, vectors, codes, limit, sums, np.empty(len(self.ramp)), *self)


@compiled
def _add(
    i: Ints, j: Ints, vectors: Floats, codes: Ints, limit: float, sums: Floats, gaussian: Floats,
    rdelta: float, sigmas: Floats, layouts: Ints, values: Floats, ramp: Floats,
) -> int:  # fmt: skip
    for pair in range(len(i)):
        x, y, z = vectors[pair, 0], vectors[pair, 1], vectors[pair, 2]
        distance = math.sqrt(x * x + y * y + z * z)
        if distance <= limit:
            return pair
        a, b = codes[i[pair]], codes[j[pair]]
        start, n_rows, side = layouts[a, b, 0], layouts[a, b, 1], layouts[a, b, 2]
        center = distance / rdelta - 0.5  # lengths are in steps of the grid from here on
        below = math.floor(center)
        row = min(int((center - below) * n_rows), n_rows - 1)
        tabulated = below + (row + 0.5) / n_rows
        first, stop = max(below - side, 0), min(below + side + 1, sums.shape[1])
        # The true Gaussian at point k is the tabulated one times exp(slope·(k - their midpoint)).
        slope = (center - tabulated) * (rdelta / sigmas[a, b]) ** 2
        offset = slope * (first - 0.5 * (center + tabulated))
        # Unsigned indices spare the checks for negative ones, which would prevent vectorizing.
        source = np.uint64(start + row * (2 * side + 1) + first - (below - side))
        width = np.uint64(max(stop - first, 0))
        for k in range(width):
            t = offset + slope * ramp[k]
            series = (1 + t) + t * t * (1 / 2 + t * (1 / 6 + t * (1 / 24)))
            gaussian[k] = values[source + k] * series
        for atom in (i[pair], j[pair]):
            if atom < len(sums):
                for k in range(width):
                    sums[np.uint64(atom), np.uint64(first) + k] += gaussian[k]
    return -1
