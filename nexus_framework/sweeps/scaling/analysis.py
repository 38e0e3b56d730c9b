"""Finite-size scaling: the threshold of the infinite system, and the critical exponents."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from nexus_framework.averaging.statistics import BaseResults
from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.sweeps.pooling import Point, independent_frames, pooled_curve
from nexus_framework.sweeps.resampling import N_RESAMPLES, resample
from nexus_framework.sweeps.scaling.corrections import (
    AT_FIXED_NUMBER,
    N_TERMS,
    USUAL,
    Model,
    estimate_with_corrections,
)
from nexus_framework.sweeps.scaling.errors import Estimate, NotEnoughDataError, Outcome
from nexus_framework.sweeps.scaling.fits import (
    Corrections,
    Scale,
    Solution,
    fit_crossing,
    fit_linear,
    powers,
)
from nexus_framework.sweeps.scaling.tau import fit_tau
from nexus_framework.sweeps.thresholds import Threshold

EXPONENT_OF = {
    "largest_fraction": "beta_over_nu",
    "susceptibility": "gamma_over_nu",
    "largest_cluster_size": "fractal_dimension",
}

_WIDEST_LOGIT = 4.0  # probabilities from 2% to 98%
_HIGHEST_DEGREE = 4
_PRIOR_UNITS = 8
_CREDIBLE_NU = (0.25, 5.0)  # percolation has 1/2 to 4/3; far outside, the fit has followed noise
_TOO_COARSE = (
    "it needs five points inside the transition, where some frames percolate and some do not, "
    "with two or more at each of two sizes"
)
_NO_CLUSTERS = "too few points near the threshold have such clusters"
_NOT_MEASURED = "the analyzers that it needs were not run"


def scaling_observables(results: BaseResults, label: str) -> dict[str, Floats]:
    """Each frame's values of the quantities of `EXPONENT_OF`, as far as they were measured."""
    measured = {name: series.values for name, series in results.scalars[label].items()}
    found = {}
    if "largest_cluster_size" in measured:
        found["largest_cluster_size"] = measured["largest_cluster_size"]
        # Each frame's own number of atoms would go with its clusters, and add a correction.
        n_atoms = max(results.n_atoms.mean(), 1)
        found["largest_fraction"] = measured["largest_cluster_size"] / n_atoms
    infinite = _infinite_share(results, label)
    if infinite is not None and {"average_cluster_size", "concentration"} <= measured.keys():
        # Σ s² / N. The mean size divides by the finite clusters' Σ s instead, which nears N only
        # as L^(−β/ν) and would bias the exponent.
        finite_share = measured["concentration"] - infinite
        found["susceptibility"] = measured["average_cluster_size"] * finite_share
    return found


def _infinite_share(results: BaseResults, label: str) -> Floats | None:
    """Each frame's share of members that the mean size leaves out, if it can be told."""
    measured = {name: series.values for name, series in results.scalars[label].items()}
    shares = [measured[k] for k in ("percolating_fraction", "connecting_fraction") if k in measured]
    if any(network.finite == "bounded" for network in results.run.networks):
        # A cluster with a period is nearly always the largest.
        if not (
            {"highest_dimension", "largest_cluster_size"} <= measured.keys() and results.n_sites
        ):
            return None
        largest = measured["largest_cluster_size"] / max(results.n_sites[label], 1)
        shares.append(np.where(measured["highest_dimension"] > 0, largest, 0))
    return np.max(shares, axis=0) if shares else None


