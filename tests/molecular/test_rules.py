"""Molecules as members, the three rules beside distance, and walls, against their naive twins."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given, settings

import nexus_framework as nf
from tests import drawing, naive
from tests.drawing import count_case, covers, generators, pick, random_frame
from tests.molecular import twins

FEWER = settings(max_examples=settings.default.max_examples * 3 // 5)


def only(frame, **options):
    (clusters,) = nf.find_clusters(frame, **options).values()
    return clusters


def assert_links(clusters, links):
    assert naive.both_ways(clusters.links) == sorted(links | set(map(naive.reverse, links)))


def random_molecules(random, frame):
    """The frame with molecule ids or bonds or both, its molecules, and its bonds."""
    ids = random.integers(0, frame.n_atoms // 2, frame.n_atoms)
    molecules = [np.flatnonzero(ids == k).tolist() for k in range(1, ids.max() + 1)]
    molecules = sorted([*filter(None, molecules), *np.argwhere(ids == 0).tolist()])
    has_ids, bonds = random.random() < 0.6, []
    for atoms in map(random.permutation, molecules):
        for k in range(1, len(atoms)):
            if not has_ids or random.random() < 0.5:
                bonds.append((int(atoms[k]), int(pick(random, atoms[:k]))))
    columns = {"mol": ids} if has_ids else {}
    given = np.array(bonds, int).reshape(-1, 2)
    return frame.replace(columns=columns, bonds=given), molecules, bonds


@covers(linked=0.8, periodic=0.2, own_image=0.1, several=0.1)
@FEWER
@given(generators)
def test_clusters_of_molecules(random):
    frame, molecules, bonds = random_molecules(random, random_frame(random, 12, on_grid=False))
    link = pick(random, ["A-A", "A-B", "A,B-A,B", "A-X-A"])
    a, *bridge, b = (set(part.split(",")) for part in link.split("-"))
    cutoff = drawing.cutoff_for(random, frame, a, [*bridge, b][0], random.uniform(0.4, 2.0))
    least, apart = pick(random, [1, 1, 2]), random.random() < 0.2
    of_atom = {atom: atoms for atoms in molecules for atom in atoms}

    def kept(pairs):
        return {(i, j, s) for i, j, s in pairs if not (apart and j in of_atom[i])}

    links = kept(naive.links(frame.symbols, kept(naive.pairs(frame, cutoff)), a, b, *bridge))
    images = twins.whole(frame, molecules, bonds)
    links = twins.member_links(links, molecules, images)
    sites = [atoms[0] for atoms in molecules if (a | b) & {*frame.symbols[atoms]}]
    expected = naive.clusters(frame, links, sites, least)

    found = only(
        frame, link=link, cutoff=cutoff, members="molecules", min_cluster_size=least,
        intermolecular=apart,
    )  # fmt: skip
    assert found.n_sites == len(sites)
    assert found.sizes.tolist() == [len(cluster.members) for cluster in expected]
    assert found.dimensions.tolist() == [cluster.dimension for cluster in expected]
    inside = {head for cluster in expected for head in cluster.members}
    assert_links(found, {each for each in links if each[0] in inside})
    for k, cluster in enumerate(expected):
        moved = {
            atom: frame.positions[atom] + (image + images[atom]) @ frame.lattice
            for head, image in zip(cluster.members, cluster.images, strict=True)
            for atom in of_atom[head]
        }
        points = np.array([moved[atom] for atom in sorted(moved)])
        assert found[k].indices == sorted(moved)
        np.testing.assert_allclose(found.unwrapped_positions[found.rows(k)], points, atol=1e-8)
        radius = np.sqrt(points.var(axis=0).sum())
        assert found.gyration_radii[k] == pytest.approx(radius, abs=1e-7)
    graph = found.graph
    assert graph.atoms.tolist() == sorted(inside)
    for head, center in zip(graph.atoms, graph.positions, strict=True):
        points = [frame.positions[atom] + images[atom] @ frame.lattice for atom in of_atom[head]]
        np.testing.assert_allclose(center, np.mean(points, axis=0), atol=1e-8)
    count_case(
        linked=bool(links),
        periodic=found.dimensions.any(),
        own_image=any(i == j for i, j, _ in links),
        several=len(expected) > 1,
    )


@covers(periodic=0.2, skewed_matters=0.1)
@FEWER
@given(generators)
def test_bonds_reach_the_nearest_image(random):
    frame = random_frame(random, 10, on_grid=False)
    ends = np.array([random.choice(10, 2, replace=False) for _ in range(14)])
    types, orders = random.choice(["1", "2", "3"], 14), random.choice([0.2, 0.3, 1.0, 2.0], 14)
    frame = frame.replace(bonds=nf.Bonds(*ends.T, types, orders))
    wanted, link = pick(random, ["*", "*", "1,2"]), pick(random, [None, None, "A-B,X", "A,B-X-A,B"])
    rows = ends[(orders >= 0.3) & ((types != "3") | (wanted == "*"))].tolist()
    links = {(i, j, twins.nearest(frame, i, j)) for i, j in rows}
    if link:
        a, *bridge, b = (set(part.split(",")) for part in link.split("-"))
        links = naive.links(frame.symbols, links | set(map(naive.reverse, links)), a, b, *bridge)
    found = only(frame, strategy="file_bonds", link=link, set={"file_bonds.types": wanted})
    assert_links(found, links)
    assert found.dimensions.tolist() == [each.dimension for each in naive.clusters(frame, links)]
    reciprocal = frame.periodic_cell.reciprocal
    count_case(
        periodic=found.dimensions.any(),
        skewed_matters=any(np.abs(twins.vector(frame, *x) @ reciprocal).max() > 0.5 for x in links),
    )


@covers(linked=0.8, some_apart=0.3)
@FEWER
@given(generators)
def test_contacts(random):
    on_grid = random.random() < 0.5  # only there is a tie with the cell's edge exact
    frame = random_frame(random, 10, on_grid=on_grid)
    radii = random.choice([0.0, 0.0625, 0.125, 0.25, 0.375, 0.5, 1.0], 10)
    scale, gap = pick(random, [1, 1, 1.25, 0.5]), pick(random, [0, 0, 0.25, -0.125])
    scale *= 1 if on_grid else 1.01
    options = {"contact.scale": scale, "contact.gap": gap}
    column = pick(random, [{"radius": radii.copy()}, {"diameter": 2 * radii}])
    if random.random() < 0.3:
        options["contact.radii"], radii[frame.symbols == "A"] = "A=0.75", 0.75
    links = twins.contacts(frame, radii, scale, gap)
    assume(all(twins.vector(frame, *link).any() for link in links))
    found = only(frame.replace(columns=column), strategy="contact", set=options, min_cluster_size=1)
    assert_links(found, links)
    count_case(linked=bool(links), some_apart=len(found) > 1)


@covers(linked=0.6, bent=0.6, bonded=0.3)
@FEWER
@given(generators)
def test_hydrogen_bonds(random):
    frame = random_frame(random, 12, on_grid=False)
    link = pick(random, ["A-X-A", "A-X-B", "A,B-X-A,B", "A-X-A,B"])
    donors, _, acceptors = (set(part.split(",")) for part in link.split("-"))
    cutoff = drawing.cutoff_for(random, frame, donors, acceptors, 4)
    reach = drawing.cutoff_for(random, frame, {"X"}, donors, 1.5)
    hydrogens, heavy = np.flatnonzero(frame.symbols == "X"), np.flatnonzero(frame.symbols != "X")
    bonds = [(int(h), int(pick(random, heavy))) for h in hydrogens[: pick(random, [0, 1, 2])]]
    least, at_donor = pick(random, [(110, None), (80, None), (None, 50)])
    links = twins.hydrogen_bonds(frame, donors, acceptors, cutoff, reach, bonds, least, at_donor)
    options = {"angle": least} if least else {"donor_angle": at_donor}
    frame = frame.replace(bonds=bonds or None)
    try:
        found = only(
            frame,
            strategy="hbond",
            min_cluster_size=1,
            link=link,
            cutoff=cutoff,
            set={"hbond": options | {"reach": reach}},
        )
    except nf.OptionError as error:
        assert "is bonded to a donor" in str(error) and not links
    else:
        assert_links(found, links)
        assert not len(found.bridges)
    near = naive.links(frame.symbols, naive.pairs(frame, cutoff), donors, acceptors)
    count_case(linked=bool(links), bent=len(links) < len(near) / 2, bonded=bool(bonds))


@covers(linked=0.7, molecules=0.3)
@FEWER
@given(generators)
def test_coordination_on_top_counts_distinct_links(random):
    frame = random_frame(random, 12, on_grid=False)
    molecules, bonds, members = [[k] for k in range(12)], [], "atoms"
    if random.random() < 0.5:
        (frame, molecules, bonds), members = random_molecules(random, frame), "molecules"
    frame = frame.replace(columns={**frame.columns, "radius": np.zeros(12)})
    cutoff = drawing.cutoff_for(random, frame, drawing.TYPES, drawing.TYPES, 2)
    links = naive.pairs(frame, cutoff)
    links = twins.member_links(links, molecules, twins.whole(frame, molecules, bonds))
    degree = Counter(i for i, _, _ in links)
    low = max(pick(random, list(degree.values()) or [0]) - 1, 0)
    found = nf.find_clusters(
        frame, strategy="contact", set={"contact.gap": cutoff}, members=members,
        coordination=(low, low + 2), pairing="mixing", min_cluster_size=1,
    )  # fmt: skip
    for p, q in itertools.combinations_with_replacement(range(low, low + 3), 2):
        clusters = found.pop(f"*_{p}-*_{q}")
        assert_links(clusters, {x for x in links if sorted([degree[x[0]], degree[x[1]]]) == [p, q]})
        assert clusters.graph.atoms.tolist() == [m[0] for m in molecules if degree[m[0]] in (p, q)]
    assert not found
    inside = any(
        low <= min(degree[i], degree[j]) <= max(degree[i], degree[j]) <= low + 2
        for i, j, _ in links
    )
    count_case(linked=inside, molecules=members == "molecules")


@covers(connects=0.2, apart=0.2, was_periodic=0.5)
@FEWER
@given(generators)
def test_walls(random):
    frame = random_frame(random, 14, on_grid=False)
    axis = int(random.integers(3))
    cutoff = drawing.cutoff_for(random, frame, drawing.TYPES, drawing.TYPES, random.uniform(2, 4))
    distance = pick(random, [None, 0.1, 0.3])
    places = frame.positions @ np.linalg.inv(frame.lattice)[:, axis]
    turns = np.floor(places) * frame.pbc[axis]
    cut = frame.replace(
        positions=frame.positions - turns[:, None] * frame.lattice[axis],
        pbc=[periodic and k != axis for k, periodic in enumerate(frame.pbc)],
    )
    width = 1 / np.linalg.norm(np.linalg.inv(frame.lattice)[:, axis])
    heights, reach = (places - turns) * width, distance or cutoff
    expected = naive.clusters(cut, naive.pairs(cut, cutoff))
    joining = [
        c for c in expected
        if heights[c.members].min() <= reach and heights[c.members].max() >= width - reach
    ]  # fmt: skip
    found = nf.analyze(frame, link="*-*", cutoff=cutoff, walls="xyz"[axis], wall_distance=distance)
    finite = [c for c in expected if c not in joining and not c.dimension >= sum(cut.pbc) > 0]
    values = {name: series.mean for name, series in found.scalars["*-*"].items()}
    everything = naive.scalars(expected, 14, sum(cut.pbc))
    of_finite = naive.scalars(finite, 14, sum(cut.pbc))
    for name in ("average_cluster_size", "spanning_cluster_size", "correlation_length"):
        everything[name] = of_finite[name]
    everything["connects"] = bool(joining)
    everything["connecting_fraction"] = sum(len(c.members) for c in joining) / 14
    assert values == pytest.approx({name: float(value) for name, value in everything.items()})
    count_case(connects=bool(joining), apart=not joining, was_periodic=frame.pbc[axis])


@covers(differs=0.15)
@FEWER
@given(generators)
def test_bounded_clusters_alone_are_finite(random):
    frame = random_frame(random, 14)
    cutoff = drawing.cutoff_for(random, frame, drawing.TYPES, drawing.TYPES, random.uniform(1, 3))
    clusters = naive.clusters(frame, naive.pairs(frame, cutoff))
    expected = usual = naive.scalars(clusters, 14, sum(frame.pbc))
    bounded = naive.scalars([c for c in clusters if not c.dimension], 14, sum(frame.pbc))
    names = ("average_cluster_size", "spanning_cluster_size", "correlation_length")
    expected = usual | {name: bounded[name] for name in names}
    found = nf.analyze(frame, link="*-*", cutoff=cutoff, finite="bounded")
    values = {name: series.mean for name, series in found.scalars["*-*"].items()}
    assert values == pytest.approx({name: float(value) for name, value in expected.items()})
    sizes = found.distributions["cluster_size_distribution"].get("*-*")
    assert sizes.counts.sum() == sum(not c.dimension for c in clusters)
    count_case(differs=usual != expected)


@covers(aggregates=0.4, pairs=0.2)
@FEWER
@given(generators)
def test_composition(random):
    frame, molecules, bonds = random_molecules(random, random_frame(random, 14, on_grid=False))
    frame = frame.replace(columns={**frame.columns, "charge": random.integers(-2, 3, 14) / 2})
    cutoff = drawing.cutoff_for(random, frame, {"A"}, {"B"}, random.uniform(0.4, 1.2))
    links = naive.links(frame.symbols, naive.pairs(frame, cutoff), {"A"}, {"B"})
    links = twins.member_links(links, molecules, twins.whole(frame, molecules, bonds))

    def formula(names):
        counts = sorted(Counter(names).items())
        words = [(n if len(n) == 1 else f"({n})") + (str(k) if k > 1 else "") for n, k in counts]
        return str(names[0]) if len(names) == 1 else "".join(words)

    kind = {m[0]: formula(frame.symbols[m]) for m in molecules if {"A", "B"} & {*frame.symbols[m]}}
    every = naive.clusters(frame, links, kind, 1)
    states = Counter(
        (kind[m], min(len(c.members), 3) if len(c.members) > 1 or not c.dimension else 3)
        for c in every
        for m in c.members
    )
    options = {"link": "A-B", "cutoff": cutoff, "members": "molecules", "analyzer": "composition"}
    tables = nf.analyze(frame, **options).tables
    shares = tables["speciation"]
    assert sorted(shares["kind"]) == sorted(set(kind.values()))
    for row, name in enumerate(shares["kind"]):
        total = list(kind.values()).count(name)
        found = [shares[state][row] for state in ("free", "pair", "aggregate")]
        assert found == pytest.approx([states[name, size] / total for size in (1, 2, 3)])
    clusters = [c for c in every if len(c.members) > 1]
    formulas = Counter(formula([kind[m] for m in c.members]) for c in clusters)
    rows = tables["composition"]
    assert dict(zip(rows["formula"], rows["count"], strict=True)) == formulas
    measured = nf.analyze_frame(frame, **options).measurements
    for name in set(kind.values()):
        counts = [[kind[m] for m in c.members].count(name) for c in clusters]
        assert measured[f"n_{name}"].values["A-B"].tolist() == counts
    charge = {m[0]: frame.columns["charge"][m].sum() for m in molecules}
    charges = [sum(charge[m] for m in c.members) for c in clusters]
    assert measured["charge"].values["A-B"].tolist() == charges
    count_case(
        aggregates=any(size == 3 for _, size in states), pairs=any(size == 2 for _, size in states)
    )
