"""What the programs that write XYZ and LAMMPS files do beyond the samples in formats/."""

import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.core.model.conditions import find_column
from tests.readers.samples import CUBE, data_text, dump_text, xyz_frame

BOHR = 0.529177210903


@pytest.fixture
def read(save):
    return lambda text, **options: nf.open_trajectory(save(text), **options)[0]


@pytest.mark.parametrize(
    "comment",
    [
        "Lattice={5 0 0 0 6 0 0 0 7}",
        "Lattice='5 0 0 0 6 0 0 0 7'",
        'LATTICE = "5 6 7"',
        "Lattice=[5, 0, 0, 0, 6, 0, 0, 0, 7]",
        '"Lattice"="+5.0D0 0 0 0 6 0 0 0 7"',
        "Lattice=“5 0 0 0 6 0 0 0 7”",
        'note="Lattice=\\"1 1 1\\"" SuperLattice="2 2 2" Lattice="5 6 7" v="1 2 3 4 5 6 7 8 9"',
        'it\'s 300 °C, origin=lab empty= Lattice="5 6 7" flag',
    ],
)
def test_spellings_of_a_lattice(read, comment):
    frame = read(xyz_frame(0, comment=comment))
    np.testing.assert_array_equal(frame.lattice, np.diag([5, 6, 7]))
    assert frame.pbc == (True, True, True)


@pytest.mark.parametrize(
    ("comment", "cause"),
    [
        ('Lattice="5 0 0 0 6 0 0 0 7', "Lattice has 1 numbers"),
        ('Lattice="5,0 0,0 0,0 0,0 6,0 0,0 0,0 0,0 7,0"', "decimal points"),
        ('Lattice="5 6 7" Lattice="6 6 6"', "twice"),
        (f'{CUBE} pbc="T T"', "three flags"),
        (f"{CUBE} pbc=T T F", "three flags"),
        ("Properties=species:S:1:pos:R", "name:type:count"),
        ("Properties=species:S:1:vel:R:3", "no positions"),
        (
            "# CELL(abcABC): 9 9 9 90 90 90 Step: 0 forces{atomic_unit} cell{angstrom}",
            "holds forces",
        ),
    ],
)
def test_bad_comments(read, comment, cause):
    with pytest.raises(nf.InputError, match=f"line 2 .*{cause}"):
        read(xyz_frame(0, comment=comment))


def test_a_nested_lattice_is_read_by_rows_with_a_notice(read):
    frame = read(xyz_frame(0, comment="Lattice=[[5, 0, 0], [1, 6, 0], [0, 0, 7]]"))
    assert frame.lattice[1].tolist() == [1, 6, 0]
    assert "nested Lattice" in frame.notices[0]


@pytest.mark.parametrize(
    ("units", "position", "cell"),
    [
        ("", BOHR, BOHR),
        ("positions{atomic_unit}  cell{angstrom}", BOHR, 1),
        ("x_centroid{angstrom}  cell{atomic_unit}", 1, BOHR),
    ],
)
def test_ipi_units(read, units, position, cell):
    frame = read(f"1\n# CELL(abcABC): 5 6 7 90 90 90  Step: 12  Bead: 0 {units}\nH 1 2 3\n")
    np.testing.assert_allclose(frame.positions, np.array([[1, 2, 3]]) * position)
    np.testing.assert_allclose(frame.lattice, np.diag([5, 6, 7]) * cell)
    assert frame.timestep == 12


@pytest.mark.parametrize(
    "comment",
    [
        " Atoms. Timestep: 100 Time: 0.25",
        " i = 100, time = 0.250, E = -1.0",
        "Timestep=100 Time=0.25",
    ],
)
def test_step_and_time(read, comment):
    frame = read(xyz_frame(0, comment=comment))
    assert (frame.timestep, frame.time, frame.lattice) == (100, 0.25, None)


def test_joined_files_and_legacy_comments(save):
    part = b"\xef\xbb\xbf" + xyz_frame(0, comment="@").encode().replace(b"@", b"300 \xb0C") + b"\n"
    assert [frame.n_atoms for frame in nf.open_trajectory(save(part * 3 + b"\x1a"))] == [3, 3, 3]


def test_further_columns_are_parsed_only_when_asked_for(read):
    properties = "species:S:1:pos:R:3:Z:I:1:masses:R:1:note:S:1:q:R:1:e:R:1"
    frame = read(f'2\nProperties={properties}\nOW 0 0 0 0 16 "a b" nan 1\nH 1 0 0 1 2 c 1 ***\n')
    assert frame.symbols.tolist() == ["OW", "H"]
    assert frame.columns["mass"].tolist() == [16, 2]
    assert frame.columns["note"].tolist() == ["a b", "c"]
    assert frame.columns["Z"].dtype == np.int64
    np.testing.assert_array_equal(frame.columns["q"], [np.nan, 1])
    with pytest.raises(nf.InputError, match=r"line 4 \(frame 0\): e is '\*\*\*'"):
        frame.columns["e"]


