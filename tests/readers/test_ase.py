"""ASE's objects, the files that it writes, and the way back."""

import numpy as np
import pytest

import nexus_framework as nf
from nexus_plugins.readers.ase import to_ase

ase = pytest.importorskip("ase")
io = pytest.importorskip("ase.io")

CELL = np.array([[6.0, 0, 0], [1.0, 7, 0], [-1.5, 0.5, 8]])


@pytest.fixture
def images():
    rng = np.random.default_rng(0)
    return [
        ase.Atoms("Si2O4", scaled_positions=rng.random((6, 3)), cell=CELL * scale, pbc=True)
        for scale in (1, 1.1, 1.2)
    ]


def assert_same(trajectory, images, tolerance=0):
    for index, (frame, atoms) in enumerate(zip(trajectory, images, strict=True)):
        assert (frame.index, frame.pbc) == (index, (True, True, True))
        assert frame.symbols.tolist() == atoms.get_chemical_symbols()
        np.testing.assert_allclose(frame.positions, atoms.positions, atol=tolerance)
        np.testing.assert_allclose(frame.lattice, atoms.cell, atol=tolerance)


def test_objects(images):
    assert_same(nf.open_trajectory(images), images)
    assert_same(nf.open_trajectory(iter(images)), images)
    assert_same(nf.open_trajectory(images[1]), images[1:2])
    molecule = nf.open_trajectory(ase.Atoms("H2", masses=[1, 2]))[0]
    assert (molecule.lattice, molecule.columns["mass"].tolist()) == (None, [1, 2])


def test_analyzing_atoms():
    lattice = ase.Atoms("Po", cell=[3, 3, 3], pbc=[True, True, False]).repeat(2)
    results = nf.analyze([lattice, lattice], link="Po-Po", cutoff=3.1)["Po-Po"]
    assert results["highest_dimension"].values.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("name", "format", "n_frames", "reader"),
    [
        ("XDATCAR", "vasp-xdatcar", 3, "ase"),
        ("POSCAR", "vasp", 1, "ase"),
        ("a@b.cif", "cif", 3, "ase"),
        ("a.traj", "traj", 3, "ase"),
        ("no extension", "traj", 3, "ase"),
        ("no extension", "vasp", 1, "ase"),
        ("no extension", "cif", 3, "ase"),
        ("a.extxyz", "extxyz", 3, "xyz"),
    ],
)
def test_files(images, tmp_path, name, format, n_frames, reader):
    images = images[:n_frames]
    if name == "XDATCAR":  # ASE writes only the first cell
        for atoms in images:
            atoms.set_cell(CELL, scale_atoms=True)
    io.write(tmp_path / name, images, format)
    with nf.open_trajectory(tmp_path / name) as trajectory:
        assert trajectory.format == reader
        assert_same(trajectory, images, 1e-4)
        assert (len(trajectory), trajectory[-1].index) == (n_frames, n_frames - 1)


def test_a_damaged_file(save):
    with pytest.raises(nf.InputError, match="POSCAR: ASE cannot read it"):
        nf.open_trajectory(save("title\n1.0\n5 0 0\n", "POSCAR"))[0]


def test_back_to_ase_with_cluster_ids():
    frame = nf.Frame(
        positions=[[0, 0, 0], [4, 0, 0], [8.5, 0, 0]],
        symbols=["Si", "OW", "Si"],
        lattice=[9, 9, 9],
        pbc="xy",
        columns={"mass": np.array([28.0, 18.0, 29.0])},
    )
    found = nf.find_clusters(frame, link="Si-Si", cutoff=1.0)
    for clusters in (found, found["Si-Si"]):
        atoms = to_ase(frame, clusters)
        assert atoms.arrays["cluster"].tolist() == [0, -1, 0]
    assert atoms.get_chemical_symbols() == ["Si", "X", "Si"]
    assert atoms.get_masses().tolist() == [28, 18, 29]
    assert atoms.get_distance(0, 2, mic=True) == 0.5
    back = nf.open_trajectory(atoms)[0]
    assert (back.symbols.tolist(), back.pbc) == (["Si", "OW", "Si"], (True, True, False))


def xdatcar(n_frames, *, title="glass", at_constant_pressure=True):
    """Frame k has an edge of 10 + k, or 10, and its second atom at (1/2, 1/2, k/8 + 1/16)."""
    text = ""
    for k in range(n_frames):
        if at_constant_pressure or not k:
            text += f"{title}\n 1\n {10 + k} 0 0\n 0 {10 + k} 0\n 0 0 {10 + k}\n Na_pv O\n 1 1\n"
        text += f"Direct configuration= {k + 1}\n 0.0000 0.0000 0.0000\n"
        text += f" 0.5000 0.5000 {k / 8 + 1 / 16:.4f}\n"
    return text


