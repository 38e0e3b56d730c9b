"""Shapes whose dimension, axes and Rg can be worked out on paper."""

import itertools
import math

import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.support.threads import thread_budget

L = 5
SITES = np.array(list(itertools.product(range(L), repeat=3)), float)
X, Y, Z = SITES.T


def only_cluster(positions, cutoff=1.1, lattice=(L, L, L), **options):
    frame = nf.Frame(positions=positions, lattice=lattice)
    snapshot = nf.analyze_frame(frame, link="X-X", cutoff=cutoff, **options)
    clusters = snapshot.clusters["X-X"]
    assert clusters.sizes.tolist() == [len(positions)]
    scalars = {
        name: found.values[0]
        for name, found in snapshot.measurements.items()
        if isinstance(found, nf.PerLabel)
    }
    return clusters, scalars


# The walk from a corner reaches the sites -2 to 2 on each wrapped axis, whose variance is 2.
@pytest.mark.parametrize(
    ("chosen", "cutoff", "dimension", "axes", "squared_radius"),
    [
        ((X == 0) & (Z == 0), 1.1, 1, "y", 2),
        ((X == Y) & (Z == 0), 1.5, 1, "xy", 4),
        ((X == Y) & (Y == Z), 1.8, 1, "xyz", 6),
        (Y == 0, 1.1, 2, "xz", 4),
        (X == X, 1.1, 3, "xyz", 6),
    ],
    ids=["chain", "face diagonal", "body diagonal", "sheet", "lattice"],
)
def test_periodic_shapes(chosen, cutoff, dimension, axes, squared_radius):
    clusters, scalars = only_cluster(SITES[chosen], cutoff)
    assert clusters.dimensions.tolist() == [dimension]
    assert clusters.axes.tolist() == [[axis in axes for axis in "xyz"]]
    assert clusters.gyration_radii == pytest.approx([math.sqrt(squared_radius)])
    assert scalars["percolates"] == (dimension == 3)
    assert scalars["percolation_probability"] == (axes == "xyz")


def test_a_tilted_sheet_wraps_on_three_axes_but_does_not_percolate():
    clusters, scalars = only_cluster(SITES[(X + Y + Z) % L == 0], cutoff=1.5)
    assert clusters.dimensions.tolist() == [2]
    assert (scalars["percolation_probability"], scalars["percolates"]) == (1, 0)
    assert scalars["average_cluster_size"] == L * L


def test_a_rod_many_cells_long_is_finite():
    n, step = 60, np.array([1.0, 0.1, 0.0])
    lattice = np.array([5.0, 40.0, 5.0])
    rod = np.arange(n)[:, None] * step * 0.4
    clusters, scalars = only_cluster(rod % lattice, cutoff=0.41, lattice=lattice)
    radius = 0.4 * np.linalg.norm(step) * math.sqrt((n * n - 1) / 12)
    assert clusters.dimensions.tolist() == [0]
    assert clusters.gyration_radii == pytest.approx([radius])
    assert clusters.unwrapped_positions == pytest.approx(rod)
    assert clusters.centers[0] == pytest.approx(rod.mean(axis=0))
    assert scalars["correlation_length"] == pytest.approx(math.sqrt(2) * radius)


def test_one_atom_linked_to_its_own_images_percolates():
    clusters, _ = only_cluster([[0.2, 0.2, 0.2]], lattice=(1, 1, 3), min_cluster_size=1)
    assert clusters.dimensions.tolist() == [2]
    assert sorted(clusters.periods(0).tolist()) == [[0, 1, 0], [1, 0, 0]]


def test_a_dumbbell_is_weighted_only_on_request():
    frame = nf.Frame(positions=[[0, 0, 0], [1, 0, 0]], symbols=["H", "O"])
    options = {"link": "H-O", "cutoff": 1.1, "masses": "H=1,O=3"}
    assert nf.find_clusters(frame, **options)["H-O"].gyration_radii == pytest.approx([0.5])
    weighted = nf.find_clusters(frame, **options, mass_weighted=True)["H-O"]
    assert weighted.gyration_radii == pytest.approx([math.sqrt(3) / 4])
    assert weighted.centers[0] == pytest.approx([0.75, 0, 0])


