"""Hydrogen bonds, by a distance and an angle."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Mask, compiled
from nexus_framework.toolkit.networks import bond_pairs, link_of
from nexus_plugins.strategies.checks import any_cutoff, each_named, refuse_unused
from nexus_plugins.strategies.linking import SHARED_OPTIONS

_LEAST_ANGLE = 150.0
_DEGREES = [attrs.validators.ge(0), attrs.validators.le(180)]


@attrs.frozen(kw_only=True)
class HydrogenBond(nf.Strategy):
    """Link `D-H-A`: a donor and an acceptor within the cutoff, if an H of the donor lies between.

    A hydrogen belongs to the donor that it is bonded to. One with no bonds belongs to the nearest
    donor within `reach`.
    """

    name = "hbond"

    angle: float = nf.option(
        _LEAST_ANGLE, help="the least angle D-H···A, in degrees", validator=_DEGREES
    )
    donor_angle: float | None = nf.option(
        None,
        help="in its place, the widest angle H-D···A, as in GROMACS, which takes 30",
        validator=attrs.validators.optional(_DEGREES),
    )
    reach: float = nf.option(
        1.25,
        help="how far from its donor a hydrogen with no bonds may be",
        validator=[attrs.validators.gt(0), attrs.validators.lt(math.inf)],
    )

    def labels(self, network: nf.Network) -> Sequence[str]:
        link = network.link
        if link is None or link.bridge is None:
            raise nf.OptionError(
                "the strategy 'hbond' needs a link DONOR-HYDROGEN-ACCEPTOR, such as --link O-H-O"
            )
        refuse_unused(network, self.name, "coordination", "count", "pairing", *SHARED_OPTIONS)
        if self.donor_angle is not None and self.angle != _LEAST_ANGLE:
            raise nf.OptionError("hbond.angle and hbond.donor_angle are two criteria; give one")
        for one, other in ((link.a, link.b), (link.b, link.a)):
            for types in each_named(one):
                if not any_cutoff(network, types, other):
                    raise nf.OptionError(
                        "hbond needs the distance from donor to acceptor; "
                        f"give --cutoff {types}-{other}=DISTANCE, such as 3.5 in Å"
                    )
        return [network.name or str(link)]

    def takes_coordination(self, network: nf.Network) -> bool:
        return False

    def needs(self, network: nf.Network, type_names: Sequence[str]) -> Mask:
        link = link_of(network)
        fits = np.outer(link.a.mask(type_names), link.b.mask(type_names))
        return fits | fits.T

    def search(self, network: nf.Network, frame: nf.Frame, searcher: nf.Searcher) -> nf.Neighbors:
        """The donors and acceptors that are bonded, each pair once."""
        link, names = link_of(network), frame.type_names
        cutoffs = self._cutoffs(network, frame)
        pairs = searcher.pairs(frame, cutoffs)
        is_donor, is_hydrogen, is_acceptor = (p.mask(names)[frame.type_codes] for p in link.parts)
        table = self._hydrogens(link, frame, searcher).table(is_donor & ~is_hydrogen)
        arms = table.pairs().vectors(frame)
        if not len(pairs) and len(arms) and 0 < cutoffs.max() < np.linalg.norm(arms, axis=1).min():
            raise nf.OptionError(
                f"the cutoff {cutoffs.max():g} is shorter than a donor's bond to its own hydrogen, "
                f"so it looks like nanometres; in Å it is --cutoff {10 * cutoffs.max():g}"
            )
        at_donor = self.donor_angle is not None
        degrees = self.angle if self.donor_angle is None else self.donor_angle
        bonded = np.zeros(len(pairs), np.bool_)
        _test_angles(
            pairs.i, pairs.j, pairs.vectors(frame), is_acceptor & ~is_hydrogen,
            table.starts, arms, math.cos(math.radians(degrees)), at_donor, bonded,
        )  # fmt: skip
        return pairs[np.flatnonzero(bonded)]

    def links(self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors) -> nf.Links:
        return nf.Links(neighbors.i, neighbors.j, neighbors.packed)

    def wall_distance(self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors) -> float:
        return float(self._cutoffs(network, frame).max(initial=0))

    def _cutoffs(self, network: nf.Network, frame: nf.Frame) -> Floats:
        names = frame.type_names
        return np.where(self.needs(network, names), network.cutoff.matrix(names), 0.0)

    def _hydrogens(self, link: nf.Link, frame: nf.Frame, searcher: nf.Searcher) -> nf.Pairs:
        """From each donor to its hydrogens."""
        assert link.bridge is not None
        donors, hydrogens = link.a.mask(frame.type_names), link.bridge.mask(frame.type_names)
        donors &= ~hydrogens  # so that * can stand for all heavy atoms
        is_donor, is_hydrogen = donors[frame.type_codes], hydrogens[frame.type_codes]
        bonds = frame.bonds or nf.Bonds([], [])
        i, j = np.append(bonds.i, bonds.j), np.append(bonds.j, bonds.i)
        own = is_donor[i] & is_hydrogen[j]
        found, is_loose = bond_pairs(frame, i[own], j[own]), is_hydrogen.copy()
        is_loose[i] = False
        if is_loose.any():
            fits = np.outer(donors, hydrogens)
            near = (
                searcher.pairs(frame, np.where(fits | fits.T, self.reach, 0.0))
                .table(is_loose, True)
                .pairs()
            )
            order = np.lexsort((near.distances(frame), near.i))
            nearest = near[order[np.diff(near.i, prepend=-1) > 0]]
            found = nf.Pairs(
                np.append(found.i, nearest.j),
                np.append(found.j, nearest.i),
                np.append(found.packed, -nearest.packed),
            )
            if is_donor.any() and not len(found):
                raise nf.OptionError(
                    f"no {link.bridge} is bonded to a donor {link.a}, or within {self.reach:g} of "
                    "one; the link is DONOR-HYDROGEN-ACCEPTOR, and hbond.reach sets that distance"
                )
        return found


@compiled
def _test_angles(
    i: Ints, j: Ints, vectors: Floats, is_acceptor: Mask, starts: Ints, arms: Floats,
    cosine: float, at_donor: bool, bonded: Mask,
) -> None:  # fmt: skip
    """The vectors from donor `d` to its hydrogens are `arms[starts[d]:starts[d + 1]]`."""
    for k in range(len(i)):
        donor, acceptor, x, y, z = i[k], j[k], vectors[k, 0], vectors[k, 1], vectors[k, 2]
        for _ in range(2):
            for arm in range(starts[donor], starts[donor + 1] if is_acceptor[acceptor] else 0):
                a, b, c = arms[arm, 0], arms[arm, 1], arms[arm, 2]
                u, v, w = (x, y, z) if at_donor else (x - a, y - b, z - c)
                lengths = math.sqrt((a * a + b * b + c * c) * (u * u + v * v + w * w))
                # The angle at the hydrogen is that between -arm and (u, v, w).
                limit = (cosine if at_donor else -cosine) - 1e-12
                bonded[k] |= a * u + b * v + c * w >= limit * lengths
            donor, acceptor, x, y, z = acceptor, donor, -x, -y, -z
