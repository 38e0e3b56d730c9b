"""The unwrapped clusters and the trajectory with cluster ids."""

import re

import numpy as np
import pytest

import nexus_framework as nf

JOB = {"link": "Si-O-Si", "cutoff": {"Si-O": 1.6}}
CHAIN = [
    "Si 4 -1.50000 1.00000 1.00000 4 1 0 1",
    "Si 6 1.50000 1.00000 1.00000 4 2 0 1",
    "Si 8 4.50000 1.00000 1.00000 4 1 0 1",
    "O 5 0.00000 1.00000 1.00000 4 0 0 1",
    "O 7 3.00000 1.00000 1.00000 4 0 0 1",
]
PAIR = [
    "Si 0 5.00000 6.00000 3.00000 0 1 0 0",
    "Si 2 5.00000 6.00000 6.00000 0 1 0 0",
    "O 1 5.00000 6.00000 4.50000 0 0 0 0",
]
CHAIN_BONDS = ["Si(1)-Si(2)", "Si(2)-Si(3)"]


def unwrapped(folder):
    """For each XYZ file, its rows and its bonds."""
    found = {}
    for path in folder.glob("unwrapped_clusters/**/*.xyz"):
        count, _, *rows = path.read_text(encoding="utf-8").splitlines()
        assert int(count) == len(rows)
        bonds = path.with_suffix(".bonds").read_text(encoding="utf-8").splitlines()
        found[path.relative_to(folder / "unwrapped_clusters").as_posix()] = (rows, bonds)
    return found


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ("connectivity", {
            "Si-O-Si/Si-O-Si_unwrapped_clusters-frame_1.xyz":
                (CHAIN + PAIR, [*CHAIN_BONDS, "Si(6)-Si(7)"]),
        }),
        ("all", {
            "all_unwrapped_clusters-frame_1.xyz":
                ([f"{row} Si-O-Si" for row in CHAIN + PAIR], [*CHAIN_BONDS, "Si(6)-Si(7)"]),
        }),
        ("individual", {
            "Si-O-Si/cluster-frame_1-id_4.xyz": (CHAIN, CHAIN_BONDS),
            "Si-O-Si/cluster-frame_1-id_0.xyz": (PAIR, ["Si(1)-Si(2)"]),
        }),
    ],
)  # fmt: skip
def test_each_print_mode(frame, tmp_path, mode, expected):
    nf.analyze([frame] * 2, **JOB, frames=1, clusters=mode, output=tmp_path)
    assert unwrapped(tmp_path) == expected


def test_one_file_lists_a_bridge_once(frame, tmp_path):
    networks = [{"name": "a", **JOB}, {"name": "b", **JOB}]
    nf.analyze(frame, network=networks, clusters="all", output=tmp_path)
    ((rows, _),) = unwrapped(tmp_path).values()
    groups = {"a": CHAIN + PAIR, "b": CHAIN[:3] + PAIR[:2]}
    assert sorted(rows) == sorted(f"{row} {name}" for name in groups for row in groups[name])


def test_direct_links_are_listed_on_request(frame, tmp_path):
    options = {"link": "O-O", "cutoff": 3.1, "clusters": "all", "output": tmp_path}
    nf.analyze(frame, **options)
    assert [bonds for _, bonds in unwrapped(tmp_path).values()] == [[]]
    nf.analyze(frame, **options, set="unwrapped_clusters.direct_bonds=true")
    assert [bonds for _, bonds in unwrapped(tmp_path).values()] == [["O(1)-O(2)"]]


@pytest.mark.parametrize("mode", ["all", "connectivity", "individual"])
def test_no_cluster_gives_no_file(frame, tmp_path, mode):
    nf.analyze(frame, link="Si-O-Si", cutoff=0.1, clusters=mode, output=tmp_path)
    assert unwrapped(tmp_path) == {}


def skewed_gas():
    random = np.random.default_rng(5)
    lattice = np.array([[12.0, 0, 0], [5, 11, 0], [-3, 4, 10]])
    positions = random.uniform(-1, 2, (300, 3)) @ lattice
    return nf.Frame(positions=positions, symbols=["Si", "O"] * 150, lattice=lattice)


@pytest.mark.parametrize("mode", ["all", "connectivity", "individual"])
def test_clusters_are_whole_in_a_skewed_cell(tmp_path, mode):
    frame, files = skewed_gas(), []
    job = {"link": "Si-O-Si", "cutoff": 1.5, "coordination": "1-3", "pairing": "mixing"}
    for searcher in ("cell_list", "kd_tree"):
        nf.analyze(frame, **job, searcher=searcher, clusters=mode, output=tmp_path)
        files.append(unwrapped(tmp_path))
    assert files[0] == files[1]
    n_bonds = 0
    for rows, bonds in files[0].values():
        words = np.array([row.split() for row in rows])
        atoms, points, is_si = (
            words[:, 1].astype(int),
            words[:, 2:5].astype(float),
            words[:, 0] == "Si",
        )
        moves = (points - frame.positions[atoms]) @ np.linalg.inv(frame.lattice)
        assert moves == pytest.approx(np.rint(moves), abs=1e-5)
        assert len(set(atoms[~is_si])) == np.count_nonzero(~is_si)
        gaps = np.linalg.norm(points[:, None] - points, axis=2)
        own = words[:, 5, None] == words[:, 5]
        assert ((gaps < 1.5001) & own & is_si).any(axis=1).all()
        for bond in bonds:
            i, j = (int(number) - 1 for number in re.findall(r"\d+", bond))
            assert (gaps[i, j] < 3.0001, own[i, j], is_si[i], is_si[j]) == (True,) * 4
        n_bonds += len(bonds)
    assert n_bonds == sum(len(each.links) for each in nf.find_clusters(frame, **job).values()) > 30


