"""The analyzers of networks as a user meets them: files, plots, sweeps and Dask."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_equal

import nexus_framework as nf
from nexus_framework.example import example_folder, example_trajectory

pytestmark = pytest.mark.compiled
NAMES = ["backbone", "shortest_path", "qn", "rings", "angles"]
OPTIONS = {"link": "Si-O-Si", "cutoff": 2.3, "frames": ":2", "analyzer": NAMES}
OPTIONS |= {"set": "rings.max_size=6"}


def numbers(results):
    by_label = results.scalars.items()
    values = {(label, name): s.values for label, each in by_label for name, s in each.items()}
    return values | {name: dict(table) for name, table in results.tables.items()}


def test_the_tables_are_written_and_each_analyzer_has_a_plot(tmp_path):
    nf.analyze(example_trajectory(), output=tmp_path / "out", coordination="4-6", **OPTIONS)
    for name, heading in [
        ("qn", "type,n,count,share"),
        ("rings", "connectivity,size,count,error"),
        ("angles", "connectivity,at,angle,count,error"),
    ]:
        first, *rows = csv.reader((tmp_path / f"out/{name}.csv").read_text().splitlines())
        assert first == heading.split(",")
        assert sum(float(row[first.index("count")]) for row in rows) > 0
    stored = nf.load(tmp_path / "out")
    for info in nf.plugins("analyzer"):
        if info.name in NAMES:
            plots = info.plugin().plots(stored)
            assert plots
            for plot in plots:
                assert all(len(line.x) == len(line.y) for line in plot.lines)
                assert any(np.nanmax(line.y) > 0 for line in plot.lines)


@pytest.mark.slow
def test_a_sweep_has_their_curves():
    sweep = nf.sweep(
        example_folder(), **OPTIONS | {"analyzer": [*NAMES, "percolation_probability"]}
    )
    # Under pressure silicon gains oxygen, tetrahedra fold, and edges are shared.
    for name, sign in [("network_connectivity", 1), ("bridge_angle", -1), ("edge_links", 1)]:
        means = sweep.curve("Si-O-Si", name).mean
        assert np.sign(means[-1] - means[0]) == sign
    assert (sweep.curve("Si-O-Si", "tortuosity_x").mean > 1).all()
    assert (sweep.curve("Si-O-Si", "backbone_fraction").mean > 0.99).all()
    assert (sweep.curve("Si-O-Si", "mean_ring_size").mean < 6).all()


@pytest.mark.slow
def test_dask_gives_the_same_numbers():
    distributed = pytest.importorskip("distributed")
    options = OPTIONS | {"where": "qn>=4"}
    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        on_dask = nf.analyze(example_trajectory(), scheduler=client, **options)
    assert_equal(numbers(on_dask), numbers(nf.analyze(example_trajectory(), workers=1, **options)))
