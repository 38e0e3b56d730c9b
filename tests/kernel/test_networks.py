"""Every strategy and mode against the naive twin."""

import itertools
import operator

import numba
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import nexus_framework as nf
from nexus_framework.core.engine.job import Job
from tests import naive
from tests.drawing import TYPES, cutoffs, frames, rotation

MASSES = {"A": 1.0, "B": 16.0, "X": 3.5}
type_sets = st.sampled_from(["A", "B", "X", "A,B", "B,A", "B,X", "*"])
count_modes = st.sampled_from([None, "all_types", "same_type", "different_type", "X", "A,B"])


@st.composite
def networks(draw):
    a = draw(type_sets)
    parts = [a, *draw(st.lists(type_sets, max_size=1)), draw(st.just(a) | type_sets)]
    options = {
        "link": "-".join(parts),
        "cutoff": draw(cutoffs(lengths=(1.25, 1.0, 1.5, 1.25, 0.75, 1.0, 0.0))),
        "min_cluster_size": draw(st.sampled_from([2, 1, 3])),
    }
    if draw(st.booleans()):
        low = draw(st.integers(0, 3))
        options |= {
            "coordination": (low, low + draw(st.integers(0, 6))),
            "count": draw(count_modes),
        }
        pairing = draw(st.sampled_from(["mixing", "pairwise", "alternating", None]))
        options |= {"pairing": pairing} if pairing else {"name": "named"}
    if draw(st.booleans()):
        options |= {
            "shared": draw(st.sampled_from([1, 2, 0])),
            "shared_count": draw(count_modes),
            "shared_mode": draw(st.sampled_from(["exact", "minimum", "maximum"])),
            "shared_rule": draw(st.sampled_from(["link", "site"])),
        }
    return options


def expected_links(frame, options):
    """For each label, its links and the atoms that count by themselves; and N."""

    def types(text):
        return set(TYPES if text == "*" else text.split(","))

    def mode(given):
        given = given or (written[1] if len(written) == 3 else "all_types")
        return given if given.endswith(("_type", "_types")) else types(given)

    written, symbols = options["link"].split("-"), frame.symbols
    a, b = types(written[0]), types(written[-1])
    bridge = written[1] if len(written) == 3 else ""
    pairs = naive.pairs(frame, options["cutoff"])
    links = naive.links(symbols, pairs, a, b, types(bridge) if bridge else None)
    atoms = {k for k, symbol in enumerate(symbols) if symbol in a | b}
    n_sites, joint = len(atoms), "=" if "shared" in options else "-"
    if "shared" in options:
        passes = {"exact": operator.eq, "minimum": operator.ge, "maximum": operator.le}
        table, counted = naive.by_atom(pairs), mode(options["shared_count"])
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

    z = naive.coordination(symbols, pairs, mode(options["count"]))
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
    """Through the kernel, which unlike `find_clusters` accepts a frame that lacks a named type."""
    try:
        job = Job.create(nf.Run.from_options(**options))
    except nf.OptionError as error:
        assert "cutoff" in str(error)
        assume(False)
    if (
        numba.config.DISABLE_JIT
    ):  # uncompiled, counting shared neighbors in a dense cell takes hours
        assume(nf.find_neighbors(frame, 1.5).counts(frame).max(initial=0) <= 12)
    return job.snapshot(frame)


@settings(max_examples=4 * settings.default.max_examples)
@given(frame=frames(max_atoms=16), options=networks(), weighted=st.booleans(), data=st.data())
def test_clusters_and_their_quantities_are_those_of_the_naive_twin(frame, options, weighted, data):
    assume(len(nf.find_neighbors(frame, options["cutoff"])) < 150)
    dimension = data.draw(st.integers(0, sum(frame.pbc)))
    snapshot = snapshot_of(
        frame, **options, percolation_dimension=dimension, mass_weighted=weighted, masses=MASSES
    )
    expected, n_sites = expected_links(frame, options)
    assert set(snapshot.labels) == set(expected)
    for place, (label, found) in enumerate(snapshot.clusters.items()):
        twins = naive.clusters(
            frame, *expected[label], options["min_cluster_size"], MASSES if weighted else None
        )
        assert [found.members[found.rows(k)].tolist() for k in range(len(found))] == [
            twin.members for twin in twins
        ]
        assert found.dimensions.tolist() == [twin.dimension for twin in twins]
        assert list(map(tuple, found.axes)) == [twin.axes for twin in twins]
        assert found.gyration_radii == pytest.approx([twin.radius for twin in twins], abs=1e-9)
        assert [naive.rank(found.periods(k).tolist()) for k in range(len(found))] == [
            twin.dimension for twin in twins
        ]
        links = {link for link in expected[label][0] if found.cluster_ids[link[0]] >= 0}
        assert naive.both_ways(found.links) == sorted(links | set(map(naive.reverse, links)))
        for name, value in naive.scalars(twins, n_sites, dimension).items():
            assert snapshot.measurements[name].values[place] == pytest.approx(
                float(value), abs=1e-9
            )


@given(frame=frames(max_atoms=20), options=networks())
def test_either_searcher_gives_the_same_bits(frame, options):
    first, second = (snapshot_of(frame, **options, searcher=s) for s in ("cell_list", "kd_tree"))
    for label in first.labels:
        for name in ("members", "member_clusters", "dimensions", "gyration_radii", "images"):
            assert np.array_equal(*(getattr(s.clusters[label], name) for s in (first, second)))


@given(frame=frames(max_atoms=20, on_grid=False), options=networks(), seed=st.integers(0, 999))
def test_moving_turning_and_reordering_atoms_keeps_the_clusters(frame, options, seed):
    # Off the cell's own lengths: an atom's image exactly at the cutoff would not survive a turn.
    options["cutoff"] = {pair: r * 1.0123 for pair, r in options["cutoff"].items()}
    random = np.random.default_rng(seed)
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


@given(frame=frames(max_atoms=20), tables=st.lists(networks(), min_size=2, max_size=2))
def test_networks_in_one_pass_each_see_only_their_own_cutoffs(frame, tables):
    for number, table in enumerate(tables):
        table.update(name=f"network {number}", pairing=None)
    together = snapshot_of(frame, network=tables).clusters
    for table in tables:
        alone = snapshot_of(frame, **table).clusters[table["name"]]
        assert naive.both_ways(together[alone.label].links) == naive.both_ways(alone.links)
        assert np.array_equal(together[alone.label].cluster_ids, alone.cluster_ids)


@given(frame=frames(min_atoms=1, max_atoms=20), seed=st.integers(0, 999))
def test_only_atoms_that_pass_a_condition_are_members(frame, seed):
    charge = np.random.default_rng(seed).choice([-1.0, 0.5, 1.0, np.nan], frame.n_atoms)
    options = {"link": "*-*", "cutoff": 1.25, "min_cluster_size": 1, "where": "q != -1"}
    found = nf.find_clusters(frame.replace(columns={"q": charge}), **options)["*-*"]
    passing = set(np.flatnonzero(charge > 0).tolist())
    links = {pair for pair in naive.pairs(frame, 1.25) if set(pair[:2]) <= passing}
    twins = naive.clusters(frame, links, passing, 1)
    assert found.members.tolist() == sorted(passing)
    assert found.sizes.tolist() == [len(twin.members) for twin in twins]
    assert found.n_sites == frame.n_atoms
