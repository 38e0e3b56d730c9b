"""The exponent τ, from the cluster size distribution at the threshold.

The fitted form is ln n(s) = a − τ ln s + b s^(−Ω). Without the last term, τ comes out about 0.1
too small on lattices of ten thousand sites, and χ² does not show it.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from nexus_framework.support.arrays import Floats
from nexus_framework.sweeps.pooling import Point
from nexus_framework.sweeps.resampling import N_RESAMPLES
from nexus_framework.sweeps.scaling.errors import (
    NotEnoughDataError,
    Outcome,
    estimate,
    is_acceptable,
)
from nexus_framework.sweeps.scaling.fits import Corrections, Solution, fit_linear

_FEWEST_CLUSTERS = 10
_MOST_POINTS = 4
_FEWEST_BINS = 4
_SMALLEST_SIZE = 4
_OMEGA, _OTHER_OMEGA = 0.7, 0.64  # percolation has 72/91 in 2D and 0.64 in 3D


def fit_tau(
    points: Sequence[Point], label: str, thresholds: Floats, where: str, rng: np.random.Generator
) -> Outcome:
    """Fit logarithmic bins, each interpolated between the points nearest to the threshold.

    Results keep no distribution for single frames, so the bins are resampled within their errors.

    Args:
        points: those of one system size, which `where` names.
        thresholds: one for each row of the `Outcome.samples` of their fit.
    """
    points = sorted(points, key=lambda point: abs(point.x - thresholds[0]))[:_MOST_POINTS]
    largest = points[0].mean_and_error(label, "largest_cluster_size")[0]
    highest = largest / 8  # above this, the cell shows
    n_edges = int(2 * math.log2(max(highest / _SMALLEST_SIZE, 1))) + 1
    edges = np.unique(np.rint(_SMALLEST_SIZE * 2 ** (np.arange(n_edges) / 2)))
    counts, errors, totals = np.stack([_binned(point, label, edges) for point in points], axis=1)
    usable = (totals >= _FEWEST_CLUSTERS).all(axis=0) & (errors > 0).all(axis=0)
    if usable.sum() < _FEWEST_BINS:
        raise NotEnoughDataError("the finite clusters are too few or too small for a power law")
    low, high, counts = edges[:-1][usable], edges[1:][usable], counts[:, usable]
    errors = errors[:, usable] / counts
    noise = rng.normal(size=(len(thresholds), *counts.shape)) * errors
    noise[0] = noise[1 + N_RESAMPLES :] = 0
    logs = np.log(counts / (high - low)) + noise
    # The size at which a power law near s^(−2) has the bin's mean.
    middles = (
        np.array([np.mean(np.arange(*ends) ** -2) for ends in zip(low, high, strict=True)]) ** -0.5
    )
    x = np.array([point.x for point in points])
    offsets = (x - thresholds[:, None]) / (np.ptp(x) or 1)
    weights = np.linalg.pinv(offsets[..., None] ** np.arange(min(len(x), 3)))[:, 0]
    at_threshold, spread = (
        np.einsum("kp,kpb->kb", weights, logs),
        np.sqrt(weights[0] ** 2 @ errors**2),
    )

    # One more row, after those of the thresholds, shows what the choice of Ω is worth.
    rows = np.append(np.arange(len(thresholds)), 0)
    omegas = np.append(np.full(len(thresholds), _OMEGA), _OTHER_OMEGA)
    design = np.stack(np.broadcast_arrays(-np.log(middles), 1, middles ** -omegas[:, None]), -1)

    def fit(bins: slice, n_rows: int | None = 1) -> Solution:
        values = at_threshold[rows[:n_rows], bins]
        return fit_linear(design[:n_rows, bins], values, spread[bins], Corrections.none())

    bins = _fitting_bins(fit, len(low))
    fitted_range = f"cluster sizes {low[bins][0]:g} to {high[bins][-1] - 1:g} at {where}"
    found = fit(bins, None)
    return estimate(found.numbers[:, :1], found.chi_squared, len(low[bins]) - 3, fitted_range)


def _fitting_bins(fit: Callable[[slice], Solution], n_bins: int) -> slice:
    """Trim an end while it is to blame for a bad χ²: atoms show at one, the cell at the other."""
    bins = slice(0, n_bins)
    while bins.stop - bins.start > _FEWEST_BINS:
        found = fit(bins)
        trimmed = slice(bins.start + 1, bins.stop), slice(bins.start, bins.stop - 1)
        better = min(trimmed, key=lambda each: fit(each).chi_squared)
        gain = found.chi_squared - fit(better).chi_squared
        if is_acceptable(found.chi_squared, bins.stop - bins.start - 3) or is_acceptable(gain, 1):
            break
        bins = better
    return bins


def _binned(point: Point, label: str, edges: Floats) -> Floats:
    """For each bin: clusters per frame, its error, and the clusters of all frames."""
    rows = []
    for replica in point.replicas:
        sizes = replica[label]["cluster_size_distribution"]
        places = edges.searchsorted(sizes.keys, side="right")
        columns = (sizes.mean, sizes.error**2, sizes.counts)
        rows.append([np.bincount(places, each, len(edges) + 1)[1:-1] for each in columns])
    means, variances, totals = np.moveaxis(np.array(rows, float), 1, 0)
    variance = variances.sum(axis=0) / len(rows) ** 2
    if len(rows) > 1:
        variance = np.maximum(variance, means.var(axis=0, ddof=1) / len(rows))
    else:
        largest = point.replicas[0][label]["largest_cluster_size"]
        variance *= len(largest.values) / largest.n_effective  # frames are correlated
    return np.array([means.mean(axis=0), np.sqrt(variance), totals.sum(axis=0)])
