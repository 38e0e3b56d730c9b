"""`nexus coordination`, from flags and from the Fortran program's setup file."""

from pathlib import Path

import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.tasks.setup_file import read_setup
from tests.order import twins
from tests.order.running import fails, nexus, write_dump

OUTPUT = Path("coordination_numbers.dat")
SETUP = """\
# A perovskite
ATOM_TYPES = 3
TYPE_1 = Sr  # ignore
TYPE_2 = Ti
PAIR_CUTOFF_2_2 = 4.5
PAIR_CUTOFF_3_2 = 2.2d0  # the bond
Cores = 2
START_FRAME = 2
END_FRAME = 3
CELL_UPDATE_FREQ = 5
SELECTIVE_REBUILD = .true.
"""
DATA = "title\n\n3 atom types\n\nMasses\n\n1 87.6 # X\n2 47.9 # Y\n3 16 # O\n\nAtoms\n\n1 1 # Z\n"


def perovskite(repeats=3):
    """Type 2 has six of type 3 at 2, and six of its own at 4; type 3 has eight at 2.83."""
    basis = np.vstack([np.zeros(3), np.full(3, 0.5), (1 - np.eye(3)) / 2])
    return twins.crystal(basis, np.eye(3) * 4, repeats, ("1", "2", "3", "3", "3"))


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_dump("trajectory.dump", [perovskite().replace(timestep=k) for k in range(4)])
    Path("setup.txt").write_text(SETUP)
    Path("lammps.data").write_text(DATA)


def test_the_file_of_a_setup_has_the_fortran_layout():
    printed = nexus("coordination --setup setup.txt")
    lines = OUTPUT.read_text().splitlines()
    assert lines[:12] == [
        "# Coordination Number Analysis",
        "# Column format:",
        "#   1. Atom ID",
        "#   2. Atom Type",
        "#   3. CN(Type 2-2)",
        "#   4. CN(Type 2-3)",
        "#   5. CN(Type 3-3)",
        "# Frame data follows",
        "# Frame: 2",
        "     1             Sr         0         0         0",
        "     2             Ti         6         6         0",
        "     3              O         0         2         8",
    ]
    assert [line for line in lines if line.startswith("# Frame:")] == ["# Frame: 2", "# Frame: 3"]
    assert len(lines) == 8 + 2 * (1 + 135)
    assert "no PAIR_CUTOFF for 3-3, so it is 3.0" in printed
    assert "TiO6: 100.00%" in printed


def test_files_are_relative_to_the_setup_and_flags_win(monkeypatch, tmp_path):
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    nexus("coordination --setup ../setup.txt --frames 0")
    assert (tmp_path / OUTPUT).read_text().count("# Frame: ") == 1
    nexus("coordination --setup ../setup.txt -o here.dat")
    assert Path("here.dat").read_text().count("# Frame: ") == 2


def test_types_of_one_name_keep_their_own_cutoffs():
    Path("setup.txt").write_text(SETUP + "TYPE_3 = Ti\n")
    nexus("coordination --setup setup.txt")
    assert OUTPUT.read_text().splitlines()[11].split() == ["3", "Ti", "0", "2", "8"]


def test_a_setup_counts_by_type_number_in_a_dump_with_elements():
    frame = perovskite()
    elements = np.where(frame.symbols == "3", "O", "Ti")
    write_dump("trajectory.dump", [frame.replace(columns={"element": elements})] * 2)
    nexus("coordination --setup setup.txt")
    assert OUTPUT.read_text().splitlines()[10].split() == ["2", "Ti", "6", "6", "0"]


def test_pairs_come_in_the_order_given_and_columns_never_touch():
    frame = perovskite(1)
    write_dump("wide.dump", [frame.replace(ids=np.arange(5) + 999_998)])
    long = "Titanium_of_the_B_site"
    nexus(f"coordination wide.dump --types 1=Sr,2={long},3=O --cutoff O-O=3 --cutoff {long}-O=2.2")
    lines = OUTPUT.read_text().splitlines()
    assert lines[4:6] == ["#   3. CN(Type O-O)", f"#   4. CN(Type {long}-O)"]
    assert [line.split() for line in lines[9:11]] == [
        ["999999", long, "0", "6"],
        ["1000000", "O", "8", "2"],
    ]