def test_columns_by_component(read):
    frame = read(
        "2\nProperties=id:I:1:species:S:1:pos:R:3:f:R:3\n9 2 1 2 3 4 5 6\n7 1 0 0 8 0 0 -1\n"
    )
    expected = {"f[0]": [0, 4], "f.z": [-1, 6], "z": [8, 3], "pos[1]": [0, 2], "id": [7, 9]}
    for name, values in (expected | {"type": [1, 2]}).items():
        assert find_column(frame, name).tolist() == values
    assert find_column(frame, "f[3]") is find_column(frame, "g") is None


def test_dump_columns_may_change_and_be_renamed(save, read):
    first = dump_text("id type xu yu zu x y z ix", ["1 1 10 2 3 1 2 3 1"])
    second = dump_text("zu typelabel yu xu ix", ["3 Si 2 10 1"])
    frames = list(nf.open_trajectory(save(first + second)))
    assert [frame.positions.tolist() for frame in frames] == [[[1, 2, 3]], [[10, 2, 3]]]
    renamed = dump_text("atom kind a b c", ["1 1 1 2 3"])
    frame = read(renamed, set="lammps_dump.columns=id type x y z")
    assert frame.positions.tolist() == [[1, 2, 3]]
    with pytest.raises(nf.InputError, match="no position columns"):
        read(dump_text("id type x vy z", ["1 1 1 2 0.3"]))


@pytest.mark.parametrize(
    ("rows", "header", "types"),
    [
        (["1 1 0 1 2 3", "2 2 0 1 2 3"], "", ["1", "2"]),  # a charge of 0 is no type
        (["1 5 2 1 2 3", "2 5 1 1 2 3"], "", ["2", "1"]),  # nor is molecule 5
        (["1 1 2 1 2 3", "2 2 1 1 2 3"], "1 bonds", ["2", "1"]),
        (["1 1 2 1 2 3", "2 1 1 1 2 3"], "", ["2", "1"]),  # only one reading uses both types
        (["1 1 2 0.0 1 2 3", "2 2 1 0.0 1 2 3"], "", ["2", "1"]),  # a density is positive
        (["1 1 1.5 2.0 1 2 3", "2 2 1 2.0 1 2 3"], "", ["1", "2"]),
    ],
)
def test_telling_the_atom_style(read, rows, header, types):
    frame = read(data_text(rows, header=header))
    assert frame.symbols.tolist() == types
    assert frame.positions.tolist() == [[1, 2, 3]] * 2


def test_an_ambiguous_atom_style_is_asked_for(read):
    text = data_text(["1 1 2 1 2 3", "2 2 1 1 2 3"])
    with pytest.raises(nf.InputError, match=r"both charge and molecular fit.*atom_style"):
        read(text)
    assert read(text, set="lammps_data.atom_style=charge").symbols.tolist() == ["1", "2"]
    assert read(text, set="lammps_data.atom_style=bond").symbols.tolist() == ["2", "1"]


def test_comments_in_masses(read):
    masses = "Masses\n\n1 12 # c3\n2 16 # O in water\n3 1 # the light one\n4 1\n\n"
    frame = read(data_text([f"{k} {k} 0 0 1" for k in range(1, 5)], sections=masses, n_types=4))
    assert frame.symbols.tolist() == ["c3", "O", "3", "4"]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("2 atoms", "1 atoms", "line 13: the Atoms section has 2 lines, but the header says 1"),
        ("2 2 4", "2 3 4", "line 13: the atom type '3'"),
        ("2 2 4", "1 2 4", "line 13: atom id 1 is already used"),
        ("Atoms ", "Atoms # full", "line 12: the atom style full has the columns"),
        ("Atoms ", "Atom", "no Atoms section"),
        ("0 9 ylo yhi", "0 9 ylo yh", "line 7: unknown header line"),
        ("0 9 ylo", "0 9,5 ylo", "line 7: expected 2 finite numbers"),
        ("4 5 6\n", "4 5", "line 13: expected 5 columns"),
    ],
)
def test_bad_data_files(read, old, new, complaint):
    with pytest.raises(nf.InputError, match=complaint):
        read(data_text(["1 1 1 2 3", "2 2 4 5 6"]).replace(old, new))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (xyz_frame(0, comment="Lattice: 9 0 0 0 9 0 0 0 9"), "seems to hold a cell"),
        (xyz_frame(0, comment='cell="9.5 9.5 9.5"'), "seems to hold a cell"),
        (xyz_frame(0, comment='"Lattice=""9 0 0 0 9 0 0 0 9"""'), "seems to hold a cell"),
        (xyz_frame(0) + xyz_frame(1, comment="step 1"), "the first frame has a cell"),
    ],
)
def test_a_cell_that_goes_unread_draws_a_notice(save, text, doubt):
    path = save(text)
    (notice,) = nf.open_trajectory(path)[-1].notices
    assert doubt in notice
    assert not nf.open_trajectory(path, cell="9 9 9")[-1].notices
    assert not nf.open_trajectory(path, pbc="none")[-1].notices


