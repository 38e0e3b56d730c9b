"""Every strategy and mode, and the labeling of any graph, against the naive twin."""

import itertools
import operator

import numpy as np
import pytest
from hypothesis import assume, given, settings

import nexus_framework as nf
from tests import drawing, naive
from tests.drawing import TYPES, count_case, covers, generators, pick, random_frame, rotation

MASSES = {"A": 1.0, "B": 16.0, "X": 3.5}
TYPE_SETS = ["A", "A", "B", "A,B", "B,A", "B,X", "*"]
COUNT_MODES = [None, None, None, "all_types", "same_type", "different_type", "X", "A,B"]
EXAMPLES = settings.default.max_examples


@pytest.fixture(scope="module", autouse=True)
def given_links():
    nf.register(drawing.GivenLinks)
    yield
    nf.unregister(drawing.GivenLinks.name)


def types_of(text):
    return set(TYPES if text == "*" else text.split(","))


def counted_by(given, link):
    written = link.split("-")
    given = given or (written[1] if len(written) == 3 else "all_types")
    return given if given.endswith(("_type", "_types")) else types_of(given)


def random_network(random, frame):
    """Options whose cutoffs, coordination range and shared count are ones that `frame` has."""
    a = pick(random, TYPE_SETS)
    bridge = pick(random, [[], [], ["X"], ["X"], [pick(random, TYPE_SETS)]])
    parts = [a, *bridge, pick(random, [a, pick(random, TYPE_SETS)])]
    first, near, last = map(types_of, (parts[0], parts[1], parts[-1]))
    reach = drawing.cutoff_for(random, frame, first, near, random.uniform(0.8, 3.2))
    assume(reach < 1000 or not any(frame.pbc))  # the twin would list every image up to a far atom
    pairs_of_types = itertools.combinations_with_replacement(TYPES, 2)
    options = {
        "link": "-".join(parts),
        "cutoff": {pair: reach * pick(random, [1, 1, 1, 0.75, 1.125]) for pair in pairs_of_types},
        "min_cluster_size": pick(random, [2, 2, 1, 3]),
    }
    if random.random() < 0.2:
        del options["cutoff"][pick(random, list(options["cutoff"]))]
    pairs = naive.pairs(frame, options["cutoff"])
    assume(len(pairs) < 150)
    links = naive.links(frame.symbols, pairs, first, last, near if bridge else None)
    i, j, shift = pick(random, sorted(links) or [(0, 0, (0, 0, 0))])
    if random.random() < 0.5:
        count = pick(random, COUNT_MODES)
        z = naive.coordination(frame.symbols, pairs, counted_by(count, options["link"]))
        low, high = sorted((z[i], z[j]))
        span = (max(low - pick(random, [0, 1]), 0), high + pick(random, [0, 1, 2]))
        options |= {"coordination": span, "count": count}
        pairing = pick(random, ["mixing", "pairwise", "alternating", None])
        options |= {"pairing": pairing} if pairing else {"name": "named"}
    if random.random() < 0.4:
        count = pick(random, COUNT_MODES)
        mode = counted_by(count, options["link"])
        options |= {
            "shared": naive.shared(frame.symbols, naive.by_atom(pairs), (i, j, shift), mode),
            "shared_count": count,
            "shared_mode": pick(random, ["exact", "minimum", "maximum"]),
            "shared_rule": pick(random, ["link", "site"]),
        }
    return options


def expected_links(frame, options):
    """For each label, its links and the atoms that count by themselves; and N."""
    written, symbols = options["link"].split("-"), frame.symbols
    a, b = types_of(written[0]), types_of(written[-1])
    bridge = written[1] if len(written) == 3 else ""
    pairs = naive.pairs(frame, options["cutoff"])
    links = naive.links(symbols, pairs, a, b, types_of(bridge) if bridge else None)
    atoms = {k for k, symbol in enumerate(symbols) if symbol in a | b}
    n_sites, joint = len(atoms), "=" if "shared" in options else "-"
    if "shared" in options:
        passes = {"exact": operator.eq, "minimum": operator.ge, "maximum": operator.le}
        table, counted = naive.by_atom(pairs), counted_by(options["shared_count"], options["link"])
        passing = {
            link
            for link in links
            if passes[options["shared_mode"]](
                naive.shared(symbols, table, link, counted), options["shared"]
            )
        }
        if options["shared_rule"] == "site":
            by_atom = naive.by_atom(passing | set(map(naive.reverse, passing)))
            atoms = {atom for atom in atoms if len(by_atom[atom]) >= 2}
            passing = {(i, j, s) for i, j, s in links if {i, j} <= atoms}
        links = passing
    if "coordination" not in options:
        return {joint.join(written): (links, atoms)}, n_sites

    z = naive.coordination(symbols, pairs, counted_by(options["count"], options["link"]))
    span = range(options["coordination"][0], options["coordination"][1] + 1)
    if "name" in options:
        chosen = {"named": (span, span)}
    else:
        widest = {"pairwise": 0, "alternating": 1, "mixing": 99}[options["pairing"]]
        chosen = {
            f"{written[0]}{bridge}_{p}{joint}{written[-1]}{bridge}_{q}": ([p], [q])
            for p, q in itertools.product(span, repeat=2)
            if abs(p - q) <= widest and (p <= q or a != b)
        }
    return {
        label: (
            {(i, j, s) for i, j, s in links if z[i] in at_a and z[j] in at_b},
            {
                k
                for k in atoms
                if (symbols[k] in a and z[k] in at_a) or (symbols[k] in b and z[k] in at_b)
            },
        )
        for label, (at_a, at_b) in chosen.items()
    }, n_sites


