"""`--bonds`: data files, `dump local` and ReaxFF."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

import nexus_framework as nf
from nexus_plugins.readers.bonds.numbers import NumberRows
from tests.readers.samples import COMPRESSORS, dump_frame, dump_text
from tests.reading.test_choosing import DATA, bonded_ids
from tests.shared_data import shared_path

CHAIN = [(3, 4), (5, 4), (5, 6), (8, 7), (9, 8)]
REAXFF = """\
# Timestep 0
#
# Number of particles 4
#
# Max number of bonds per atom 2 with coarse bond order cutoff 0.300
# Particle connection table and bond orders
# id type nb id_1...id_nb mol bo_1...bo_nb abo nlp q
 3 1 2 4 1 0         0.300         1.437         1.9         2.000        -0.239
 2 1 0 0         0.1         1.650         0.030
 1 2 1 3 0         1.437         1.5         0.000         0.150
 4 2 1 3 0         0.300         0.4         0.000         0.150
#
"""


def local(step, rows, columns="index c_b[1] c_b[2] c_b[3]", label="ENTRIES"):
    return (
        f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF {label}\n{len(rows)}\n"
        f"ITEM: BOX BOUNDS pp pp pp\n0 9\n0 9\n0 9\nITEM: {label} {columns}\n"
        + "".join(f"{row} \n" for row in rows)
    )


def indexed(pairs):
    return [f"{k + 1} {1 + k % 2} {a} {b}" for k, (a, b) in enumerate(pairs)]


def in_order(pairs):
    return sorted(map(sorted, pairs))


@pytest.fixture
def read(save):
    """The frames of these timesteps, with the bonds of this text."""

    def read(text, timesteps=(0,), n_atoms=9, **options):
        dump = save("".join(dump_frame(step, n_atoms) for step in timesteps), "atoms")
        return list(nf.open_trajectory(dump, bonds=save(text, "bonds"), **options))

    return read


@settings(max_examples=30)
@given(
    st.lists(st.lists(st.floats(-1e9, 1e9), max_size=4), max_size=5),
    st.sampled_from(["%g", "%.3f", "%+.0f", "%.14E"]),
)
def test_numbers_are_those_of_python(rows, form):
    words = [[form % number for number in row] for row in rows]
    found = NumberRows.parse("\r\n".join(" \t".join(row) for row in words).encode(), 1)
    assert found.lines.tolist() == [k + 1 for k, row in enumerate(rows) if row]
    assert np.diff(found.starts).tolist() == [len(row) for row in rows if row]
    expected = [float(word) for row in words for word in row]
    np.testing.assert_allclose(found.values, expected, rtol=1e-14, atol=1e-280)


def test_what_is_no_number():
    words = b"x - . 1e 1e+ 1.2.3 1,5 nan 1e999 12a"
    assert np.isnan(NumberRows.parse(words, 1).values).tolist() == [True] * 10


@pytest.mark.parametrize("pack", [bytes, *COMPRESSORS.values()])
def test_blocks_are_matched_by_timestep(read, pack):
    text = "".join(local(5 * k, indexed(CHAIN[:k])) for k in range(6))
    frames = read(pack(text.encode()), (0, 10, 25, 5))
    assert [bonded_ids(frame) for frame in frames] == [in_order(CHAIN[:k]) for k in (0, 2, 5, 1)]
    assert frames[2].bonds.types.tolist() == ["1", "2", "1", "2", "1"]


@pytest.mark.parametrize(
    ("columns", "row", "has_types"),
    [
        ("c_b[1] c_b[2]", "{a} {b}", False),
        ("c_b[1] c_b[2] c_b[3] c_d[1] c_d[2]", "{a} {b} 1 0.97 0", True),
        ("c_b[1] c_b[2] c_b[3]", "-1 {a}.0000000000000000000 {b}e+00", True),
        ("c_p[1] c_p[2] c_p[3] c_p[4]", "{a} {b} 1 1", False),
        ("mol batom2 btype batom1", "{b} {b} 1 {a}", True),
    ],
)
def test_columns_are_worked_out(read, columns, row, has_types):
    rows = [row.format(a=a, b=b) for a, b in CHAIN]
    text = "ITEM: UNITS\nlj\nITEM: TIME\n0\n" + local(0, rows, columns, "BONDS")
    (frame,) = read(text + "ITEM: TIME\n0.5\n" + local(5, [], columns, "BONDS"))
    assert bonded_ids(frame) == in_order(CHAIN)
    assert frame.bonds.types is None if not has_types else set(frame.bonds.types) == {"1"}


def test_ambiguous_columns_must_be_named(read):
    text = local(0, [f"{k} {k} {k + 1} {k + 3}" for k in range(1, 6)])
    with pytest.raises(nf.OptionError, match=r"not clear .*file_bonds\.columns"):
        bonded_ids(read(text)[0])
    for columns in ("2,4", "c_b[1] c_b[3]", [2, 4, 3], "index id1 type id2"):
        (frame,) = read(text, set={"file_bonds.columns": columns})
        assert bonded_ids(frame) == [[k, k + 3] for k in range(1, 6)]
    with pytest.raises(nf.OptionError, match="counted from 1; not '0 1'"):
        bonded_ids(read(text, set="file_bonds.columns=0,1")[0])


def test_repeated_timesteps(read):
    text = "".join(local(step, indexed(CHAIN[: k + 1])) for k, step in enumerate([0, 5, 5, 10]))
    assert [len(frame.bonds) for frame in read(text, (0, 5, 5, 10))] == [1, 2, 3, 4]
    assert [len(frame.bonds) for frame in read(text, (0, 5, 5), skip_repeats=True)] == [1, 3]
    assert [len(frame.bonds) for frame in read(text, (5, 10))] == [3, 4]


def test_reaxff_bonds_come_once_with_their_orders(read):
    (frame,) = read(REAXFF, n_atoms=4)
    assert (bonded_ids(frame), frame.bonds.orders.tolist()) == ([[1, 3], [3, 4]], [1.437, 0.3])


def test_bonds_are_read_before_atoms_are_dropped(read):
    (frame,) = read(local(0, indexed(CHAIN)), select="id!=4")
    assert bonded_ids(frame) == in_order(CHAIN[2:])


def test_bonds_of_a_data_file(save):
    rows = [f"{k} 1 {k} 0 1" for k in (4, 2, 1, 9)]
    data, dump = save(DATA, "data"), save(dump_text("id type x y z", rows))
    assert bonded_ids(nf.open_trajectory(dump, bonds=data)[0]) == [[1, 2], [1, 4]]
    dump = save(dump_text("id type x y z", rows[1:]))
    with pytest.raises(nf.InputError, match="names the atom id 4, which the frame does not have"):
        bonded_ids(nf.open_trajectory(dump, bonds=data)[0])


def test_a_file_for_each_timestep(save, tmp_path):
    dump = save(dump_frame(0, 9) + dump_frame(50, 9) + dump_frame(60, 9))
    for step, n_bonds in ((0, 3), (25, 4), (50, 5)):
        save(local(step, indexed(CHAIN[:n_bonds])), f"bonds.{step:04}")
    trajectory = nf.open_trajectory(dump, bonds=tmp_path / "bonds.*")
    sent = pickle.loads(pickle.dumps(list(trajectory.pending(slice(2)))))
    assert [len(each.load().bonds) for each in sent] == [3, 5]
    with pytest.raises(nf.InputError, match="no file has the bonds of timestep 60"):
        bonded_ids(trajectory[2])


GOOD = local(0, indexed(CHAIN))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (local(5, indexed(CHAIN)), "no block of bonds for timestep 0; its 1 go from timestep 5"),
        (GOOD.replace("9 8", "19 8"), r"line 14 \(timestep 0\): .* atom id 19, which the frame"),
        (GOOD[:-10], "line 14 .* should have 5 entries, and has 4; is the file cut short"),
        (GOOD[:-2], "line 14 .* ends inside this line"),
        (GOOD[:60], "line 3 .* expected ITEM: NUMBER OF ENTRIES"),
        (GOOD.replace("5 6", "5"), "line 12 .* expected 4 columns .* found '3 1 5'"),
        (REAXFF.replace("4 2 1 3", "4 2 2 3"), "line 11 .* expected id type nb"),
        (REAXFF.replace("1 2 1 3", "1 2 1 33"), "line 10 .* atom id 33"),
        (REAXFF.replace("1.437", "x"), "line 8 .* order is no number"),
        (REAXFF[: REAXFF.index(" 4 2 1")], "should list 4 atoms, and has 3"),
        (dump_frame(0), "the file has no bonds"),
        ("some text", "no reader recognizes this file; --bonds takes"),
        ("", "the file is empty"),
    ],
    ids=lambda value: f"{len(value)}",
)
def test_bad_files(read, text, complaint):
    with pytest.raises(nf.InputError, match=complaint):
        bonded_ids(read(text, n_atoms=4 if text.startswith("#") else 9)[0])


def test_reaxff_bonds_of_a_smaller_system(read):
    with pytest.raises(nf.InputError, match=r"line 3 .* for 4 atoms, and the frame has 9"):
        bonded_ids(read(REAXFF)[0])


def test_ids_that_lammps_has_rounded(save):
    frame = nf.Frame(positions=np.eye(3), ids=[1234560, 1234567, 1234570], timestep=0)
    path = save(local(0, ["1.23456e+06 1.23457e+06"], "c_b[1] c_b[2]"))
    with pytest.raises(nf.InputError, match="rounded to six digits"):
        bonded_ids(nf.open_trajectory(frame, bonds=path)[0])


def test_frames_need_timesteps(save):
    trajectory = nf.open_trajectory(nf.Frame(positions=np.eye(3)), bonds=save(GOOD))
    with pytest.raises(nf.InputError, match="by timestep, and this frame has none"):
        bonded_ids(trajectory[0])


@pytest.mark.parametrize("text", [GOOD, REAXFF], ids=["local", "reaxff"])
def test_a_file_of_bonds_is_no_trajectory(save, text):
    with pytest.raises(nf.InputError, match="give this file as --bonds"):
        nf.open_trajectory(save(text))


def test_the_fragments_of_a_gel_are_those_of_lammps():
    dump = shared_path("data/reacting/gel.dump")
    for frame in nf.open_trajectory(dump, bonds=Path(dump).with_suffix(".bonds")):
        bonds = frame.bonds
        graph = coo_matrix((np.ones(len(bonds)), (bonds.i, bonds.j)), (frame.n_atoms,) * 2)
        ours = connected_components(graph, directed=False)[1]
        theirs = np.where(frame.columns["c_fragment"], frame.columns["c_fragment"], -frame.ids)
        assert len({*zip(ours, theirs, strict=True)}) == len({*ours}) == len({*theirs})
