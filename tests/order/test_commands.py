"""`nexus order`, `nexus rdf`, and local order inside `nexus run`, from files to files."""

import csv
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nexus_framework as nf
from nexus_framework.cli.completion import atom_analyzers
from nexus_framework.tasks.order import Outputs, measure_order
from nexus_plugins import analyzers
from tests import naive
from tests.order import twins
from tests.order.running import fails, nexus, write_dump


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def frames():
    """Three frames of 40 atoms in `a.dump`, with the column `pe`."""
    first = twins.gas(40, types=("1", "2"))
    energies = np.random.default_rng(5).normal(-3, 1, (3, 40))
    made = [
        twins.gas(40, k, timestep=50 * k, columns={"pe": pe}).replace(symbols=first.symbols)
        for k, pe in enumerate(energies)
    ]
    write_dump("a.dump", made)
    return made


def files():
    return sorted(path.name for path in Path().iterdir())


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, deletechars="", dtype=None, encoding=None)


def test_every_kind_of_output_holds_the_selected_atoms_in_id_order(frames):
    expected = [twins.tetrahedral_order(f.subset(f.symbols == "2")) for f in frames]
    for name in ("q.npy", "q.dat", "q.xyz"):
        printed = nexus(f"order tetrahedral_order a.dump --select 2 -o {name}")
    assert f"{np.mean(expected):.6g}" in printed
    assert files() == ["a.dump", "q.dat", "q.dat.npy", "q.npy", "q.xyz"]
    assert_allclose(np.load("q.npy"), expected, atol=1e-12)
    assert_array_equal(np.load("q.dat.npy"), np.load("q.npy"))
    assert_array_equal(np.loadtxt("q.dat"), np.load("q.npy"))
    with nf.open_trajectory("q.xyz") as colored:
        assert_array_equal([f.columns["tetrahedral_order"] for f in colored], np.load("q.npy"))
        assert_allclose(
            colored[2].positions, frames[2].positions[frames[2].symbols == "2"], atol=1e-8
        )


def test_entropy_with_each_atom_s_g_and_both_correlations(frames):
    nexus(
        "order pair_entropy a.dump --set pair_entropy.sigma=0.2 --set pair_entropy.rdelta=0.1 "
        "--set pair_entropy.ndelta=15 --save-gr g.npy -o out/s2.npy --workers 3 "
        "--spatial-correlation space.csv --time-correlation time.csv --dt 0.01"
    )
    s2, g = zip(*(twins.pair_entropy(f, lambda *_: 0.2, 0.1, 15) for f in frames), strict=True)
    assert_allclose(np.load("out/s2.npy"), s2)
    assert_allclose(np.load("g.npy"), g, atol=1e-10)
    weighted = [twins.weighted_rdf(f, a, 0.1, 17) for f, a in zip(frames, s2, strict=True)]
    assert_allclose(table("space.csv")["gA"], np.mean(weighted, axis=0))
    assert_allclose(table("time.csv")["t"], [0, 0.5, 1])
    assert_allclose(table("time.csv")["time_corr"], twins.time_correlation(np.array(s2), True))


@pytest.mark.parametrize("select", ["2 --select id<=30", "type==2 --select id<=30"])
def test_conditions_choose_the_atoms(frames, select):
    nexus(f"order tetrahedral_order a.dump --select {select} -o q.npy")
    chosen = (f.subset((f.symbols == "2") & (np.arange(40) < 30)) for f in frames)
    assert_allclose(np.load("q.npy"), list(map(twins.tetrahedral_order, chosen)), atol=1e-12)


def test_a_column_of_the_file_can_be_correlated(frames):
    nexus(
        "order pe a.dump --select 1 --spatial-correlation space.csv --normalize subtract "
        "--r-max 1 --rdelta 0.25 --time-correlation time.csv"
    )
    chosen = [f.subset(f.symbols == "1") for f in frames]
    values = np.array([f.columns["pe"] for f in chosen])
    assert_allclose(table("time.csv")["time_corr"], twins.time_correlation(values, True))
    weighted = [
        twins.weighted_rdf(f, a - a.mean(), 0.25, 4) for f, a in zip(chosen, values, strict=True)
    ]
    assert_allclose(table("space.csv")["gA"], np.mean(weighted, axis=0))


def test_a_quantity_with_several_numbers_for_each_atom_goes_to_an_array(frames):
    nexus("order coordination_number.coordination_by_pair a.dump --cutoff 1 -o pairs.npy")
    assert np.load("pairs.npy").shape == (3, 40, 3)
    assert np.load("pairs.npy").sum(axis=(1, 2)).tolist() == [
        len(naive.pairs(frame, 1)) for frame in frames
    ]


