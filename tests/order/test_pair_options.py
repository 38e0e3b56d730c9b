"""What g(r), automatic cutoffs and coordination leave out: heights, molecules, range and types."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import nexus_framework as nf
from nexus_framework.runs.auto_cutoffs import Sample
from nexus_framework.runs.first_minimum import first_minimum, minimum_so_far
from nexus_plugins import analyzers
from tests import drawing
from tests.order import twins
from tests.order.running import fails, nexus, write_dump


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def extra_passes(monkeypatch):
    """The pairs and the share of the range of each g(r) that is measured for cutoffs alone."""
    passes, count = [], Sample._count

    def counted(self, run, trajectory, pairs, r_max):
        passes.append((sorted("-".join(sorted(p)) for p in pairs), round(r_max / self.r_max, 1)))
        return count(self, run, trajectory, pairs, r_max)

    monkeypatch.setattr(Sample, "_count", counted)
    return passes


@pytest.mark.parametrize("tilted", [False, True])
def test_a_thick_layer_has_the_g_of_its_projection(tilted):
    flat = twins.gas(25, 0, 2)
    heights = np.outer(np.random.default_rng(1).uniform(0, 3, 25), [0, 0, 1])
    turn = drawing.rotation(np.random.default_rng(2)) if tilted else np.eye(3)
    layer = flat.replace(positions=(flat.positions + heights) @ turn, lattice=flat.lattice @ turn)
    expected = twins.weighted_rdf(flat, np.ones(25), 0.2, 10)
    assert_allclose(nf.radial_distribution(layer, r_max=2, rdelta=0.2).g("X-X"), expected)
    assert_allclose(
        analyzers.spatial_correlation(layer, np.ones(25), rdelta=0.2, r_max=2)[1], expected
    )


def test_a_buckled_layer_gets_its_cutoff_from_the_distances_that_links_have():
    """Neighbors are 1 apart in the plane, and √1.25 in space. The next are √2 apart in both."""
    x, y = np.indices((14, 14)).reshape(2, -1)
    layer = nf.Frame(positions=np.c_[x, y, (x + y) % 2 / 2], lattice=[14, 14, 9], dim=2)
    rdf = nf.radial_distribution(layer)
    assert rdf.cutoffs["X-X"] == pytest.approx((1.25**0.5 + 2**0.5) / 2, abs=0.01)
    assert rdf.r[rdf.g("X-X").argmax()] == pytest.approx(1, abs=0.01)


def test_a_refusal_on_a_thick_layer_names_the_dimension():
    layer = twins.gas(60).replace(dim=2)
    with pytest.raises(nf.InputError, match=r"no clear minimum.*--dim 2, z still enters"):
        nf.analyze(layer, link="X-X", cutoff="auto")


def dimers(repeats=5):
    """A-B molecules of length 1, every 3 along x, and 4 apart across it."""
    cells = np.indices((repeats,) * 3).reshape(3, -1).T * [3.0, 4.0, 4.0]
    return nf.Frame(
        positions=np.stack([cells, cells + np.array([1, 0, 0])], axis=1).reshape(-1, 3),
        symbols=["1", "2"] * len(cells),
        lattice=np.array([3, 4, 4]) * repeats,
        columns={"mol": np.arange(2 * len(cells)) // 2 + 1},
    )


@pytest.mark.compiled
def test_intermolecular_leaves_out_the_pairs_within_a_molecule():
    write_dump("a.dump", [dimers()])
    for flag, number in (("", 2), ("--intermolecular", 1)):
        said = nexus(f"coordination a.dump --cutoff 1-2=2.5 {flag}")
        assert f"1-2 within 2.5: mean {number}.0000" in said
        nexus(f"rdf a.dump --r-max 2.5 --plot none {flag}")
        assert np.genfromtxt("rdf.csv", delimiter=",", names=True)["n12"][-1] == number
    # The shells of 2 around 1 are at 1 (its own), 2 and 4.
    for intermolecular, cutoff in ((False, 1.5), (True, 3.0)):
        run = nf.analyze(dimers(), link="1-2", cutoff="auto", intermolecular=intermolecular).run
        assert run.networks[0].cutoff.between("1", "2") == pytest.approx(cutoff, abs=0.02)


@pytest.mark.parametrize("command", ["rdf", "coordination --cutoff 1"])
def test_intermolecular_needs_molecules(command):
    write_dump("a.dump", [twins.gas(20, types=("1",))])
    assert "molecules are not known" in fails(f"{command} a.dump --intermolecular")


@pytest.mark.compiled
@pytest.mark.parametrize("command", ["rdf --plot none --r-max 3.5", "coordination --cutoff 3.5"])
def test_a_selection_from_many_files_gives_the_file_of_those_atoms_alone(command):
    frames = [dimers(4).replace(timestep=k) for k in range(3)]
    for k, frame in enumerate(frames):
        write_dump(f"part.{k}.dump", [frame])
    numbered = (frame.replace(ids=np.arange(1, frame.n_atoms + 1)) for frame in frames)
    write_dump("alone.dump", [frame.subset(frame.symbols == "2") for frame in numbered])
    nexus(f"{command} alone.dump -o expected")
    nexus(f"{command} part.2.dump part.0.dump part.1.dump --select 2 -o found")
    assert Path("found").read_text() == Path("expected").read_text()


@pytest.mark.parametrize(
    "command", ["rdf", "coordination", "coordination --cutoff 1", "run --link *-* --cutoff auto"]
)
def test_too_many_types_are_refused_at_once(command):
    write_dump("a.dump", [twins.gas(120).replace(symbols=np.arange(1, 121))])
    assert "120 atom types make 7,260 pairs" in fails(f"{command} a.dump")
    assert [path.name for path in Path().iterdir()] == ["a.dump"]


def test_many_types_still_serve_a_few_pairs_and_the_totals():
    frame = twins.gas(120).replace(symbols=np.arange(1, 121))
    assert nf.radial_distribution(frame, pairs="1-2", r_max=1).pairs == (("1", "2"),)
    expected = [len(row) for row in twins.neighbors(frame, 1.0)]
    assert analyzers.coordination_number(frame, 1.0).tolist() == expected


def shells(random):
    """The counts of a made-up liquid or crystal, from a few pairs to millions."""
    r, first = (np.arange(300) + 0.5) * 0.03, random.uniform(1, 2)
    width, background = random.uniform(0.03, 0.25), drawing.pick(random, [0, 0.3, 0.9])
    g = background * (r > first) + (1 - background) * (r > 2.6 * first)
    for k, place in enumerate(first * np.array([1, random.uniform(1.15, 1.7), 2.1])):
        g = g + random.uniform(0.3, 10) / (1 + k) ** 2 * np.exp(-(((r - place) / width) ** 2) / 2)
    ideal = r**2 * 10 ** random.uniform(0, 3)
    return r, random.poisson(g * ideal).astype(float), ideal


@drawing.covers(sure=0.2, unsure=0.2)
@given(drawing.generators)
def test_a_minimum_that_is_sure_early_is_that_of_the_whole_range(random):
    curve, n_frames, n_bins = shells(random), random.integers(1, 20), random.integers(60, 220)
    minimum, is_sure = minimum_so_far(*(values[:n_bins] for values in curve), n_frames)
    drawing.count_case(sure=is_sure, unsure=not is_sure)
    assert not is_sure or minimum == first_minimum(*curve, n_frames)


@pytest.mark.compiled
def test_auto_measures_only_the_pairs_and_the_range_that_it_needs(extra_passes):
    nf.analyze(dimers(), link="1-2-1", cutoff="auto")
    assert extra_passes == [(["1-2"], 0.4)]


@pytest.mark.compiled
def test_g_takes_one_pass_and_a_cutoff_beyond_its_range_comes_on_use(extra_passes):
    write_dump("a.dump", [dimers().replace(timestep=k) for k in (0, 1, 1)])
    said = nexus("rdf a.dump --r-max 2.9 --rdelta 0.07 --skip-repeats")
    assert " 1.5" in said
    assert "no clear minimum in this range" in said
    assert dict(nf.radial_distribution("a.dump").cutoffs)
    rdf = nf.radial_distribution("a.dump", r_max=2.9)
    assert not extra_passes
    assert pickle.loads(pickle.dumps(rdf)).cutoffs["1-1"] == pytest.approx(3.5, abs=0.02)
    assert extra_passes[0][0] == ["1-1", "2-2"]


@pytest.mark.parametrize("command", ["rdf --r-max 1 --plot none", "coordination --cutoff 1"])
def test_only_force_replaces_a_trajectory(command):
    for name in ("a.dump", "b.dump"):
        write_dump(name, [twins.gas(20, types=("1",))])
    assert "--force" in fails(f"{command} a.dump -o b.dump")
    assert Path("b.dump").read_text() == Path("a.dump").read_text()
    nexus(f"{command} a.dump -o b.dump --force")
    nexus(f"{command} a.dump -o new/")
    assert [path.read_text() for path in Path("new").iterdir()] == [Path("b.dump").read_text()]


@pytest.mark.parametrize(("named", "beside"), [("g.csv", "g.png"), ("g.png", "g.csv")])
def test_a_file_that_was_not_named_is_replaced_only_if_it_is_ours(named, beside):
    write_dump("a.dump", [twins.gas(20, types=("1",))])
    Path(beside).write_text("mine")
    line = f"rdf a.dump --r-max 1 -o {named}"
    assert "left as it is" in nexus(line)
    assert Path(named).exists()
    assert Path(beside).read_text() == "mine"
    assert "left as it is" not in nexus(f"{line} --force") + nexus(line)
    assert Path(beside).read_bytes() != b"mine"
