"""What `nexus info` says of molecules, bonds, many types and many files."""

import pytest

from tests.readers.samples import dump_frame
from tests.reading.test_bond_files import CHAIN, indexed, local
from tests.reading.test_choosing import DATA
from tests.shared_data import shared_path


@pytest.fixture
def info(nexus):
    def info(*arguments):
        outcome = nexus("info", *arguments)
        return {line[:11].strip(): line[11:] for line in outcome.out.splitlines()}, outcome

    return info


def test_a_data_file(info, save):
    rows, _ = info(save(DATA))
    assert rows["molecules"] == "2 of 1 to 3 atoms, by their ids"
    assert rows["bonds"] == "2, of types 1, 2"


def test_bonds_that_change_and_a_frame_without(info, save):
    paths = [save(dump_frame(step, 9), f"dump.{step}") for step in (10, 20, 5)]
    bonds = save(local(5, indexed(CHAIN[:3])) + local(10, indexed(CHAIN)))
    rows, outcome = info(*paths, "--bonds", bonds)
    assert rows["files"] == "3, in this order: dump.5, dump.10, dump.20"
    assert rows["molecules"] == "6 of 1 to 4 atoms, by their bonds in the first frame"
    assert rows["bonds"] == "3 to 5, of types 1, 2"
    assert outcome.status == 2
    assert "no block of bonds for timestep 20" in outcome.err


def test_every_type_on_request(info, save):
    path = save("20\n\n" + "".join(f"{k} {k} 0 {k}\n" for k in range(1, 21)))
    assert info(path)[0]["types"].endswith("12 1 and 8 more (--all-types lists them)")
    assert info(path, "--all-types")[0]["types"] == ", ".join(f"{k} 1" for k in range(1, 21))


def test_residues_and_the_length_unit(info):
    pytest.importorskip("MDAnalysis")
    rows, _ = info(shared_path("data/molecular/martini_dppc_chol_bilayer.gro"))
    assert (rows["residues"], rows["lengths"]) == ("DPPC 360, CHOL 90", "in Å")
