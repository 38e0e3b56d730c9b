"""Cluster, Node and Frame views, on frames small enough to work out on paper."""

import gc
import pickle
import weakref

import numpy as np
import pytest
from nexus_framework.core.cluster import Cluster, Node
from nexus_framework.core.frame import Frame

import nexus_framework as nf

ATOMS = [
    # A ring of two Si and two O, closed through the x faces.
    ("Si", 0.5, 1, 1), ("O", 1.5, 1, 1), ("Si", 2.5, 1, 1), ("O", 3.5, 1, 1),
    # A straight Si-O-Si-O-Si across the y faces, with its center at y = 10.5.
    ("Si", 1, 8.5, 5), ("O", 1, 9.5, 5), ("Si", 1, 0.5, 5), ("O", 1, 1.5, 5), ("Si", 1, 2.5, 5),
    ("Si", 7, 5, 8),
]  # fmt: skip


@pytest.fixture
def frame():
    return Frame(
        positions=[atom[1:] for atom in ATOMS],
        symbols=[atom[0] for atom in ATOMS],
        lattice=np.diag([4.0, 10, 10]),
        index=3,
    )


def find(frame, **options):
    cutoff = {"Si-O": 1.1, "Si-Si": 2.1}
    return nf.find_clusters(frame, link="Si-O-Si", cutoff=cutoff, **options)


def test_a_finite_cluster_across_the_boundary(frame):
    chain = find(frame)["Si-O-Si"][1]
    assert isinstance(chain, Cluster)
    assert (chain.get_connectivity(), chain.get_size(), chain.root_id) == ("Si-O-Si", 3, 4)
    assert (chain.indices, chain.symbols, chain.frame_id) == ([4, 6, 8], ["Si"] * 3, 3)
    assert chain.linkages == [(4, 6), (6, 8)]
    np.testing.assert_allclose(chain.center_of_mass, [1, 0.5, 5])
    np.testing.assert_allclose(chain.unwrapped_positions, [[1, y, 5] for y in (-1.5, 0.5, 2.5)])
    assert chain.gyration_radius == pytest.approx((8 / 3) ** 0.5)
    assert (chain.percolation_probability, chain.period_vectors) == ("", [])
    assert (chain.is_percolating, chain.is_spanning) == (False, True)
    assert (chain.total_nodes, chain.concentration, chain.order_parameter) == (5, 0.6, [0, 0, 0])
    bridges = {
        index: (atom["symbol"], atom["position"].tolist())
        for index, atom in chain.decoration_atoms.items()
    }
    assert bridges == {5: ("O", [1, -0.5, 5]), 7: ("O", [1, 1.5, 5])}
    assert str(chain) == "4 Si-O-Si 3 False 4, 6, 8"


def test_a_cluster_that_wraps_along_one_axis(frame):
    ring = find(frame)["Si-O-Si"][0]
    assert (ring.dimension, ring.percolation_probability) == (1, "x")
    assert (ring.is_percolating, ring.is_spanning) == (False, False)
    assert (ring.order_parameter, ring.linkages) == ([0.4, 0, 0], [(0, 2)])
    np.testing.assert_allclose(np.abs(ring.period_vectors), [[4, 0, 0]])
    assert find(frame, percolation_dimension=1)["Si-O-Si"][0].is_percolating is True


def test_nodes_know_every_neighbor_that_has_a_cutoff(frame):
    first, middle, last = find(frame)["Si-O-Si"][1].get_nodes()
    assert (middle.symbol, middle.node_id, middle.cluster_id, middle.mass) == ("Si", 6, 4, 1)
    assert middle.position.tolist() == [1, 0.5, 5]
    assert (middle.indices, middle.distances) == ([4, 5, 7, 8], [2, 1, 1, 2])
    assert middle.parent is first
    assert middle.neighbors[-1] is last
    assert [node.coordination for node in (first, middle, last)] == [1, 2, 1]


@pytest.mark.parametrize(
    ("count", "expected"),
    [("all_types", [2, 4, 2]), ("same_type", [1, 2, 1]), ("different_type", [1, 2, 1])],
)
def test_a_nodes_coordination_is_the_networks_count(frame, count, expected):
    chain = find(frame, coordination=(1, 9), count=count, name="all")["all"][1]
    assert [node.coordination for node in chain.nodes] == expected


def test_changing_a_view_leaves_the_arrays_alone(frame):
    clusters = find(frame)["Si-O-Si"]
    clusters[1].nodes[0].position += 1
    clusters[1].unwrapped_positions[:] = 0
    frame.get_positions()[:] = 0
    assert frame.positions[4].tolist() == [1, 8.5, 5]
    np.testing.assert_allclose(clusters[1].unwrapped_positions[0], [1, -1.5, 5])


def test_views_do_not_keep_their_clusters_alive(frame):
    clusters = find(frame)["Si-O-Si"]
    assert len(clusters[1].nodes[0].neighbors) == 2
    reference = weakref.ref(clusters)
    del clusters
    gc.collect()
    assert reference() is None


def test_frame_getters(frame):
    assert (len(frame), frame.frame_id, frame.get_unique_elements()) == (10, 3, ["O", "Si"])
    assert frame.get_lattice().diagonal().tolist() == [4, 10, 10]
    assert [node.symbol for node in frame.get_nodes()] == [atom[0] for atom in ATOMS]
    assert frame.get_node_by_id(9).position.tolist() == [7, 5, 8]
    assert frame.get_node_by_id(10) is frame.get_node_by_id(-1) is None
    assert frame.get_positions_by_element()["O"][:, 1].tolist() == [1, 1, 9.5, 1.5]
    assert frame.get_wrapped_positions()[9].tolist() == [3, 5, 8]
    assert frame.get_wrapped_positions_by_element()["Si"][-1].tolist() == [3, 5, 8]
    assert len(pickle.loads(pickle.dumps(frame))) == 10


def test_wrapping_follows_the_origin_and_the_periodic_axes():
    frame = Frame(positions=[[7, -6, 30]], lattice=[10, 10, 10], origin=[-5, -5, -5], pbc="xy")
    assert frame.get_wrapped_positions().tolist() == [[-3, 4, 30]]


def test_a_frame_that_was_given_its_clusters(frame):
    assert (frame.clusters, frame.connectivities, frame.get_clusters()) == (None, None, [])
    frame.set_clusters(find(frame, coordination=(1, 2)))
    assert frame.get_connectivities() == ["SiO_1-SiO_1", "SiO_2-SiO_2"]
    assert [cluster.indices for cluster in frame.get_clusters()] == [[0, 2]]
    assert frame.get_concentration() == {"SiO_1-SiO_1": 0, "SiO_2-SiO_2": 2 / 6}
    frame.add_cluster(find(frame)["Si-O-Si"][1])
    assert (frame.get_networking_nodes(), frame.get_concentration()["Si-O-Si"]) == (5, 0.5)


def test_nodes_made_by_hand():
    node = Node(symbol="A", node_id=None, position=np.array([1.0, 2.0, 3.0]))
    other = Node(symbol="B", node_id=None, position=None)
    assert (node.parent, node.cluster_id, node.coordination) == (node, node.node_id, 0)
    assert (other.node_id, other.position.tolist()) == (node.node_id + 1, [0, 0, 0])
    node.add_neighbor(other)
    node.set_coordination(1)
    assert "(A) | coordination: 1 | neighbors: 1" in str(node)
    assert Node.wrap_position([11, -1, 5], np.eye(3) * 10).tolist() == [1, 9, 5]
