"""`select`, `type_by`, `topology` and `skip_repeats`."""

import pickle

import numpy as np
import pytest

import nexus_framework as nf
from tests.readers.samples import data_text, dump_frame, dump_text, steps, xyz_frame
from tests.shared_data import shared_path

NAMES = ["O", "OW", "HW", "MW", "OW", "CA"]
MIXTURE = nf.Frame(
    positions=[[k, 0, k % 2] for k in range(6)],
    symbols=NAMES,
    lattice=[20, 20, 20],
    bonds=[[0, 5], [1, 2], [1, 3]],
    columns={
        "name": NAMES,
        "element": ["O", "O", "H", "", "O", "C"],
        "resname": ["ALA", "SOL", "SOL", "SOL", "SOL", "ALA"],
        "type": [1, 2, 3, 4, 2, 5],
    },
)
DATA = (
    data_text(
        ["1 7 1 -1 0 0 1", "2 7 2 0.5 1 0 0", "4 7 2 0.5 2 0 0", "6 8 1 0 5 5 0"],
        hint="# full",
        header="2 bonds\n2 bond types\n",
        sections="Masses\n\n1 16 # O\n2 1 # H\n\n",
    )
    + "\nBonds\n\n1 1 1 2\n2 2 4 1\n"
)


def xs(frame):
    return frame.positions[:, 0].tolist()


def bonded_ids(frame):
    ends = frame.ids[frame.bonds.i].tolist(), frame.ids[frame.bonds.j].tolist()
    return sorted(map(sorted, zip(*ends, strict=True)))


@pytest.mark.parametrize(
    ("select", "kept"),
    [
        ("OW,CA", [1, 4, 5]),
        (["OW", "CA"], [1, 4, 5]),
        (["*", "x<9"], [0, 1, 2, 3, 4, 5]),
        ("resname==SOL", [1, 2, 3, 4]),
        (["resname==SOL", "name!=MW"], [1, 2, 4]),
        (["OW", "x>2"], [4]),
        ("type==1,2", [0, 1, 4]),
        ("x>9", []),
    ],
)
def test_selected_atoms(select, kept):
    frame = nf.open_trajectory(MIXTURE, select=select)[0]
    assert xs(frame) == kept
    assert frame.ids.tolist() == [k + 1 for k in kept]
    assert frame.columns["name"].tolist() == [NAMES[k] for k in kept]


def test_bonds_to_dropped_atoms_go_with_them():
    assert bonded_ids(nf.open_trajectory(MIXTURE, select="name!=HW")[0]) == [[1, 6], [2, 4]]


def test_dropped_atoms_neither_link_nor_count():
    options = {"link": "*-*", "cutoff": 1.5, "select": "name!=HW"}
    (clusters,) = nf.find_clusters(MIXTURE, **options).values()
    assert (sorted(clusters.sizes), clusters.n_sites) == ([2, 3], 5)


@pytest.mark.parametrize("compute", [nf.find_clusters, nf.analyze])
def test_a_selection_of_nothing_is_refused(compute):
    with pytest.raises(nf.InputError, match=r"no atom .* passes --select resname==HOH"):
        compute(MIXTURE, link="*-*", cutoff=1.5, select="resname==HOH")
    with pytest.raises(nf.InputError, match=r"atoms of type Ow; .* write OW, not Ow"):
        compute(MIXTURE, link="*-*", cutoff=1.5, select="OW,Ow")


@pytest.mark.parametrize(
    ("type_by", "symbols"),
    [
        ("element", "O O H MW O C"),
        ("resname", "ALA SOL SOL SOL SOL ALA"),
        ("type", "1 2 3 4 2 5"),
        ("Name", " ".join(NAMES)),
    ],
)
def test_types_by_a_column(type_by, symbols):
    assert nf.open_trajectory(MIXTURE, type_by=type_by)[0].symbols.tolist() == symbols.split()


def test_types_are_chosen_then_renamed_then_selected():
    options = {"type_by": "element", "types": "O=Ox", "select": "Ox"}
    once = nf.open_trajectory(MIXTURE, **options)
    assert xs(once[0]) == xs(nf.open_trajectory(once, **options)[0]) == [0, 1, 4]
    assert nf.open_trajectory(once, types="Ox=Q")[0].symbols.tolist() == ["Q"] * 3


