"""The backbone and the shortest paths, against a list of all paths and against drawings."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from scipy import sparse
from scipy.sparse import csgraph

import nexus_framework as nf
from nexus_plugins import analyzers
from tests import drawing
from tests.drawing import count_case, covers, generators
from tests.networks import systems, twins
from tests.networks.systems import drawn, has_double_link, has_self_link

pytestmark = pytest.mark.usefixtures("given_links")
BOTH = {"analyzer": ["backbone", "shortest_path"], "min_cluster_size": 1}
GRID = {"link": "*-*", "cutoff": 1.1, **BOTH}


def marked(snapshot, name, where=lambda values: values > 0):
    ((label, clusters),) = snapshot.clusters.items()
    return set(clusters.graph.atoms[where(snapshot.measurements[name].values[label])].tolist())


def value(snapshot, name):
    (number,) = snapshot.measurements[name].values.values()
    return number


def assert_is_shortest(snapshot, way, candidates, positions):
    """Of paths that tie, any may be the one."""
    (clusters,), suffix = snapshot.clusters.values(), "" if way == "walls" else f"_{way}"
    path, cell = analyzers.shortest_paths(clusters).get(way), snapshot.frame.periodic_cell.vectors
    tortuosity = value(snapshot, f"tortuosity{suffix}")
    on_path = marked(snapshot, f"path{suffix}", lambda places: places >= 0)
    if not candidates:
        assert (path, on_path, math.isnan(tortuosity)) == (None, set(), True)
        return
    measured = [twins.length_and_tortuosity(each, positions, cell) for each in candidates]
    assert path.length == pytest.approx(min(measured)[0])
    assert any(
        (path.length, tortuosity) == pytest.approx(numbers) and on_path == twins.nodes_of([each])
        for each, numbers in zip(candidates, measured, strict=True)
    )
    # It is a walk along links, in one piece, and the marks count its members.
    in_cells = (path.points - clusters.graph.positions[path.nodes]) @ np.linalg.pinv(cell)
    assert in_cells == pytest.approx(np.rint(in_cells), abs=1e-6)
    places = snapshot.measurements[f"path{suffix}"].values[clusters.label][path.nodes]
    assert places.tolist() == [*range(len(on_path)), *[0] * (way != "walls")]
    if way != "walls":
        assert np.rint(in_cells[-1] - in_cells[0])["xyz".index(way)] > 0


def assert_loops_as_the_twin(snapshot, links, positions, n_members):
    loops = list(twins.loops_with_a_period(links))
    backbone = twins.nodes_of(loops)
    assert marked(snapshot, "backbone") == backbone
    assert value(snapshot, "backbone_fraction") == len(backbone) / n_members
    for axis, way in enumerate("xyz"):
        along = [loop for loop in loops if twins.period(loop)[axis]]
        assert_is_shortest(snapshot, way, along, positions)
    return backbone


def random_graph(random):
    frame = drawing.random_frame(random, random.integers(1, 13))
    frame = frame.replace(positions=frame.positions + random.normal(size=(frame.n_atoms, 3)) / 99)
    return frame, drawing.random_links(random, frame, random.uniform(0.9, 1.6))


@covers(some_not_all=0.35, self_link=0.2, double_link=0.25, long_path=0.1)
@settings(max_examples=2 * settings.default.max_examples)
@given(random=generators)
@example(random=np.random.default_rng(189))  # a link leaps over a whole cell
def test_loops_in_any_graph_are_those_of_the_twin(random):
    frame, rows = random_graph(random)
    snapshot, links = (
        nf.analyze_frame(frame, **drawing.linked_by(rows), **BOTH),
        drawing.as_links(rows),
    )
    backbone = assert_loops_as_the_twin(snapshot, links, frame.positions, frame.n_atoms)
    count_case(
        some_not_all=set() < backbone < twins.nodes_of([links]),
        self_link=has_self_link(links),
        double_link=has_double_link(links),
        long_path=any(len(marked(snapshot, f"path_{way}")) > 1 for way in "xyz"),
    )


@covers(wraps=0.6, winding=0.2)
@settings(max_examples=settings.default.max_examples // 2)
@given(random=generators)
def test_bounds_cut_no_loop_off_in_a_larger_network(random):
    """SciPy searches five copies of the cell in a row, from each atom to its next two images."""
    n, reach = 200, random.uniform(0.9, 1.3)
    lattice = (np.eye(3) + np.tril(random.uniform(-0.3, 0.3, (3, 3)), -1)) * n ** (1 / 3)
    frame = nf.Frame(positions=random.random((n, 3)) @ lattice, lattice=lattice)
    clusters = nf.find_clusters(frame, link="X-X", cutoff=reach)["X-X"]
    pairs, paths = nf.find_neighbors(frame, reach), analyzers.shortest_paths(clusters)
    for axis, way in enumerate("xyz"):
        copies = np.arange(5)[:, None]
        first, second = pairs.i + n * copies, pairs.j + n * (copies + pairs.shifts[:, axis])
        fits = (second >= 0) & (second < 5 * n)
        lengths = np.broadcast_to(pairs.distances(frame), fits.shape)[fits]
        row = sparse.csr_matrix((lengths, (first[fits], second[fits])), (5 * n, 5 * n))
        apart = csgraph.dijkstra(row, directed=False, indices=np.arange(n, 2 * n))
        least = min(apart[:, k * n :].diagonal().min() for k in (2, 3))
        assert (paths[way].length if way in paths else np.inf) == pytest.approx(least, rel=1e-12)
    count_case(wraps=paths, winding=any(path.tortuosity > 1.4 for path in paths.values()))


@covers(periodic=0.3, molecules=0.08, bridged=0.1)
@settings(max_examples=settings.default.max_examples // 2)
@given(random=generators)
def test_loops_of_bridged_links_and_of_molecules_are_those_of_the_twin(random):
    links = ["A,B-X-A,B", "A-X-B", "A,B-A,B"]
    network = systems.random_network(random, random.integers(4, 11), links, (1.5, 3), 14)
    snapshot = nf.analyze_frame(network.frame, **network.options, **BOTH)
    found = assert_loops_as_the_twin(snapshot, network.links, network.centers, len(network.members))
    count_case(
        periodic=found,
        molecules=found and "members" in network.options,
        bridged=found and network.holds,
    )


@covers(some_not_all=0.3, apart=0.1, long_path=0.1, both_ends=0.03)
@settings(max_examples=2 * settings.default.max_examples)
@given(random=generators)
def test_paths_from_a_source_to_a_sink_are_those_of_the_twin(random):
    frame, rows = random_graph(random)
    is_source, is_sink = np.zeros((2, frame.n_atoms), bool)
    is_source[: random.integers(1, 3)] = is_sink[-random.integers(1, 3) :] = True
    frame = frame.replace(columns={"a": is_source * 1.0, "b": is_sink * 1.0})
    options = drawing.linked_by(rows) | {"source": "a>0", "sink": "b>0"}
    snapshot, links = nf.analyze_frame(frame, **options, **BOTH), drawing.as_links(rows)
    sources, sinks = (set(np.flatnonzero(mask).tolist()) for mask in (is_source, is_sink))
    paths = list(twins.crossings(links, sources, sinks))
    backbone = twins.nodes_of(paths) | (sources & sinks)
    assert marked(snapshot, "backbone") == backbone
    if sources & sinks:
        assert math.isnan(value(snapshot, "tortuosity"))
        assert any("both a source and a sink" in notice for notice in snapshot.notices)
    else:
        assert_is_shortest(snapshot, "walls", paths, frame.positions)
    count_case(
        some_not_all=set() < backbone < twins.nodes_of([links]),
        apart=not backbone,
        long_path=len(marked(snapshot, "path")) > 1,
        both_ends=sources & sinks,
    )


# P is on the shortest path, B on the rest of the backbone, and d in a dead end.
MAZE = [
    "...dd....",
    "...dd.BBB",
    "...d..B.B",
    "PP.PPPPPP",
    ".P.P.....",
    ".PPP..dd.",
    ".........",
]


def atoms_of(frame, types):
    return set(np.flatnonzero(np.isin(frame.symbols, list(types))).tolist())


@pytest.mark.parametrize(
    ("options", "name", "tortuosity"),
    [({}, "_x", 13 / 9), ({"walls": "x", "wall_distance": 0.6}, "", 12 / 8)],
)
def test_a_maze(options, name, tortuosity):
    frame = drawn(MAZE)
    snapshot = nf.analyze_frame(frame, **GRID, **options)
    assert marked(snapshot, "backbone") == atoms_of(frame, "PB")
    assert value(snapshot, f"tortuosity{name}") == pytest.approx(tortuosity)
    assert marked(snapshot, f"path{name}", lambda places: places >= 0) == atoms_of(frame, "P")


def test_frames_with_no_path_stay_out_of_the_mean():
    frames = [drawn(MAZE), drawn(["PP.P", "...."]), drawn(["PPPP", "...."])]
    found = nf.analyze(frames, **GRID)["*-*"]
    assert found["tortuosity_x"].mean == pytest.approx((13 / 9 + 1) / 2)
    assert math.isnan(found["tortuosity_y"].mean)
    assert found["backbone_fraction"].values.tolist() == [18 / 25, 0, 1]


@pytest.mark.parametrize("repeats", [1, 3])
def test_the_zigzag_of_diamond(repeats):
    frame = systems.tiled(systems.cristobalite(), [repeats] * 3)
    found = nf.analyze(frame, link="Si-O-Si", cutoff=0.25, **BOTH)["Si-O-Si"]
    assert [found[f"tortuosity_{way}"].mean for way in "xyz"] == pytest.approx([1.5**0.5] * 3)


@pytest.mark.compiled
def test_paths_in_a_large_cell_are_those_of_a_search_from_every_member():
    """Here the bounds that cut the search short matter, and the list of all paths is too long."""
    from scipy.sparse import coo_array, csgraph

    random, lattice = np.random.default_rng(1), np.array([[7, 0, 0], [2, 7, 0], [-1, 3, 7]])
    for cutoff in (0.95, 1.0, 1.1, 1.3):
        frame = nf.Frame(positions=random.uniform(-1, 1, (343, 3)) @ lattice, lattice=lattice)
        frame = frame.replace(positions=frame.positions @ np.linalg.inv(lattice) % 1 @ lattice)
        clusters = nf.find_clusters(frame, link="*-*", cutoff=cutoff)["*-*"]
        links, paths, n = clusters.links, analyzers.shortest_paths(clusters), frame.n_atoms
        for axis, way in enumerate("xyz"):
            # Five cells in a ring: a closed path with a period leads from the first to another.
            layers = np.arange(5)[:, None]
            ends = layers * n + links.i, (layers + links.shifts[:, axis]) % 5 * n + links.j
            lengths = np.tile(links.distances(frame), 5)
            matrix = coo_array((lengths, [end.ravel() for end in ends]), (5 * n, 5 * n))
            distances = csgraph.dijkstra(matrix.toarray(), False, np.arange(n))
            shortest = min(distances[:, layer * n :].diagonal().min() for layer in (1, 2))
            assert getattr(paths.get(way), "length", math.inf) == pytest.approx(shortest)
    assert len(paths) == 3