@pytest.mark.parametrize(
    "form", [{}, {"title": ""}, {"title": "12"}, {"at_constant_pressure": False}]
)
def test_an_xdatcar_cut_anywhere_in_its_last_frame(save, form):
    whole, growth = xdatcar(3, **form), form.get("at_constant_pressure", True)
    heights = [(10 + k * growth) * (k / 8 + 1 / 16) for k in range(3)]
    for size in range(len(xdatcar(2, **form)) + 3, len(whole) + 1):
        trajectory = nf.open_trajectory(save(whole[:size], "named otherwise"))
        is_cut = size < len(whole) - 1
        assert [frame.positions[1, 2] for frame in iter(trajectory)] == heights[: 3 - is_cut]
        assert ["frame 2, is cut short" in text for text in trajectory.notices] == [True] * is_cut
    assert trajectory[0].type_names == ("Na", "O")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 1\n 11 0 0", " one\n 11 0 0", "frame 1, which begins on line 11"),
        ("Direct configuration= 2", "Cartesian configuration= 2", "line 18: expected 'Direct"),
        ("0.5000 0.5000 0.1875", "0.5000 NaN 0.1875", "frame 1"),
        (" 0.5000 0.5000 0.1875\n", "", "frame 1"),
    ],
)
def test_a_damaged_xdatcar(save, old, new, cause):
    with pytest.raises(nf.InputError, match=cause):
        list(nf.open_trajectory(save(xdatcar(3).replace(old, new), "XDATCAR")))


def test_other_files_cut_short(images, tmp_path):
    for name, chosen, n_frames, notice in (
        ("a.traj", images, 2, "frame 2, is cut short"),
        ("POSCAR", images[:1], 1, "the last line has no line end"),
    ):
        io.write(path := tmp_path / name, chosen)
        assert not nf.open_trajectory(path).notices
        path.write_bytes(path.read_bytes().rstrip()[:-3])
        with nf.open_trajectory(path) as trajectory:
            assert_same(trajectory, images[:n_frames], 1e-4)
            assert notice in trajectory.notices[0]


CIF = """data_salt
_cell_length_a 6
_cell_length_b 6
_cell_length_c 6
_cell_angle_alpha 90
_cell_angle_beta 90
_cell_angle_gamma 90
_symmetry_space_group_name_H-M 'P -1'
loop_
_atom_site_{}
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
{} 0 0 0
{} 0.1 0.2 0.3
"""


@pytest.mark.parametrize(
    ("tag", "sites", "types"),
    [
        ("type_symbol", ("NA", "CL"), ["Na", "Cl", "Cl"]),
        ("label", ("CA1", "OW1"), ["CA", "O", "O"]),
        ("label", ("Na1", "Cl1"), ["Na", "Cl", "Cl"]),
    ],
)
def test_cif_names_do_not_become_other_elements(save, tag, sites, types):
    assert nf.open_trajectory(save(CIF.format(tag, *sites)))[0].symbols.tolist() == types


def test_the_topology_of_atoms():
    atoms = ase.Atoms("OH2X", charges=[-2, 1, 1, 0])
    atoms.new_array("mol-id", np.array([4, 4, 4, 0]))
    atoms.new_array("bonds", np.array(["1(1),2(3)", "_", "_", "_"]))
    frame = nf.open_trajectory(atoms)[0]
    assert [frame.columns[name].tolist() for name in ("mol", "charge", "element")] == [
        [4, 4, 4, 0],
        [-2, 1, 1, 0],
        ["O", "H", "H", ""],
    ]
    assert (frame.bonds.j.tolist(), frame.bonds.types.tolist()) == ([1, 2], ["1", "3"])


def test_a_pdb_file_when_ase_is_asked_for(images, tmp_path):
    io.write(tmp_path / "a.pdb", images)
    assert_same(nf.open_trajectory(tmp_path / "a.pdb"), images, 2e-3)
    (tmp_path / "a.pdb").write_text((tmp_path / "a.pdb").read_text() + "END\n")
    trajectory = nf.open_trajectory(tmp_path / "a.pdb", format="ase")
    assert (len(trajectory), trajectory.notices[0].kind) == (3, "guessed_elements")
