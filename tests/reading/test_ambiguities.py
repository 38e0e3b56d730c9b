"""What can be taken in two ways is warned of by whatever computes, once, and only if it matters."""

import numpy as np
import pytest

import nexus_framework as nf
from tests.readers.samples import dump_frame, xyz_frame
from tests.reading.test_choosing import MIXTURE

GRID = np.array([[x, y, 0.0] for x in range(4) for y in range(4)])
BUCKLED = GRID + [[0, 0, 0.4 * (k % 2)] for k in range(16)]
ALL = {"link": "*-*", "cutoff": 1.2}


def sheet(positions=GRID, height=1, **fields):
    return nf.Frame(positions=positions, lattice=[4, 4, height], **fields)


def notices(source, kind, **options):
    found = nf.analyze(source, **options).notices
    return [notice for notice in found if nf.Notice.of(notice).kind == kind]


def test_a_flat_system_that_meets_its_images():
    (notice,) = notices([sheet()] * 3, "own_images", **ALL)
    assert "--dim 2" in notice
    for options in ({"dim": 2}, {"dim": 3}, {"pbc": "xy"}):
        assert not notices(sheet(), "own_images", **ALL, **options)
    assert not notices(sheet(height=20), "own_images", **ALL)


def test_two_dimensions_with_a_thickness():
    (notice,) = notices([sheet(BUCKLED), sheet(1.1 * BUCKLED)], "thick_layer", **ALL, dim=2)
    assert "--dim 2" in notice
    assert "spreads over 0.4" in notice
    assert not notices(sheet(), "thick_layer", **ALL, dim=2)


def test_a_repeated_timestep(save):
    path = save("".join(map(dump_frame, [0, 1, 2, 1, 2, 3])))
    (notice,) = notices(path, "repeated_timestep", **ALL)
    assert "2 of the 6 frames" in notice
    assert "--skip-repeats" in notice
    assert not notices(path, "repeated_timestep", **ALL, skip_repeats=True)
    assert not notices(path, "repeated_timestep", **ALL, frames="3:")


def test_files_out_of_order(save):
    paths = [save(dump_frame(step), f"dump.{step}") for step in (0, 2, 1)]
    assert notices(paths, "timesteps_go_back", **ALL)
    assert not notices(sorted(paths), "timesteps_go_back", **ALL)


def test_types_that_differ_in_case():
    frame = sheet(height=9, symbols=["Si"] * 5 + ["SI"] * 3 + ["O"] * 8)
    for options in ({"link": "Si-O"}, {"link": "*-*", "select": "Si"}):
        (notice,) = notices(frame, "letter_case", cutoff=1.2, **options)
        assert "SI (3 atoms) and Si (5 atoms)" in notice
    for options in ({"link": "Si,SI-O"}, {"link": "O-O"}, {"link": "Si-O", "types": "SI=Si"}):
        assert not notices(frame, "letter_case", cutoff=1.2, **options)


def test_a_spelling_that_comes_in_a_later_frame():
    frames = [sheet(height=9, symbols=name) for name in ("Si", "SI")]
    (notice,) = notices(frames, "letter_case", link="Si-Si", cutoff=1.2)
    assert "SI and Si" in notice


@pytest.mark.parametrize("is_file", [True, False])
def test_a_cell_far_from_the_files(save, is_file):
    path = save(xyz_frame(0) + xyz_frame(1))
    source = path if is_file else list(nf.open_trajectory(path))
    (notice,) = notices(source, "far_cell", **ALL, cell="18 9 9")
    assert "lengths 18, 9, 9, and the file's own 9, 9, 9" in notice
    (notice,) = notices(source, "far_cell", **ALL, cell="9 9 9 90 90 60")
    assert "other angles" in notice
    assert not notices(source, "far_cell", **ALL, cell="9.01 9 9")
    assert not notices(source, "far_cell", **ALL, cell="9 9 50", pbc="xy")


def test_a_type_that_is_also_an_element():
    for options in ({"link": "O-O"}, {"link": "*-*", "select": "O"}):
        (notice,) = notices(MIXTURE, "type_or_element", cutoff=5, **options)
        assert "O has 1 atoms, but 2 more atoms of the element O have other names (OW)" in notice
        assert "--type-by element" in notice
    for options in (
        {"link": "OW-OW"},
        {"link": "O,OW-O,OW"},
        {"link": "O-O", "type_by": "element"},
        {"link": "O-O", "type_by": "name"},
        {"link": "O-O", "select": "resname==ALA"},
    ):
        assert not notices(MIXTURE, "type_or_element", cutoff=5, **options)


def test_one_frame_is_warned_of_too(caplog):
    nf.find_clusters(MIXTURE, link="O-O", cutoff=5)
    assert sum("of the element O" in message for message in caplog.messages) == 1


def test_the_first_good_frame_is_examined(save):
    path = save(xyz_frame(0).replace("0.25", "nan") + xyz_frame(1))
    assert notices(path, "far_cell", **ALL, cell=20, skip_bad_frames=True)


@pytest.mark.compiled
@pytest.mark.parametrize(
    "command",
    [
        "run --link *-* --cutoff 1.2",
        "coordination --cutoff 1.2",
        "rdf",
        "critical --link *-*",
        "order tetrahedral_order",
    ],
)
def test_every_command_reads_many_files_and_warns_once(nexus, save, command):
    header = '16\nLattice="4 0 0 0 4 0 0 0 1"\n'
    text = header + "".join(f"A {x} {y} 0\n" for x, y, _ in GRID)
    paths = [save(text, f"a.{step}.xyz") for step in (10, 9)]
    outcome = nexus(*command.split(), *paths, "--select", "A")
    assert outcome.status == 0, outcome.err
    assert "2 frames" in outcome.out
    assert outcome.err.count("meet their own images") == 1
