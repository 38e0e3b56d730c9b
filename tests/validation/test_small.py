"""The validation on small systems, each value held to 3.5 of its own errors."""

import numpy as np
import pytest

import nexus_framework as nf
from tests.validation import coverage, quick
from tests.validation import measurements as measure

pytestmark = [pytest.mark.slow, pytest.mark.compiled]


def check(rows, largest_relative_error):
    """Without a limit on the errors, a vague answer would pass."""
    rows = list(rows)
    assert rows
    assert [row for row in rows if not row.passes] == []
    assert [row for row in rows if row.error > largest_relative_error * row.published] == []


@pytest.mark.parametrize(
    ("dim", "frames"), [(3, {8: 400, 14: 250, 24: 200}), (2, {16: 400, 32: 250, 64: 200})]
)
def test_lattice_scaling(dim, frames):
    rows = {
        row.quantity: row
        for row in measure.scaling_rows(measure.lattice_sweep(1, dim, frames), dim, False)
    }
    check([rows.pop("threshold")], 0.02)
    assert rows.pop("beta_over_nu").passes  # small in 2D, so no relative limit suits it
    check(rows.values(), 0.3)


@pytest.mark.parametrize(("dim", "length"), [(3, 14), (2, 32)])
def test_wrapping_at_the_threshold(dim, length):
    check(measure.wrapping_rows(1, dim, length, 2000), 0.1)


@pytest.mark.parametrize("dim", [2, 3])
def test_random_points(dim):
    check(measure.random_point_rows(1, dim, {1000: 150, 8000: 60}, False), 0.02)


def test_a_wrong_or_vague_value_is_a_miss():
    assert not measure.Row("nu", 0.876, 0.91, 0.1, allowed=0.026).passes
    assert not measure.Row("x", 0.258, 0.27, 0.003).passes
    assert not measure.Row("gamma", 2.046, 2.05, 0.1, largest_error=0.09).passes


@pytest.mark.parametrize("system", coverage.DESIGNS)
def test_the_quick_systems_give_what_an_analysis_gives(system):
    design = coverage.DESIGNS[system]
    sample = (system, design.sizes[0], 1.1 * design.threshold, 60)
    frames, cutoff = quick.frames(*sample, np.random.default_rng(0))
    for name, found in quick.results(*sample, np.random.default_rng(0)).items():
        expected = nf.analyze(frames, link="X-X", cutoff=cutoff, **quick.OPTIONS[name])
        assert found.n_atoms.tolist() == expected.n_atoms.tolist()
        ours, theirs = found["X-X"], expected["X-X"]
        assert 0 < theirs["percolation_probability"].mean < 1
        for quantity in quick.QUANTITIES:
            assert ours[quantity].values == pytest.approx(theirs[quantity].values)
        for field in ("keys", "counts", "mean", "error"):
            sizes = [getattr(each["cluster_size_distribution"], field) for each in (ours, theirs)]
            assert sizes[0] == pytest.approx(sizes[1])
