"""From a fit to a number with an error.

A fit has many rows: the data itself, then `N_RESAMPLES` resamples, and then the data again with one
assumption moved by its own uncertainty. The shift of each such row adds to the error in quadrature.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

from nexus_framework.support.arrays import Floats
from nexus_framework.sweeps.resampling import N_RESAMPLES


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


class Outcome(NamedTuple):
    """`samples` is (n_rows, n_estimates), for the fits that inherit this one's errors."""

    estimates: list[Estimate]
    samples: Floats
    doubts: list[str]


def estimate(solved: Floats, chi_squared: float, freedom: int, fitted_range: str) -> Outcome:
    """The estimates from the rows of a fit. A χ² above its freedom widens the bootstrap's error."""
    samples, moved = np.split(solved, [1 + N_RESAMPLES])
    values, bootstrap = samples[0], samples[1:].std(axis=0, ddof=1)
    reduced = chi_squared / freedom
    misfit = bootstrap * math.sqrt(max(reduced - 1, 0))
    errors = np.sqrt(bootstrap**2 + misfit**2 + np.square(moved - values).sum(axis=0))
    estimates = [
        Estimate(
            value=float(value),
            error=float(error),
            fitted_range=fitted_range,
            bootstrap_error=float(statistical),
            chi_squared=reduced,
        )
        for value, error, statistical in zip(values, errors, bootstrap, strict=True)
    ]
    doubts = []
    if not is_acceptable(chi_squared / 2, freedom):
        doubts.append(
            f"the scaling form fits badly (χ² per degree of freedom {reduced:.1f}), so the systems "
            "may be too small, or the frames correlated; the error is widened"
        )
    return Outcome(estimates, np.vstack([solved, values + np.diag(misfit)]), doubts)


def is_acceptable(chi_squared: float, freedom: int, chance: float = 0.05) -> bool:
    """Whether a χ² this large comes about by chance at least so often."""
    return bool(special.chdtrc(freedom, chi_squared) >= chance)
