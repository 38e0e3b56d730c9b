"""The local pair entropy S2."""

from collections.abc import Mapping

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Symbols, check_memory, spread
from nexus_plugins.analyzers.blocks import Block, cut_into_blocks
from nexus_plugins.analyzers.order.gaussians import TAIL, Gaussians
from nexus_plugins.analyzers.order.local import LocalMeasure, Sigma, coincidence_limit, coincident
from nexus_plugins.analyzers.shells import positive

_BLOCK_ATOMS = 2048  # larger blocks spend their gain on fresh pages of memory
_ROWS_AT_ONCE = 256


@attrs.frozen(kw_only=True)
class PairEntropy(LocalMeasure):
    """The two-body excess entropy of each atom, in units of k_B, from its own smeared g(r).

    S2 = −2πρ ∫ (g ln g − g + 1) r² dr, with g(r) = Σ_j N(r − r_j; σ) / (4πρr²) and N the normal
    density. In 2D, S2 = −πρ ∫ (g ln g − g + 1) r dr and g is over 2πρr. The integral is by the
    trapezoid rule on r = (k + ½)·rdelta, and ρ is the density of the selected atoms.
    """

    name = "pair_entropy"

    sigma: Sigma = nf.option(
        converter=Sigma.parse,
        help="the width of the Gaussians: one number, or per pair as 1-1=1.5,1-2=2,2-2=1.5",
    )
    rdelta: float = nf.option(0.02, validator=positive, help="the spacing of the grid")
    ndelta: int = nf.option(500, validator=positive, help="the number of grid points")
    pad: bool = nf.option(
        False, help="also count neighbors beyond the last grid point, so that g does not sag there"
    )
    save_gr: bool = nf.option(False, help="also give each atom's g(r), as pair_entropy_gr")

    def __attrs_post_init__(self) -> None:
        if self.ndelta < 2:
            raise nf.OptionError("pair_entropy.ndelta must be at least 2")

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        measurements = super().analyze(snapshot)
        names = [name for name in snapshot.frame.type_names if name in self.select]
        if (sigma := self.sigma.matrix(self.name, names).min(initial=np.inf)) < self.rdelta:
            snapshot.notices.append(
                f"{self.name}: a sigma of {sigma:g} is under the grid's spacing of "
                f"{self.rdelta:g}, so the values depend on the grid; make rdelta smaller"
            )
        return measurements

    def per_atom(self, frame: nf.Frame, searcher: nf.Searcher) -> Mapping[str, Floats]:
        if frame.volume is None:
            raise nf.OptionError(f"{self.name} needs a cell for the density; give --cell")
        sigmas = self.sigma.matrix(self.name, frame.type_names)
        if sigmas.min(initial=np.inf) < self.rdelta / 10:
            raise nf.OptionError(
                f"{self.name}: a grid of spacing {self.rdelta:g} cannot resolve a sigma of "
                f"{sigmas.min():g}; make rdelta no larger than sigma"
            )
        n_rows = frame.n_atoms if self.save_gr else min(frame.n_atoms, 2 * _BLOCK_ATOMS)
        check_memory(24.0 * n_rows * self.ndelta, "the g(r) of each atom", "use a smaller ndelta")
        entropy = np.empty(frame.n_atoms)
        kept = np.empty((frame.n_atoms if self.save_gr else 0, self.ndelta))

        density = frame.n_atoms / frame.volume
        r = (np.arange(self.ndelta) + 0.5) * self.rdelta
        ideal = 2 * (frame.dim - 1) * np.pi * density * r ** (frame.dim - 1)
        weights = -0.5 * self.rdelta * ideal
        weights[[0, -1]] /= 2

        reach = float(r[-1] + self.pad * TAIL * sigmas.max(initial=0))
        gaussians = Gaussians.tabulate(sigmas, self.rdelta, reach)

        def measure(block: Block) -> None:
            atoms, smeared = block.own, self._smear(frame, searcher, gaussians, reach, block)
            for start in range(0, len(atoms), _ROWS_AT_ONCE):  # few enough to stay in the cache
                rows = atoms[start : start + _ROWS_AT_ONCE]
                g = smeared[start : start + len(rows)] / ideal
                integrand = g * (np.log(np.maximum(g, 1e-300)) - 1) + 1
                entropy[rows] = (integrand * weights).sum(axis=1)
                if self.save_gr:
                    kept[rows] = g

        # Only a block's g(r) are held at a time. The blocks are the same for any number of
        # threads, and so is the rounding.
        spread(measure, cut_into_blocks(frame, _BLOCK_ATOMS, reach))
        return {self.name: entropy} | ({f"{self.name}_gr": kept} if self.save_gr else {})

    def _smear(
        self,
        frame: nf.Frame,
        searcher: nf.Searcher,
        gaussians: Gaussians,
        reach: float,
        block: Block,
    ) -> Floats:
        """(len(block.own), ndelta): the sum of the Gaussians of each atom's neighbors."""
        atoms, n_own = np.concatenate(block), len(block.own)
        # As two types, so that the atoms around the block are not searched among themselves.
        is_around = (np.arange(len(atoms)) >= n_own).astype(np.int32)
        part = frame.replace(
            positions=frame.positions[atoms], ids=None, columns=None,
            symbols=Symbols.from_codes(("own", "around"), is_around),
        )  # fmt: skip
        n_types = len(part.type_names)
        cutoffs = np.array([[reach, reach], [reach, 0.0]])[:n_types, :n_types]

        smeared = np.zeros((n_own, self.ndelta))
        codes, limit = frame.type_codes[atoms], coincidence_limit(part)
        for pairs in searcher.chunks(part, cutoffs):
            bad = gaussians.add(pairs.i, pairs.j, pairs.vectors(part), codes, limit, smeared)
            if bad >= 0:
                raise coincident(self.name, frame, atoms[pairs.i[bad]], atoms[pairs.j[bad]])
        return smeared
