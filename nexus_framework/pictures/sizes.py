"""How thick to draw balls and sticks. The length unit is the file's, so all follows the links."""

from collections.abc import Sequence

import attrs
import numpy as np

from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.pairs import Pairs
from nexus_framework.pictures.cell import nearest_image, outline
from nexus_framework.pictures.shapes import Balls
from nexus_framework.support.arrays import Floats, Mask

_SAMPLE = 2000
# Radii as shares of a link's length, for what is faint, finite and bold.
_BALLS, _STICKS = np.array([0.1, 0.14, 0.18]), np.array([0.04, 0.05, 0.085])
_FULL_BALL = 0.5


@attrs.frozen
class Sizes:
    """The measures of one picture.

    Attributes:
        link: the length of a short link.
        side: the cell's longest side.
        crowding: from 0 to 1, how far balls swell where sticks would be a tangle, or too fine.
    """

    link: float
    side: float
    crowding: float

    @classmethod
    def of(cls, frame: Frame, links: Sequence[Pairs]) -> "Sizes":
        """The measures for these links of a frame."""
        side = float(np.ptp(outline(frame), axis=0).max()) or 1.0
        lengths = np.concatenate([[], *(pairs[:_SAMPLE].distances(frame) for pairs in links)])
        link = float(np.quantile(lengths, 0.25)) if len(lengths) else 0.0
        link = link or side / max(frame.n_atoms, 8) ** (1 / frame.dim)
        ends = np.concatenate([np.empty(0, np.int32), *(end for p in links for end in (p.i, p.j))])
        degrees = np.bincount(ends)
        degree = float(degrees @ degrees) / max(len(ends), 1)  # of the member at a link's end
        return cls(link, side, min(max((degree - 6) / 4, (side / link - 8) / 42, 0), 1))

    def radii(
        self, clusters: Clusters, balls: Balls, bold: Mask, banded: Mask
    ) -> tuple[Floats, Floats]:
        """For each ball, its radius and that of its links. Banded links must stay in sight."""
        frame, ranks = clusters.frame, np.where(balls.faint, 0, 1 + bold)
        radii, widths = self.link * _BALLS[ranks], self.link * _STICKS[ranks]
        if clusters.network.members != "atoms" and (bond := _bond_length(clusters)):
            # Molecules are stout and their links thin. With no bonds to draw, their atoms overlap.
            radii = np.where(balls.faint, 0.5, 1.0) * bond * (0.4 if frame.has_bonds else 0.62)
            widths = np.minimum(widths, 0.3 * radii)
        else:
            # In three dimensions, a thick veil would hide the shape of what it lies over.
            swelling = self.crowding * np.where(balls.faint & (frame.dim == 3), 0.0, 1.0)
            radii += swelling * np.where(banded, 0.2, 1.0) * (_FULL_BALL * self.link - radii)
            widths *= 1 + 1.5 * swelling
        if "radius" in frame.columns and np.min(frame.columns["radius"]) > 0:
            radii = np.where(balls.faint | banded, 0.5, 1.0) * frame.columns["radius"][balls.atoms]
        return radii, widths


def _bond_length(clusters: Clusters) -> float:
    """The usual distance between neighboring atoms of a molecule; 0 if all are single atoms."""
    atoms = clusters.members[:_SAMPLE]
    heads = clusters.member_of_atom[atoms]
    order = np.argsort(heads, kind="stable")
    steps = np.diff(clusters.frame.positions[atoms[order]], axis=0)[np.diff(heads[order]) == 0]
    lengths = np.linalg.norm(nearest_image(clusters.frame, steps), axis=1)
    return float(np.quantile(lengths, 0.3)) if len(lengths) else 0.0
