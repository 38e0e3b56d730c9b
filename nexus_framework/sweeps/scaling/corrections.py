"""Corrections to scaling, as terms of the fit that decay as L^(−ω).

Left free, such terms would swallow what few frames can tell; left out, they bias what many frames
tell. So each is expected to lie within a width that suits the smallest system, and precise data
overrule that. The error then follows from the sizes and frames, and hardly from their luck.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.sweeps.resampling import N_RESAMPLES
from nexus_framework.sweeps.scaling.errors import (
    NotEnoughDataError,
    Outcome,
    estimate,
    is_acceptable,
)
from nexus_framework.sweeps.scaling.fits import Corrections, Solution

N_TERMS = 4
_FRACTAL_DIMENSION = 2.5  # roughly, to turn a cluster's size into a length in links
_FEWEST_SIZES = 3
_REJECTED = 1e-3  # so rare that chance does not decide which sizes count


class Expectation(NamedTuple):
    """What corrections are like.

    Attributes:
        omega: their exponent.
        other_omega: another that is as likely; the shift that it causes adds to the error.
        widths: of each b, in a system whose largest cluster is one link across.
    """

    omega: float
    other_omega: float
    widths: tuple[float, ...]


# The exponents are those reported for three dimensions. The widths are from small lattices and
# overlapping spheres, and docs/validation.md holds them against other seeds.
USUAL = Expectation(1.2, 1.6, (0.4, 0.3, 0.07, 0.2))
# A number of atoms that cannot fluctuate sharpens the transition, by a large term in L^(2/ν − d):
# Hu, Blöte and Deng, J. Phys. A 45, 494006.
AT_FIXED_NUMBER = Expectation(0.7, 1.0, (0.4, 0.9, 0.07, 0.2))


class Model(NamedTuple):
    """A form fitted to some of the points.

    Attributes:
        solve: takes the rows of data to fit, and the corrections for each.
        n_estimates: how many of the fitted numbers, from the first, are results.
        freedom: the points less the numbers. A b does not count, as its expectation is a datum.
    """

    solve: Callable[[Ints, Corrections], Solution]
    n_estimates: int
    freedom: int


def estimate_with_corrections(
    choose: Callable[[Mask, Corrections], Model],
    expected: Expectation,
    sizes: Floats,
    largest: Floats,
    describe: Callable[[Mask], str],
    n_rows: int = 1 + N_RESAMPLES,
) -> Outcome:
    """Fit `n_rows` rows of data, and more in which each assumption about corrections is moved.

    The smallest sizes are left out while even the corrections cannot describe them. `choose` and
    `describe` take a mask of the points to keep. `largest` is each point's largest cluster size.
    """

    def attempt(keep: Mask) -> tuple[Model, Corrections, float]:
        decay = (sizes[keep] / sizes[keep].min())[None] ** -expected.omega
        across = max(largest[sizes == sizes[keep].min()].mean(), 1) ** (1 / _FRACTAL_DIMENSION)
        widths = np.array(expected.widths) / across
        terms = Corrections(decay, np.zeros((1, N_TERMS)), widths)
        model = choose(keep, terms)
        for _ in range(3):  # a term that the data show to be larger widens its own expectation
            found = model.solve(np.zeros(1, int), terms).numbers[0, -N_TERMS:]
            terms = terms._replace(widths=np.maximum(widths, np.abs(found)))
        return model, terms, model.solve(np.zeros(1, int), terms).chi_squared

    keep = sizes > 0
    model, terms, chi_squared = attempt(keep)
    while len(set(sizes[keep])) > _FEWEST_SIZES:
        if is_acceptable(chi_squared, model.freedom, _REJECTED):
            break
        try:
            model, terms, chi_squared = attempt(narrower := sizes > sizes[keep].min())
        except NotEnoughDataError:
            break
        keep = narrower

    rows = np.concatenate([np.arange(n_rows), np.zeros(N_TERMS + 1, int)])
    centers = np.zeros((len(rows), N_TERMS))
    centers[n_rows:-1] = np.diag(terms.widths)
    decay = np.tile(terms.decay, (len(rows), 1))
    decay[-1] **= expected.other_omega / expected.omega
    solved = model.solve(rows, Corrections(decay, centers, terms.widths)).numbers
    outcome = estimate(solved[:, : model.n_estimates], chi_squared, model.freedom, describe(keep))
    if len(set(sizes)) < _FEWEST_SIZES:
        outcome.doubts.append(
            "the error assumes the usual corrections to scaling; to measure them takes three sizes"
        )
    return outcome
