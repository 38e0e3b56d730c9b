"""Other people's systems, with answers from MDAnalysis, GROMACS, OVITO, LAMMPS and others."""

import numpy as np
import pytest

import nexus_framework as nf
from tests.shared_data import shared_path

DATA = shared_path("data/molecular")
REACTING = shared_path("data/reacting")
pytestmark = pytest.mark.compiled


def values(results, quantity):
    (label,) = results.labels
    return results[label][quantity].values.tolist()


@pytest.mark.slow
def test_hydrogen_bonds_around_the_toxin():
    pytest.importorskip("MDAnalysis")
    topology = DATA / "cobrotoxin.tpr"
    options = {"strategy": "hbond", "link": "OW-HW1,HW2-OW", "min_cluster_size": 1}
    with nf.open_trajectory(DATA / "cobrotoxin.xtc", topology=topology) as trajectory:
        frames = list(trajectory)
        with pytest.raises(nf.OptionError, match="nanometres"):
            nf.analyze(trajectory, link="OW-OW", cutoff=0.35)
    wide = nf.analyze(frames, cutoff=3.5, **options)
    assert values(wide, "largest_cluster_size") == [4538, 4545, 4548]
    assert values(wide, "n_clusters") == [66, 56, 53]
    for given in (frames, [frame.replace(bonds=None) for frame in frames]):
        narrow = nf.analyze(given, cutoff=3.0, members="molecules", **options)
        assert values(narrow, "largest_cluster_size") == [4356, 4353, 4370]


def test_cholesterol_in_the_bilayer():
    path = DATA / "martini_dppc_chol_bilayer.gro"
    options = {
        "select": "resname==CHOL",
        "members": "residues",
        "link": "*-*",
        "min_cluster_size": 1,
    }
    sizes = nf.find_clusters(path, cutoff=6, **options)["*-*"].sizes
    assert np.bincount(sizes).tolist() == [0, 47, 8, 2, 4, 1]
    with pytest.raises(nf.OptionError, match=r"nanometres.* --cutoff 6$"):
        nf.analyze(path, cutoff=0.6, **options)


def test_ion_pairs_in_the_electrolyte(tmp_path):
    pytest.importorskip("MDAnalysis")
    nf.analyze(
        DATA / "bn_fec_short_wrap.dcd", topology=DATA / "bn_fec.data", link="22-20,21", cutoff=2.6,
        members="molecules", analyzer="composition", output=tmp_path,
    )  # fmt: skip
    tables = nf.load(tmp_path).tables
    assert tables["composition"]["size"].tolist() == [2, 3]
    assert tables["composition"]["count"] == pytest.approx([4.7, 0.6])
    lithium = tables["speciation"]["kind"].tolist().index("22")
    shares = [tables["speciation"][state][lithium] for state in ("free", "pair", "aggregate")]
    assert shares == pytest.approx([431 / 490, 47 / 490, 12 / 490])
    header = (tmp_path / "speciation.csv").read_text().splitlines()[0]
    assert header == "connectivity,kind,free,pair,aggregate,free_error,pair_error,aggregate_error"


def test_the_melt_and_the_nanotube():
    melt = nf.find_clusters(DATA / "data.chain.gz", strategy="file_bonds")["file_bonds"]
    assert melt.sizes.tolist() == [100] * 320 and not melt.dimensions.any()
    tube = nf.find_clusters(DATA / "cnt-hexagonal-class1.data", strategy="file_bonds")["file_bonds"]
    assert (tube.sizes.tolist(), tube.dimensions.tolist()) == ([604], [1])


def test_the_gel_and_the_reacting_melt():
    gel = nf.analyze(REACTING / "gel.dump", strategy="file_bonds", bonds=REACTING / "gel.bonds")
    assert values(gel, "largest_cluster_size") == [0, 20, 35, 351, 594, 651, 688, 696, 705, 714]
    assert values(gel, "highest_dimension") == [0, 0, 0, 0, 2, 3, 3, 3, 3, 3]
    bonds = REACTING / "reaxff.bonds"
    reacting = nf.analyze(REACTING / "reaxff.dump", strategy="file_bonds", bonds=bonds)
    assert values(reacting, "largest_cluster_size") == [4, 7, 5, 6, 5]
    assert values(reacting, "n_clusters") == [13, 41, 41, 42, 41]


@pytest.mark.parametrize("rule", [{"link": "*-*", "cutoff": 1.0}, {"strategy": "contact"}])
@pytest.mark.parametrize(("height", "connects"), [(34, 1), (35, 0)])
def test_grains_in_the_chute(rule, height, connects):
    ends = {"source": "type==2", "sink": f"z>{height}"}
    results = nf.analyze(DATA / "data.chute.gz", pbc="xy", **rule, **ends)
    found = [values(results, name) for name in ("largest_cluster_size", "n_clusters", "connects")]
    assert found == [[9895], [2417], [connects]]
