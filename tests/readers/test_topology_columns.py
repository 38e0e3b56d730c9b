"""Bonds and the standard columns, whatever a format calls them."""

import numpy as np
import pytest

import nexus_framework as nf
from tests.readers.samples import CUBE, data_text, dump_text


@pytest.fixture
def read(save):
    return lambda text, **options: nf.open_trajectory(save(text), **options)[0]


def values(frame, *names):
    return [frame.columns[name].tolist() for name in names]


def test_a_dump_keeps_its_own_names_too(read):
    rows = ["2 1 O OW 7 -1 16 3 0 0 1", "1 2 H HW 0 1 1 1 0 0 1"]
    frame = read(dump_text("id type element typelabel mol q mass diameter x y z", rows))
    assert values(frame, "element", "name", "mol") == [["H", "O"], ["HW", "OW"], [0, 7]]
    assert values(frame, "charge", "q", "mass") == [[1, -1], [1, -1], [1, 16]]
    assert values(frame, "radius", "diameter") == [[0.5, 1.5], [1, 3]]
    assert not frame.has_bonds


def test_extended_xyz(read):
    properties = "species:S:1:pos:R:3:mol-id:I:1:initial_charges:R:1:residuenames:S:1:Radius:R:1"
    frame = read(f"1\n{CUBE} Properties={properties}\nO 0 0 0 3 -0.5 SOL 1.5\n")
    assert values(frame, "mol", "charge", "resname", "radius") == [[3], [-0.5], ["SOL"], [1.5]]


def bonded_data(bonds, count=2, labels=""):
    rows = ["30 1 1 -1 0 0 1", "10 1 2 0.5 1 0 1", "20 0 2 0.5 0 1 1"]
    sections = f"Masses\n\n1 16 # O\n2 1 # H\n\n{labels}"
    text = data_text(rows, "# full", f"{count} bonds\n2 bond types", sections)
    return f"{text}\nBonds\n\n{bonds}"


@pytest.mark.parametrize(
    ("labels", "types"),
    [("", ["1", "2"]), ("Bond Type Labels\n\n1 O-H\n2 long\n\n", ["O-H", "long"])],
)
def test_a_data_file(read, labels, types):
    frame = read(bonded_data("2 1 30 10 # a comment\n1 2 20 30\n", labels=labels))
    assert (frame.bonds.i.tolist(), frame.bonds.j.tolist()) == (
        [2, 1],
        [0, 2],
    )  # ids 30-10 and 20-30
    assert frame.bonds.types.tolist() == types
    assert values(frame, "mol", "charge", "mass") == [[1, 0, 1], [0.5, 0.5, -1], [1, 1, 16]]
    assert values(frame, "name", "element") == [["H", "H", "O"]] * 2


@pytest.mark.parametrize(
    ("bonds", "cause"),
    [
        ("1 1 30 10\n2 1 30 40\n", "line 25: the bond names the atom id 40"),
        ("1 1 30 10\n", "fewer lines than the header's 2 bonds"),
        ("1 1 30 10\n2 1 30 20\n3 1 10 20\n", "more lines than the header's 2 bonds"),
    ],
)
def test_bad_bonds_are_refused_when_they_are_asked_for(read, bonds, cause):
    frame = read(bonded_data(bonds))
    with pytest.raises(nf.InputError, match=cause):
        len(frame.bonds)


@pytest.mark.parametrize(
    ("further", "spin", "masses"),
    [
        (["-1 2 3", "1 1 3"], " 0 0 0", [4 * np.pi, np.pi / 2]),  # charge, sphere
        (["1 2 3", "2 1 3"], " 0 0 0", None),  # molecular and sphere, in either order
        (["1 0.5", "2 0.5"], "", [28, 16]),  # molecular, charge
    ],
)
def test_the_masses_of_a_hybrid_style(read, further, spin, masses):
    rows = [f"{k} {k} 1 2 3 {columns} 0 0 0" for k, columns in enumerate(further, 1)]
    text = data_text(rows, "# hybrid", sections="Masses\n\n1 28\n2 16\n\n")
    frame = read(f"{text}\nVelocities\n\n1 0 0 0{spin}\n2 0 0 0{spin}\n")
    if masses is None:
        assert "mass" not in frame.columns
        assert frame.notices[0].advises("lammps_data.atom_style")
    else:
        np.testing.assert_allclose(frame.columns["mass"], masses)


def test_gsd(tmp_path):
    hoomd = pytest.importorskip("gsd.hoomd")
    with hoomd.open(tmp_path / "a", "w") as file:
        for group in ([[0, 1]], [[0, 1], [2, 1]]):
            frame = hoomd.Frame()
            frame.configuration.box = [4, 6, 0, 0.5, 0, 0]
            frame.particles.N, frame.particles.diameter = 3, [1, 2, 3]
            frame.bonds.N, frame.bonds.group = len(group), group
            frame.bonds.types, frame.bonds.typeid = ["old", "new"], range(len(group))
            file.append(frame)
    first, second = nf.open_trajectory(tmp_path / "a")
    assert (first.bonds.types.tolist(), second.bonds.types.tolist()) == (["old"], ["old", "new"])
    assert (second.bonds.i.tolist(), values(second, "radius")) == ([0, 2], [[0.5, 1, 1.5]])
    assert (second.dim, second.lattice[:2, :2].tolist()) == (2, [[4, 0], [3, 6]])


def test_h5md_with_units_fixed_steps_and_unused_slots(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a", "w") as file:
        file.create_group("h5md")
        group = file.create_group("particles/water")
        group["position/value"], group["position/step"] = np.arange(18.0).reshape(2, 3, 3), 50
        group["box/edges"], group["species"], group["charge"] = [2.0, 3, 4], [8, 0, 1], [-1.0, 0, 1]
        group["id"] = [5, -1, 0]
        group["position/value"].attrs["unit"] = group["box/edges"].attrs["unit"] = "nm"
        group["position/step"].attrs["offset"] = 1000
        group["box"].attrs["boundary"] = ["periodic", "none", "periodic"]
    trajectory = nf.open_trajectory(tmp_path / "a")
    frame = trajectory[1]
    assert (frame.timestep, frame.pbc, trajectory.length_unit) == (1050, (True, False, True), "Å")
    assert (frame.positions[:, 0].tolist(), frame.volume) == ([150, 90], 24000)
    assert (frame.symbols.tolist(), values(frame, "charge")) == (["1", "8"], [[1, -1]])
