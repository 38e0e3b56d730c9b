"""Links between particles that touch."""

import math
import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Symbols
from nexus_framework.toolkit.networks import link_of
from nexus_plugins.strategies.linking import OwnPairs

_MOST_CLASSES = 24  # of size; all smaller particles share the last


def _radii(value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        words = value if isinstance(value, list | tuple) else re.split("[,;]", str(value or ""))
        parts = [str(word).rpartition("=") for word in words if str(word).strip()]
        if len(parts) > 1 and not all(name.strip() for name, _, _ in parts):
            raise ValueError(
                f"each radius in {value!r} needs its type, as in A=0.5,B=1.2; "
                "write a decimal point, not a decimal comma"
            )
        value = {name.strip() or "*": radius for name, _, radius in parts}
    try:
        radii = {str(name): float(radius) for name, radius in value.items()}
    except (TypeError, ValueError):
        radii = {"": math.nan}
    if not all(0 <= radius < math.inf for radius in radii.values()):
        raise ValueError("give a radius of 0 or more for each type, as in A=0.5,B=1.2")
    return radii


@attrs.frozen(kw_only=True)
class Contact(OwnPairs):
    """Particles no farther apart than `scale` × the sum of their radii + `gap`."""

    name = "contact"

    scale: float = nf.option(
        1.0,
        help="multiplies the sum of the radii",
        validator=[attrs.validators.gt(0), attrs.validators.lt(math.inf)],
    )
    gap: float = nf.option(
        0.0,
        help="is added to it",
        validator=[attrs.validators.gt(-math.inf), attrs.validators.lt(math.inf)],
    )
    radii: dict[str, float] = nf.option(
        None, converter=_radii, help="radii by type, as in A=0.5,B=1.2; they win over the file's"
    )

    def search(self, network: nf.Network, frame: nf.Frame, searcher: nf.Searcher) -> nf.Neighbors:
        """One search at the largest reach would test far too many small particles.

        So they go into classes that differ twofold in size, and each class is searched with itself
        and with all smaller ones.
        """
        radii = self._radii(network, frame)
        atoms = np.flatnonzero(~np.isnan(radii))
        reach = np.maximum(2 * self.scale * radii[atoms] + self.gap, 1e-300)
        classes = np.minimum(np.log2(reach.max(initial=1e-300)) - np.log2(reach), _MOST_CLASSES)
        classes = classes.astype(np.int64)
        parts = []
        for size in np.flatnonzero(np.bincount(classes)):
            own, smaller = atoms[classes == size], atoms[classes > size]
            parts.append(self._touching(frame, searcher, radii, [own]))
            if len(smaller):
                parts.append(self._touching(frame, searcher, radii, [own, smaller]))
        return nf.Neighbors.concatenate(parts)

    def wall_distance(
        self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors
    ) -> Floats:
        return self._radii(network, frame)

    def _touching(
        self, frame: nf.Frame, searcher: nf.Searcher, radii: Floats, sets: list[Ints]
    ) -> nf.Neighbors:
        """The contacts within one set of atoms, or between two."""
        atoms = np.concatenate(sets).astype(np.int32)
        codes = np.arange(len(sets), dtype=np.int32).repeat([len(each) for each in sets])
        part = nf.Frame(
            positions=frame.positions.take(atoms, axis=0),
            symbols=Symbols(("own", "smaller")[: len(sets)], codes),
            lattice=frame.lattice,
            pbc=frame.pbc,
            origin=frame.origin,
            dim=frame.dim,
        )
        reach = self.scale * (radii[sets[0]].max() + radii[sets[-1]].max()) + self.gap
        found = searcher.pairs(part, max(reach, 0.0) * np.eye(len(sets))[::-1].copy())
        pairs = nf.Neighbors(atoms[found.i], atoms[found.j], found.packed)
        limits = self.scale * (radii[pairs.i] + radii[pairs.j]) + self.gap
        return pairs[pairs.distances(frame) <= limits]

    def _radii(self, network: nf.Network, frame: nf.Frame) -> Floats:
        """(n_atoms,): NaN for the atoms that the link leaves out."""
        names, codes = frame.type_names, frame.type_codes
        by_type = [self.radii.get(name, self.radii.get("*", math.nan)) for name in names]
        radii: Floats = np.array(by_type, np.float64)[codes]
        for column, factor in (("radius", 1.0), ("diameter", 0.5)):
            if column in frame.columns and np.isnan(radii).any():
                radii = np.where(np.isnan(radii), factor * frame.columns[column], radii)
        used = np.any([part.mask(names) for part in link_of(network).parts], axis=0)[codes]
        if (bad := used & ~((radii >= 0) & np.isfinite(radii))).any():
            name, radius = frame.symbols[bad.argmax()], radii[bad.argmax()]
            if np.isnan(radius):
                raise nf.OptionError(
                    f"the file has no radii or diameters for the type {name}; "
                    f"give --set contact.radii={name}=RADIUS"
                )
            raise nf.InputError(f"a particle of the type {name} has the radius {radius}")
        return np.where(used, radii, np.nan)
