"""The errors of a mean, on series whose correlation time is known."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import nexus_framework as nf
from nexus_framework.averaging.sampling import sampling_notices
from nexus_framework.averaging.uncertainty import student_factor
from nexus_framework.toolkit.rounding import shown_mean


def autoregressive(rng, n, time):
    """Unit variance, and the autocorrelation exp(-lag / time)."""
    memory = math.exp(-1 / time)
    noise = rng.normal(size=n) * math.sqrt(1 - memory**2)
    noise[0] = rng.normal()
    return lfilter([1], [1, -memory], noise)


def true_error(n, time):
    lags = np.arange(1, n)
    return math.sqrt((1 + 2 * np.sum((1 - lags / n) * np.exp(-lags / time))) / n)


@pytest.mark.parametrize(("n", "time"), [(200, 0.01), (2000, 2), (20_000, 10), (50_000, 50)])
def test_block_error_matches_theory_and_covers_the_true_mean(n, time):
    rng = np.random.default_rng(1)
    series = [nf.Series(5 + autoregressive(rng, n, time)) for _ in range(200)]
    errors = np.array([each.block_error for each in series])
    assert errors.mean() == pytest.approx(true_error(n, time), rel=0.06)
    covered = np.mean(np.abs([each.mean - 5 for each in series]) < errors)
    assert covered == pytest.approx(0.683, abs=0.1)


def test_plain_error_misses_the_correlation():
    series = nf.Series(autoregressive(np.random.default_rng(2), 100_000, 10))
    assert series.block_error / series.error == pytest.approx(math.sqrt(20), rel=0.1)


@pytest.mark.parametrize(("n", "time"), [(1, 1), (10, 0.01), (31, 0.01), (200, 20), (2000, 300)])
def test_too_few_independent_frames_give_none(n, time):
    rng = np.random.default_rng(3)
    assert all(nf.Series(autoregressive(rng, n, time)).block_error is None for _ in range(50))


def test_a_drift_gives_none():
    assert nf.Series(np.linspace(0, 1, 5000)).block_error is None


def test_constant_and_undefined_series():
    assert nf.Series(np.full(100, 0.1)).block_error == 0
    assert nf.Series(np.full(10, 0.1)).block_error is None
    assert nf.Series(np.array([1.0, np.nan] * 50)).block_error is None


def worth_one(rng, n, g):
    """n frames, of which g in a row are worth one independent frame."""
    return rng.normal(size=n) if g == 1 else autoregressive(rng, n, -1 / math.log(1 - 2 / (g + 1)))


def coverage(samples):
    misses = np.array([abs(each.mean) / each.uncertainty for each in map(nf.Series, samples)])
    return np.mean(misses < 1), np.mean(misses < 2)


@pytest.mark.parametrize(("n", "g"), [(20, 1), (60, 4), (100, 12), (300, 20)])
def test_the_uncertainty_covers_the_true_mean(n, g):
    rng = np.random.default_rng(11)
    one, two = coverage(worth_one(rng, n, g) for _ in range(800))
    assert 0.6 <= one <= 0.82
    assert two >= 0.87


def test_the_uncertainty_sees_a_slow_drift_under_fast_noise():
    rng = np.random.default_rng(12)
    _, two = coverage(worth_one(rng, 400, 1) + 0.7 * worth_one(rng, 400, 40) for _ in range(800))
    assert two >= 0.87


def test_effective_frames_of_a_long_run():
    series = nf.Series(worth_one(np.random.default_rng(13), 100_000, 10))
    assert series.n_effective == pytest.approx(10_000, rel=0.2)


@pytest.mark.parametrize("freedom", [1, 1.5, 2, 5, 100])
def test_students_factor(freedom):
    assert student_factor(freedom) == pytest.approx(stats.t.ppf(stats.norm.cdf(1), freedom), 2e-3)


def test_short_constant_and_undefined_series():
    assert nf.Series(np.array([1.0, 3.0])).uncertainty == pytest.approx(1.837, rel=1e-3)
    assert nf.Series(np.array([1.0])).uncertainty == nf.Series(np.full(9, 0.1)).uncertainty == 0
    gaps = np.array([1.0, np.nan, 3.0])
    assert math.isnan(nf.Series(gaps).uncertainty)
    skipping = nf.Series(gaps, skips_nan=True)
    assert (skipping.mean, skipping.error, skipping.n_effective) == pytest.approx((2, 1, 2))
    assert shown_mean(nf.Series(gaps[1:2], skips_nan=True)) == "undefined"


def test_yes_or_no_is_counted_and_a_count_is_not():
    series = nf.Series(np.ones(10))
    assert shown_mean(series, "percolates") == "10 of 10 frames"
    assert shown_mean(series, "n_clusters") == "1"


def kinds(columns):
    scalars = {"A": {f"q{k}": nf.Series(values) for k, values in enumerate(columns)}}
    return [notice.kind for notice in sampling_notices(scalars, {})]


@pytest.mark.parametrize("n", [10, 100])
def test_independent_frames_seldom_draw_a_notice(n):
    rng = np.random.default_rng(14)
    assert sum(bool(kinds(rng.lognormal(size=(15, n)))) for _ in range(100)) <= 5


def test_notices_of_drift_and_of_few_effective_frames():
    rng, time = np.random.default_rng(15), np.linspace(0, 1, 200)
    settling = 8 * np.exp(-10 * time) + rng.normal(size=200)
    (notice,) = sampling_notices({}, {"size": nf.Series(settling)})
    assert (notice.kind, notice.advises("frames")) == ("drift", True)
    assert kinds([np.cos(4 * np.pi * time)] * 3) == ["few_effective_frames"]
