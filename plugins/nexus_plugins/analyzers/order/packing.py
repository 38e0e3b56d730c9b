"""The packing capability Θ of a two-dimensional system."""

import math
from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, compiled, subroutine
from nexus_plugins.analyzers.order.local import (
    LocalMeasure,
    Sigma,
    as_cutoffs,
    refuse_coincident,
    require_dim,
)
from nexus_plugins.analyzers.order.neighbor_file import listed_neighbors
from nexus_plugins.analyzers.order.voronoi import in_strips, voronoi_neighbors


@attrs.frozen(kw_only=True)
class PackingCapability(LocalMeasure):
    """How far the triangles around a disk are from those of touching disks, in radians. 2D only.

    Θ = Σ |θ − θ_ref| / N, over the pairs of the atom's N neighbors that are neighbors of each
    other. θ is their angle at the atom o, and θ_ref that in the triangle with the sides σ_oi, σ_oj
    and σ_ij. Neighbors are Voronoi neighbors, unless a cutoff or a file is given. See Tong and
    Tanaka, Phys. Rev. X 8, 011041 (2018).
    """

    name = "packing_capability"
    why_undefined = "have no neighbors"

    sigma: Sigma = nf.option(
        converter=Sigma.parse,
        help="the distance of touching disks: one number, or per pair as 1-1=1,1-2=1.2,2-2=1.4",
    )
    cutoff: nf.Cutoffs = nf.option(
        None,
        converter=as_cutoffs,
        help="take the neighbors within this: a number, per pair, or auto",
    )
    neighbor_file: Path | None = nf.option(
        None, help="take the neighbors from this file of PyMatterSim's"
    )

    def __attrs_post_init__(self) -> None:
        if self.cutoff and self.neighbor_file:
            raise nf.OptionError(f"{self.name} takes a cutoff or a neighbor_file, not both")

    def _cutoffs(self) -> nf.Cutoffs:
        return self.cutoff

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        frame = snapshot.frame
        if self.neighbor_file and frame.ids is None:  # the file's ids must survive a selection
            numbered = frame.replace(ids=np.arange(1, frame.n_atoms + 1))
            snapshot = attrs.evolve(snapshot, frame=numbered)
        return super().analyze(snapshot)

    def per_atom(self, frame: nf.Frame, searcher: nf.Searcher) -> Floats:
        require_dim(self.name, frame, 2)
        sigmas = self.sigma.matrix(self.name, frame.type_names)
        if not frame.n_atoms:
            return np.empty(0)
        pairs = self._directed_pairs(frame, searcher)
        vectors = pairs.vectors(frame)
        refuse_coincident(self.name, frame, pairs.i, pairs.j, np.linalg.norm(vectors, axis=1))
        atoms, theta = in_strips(frame), np.empty(frame.n_atoms)
        places = np.empty_like(atoms)
        places[atoms] = np.arange(len(atoms))
        i, j = places[pairs.i], places[pairs.j]
        # A fixed order, so that the sums are rounded alike whoever found the pairs.
        rows = np.lexsort((pairs.packed, i.astype(np.int64) << 32 | j))
        trio = _deviations(
            np.append(0, np.bincount(i, minlength=len(atoms)).cumsum()), j[rows],
            pairs.packed[rows], vectors[rows], frame.type_codes[atoms], sigmas, theta,
        )  # fmt: skip
        if trio[0] >= 0:
            o, a, b = (frame.type_names[code] for code in trio)
            raise nf.OptionError(
                f"{self.name}: the sigmas of {o}-{a}, {o}-{b} and {a}-{b} form no triangle; "
                "none may be longer than the other two together"
            )
        return theta[places]

    def _directed_pairs(self, frame: nf.Frame, searcher: nf.Searcher) -> nf.Pairs:
        """A pair (i, j) for each neighbor j of each atom i."""
        if self.neighbor_file:
            return listed_neighbors(self.neighbor_file, frame, is_whole=not self.select.names)
        once: nf.Pairs
        if self.cutoff:
            once = searcher.pairs(frame, self.cutoff.matrix(frame.type_names))
        else:
            once = voronoi_neighbors(self.name, frame)
        i, j, packed = once.i, once.j, once.packed
        return nf.Pairs(*map(np.concatenate, ((i, j), (j, i), (packed, -packed))))


@subroutine
def _lists(starts: Ints, others: Ints, shifts: Ints, atom: int, other: int, shift: int) -> bool:
    found = False
    for k in range(starts[atom], starts[atom + 1]):
        found |= (others[k] == other) & (shifts[k] == shift)
    return found


@compiled
def _deviations(
    starts: Ints, others: Ints, shifts: Ints, vectors: Floats, codes: Ints, sigmas: Floats,
    theta: Floats,
) -> tuple[int, int, int]:  # fmt: skip
    """Fill in Θ. Returns the type codes of a trio whose sigmas form no triangle, or -1."""
    for atom in range(len(theta)):
        total = 0.0
        for a in range(starts[atom], starts[atom + 1]):
            for b in range(a + 1, starts[atom + 1]):
                i, j, shift = others[a], others[b], shifts[b] - shifts[a]
                if not (
                    _lists(starts, others, shifts, i, j, shift)
                    and _lists(starts, others, shifts, j, i, -shift)
                ):
                    continue
                oi, oj = sigmas[codes[atom], codes[i]], sigmas[codes[atom], codes[j]]
                ij = sigmas[codes[i], codes[j]]
                cosine = (oi * oi + oj * oj - ij * ij) / (2 * oi * oj)
                if abs(cosine) > 1 + 1e-12:
                    return int(codes[atom]), int(codes[i]), int(codes[j])
                cross = vectors[a, 0] * vectors[b, 1] - vectors[a, 1] * vectors[b, 0]
                dot = vectors[a, 0] * vectors[b, 0] + vectors[a, 1] * vectors[b, 1]
                total += abs(math.atan2(abs(cross), dot) - math.acos(max(-1.0, min(cosine, 1.0))))
        theta[atom] = total / (starts[atom + 1] - starts[atom])
    return -1, -1, -1
