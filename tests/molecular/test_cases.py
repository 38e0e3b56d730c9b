"""Small systems whose answers are plain to see, and input that must be refused."""

import attrs
import numpy as np
import pytest

import nexus_framework as nf


def column(heights, **more):
    """Atoms above each other in a cube of 10."""
    positions = [[5.0, 5.0, z] for z in heights]
    return nf.Frame(positions=positions, lattice=[10, 10, 10], **{"symbols": "A"} | more)


def one(results, quantity):
    (label,) = results.labels
    return results[label][quantity].mean


def kinds(results):
    return [nf.Notice.of(notice).kind for notice in results.notices]


def test_a_bond_through_a_wall_does_not_join_the_walls():
    frame = column([0.5, 9.5], bonds=[[0, 1]])
    results = nf.analyze(frame, strategy="file_bonds", walls="z", wall_distance=1)
    assert (one(results, "connects"), one(results, "n_clusters")) == (0, 0)


def test_a_molecule_across_a_wall_touches_only_one():
    frame = column([0.2, 9.6, 1.0], columns={"mol": np.array([1, 1, 2])})
    options = {"link": "A-A", "cutoff": 1, "members": "molecules", "min_cluster_size": 1}
    assert one(nf.analyze(frame, walls="z", **options), "connects") == 0


@pytest.mark.parametrize(("radius", "connects"), [(2.5, 1), (2.4, 0)])
def test_under_contact_a_particle_touches_a_wall_with_its_own_radius(radius, connects):
    frame = column([2.5, 7.0], columns={"radius": np.array([radius, 3.0])})
    assert one(nf.analyze(frame, strategy="contact", walls="z"), "connects") == connects


def test_walls_in_two_dimensions():
    frame = nf.Frame(positions=[[x, 1] for x in (0.5, 1.5, 2.5)], lattice=[3, 5])
    found = [one(nf.analyze(frame, link="*-*", cutoff=1, walls=a), "connects") for a in "xy"]
    assert found == [1, 0]
    with pytest.raises(nf.InputError, match="a length along z"):
        nf.analyze(frame, link="*-*", cutoff=1, walls="z")


def test_ends_that_cannot_mean_what_was_meant_get_a_notice():
    options = {"link": "A-A", "cutoff": 1.5}
    periodic = nf.analyze(column([0.5, 9.5]), source="z<1", sink="z>9", **options)
    assert one(periodic, "connects") == 1 and "--walls z" in periodic.notices[0]
    empty = nf.analyze(column([1, 2], pbc="xy"), source="z<1.5", sink="z>9", **options)
    assert "no atom passes the condition for the sink" in empty.notices[0]


def test_source_is_still_the_name_of_the_first_argument():
    assert nf.analyze(source=column([1, 2]), link="A-A", cutoff=1.5).n_frames == 1


def test_residues_stand_in_for_molecules_with_a_notice():
    frame = column([1, 2, 3, 7], columns={"resid": np.array([1, 1, 2, 3])})
    results = nf.analyze(frame, link="A-A", cutoff=1.1, members="molecules")
    assert one(results, "largest_cluster_size") == 2 and kinds(results) == ["molecules"]


def test_a_virtual_site_may_weigh_nothing():
    columns = {"mol": np.array([1, 1, 2]), "mass": np.array([1.0, 0.0, 1.0])}
    frame = column([1, 1.5, 3], symbols=["A", "M", "A"], columns=columns)
    options = {"link": "A-A", "cutoff": 2, "members": "molecules", "mass_weighted": True}
    assert nf.find_clusters(frame, **options)["A-A"].gyration_radii.tolist() == [1.0]


def test_a_distance_rule_says_that_the_file_has_bonds():
    frame = column([1, 2], bonds=[[0, 1]])
    assert kinds(nf.analyze([frame, frame], link="A-A", cutoff=1.5)) == ["has_bonds"]
    assert kinds(nf.analyze(frame, strategy="file_bonds")) == []
    assert kinds(nf.analyze(frame, strategy="file_bonds", cutoff=2)) == ["unused_cutoff"]


WATER = column([1, 2, 4], symbols=["O", "H", "O"])


@pytest.mark.parametrize(
    ("frame", "options", "complaint"),
    [
        (column([1]), {"strategy": "file_bonds"}, "has no bonds; .* --bonds"),
        (column([1]), {"strategy": "contact"}, "no radii .* contact.radii=A=RADIUS"),
        (column([1]), {"strategy": "contact", "set": "contact.radii=A=x"}, "a radius of 0"),
        (column([1]), {"strategy": "contact", "set": "contact.radii=A=1,5"}, "decimal comma"),
        (column([1], columns={"radius": [-1.0]}), {"strategy": "contact"}, "the radius -1"),
        (column([1]), {"link": "A-A", "cutoff": 1, "members": "molecules"}, "no molecule ids"),
        (column([1]), {"link": "A-A", "cutoff": 1, "members": "residues"}, "no residues"),
        (column([1]), {"link": "A-A", "cutoff": 1, "intermolecular": True}, "no molecule ids"),
        (column([1], bonds=[[0, 3]]), {"strategy": "file_bonds"}, "atom index 3"),
        (column([1, 6], bonds=[[0, 1]]), {"strategy": "file_bonds"}, "equally near"),
        (column([1]), {"link": "A-A", "cutoff": 1, "analyzer": "connects"}, "--walls"),
        (WATER, {"strategy": "hbond", "link": "O-O", "cutoff": 3}, "DONOR-HYDROGEN-ACCEPTOR"),
        (WATER, {"strategy": "hbond", "link": "O-H-O"}, "from donor to acceptor"),
        (WATER, {"strategy": "hbond", "link": "O-H-O", "cutoff": 0.35}, "nanometres"),
        (
            WATER,
            {"strategy": "hbond", "link": "O-H-O", "cutoff": 3.5, "set": "hbond.reach=0.125"},
            "hbond.reach",
        ),
    ],
)
def test_bad_input_is_refused(frame, options, complaint):
    with pytest.raises(nf.NexusError, match=complaint):
        nf.analyze(frame, **options)