def snapshot_of(frame, **options):
    try:
        return nf.analyze_frame(frame, **options)
    except nf.OptionError as error:
        assert "cutoff" in str(error)  # the one that was left out is needed
        assume(False)


def count_clusters(snapshot, **kinds):
    found = snapshot.clusters.values()
    dimensions = {d for clusters in found for d in clusters.dimensions.tolist()}
    count_case(
        linked=any(len(clusters.links) for clusters in found),
        several=sum(map(len, found)) > 1,
        periodic=bool(dimensions - {0}),
        **{name: d in dimensions for d, name in enumerate(["line", "plane", "space"], 1)},
        **kinds,
    )


def assert_as_the_twin(snapshot, expected, n_sites, min_size, dimension, masses):
    assert set(snapshot.labels) == set(expected)
    for place, (label, found) in enumerate(snapshot.clusters.items()):
        twins = naive.clusters(snapshot.frame, *expected[label], min_size, masses)
        assert [found.members[found.rows(k)].tolist() for k in range(len(found))] == [
            twin.members for twin in twins
        ]
        assert found.dimensions.tolist() == [twin.dimension for twin in twins]
        assert list(map(tuple, found.axes)) == [twin.axes for twin in twins]
        assert [found.images[found.rows(k)].tolist() for k in range(len(found))] == [
            twin.images for twin in twins
        ]
        assert found.gyration_radii == pytest.approx([twin.radius for twin in twins], abs=1e-9)
        assert [naive.rank(found.periods(k).tolist()) for k in range(len(found))] == [
            twin.dimension for twin in twins
        ]
        links = {link for link in expected[label][0] if found.cluster_ids[link[0]] >= 0}
        assert naive.both_ways(found.links) == sorted(links | set(map(naive.reverse, links)))
        for name, value in naive.scalars(twins, n_sites, dimension).items():
            measured = snapshot.measurements[name].values[place]
            assert measured == pytest.approx(float(value), abs=1e-9), name


def assert_network_as_the_twin(random, frame, options):
    dimension, weighted = int(random.integers(sum(frame.pbc) + 1)), random.random() < 0.5
    snapshot = snapshot_of(
        frame, **options, percolation_dimension=dimension, mass_weighted=weighted, masses=MASSES
    )
    expected, n_sites = expected_links(frame, options)
    min_size, masses = options["min_cluster_size"], MASSES if weighted else None
    assert_as_the_twin(snapshot, expected, n_sites, min_size, dimension, masses)
    return snapshot


@covers(
    linked=0.7, several=0.2, line=0.1, plane=0.03, bridged=0.3, coordination=0.25, shared=0.15
)  # fmt: skip
@settings(max_examples=3 * EXAMPLES)
@given(random=generators)
def test_clusters_and_their_quantities_are_those_of_the_naive_twin(random):
    frame = random_frame(random, random.integers(3, 17))
    options = random_network(random, frame)
    snapshot = assert_network_as_the_twin(random, frame, options)
    linked = any(len(clusters.links) for clusters in snapshot.clusters.values())
    count_clusters(
        snapshot,
        bridged=linked and options["link"].count("-") == 2,
        coordination=linked and "coordination" in options,
        shared=linked and "shared" in options,
    )