def test_the_report_pools_all_frames():
    whole = perovskite(2)
    write_dump("vacancy.dump", [whole, whole.subset(np.arange(40) != 2)])
    printed = nexus("coordination vacancy.dump --types 1=Sr,2=Ti,3=O --cutoff Ti-O=2.2")
    assert "mean 5.8750" in printed
    assert "TiO5: 12.50%   TiO6: 87.50%" in printed


@pytest.mark.compiled
@pytest.mark.parametrize("cutoff", ["", "--cutoff auto"])
def test_cutoffs_are_found_and_printed(cutoff):
    printed = nexus(f"coordination trajectory.dump {cutoff}")
    assert "cutoffs from the first minimum of g(r)" in printed
    rows = [line.split()[2:] for line in OUTPUT.read_text().splitlines()[12:15]]
    assert np.array(rows, int).tolist() == [
        [6, 8, 12, 0, 0, 0],
        [0, 8, 0, 6, 6, 0],
        [0, 0, 4, 0, 2, 8],
    ]


@pytest.mark.compiled
def test_a_gas_and_an_absent_type_are_refused_and_the_earlier_file_stays():
    write_dump("gas.dump", [twins.gas(500, types=("1",))])
    OUTPUT.write_text("earlier")
    assert "no clear minimum" in fails("coordination gas.dump")
    assert "type Si, O; the types found are 1" in fails("coordination gas.dump --cutoff Si-O=2")
    assert "is an input" in fails("coordination --setup setup.txt -o setup.txt")
    assert OUTPUT.read_text() == "earlier"


def test_a_type_that_appears_later_is_not_passed_over_in_silence():
    whole = perovskite(2)
    frames = [whole.subset(whole.symbols != "1"), whole]
    write_dump("late.dump", frames)
    assert "type 1 first appears after" in nexus("coordination late.dump --cutoff 3")
    nexus("coordination late.dump --cutoff 1-3=3")
    assert OUTPUT.read_text().splitlines()[-5].split() == ["36", "1", "12"]
    with pytest.raises(nf.OptionError, match="frame 1 has other types"):
        nf.analyze(
            frames, analyzer="coordination_number", writer="coordination_numbers", output="out",
            set="coordination_number.cutoff=3",
        )  # fmt: skip


@pytest.mark.parametrize("end", ["0", "all", "Unlimited"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_setup_may_be_typed_in_many_ways(end, encoding):
    text = f"atom_types=2\n\tType_1\t=\tSi#Ignore\nEND_FRAME = {end} \nOUTPUT_FILE = 'a #1.dat'"
    Path("setup.txt").write_text(text, encoding=encoding, newline="\r\n")
    setup = read_setup("setup.txt")
    assert (setup.frames, setup.output.name) == (slice(0, None), "a #1.dat")
    assert (setup.cutoffs, setup.names["1"]) == ((("2", "2", 3.0),), "Si")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("PAIR_CUTOF_3_3 = 2", "line 12: unknown key 'PAIR_CUTOF_3_3'; did you mean"),
        ("PAIR_CUTOFF_3_3 = 2,5", "line 12: PAIR_CUTOFF_3_3 must be a positive number"),
        ("PAIR_CUTOFF_3_3 = -1", "line 12: PAIR_CUTOFF_3_3 must be a positive number"),
        ("PAIR_CUTOFF_2_3 = 2.4", "line 12: PAIR_CUTOFF_2_3 is also set in line 6"),
        ("PAIR_CUTOFF_3_4 = 2", "line 12: PAIR_CUTOFF_3_4 needs types from 1 to ATOM_TYPES = 3"),
        ("TYPE_3 = O ignore", "line 12: TYPE_3 must be one word"),
        ("PAIR_CUTOFF_3_3 2", "line 12: expected KEY = value"),
        ("INPUT_TRAJECTORY = gone.dump", "gone.dump"),
    ],
)
def test_a_bad_setup_names_its_line(line, message):
    Path("setup.txt").write_text(f"{SETUP}{line}\n")
    assert message in fails("coordination --setup setup.txt")
    assert not OUTPUT.exists()
