"""Finite-size scaling on exact scaling forms, whose exponents are known."""

import csv

import numpy as np
import pytest

import nexus_framework as nf
from tests.sweep import synthetic
from tests.sweep.synthetic import TRUTH, misses, results_of, scaling_sweep


@pytest.fixture(scope="module")
def precise():
    return scaling_sweep(np.random.default_rng(1), 20_000, sign=-1)


def test_a_falling_transition_gives_the_known_exponents(precise):
    fitted = precise.scaling["A"]
    assert {k: each.value for k, each in fitted.items()} == pytest.approx(TRUTH, rel=0.03)
    assert max(map(abs, misses(precise))) < 3.5
    assert precise.notices == ()


@pytest.mark.slow
def test_files_have_a_threshold_for_each_size_and_the_fitted_ranges(precise, tmp_path):
    precise.write(tmp_path)
    thresholds = list(csv.DictReader((tmp_path / "thresholds.csv").read_text().splitlines()))
    for row, size in zip(thresholds, (8, 16, 32), strict=True):
        assert (float(row["size"]), row["direction"]) == (size, "falling")
        half = synthetic.THRESHOLD - 20 * 0.3 * size ** (-1 / synthetic.NU)
        assert float(row["threshold"]) == pytest.approx(half, abs=3 * float(row["error"]))
    rows = list(csv.reader((tmp_path / "scaling.csv").read_text().splitlines()))
    assert rows[0] == ["connectivity", "quantity", "value", "error", "fitted_range"]
    assert [row[1] for row in rows[1:]] == list(TRUTH)
    assert rows[1][4].startswith("L 8 to 32 and x ")
    assert "data collapse" in (tmp_path / "report.html").read_text("utf-8")


def test_the_collapse_puts_the_sizes_on_one_curve(precise):
    panels = precise.plot("collapse").axes
    assert len(panels) == 3
    for panel in panels:
        first, *others = (bars.lines[0].get_xydata() for bars in panel.containers)
        for other in others:
            assert (np.abs(other - first) < 0.06 * np.abs(first).max(axis=0)).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [{"n_frames": 2000, "time": 5}, {"n_frames": 200, "replicas": 4, "time": 10}],
    ids=["correlated frames", "replicas"],
)
def test_bootstrap_errors_match_the_scatter(design):
    rng = np.random.default_rng(2)
    scores = [misses(scaling_sweep(rng, **design), "bootstrap_error") for _ in range(12)]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.4)


@pytest.mark.slow
def test_errors_allow_for_corrections_to_scaling():
    rng = np.random.default_rng(3)
    sweeps = [scaling_sweep(rng, 3000, (8, 16, 32, 64), correction=0.5) for _ in range(6)]
    plain_bias = np.log((1 + 0.5 / 64) / (1 + 0.5 / 8)) / np.log(64 / 8)  # of a straight line
    found = np.mean([sweep.scaling["A"]["fractal_dimension"].value for sweep in sweeps])
    assert abs(found - TRUTH["fractal_dimension"]) < abs(plain_bias) / 2
    assert np.mean(np.abs([misses(sweep) for sweep in sweeps]) < 2) >= 0.85


def test_tau_is_not_biased_by_small_clusters():
    """The correction takes 0.14 off the slope at size 10, and still 0.03 at size 100."""
    sweep = scaling_sweep(np.random.default_rng(6), 3000, correction=0.8)
    tau = sweep.scaling["A"]["tau"]
    assert tau.value == pytest.approx(synthetic.TAU, abs=2 * tau.error)
    assert tau.error < 0.03


def test_two_sizes_cannot_show_corrections():
    sweep = scaling_sweep(np.random.default_rng(4), 500, sizes=(8, 32))
    assert max(map(abs, misses(sweep))) < 3.5
    assert any("takes three sizes" in notice for notice in sweep.notices)


def sweep_with(probability, sizes):
    rng = np.random.default_rng(5)
    runs = [
        (
            {"x": x, "L": size},
            results_of(size**3, percolation_probability=rng.random(100) < probability(x)),
        )
        for size in sizes
        for x in range(6)
    ]
    return nf.Sweep.from_results(runs, against="x", size="L")


@pytest.mark.parametrize(
    ("probability", "sizes", "reason"),
    [
        (lambda x: x > 2, (8, 16, 32), "five points inside"),
        (lambda x: (x + 0.5) / 6, (8,), "five points inside"),
        (lambda x: (x + 0.5) / 6, (8, 16, 32), "do not cross and steepen"),
    ],
    ids=["steps", "one size", "no dependence on size"],
)
def test_no_numbers_where_the_data_cannot_give_them(probability, sizes, reason):
    sweep = sweep_with(probability, sizes)
    assert sweep.scaling == {}
    assert any(reason in notice for notice in sweep.notices)
    with pytest.raises(nf.OptionError, match="no finite-size scaling"):
        sweep.plot("collapse")


def test_the_errors_hardly_depend_on_the_seed():
    fits = [scaling_sweep(np.random.default_rng(k), 1500, correction=0.5).scaling for k in range(5)]
    errors = np.array([[each.error for each in fit["A"].values()] for fit in fits])
    assert (errors.max(axis=0) < 2 * errors.min(axis=0)).all()
