"""From a fit to a number with an error, allowing for corrections to scaling.

The bootstrap's error is widened by √(χ²/dof) where that is above 1. A fit that rests on an earlier
one inherits what the rest of that one's error would move it by.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

from nexus_framework.support.arrays import Floats, Mask
from nexus_framework.sweeps.resampling import N_RESAMPLES

_FEWEST_SIZES = 3
_RESAMPLES_OF_SHIFT = 50


@attrs.frozen(kw_only=True)
class Estimate:
    """A fitted number.

    Attributes:
        value: the best fit.
        error: one standard deviation: the bootstrap's, with the allowance for corrections.
        fitted_range: in words, the data that the fit used.
        bootstrap_error: the statistical part of `error` alone.
        chi_squared: of the fit, per degree of freedom.
    """

    value: float
    error: float
    fitted_range: str
    bootstrap_error: float
    chi_squared: float


class NotEnoughDataError(Exception):
    """Says why a fit cannot be made."""


class Fit(NamedTuple):
    """`solve(k)` gives the fitted numbers of row k, in the order of `Outcome.samples`."""

    solve: Callable[[int], Floats]
    chi_squared: float
    freedom: int


class Outcome(NamedTuple):
    """`samples` is (n_rows, n_estimates), for the fits that rest on this one.

    Its rows are the best fit, the `N_RESAMPLES` resamples, and then for each estimate the best fit
    with that one moved by the part of its error that the bootstrap does not show.
    """

    estimates: list[Estimate]
    samples: Floats
    doubts: list[str]


def estimate_over_sizes(
    fit: Callable[[Mask], Fit],
    sizes: Floats,
    describe: Callable[[Mask], str],
    n_rows: int = 1 + N_RESAMPLES,
) -> Outcome:
    """Leave out the smallest sizes until χ² is acceptable, as long as three remain.

    The allowance for corrections is the shift that leaving out more causes. A shift that exceeds
    its own noise, or that χ² called for, is followed to infinite size as a correction in 1 / L.
    `fit` and `describe` take a mask of the data to keep; `n_rows` is that of `estimate`.
    """

    def attempt(smallest: float) -> Fit | None:
        try:
            return fit(sizes >= smallest)
        except NotEnoughDataError:
            return None

    def bias(smallest: float) -> float:
        """What a term in 1 / L adds to a slope in ln L."""
        return (1 / smallest - 1 / kept[-1]) / math.log(kept[-1] / smallest)

    kept: list[float] = np.unique(sizes).tolist()
    best = fit(sizes >= kept[0])
    allowance: Floats = np.zeros(1)
    while len(kept) > _FEWEST_SIZES and not is_acceptable(best.chi_squared, best.freedom):
        if (narrower := attempt(kept[1])) is None:
            break
        shift = np.abs(narrower.solve(0) - best.solve(0))
        allowance = shift * bias(kept[1]) / (bias(kept[0]) - bias(kept[1]))
        best, kept = narrower, kept[1:]
    best = best._replace(solve=functools.cache(best.solve))

    doubts = []
    cut = kept[(len(kept) - 1) // 2]
    if cut > kept[0] and (narrower := attempt(cut)) is not None:
        rows = range(1 + _RESAMPLES_OF_SHIFT)
        shifts = np.array([narrower.solve(k) - best.solve(k) for k in rows])
        real = np.sqrt(np.maximum(shifts[0] ** 2 - shifts[1:].var(axis=0, ddof=1), 0))
        followed = real * bias(kept[0]) / (bias(kept[0]) - bias(cut))
        allowance = np.maximum(allowance, np.maximum(np.abs(shifts[0]), followed))
    else:
        doubts.append("the error leaves out corrections to scaling, which takes three sizes")
    outcome = estimate(best, describe(sizes >= kept[0]), n_rows, allowance)
    return outcome._replace(doubts=doubts + outcome.doubts)


def estimate(fit: Fit, fitted_range: str, n_rows: int, allowance: Floats | float = 0.0) -> Outcome:
    """Solve `n_rows` rows. The shift of each row after the resamples adds to the error."""
    solved = np.array([fit.solve(k) for k in range(n_rows)])
    samples, moved = np.split(solved, [1 + N_RESAMPLES])
    values, bootstrap = samples[0], samples[1:].std(axis=0, ddof=1)
    reduced = fit.chi_squared / fit.freedom
    inherited = np.square(moved - values).sum(axis=0)
    unseen = np.sqrt(bootstrap**2 * max(reduced - 1, 0) + allowance**2 + inherited)
    estimates = [
        Estimate(
            value=float(value),
            error=math.hypot(statistical, rest),
            fitted_range=fitted_range,
            bootstrap_error=float(statistical),
            chi_squared=reduced,
        )
        for value, statistical, rest in zip(values, bootstrap, unseen, strict=True)
    ]
    doubts = []
    if not is_acceptable(fit.chi_squared / 2, fit.freedom):
        doubts.append(
            f"the scaling form fits badly (χ² per degree of freedom {reduced:.1f}), so the systems "
            "may be too small, or the frames correlated; the error is widened"
        )
    return Outcome(estimates, np.vstack([samples, values + np.diag(unseen)]), doubts)


def is_acceptable(chi_squared: float, freedom: int) -> bool:
    """Whether chance alone gives a χ² this large at least once in twenty times."""
    return bool(special.chdtrc(freedom, chi_squared) >= 0.05)
