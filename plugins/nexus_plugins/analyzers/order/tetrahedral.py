"""The tetrahedral order parameter q."""

import math

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, compiled
from nexus_plugins.analyzers.order.local import LocalMeasure, refuse_coincident, require_dim


@attrs.frozen(kw_only=True)
class TetrahedralOrder(LocalMeasure):
    """How nearly an atom's four nearest neighbors form a regular tetrahedron.

    q = 1 − 3/8 · Σ (cos φ + 1/3)², over the six angles φ between those neighbors, however far they
    are. It is 1 for a perfect tetrahedron, 0 on average in an ideal gas, and NaN with fewer than
    four neighbors.
    """

    name = "tetrahedral_order"
    why_undefined = "have fewer than four neighbors: an open system needs five selected atoms"

    def per_atom(self, frame: nf.Frame, searcher: nf.Searcher) -> Floats:
        require_dim(self.name, frame, 3)
        q, shortest = np.empty(frame.n_atoms), np.empty(frame.n_atoms)
        if frame.n_atoms:
            nearest = searcher.nearest(frame, 4)
            _order(np.ascontiguousarray(nearest.vectors), q, shortest)
            atoms = np.arange(frame.n_atoms)
            refuse_coincident(self.name, frame, atoms, nearest.indices[:, 0], shortest)
        return q


@compiled
def _order(vectors: Floats, q: Floats, shortest: Floats) -> None:
    for atom in range(len(q)):
        total = 0.0
        for j in range(3):
            ax, ay, az = vectors[atom, j, 0], vectors[atom, j, 1], vectors[atom, j, 2]
            squared = ax * ax + ay * ay + az * az
            if j == 0:
                shortest[atom] = math.sqrt(squared)
            for k in range(j + 1, 4):
                bx, by, bz = vectors[atom, k, 0], vectors[atom, k, 1], vectors[atom, k, 2]
                lengths = math.sqrt(squared * (bx * bx + by * by + bz * bz))
                excess = (ax * bx + ay * by + az * bz) / lengths + 1 / 3
                total += excess * excess
        q[atom] = 1 - 0.375 * total
