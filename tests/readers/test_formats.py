"""Files as real programs write them, against the answers in formats/expected.json."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pytest

import nexus_framework as nf
from tests.shared_data import shared_path

FOLDER = Path(__file__).parent / "formats"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
CUT_SHORT = ["bad_dump_cut_midline.lammpstrj", "bad_xyz_cut_midframe.extxyz"]
CAUSES = {
    "bad_dump_nan.lammpstrj": "y is '-nan', which is not a finite number",
    "bad_xyz_overflow.xyz": "not a number",
    "bad_data_wrong_count.data": "6 lines.*8 atoms",
    "bad_lattice_8_numbers.xyz": "Lattice has 8 numbers",
    "bad_zero_volume.extxyz": "zero volume",
    "bad_dump_no_positions.dump": "no position columns",
    "bad_empty.xyz": "empty",
    "bad_binary.lammpstrj": "binary file, not text",
    "bad_absurd_count.xyz": "999999999999.*cannot hold",
}
GOOD = [name for name, entry in EXPECTED.items() if "error" not in entry]


def test_every_file_is_tested():
    assert sorted([*GOOD, *CUT_SHORT, *CAUSES]) == sorted(EXPECTED)
    assert len(EXPECTED) == 44


@pytest.mark.parametrize("name", GOOD)
def test_good_file(name, caplog):
    expected = EXPECTED[name]["frames"]
    with nf.open_trajectory(FOLDER / name) as trajectory:
        in_order = list(iter(trajectory))
        by_number = [trajectory[k] for k in reversed(range(len(trajectory)))][::-1]
    for frames in (in_order, by_number):
        for index, (frame, wanted) in enumerate(zip(frames, expected, strict=True)):
            assert frame.index == index
            assert frame.symbols.tolist() == wanted["symbols"]
            assert list(frame.pbc) == wanted["pbc"]
            assert (None if frame.ids is None else frame.ids.tolist()) == wanted["ids"]
            positions = np.reshape(wanted["positions"], (-1, 3))
            np.testing.assert_allclose(frame.positions, positions, atol=1e-4)
            if wanted["cell"] is None:
                assert frame.lattice is None
            else:
                np.testing.assert_allclose(frame.lattice, wanted["cell"], atol=1e-4)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize("name", CUT_SHORT)
def test_file_cut_short(name, caplog):
    assert len(list(nf.open_trajectory(FOLDER / name))) == EXPECTED[name]["good_frames"]
    assert re.search(f"{name}.*frame 2, is cut short", caplog.text)


@pytest.mark.parametrize("name", CAUSES)
def test_bad_file(name):
    frames = []
    with pytest.raises(nf.InputError, match=CAUSES[name]) as caught:
        frames.extend(iter(nf.open_trajectory(FOLDER / name)))
    assert len(frames) == EXPECTED[name]["good_frames"]
    line = EXPECTED[name]["line"]
    assert re.search(name + (rf", line {line}\b" if line else ""), str(caught.value))


@pytest.mark.compiled
def test_every_shared_trajectory_opens():
    paths = [
        path
        for path in shared_path("data").glob("*/*")
        if path.suffix in (".xyz", ".atom", ".dump", ".data", ".gro", ".gz")
    ]
    assert len(paths) == 30
    flat = {"2d_triclinic.atom", "2ddump.s.atom", "IS.2DIPL.atom"}
    for path in paths:
        frames = list(nf.open_trajectory(path))
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
            head = file.read(1000)
        count = re.search(r"(?m)^ *([0-9]+) +atoms|OF ATOMS\s+([0-9]+)", head)
        count = count or re.search(r"(?m)^ *([0-9]+) *$", head)
        assert frames[0].n_atoms == int(count[count.lastindex]), path
        assert {frame.dim for frame in frames} == {2 if path.name in flat else 3}, path
        assert all(frame.volume > 0 for frame in frames), path