def test_cluster_ids_are_the_lowest_atoms(frame, probe, tmp_path):
    nf.analyze([frame] * 2, **JOB, analyzer=probe, writer="cluster_ids", output=tmp_path)
    lines = (tmp_path / "cluster_ids.xyz").read_text().splitlines()
    assert lines[12] == (
        'Lattice="10.0 0.0 0.0 0.0 10.0 0.0 0.0 0.0 10.0" '
        'Properties="species:S:1:pos:R:3:cluster_id_Si-O-Si:I:1:seventh:R:1" Frame=1 Timestep=500'
    )
    assert [int(line.split()[4]) for line in lines[13:]] == [0, -1, 0, -1, 4, -1, 4, -1, 4]
    assert [float(line.split()[5]) for line in lines[13:]] == [k / 7 for k in range(9)]
    again = nf.open_trajectory(tmp_path / "cluster_ids.xyz")[1]
    assert (again.positions == frame.positions).all()


def test_positions_in_meters_keep_their_digits(frame, tmp_path):
    small = frame.replace(positions=frame.positions * 1e-10, lattice=frame.lattice * 1e-10)
    nf.analyze(small, link="Si-O-Si", cutoff=1.6e-10, clusters="all", output=tmp_path)
    ((rows, _),) = unwrapped(tmp_path).values()
    assert float(rows[0].split()[2]) == pytest.approx(-1.5e-10, rel=1e-5, abs=0)


@pytest.mark.parametrize("pbc", ["xyz", "xy"])
@pytest.mark.parametrize("types", [("Si", "O"), ("1", "big one")])
def test_ase_opens_the_files(frame, probe, tmp_path, types, pbc):
    read = pytest.importorskip("ase.io").read
    named = frame.replace(symbols=np.where(frame.symbols == "Si", *types), pbc=pbc)
    job = {"link": [types[0], types[1], types[0]], "cutoff": 1.6, "name": 'a "b":c=d'}
    nf.analyze(named, **job, analyzer=probe, writer="cluster_ids", clusters="all", output=tmp_path)
    atoms = read(tmp_path / "unwrapped_clusters/all_unwrapped_clusters-frame_0.xyz")
    assert atoms.positions[:3, 0].tolist() == [-1.5, 1.5, 4.5]
    assert atoms.pbc.tolist() == [True, True, pbc == "xyz"]
    assert atoms.arrays["cluster_id"].tolist() == [4] * 5 + [0] * 3
    assert (atoms.arrays["seventh"] == atoms.arrays["index"] / 7).all()
    atoms = read(tmp_path / "cluster_ids.xyz")
    assert atoms.arrays["cluster_id_a~20~22b~22~3Ac~3Dd"].tolist()[:5] == [0, -1, 0, -1, 4]


def test_the_table_of_elements_is_right():
    from nexus_plugins.elements import SYMBOLS

    assert list(SYMBOLS) == pytest.importorskip("ase.data").chemical_symbols


def test_append_keeps_the_folders_of_other_labels(frame, tmp_path):
    options = {"clusters": "individual", "output": tmp_path, "append": True}
    nf.analyze(frame, network=[{"name": "Co", **JOB}, {"name": "b", **JOB}], **options)
    empty = {"name": "b", "link": "Si-Si", "cutoff": 0.1}
    nf.analyze(frame, network=[{"name": "CO", **JOB}, empty], **options)
    assert {name.split("/")[0] for name in unwrapped(tmp_path)} == {"Co", "CO~2"}
    nf.analyze(frame, **JOB, name="CO", output=tmp_path, append=True)
    assert {name.split("/")[0] for name in unwrapped(tmp_path)} == {"Co"}


def test_append_keeps_other_labels_from_files_that_hold_several(frame, tmp_path):
    options = {"clusters": "all", "writer": "cluster_ids", "output": tmp_path, "append": True}
    first = {"name": "a", "link": "Si-Si", "cutoff": 3.1}
    nf.analyze(frame, network=[first, {"name": "b", **JOB}], **options)
    nf.analyze(frame, link="O-O", cutoff=3.1, name="a", **options)
    files = unwrapped(tmp_path)
    assert [row.split()[1] for row in files["all_unwrapped_clusters-frame_0.xyz"][0]] == ["5", "7"]
    assert files["all_unwrapped_clusters-frame_0.2.xyz"] == (
        [f"{row} b" for row in CHAIN + PAIR],
        [*CHAIN_BONDS, "Si(6)-Si(7)"],
    )
    new, old = (nf.open_trajectory(tmp_path / f"cluster_ids{n}.xyz")[0] for n in ("", ".2"))
    assert list(new.columns["cluster_id_a"]) == [-1, -1, -1, -1, -1, 5, -1, 5, -1]
    assert list(old.columns["cluster_id_b"]) == [0, -1, 0, -1, 4, -1, 4, -1, 4]
    assert "cluster_id_a" not in old.columns
