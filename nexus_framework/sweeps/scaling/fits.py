"""The fits of finite-size scaling, on plain arrays.

With u = (x − threshold) L^(1/ν), a wrapping probability is f(u) and a quantity that diverges is
L^exponent g(u). logit f and ln g are polynomials.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from scipy import optimize, special

from nexus_framework.support.arrays import Floats

_INVERSE_NU_RANGE = (0.05, 5.0)


class Crossing(NamedTuple):
    """A fit of probabilities. `scaled` gives u in units in which it is about the logit."""

    threshold: float
    inverse_nu: float
    coefficients: Floats
    width: float
    reference_size: float
    chi_squared: float = 0.0

    def scaled(self, x: Floats, sizes: Floats) -> Floats:
        """u, for each point."""
        stretch = (sizes / self.reference_size) ** self.inverse_nu
        return np.asarray((x - self.threshold) / self.width * stretch)

    def logits(self, x: Floats, sizes: Floats) -> Floats:
        """The fitted logit of the probability, for each point."""
        return np.asarray(polyval(self.scaled(x, sizes), self.coefficients))


def fit_crossing(
    x: Floats, sizes: Floats, p: Floats, n: Floats, start: Crossing, degree: int
) -> Crossing:
    """Maximize the binomial likelihood of the probabilities `p`, each from `n` frames."""
    saturated = special.xlogy(p, p) + special.xlogy(1 - p, 1 - p)

    def unpack(numbers: Floats) -> Crossing:
        return start._replace(
            threshold=start.threshold + numbers[0] * start.width,
            inverse_nu=float(np.clip(numbers[1], *_INVERSE_NU_RANGE)),
            coefficients=numbers[2:],
        )

    def deviations(numbers: Floats) -> Floats:
        z = unpack(numbers).logits(x, sizes)
        deviance = 2 * n * np.maximum(saturated - p * z + np.logaddexp(0, z), 0)
        return np.asarray(np.sign(p - special.expit(z)) * np.sqrt(deviance))

    def slopes(numbers: Floats) -> Floats:
        """The Jacobian of `deviations`."""
        crossing = unpack(numbers)
        u, ratios = crossing.scaled(x, sizes), sizes / start.reference_size
        steepness = polyval(u, polyder(crossing.coefficients))
        is_free = crossing.inverse_nu == numbers[1]
        of_logit = np.column_stack(
            [
                -steepness * ratios**crossing.inverse_nu,
                steepness * u * np.log(ratios) * is_free,
                np.vander(u, degree + 1, increasing=True),
            ]
        )
        fitted, found = special.expit(polyval(u, crossing.coefficients)), deviations(numbers)
        limit = np.sqrt(n * fitted * (1 - fitted))  # of the quotient, where it nears 0 / 0
        by_logit = np.divide(n * (p - fitted), found, out=limit, where=np.abs(found) > 1e-3)
        return np.asarray(-by_logit[:, None] * of_logit)

    coefficients = np.zeros(degree + 1)
    coefficients[: len(start.coefficients)] = start.coefficients[: degree + 1]
    first = np.array([0.0, start.inverse_nu, *coefficients])
    fit = optimize.least_squares(
        deviations, first, slopes, method="lm", x_scale=1.0, xtol=1e-7, ftol=1e-7
    )
    return unpack(fit.x)._replace(chi_squared=2 * float(fit.cost))


def fit_linear(design: Floats, values: Floats, errors: Floats) -> tuple[float, float]:
    """Weighted least squares: the coefficient of the first column, and χ²."""
    weighted, target = design / errors[:, None], values / errors
    coefficients = np.linalg.lstsq(weighted, target, rcond=None)[0]
    return float(coefficients[0]), float(np.square(weighted @ coefficients - target).sum())