@pytest.mark.slow
def test_a_perovskite_split_over_threads_is_one_corner_sharing_network():
    n = 40
    corners = np.array(list(itertools.product(range(n), repeat=3)), float)
    positions = np.concatenate([corners + offset for offset in [np.zeros(3), *np.eye(3) / 2]])
    symbols = np.repeat(["Ti", "O", "O", "O"], n**3)
    frame = nf.Frame(positions=positions, symbols=symbols, lattice=[n] * 3)
    with thread_budget(3):
        found = nf.find_clusters(frame, link="Ti-O-Ti", cutoff=0.6, coordination="5-6")
    assert len(found["TiO_5-TiO_5"]) == 0
    assert found["TiO_6-TiO_6"].sizes.tolist() == [n**3]
    assert found["TiO_6-TiO_6"].dimensions.tolist() == [3]
    assert len(found["TiO_6-TiO_6"].links) == 3 * n**3


@pytest.mark.compiled
@pytest.mark.parametrize("link", ["A-X-A", "A-X-B", "A,B-X-B"])
def test_threads_that_drop_some_couples_leave_no_gaps_among_the_links(link):
    rng, n = np.random.default_rng(0), 310_000
    symbols = rng.choice(["A", "B", "X"], n)
    frame = nf.Frame(positions=rng.random((n, 3)) * 68, symbols=symbols, lattice=[68] * 3)
    options = {"link": link, "cutoff": 1.1, "coordination": (1, 9), "count": "all_types"}
    found = []
    for threads in (1, 3):
        with thread_budget(threads):
            found.append(nf.find_clusters(frame, **options, name="all")["all"].links)
    assert len(found[0]) > 10_000
    for name in ("i", "j", "packed"):
        np.testing.assert_array_equal(*(getattr(links, name) for links in found))


@pytest.mark.parametrize(("cutoff", "n_notices"), [(0.11, 1), (1.1, 0)])
def test_a_cutoff_that_reaches_no_atom_draws_a_notice(cutoff, n_notices):
    frame = nf.Frame(positions=[[0, 0, 0], [1, 0, 0]], lattice=[9] * 3)
    notices = nf.analyze([frame, frame], link="X-X", cutoff=cutoff).notices
    assert sum("same length unit" in notice for notice in notices) == n_notices


def test_a_frame_without_members_enters_a_members_mean_as_zero_with_a_notice():
    linked = nf.Frame(positions=[[0, 0, 0], [1, 0, 0]], lattice=[20] * 3, columns={"q": [1.0, 3.0]})
    apart = linked.replace(positions=[[0, 0, 0], [5, 0, 0]])
    options = {"link": "X-X", "cutoff": 1.1, "analyzer": "file_column"}
    options["set"] = "nexus-percolation:file_column.column=q"
    assert nf.analyze(linked, **options).notices == ()
    results = nf.analyze([linked, apart], **options)
    assert results["X-X"]["q"].values.tolist() == [2, 0]
    assert any("enters its mean as 0" in notice for notice in results.notices)


def test_an_unknown_condition_lists_what_can_be_tested():
    frame = nf.Frame(positions=[[0, 0, 0], [1, 0, 0]], columns={"charge": [1.0, 3.0]})
    with pytest.raises(nf.OptionError, match=r"choose from charge, .*tetrahedral_order"):
        nf.find_clusters(frame, link="X-X", cutoff=1.1, where="unheard_of>1")


def test_a_missing_cell_draws_a_notice_unless_the_system_is_declared_open():
    frame = nf.Frame(positions=[[0, 0, 0], [1, 0, 0]])
    assert "nothing can percolate" in nf.analyze(frame, link="X-X", cutoff=1.1).notices[0]
    assert nf.analyze(frame, link="X-X", cutoff=1.1, pbc="none").notices == ()


@pytest.mark.compiled
@pytest.mark.parametrize("link", ["A-X-A", "A,X-X-B"])
def test_threads_that_share_a_frame_join_the_clusters_of_all_its_links(link):
    random = np.random.default_rng(0)
    symbols = random.choice(["A", "B", "X"], 150_000)
    frame = nf.Frame(positions=random.random((150_000, 3)), symbols=symbols, lattice=[1, 1, 1])
    options = {"link": link, "cutoff": 0.028, "coordination": "3-5", "pairing": "alternating"}
    with thread_budget(3):
        joined = nf.find_clusters(frame, **options)
    linked = nf.find_clusters(frame, where="x>-1", **options)  # a condition needs all links
    for label, clusters in joined.items():
        assert len(clusters.neighbors) > 200_000 and len(clusters) > 100
        for name in ("members", "member_clusters", "dimensions", "gyration_radii"):
            assert np.array_equal(getattr(clusters, name), getattr(linked[label], name))
