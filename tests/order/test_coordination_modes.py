"""The Fortran coordination program's other ways in: no arguments, questions, and its benchmark."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import nexus_framework as nf
from tests.order.running import fails, nexus, write_dump

SETUP = "ATOM_TYPES = 2\nTYPE_1 = Na\nTYPE_2 = Cl\nPAIR_CUTOFF_1_2 = 1.1\n"
SETUP += "PAIR_CUTOFF_1_1 = 1.5\nPAIR_CUTOFF_2_2 = 1.5\n"


@pytest.fixture(autouse=True)
def rock_salt(tmp_path, monkeypatch):
    """Each ion has 6 unlike neighbors at 1, and 12 like ones at √2."""
    monkeypatch.chdir(tmp_path)
    sites = [(x, y, z) for x in range(4) for y in range(4) for z in range(4)]
    frame = nf.Frame(positions=sites, symbols=["12"[sum(s) % 2] for s in sites], lattice=[4, 4, 4])
    write_dump("trajectory.dump", [frame])


def test_no_arguments_read_the_folders_setup_and_never_ask_a_script():
    assert "has no setup.txt" in fails("coordination")
    Path("setup.txt").write_text(SETUP)
    assert "Na-Cl (type 2) within 1.1: mean 6.0000" in nexus("coordination")
    assert Path("coordination_numbers.dat").exists()


@pytest.mark.parametrize(
    "line",
    [
        "coordination --benchmark", "benchmark --setup setup.txt --repeat 1",
        "coordination trajectory.dump --cutoff 1.1 --benchmark",
    ],
)  # fmt: skip
def test_the_benchmark_times_the_count_and_leaves_no_file(line):
    Path("setup.txt").write_text(SETUP)
    printed = nexus(f"{line} --workers 2")
    assert "1 frame, 64 atoms" in printed
    table = printed.partition("efficiency\n")[2].splitlines()
    assert [row.split()[0] for row in table[:2]] == ["1", "2"]
    assert sorted(path.name for path in Path().iterdir()) == ["setup.txt", "trajectory.dump"]


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_is_asked_until_it_answers_well():
    Path("lammps.data").write_text("salt\n\nMasses\n\n1 23 # Na\n2 35.5 # Cl\n")
    keyboard, terminal = os.openpty()
    answers = ["absent.dump", "", "K", "", "1,5", "1.5", "1.1", "none"]
    os.write(keyboard, "".join(f"{answer}\n" for answer in answers).encode())
    done = subprocess.run(
        [sys.executable, "-m", "nexus_framework", "coordination"], stdin=terminal, stderr=terminal,
        stdout=subprocess.PIPE, text=True, timeout=120, env=os.environ | {"TERM": "dumb"},
    )  # fmt: skip
    asked = os.read(keyboard, 1 << 16).decode()
    os.close(keyboard), os.close(terminal)
    assert (done.returncode, asked.count("error:")) == (0, 3), asked
    assert "Na-Na within 1.5: mean 12.0000" in done.stdout
    assert "Na-Cl within 1.1: mean 6.0000" in done.stdout
    assert "Cl-Cl" not in done.stdout
