"""The measurements, and the published values that they are held against.

Simple cubic sites: Wang, Zhou, Zhang, Garoni and Deng, Phys. Rev. E 87, 052107.
"""

import math
from typing import NamedTuple

import numpy as np

import nexus_framework as nf
from tests.validation.systems import occupied_sites, random_points

CUBIC_THRESHOLD, SQUARE_THRESHOLD = 0.3116077, 0.592746
NU = {2: 4 / 3, 3: 0.876}
FRACTAL_DIMENSION = {2: 91 / 48, 3: 2.523}
NEIGHBORS = {2: 4.512, 3: 2.735}
WRAPPING = {2: {"either axis": 0.6905, "both axes": 0.3516}}
WRAPPING[3] = {"x": 0.258, "any axis": 0.460, "all axes": 0.0804}
EARLIER_ERRORS = {"gamma_over_nu": 0.09, "fractal_dimension": 0.07}  # of Nexus-CAT's paper
SIGMAS = 3.5  # by chance alone, one check in 2,000 then misses

# Only roughly where the transition lies, and how it narrows: (middle, half width at L = 1, power).
_WINDOWS = {3: (0.312, 0.55, 1.15), 2: (0.59, 0.52, 0.75)}
_OFFSETS = (-1.0, -0.75, -0.25, 0.25, 0.75, 1.0)
_LATTICE = {"link": "X-X", "cutoff": 1.1}
_FOR_SCALING = (
    "percolation_probability", "largest_cluster_size", "average_cluster_size",
    "percolating_fraction", "cluster_size_distribution",
)  # fmt: skip


class Row(NamedTuple):
    """`allowed` is the largest miss that passes; with `None`, it is `SIGMAS` of our errors."""

    quantity: str
    published: float
    value: float
    error: float
    allowed: float | None = None
    largest_error: float = math.inf
    note: str = ""

    @property
    def tolerance(self):
        return SIGMAS * self.error if self.allowed is None else self.allowed

    @property
    def passes(self):
        close = abs(self.value - self.published) <= self.tolerance
        return close and self.error < self.largest_error


def lattice_sweep(seed, dim, frames_by_size, workers=None):
    """Six occupancies across the transition at each size. To percolate is to wrap at all."""
    middle, half_width, power = _WINDOWS[dim]
    runs = []
    for length, n_frames in frames_by_size.items():
        for k, offset in enumerate(_OFFSETS):
            p = round(middle + offset * half_width * length**-power, 5)
            rng = np.random.default_rng([seed, dim, length, k])
            results = nf.analyze(
                occupied_sites(rng, length, dim, p, n_frames),
                percolation_dimension=1, min_cluster_size=1, workers=workers,
                analyzer=_FOR_SCALING, **_LATTICE,
            )  # fmt: skip
            runs.append(({"p": p, "L": length}, results))
    return nf.Sweep.from_results(runs, against="p", size="L")


def published_values(dim, threshold):
    nu, fractal = NU[dim], FRACTAL_DIMENSION[dim]
    return {
        "threshold": threshold,
        "nu": nu,
        "gamma_over_nu": 2 * fractal - dim,
        "fractal_dimension": fractal,
        "beta_over_nu": dim - fractal,
        "tau": 1 + dim / fractal,
    }


def scaling_rows(sweep, dim, strict):
    """With `strict`, the main values are held to fixed tolerances instead of to their errors."""
    published = published_values(dim, CUBIC_THRESHOLD if dim == 3 else SQUARE_THRESHOLD)
    allowed = {"threshold": 0.0005}
    if dim == 3:
        allowed |= {k: 0.03 * published[k] for k in ("nu", "gamma_over_nu", "fractal_dimension")}
    for name, value in published.items():
        found = sweep.scaling["X-X"][name]
        yield Row(
            name, value, found.value, found.error,
            allowed=allowed.get(name) if strict else None,
            largest_error=EARLIER_ERRORS.get(name, math.inf) if strict and dim == 3 else math.inf,
            note=found.fitted_range,
        )  # fmt: skip


def wrapping_rows(seed, dim, length, n_frames, workers=None):
    """The wrapping probabilities at the published threshold."""
    p = CUBIC_THRESHOLD if dim == 3 else SQUARE_THRESHOLD
    frames = occupied_sites(
        np.random.default_rng([seed, dim, length, 99]), length, dim, p, n_frames
    )
    analyzers = ["wraps", "percolation_probability", "highest_dimension"]
    found = nf.analyze(frames, analyzer=analyzers, workers=workers, **_LATTICE)["X-X"]
    some = nf.Series((found["highest_dimension"].values > 0).astype(float))
    series = [*[found["wraps_x"]] * (dim == 3), some, found["percolation_probability"]]
    for (axes, published), each in zip(WRAPPING[dim].items(), series, strict=True):
        note = f"L {length}, {n_frames:,} frames"
        yield Row(f"wrapping along {axes}", published, each.mean, each.error, note=note)


def random_point_rows(seed, dim, frames_by_count, strict, workers=None):
    """The mean number of neighbors at the critical cutoffs, taken to infinite size.

    The shift of a finite system's threshold goes as L^(−1/ν), so the means are fitted by a
    straight line in that. Every dimension of wrapping must lead to the same limit.
    """
    ball = math.pi if dim == 2 else 4 * math.pi / 3
    by_count = []
    for n_points, n_frames in frames_by_count.items():
        frames = random_points(
            np.random.default_rng([seed, dim, n_points]), n_points, dim, n_frames
        )
        found = nf.critical_cutoff(frames, link="X-X", workers=workers).series
        cutoffs = [found[f"cutoff_{k}d"].values for k in range(1, dim + 1)]
        by_count.append([nf.Series(ball * each**dim) for each in cutoffs])
    shifts = np.array(list(frames_by_count), float) ** (-1 / (dim * NU[dim]))
    for k, series in enumerate(zip(*by_count, strict=True), 1):
        means, errors = np.array([(each.mean, each.error) for each in series]).T
        line, covariance = np.polyfit(shifts, means, 1, w=1 / errors, cov="unscaled")
        yield Row(
            f"neighbors at cutoff_{k}d", NEIGHBORS[dim], line[1], math.sqrt(covariance[1, 1]),
            allowed=0.01 * NEIGHBORS[dim] if strict else None,
            note=f"{min(frames_by_count):,} to {max(frames_by_count):,} points",
        )  # fmt: skip
