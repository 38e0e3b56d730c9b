"""Each project of a sweep with its own bonds, and with its own row."""

import pytest

import nexus_framework as nf

BOX = "ITEM: BOX BOUNDS pp pp pp\n" + "0 9\n" * 3
ATOMS = "ITEM: ATOMS id type x y z\n" + "".join(f"{k} 1 {k} 0 0\n" for k in range(1, 5))
DUMP = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n4\n{BOX}{ATOMS}"


def chain_of(n_atoms):
    rows = "".join(f"{k} 1 {k} {k + 1}\n" for k in range(1, n_atoms))
    head = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ENTRIES\n{n_atoms - 1}\n{BOX}"
    return f"{head}ITEM: ENTRIES index btype batom1 batom2\n{rows}"


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    for name, n_atoms in (("a", 2), ("b", 4)):
        (folder / f"{name}.dump").write_text(DUMP)
        (folder / f"{name}.0.bonds").write_text(chain_of(n_atoms))
    return folder


def largest(sweep):
    return sweep.curve("file_bonds", "largest_cluster_size").mean.tolist()


@pytest.mark.parametrize("middle", ["0", "*"])
def test_a_column_gives_each_project_its_bonds_and_a_change_is_seen(folder, middle):
    rows = f"project_name,x,bonds\nb,2,b.{middle}.bonds\na,1,a.{middle}.bonds\n"
    (folder / "info.csv").write_text(rows)
    options = {"strategy": "file_bonds", "output": folder.parent / "out"}
    assert largest(nf.sweep(folder, **options)) == [2, 4]
    (folder / "a.0.bonds").write_text(chain_of(3))
    again = nf.sweep(folder, **options)
    assert largest(again) == [3, 4]
    assert {project.name: project.reused for project in again.projects} == {"a": False, "b": True}


def test_one_file_of_bonds_for_all_gets_a_notice(folder):
    (folder / "info.csv").write_text("project_name,x\na,1\nb,2\n")
    sweep = nf.sweep(folder, strategy="file_bonds", bonds=folder / "b.0.bonds")
    assert largest(sweep) == [4, 4]
    assert "all projects take their bonds" in sweep.notices[0]


@pytest.mark.parametrize("ending", ["", ".xyz"])
def test_a_column_of_names_with_another_ending_decides_the_pairing(folder, ending):
    (folder / "info.csv").write_text(f"project_name,x,traj\nhigh,2,b{ending}\nlow,1,a{ending}\n")
    sweep = nf.sweep(folder, link="1-1", cutoff=1.1)
    assert {p.name: p.file.name for p in sweep.projects} == {"high": "b.dump", "low": "a.dump"}
