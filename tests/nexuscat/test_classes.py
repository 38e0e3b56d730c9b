"""Nexus-CAT's readers, `System` and summary writer, and the imports of its other classes."""

import gzip
import importlib
import subprocess
import sys
from pathlib import Path

import nexus_framework.config.settings as c
import numpy as np
import pytest
from nexus_framework.core.system import System
from nexus_framework.io.reader import LAMMPSReader, ReaderFactory, XYZReader
from nexus_framework.io.writer.multiple_files_summary_writer import MultipleFilesSummaryWriter

import nexus_framework as nf
from tests.nexuscat.scripts import build, salt, write_xyz

pytestmark = pytest.mark.usefixtures("folder")

DUMP = (
    "ITEM: TIMESTEP\n{0}\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n0 1{0}\n0 9\n0 9\n"
    "ITEM: ATOMS type id x y z\n1 1 0 0 0\n2 2 {0} 0 0\n"
)


def chain(size):
    return [("AB"[x % 2], x, 0, 0) for x in range(size)]


@pytest.fixture
def growing():
    """Frame k holds one chain of k + 2 atoms."""
    return write_xyz("growing.xyz", map(chain, range(2, 7)), np.eye(3) * 20)


def test_the_xyz_reader_indexes_and_parses(growing):
    lattice = c.LatticeSettings(apply_custom_lattice=True, custom_lattice=np.eye(3) * 30)
    reader = XYZReader(c.Settings(file_location=growing, lattice=lattice))
    assert [reader.detect(name) for name in ("A.XYZ", "a.lammpstrj")] == [True, False]
    frame = next(reader.parse(3))
    assert (len(frame.nodes), frame.lattice[0, 0], reader.num_frames) == (5, 30, 5)
    text = Path(growing).read_bytes()
    for k, index in enumerate(reader.frame_indices):
        assert index[:2] == (k, k + 2)
        assert index.byte_offset == text.index(b"%d\nLattice" % (k + 2))


def test_the_lammps_reader_as_the_reference_uses_it():
    Path("a.lammpstrj").write_text(DUMP.format(1) + DUMP.format(2))
    reader = LAMMPSReader(c.Settings(file_location="a.lammpstrj"))
    indices = reader.scan()
    assert [index.byte_offset for index in indices] == [0, len(DUMP.format(1))]
    assert [index.lattice[0, 0] for index in indices] == [11, 12]
    assert reader.columns == {"type": 0, "id": 1, "x": 2, "y": 3, "z": 4}
    assert next(reader.parse(1)).nodes[1].position.tolist() == [2, 0, 0]


def test_the_factory_goes_by_ending_and_then_by_content(growing):
    def reader_of(name):
        return ReaderFactory(c.Settings(file_location=name)).get_reader()

    Path("a.dump").write_text(DUMP.format(1))
    Path("a.txt").write_text("no atoms here")
    Path("a.xyz.gz").write_bytes(gzip.compress(Path(growing).read_bytes()))
    assert (type(reader_of(growing)), type(reader_of("a.dump"))) == (XYZReader, LAMMPSReader)
    assert reader_of("a.txt") is None
    assert [index[1::2] for index in reader_of("a.xyz.gz").scan()[:2]] == [(2, None), (3, None)]
    with pytest.raises(ValueError, match=r"absent\.xyz"):
        reader_of("absent.xyz")


def test_a_system_keeps_to_the_range_of_frames(growing):
    settings = build(growing, salt(), range_of_frames=(1, 3))
    system = System(ReaderFactory(settings).get_reader(), settings)
    assert (system.get_num_frames(), system.current_frame) == (5, None)
    assert [len(frame) for frame in system.iter_frames()] == [3, 4, 5]
    assert [frame.frame_id for frame in system] == [frame.frame_id for frame in system] == [1, 2, 3]
    assert system.load_frame(2)
    assert (system.load_frame(4), system.get_frame(0), len(system.current_frame)) == (
        False, None, 4,
    )  # fmt: skip
    with pytest.raises(ValueError, match="count from 0"):
        system.load_frame(-1)


def test_a_bad_frame_is_an_io_error_that_names_its_line(growing):
    Path(growing).write_text(Path(growing).read_text().replace("A 2 0 0", "A two 0 0", 1))
    with pytest.raises(OSError, match=r"growing\.xyz, line 9"):
        XYZReader(c.Settings(file_location=growing)).scan()


def test_a_summary_of_existing_folders(caplog):
    for name, sizes in {"5GPa": [2, 4], "10GPa": [6]}.items():
        file = write_xyz("a.xyz", map(chain, sizes), np.eye(3) * 20)
        nf.main(settings := build(file, salt(), project_name=name))
    Path("out/old").mkdir()  # as Nexus-CAT leaves it: no results.json, and here another label
    Path("out/old/largest_cluster_size.dat").write_text("# Results\nLD,0.5,7.0,0.25,0.1\n")
    MultipleFilesSummaryWriter(settings).write()
    nan, root2 = np.nan, np.sqrt(2)
    expected = [[6, nan, 0, nan], [3, nan, root2, nan], [nan, 7, nan, 0.25]]
    np.testing.assert_allclose(np.loadtxt("out/largest_cluster_size_summary.dat"), expected)
    assert "alphabetical order: 10GPa, 5GPa, old" in caplog.text
    MultipleFilesSummaryWriter(settings, "connectivity").write()
    found = np.loadtxt("out/A-B_largest_cluster_size_summary.dat")
    np.testing.assert_allclose(found, [[1, 6, 0], [1, 3, root2], [nan] * 3])


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [(None, "no results"), ("A,1,2\n", "line 1: expected"), ("A,1,2,0\nA,1,3,0\n", "second row")],
)
def test_a_summary_refuses_what_it_cannot_read(rows, complaint):
    Path("export/a").mkdir(parents=True)
    if rows:
        Path("export/a/order_parameter.dat").write_text(rows)
    with pytest.raises(nf.InputError, match=complaint):
        MultipleFilesSummaryWriter(c.Settings()).write()


def test_importing_the_module_main_leaves_the_function_in_place():
    code = (
        "from nexus_framework.main import main; import nexus_framework as nf;"
        "from nexus_framework.core import Cluster, Frame, Node, System;"
        "from nexus_framework import ReaderFactory;"
        "assert (main, Cluster, Frame, Node) == (nf.main, nf.Cluster, nf.Frame, nf.Node)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("path", "name", "replacement"),
    [
        ("analysis", "AnalyzerFactory", "nf.register"),
        ("analysis.strategies.bond_strategy", "BondingStrategy", 'strategy="bond"'),
        ("analysis.strategies.search.neighbor_searcher", "NeighborSearcher", "nf.find_neighbors"),
        ("analysis.analyzers.base_analyzer", "BaseAnalyzer", "nf.Analyzer"),
        ("analysis", "OrderParameterAnalyzer", '"order_parameter"'),
        ("io.writer", "ClustersWriter", "clusters="),
        ("io.writer.logs_writer", "LogsWriter", "log.txt"),
        ("utils.performance", "Performance", "seconds"),
        ("utils.aesthetics", "print_title", "nothing replaces it"),
    ],
)
def test_other_classes_name_their_replacement(path, name, replacement):
    with pytest.raises(ImportError, match=replacement):
        exec(f"from nexus_framework.{path} import {name}")


def test_a_misspelled_name_is_still_an_import_error():
    with pytest.raises(ImportError, match="cannot import name 'BaseAnalyser'"):
        exec("from nexus_framework.analysis import BaseAnalyser")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("nexus_framework.analyses")
