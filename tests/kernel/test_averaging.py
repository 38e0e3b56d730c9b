import logging

import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.averaging import distribution
from tests import naive

OPTIONS = {"link": "X-X", "cutoff": 1.0}


@pytest.fixture(scope="module")
def frames():
    random = np.random.default_rng(5)
    return [
        nf.Frame(positions=random.random((random.integers(20, 60), 3)) * 4, lattice=[4, 4, 4])
        for _ in range(12)
    ]


@pytest.fixture(scope="module")
def twins(frames):
    return [naive.clusters(frame, naive.pairs(frame, 1.0)) for frame in frames]


def test_scalars_have_their_mean_deviation_and_error(frames, twins):
    results = nf.analyze(frames, **OPTIONS)["X-X"]
    expected = [naive.scalars(t, f.n_atoms, 3) for f, t in zip(frames, twins, strict=True)]
    for name in expected[0]:
        values, series = np.array([row[name] for row in expected], float), results[name]
        assert series.values == pytest.approx(values)
        deviation = values.std(ddof=1)
        assert (series.mean, series.std, series.error) == pytest.approx(
            (values.mean(), deviation, deviation / np.sqrt(12))
        )


def test_one_frame_has_no_deviation(frames):
    results = nf.analyze(frames[0], **OPTIONS)["X-X"]
    assert results["concentration"].std == results["concentration"].error == 0
    assert not results["cluster_size_distribution"].std.any()


def test_distributions_count_missing_sizes_as_zero_and_pool_radii(frames, twins):
    results = nf.analyze(frames, **OPTIONS)["X-X"]
    finite = [[c for c in found if c.dimension < 3] for found in twins]
    sizes = sorted({len(c.members) for found in finite for c in found})
    radii = [[[c.radius for c in found if len(c.members) == s] for found in finite] for s in sizes]
    counts = np.array([list(map(len, by_frame)) for by_frame in radii])
    pooled = [np.concatenate(by_frame) for by_frame in radii]

    histogram, by_size = results["cluster_size_distribution"], results["gyration_radius"]
    assert histogram.keys.tolist() == by_size.keys.tolist() == sizes
    assert histogram.counts.tolist() == by_size.counts.tolist() == counts.sum(axis=1).tolist()
    assert histogram.mean == pytest.approx(counts.mean(axis=1))
    assert histogram.std == pytest.approx(counts.std(axis=1, ddof=1))
    assert by_size.mean == pytest.approx([values.mean() for values in pooled])
    assert by_size.std == pytest.approx([v.std(ddof=1) if len(v) > 1 else 0 for v in pooled])


def test_neither_workers_nor_the_moment_of_folding_change_a_bit(frames, monkeypatch):
    serial = nf.analyze(frames, **OPTIONS, workers=1)["X-X"]
    monkeypatch.setattr(distribution, "_MOST_WAITING", 150)
    threaded = nf.analyze(frames, **OPTIONS, workers=3)["X-X"]
    for name, expected in serial.items():
        assert np.array_equal(threaded[name].mean, expected.mean)
        assert np.array_equal(threaded[name].std, expected.std)


def test_a_notice_gives_the_mean_size_with_and_without_wrapping_clusters(frames, twins, caplog):
    with_them, without = (
        np.mean([naive.scalars(found, 1, dimension)["average_cluster_size"] for found in twins])
        for dimension in (3, 1)
    )
    with caplog.at_level(logging.WARNING):
        nf.analyze(frames, **OPTIONS)
    assert f"{with_them:.3g} with them and {without:.3g} without" in caplog.text
    assert 'finite="bounded"' in caplog.text
    assert not nf.analyze(frames, **OPTIONS, percolation_dimension=1).notices