class ScalingAnalysis:
    """The fits for one label, about the crossing `near` of the largest size that has one.

    Attributes:
        estimates: by quantity.
        problems: why a quantity is missing or doubtful.
        points: those inside the transition.
    """

    def __init__(
        self, points: Sequence[Point], quantity: str, near: Threshold, columns: tuple[str, str]
    ) -> None:
        self.estimates: dict[str, Estimate] = {}
        self.problems: list[str] = []
        self.points: list[Point] = []
        self._doubts: dict[str, list[str]] = {}
        self._label, self._columns = near.label, columns
        sizes = sorted({point.size or 0.0 for point in points})
        by_size = [[point for point in points if point.size == size] for size in sizes]
        curves = [pooled_curve(each, near.label, quantity) for each in by_size]
        self._x = np.concatenate([curve.x for curve in curves])
        self._sizes = np.array([point.size for point in points], float)
        self._n = np.concatenate([independent_frames(p, near.label, quantity) for p in by_size])
        try:
            self._choose_window(np.concatenate([curve.mean for curve in curves]), near)
            self.points = [p for p, inside in zip(points, self._window, strict=True) if inside]
            self._resample(quantity)
            self._fit_probabilities()
        except NotEnoughDataError as error:
            self.problems.append(f"no finite-size scaling: {error}")
            return
        for name in (*EXPONENT_OF.values(), "tau"):
            try:
                self._keep([name], self._fit_tau() if name == "tau" else self._fit_power(name))
            except NotEnoughDataError as error:
                self.problems.append(f"no {name}: {error}")
        self.problems += [f"{', '.join(names)}: {doubt}" for doubt, names in self._doubts.items()]

    def _keep(self, names: Sequence[str], outcome: Outcome) -> None:
        self.estimates.update(zip(names, outcome.estimates, strict=True))
        for doubt in outcome.doubts:
            self._doubts.setdefault(doubt, []).extend(names)

    def _choose_window(self, p: Floats, near: Threshold) -> None:
        """Keep the points inside the transition. A first fit decides, not their own noise."""
        x, sizes = self._x, self._sizes
        if len(x) < 5:
            raise NotEnoughDataError(_TOO_COARSE)
        inside = x[(sizes == near.size) & (p > 0.1) & (p < 0.9)]
        width = max(float(np.ptp(inside)) if len(inside) else 0, np.diff(near.between)[0]) / 4
        slope = 1.0 if near.direction == "rising" else -1.0
        scale, start = Scale(width, near.size or 1.0), np.array([near.value, 1.0, 0.0, slope])
        first = fit_crossing(x, sizes, p[None], self._n, scale, start, Corrections.none()).numbers
        threshold, inverse_nu, offset, slope = first[0]
        logits = offset + slope * scale.u(x, sizes, first)[0]
        self._window = np.abs(logits) <= _WIDEST_LOGIT
        # A fit through nothing but zeros and ones would be sharp, and mean nothing.
        telling = np.unique(sizes[self._window & (p > 0) & (p < 1)], return_counts=True)[1]
        if self._window.sum() < 5 or (telling >= 2).sum() < 2:
            raise NotEnoughDataError(_TOO_COARSE)
        self._x, self._sizes, self._n = x[self._window], sizes[self._window], self._n[self._window]
        self._logits = logits[self._window]
        self._scale = Scale(width / (abs(slope) or 1), scale.size)
        self._start = np.array([threshold, inverse_nu, offset, np.sign(slope)])

    def _resample(self, quantity: str) -> None:
        label = self._label
        names = set.intersection(
            *(set(scaling_observables(r, label)) for p in self.points for r in p.replicas)
        )
        self._names = [name for name in EXPONENT_OF if name in names]

        def per_frame(results: BaseResults) -> Floats:
            found = scaling_observables(results, label)
            return np.column_stack(
                [results[label][quantity].values, *(found[name] for name in self._names)]
            )

        self._rng = np.random.default_rng(0)  # the same data always gives the same errors
        drawn = [resample(point.replicas, per_frame, self._rng) for point in self.points]
        self._means = np.stack([each.means for each in drawn], axis=-1)
        self._largest = np.array([point.replicas[0].n_atoms.mean() for point in self.points])
        if "largest_cluster_size" in self._names:
            self._largest = self._means[0, 1 + self._names.index("largest_cluster_size")]
        self._units = np.array([each.n_units for each in drawn])
        # A lone frame resamples to itself, so draw its probability from the first fit instead.
        lone = self._units == 1
        chance = 1 / (1 + np.exp(-self._logits[lone]))
        self._means[1:, 0, lone] = self._rng.random((N_RESAMPLES, lone.sum())) < chance

    def _fit_probabilities(self) -> None:
        expected, scale = USUAL, self._scale
        if all(np.ptp(each.n_atoms) == 0 for point in self.points for each in point.replicas):
            # This correction sharpens a curve about its middle, not about the threshold.
            expected, scale = AT_FIXED_NUMBER, scale._replace(pivot=-self._start[2:].prod())

        def choose(keep: Mask, terms: Corrections) -> Model:
            x, sizes, n = self._x[keep], self._sizes[keep], self._n[keep]
            p = self._means[:, 0, keep].clip(0, 1)
            degrees = range(1, min(_HIGHEST_DEGREE, len(x) - 4) + 1)
            if not degrees or len(set(sizes)) < 2:
                raise NotEnoughDataError(_TOO_COARSE)
            starts = [np.pad(self._start, (0, degree - 1 + N_TERMS)) for degree in degrees]
            fits = [fit_crossing(x, sizes, p[:1], n, scale, each, terms) for each in starts]
            best = min(fits, key=lambda each: each.chi_squared + 2 * each.numbers.size).numbers[0]

            def solve(rows: Ints, terms: Corrections) -> Solution:
                return fit_crossing(x, sizes, p[rows], n, scale, best, terms)

            return Model(solve, 2, len(x) - len(best) + N_TERMS)

        # The errors are those of 1/ν, which scatters evenly, whereas ν has a long tail.
        outcome = estimate_with_corrections(
            choose, expected, self._sizes, self._largest, self._describe
        )
        threshold, inverse = outcome.estimates
        nu = attrs.evolve(
            inverse,
            value=1 / inverse.value,
            error=inverse.error / inverse.value**2,
            bootstrap_error=inverse.bootstrap_error / inverse.value**2,
        )
        is_clear = nu.value > 3 * nu.bootstrap_error * max(nu.chi_squared, 1) ** 0.5
        is_credible = _CREDIBLE_NU[0] < nu.value < _CREDIBLE_NU[1]
        if not (is_clear and is_credible and threshold.error < np.ptp(self._x)):
            raise NotEnoughDataError(
                "the curves do not cross and steepen clearly from size to size; add frames, or "
                "sizes that differ more"
            )
        self._keep(["threshold", "nu"], outcome._replace(estimates=[threshold, nu]))
        self._crossings = outcome.samples

    def _fit_power(self, exponent: str) -> Outcome:
        name = next(name for name in EXPONENT_OF if EXPONENT_OF[name] == exponent)
        if name not in self._names:
            raise NotEnoughDataError(_NOT_MEASURED)
        means = self._means[:, 1 + self._names.index(name)]
        usable = means[0] > 0
        if not usable.any():
            raise NotEnoughDataError(_NO_CLUSTERS)
        relative = np.divide(means, means[0], out=np.ones_like(means), where=usable)
        logs = np.log(np.where(usable, means[0], 1)) + (relative - 1)
        errors = self._steadied(relative[1:].var(axis=0))
        sign = -1 if exponent == "beta_over_nu" else 1

        def choose(keep: Mask, terms: Corrections) -> Model:
            x, sizes = self._x[usable][keep], self._sizes[usable][keep]
            values, weights = logs[:, usable][:, keep], errors[usable][keep]

            def solve(rows: Ints, terms: Corrections, degree: int) -> Solution:
                u = self._scale.u(x, sizes, self._crossings[rows])
                leading = np.broadcast_to(sign * np.log(sizes), u.shape)[..., None]
                # A smooth factor, such as the concentration, varies with x alone: as u L^(−1/ν).
                corrections = terms.columns(u)
                corrections[..., 1] = u * (sizes / sizes.min()) ** -self._crossings[rows, 1:]
                design = np.concatenate([leading, powers(u, degree + 1), corrections], -1)
                data = values[np.where(rows < len(values), rows, 0)]
                return fit_linear(design, data, weights, terms)

            scores = {
                degree: solve(np.zeros(1, int), terms, degree).chi_squared + 2 * degree
                for degree in range(1, min(_HIGHEST_DEGREE + 2, len(x) - 2))
            }
            if not scores or len(set(sizes)) < 2:
                raise NotEnoughDataError(_NO_CLUSTERS)
            degree = min(scores, key=scores.__getitem__)
            return Model(functools.partial(solve, degree=degree), 1, len(x) - degree - 2)

        def describe(keep: Mask) -> str:
            return self._describe(np.flatnonzero(usable)[keep])

        return estimate_with_corrections(
            choose,
            USUAL,
            self._sizes[usable],
            self._largest[usable],
            describe,
            len(self._crossings),
        )

    def _steadied(self, variances: Floats) -> Floats:
        """Errors to weight by. One from a few replicas is drawn toward that of the others."""
        frames = np.array([sum(r.n_frames for r in point.replicas) for point in self.points])
        freedom = self._units - 1
        typical = (variances * frames) @ freedom / max(freedom.sum(), 1)
        if not typical > 0:
            raise NotEnoughDataError("its error needs several frames or replicas at a point")
        blended = (freedom * variances + _PRIOR_UNITS * typical / frames) / (freedom + _PRIOR_UNITS)
        return np.asarray(np.sqrt(blended))

    def _fit_tau(self) -> Outcome:
        points = [point for point in self.points if point.size == self._sizes.max()]
        measured = points[0].replicas[0][self._label]
        if not {"cluster_size_distribution", "largest_cluster_size"} <= measured.keys():
            raise NotEnoughDataError(_NOT_MEASURED)
        where = f"{self._columns[1]} {self._sizes.max():g}"
        return fit_tau(points, self._label, self._crossings[:, 0], where, self._rng)

    def _describe(self, keep: Mask | Ints) -> str:
        ranges = zip(self._columns[::-1], (self._sizes[keep], self._x[keep]), strict=True)
        return " and ".join(f"{name} {v.min():g} to {v.max():g}" for name, v in ranges)
