import numpy as np
import pytest

import nexus_framework as nf
from nexus_example.raw import Raw
from nexus_framework.testing import check_reader

ROWS = 1 + np.random.default_rng(0).random((3, 5, 3))


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "gas.bin"
    path.write_bytes(b"RAWPOS01" + (4).to_bytes(8, "little") + ROWS.astype("<f8").tobytes())
    return path


def test_contract(path):
    check_reader(Raw, path)


def test_the_numbers_come_back(path):
    with nf.open_trajectory(path, set="raw.symbol=Ar") as trajectory:
        assert (len(trajectory), trajectory[2].type_names) == (3, ("Ar",))
        assert (trajectory[2].positions == ROWS[2, 1:]).all()
        assert (trajectory[2].lattice == np.diag(ROWS[2, 0])).all()


def test_a_frame_that_is_cut_short_is_left_out(path):
    path.write_bytes(path.read_bytes()[:-1])
    results = nf.analyze(path, link="*-*", cutoff=1.0, percolation_dimension=1)
    assert results.n_frames == 2
    assert "frame 2 is cut short" in results.notices[0]
