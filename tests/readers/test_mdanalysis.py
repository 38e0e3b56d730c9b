"""MDAnalysis's objects, and the files that it writes."""

import pickle
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pytest

import nexus_framework as nf
from tests.readers.samples import data_text
from tests.shared_data import shared_path

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    mda = pytest.importorskip("MDAnalysis")

NAMES = ["Si", "O", "O", "Na"]
POSITIONS = np.random.default_rng(0).uniform(0, 9, (3, 4, 3))
CELL = np.array([[10, 0, 0], [6, 108**0.5, 0], [0, 0, 14]])  # 10, 12 and 14, with γ = 60°


@pytest.fixture
def universe():
    universe = mda.Universe.empty(4, trajectory=True)
    universe.add_TopologyAttr("names", NAMES)
    return universe.load_new(POSITIONS.copy(), dimensions=np.array([10, 12, 14, 90, 90, 60.0]))


def write(universe, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about attributes that the universe lacks
        with mda.Writer(str(path), 4) as writer:
            for _ in universe.trajectory[: 1 if path.suffix in (".gro", ".pdb") else 3]:
                writer.write(universe.atoms)
    return path


def assert_same(frames, atoms=slice(None), n_frames=3):
    for frame, positions in zip(frames, POSITIONS[:n_frames], strict=True):
        assert (frame.symbols.tolist(), frame.pbc) == (NAMES[atoms], (True, True, True))
        np.testing.assert_allclose(frame.positions, positions[atoms], atol=0.006)  # XTC: 0.01 Å
        np.testing.assert_allclose(frame.lattice, CELL, atol=1e-3)


def test_a_universe_and_a_group(universe):
    universe.trajectory[1]
    assert_same(nf.open_trajectory(universe))
    assert_same(nf.open_trajectory(universe.select_atoms("name O")), slice(1, 3))
    assert universe.trajectory.frame == 1
    sent = [pickle.dumps(each.load) for each in nf.open_trajectory(universe).pending(slice(None))]
    assert_same(pickle.loads(each)() for each in sent)
    results = nf.analyze(universe, link="*-*", cutoff=20, workers=2)
    assert results["*-*"]["largest_cluster_size"].values.tolist() == [4, 4, 4]


def test_a_group_that_changes(universe):
    frames = nf.open_trajectory(universe.select_atoms("prop x < 5", updating=True))
    assert [frame.n_atoms for frame in frames] == (POSITIONS[:, :, 0] < 5).sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("name", "topology"), [("a.xtc", "a.gro"), ("a.dcd", "a.pdb"), ("a.trr", "a.gro")]
)
def test_files(universe, tmp_path, name, topology):
    path, topology = write(universe, tmp_path / name), write(universe, tmp_path / topology)
    path = path.rename(tmp_path / "told by its content")
    with nf.open_trajectory(path, topology=str(topology)) as trajectory:
        assert_same(trajectory)
        sent = [pickle.dumps(each.load) for each in trajectory.pending(slice(None))]
    assert_same(pickle.loads(each)() for each in sent)
    assert_same(nf.open_trajectory(topology), n_frames=1)


def test_a_lammps_data_file_as_the_topology(universe, tmp_path, save):
    labels = "Atom Type Labels\n\n1 Si\n2 O\n3 Na\n\n"
    rows = [f"{k} {label} 0 0 1" for k, label in enumerate(NAMES, 1)][::-1]
    topology = save(data_text(rows, sections=labels, n_types=3))
    assert_same(nf.open_trajectory(write(universe, tmp_path / "a.dcd"), topology=topology))


def test_a_topology_that_is_missing_or_does_not_fit(universe, tmp_path, save):
    path, one_atom = write(universe, tmp_path / "a.xtc"), save("1\n\nH 0 0 0\n")
    with pytest.raises(nf.OptionError, match="--topology"):
        nf.open_trajectory(path)
    with pytest.raises(nf.MissingFileError, match=r"absent\.gro"):
        nf.open_trajectory(path, topology="absent.gro")
    with pytest.raises(nf.InputError, match="same number of atoms"):
        nf.open_trajectory(path, topology=one_atom)


@pytest.mark.parametrize("name", ["a.xtc", "a.dcd", "a.trr"])
def test_a_file_cut_short(universe, tmp_path, name):
    path, topology = write(universe, tmp_path / name), write(universe, tmp_path / "a.gro")
    whole = path.read_bytes()
    with nf.open_trajectory(path, topology=topology) as trajectory:
        assert not trajectory.notices
    for lost in range(1, 104, 6):  # the smallest of the frames has 104 bytes
        path.write_bytes(whole[:-lost])
        with nf.open_trajectory(path, topology=topology) as trajectory:
            assert_same(trajectory, n_frames=2)
            assert "frame 2, is cut short" in trajectory.notices[0]
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(nf.InputError, match="MDAnalysis cannot read it"):
        nf.open_trajectory(path, topology=topology)


