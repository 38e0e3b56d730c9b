"""Real trajectories, against values from a separate implementation."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nexus_framework as nf
from nexus_framework.tasks.coordination import count_coordination
from nexus_plugins import analyzers
from tests.shared_data import shared_path


def case(words):
    cases = json.loads(shared_path("expected/order.json").read_text())
    (found,) = (each for each in cases if each["what"].startswith(words))
    with nf.open_trajectory(shared_path(f"data/{found['file']}")) as trajectory:
        return trajectory[found["frame"]], found["values"]


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("words", "measure"),
    [
        ("tetrahedral_order", analyzers.tetrahedral_order),
        ("pair_entropy", lambda frame: analyzers.pair_entropy(frame, 1.5)),
        ("2D pair_entropy", lambda frame: analyzers.pair_entropy(frame, "1-1=1.5,1-2=2,2-2=1.5")),
    ],
)
def test_values_of_single_atoms(words, measure):
    frame, expected = case(words)
    assert_allclose(measure(frame)[10:100:10], expected, rtol=1e-8)


def test_mean_tetrahedral_order_of_silicon():
    frame, expected = case("mean tetrahedral_order")
    assert_allclose(analyzers.tetrahedral_order(frame, select="Si").mean(), expected, rtol=1e-8)


def test_mean_coordination_of_silica(tmp_path):
    frame, expected = case("mean coordination")
    path = tmp_path / "counts.dat"
    report = count_coordination(frame, cutoff="Si-Si=3.5 Si-O=2.3 O-O=3.05", output=path)
    counts = np.loadtxt(path, usecols=(2, 3, 4))
    means = [counts[frame.symbols == name].mean(axis=0) for name in ("Si", "O")]
    assert_allclose(means, expected, rtol=1e-8)
    reported = [pair.mean for name in ("Si", "O") for pair in report.by_type[name]]
    assert_allclose(reported, [mean for row in expected for mean in row if mean], rtol=1e-8)


@pytest.mark.compiled
@pytest.mark.parametrize("pressure", range(0, 40, 5))
def test_auto_lands_in_the_gaps_of_silica(pressure):
    path = shared_path(f"data/silica/silica-8064-{pressure:02}GPa.xyz")
    results = nf.analyze(path, link="Si-Si,O", cutoff="auto", frames="::3")
    cutoffs = results.run.networks[0].cutoff
    assert 2.0 < cutoffs.between("Si", "O") < 2.5
    # Shared edges split the Si-Si peak at 2.8, which is not the end of the first shell.
    assert 3.3 < cutoffs.between("Si", "Si") < 3.8