def test_types_by_what_the_file_lacks(save):
    xyz = save(xyz_frame(0))
    assert nf.open_trajectory(xyz, type_by="element")[0].symbols.tolist() == ["Si", "O", "O"]
    for path, column in ((xyz, "resname"), (save(dump_frame(0), "dump"), "element")):
        with pytest.raises(nf.OptionError, match=f"{path.name}.*gives its atoms no {column}"):
            nf.open_trajectory(path, type_by=column)[0]


def test_the_toxin_by_element():
    pytest.importorskip("MDAnalysis")
    path = shared_path("data/molecular/cobrotoxin.tpr")
    options = {"type_by": "element", "select": "resname==SOL"}
    frame = nf.open_trajectory(path, **options)[0]
    counts = dict(zip(frame.type_names, frame.type_counts.tolist(), strict=True))
    assert counts == {"O": 4612, "H": 2 * 4612, "MW": 4612}


def test_a_topology_is_matched_by_id(save):
    dump = save(dump_text("id type x y z q", ["6 1 6 0 0 3", "1 1 1 0 1 3", "4 2 4 0 0 3"]))
    trajectory = nf.open_trajectory(dump, topology=save(DATA, "data"))
    (pending,) = trajectory.pending(slice(None))
    for frame in (pending.load(), pickle.loads(pickle.dumps(pending)).load()):
        assert frame.symbols.tolist() == ["1", "2", "1"]
        assert frame.columns["mol"].tolist() == [7, 7, 8]
        assert frame.columns["mass"].tolist() == [16, 1, 16]
        assert frame.columns["element"].tolist() == ["O", "H", "O"]
        assert frame.columns["charge"].tolist() == [3, 3, 3]  # the frame's own
        assert (bonded_ids(frame), frame.bonds.types.tolist()) == ([[1, 4]], ["2"])
        assert [notice.kind for notice in frame.notices] == ["fewer_atoms"]


def test_a_topology_without_ids_is_matched_by_order(save):
    data = save(DATA, "data")
    points = np.arange(12).reshape(4, 3)
    frame = nf.open_trajectory(nf.Frame(positions=points), topology=data)[0]
    assert frame.symbols.tolist() == ["O", "H", "H", "O"]
    assert sorted(frame.bonds.i + frame.bonds.j) == [1, 2]
    for other, complaint in (
        (nf.Frame(positions=points, symbols=["O", "O", "H", "H"]), "types show that it differs"),
        (nf.Frame(positions=points[:3]), "has 4 atoms, and the frame 3"),
        (nf.Frame(positions=points, ids=[1, 2, 3, 4]), "has no atom of id 3"),
    ):
        with pytest.raises(nf.InputError, match=complaint):
            nf.open_trajectory(other, topology=data)[0]


def test_another_process_never_takes_an_earlier_topology(save):
    """Only the middle of the file changes, and its size does not."""
    dump = save(dump_text("id type x y z", ["1 1 1 0 1"]))
    padding = "# padding\n" * 10_000
    for mol in (7, 9):
        text = DATA.replace("Atoms", f"{padding}Atoms").replace("1 7 1", f"1 {mol} 1") + padding
        trajectory = nf.open_trajectory(dump, topology=save(text, "data"))
        pending = pickle.loads(pickle.dumps(next(trajectory.pending(slice(1)))))
        assert pending.load().columns["mol"].tolist() == [mol]


def test_the_later_of_two_frames_is_kept(save):
    moments = [0, 10, 20, 30, 20, 30, 40, 40]
    text = "".join(dump_text("id type x y z", [f"1 1 {k} 0 1"], t) for k, t in enumerate(moments))
    trajectory = nf.open_trajectory(save(text), skip_repeats=True)
    assert steps(trajectory) == [frame.index for frame in trajectory] == [0, 1, 4, 5, 7]
    assert (len(trajectory), steps(trajectory[1::2]), trajectory[-2].index) == (5, [1, 5], 5)
    assert steps(trajectory[::-1]) == [7, 5, 4, 1, 0]
    results = nf.analyze(save(text), link="1-1", cutoff=1, skip_repeats=True, frames="1:4")
    assert list(results.timesteps) == [10, 20, 30]


def test_repeats_among_frames_from_a_generator():
    frames = (nf.Frame(positions=[[k, 0, 0]], timestep=t) for k, t in enumerate([None, None, 5, 5]))
    assert steps(nf.open_trajectory(frames, skip_repeats=True)) == [0, 1, 3]
