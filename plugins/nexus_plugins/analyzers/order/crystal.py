"""Measures of crystalline order: Steinhardt's invariants, solid bonds and hexatic order."""

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_plugins.analyzers.order import harmonics
from nexus_plugins.analyzers.order.first_shell import Shell, ShellMeasure
from nexus_plugins.analyzers.order.local import require_dim
from nexus_plugins.analyzers.order.voronoi import voronoi_neighbors

_HIGHEST_DEGREE = 50


@attrs.frozen(kw_only=True, slots=False)
class _HarmonicMeasure(ShellMeasure):
    l: int = nf.option(6, help="the degree of the spherical harmonics")  # noqa: E741

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not 1 <= self.l <= _HIGHEST_DEGREE:
            raise nf.OptionError(f"{self.name}.l must be from 1 to {_HIGHEST_DEGREE}, not {self.l}")

    def _moments(self, frame: nf.Frame, searcher: nf.Searcher) -> tuple[Shell, harmonics.Moments]:
        require_dim(self.name, frame, 3)
        shell = self._shell(frame, searcher)
        return shell, harmonics.moments(shell, frame.n_atoms, self.l)


@attrs.frozen(kw_only=True, slots=False)
class Steinhardt(_HarmonicMeasure):
    """The bond-orientational order q_l, which tells crystals from each other and from a liquid.

    q_l = √(4π / (2l + 1) · Σ |q_lm|²), where q_lm is the mean of Y_lm over the directions to an
    atom's neighbors. `steinhardt_w` is Σ (l l l; m1 m2 m3) q_lm1 q_lm2 q_lm3 / (Σ |q_lm|²)^(3/2),
    and NaN where q_l is 0. See Steinhardt, Nelson and Ronchetti, Phys. Rev. B 28, 784 (1983), and
    for the average Lechner and Dellago, J. Chem. Phys. 129, 114707 (2008).
    """

    name = "steinhardt"

    average: bool = nf.option(False, help="first average q_lm over the atom and its neighbors")
    w: bool = nf.option(False, help="also give the normalized w_l, as steinhardt_w")

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.w and self.l % 2:
            raise nf.OptionError(f"{self.name}.w needs an even l: w_{self.l} is always 0")

    def per_atom(self, frame: nf.Frame, searcher: nf.Searcher) -> dict[str, Floats]:
        shell, q = self._moments(frame, searcher)
        if self.average:
            q = harmonics.averaged(shell, q)
        found = {self.name: harmonics.magnitudes(q)}
        if self.w:
            found[f"{self.name}_w"] = harmonics.third_order(q)
        return found


@attrs.frozen(kw_only=True, slots=False)
class SolidBonds(_HarmonicMeasure):
    """The number of an atom's neighbors whose surroundings are oriented as its own are.

    A bond is solid when Σ q_lm(i) q*_lm(j) / (|q_l(i)| |q_l(j)|) exceeds the threshold. Atoms with
    7 or more are commonly called crystalline. See ten Wolde, Ruiz-Montero and Frenkel, J. Chem.
    Phys. 104, 9932 (1996).
    """

    name = "solid_bonds"

    threshold: float = nf.option(0.5, help="the product of q_lm that a solid bond exceeds")

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not -1 <= self.threshold < 1:
            raise nf.OptionError(
                f"{self.name}.threshold is a cosine, from -1 to below 1, not {self.threshold:g}; "
                f"for a number of bonds, give --where '{self.name}>=7'"
            )

    def per_atom(self, frame: nf.Frame, searcher: nf.Searcher) -> Floats:
        shell, q = self._moments(frame, searcher)
        is_solid = harmonics.alignments(shell, q) > self.threshold
        return shell.total(frame.n_atoms, is_solid.astype(np.float64))


@attrs.frozen(kw_only=True, slots=False)
class Hexatic(ShellMeasure):
    """The sixfold, or k-fold, order |ψ_k| of the directions to an atom's neighbors. 2D only.

    ψ_k is the mean of exp(i k θ) over the neighbors, with θ measured from the x axis.
    """

    name = "hexatic"
    usual_neighbors = 6

    k: int = nf.option(6, help="the symmetry: 6 for a triangular lattice, 4 for a square one")
    voronoi: bool = nf.option(False, help="take the Voronoi neighbors")
    parts: bool = nf.option(False, help="also give ψ itself, as hexatic_real and hexatic_imag")

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.k < 1:
            raise nf.OptionError(f"{self.name}.k must be at least 1, not {self.k}")
        if self.voronoi and (self.cutoff or self.neighbors):
            raise nf.OptionError(f"{self.name} takes one of voronoi, cutoff and neighbors")

    def per_atom(self, frame: nf.Frame, searcher: nf.Searcher) -> dict[str, Floats]:
        require_dim(self.name, frame, 2)
        n_atoms = frame.n_atoms
        if self.voronoi and n_atoms:
            shell = Shell.of(frame, voronoi_neighbors(self.name, frame))
        else:
            shell = self._shell(frame, searcher)
        angles = self.k * np.arctan2(shell.vectors[:, 1], shell.vectors[:, 0])
        counts, from_far_end = shell.total(n_atoms), (-1) ** self.k * shell.mutual
        real, imaginary = (
            (
                np.bincount(shell.i, part, n_atoms)
                + from_far_end * np.bincount(shell.j, part, n_atoms)
            )
            / np.where(counts > 0, counts, np.nan)
            for part in (np.cos(angles), np.sin(angles))
        )
        found = {self.name: np.hypot(real, imaginary)}
        if self.parts:
            found |= {f"{self.name}_real": real, f"{self.name}_imag": imaginary}
        return found