def test_ids_in_the_first_column_draw_a_notice(save):
    text = "6\n\n" + "".join(f"{k + 1} 1 0.5 0.5 {k}\n" for k in range(6))
    assert "looks like atom ids" in nf.open_trajectory(save(text))[0].notices[0]


def test_ipi_units_may_stand_before_the_cell(save):
    comment = "# positions{angstrom} CELL(abcABC): 9 9 9 90 90 90 cell{nanometer}"
    frame = nf.open_trajectory(save(xyz_frame(2, comment=comment)))[0]
    assert (frame.positions[0, 0], frame.lattice[0, 0]) == (2, 90)
    assert "nanometer" in frame.notices[0]


@pytest.mark.parametrize(
    ("text", "symbols"),
    [
        (dump_text("id type x y z", ["1 00002 0 0 1", "2 2.0 0 0 2", "3 1e+00 0 0 3"]), "2 2 1"),
        (dump_text("id element x y z", ["1 01 0 0 1"]), "01"),
        ("1\nProperties=Z:R:1:pos:R:3\n14.0 0 0 0\n", "Si"),
        ("1\nProperties=pos:R:3:atom_type:S:1\n0 0 0 OW\n", "OW"),
        (data_text(["1 1 0 0 1"], sections="Masses\n\n1 28 # 2\n2 16 # 1\n\n"), "1"),
        (data_text(["1 1 0 0 1"], sections="Masses\n\n1 28 # In the wall\n\n"), "1"),
        (data_text(["1 1 0 0 1"], sections="Masses\ntype mass\n1 28 # Si\n\n"), "Si"),
    ],
)
def test_spellings_of_a_type(save, text, symbols):
    assert nf.open_trajectory(save(text))[0].symbols.tolist() == symbols.split()


@pytest.mark.parametrize(
    ("hint", "row"),
    [
        ("# template", "1 1 1 1 2 1 2 3 0 0 0"),
        ("# rheo/thermal", "1 2 0 1 0 1 2 3 0 0 0"),
        ("# smd", "1 2 1 1 1 0.5 0.5 7 8 9 1 2 3 0 0 0"),
        ("# spin", "1 2 1 2 3 0 0 1 2.2 0 0 0"),
        ("# atom_style full", "1 1 2 0.5 1 2 3"),
        ("\nid type x y z", "1 2 1 2 3"),
    ],
)
def test_rarer_styles_and_hints(save, hint, row):
    frame = nf.open_trajectory(save(data_text([row], hint)))[0]
    assert (frame.symbols.tolist(), frame.positions.tolist()) == (["2"], [[1, 2, 3]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (data_text(["1 2 1 2 3 0 0 1 2.2 0 0 0"]), "both dipole and spin fit"),
        (data_text(["1 1 0 0 1\n", "2 1 0 0 2"]), "line 13: a blank line or comment"),
        (data_text(["1 1 0 0 1"]).removeprefix("title\n\n"), "line 1 is only a title"),
    ],
)
def test_data_files_that_cannot_be_read_safely(save, text, cause):
    with pytest.raises(nf.InputError, match=cause):
        nf.open_trajectory(save(text))[0]


def test_positions_without_z_are_two_dimensional(save):
    frame = nf.open_trajectory(save(f"1\n{CUBE} Properties=pos:R:2:species:S:1\n1 2 O\n"))[0]
    assert (frame.positions.tolist(), frame.type_names) == ([[1, 2, 0]], ("O",))
    assert (frame.dim, frame.pbc) == (2, (True, True, False))


@pytest.mark.parametrize(
    "text",
    [
        xyz_frame(1, comment=f"Å, 300 °C {CUBE}"),
        data_text(
            ["1 1 1 0 0.25 # 5 µs"], "# atomic", sections="Masses\n\n1 28 # Si ± 1\n\n"
        ).replace("title", "Å"),
        "Å\n    1\n    1SOL     Si    1   0.100   0.000   0.025\n   0.9 0.9 0.9\n",
        "REMARK Å\nATOM      1 Si   MOL A   1       1.000   0.000   0.250\nEND\n",
    ],
)
def test_windows_1252_in_comments(read, text):
    frame = read(text.encode("cp1252"))
    assert (frame.symbols[0], frame.positions[0].tolist()) == ("Si", [1, 0, 0.25])
