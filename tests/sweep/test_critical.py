"""Critical cutoffs, against paper and against the ordinary path just below and above them."""

import math

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import nexus_framework as nf
from nexus_framework.cli import main
from nexus_framework.example import example_trajectory
from tests.drawing import frames


def cutoffs(frame, **options):
    return [series.values[0] for series in nf.critical_cutoff(frame, **options).series.values()]


def check_against_ordinary_path(frame, link, min_cluster_size, searcher="cell_list", **more):
    options = {"link": link, "min_cluster_size": min_cluster_size, **more}

    n_members = nf.Network(link=link).end_types(frame.type_names) @ frame.type_counts

    def dimension(cutoff):
        (clusters,) = nf.find_clusters(frame, cutoff=cutoff, **options).values()
        return clusters.dimensions.max(initial=0)

    for needed, cutoff in enumerate(cutoffs(frame, searcher=searcher, **options), 1):
        if math.isnan(cutoff):
            assert needed > sum(frame.pbc) or n_members < min_cluster_size
        else:
            assert dimension(np.nextafter(cutoff, 0)) < needed <= dimension(cutoff)


def is_compact(frame):
    """An atom far out along an open axis can need a cutoff that spans millions of images."""
    fractions = frame.positions @ np.linalg.inv(frame.lattice)
    return any(frame.pbc) and (np.abs(fractions) < 10).all(axis=0)[~np.array(frame.pbc)].all()


@settings(max_examples=150)
@given(
    frames(min_atoms=1).filter(is_compact),
    st.sampled_from(["*-*", "A-A", "A-B", "A-X-A", "A-X-B", "A,B-X-A", "A-A-A", "*-A-B"]),
    st.integers(1, 3),
)
def test_small_skewed_cells(frame, link, min_cluster_size):
    if set(link) - set("*-,") <= set(frame.type_names):
        check_against_ordinary_path(frame, link, min_cluster_size)


@pytest.mark.parametrize("link", ["A-A", "A-X-A", "A-X-B"])
def test_molecules_and_a_selection(link):
    rng, lattice = np.random.default_rng(2), np.array([[7.0, 0, 0], [3, 6, 0], [-2, 3, 8]])
    centers = np.repeat(rng.random((30, 3)) @ lattice, 4, axis=0)
    fractions = (centers + rng.normal(0, 0.5, (120, 3))) @ np.linalg.inv(lattice) % 1
    frame = nf.Frame(
        positions=fractions @ lattice, symbols=list("ABXA") * 30, lattice=lattice,
        columns={"mol": np.arange(120) // 4 + 1},
    )  # fmt: skip
    check_against_ordinary_path(frame, link, 2, members="molecules")
    check_against_ordinary_path(frame, link, 2, members="molecules", select="mol<=25")
    assert cutoffs(frame, link=link, members="molecules") != cutoffs(frame, link=link)


def test_the_atoms_are_counted_by_type_also_under_their_first_names():
    frame = nf.Frame(positions=np.eye(3), symbols=["A", "B", "A"], lattice=[3] * 3)
    results = nf.critical_cutoff([frame, frame.replace(symbols="A")], link="A-A")
    table = results.tables["atoms_by_type"]
    assert dict(zip(table["type"], table["count"], strict=True)) == {"A": 2.5, "B": 0.5}
    assert (list(results.sums["atoms_of_type:A"]), list(results.sums)) == ([5], [])


@pytest.mark.parametrize("searcher", ["cell_list", "kd_tree"])
@pytest.mark.parametrize("link", ["A-A", "A-B", "A-X-A", "A-X-B"])
def test_many_atoms_in_a_skewed_cell(link, searcher):
    rng = np.random.default_rng(1)
    lattice = np.array([[9.0, 0, 0], [6.5, 8, 0], [-5, 7, 10]])
    positions = rng.uniform(-1, 2, (900, 3)) @ lattice
    frame = nf.Frame(positions=positions, symbols=rng.choice(list("ABX"), 900), lattice=lattice)
    check_against_ordinary_path(frame, link, 2, searcher)


def test_a_rectangular_lattice_percolates_at_its_spacings():
    sites = np.indices((4, 4, 4)).reshape(3, -1).T * [2.0, 1.0, 3.5]
    assert cutoffs(nf.Frame(positions=sites, lattice=[8, 4, 14]), link="X-X") == [1, 2, 3.5]
    slab = nf.Frame(positions=sites, lattice=[8, 4, 14], pbc="xz")
    assert cutoffs(slab, link="X-X") == pytest.approx([2, 3.5, math.nan], nan_ok=True)


def test_a_droplet_must_reach_across_the_vacuum():
    droplet = nf.Frame(positions=[[0, 0, 0], [1, 0, 0]], lattice=[50, 60, 70])
    assert cutoffs(droplet, link="X-X") == [49, 60, 70]


def test_a_frame_without_the_type_has_no_cutoff():
    full = nf.Frame(positions=[[0, 0, 0], [1, 0, 0]], symbols="A", lattice=[2, 2, 2])
    found = nf.critical_cutoff([full, full.replace(symbols="B")], link="A-A")
    assert found.series["cutoff_1d"].values == pytest.approx([1, math.nan], nan_ok=True)
    assert "too few atoms" in found.notices[0]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"link": "Si,Al-O"}, "no chosen frame has atoms of type Al; the types found are O, Si"),
        ({"link": "Si-Si", "pbc": "none"}, "without a periodic axis"),
        ({"link": "Si-Si", "cutoff": 3}, "unknown option of critical_cutoff"),
    ],
)
def test_bad_requests_write_nothing(options, complaint, tmp_path):
    with pytest.raises(nf.NexusError, match=complaint):
        nf.critical_cutoff(example_trajectory(), frames=0, output=tmp_path / "c.csv", **options)
    assert not list(tmp_path.iterdir())


def test_as_an_analyzer_it_takes_the_plain_link_of_the_run():
    options = {"link": "Si-O-Si", "frames": 0}
    alone = nf.critical_cutoff(example_trajectory(), **options)
    options |= {"cutoff": 2.3, "analyzer": "critical_cutoff"}
    beside = nf.analyze(example_trajectory(), **options)
    assert beside.series["cutoff_3d"].mean == alone.series["cutoff_3d"].mean
    with pytest.raises(nf.OptionError, match="one plain link"):
        nf.analyze(example_trajectory(), coordination="4-6", **options)


def test_command_writes_each_frame_in_full_precision(tmp_path):
    arguments = [str(example_trajectory()), "--link", "Si-Si", "--frames", "2:4"]
    result = CliRunner().invoke(main, ["critical", *arguments, "-o", str(tmp_path / "c.csv")])
    assert result.exit_code == 0, result.output
    header, *rows = (tmp_path / "c.csv").read_text().splitlines()
    assert header == "frame,cutoff_1d,cutoff_2d,cutoff_3d"
    with nf.open_trajectory(example_trajectory()) as trajectory:
        expected = [[k, *cutoffs(trajectory[k], link="Si-Si")] for k in (2, 3)]
    assert [list(map(float, row.split(","))) for row in rows] == expected
