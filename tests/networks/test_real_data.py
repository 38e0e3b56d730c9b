"""Real glasses and a forming gel, against the values of other programs."""

import numpy as np
import pytest

import nexus_framework as nf
from tests.networks.systems import column
from tests.shared_data import shared_path

pytestmark = pytest.mark.compiled


def silica(pressure, analyzer):
    path = shared_path(f"data/silica/silica-8064-{pressure}GPa.xyz")
    return nf.analyze(path, frames="0", link="Si-O-Si", cutoff=2.3, analyzer=analyzer)


def test_the_rings_of_silica_are_those_of_matscipy_and_ovito():
    counts = column(silica("00", "rings").tables["rings"], "count")
    assert counts == [4, 85, 381, 963, 1348, 1429, 746, 421]


@pytest.mark.parametrize(
    ("pressure", "expected"),
    [("00", [147.81, 109.39, 5392, 4, 0]), ("20", [121.94, 106.54, 6953, 1554, 141])],
)
def test_the_angles_and_joints_of_silica(pressure, expected):
    found = silica(pressure, "angles")["Si-O-Si"]
    names = ["bridge_angle", "member_angle", "corner_links", "edge_links", "face_links"]
    assert [found[name].mean for name in names] == pytest.approx(expected, abs=0.005)


def test_the_species_of_a_borosilicate():
    path = shared_path("data/order/20Na2O-10B2O3-70SiO2.dump")
    results = nf.analyze(path, link="2,3-1-2,3", cutoff=1.9, analyzer="qn")
    assert column(results.tables["qn"], "count", type="2") == [0, 13, 239, 1769, 4549, 10]
    assert column(results.tables["qn"], "count", type="3") == [1, 25, 258, 706, 890]
    assert results["2,3-1-2,3"]["network_connectivity"].mean == pytest.approx(3.5772, abs=5e-5)


def test_the_backbone_of_a_gel():
    path, bonds = (shared_path(f"data/reacting/gel.{end}") for end in ("dump", "bonds"))
    results = nf.analyze(path, strategy="file_bonds", bonds=bonds, analyzer="backbone")
    (found,) = results.values()
    sizes = np.rint(found["backbone_fraction"].values * results.n_atoms)
    assert sizes.tolist() == [0, 0, 0, 0, 235, 440, 487, 550, 590, 607]
