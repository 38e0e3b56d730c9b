"""The fits of finite-size scaling, on plain arrays. Each fits many rows of data at once.

With u = (x − threshold) L^(1/ν), a wrapping probability is f(u) and a quantity that diverges is
L^exponent g(u). logit f and ln g are polynomials, plus the terms of `Corrections`.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from nexus_framework.support.arrays import Floats

_INVERSE_NU_RANGE = (0.05, 5.0)
_OF_U, _OF_DECAY = [0, 1, 2, 0], [1, 1, 1, 2]  # the powers in each correction
_MOST_STEPS = 60
_CONVERGED = 1e-5  # in χ²


class Corrections(NamedTuple):
    """The terms (b₀ + b₁ u + b₂ u²) w + b₃ w², and what is expected of each b.

    Attributes:
        decay: (n_rows, n_points) w = (L / smallest L)^(−ω).
        centers: (n_rows, n_terms) the expected b.
        widths: (n_terms,) how far from that each may lie, as a standard deviation.
    """

    decay: Floats
    centers: Floats
    widths: Floats

    @classmethod
    def none(cls) -> "Corrections":
        """For a fit of the leading form alone."""
        return cls(np.zeros((1, 1)), np.zeros((1, 0)), np.zeros(0))

    def columns(self, u: Floats) -> Floats:
        """(n_rows, n_points, n_terms)."""
        n = len(self.widths)
        return powers(u, 3)[..., _OF_U[:n]] * powers(self.decay, 3)[..., _OF_DECAY[:n]]

    def slope(self, u: Floats, b: Floats) -> Floats:
        """(n_rows, n_points): the derivative of the terms' sum by u."""
        return (b[:, 1:2] + 2 * b[:, 2:3] * u) * self.decay if len(self.widths) else 0 * u


class Solution(NamedTuple):
    """The fitted numbers (n_rows, n), ending in the b, and row 0's χ² with the b's part in it."""

    numbers: Floats
    chi_squared: float


class Scale(NamedTuple):
    """The units of x and L in which the logit of the probability changes about as u does.

    `pivot` is the u about which the corrections of the probability are expanded.
    """

    width: float
    size: float
    pivot: float = 0.0

    def u(self, x: Floats, sizes: Floats, crossings: Floats) -> Floats:
        """(n_rows, n_points), for rows that begin with a threshold and 1/ν."""
        return (x - crossings[:, :1]) / self.width * (sizes / self.size) ** crossings[:, 1:2]


def powers(u: Floats, n: int) -> Floats:
    """1, u, u², ... along a new last axis."""
    return np.vander(u.ravel(), n, increasing=True).reshape(*u.shape, n)


def fit_crossing(
    x: Floats, sizes: Floats, p: Floats, n: Floats, scale: Scale, start: Floats, terms: Corrections
) -> Solution:
    """Maximize the binomial likelihood of each row of probabilities `p`, from `n` frames each.

    `start` has the threshold, 1/ν, the polynomial's coefficients and the b. The steps are
    Levenberg and Marquardt's; SciPy would take the rows one by one.
    """
    n_terms = len(terms.widths)
    n_powers = len(start) - 2 - n_terms
    saturated = special.xlogy(p, p) + special.xlogy(1 - p, 1 - p)
    stiffness = np.concatenate([np.zeros(2 + n_powers), terms.widths**-2])
    centers = np.pad(terms.centers, ((0, 0), (2 + n_powers, 0)))

    def evaluate(numbers: Floats) -> tuple[Floats, Floats, Floats]:
        """χ², half its downhill gradient, and half its expected curvature."""
        u = scale.u(x, sizes, numbers)
        linear = np.concatenate([powers(u, n_powers), terms.columns(u - scale.pivot)], axis=-1)
        z = (linear @ numbers[:, 2:, None])[..., 0]
        derivative = numbers[:, 3 : 2 + n_powers] * np.arange(1, n_powers)
        slope = (linear[..., : n_powers - 1] @ derivative[..., None])[..., 0]
        slope += terms.slope(u - scale.pivot, numbers[:, 2 + n_powers :])
        by_threshold = -slope * (sizes / scale.size) ** numbers[:, 1:2] / scale.width
        by_exponent = slope * u * np.log(sizes / scale.size)
        jacobian = np.concatenate([by_threshold[..., None], by_exponent[..., None], linear], -1)
        fitted, offsets = special.expit(z), numbers - centers
        deviance = 2 * (saturated - p * z + np.logaddexp(0, z)) @ n
        downhill = ((n * (p - fitted))[:, None] @ jacobian)[:, 0] - stiffness * offsets
        curvature = (jacobian * (n * fitted * (1 - fitted))[..., None]).swapaxes(1, 2) @ jacobian
        return deviance + offsets**2 @ stiffness, downhill, curvature + np.diag(stiffness)

    numbers = np.tile(start, (len(p), 1))
    chi_squared, downhill, curvature = evaluate(numbers)
    damping, identity = np.full(len(p), 1e-6), np.eye(len(start))
    for _ in range(_MOST_STEPS):
        damped = curvature + (curvature + 1e-9) * identity * damping[:, None, None]
        step = np.linalg.solve(damped, downhill[..., None])[..., 0]
        if (step * downhill).sum(axis=1).max() < _CONVERGED:
            break
        trial = numbers + step
        trial[:, 1] = trial[:, 1].clip(*_INVERSE_NU_RANGE)
        found = evaluate(trial)
        better = found[0] < chi_squared
        for old, new in zip(
            (numbers, chi_squared, downhill, curvature), (trial, *found), strict=True
        ):
            old[better] = new[better]
        damping = np.where(better, np.maximum(damping / 5, 1e-9), damping * 10)
    return Solution(numbers, float(chi_squared[0]))


def fit_linear(design: Floats, values: Floats, errors: Floats, terms: Corrections) -> Solution:
    """Weighted least squares. `design` is (n_rows, n_points, n), and ends in the terms' columns."""
    n_rows, _, n = design.shape
    expected = np.eye(n)[n - len(terms.widths) :] / terms.widths[:, None]
    weighted = np.concatenate([design / errors[:, None], np.tile(expected, (n_rows, 1, 1))], axis=1)
    centers = np.broadcast_to(terms.centers / terms.widths, (n_rows, len(expected)))
    target = np.concatenate([values / errors, centers], axis=1)
    numbers = (np.linalg.pinv(weighted) @ target[..., None])[..., 0]
    chi_squared = float(np.square(weighted[0] @ numbers[0] - target[0]).sum())
    return Solution(numbers, chi_squared)
