"""Spherical harmonics of bond directions, and their invariants.

An atom's *moments* are its q_lm for m = 0 to l; those for negative m follow by symmetry. They are
scaled so that their squares add up to q_l²: by √(4π / (2l + 1)), and by √2 where m > 0.
"""

import functools
import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from nexus_framework.toolkit import Floats, Ints, compiled
from nexus_plugins.analyzers.order.first_shell import Shell

Moments = NDArray[np.complex128]

_NO_ORDER = 1e-9  # a q_l under this is rounding, and its moments point nowhere


def moments(shell: Shell, n_atoms: int, degree: int) -> Moments:
    """(n_atoms, l + 1): the mean harmonics of each atom's bonds; NaN with none."""
    sums = np.zeros((n_atoms, degree + 1), np.complex128)
    _add_harmonics(*shell, *_recurrence(degree), np.empty(degree + 2), sums)
    counts = shell.total(n_atoms)
    sums.view(np.float64)[:] /= np.where(counts > 0, counts, np.nan)[:, None]
    return sums


def averaged(shell: Shell, own: Moments) -> Moments:
    """The mean of the moments of each atom and of its neighbors."""
    sums = own.copy()
    _add_neighbors(shell.i, shell.j, shell.mutual, own, sums)
    sums.view(np.float64)[:] /= 1 + shell.total(len(own))[:, None]
    return sums


def magnitudes(q: Moments) -> Floats:
    """(n_atoms,): q_l."""
    parts = q.view(np.float64)
    lengths: Floats = np.sqrt(np.einsum("ij,ij->i", parts, parts))
    return lengths


def alignments(shell: Shell, q: Moments) -> Floats:
    """(n_bonds,): the cosine between the moments at both ends; NaN where one has q_l = 0."""
    cosines = np.empty(len(shell.i))
    _dot(shell.i, shell.j, _directions(q).view(np.float64), cosines)
    return cosines


def third_order(q: Moments) -> Floats:
    """(n_atoms,): the normalized w_l; NaN where q_l is 0."""
    w = np.empty(len(q))
    orders, weights = _couplings(q.shape[1] - 1)
    _triple_products(_directions(q), orders, weights, w)
    return w


def _directions(q: Moments) -> Moments:
    lengths = magnitudes(q)
    lengths[lengths < _NO_ORDER] = np.nan
    return (q.view(np.float64) / lengths[:, None]).view(np.complex128)


@functools.cache
def _recurrence(degree: int) -> tuple[Floats, Floats, Floats]:
    """What `_add_harmonics` needs for one l.

    Y_lm is Q_m(z) (x + iy)^m up to a factor, where Q_m is the m-th derivative of Legendre's P_l.
    His differential equation gives Q_m from Q_(m+1) and Q_(m+2), which is stable from Q_l down.
    """
    m = np.arange(degree)
    divisors = (degree - m) * (degree + m + 1.0)
    highest = math.prod(range(1, 2 * degree, 2))  # Q_l, a constant
    scales = [
        highest * math.sqrt((2 if k else 1) / math.perm(degree + k, 2 * k))
        for k in range(degree + 1)
    ]
    return 2 * (m + 1) / divisors, 1 / divisors, np.array(scales)


@functools.cache
def _couplings(degree: int) -> tuple[Ints, Floats]:
    """For even l, w_l = Σ weight · Re(q_a q_b q*_(a+b)) over the `orders` 0 <= a <= b."""
    orders = [(a, b) for a in range(degree + 1) for b in range(a, degree + 1 - a)]
    weights = []
    for a, b in orders:
        # The terms that differ by a permutation or by all signs are equal.
        n_terms = 1 if not b else 6 if a in (0, b) else 12
        scale = math.sqrt(2) ** np.count_nonzero([a, b, a + b])
        weights.append(n_terms * (-1) ** (a + b) * _wigner(degree, a, b, -a - b) / scale)
    return np.array(orders, np.int64), np.array(weights)


def _wigner(j: int, m1: int, m2: int, m3: int) -> float:
    """The 3-j symbol (j j j; m1 m2 m3), by Racah's formula in exact arithmetic."""
    f = math.factorial
    series = sum(
        Fraction((-1) ** k, math.prod(map(f, (k, j - k, j - m1 - k, j + m2 - k, m1 + k, k - m2))))
        for k in range(max(0, -m1, m2), min(j, j - m1, j + m2) + 1)
    )
    square = Fraction(f(j) ** 3, f(3 * j + 1)) * math.prod(
        f(j + m) * f(j - m) for m in (m1, m2, m3)
    )
    return math.copysign(math.sqrt(square * series**2), series) * (-1 if m3 % 2 else 1)


@compiled
def _add_harmonics(
    i: Ints, j: Ints, vectors: Floats, mutual: bool,
    along: Floats, across: Floats, scales: Floats, legendre: Floats, sums: Moments,
) -> None:  # fmt: skip
    """`legendre` is scratch, for Q_m / Q_l."""
    degree = len(along)
    parity = -1.0 if degree % 2 else 1.0
    legendre[degree], legendre[degree + 1] = 1.0, 0.0
    for bond in range(len(i)):
        a, b = np.uint32(i[bond]), np.uint32(j[bond])
        x, y, z = vectors[bond, 0], vectors[bond, 1], vectors[bond, 2]
        inverse = 1.0 / math.sqrt(x * x + y * y + z * z)
        x, y, z = x * inverse, y * inverse, z * inverse
        flat, current, above = x * x + y * y, 1.0, 0.0
        for step in range(degree):
            m = np.uint32(degree - 1 - step)
            current, above = along[m] * z * current - across[m] * flat * above, current
            legendre[m] = current
        real, imaginary = 1.0, 0.0
        for step in range(degree + 1):
            m = np.uint32(step)
            size = scales[m] * legendre[m]
            sums[a, m] += complex(size * real, size * imaginary)
            if mutual:
                sums[b, m] += complex(parity * size * real, parity * size * imaginary)
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x


@compiled
def _add_neighbors(i: Ints, j: Ints, mutual: bool, own: Moments, sums: Moments) -> None:
    for bond in range(len(i)):
        a, b = np.uint32(i[bond]), np.uint32(j[bond])
        for m in range(own.shape[1]):
            sums[a, m] += own[b, m]
            if mutual:
                sums[b, m] += own[a, m]


@compiled
def _dot(i: Ints, j: Ints, parts: Floats, products: Floats) -> None:
    for bond in range(len(i)):
        a, b, total = np.uint32(i[bond]), np.uint32(j[bond]), 0.0
        for k in range(parts.shape[1]):
            total += parts[a, k] * parts[b, k]
        products[bond] = total


@compiled
def _triple_products(q: Moments, orders: Ints, weights: Floats, w: Floats) -> None:
    for atom in range(len(q)):
        total = 0.0
        for term in range(len(weights)):
            a, b = orders[term, 0], orders[term, 1]
            total += weights[term] * (q[atom, a] * q[atom, b] * q[atom, a + b].conjugate()).real
        w[atom] = total