def test_two_networks_may_set_one_strategy_differently():
    networks = [{"name": str(gap), "set": {"contact.gap": gap}} for gap in (0, 2)]
    options = {"strategy": "contact", "set": {"contact.radii": {"A": 0.5}}, "network": networks}
    found = nf.find_clusters(column([1, 2, 5]), **options)
    assert [each.sizes.tolist() for each in found.values()] == [[2], [3]]


class Plain(nf.Strategy):
    name = "plain"

    def links(self, network, frame, neighbors):
        return nf.Links(neighbors.i, neighbors.j, neighbors.packed)


class TwoLabels(Plain):
    def labels(self, network):
        super().labels(network)
        return ["low", "high"]

    def links(self, network, frame, neighbors):
        high = frame.positions[neighbors.i, 2] + frame.positions[neighbors.j, 2] > 6
        return attrs.evolve(super().links(network, frame, neighbors), labels=high)


class OwnLabel(Plain):
    def labels(self, network):
        return ["own"]


@pytest.mark.parametrize(
    ("strategy", "sizes", "notices"),
    [
        (Plain, {"A_2-A_2": 3}, []),
        (TwoLabels, {"low A_2-A_2": 2, "high A_2-A_2": 2}, []),
        (OwnLabel, {"own": 5}, ["coordination"]),
    ],
)
def test_coordination_with_a_strangers_strategy(strategy, sizes, notices):
    nf.register(strategy)
    try:
        chain = column([1, 2, 3, 4, 5])
        results = nf.analyze(chain, strategy="plain", link="A-A", cutoff=1.1, coordination=2)
    finally:
        nf.unregister("plain")
    assert {label: results[label]["largest_cluster_size"].mean for label in results} == sizes
    assert kinds(results) == notices


def test_the_notice_about_wrapping_clusters_has_both_values_and_comes_only_where_it_matters():
    ring, dimer = [[0, 0, z] for z in range(10)], [[5, 5, 0], [5, 5, 1]]
    wrapping = nf.Frame(positions=ring + dimer, lattice=[10, 10, 10])
    plain = nf.Frame(positions=dimer, lattice=[10, 10, 10])
    (notice,) = nf.analyze([wrapping, plain], link="*-*", cutoff=1.1).notices
    assert "5.33 with them and 2 without; --finite bounded" in notice  # (104 / 12 + 2) / 2
    assert "wrapping_finite" not in kinds(
        nf.analyze([wrapping, *[plain] * 99], link="*-*", cutoff=1.1)
    )
    assert not nf.analyze(wrapping, link="*-*", cutoff=1.1, finite="bounded").notices


def test_a_cutoff_for_all_pairs_that_counts_other_types_gets_a_notice():
    options = {"link": "O-O", "coordination": "1-2"}
    (notice,) = nf.analyze(WATER, cutoff=3.5, **options).notices
    assert "count H too" in notice and "--count O leaves" in notice
    for clear in ({"cutoff": "O-O=3.5"}, {"cutoff": 3.5, "count": "all_types"}):
        assert not nf.analyze(WATER, **clear, **options).notices


def test_a_molecule_that_is_endless_by_itself_is_not_dropped_in_silence(caplog):
    ring = column(range(10), bonds=[[k, (k + 1) % 10] for k in range(10)])
    options = {"strategy": "file_bonds", "members": "molecules", "percolation_dimension": 1}
    assert kinds(nf.analyze(ring, **options)) == ["endless_member"]
    caplog.clear()
    nf.find_clusters(ring, **options)
    assert "min_cluster_size=1 counts it" in caplog.text
    counted = nf.analyze(ring, min_cluster_size=1, **options)
    assert (one(counted, "percolates"), kinds(counted)) == (1, [])


def test_a_bond_type_that_no_bond_has_gets_a_notice():
    frame = column([1, 2], bonds=nf.Bonds([0], [1], ["1"]))
    assert kinds(nf.analyze(frame, strategy="file_bonds", set="file_bonds.types=7")) == ["no_pairs"]
    assert kinds(nf.analyze(column([1, 2], bonds=[]), strategy="file_bonds")) == []


@pytest.mark.parametrize("condition", ["resname!=sol", "resname==NA,sol"])
@pytest.mark.parametrize("option", ["select", "where"])
def test_the_wrong_letter_case_in_a_condition_is_named(option, condition):
    frame = column([1, 2], columns={"resname": np.array(["SOL", "NA"])})
    with pytest.raises(nf.OptionError, match="letter case matters: SOL"):
        nf.analyze(frame, link="A-A", cutoff=1.5, **{option: condition})
