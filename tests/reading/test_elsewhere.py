"""Many files, files of bonds and selections: on Dask workers, and in a resumed run."""

import gzip
import pickle
import warnings

import numpy as np
import pytest

import nexus_framework as nf
from tests.readers.samples import dump_text
from tests.reading.test_bond_files import indexed, local

ROWS = [f"{k} 1 {k / 2} 0 1" for k in range(1, 13)]
CHAIN = [(k, k + 1) for k in range(3, 12)]


def sizes(results):
    return results["file_bonds"]["largest_cluster_size"].values.tolist()


@pytest.fixture
def growing(save, tmp_path):
    """In frame k the chain has k + 3 bonds, and its first atom is not selected."""

    def grow(n_files):
        for k in range(n_files):
            save(dump_text("id type x y z", ROWS, 50 * k), f"dump.{50 * k}")
        blocks = (local(50 * k, indexed(CHAIN[: k + 3])).encode() for k in range(n_files))
        bonds = save(b"".join(gzip.compress(block, mtime=0) for block in blocks), "bonds.gz")
        return tmp_path / "dump.*", {"strategy": "file_bonds", "bonds": bonds, "select": "id!=3"}

    return grow


def test_resume_takes_in_new_files_and_their_bonds(growing, tmp_path):
    pattern, options = growing(2)
    assert sizes(nf.analyze(pattern, output=tmp_path / "out", **options)) == [3, 4]
    growing(4)
    done = []
    options |= {"resume": True, "progress": lambda count, _: done.append(count)}
    assert sizes(nf.analyze(pattern, output=tmp_path / "out", **options)) == [3, 4, 5, 6]
    assert done[0] == 3


def test_resume_refuses_a_file_that_came_in_between(growing, save, tmp_path):
    pattern, options = growing(3)
    nf.analyze(pattern, output=tmp_path / "out", **options)
    save(dump_text("id type x y z", ROWS, 0), "dump.25")
    with pytest.raises(nf.InputError, match="cannot resume, because the input changed"):
        nf.analyze(pattern, output=tmp_path / "out", resume=True, **options)


@pytest.mark.slow
def test_dask_workers_read_the_files_and_bonds(growing):
    pytest.importorskip("distributed")
    pattern, options = growing(5)
    assert sizes(nf.analyze(pattern, scheduler="local", workers=1, **options)) == [3, 4, 5, 6, 7]


@pytest.mark.slow
def test_a_worker_does_not_keep_the_topology_of_a_binary_trajectory(save, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # MDAnalysis warns of every attribute that is left out
        library = pytest.importorskip("MDAnalysis")
        universe = library.Universe.empty(3, trajectory=True)
        universe.dimensions, universe.atoms.positions = [9, 9, 9, 90, 90, 90], np.eye(3)
        with library.Writer(str(tmp_path / "a.xtc"), 3) as writer:
            writer.write(universe)
    for name in ("O", "N"):
        topology = save("3\n\n" + f"{name} 0 0 0\n" * 3, "top.xyz")
        with nf.open_trajectory(tmp_path / "a.xtc", topology=topology) as trajectory:
            sent = pickle.dumps(next(trajectory.pending(slice(1))))
        assert pickle.loads(sent).load().type_names == (name,)
