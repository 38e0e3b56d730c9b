"""The neighbors from which the measures of bond orientation start: within a cutoff, or nearest."""

from typing import ClassVar, NamedTuple

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints
from nexus_plugins.analyzers.order.local import LocalMeasure, as_cutoffs, refuse_coincident


class Shell(NamedTuple):
    """Bonds from atoms `i` to their neighbors `j`. If `mutual`, each stands for both ways."""

    i: Ints
    j: Ints
    vectors: Floats
    mutual: bool

    @classmethod
    def of(cls, frame: nf.Frame, pairs: nf.Pairs) -> "Shell":
        """From pairs that are held once."""
        return cls(pairs.i, pairs.j, pairs.vectors(frame), True)

    def total(self, n_atoms: int, values: Floats | None = None) -> Floats:
        """(n_atoms,): the sum of `values` over each atom's bonds; by default their number."""
        totals = np.zeros(n_atoms)
        for end in (self.i, self.j) if self.mutual else (self.i,):
            totals += np.bincount(end, values, n_atoms)
        return totals


@attrs.frozen(kw_only=True, slots=False)
class ShellMeasure(LocalMeasure):
    """A measure of the directions to an atom's neighbors.

    Attributes:
        usual_neighbors: how many of the nearest count, unless the user says otherwise.
    """

    why_undefined = "have no neighbor within the cutoff, or fewer than the nearest asked for"
    usual_neighbors: ClassVar[int] = 12

    cutoff: nf.Cutoffs = nf.option(
        None,
        converter=as_cutoffs,
        help="take the neighbors within this: a number, per pair, or auto",
    )
    neighbors: int | None = nf.option(
        None, help="take this many nearest neighbors; with no cutoff, 12 (hexatic: 6)"
    )

    def __attrs_post_init__(self) -> None:
        if self.neighbors is not None and self.cutoff:
            raise nf.OptionError(f"{self.name} takes a cutoff or a number of neighbors, not both")
        if self.neighbors is not None and self.neighbors < 1:
            raise nf.OptionError(f"{self.name}.neighbors must be at least 1, not {self.neighbors}")

    def _cutoffs(self) -> nf.Cutoffs:
        return self.cutoff

    def _shell(self, frame: nf.Frame, searcher: nf.Searcher) -> Shell:
        k = self.neighbors or self.usual_neighbors
        if self.cutoff and frame.n_atoms:
            shell = Shell.of(frame, searcher.pairs(frame, self.cutoff.matrix(frame.type_names)))
        elif frame.n_atoms > (0 if any(frame.pbc) else k):
            nearest = searcher.nearest(frame, k)
            centers = np.repeat(np.arange(frame.n_atoms, dtype=np.int32), k)
            shell = Shell(centers, nearest.indices.ravel(), nearest.vectors.reshape(-1, 3), False)
        else:
            return Shell.of(frame, nf.Pairs.from_arrays([], []))
        lengths = np.sqrt(np.einsum("ij,ij->i", shell.vectors, shell.vectors))
        refuse_coincident(self.name, frame, shell.i, shell.j, lengths)
        return shell
