"""The per-atom measures against theory and against their naive twins."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import Voronoi

import nexus_framework as nf
from nexus_framework.support.threads import thread_budget
from nexus_plugins import analyzers
from nexus_plugins.analyzers.blocks import cut_into_blocks
from nexus_plugins.analyzers.order import entropy, voronoi
from nexus_plugins.analyzers.order.voronoi import voronoi_neighbors
from tests import drawing, naive
from tests.order import twins

SIGMAS = {"A-A": 0.2, "A-B": 0.25, "B-B": 0.3, "A-X": 0.1, "B-X": 0.15, "X-X": 0.04}
few = settings(max_examples=30)


def sigma(a, b):
    return SIGMAS["-".join(sorted((a, b)))]


@pytest.mark.parametrize("repeats", [1, 4])
def test_diamond_is_perfectly_tetrahedral(repeats):
    assert_allclose(analyzers.tetrahedral_order(twins.diamond(repeats)), 1, atol=1e-12)


@pytest.mark.compiled
def test_a_gas_has_no_tetrahedral_order_on_average():
    q = analyzers.tetrahedral_order(twins.gas(20_000))
    assert q.std() > 0.3
    assert abs(q.mean()) < 0.015


def suits_the_twin(frame):
    """An atom far outside a periodic slab would make it try millions of images."""
    fractions = frame.positions @ np.linalg.inv(frame.lattice)
    return not any(frame.pbc) or np.ptp(fractions * ~np.array(frame.pbc)) < 9


@few
@given(drawing.frames(min_atoms=1, max_atoms=9, on_grid=False).filter(suits_the_twin))
def test_tetrahedral_order_equals_its_twin(frame):
    assert_allclose(analyzers.tetrahedral_order(frame), twins.tetrahedral_order(frame), atol=1e-7)


def test_ties_go_to_the_lower_index():
    axes = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]]
    square, seesaw = axes, [*axes[::2], *axes[1::2]]
    for neighbors, n_straight in ((square, 2), (seesaw, 1)):
        q = analyzers.tetrahedral_order(nf.Frame(positions=[[0, 0, 0], *neighbors]))[0]
        assert q == pytest.approx(1 - 3 / 8 * (n_straight * 4 / 9 + (6 - n_straight) / 9))


def test_select_keeps_types_as_centers_and_as_neighbors():
    pure = twins.diamond(2)
    stuffed = nf.Frame(
        positions=np.vstack([pure.positions + 0.3, pure.positions]),
        symbols=["O"] * 16 + ["Si"] * 16,
        lattice=pure.lattice,
    )
    assert_allclose(analyzers.tetrahedral_order(stuffed, select="Si"), np.ones(16))
    assert analyzers.tetrahedral_order([stuffed] * 3, select=["Si"]).shape == (3, 16)
    assert not np.isclose(analyzers.tetrahedral_order(stuffed), 1).any()


@few
@given(drawing.frames(min_atoms=1, max_atoms=8, on_grid=False) | twins.planar_frames())
def test_pair_entropy_equals_its_twin(frame):
    s2, g = analyzers.pair_entropy(frame, SIGMAS, rdelta=0.03, ndelta=50, return_gr=True)
    expected_s2, expected_g = twins.pair_entropy(frame, sigma, 0.03, 50)
    assert_allclose(g, expected_g, rtol=1e-8, atol=1e-8)
    assert_allclose(s2, expected_s2, rtol=1e-8)


@pytest.mark.parametrize("searcher", ["cell_list", "kd_tree"])
def test_pair_entropy_is_the_same_in_blocks_and_on_threads(monkeypatch, searcher):
    monkeypatch.setattr(entropy, "_BLOCK_ATOMS", 9)
    frame = twins.gas(40, types=("A", "B"), pbc="xy", lattice=[[9, 0, 0], [3, 4, 0], [1, 1, 4]])
    options = {"pair_entropy": {"sigma": SIGMAS, "ndelta": 90, "pad": True}}
    found = []
    for threads in (1, 3):
        with thread_budget(threads):
            snapshot = nf.analyze_frame(
                frame, analyzer="pair_entropy", searcher=searcher, set=options
            )
        found.append(snapshot.measurements["pair_entropy"].values)
    assert_array_equal(*found)
    assert_allclose(found[0], twins.pair_entropy(frame, sigma, 0.02, 90, beyond=3)[0], rtol=1e-10)


@few
@given(drawing.frames(min_atoms=2, on_grid=False) | twins.planar_frames())
def test_blocks_hold_every_neighbor_of_their_atoms(frame):
    blocks = cut_into_blocks(frame, 2, 0.9)
    assert sorted(np.concatenate([block.own for block in blocks])) == list(range(frame.n_atoms))
    within = {atom: {*block.own, *block.around} for block in blocks for atom in block.own}
    assert all(j in within[i] for i, j, _ in naive.pairs(frame, 0.9))


@pytest.mark.parametrize("width", [0.0021, 0.02, 0.1, 7.0, 1e4])
def test_tabulated_gaussians_are_exact_at_any_width(width):
    frame = twins.gas(30)
    g = analyzers.pair_entropy(frame, width, ndelta=70, return_gr=True)[1]
    expected = twins.pair_entropy(frame, lambda *_: width, 0.02, 70)[1]
    shells = (np.arange(70) + 0.5) ** 2  # errors are relative to a Gaussian's height
    assert_allclose(g * shells, expected * shells, 1e-11, 1e-13 * (expected * shells).max())


@pytest.mark.compiled
def test_pad_keeps_g_from_sagging_at_the_edge():
    frame = twins.gas(2000)
    edges = [
        analyzers.pair_entropy(frame, 0.1, ndelta=150, pad=pad, return_gr=True)[1][:, -1].mean()
        for pad in (False, True)
    ]
    assert edges == pytest.approx([0.5, 1], abs=0.04)


def test_a_lone_atom_has_the_entropy_of_an_empty_sphere():
    lone = nf.Frame(positions=[[0, 0, 0]], lattice=[50] * 3)
    expected = -2 * math.pi / 50**3 * (9.99**3 - 0.01**3) / 3
    assert analyzers.pair_entropy(lone, 0.1)[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("repeats", [1, 2, 12])
@pytest.mark.parametrize("cutoff", [None, 1.2])
def test_a_triangular_lattice_packs_perfectly(repeats, cutoff):
    frame = twins.triangular(repeats)
    assert len(voronoi_neighbors("", frame)) == 3 * frame.n_atoms
    assert_allclose(analyzers.packing_capability(frame, 1.0, cutoff=cutoff), 0, atol=1e-12)


def test_cells_that_meet_in_a_point_are_no_neighbors():
    square = twins.crystal([[0.1, 0.3]], np.eye(2) * 1.1, 6)
    for pbc, n_pairs in (("xy", 72), ("x", 66), ("none", 60)):
        assert len(voronoi_neighbors("", square.replace(pbc=pbc))) == n_pairs
    # With the diagonals, an atom has eight angles of 45° and four of 90°.
    assert_allclose(analyzers.packing_capability(square, 1, cutoff=1.6), np.radians(240) / 8)


@few
@given(twins.planar_frames())
def test_packing_capability_equals_its_twin(frame):
    pairs = twins.voronoi_pairs(frame)
    assert naive.both_ways(voronoi_neighbors("", frame)) == sorted(pairs)
    for cutoff, found in ((None, pairs), (1.7, set(naive.pairs(frame, 1.7)))):
        theta = analyzers.packing_capability(frame, SIGMAS, cutoff=cutoff)
        assert_allclose(theta, twins.packing_capability(frame, found, sigma), atol=1e-7)


def test_voronoi_neighbors_reach_across_a_void():
    positions = np.random.default_rng(1).random((400, 2)) * 3
    pairs = voronoi_neighbors("", nf.Frame(positions=positions, lattice=[[40, 0], [13, 25]]))
    assert len(pairs) == 3 * 400  # Euler's formula on a torus


@pytest.mark.parametrize("pbc", ["xy", "x"])
def test_voronoi_neighbors_at_surfaces_and_voids_are_those_of_the_tiled_cell(pbc):
    fractions = np.random.default_rng(2).random((2500, 2))
    fractions = fractions[np.hypot(*(fractions - [0.9, 0.5]).T) > 0.3]
    lattice, n = np.array([[50.0, 0], [15, 40]]), len(fractions)
    steps = list(itertools.product((-1, 0, 1), (-1, 0, 1) if pbc == "xy" else (0,)))
    cells = Voronoi(np.vstack([(fractions + step) @ lattice for step in steps]))
    # Cells that first meet far outside an open surface are no neighbors. Vertex -1 is at infinity.
    heights = np.append(np.abs(cells.vertices[:, 1]), np.inf)
    ridges = cells.ridge_points[heights[cells.ridge_vertices].min(axis=1) < 1e4]
    expected = [
        (a % n, b % n, (*steps[b // n], 0))
        for a, b in np.vstack([ridges, ridges[:, ::-1]]).tolist()
        if steps[a // n] == (0, 0)
    ]
    frame = nf.Frame(positions=fractions @ lattice, lattice=lattice, pbc=pbc)
    assert naive.both_ways(voronoi_neighbors("", frame)) == sorted(expected)


def neighbor_text(frames):
    lines = []
    for frame in frames:
        table = naive.by_atom(naive.pairs(frame, 1.7))
        lines.append("id   cn   neighborlist")
        for i in reversed(range(frame.n_atoms)):
            lines.append(f"{i + 1} {len(table[i])} " + "".join(f"{j + 1} " for j, _ in table[i]))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("select", ["*", "B"])
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n")])
def test_neighbors_from_a_file(tmp_path, select, encoding, newline):
    frames = [twins.gas(40, seed, 2, ("A", "B"), lattice=[[6, 0], [2, 6]]) for seed in (1, 2)]
    frames[1] = frames[1].replace(symbols=frames[0].symbols)
    path = tmp_path / "neighbors.dat"
    path.write_text(neighbor_text(frames), encoding=encoding, newline=newline)
    listed = analyzers.packing_capability(frames, SIGMAS, neighbor_file=path, select=select)
    assert_allclose(listed, analyzers.packing_capability(frames, SIGMAS, cutoff=1.7, select=select))


@pytest.mark.parametrize("container", [list, iter])
def test_frames_picked_from_a_trajectory_get_their_own_neighbors(tmp_path, container):
    frames = [twins.gas(40, seed, 2, lattice=[[6, 0], [2, 6]]) for seed in range(3)]
    (tmp_path / "n.dat").write_text(neighbor_text(frames))
    picked = [nf.open_trajectory(frames)[k] for k in (2, 1)]
    listed = analyzers.packing_capability(container(picked), 1, neighbor_file=tmp_path / "n.dat")
    assert_allclose(listed, analyzers.packing_capability(frames[:0:-1], 1, cutoff=1.7))


@pytest.mark.compiled
def test_auto_in_a_function_looks_beyond_the_first_frame():
    """A gas has no minimum, but nine crystals after it have one."""
    crystal = twins.diamond(4)
    gas = crystal.replace(positions=np.random.default_rng(0).random((128, 3)) @ crystal.lattice)
    counts = analyzers.coordination_number([gas, *[crystal] * 9], "auto")
    assert (counts[1:] == 4).all()


def test_a_reader_s_notice_is_logged_once(caplog):
    analyzers.tetrahedral_order([twins.gas(9).replace(notices=["mind this"])] * 3)
    assert caplog.messages == ["mind this"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "neighbors for 0 frames"),
        ("id cn\n", "id 1 has 0 lines"),
        ("id cn\n1 1 2\n2 2 1\n", "line 3: expected an id, a count"),
        ("id cn\n1 1 2\n\n2 1 0.5\n", "line 4: expected atom ids"),
        ("id cn\n1 1 2\n2 1 0\n", "line 3: the frame has no atom with id 0"),
        ("id cn\n1 1 2\n1 1 2\n2 0\n", "id 1 has 2 lines"),
    ],
)
def test_a_bad_neighbor_file_is_named(tmp_path, text, message):
    (tmp_path / "n.dat").write_text(text)
    with pytest.raises(nf.NexusError, match=f"n.dat.*{message}"):
        analyzers.packing_capability(twins.gas(2, dim=2), 1, neighbor_file=tmp_path / "n.dat")


@few
@given(drawing.frames(min_atoms=1), drawing.cutoffs().filter(bool))
def test_coordination_numbers_equal_their_twin(frame, cutoffs):
    snapshot = nf.analyze_frame(
        frame, analyzer="coordination_number", set={"coordination_number.cutoff": cutoffs}
    )
    expected = np.zeros((frame.n_atoms, len(cutoffs)))
    for i, j, _ in naive.pairs(frame, cutoffs):
        expected[i, list(cutoffs).index(tuple(sorted(frame.symbols[[i, j]])))] += 1
    assert_array_equal(snapshot.measurements["coordination_by_pair"].values, expected)
    assert_array_equal(analyzers.coordination_number(frame, cutoffs), expected.sum(axis=1))


def test_shapes_of_a_rod_a_cube_and_a_square():
    rod = analyzers.gyration_tensor(np.outer(np.arange(11), [1, 2, 2]) + 1e6)
    assert (rod["anisotropy"], rod["gyration_radius"]) == pytest.approx((1, math.sqrt(90)))
    assert rod["fractal_dimension"] == pytest.approx(math.log(11) / math.log(math.sqrt(90)))
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    cube = analyzers.gyration_tensor(corners)
    assert [cube[k] for k in ("anisotropy", "asphericity", "acylindricity")] == [0, 0, 0]
    assert math.isnan(cube["fractal_dimension"])
    assert analyzers.gyration_tensor(corners[::2])["anisotropy"] == pytest.approx(0.25)
    flat = analyzers.gyration_tensor(corners[::2, :2] * [2, 6])
    assert flat == pytest.approx({
        "gyration_radius": math.sqrt(10), "acylindricity": 8, "lambda_1": 1, "lambda_2": 9,
        "fractal_dimension": 2 * math.log10(4),
    })  # fmt: skip


@few
@given(drawing.frames(min_atoms=1), st.booleans())
def test_cluster_shapes_equal_the_eigenvalues_of_the_covariance(frame, mass_weighted):
    masses = {"A": 1.0, "B": 2.5, "X": 7.0}
    snapshot = nf.analyze_frame(
        frame, link="*-*", cutoff=1.25, min_cluster_size=1, analyzer="gyration_tensor",
        mass_weighted=mass_weighted, masses=masses,
    )  # fmt: skip
    clusters = snapshot.clusters["*-*"]
    found = np.array([snapshot.measurements[f"lambda_{k}"].values["*-*"] for k in (1, 2, 3)]).T
    assert_allclose(found.sum(axis=1), clusters.gyration_radii**2, atol=1e-8)
    for index, moments in enumerate(found):
        rows = clusters.rows(index)
        weights = [masses[s] ** mass_weighted for s in frame.symbols[clusters.members[rows]]]
        tensor = np.cov(clusters.unwrapped_positions[rows].T, aweights=weights, ddof=0)
        assert_allclose(moments, np.linalg.eigvalsh(tensor), atol=1e-8)


def test_too_few_atoms_give_nan_and_a_notice(caplog):
    assert np.isnan(analyzers.tetrahedral_order(twins.gas(4, pbc=False))).all()
    assert "fewer than four neighbors" in caplog.text
    assert np.isnan(analyzers.packing_capability(twins.gas(1, dim=2, pbc=False), 1)).all()
    assert "have no neighbors" in caplog.text


@pytest.mark.parametrize("through_the_wall", [False, True])
@pytest.mark.parametrize(
    ("dim", "measure"),
    [
        (3, analyzers.tetrahedral_order),
        (3, lambda frame: analyzers.pair_entropy(frame, 0.1, ndelta=50)),
        (2, lambda frame: analyzers.packing_capability(frame, 1)),
        (2, lambda frame: analyzers.packing_capability(frame, 1, cutoff=1.5)),
    ],
)
def test_coincident_atoms_are_named(dim, measure, through_the_wall):
    frame = twins.gas(30, dim=dim, ids=np.arange(30) + 100)
    frame.positions[17] = frame.positions[4] + 3 * through_the_wall * frame.lattice[0]
    with pytest.raises(nf.InputError, match="ids 104 and 117 coincide"):
        measure(frame)


@pytest.mark.parametrize(
    ("measure", "frame", "options", "message"),
    [
        ("pair_entropy", twins.gas(9), {}, "needs --set pair_entropy.sigma"),
        ("pair_entropy", twins.gas(9), {"sigma": 1, "ndelta": 1}, "at least 2"),
        ("pair_entropy", twins.gas(9, types=("A", "B")), {"sigma": "A-A=1"}, "sigma for A-B, B-B"),
        ("pair_entropy", twins.gas(9), {"sigma": -1}, "sigma is a positive number"),
        ("pair_entropy", twins.gas(9), {"sigma": 1e-4}, "cannot resolve"),
        ("pair_entropy", twins.gas(9), {"sigma": 1, "rdelta": 0}, "rdelta must be positive"),
        ("pair_entropy", twins.gas(9, lattice=None), {"sigma": 1}, "needs a cell"),
        ("packing_capability", twins.gas(9), {"sigma": 1}, "for two dimensions.*--dim 2"),
        ("tetrahedral_order", twins.gas(9, dim=2), {}, "for three dimensions"),
        ("packing_capability", twins.gas(30, 0, 2, ("A", "B")),
         {"sigma": "A-A=1,A-B=1,B-B=3"}, "no triangle"),
        ("gyration_tensor", twins.gas(9), {}, "measures clusters"),
    ],
)  # fmt: skip
def test_bad_requests_get_a_clear_message(measure, frame, options, message):
    with pytest.raises(nf.OptionError, match=message):
        nf.analyze_frame(frame, analyzer=measure, set={measure: options})


def _planar(kind, random):
    sites = np.indices((36, 36)).reshape(2, -1).T.astype(float)
    if kind == "square":
        return sites
    points = random.uniform(0, 36, (1500, 2))
    return points[np.hypot(*(points - [2, 20]).T) > 9] if kind == "void" else points


@pytest.mark.compiled
@pytest.mark.parametrize("kind", ["gas", "void", "square"])
@pytest.mark.parametrize("pbc", ["xy", "x", "none"])
def test_cells_cut_by_the_nearest_have_the_neighbors_of_the_triangulation(kind, pbc):
    random = np.random.default_rng(0)
    points, lattice = _planar(kind, random), np.array([[36.0, 0], [12, 36]])
    points += (random.integers(-2, 3, points.shape) * ["x" in pbc, "y" in pbc]) @ lattice
    frame = nf.Frame(positions=points, lattice=lattice, pbc=pbc)
    found, expected = voronoi_neighbors("", frame), voronoi._triangulated("", frame, len(points))
    assert naive.both_ways(found) == naive.both_ways(expected)
    if pbc == "xy":  # Euler's formula on a torus, and the square lattice's four
        assert len(found) == frame.n_atoms * (2 if kind == "square" else 3)


@pytest.mark.compiled
def test_coincident_disks_among_many_are_refused():
    points = _planar("gas", np.random.default_rng(0))
    frame = nf.Frame(positions=[*points, points[6]], lattice=[36, 36], ids=np.arange(1501) + 1)
    with pytest.raises(nf.InputError, match="ids 7 and 1501 coincide"):
        analyzers.packing_capability(frame, 1.0)
