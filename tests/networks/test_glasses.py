"""Rings, Qn and angles, against slow twins and against crystals."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given, settings

import nexus_framework as nf
from tests import drawing, naive
from tests.drawing import count_case, covers, generators, pick
from tests.networks import systems, twins
from tests.networks.systems import column, cristobalite, has_double_link, has_self_link, tiled

BRIDGED = ["A-X-A", "A,B-X-A,B", "A,B-X-A,B", "A-X-B", "A-*-A"]
SILICA = {"link": "Si-O-Si", "cutoff": 0.25}
HALF = settings(max_examples=settings.default.max_examples // 2)


def rings_of(frame, max_size, **options):
    settings = options.pop("set", {}) | {"rings": {"max_size": max_size}}
    table = nf.analyze(frame, analyzer="rings", set=settings, **options).tables["rings"]
    return {size: n for size, n in zip(column(table, "size"), table["count"], strict=True) if n}


def kinds_of(network, is_interesting):
    n_members = Counter(bridge for _, bridge, _ in network.holds)
    kinds = {
        "interesting": True,
        "self_link": has_self_link(network.links),
        "double_link": has_double_link(network.links),
        "threefold": max(n_members.values(), default=0) > 2,
        "molecules": "members" in network.options,
    }
    return {kind: holds and is_interesting for kind, holds in kinds.items()}


@covers(rings=0.4, odd=0.25, large=0.1, self_link=0.1, double_link=0.15)
@given(random=generators)
@pytest.mark.usefixtures("given_links")
def test_rings_of_any_graph_are_those_of_the_twin(random):
    frame = drawing.random_frame(random, random.integers(1, 15))
    rows = drawing.random_links(random, frame, random.uniform(1.2, 2.0))
    links, max_size = drawing.as_links(rows), int(random.integers(4, 9))
    assume(max(map(len, naive.by_atom(twins.two_way(links)).values()), default=0) <= 7)
    expected = twins.rings(links, max_size)
    assert rings_of(frame, max_size, **drawing.linked_by(rows)) == expected
    count_case(
        rings=expected,
        odd=any(size % 2 for size in expected),
        large=any(size > 5 for size in expected),
        self_link=expected and has_self_link(links),
        double_link=expected and has_double_link(links),
    )


@covers(interesting=0.35, self_link=0.1, double_link=0.15, threefold=0.2, molecules=0.08)
@given(random=generators)
def test_rings_through_bridges_are_those_of_the_twin(random):
    network = systems.random_network(random, random.integers(4, 16), BRIDGED, (1.6, 3.2), 16)
    max_size = int(random.integers(2, 5))
    expected = twins.bridged_rings(network.holds, network.links, max_size)
    assert rings_of(network.frame, max_size, **network.options) == expected
    count_case(**kinds_of(network, bool(expected)))


@pytest.mark.compiled
@covers(large=0.3)
@HALF
@given(random=generators)
def test_a_supercell_has_the_same_rings_for_each_cell(random):
    """Cristobalite with atoms shaken and missing, which has rings of many sizes."""
    frame = tiled(cristobalite(), random.integers(1, 3, 3))
    frame = frame.replace(positions=frame.positions + random.normal(0, 0.03, (frame.n_atoms, 3)))
    frame = frame.subset((random.random(frame.n_atoms) < 0.9) | (np.arange(frame.n_atoms) < 3))
    link, cutoff = pick(random, [("Si-O-Si", 0.37), ("Si-Si", 0.6)])
    small, large = (
        rings_of(each, 8, link=link, cutoff=cutoff) for each in (frame, tiled(frame, (3, 2, 1)))
    )
    assert large == {size: 6 * count for size, count in small.items()}
    count_case(large=any(size > 5 for size in small))


def one_atom(lattice):
    return nf.Frame(positions=[[0, 0, 0]], lattice=lattice)


@pytest.mark.parametrize("repeats", [1, 2])
@pytest.mark.parametrize(
    ("frame", "options", "per_cell"),
    [
        # The faces of a cube, and its four skew hexagons.
        (one_atom(np.eye(3)), {"link": "*-*", "cutoff": 1.1}, {4: 3, 6: 4}),
        (
            one_atom([[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, 9]]),
            {"link": "*-*", "cutoff": 1.1},
            {3: 2},
        ),
        (cristobalite(), SILICA, {6: 4}),
    ],
)
def test_rings_of_crystals_in_their_smallest_cells(frame, options, per_cell, repeats):
    found = rings_of(tiled(frame, [repeats] * 3), 7, **options)
    assert found == {size: count * repeats**3 for size, count in per_cell.items()}


def molecule(members, bridges):
    symbols = ["Si"] * len(members) + ["O"] * len(bridges)
    return nf.Frame(positions=members + bridges, symbols=symbols, pbc="none")


def test_three_members_on_one_bridge_are_no_ring_and_a_shared_edge_is_one():
    star = molecule([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [[0, 0, 0]])
    assert rings_of(star, 9, link="Si-O-Si", cutoff=1.1) == {}
    assert rings_of(star, 9, link="Si-Si", cutoff=1.5) == {3: 1}
    edge = molecule([[1, 0, 0], [-1, 0, 0]], [[0, 1, 0], [0, -1, 0]])
    assert rings_of(edge, 9, link="Si-O-Si", cutoff=1.5) == {2: 1}


def test_rings_follow_only_the_links_of_their_label():
    """Four members in a square, of which two share an edge."""
    members = [[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0]]
    frame = molecule(members, [[1, 0, 0.3], [1, 0, -0.3], [2, 1, 0], [1, 2, 0], [0, 1, 0]])
    options = {"link": "Si-O-Si", "cutoff": 1.1}
    assert rings_of(frame, 9, **options) == {2: 1, 4: 2}
    assert rings_of(frame, 9, **options, shared=2) == {2: 1}
    assert rings_of(frame, 9, **options, shared=1) == {}


def test_hydrogen_bonds_are_direct_links():
    """Four waters in a square, each pointing at the next."""
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]) * 2.8
    hydrogens = corners + (np.roll(corners, -1, axis=0) - corners) / 2.8
    frame = nf.Frame(positions=[*corners, *hydrogens], symbols=[*"OOOOHHHH"], pbc="none")
    options = {"strategy": "hbond", "link": "O-H-O", "cutoff": 3.5}
    assert rings_of(frame, 9, **options) == {4: 1}
    assert nf.analyze(frame, **options, analyzer="angles")["O-H-O"]["member_angle"].mean == 90
    with pytest.raises(nf.OptionError, match="hydrogen bonds have none"):
        nf.analyze(frame, **options, where="qn>1")


@pytest.mark.usefixtures("given_links")
def test_a_link_that_a_strategy_makes_without_a_bridge_is_still_a_step():
    triangle = molecule([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [[9, 9, 9]])
    rows = np.array([[0, 1, 0, 0, 0], [1, 2, 0, 0, 0], [2, 0, 0, 0, 0]])
    assert rings_of(triangle, 9, **drawing.linked_by(rows) | {"link": "Si-O-Si"}) == {3: 1}


@pytest.mark.compiled
def test_a_graph_too_dense_is_refused():
    frame = nf.Frame(positions=np.random.default_rng(0).random((20_000, 3)) * 27, lattice=[27] * 3)
    with pytest.raises(nf.LimitError, match=r"too dense.*rings\.max_size"):
        rings_of(frame, 9, link="*-*", cutoff=2.2)


@covers(interesting=0.6, self_link=0.1, double_link=0.2, threefold=0.3, molecules=0.15)
@given(random=generators)
def test_qn_is_that_of_the_twin(random):
    network = systems.random_network(random, random.integers(4, 16), BRIDGED, (1, 4), 60)
    frame, label, least = network.frame, network.options["link"], int(random.integers(1, 4))
    expected = twins.qn(network.holds, network.members)
    options = network.options | {"where": f"qn>={least}", "min_cluster_size": 1}
    snapshot, results = nf.analyze_frame(frame, **options), nf.analyze(frame, **options)

    atoms, found = snapshot.clusters[label].graph.atoms, snapshot.measurements["qn"].values[label]
    assert dict(zip(atoms, found, strict=True)) == {m: n for m, n in expected.items() if n >= least}
    counts = Counter((frame.symbols[member], n) for member, n in expected.items())
    of_type = Counter(frame.symbols[network.members])
    rows = zip(*results.tables["qn"].values(), strict=True)
    assert {(kind, n): (count, share) for kind, n, count, share in rows if count} == {
        key: (count, count / of_type[key[0]]) for key, count in counts.items()
    }
    means = {name: series.mean for name, series in results.scalars[label].items()}
    assert means["network_connectivity"] == pytest.approx(np.mean([*expected.values()]))
    for n in range(7):
        assert means[f"q{n}_share"] == pytest.approx([*expected.values()].count(n) / len(expected))
    bridges = np.flatnonzero((frame.symbols == "X") | ("*" in label))
    n_members = [min(sum(x == bridge for _, x, _ in network.holds), 3) for bridge in bridges]
    for k, kind in enumerate(["free", "nonbridging", "bridging", "threefold"]):
        assert means[f"{kind}_share"] == pytest.approx(n_members.count(k) / len(bridges))
    count_case(**kinds_of(network, len(set(expected.values())) > 1))


def test_qn_counts_every_member_whatever_the_label():
    frame = tiled(cristobalite(), (2, 2, 2))
    frame = frame.subset(np.arange(frame.n_atoms) != 2)  # two Si lose their bridge
    results = nf.analyze(frame, **SILICA, coordination="3-4", pairing="mixing", analyzer="qn")
    assert list(results.tables["qn"]) == ["type", "n", "count", "share"]
    assert column(results.tables["qn"], "count") == [0, 0, 0, 2, 14]
    assert {results[label]["q3_share"].mean for label in results.labels} == {2 / 16}


def test_networks_with_other_bridges_have_their_own_rows():
    networks = [SILICA, SILICA | {"link": "O-Si-O"}, {"link": "Si-Si", "cutoff": 0.5}]
    results = nf.analyze(cristobalite(), network=networks, analyzer=["qn", "angles", "rings"])
    assert column(results.tables["qn"], "count", connectivity="Si-O-Si") == [0, 0, 0, 0, 2]
    assert column(results.tables["qn"], "count", connectivity="O-Si-O") == [0, 0, 4]
    assert math.isnan(results["Si-Si"]["network_connectivity"].mean)
    assert math.isnan(results["Si-Si"]["corner_links"].mean)
    assert [results[label]["n_rings"].mean for label in results.labels] == [4, 4, 4]


@covers(interesting=0.7, self_link=0.1, double_link=0.2, threefold=0.2, molecules=0.15)
@given(random=generators)
def test_angles_are_those_of_the_twin(random):
    links = [*BRIDGED[:-1], "A,B-A,B", "A-B"]
    network = systems.random_network(random, random.integers(4, 16), links, (1.5, 4), 60)
    width, label = pick(random, [1, 5, 22.5]), network.options["link"]
    results = nf.analyze(
        network.frame, **network.options, analyzer="angles", set={"angles.bin_width": width}
    )
    if "X" in label:
        expected = {
            "bridge": twins.angles_at_bridges(network.holds, network.links, network.to_bridge),
            "member": twins.angles_at_first_ends(network.holds, network.to_bridge),
        }
        joints = [results[label][f"{kind}_links"].mean for kind in ("corner", "edge", "face")]
        assert joints == twins.joints(network.holds, network.links)
    else:
        expected = {"member": twins.angles_at_first_ends(network.links, network.to_member)}
    for vertex, angles in expected.items():
        mean = results[label][f"{vertex}_angle"].mean
        assert mean == pytest.approx(np.mean(angles or [math.nan]), abs=1e-6, nan_ok=True)
        bins, counts = (column(results.tables["angles"], c, at=vertex) for c in ("angle", "count"))
        assert bins == list(itertools.takewhile(lambda a: a <= 180, itertools.count(0, width)))
        assert counts == [
            sum(abs(angle - center) < width / 2 for angle in angles) for center in bins
        ]
    count_case(**kinds_of(network, all(expected.values())))


def test_the_angles_of_cristobalite():
    results = nf.analyze(cristobalite(), **SILICA, analyzer="angles")
    names = ["bridge_angle", "member_angle", "corner_links", "edge_links", "face_links"]
    tetrahedral = math.degrees(math.acos(-1 / 3))
    assert [results["Si-O-Si"][name].mean for name in names] == pytest.approx(
        [180, tetrahedral, 4, 0, 0]
    )
    assert column(results.tables["angles"], "count", angle=180) == [4, 0]
    assert column(results.tables["angles"], "count", angle=109) == [0, 12]


def test_an_angle_with_an_arm_of_no_length_is_left_out():
    frame = molecule([[0, 0, 0]], [[0, 0, 0], [1, 0, 0], [0, 1, 0]])
    results = nf.analyze(frame, link="Si-O-Si", cutoff=1.1, analyzer="angles")
    assert results["Si-O-Si"]["member_angle"].mean == pytest.approx(90)
    assert any("arm of no length" in notice for notice in results.notices)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"analyzer": "qn", "link": "Si-O", "cutoff": 0.25}, "needs a link with one"),
        ({"where": "qn>2", "link": "Si-O", "cutoff": 0.25}, "needs a link with one"),
        ({"analyzer": "rings"}, "measures a network"),
        ({"analyzer": "rings", "set": "rings.max_size=1", **SILICA}, "from 2 to 100"),
        ({"analyzer": "angles", "set": "angles.bin_width=7", **SILICA}, "must divide 180"),
    ],
)
def test_bad_options_are_refused(options, complaint):
    with pytest.raises(nf.OptionError, match=complaint):
        nf.analyze(cristobalite(), **options)