def test_an_analyzer_can_be_chosen_with_its_package(frames):
    @nf.register
    class Rival(nf.AtomAnalyzer):
        name = "coordination_number"

        def per_atom(self, frame, searcher):
            return np.full(frame.n_atoms, -1)

    try:
        nexus("order script:coordination_number a.dump --select 1 -o rival.npy")
        nexus("order nexus-percolation:coordination_number a.dump --cutoff 1 -o own.npy")
    finally:
        nf.unregister("coordination_number")
    assert (np.load("rival.npy") == -1).all()
    assert np.load("own.npy").sum() == sum(len(naive.pairs(frame, 1)) for frame in frames)


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("order coordination_number a.dump --cutoff 1-3=1", "no atoms of type 3"),
        ("order pair_entropy a.dump --set pair_entropy.sigma=0.01", "depend on the grid"),
        ("run a.dump --link 1-1 --cutoff 0.001 --analyzer gyration_tensor", "mean shapes as 0"),
    ],
)
def test_numbers_that_would_mislead_come_with_a_warning(frames, line, warning):
    assert warning in nexus(line)


def test_one_frame_has_no_error_to_print(frames):
    assert nexus("order pe a.dump --frames 0").split()[-1] == "-"


def test_only_per_atom_analyzers_are_completed():
    offered = [item.value for item in atom_analyzers(None, None, "p")]
    assert offered == ["packing_capability", "pair_entropy"]


def test_rdf_of_many_types_keeps_its_table_and_report():
    write_dump("b.dump", [twins.gas(200, types=tuple("123456789"))])
    printed = nexus("rdf b.dump")
    assert "45 pairs are too many to plot" in printed
    assert "8-9" in printed
    assert files() == ["b.dump", "rdf.csv"]


def test_a_changing_count_refuses_arrays_and_keeps_the_earlier_file(frames):
    write_dump("b.dump", [*frames[:2], frames[2].subset(np.arange(40) < 39)])
    Path("q.npy").write_text("earlier")
    message = fails("order tetrahedral_order b.dump -o q.npy")
    assert "frame 2: the number of atoms changes from 40 to 39" in message
    assert "time correlation follows the same atoms" in fails(
        "order pe b.dump --time-correlation t"
    )
    assert Path("q.npy").read_text() == "earlier"
    assert "text only" in nexus("order tetrahedral_order b.dump -o q.txt")
    assert [len(line.split()) for line in Path("q.txt").read_text().splitlines()[1:]] == [
        40,
        40,
        39,
    ]
    assert files() == ["a.dump", "b.dump", "q.npy", "q.txt"]


def test_a_time_correlation_refuses_other_atoms_of_the_same_number(frames):
    write_dump("b.dump", [frames[0], frames[1].replace(ids=np.arange(2, 42))])
    assert "frame 1 has other atoms than frame 0" in fails("order pe b.dump --time-correlation t")
    assert "does not follow one atom" in nexus("order pe b.dump -o pe.npy")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("order tetrahedral a.dump", "did you mean 'tetrahedral_order'"),
        ("order gyration_tensor a.dump", "nexus run"),
        ("order tetrahedral_order.z a.dump", "unknown quantity"),
        ("order tetrahedral_order a.dump --select Si -o q.npy", "type Si"),
        ("order tetrahedral_order a.dump -o q.csv", "must end in .npy"),
        ("order tetrahedral_order a.dump --save-gr g.npy", "is for pair_entropy"),
        ("order tetrahedral_order a.dump --cutoff 2", "option of tetrahedral_order 'cutoff'"),
        ("order pair_entropy a.dump", "pair_entropy.sigma"),
        ("order packing_capability a.dump --set packing_capability.sigma=1", "two dimensions"),
        ("order pe a.dump --dt 2", "without --time-correlation"),
        ("order pe a.dump --time-correlation a.dump", "is an input"),
        ("order pe a.dump --time-correlation c --spatial-correlation c", "two outputs"),
        ("order pe a.dump -o a.dump/pe.npy", "cannot be written"),
        ("rdf a.dump --pair Si-O", "the types found are 1, 2"),
        ("rdf a.dump --r-max 0", "must be positive"),
        ("rdf a.dump --r-max 1e7 --rdelta 1e4", "unit"),
        ("rdf a.dump --rdelta 50", "shorter than one bin"),
        ("rdf a.dump --plot g.gif", ".png"),
        ("rdf a.dump --frames 7:", "it has 3"),
        ("order coordination_number a.dump --cutoff 1-2=1 --select 1", "no pair with a cutoff"),
        ("order coordination_number.coordination_by_pair a.dump --cutoff 1", "-o FILE.npy"),
        ("rdf a.dump -o a.dump", "is an input"),
    ],
)
def test_mistakes_are_explained_and_leave_no_file(frames, line, message):
    assert message in fails(line)
    assert files() == ["a.dump"]


