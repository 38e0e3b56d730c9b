"""g(r), the cutoffs that come from it, and the two correlations."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import nexus_framework as nf
from nexus_framework.runs import auto_cutoffs as cutoffs
from nexus_framework.runs.analysis import execute
from nexus_framework.tasks.rdf import radial_distribution
from nexus_framework.toolkit.pair_counts import PairCounts
from nexus_plugins import analyzers
from nexus_plugins.writers import time_correlation as streaming
from tests import drawing, naive
from tests.order import twins

any_frames = drawing.frames(min_atoms=1, max_atoms=9, on_grid=False) | twins.planar_frames()
few = settings(max_examples=25)


def auto(frames, link="*-*", cutoff="auto", **options):
    return nf.analyze(frames, link=link, cutoff=cutoff, **options).run.networks[0].cutoff


@few
@given(any_frames)
def test_partial_rdfs_equal_their_twin(frame):
    results = nf.analyze(frame, analyzer="rdf", set={"rdf": {"rdelta": 0.13, "r_max": 1.6}})
    rdf = PairCounts.from_sums(results.sums)
    within = naive.pairs(frame, 12 * 0.13)
    for a in frame.type_names:
        for b in frame.type_names:
            expected = twins.weighted_rdf(frame, np.ones(frame.n_atoms), 0.13, 12, a, b)
            assert_allclose(rdf.g((a, b)), expected, rtol=1e-9)
            n = sum((frame.symbols[i], frame.symbols[j]) == (a, b) for i, j, _ in within)
            assert rdf.coordination((a, b))[-1] == pytest.approx(n / sum(frame.symbols == a))


@pytest.mark.compiled
@pytest.mark.parametrize("dim", [2, 3])
def test_g_tends_to_one_in_a_gas_whose_cell_and_size_change(dim):
    frames = [twins.gas(2000 + 500 * k, k, dim, ("A", "B")) for k in range(4)]
    frames[1] = frames[1].replace(
        positions=frames[1].positions * 1.2, lattice=frames[1].lattice * 1.2
    )
    rdf = radial_distribution(frames, rdelta=0.5)
    for pair in ("A-A", "A-B", "B-A", "B-B"):
        assert_allclose(rdf.g(pair)[3:], 1, atol=0.035)
    assert set(rdf.cutoffs.values()) == {None}


@pytest.mark.compiled
@pytest.mark.parametrize("n_atoms", [20, 300, 5000])
@pytest.mark.parametrize("cell", [{}, {"pbc": "xy"}, {"lattice": None}, {"dim": 2}])
@pytest.mark.parametrize("copies", [1, 12])
def test_auto_refuses_a_gas_even_a_frozen_one(n_atoms, cell, copies):
    copies = min(copies, 3) if n_atoms > 1000 else copies
    with pytest.raises(nf.InputError, match=r"X-X has no clear minimum.*--cutoff X-X="):
        auto([twins.gas(n_atoms, **cell)] * copies)


@pytest.mark.compiled
@pytest.mark.parametrize("edge", [5.43, 0.543, 543.0, 5.43e-10])
def test_auto_takes_the_middle_of_a_crystal_s_gap_in_any_unit(edge, caplog):
    cutoff = auto(twins.diamond(4, edge)).between("Si", "Si")
    assert cutoff == pytest.approx(edge * (math.sqrt(3) / 4 + math.sqrt(0.5)) / 2, rel=0.01)
    assert f"Si-Si={cutoff:g}" in caplog.text


def test_auto_works_for_a_droplet_in_a_vast_cell_and_in_two_dimensions():
    droplet = twins.diamond(6).replace(lattice=[1e4] * 3)
    assert 2.4 < auto(droplet).between("Si", "Si") < 3.8
    assert auto(twins.triangular(12)).between("X", "X") == pytest.approx(1.366, abs=0.02)


@pytest.mark.compiled
def test_auto_fills_in_only_what_the_job_needs_and_keeps_given_numbers():
    frame = twins.diamond(4, symbols=("Zn", "S"))
    assert auto(frame, "Zn-S-Zn").to_option().keys() == {"S-Zn"}
    mixed = auto(frame, "Zn-S-Zn", ["auto", "Zn-Zn=4.2"], coordination=16, count="all_types")
    assert (mixed.between("Zn", "Zn"), mixed.between("S", "S")) == (4.2, 0)
    assert 2.4 < mixed.between("Zn", "S") < 4.4
    with pytest.raises(nf.InputError, match="atoms of type O; the types found are S, Zn"):
        auto(frame, "Zn-O")


def test_auto_gives_zeros_for_a_type_that_a_sweep_s_member_lacks():
    run = nf.Run.from_options(link="Si-O-Si", cutoff="auto")
    results = execute(run, twins.diamond(3), allow_absent_types=True)
    assert results["Si-O-Si"]["concentration"].mean == 0
    assert "type O" in results.notices[-1]


def test_auto_refuses_a_type_that_only_unsampled_frames_have(monkeypatch):
    monkeypatch.setattr(cutoffs, "_SAMPLE_ATOMS", 1)
    frames = [twins.diamond(3)] * 5 + [twins.diamond(3, symbols=("Si", "C"))]
    with pytest.raises(nf.InputError, match="no atoms of type C in the frames that it samples"):
        auto(frames, "Si-C")


def test_pairs_are_named_with_the_rarer_type_first_and_read_either_way():
    cesium_chloride = twins.crystal([[0] * 3, [0.5] * 3], np.eye(3) * 4, 4, ("Si", "O"))
    rdf = radial_distribution(cesium_chloride.subset(np.arange(128) > 0))
    assert rdf.pairs == (("Si", "Si"), ("Si", "O"), ("O", "O"))
    assert (
        rdf.cutoffs["Si-O"]
        == rdf.cutoffs["O", "Si"]
        == pytest.approx(12**0.5 / 2 + 11**0.5, abs=0.03)
    )


def test_auto_reaches_the_cutoffs_of_analyzers():
    assert set(analyzers.coordination_number(twins.diamond(3), "auto")) == {4}
    assert_allclose(
        analyzers.packing_capability(twins.triangular(9), 1, cutoff="auto"), 0, atol=1e-9
    )


@pytest.mark.compiled
def test_the_plot_marks_what_auto_takes_whatever_its_own_bins():
    frame = twins.diamond(4, symbols=("Zn", "$S$"))
    rdf = radial_distribution(frame, pairs="Zn-$S$", rdelta=0.3, r_max=6)
    cutoff = auto(frame, "Zn-$S$").between("Zn", "$S$")
    assert rdf.cutoffs == {("$S$", "Zn"): cutoff}
    assert rdf.at_cutoff("Zn-$S$") == {("Zn", "$S$"): 4, ("$S$", "Zn"): 4}
    axes = rdf.plot().axes[0]
    assert [cutoff, cutoff] in [list(line.get_xdata()) for line in axes.lines]
    assert not axes.title.get_parse_math()


@few
@given(any_frames, st.sampled_from(["none", "divide", "subtract"]))
def test_spatial_correlation_equals_its_twin(frame, normalize):
    values = np.random.default_rng(0).random(frame.n_atoms) + 1
    values[1::4] = np.nan
    r, g, weighted = analyzers.spatial_correlation(
        frame, values, rdelta=0.13, r_max=1.6, normalize=normalize
    )
    frame, a = frame.subset(~np.isnan(values)), values[~np.isnan(values)]
    a = {"none": a, "divide": a / a.mean(), "subtract": a - a.mean()}[normalize]
    assert_allclose(r, (np.arange(12) + 0.5) * 0.13)
    assert_allclose(g, twins.weighted_rdf(frame, np.ones(len(a)), 0.13, 12), rtol=1e-9)
    assert_allclose(weighted, twins.weighted_rdf(frame, a, 0.13, 12), rtol=1e-8, atol=1e-10)


def test_spatial_correlation_reaches_half_the_smallest_width():
    frame = twins.gas(20, lattice=[[10, 0, 0], [10, 10, 0], [0, 0, 20]])
    r, _, _ = analyzers.spatial_correlation(frame, np.ones(20), rdelta=0.1)
    assert len(r) == int(10 / math.sqrt(2) / 2 / 0.1)


@few
@given(st.integers(1, 12), st.integers(1, 9), st.booleans(), st.sampled_from([1, 7, 30, 1000]))
def test_time_correlation_equals_its_twin(tmp_path_factory, n_frames, n_atoms, is_even, at_once):
    random = np.random.default_rng(n_frames * n_atoms)
    values = random.normal(1, 1, (n_frames, n_atoms))
    values.flat[3::5] = np.nan
    steps = 100 + 10 * np.arange(n_frames) ** (1 if is_even else 2)
    expected = [(steps - 100) * 0.5, twins.time_correlation(values, is_even or n_frames < 3)]
    assert_allclose(analyzers.time_correlation(values, steps, dt=0.5), expected, atol=1e-12)

    frames = [
        twins.gas(n_atoms, timestep=int(step), columns={"a": row})
        for step, row in zip(steps, values, strict=True)
    ]
    folder = tmp_path_factory.mktemp("correlation")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streaming, "_AT_ONCE", at_once)
        nf.analyze(
            frames, analyzer="type_means", writer="time_correlation", output=folder,
            set={"time_correlation": {"quantity": "a", "dt": 0.5}},
        )  # fmt: skip
    written = np.loadtxt(folder / "time_correlation.csv", delimiter=",", skiprows=1, ndmin=2)
    assert_allclose(written.T, expected, atol=1e-12)


def test_time_correlation_refuses_what_has_none():
    with pytest.raises(nf.NexusError, match="same atoms in every frame"):
        analyzers.time_correlation([[1, 2], [1, 2, 3]])
    with pytest.raises(nf.NexusError, match="from 20 to 0 in frame 2"):
        analyzers.time_correlation(np.ones((3, 2)), [10, 20, 0])
    with pytest.raises(nf.NexusError, match="0 or NaN for all atoms"):
        analyzers.time_correlation(np.zeros((3, 2)))
