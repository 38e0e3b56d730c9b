"""Steinhardt order, solid bonds and hexatic order against freud, which has single precision."""

import freud
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nexus_framework as nf
from nexus_plugins import analyzers
from tests.shared_data import shared_path

RULES = [({"cutoff": 3.63}, {"r_max": 3.63}), ({"neighbors": 12}, {"num_neighbors": 12})]


def load(name):
    frame = nf.open_trajectory(shared_path(f"data/{name}"))[0]
    lattice = frame.lattice * [1, 1, frame.dim == 3]
    box = freud.Box.from_matrix(lattice.T, dimensions=frame.dim)
    return frame, (box, box.wrap(frame.positions))


@pytest.mark.parametrize(("ours", "theirs"), RULES)
@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("degree", [4, 6, 12])
def test_steinhardt(ours, theirs, average, degree):
    frame, system = load("order/cluster.dump")
    q, w = analyzers.steinhardt(frame, degree, average=average, return_w=True, **ours)
    for found, third in ((q, False), (w, True)):
        order = freud.order.Steinhardt(degree, average=average, wl=third, wl_normalize=third)
        assert_allclose(found, order.compute(system, theirs).particle_order, atol=1e-4)


@pytest.mark.parametrize(("ours", "theirs"), RULES)
def test_solid_bonds(ours, theirs):
    frame, system = load("order/cluster.dump")
    counts = freud.order.SolidLiquid(6, 0.5, 7).compute(system, theirs).num_connections
    # Its rounding may move a bond across the threshold.
    most, fewest = (analyzers.solid_bonds(frame, threshold=0.5 + d, **ours) for d in (-1e-5, 1e-5))
    assert (fewest <= counts).all()
    assert (counts <= most).all()


@pytest.mark.parametrize("name", ["2d_triclinic.atom", "2ddump.s.atom"])
@pytest.mark.parametrize("k", [6, 5])
def test_hexatic(name, k):
    frame, system = load(f"particles/{name}")
    cells = freud.locality.Voronoi().compute(system).nlist
    for ours, theirs in (({}, {"num_neighbors": 6}), ({"voronoi": True}, cells)):
        expected = freud.order.Hexatic(k).compute(system, theirs).particle_order
        found = analyzers.hexatic(frame, k, return_complex=True, **ours)
        assert np.abs(found - expected).max() < 1e-4