def test_rdf_writes_a_table_and_a_plot():
    write_dump("c.dump", [twins.crystal([[0] * 3, [0.5] * 3], np.eye(3) * 4, 4, ("1", "2"))])
    printed = nexus("rdf c.dump --types 1=Cs,2=Cl")
    assert "Cl around Cs: 8.00" in printed
    found = table("rdf.csv")
    at_five = found["r_outer"].searchsorted(5)
    assert [found[f"n({pair})"][at_five] for pair in ("Cs-Cl", "Cl-Cs", "Cs-Cs")] == [8, 8, 6]
    assert Path("rdf.png").read_bytes().startswith(b"\x89PNG")
    nexus("run c.dump --types 1=Cs,2=Cl --analyzer rdf -o out")
    assert_allclose(table("out/rdf.csv")["g(Cl-Cs)"][:300], found["g(Cl-Cs)"][:300])


def test_where_finds_the_crystal_that_percolates_in_a_melt():
    faces = np.vstack([np.zeros(3), (1 - np.eye(3)) / 2])
    crystal = twins.crystal(np.vstack([faces, faces + 0.25]), np.eye(3) * 2, 4, "1")
    is_melt = crystal.positions[:, 2] > 3.9
    crystal.positions[is_melt] = np.random.default_rng(0).uniform([0, 0, 4.5], [8, 8, 7], (256, 3))
    write_dump("slab.dump", [crystal])
    nexus(
        "run slab.dump --link 1-1 --cutoff 1 --where tetrahedral_order>0.999 --clusters all -o out"
    )
    found = nf.load("out")["1-1"]
    # Of the eight layers of 32 atoms, the outer two lack half their neighbors.
    assert found["largest_cluster_size"].mean == 6 * 32
    assert (found["highest_dimension"].mean, found["wraps_z"].mean) == (2, 0)
    assert found["tetrahedral_order"].mean == pytest.approx(1)
    (unwrapped,) = Path("out/unwrapped_clusters").rglob("*.xyz")
    with nf.open_trajectory(unwrapped) as written:
        assert_allclose(written[0].columns["tetrahedral_order"], np.ones(6 * 32))


def test_run_adds_means_over_members_and_the_shapes_of_clusters(frames):
    nexus(
        "run a.dump --link 2-2 --cutoff 0.9 --analyzer tetrahedral_order,gyration_tensor "
        "--analyzer coordination_number --set tetrahedral_order.select=2 -o out"
    )
    results, shapes = nf.load("out")["2-2"], table("out/gyration_tensor.csv")
    for k, frame in enumerate(frames):
        chosen = frame.subset(frame.symbols == "2")
        clusters = nf.find_clusters(chosen, link="2-2", cutoff=0.9)["2-2"]
        q = twins.tetrahedral_order(chosen)[clusters.members]
        assert results["tetrahedral_order"].values[k] == pytest.approx(q.mean())
        counts = np.array([len(row) for row in twins.neighbors(frame, 0.9)])[frame.symbols == "2"]
        assert results["coordination_number"].values[k] == pytest.approx(
            counts[clusters.members].mean()
        )
        own = shapes[shapes["frame"] == k]
        assert_array_equal(own["size"], clusters.sizes)
        assert results["mean_anisotropy"].values[k] == pytest.approx(own["anisotropy"].mean())
    assert_allclose(shapes["anisotropy"][shapes["size"] == 2], 1)


def test_append_keeps_the_shapes_of_other_labels(frames):
    for link in ("1-1", "2-2", "1-1"):
        nexus(f"run a.dump --link {link} --cutoff 0.9 --analyzer gyration_tensor -o out --append")
    with Path("out/gyration_tensor.csv").open() as file:
        labels = [row["connectivity"] for row in csv.DictReader(file)]
    for label, quantities in nf.load("out").items():
        assert labels.count(label) == quantities["n_clusters"].values.sum() > 0


def test_a_stopped_run_resumes_and_leaves_only_its_files(frames):
    def stop(done, total):
        if done == 2:
            raise nf.CancelledError("stopped")

    outputs = Outputs(Path("q.npy"), time_correlation=Path("t.csv"))
    with pytest.raises(nf.CancelledError):
        measure_order("tetrahedral_order", "a.dump", outputs, progress=stop, workers=1)
    assert not Path("q.npy").exists()
    measure_order("tetrahedral_order", "a.dump", outputs, resume=True)
    assert_array_equal(np.load("q.npy"), analyzers.tetrahedral_order("a.dump"))
    assert files() == ["a.dump", "q.npy", "t.csv"]


@pytest.mark.slow
@pytest.mark.compiled
def test_memory_does_not_grow_with_the_frames():
    frame = twins.gas(4000, columns={"a": np.arange(4000.0)})
    peaks = []
    for n_frames in (2, 100, 600):
        tracemalloc.start()
        outputs = Outputs(Path("a.npy"), time_correlation=Path("t.csv"))
        measure_order("a", [frame] * n_frames, outputs, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.2 * 500 * 4000 * 8
