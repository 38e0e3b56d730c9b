"""Thresholds on curves whose crossing is known, and how often their errors cover it."""

import math

import numpy as np
import pytest
from scipy import stats

import nexus_framework as nf
from tests.sweep.synthetic import gaussian_frames, results_of, sweep_of


def curve(probabilities, n_frames=20, step=5):
    def frames(p):
        # Spread evenly, since frames in two long stretches would rightly count as correlated.
        return np.diff(np.arange(n_frames + 1) * round(p * n_frames) // n_frames)

    return sweep_of([(step * k, frames(p)) for k, p in enumerate(probabilities)])


def found(sweep):
    return [(pytest.approx(each.value), each.direction) for each in sweep.thresholds]


@pytest.mark.parametrize(
    ("probabilities", "expected"),
    [
        ([0, 0.2, 0.8, 1], [(7.5, "rising")]),
        ([1, 0.9, 0.1], [(7.5, "falling")]),
        ([0, 0.4, 1], [(5 + 5 / 6, "rising")]),
        ([0, 0.5, 1], [(5, "rising")]),
        ([0, 0.5, 0.5, 1], [(7.5, "rising")]),
        ([0, 1, 1, 0], [(2.5, "rising"), (12.5, "falling")]),
        ([0, 0.6, 0.4, 1], [(7.5, "rising")]),  # noise: one crossing, in the middle by symmetry
        ([0, 1, 0, 1], [(2.5, "rising"), (7.5, "falling"), (12.5, "rising")]),
        ([0, 1, 1, 1, 0.45, 1], [(2.5, "rising")]),
        ([0, 0.6, 0.45], [(25 / 6 + 5 / 3, "rising")]),  # one crossing: the length below one half
        ([0, 0.3, 0.45], []),
        ([0, 0.5, 0], []),
        ([1, 1], []),
        ([0.7], []),
    ],
)
def test_crossings(probabilities, expected):
    assert expected == found(curve(probabilities))


def test_a_step_can_lie_anywhere_between_its_points():
    (threshold,) = curve([0, 0, 1, 1], n_frames=1000).thresholds
    assert threshold.error == pytest.approx(5 / math.sqrt(12), rel=0.02)
    assert threshold.between == (5, 10)


def test_a_doubtful_crossing_is_reported_as_such():
    sweep = curve([0, 0.6, 0])
    assert [each.significant for each in sweep.thresholds] == [False, False]
    assert any("may be noise" in notice for notice in sweep.notices)


def test_replicas_are_pooled_with_students_error_between_them():
    sweep = sweep_of([(1, [0, 0, 0, 1] * 9), (2, [1, 1]), (1, [0, 1, 1, 1] * 3), (1, [0, 1] * 9)])
    pooled = sweep.curve("A", "percolation_probability")
    assert pooled.x.tolist() == [1, 2]
    assert pooled.mean.tolist() == [0.5, 1]
    student = stats.t.ppf(stats.norm.cdf(1), 2)
    assert pooled.error[0] == pytest.approx(student * 0.25 / math.sqrt(3), rel=1e-3)
    assert pooled.n_replicas.tolist() == [3, 1]


def test_replicas_that_agree_by_chance_keep_the_error_of_their_frames():
    sweep = sweep_of([(1, [0, 1]), (1, [1, 0])])
    assert sweep.curve("A", "percolation_probability").error == pytest.approx([0.5 / math.sqrt(2)])


def test_few_independent_frames_draw_no_notice():
    assert sweep_of([(0, [0, 1, 0, 0, 0] * 4), (1, [1] * 10)]).notices == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("width", "n_frames", "replicas", "time"),
    [
        (0.02, 10, 1, 0),
        (1.5, 10, 1, 0),
        (2, 3000, 1, 0),
        (2, 2000, 1, 10),
        (1, 10, 5, 1e4),
        (2, 50, 1, 5),
    ],
    ids=["step", "few frames", "many frames", "correlated", "frozen replicas", "few, correlated"],
)
def test_errors_cover_the_true_threshold(width, n_frames, replicas, time):
    rng = np.random.default_rng(1)
    misses = []
    for truth in rng.uniform(5, 6, 100):
        sweep = sweep_of(
            (x, (x - truth) / width + gaussian_frames(rng, n_frames, time) > 0)
            for x in np.arange(12.0).repeat(replicas)
        )
        misses += [(each.value - truth) / each.error for each in sweep.thresholds]
    assert len(misses) == pytest.approx(100, abs=3)
    assert np.sqrt(np.mean(np.square(misses))) == pytest.approx(1, abs=0.25)
    assert np.mean(np.abs(misses) < 2) >= 0.88


@pytest.mark.parametrize(
    ("rows", "options", "complaint"),
    [
        ([], {}, "at least one"),
        ([{"y": 1}], {}, "unknown number column 'x'"),
        ([{"x": 1}, {"y": 1}], {}, "other columns"),
        ([{"x": math.inf}], {}, "finite"),
        ([{"x": 1, "L": 0}], {"size": "L"}, "positive"),
        ([{"x": 1}], {"threshold_from": "concentration"}, "unknown probability"),
    ],
)
def test_bad_tables_are_refused(rows, options, complaint):
    runs = [(row, results_of(percolation_probability=[0])) for row in rows]
    with pytest.raises(nf.OptionError, match=complaint):
        nf.Sweep.from_results(runs, against="x", **options)


def both_criteria(wrapping, percolating, **options):
    runs = [
        ({"x": x}, results_of(percolation_probability=[a] * 20, percolates=[b] * 20))
        for x, (a, b) in enumerate(zip(wrapping, percolating, strict=True))
    ]
    return nf.Sweep.from_results(runs, against="x", **options)


def test_only_the_dimension_is_called_percolating():
    sweep = both_criteria([0, 1, 1], [0, 1, 1])
    assert sweep.other_thresholds == ()
    assert sweep.findings[0].startswith("A starts to wrap along every axis at x = 0.5")
    assert "percolate" not in " ".join(sweep.findings)
    assert "(percolation_probability)" in sweep.findings[-1]


@pytest.mark.parametrize("asked", ["percolation_probability", "percolates"])
def test_both_thresholds_are_given_where_they_differ(asked):
    sweep = both_criteria([0, 1, 1], [0, 0, 1], threshold_from=asked)
    assert [each.quantity for each in sweep.thresholds] == [asked]
    assert len(sweep.other_thresholds) == 1
    text = " ".join(sweep.findings)
    assert "starts to wrap along every axis at x = 0.5" in text
    assert "starts to percolate at x = 1.5" in text


def test_a_replica_without_a_value_stays_out_of_the_mean():
    def results(values):
        found = results_of(percolation_probability=[0] * len(values))
        found.scalars["A"]["tortuosity"] = nf.Series(np.array(values), skips_nan=True)
        return found

    nan = math.nan
    replicas = [(0, [nan]), (1, [nan, nan]), (1, [2, nan, 4]), (1, [5.0])]
    sweep = nf.Sweep.from_results([({"x": x}, results(v)) for x, v in replicas], against="x")
    curve = sweep.curve("A", "tortuosity")
    assert curve.mean == pytest.approx([nan, 4], nan_ok=True)
    assert curve.error[1] == pytest.approx(1.837, rel=1e-3)  # 1, times Student's factor