def test_edits_to_the_current_frame_are_analyzed_and_kept(universe, tmp_path):
    path, topology = write(universe, tmp_path / "a.trr"), write(universe, tmp_path / "a.gro")
    opened = mda.Universe(str(topology), str(path), to_guess=())
    opened.trajectory[1]
    opened.atoms.translate([1, 2, 3])
    opened.dimensions = [20, 20, 20, 90, 90, 90]
    frames = list(nf.open_trajectory(opened))
    for edited in (frames[1].positions, opened.atoms.positions):
        np.testing.assert_allclose(edited, POSITIONS[1] + [1, 2, 3], atol=1e-5)
    np.testing.assert_allclose(frames[2].positions, POSITIONS[2], atol=1e-5)
    assert (frames[1].lattice[0, 0], opened.dimensions[0], opened.trajectory.frame) == (20, 20, 1)


def test_a_converted_dcd_has_no_timesteps(universe, tmp_path):
    path, topology = write(universe, tmp_path / "a.dcd"), write(universe, tmp_path / "a.gro")
    assert [frame.timestep for frame in nf.open_trajectory(path, topology=topology)] == [None] * 3


def test_an_amber_netcdf_file(universe, tmp_path):
    path, topology = write(universe, tmp_path / "a.ncdf"), write(universe, tmp_path / "a.gro")
    for format in (None, "mdanalysis"):
        with nf.open_trajectory(path, topology=topology, format=format) as trajectory:
            assert_same(trajectory)
            assert (trajectory.length_unit, trajectory[0].notices) == ("Å", ())
    assert nf.open_trajectory(path)[0].notices[0].advises("topology")


def test_the_topologys_reader_gets_its_options(universe, tmp_path, save):
    topology = save(data_text([f"{k} {1 + k % 2} {2 - k % 2} 1 2 3" for k in range(1, 5)]))
    path = write(universe, tmp_path / "a.dcd")
    with pytest.raises(nf.InputError, match=r"lammps_data\.atom_style"):
        nf.open_trajectory(path, topology=topology)
    frame = nf.open_trajectory(path, topology=topology, set="lammps_data.atom_style=molecular")[0]
    assert (frame.symbols.tolist(), frame.columns["mol"].tolist()) == (list("1212"), [2, 1, 2, 1])


PSF = """PSF

       1 !NTITLE
 REMARKS two segments with the same residue number

       4 !NATOM
       1 A    1    SIL  Si   ST     2.000000       28.0850           0
       2 A    1    SIL  O    OT    -1.000000       15.9990           0
       3 B    1    SIL  O    OT    -1.000000       15.9990           0
       4 B    2    ION  Na   NT     1.000000       22.9900           0

       1 !NBOND: bonds
       1       2

"""


@pytest.mark.parametrize("name", ["a.dcd", "a.ncdf"])
def test_a_psf_file_as_the_topology(universe, tmp_path, save, name):
    frames = nf.open_trajectory(write(universe, tmp_path / name), topology=save(PSF, "a.psf"))
    assert_same(frames)
    assert (frames[2].bonds.i.tolist(), frames[2].bonds.j.tolist()) == ([0], [1])
    assert [frames[2].columns[name].tolist() for name in ("resid", "resindex", "type")] == [
        [1, 1, 1, 2],
        [0, 0, 1, 2],
        ["ST", "OT", "OT", "NT"],
    ]


def test_the_topology_of_a_selection(universe):
    assert not nf.open_trajectory(universe)[0].has_bonds
    universe.add_bonds([(0, 1), (1, 2), (2, 3)], types=["a", "b", "c"])
    for name, values in {"charges": [4, -2, -2, 1], "radii": [1, 2, 2, 3], "resids": [9]}.items():
        universe.add_TopologyAttr(name, values)
    frame = nf.open_trajectory(universe.atoms[[3, 2, 1]])[0]
    assert sorted(zip(frame.bonds.types, frame.bonds.i + frame.bonds.j, strict=True)) == [
        ("b", 3),
        ("c", 1),
    ]
    assert {name: frame.columns[name].tolist() for name in frame.columns} == {
        "charge": [1, -2, -2],
        "radius": [3, 2, 2],
        "resid": [9, 9, 9],
        "resindex": [0, 0, 0],
        "name": ["Na", "O", "O"],
    }


def test_the_manuals_selection_of_water_oxygens(tmp_path):
    folder = shared_path("data/molecular")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = shutil.copy(folder / "cobrotoxin.xtc", tmp_path)  # MDAnalysis writes beside it
        universe = mda.Universe(str(folder / "cobrotoxin.tpr"), str(path), to_guess=())
    water = universe.select_atoms("name OW")
    results = nf.analyze(water, link="OW-OW", cutoff=3.5)["OW-OW"]
    assert results["highest_dimension"].values.tolist() == [3, 3, 3]
    frame = nf.open_trajectory(water)[0]
    assert (frame.type_names, set(frame.columns["element"])) == (("OW",), {"O"})
    assert len(set(frame.columns["mol"])) == frame.n_atoms == 4612


@pytest.mark.slow
def test_the_librarys_own_warnings_are_not_shown(universe, tmp_path):
    path, topology = write(universe, tmp_path / "a.dcd"), write(universe, tmp_path / "a.gro")
    command = [sys.executable, "-m", "nexus_framework", "info", path, "--topology", topology]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Warning" not in done.stderr
