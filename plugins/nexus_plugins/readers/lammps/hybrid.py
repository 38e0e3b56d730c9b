"""Data files of a hybrid atom style. Even LAMMPS does not write down which styles it combines."""

import numpy as np

from nexus_framework.toolkit import Floats

_MARGIN = 0.1  # of the box: atoms stray a little outside it between two neighbor lists


def looks_hybrid(values: Floats, x: int, lattice: Floats, origin: list[float]) -> bool:
    """Whether the first three of these columns are more like positions than those from `x` on.

    `values` are the columns after the type. A hybrid style has the positions there, where others
    have a charge or a diameter.
    """

    def is_inside(positions: Floats) -> bool:
        fractions = (positions - origin) @ np.linalg.pinv(lattice)
        return bool((abs(fractions - 0.5) <= 0.5 + _MARGIN).all())

    if not is_inside(values[:, :3]):
        return False
    first, second, last = values[:, 0], values[:, 1], values[:, x + 2]
    varies_more = np.unique(first).size > np.unique(last).size and np.ptp(second) > 0
    is_as_wide = np.ptp(first) > np.ptp(second) / 2
    return bool(varies_more and (is_as_wide or not is_inside(values[:, x:])))


def sphere_places(values: Floats) -> list[int]:
    """Those of the columns after z that can be a diameter, with a density next to it."""
    return [
        k
        for k in range(values.shape[1] - 1)
        if values[:, k].min() >= 0 and values[:, k].max() > 0 and values[:, k + 1].min() > 0
    ]


def likely_sphere_place(values: Floats) -> int | None:
    """The only such column that leaves the others as molecule ids or as charges of both signs."""
    is_plausible = ~(values % 1).any(axis=0) | (values.min(axis=0) * values.max(axis=0) < 0)
    places = sphere_places(values)
    if len(places) > 1:
        places = [k for k in places if np.delete(is_plausible, [k, k + 1]).all()]
    return places[0] if len(places) == 1 else None