@covers(linked=0.4)
@settings(max_examples=EXAMPLES // 2)
@given(random=generators, frame=drawing.frames(min_atoms=3))
def test_thin_cells_and_far_atoms_are_no_exception(random, frame):
    frame = frame.replace(symbols=random.permutation(np.resize(TYPES, frame.n_atoms)))
    count_clusters(assert_network_as_the_twin(random, frame, random_network(random, frame)))


@covers(linked=0.9, several=0.3, line=0.15, plane=0.08, space=0.02, tilted=0.15)
@settings(max_examples=3 * EXAMPLES)
@given(random=generators)
def test_any_graph_with_shifts_is_labeled_as_by_the_naive_twin(random):
    frame, n_labels = random_frame(random, random.integers(1, 25)), pick(random, [1, 1, 3])
    rows = drawing.random_links(random, frame, n_labels * random.uniform(0.5, 2.0))
    labels = random.integers(n_labels, size=len(rows))
    labels[random.random(len(rows)) < 0.1] = -1
    min_size, masses = pick(random, [1, 2, 2, 3]), pick(random, [None, MASSES])
    dimension = int(random.integers(sum(frame.pbc) + 1))
    snapshot = nf.analyze_frame(
        frame,
        **drawing.linked_by(rows, labels, n_labels),
        min_cluster_size=min_size,
        percolation_dimension=dimension,
        mass_weighted=bool(masses),
        masses=MASSES,
    )
    expected = {
        str(label): (drawing.as_links(rows[labels == label]), range(frame.n_atoms))
        for label in range(n_labels)
    }
    assert_as_the_twin(snapshot, expected, frame.n_atoms, min_size, dimension, masses)
    found = snapshot.clusters.values()
    count_clusters(snapshot, tilted=any((c.axes.sum(axis=1) > c.dimensions).any() for c in found))


@covers(linked=0.6, periodic=0.15)
@settings(max_examples=EXAMPLES // 2)
@given(random=generators)
def test_either_searcher_gives_the_same_bits(random):
    frame = random_frame(random, random.integers(3, 21))
    options = random_network(random, frame)
    first, second = (snapshot_of(frame, **options, searcher=s) for s in ("cell_list", "kd_tree"))
    for label in first.labels:
        for name in ("members", "member_clusters", "dimensions", "gyration_radii", "images"):
            assert np.array_equal(*(getattr(s.clusters[label], name) for s in (first, second)))
    count_clusters(first)


@covers(linked=0.6, periodic=0.15)
@settings(max_examples=EXAMPLES // 2)
@given(random=generators)
def test_moving_turning_and_reordering_atoms_keeps_the_clusters(random):
    frame = random_frame(random, random.integers(3, 21), on_grid=False)
    options = random_network(random, frame)
    order, turn = random.permutation(frame.n_atoms), rotation(random)
    moved = frame.replace(
        positions=(frame.positions[order] + random.normal(size=3) * 20) @ turn,
        symbols=frame.symbols[order],
        lattice=frame.lattice @ turn,
    )

    def described(clusters, names):
        return {
            frozenset(names[clusters.members[clusters.rows(k)]].tolist()): (
                clusters.dimensions[k],
                clusters.axis_bits[k],
                0
                if clusters.dimensions[k]
                else pytest.approx(clusters.gyration_radii[k], abs=1e-8),
            )
            for k in range(len(clusters))
        }

    before, after = snapshot_of(frame, **options), snapshot_of(moved, **options)
    for label in before.labels:
        original = described(before.clusters[label], np.arange(frame.n_atoms))
        again = described(after.clusters[label], order)
        assert again.keys() == original.keys()
        for members, (dimension, axes, radius) in again.items():
            assert (dimension, axes, getattr(radius, "expected", 0)) == original[members]
    count_clusters(before)


@covers(both_linked=0.4)
@settings(max_examples=EXAMPLES // 2)
@given(random=generators)
def test_networks_in_one_pass_each_see_only_their_own_cutoffs(random):
    frame = random_frame(random, random.integers(3, 17))
    tables = [
        random_network(random, frame) | {"name": f"network {number}", "pairing": None}
        for number in range(2)
    ]
    together = snapshot_of(frame, network=tables).clusters
    for table in tables:
        alone = snapshot_of(frame, **table).clusters[table["name"]]
        assert naive.both_ways(together[alone.label].links) == naive.both_ways(alone.links)
        assert np.array_equal(together[alone.label].cluster_ids, alone.cluster_ids)
    count_case(both_linked=all(len(clusters.links) for clusters in together.values()))


@covers(some_links_cut=0.5)
@settings(max_examples=EXAMPLES // 2)
@given(random=generators)
def test_only_atoms_that_pass_a_condition_are_members(random):
    frame = random_frame(random, random.integers(1, 21))
    cutoff = drawing.cutoff_for(random, frame, TYPES, TYPES, 4)
    charge = random.choice([-1.0, 0.5, 1.0, np.nan], frame.n_atoms)
    options = {"link": "*-*", "cutoff": cutoff, "min_cluster_size": 1, "where": "q != -1"}
    found = nf.find_clusters(frame.replace(columns={"q": charge}), **options)["*-*"]
    passing, pairs = set(np.flatnonzero(charge > 0).tolist()), naive.pairs(frame, cutoff)
    links = {pair for pair in pairs if set(pair[:2]) <= passing}
    twins = naive.clusters(frame, links, passing, 1)
    assert found.members.tolist() == sorted(passing)
    assert found.sizes.tolist() == [len(twin.members) for twin in twins]
    assert found.n_sites == frame.n_atoms
    count_case(some_links_cut=set() < links < pairs)
