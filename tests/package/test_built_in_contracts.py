"""Every built-in plugin passes the checks that other authors are given."""

import gc
import warnings
from pathlib import Path

import attrs
import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework import testing

TESTS = Path(__file__).parents[1]
BOND = {"link": "Si-O-Si", "cutoff": {"Si-O": 1.7}}
ORDER = {"analyzer": "tetrahedral_order"}
SAMPLES = testing.sample_frames()


def with_charges(frame):
    return frame.replace(columns={"charge": np.sin(np.arange(frame.n_atoms))})


def with_bonds(frame):
    pairs = nf.find_neighbors(frame, 1.7)
    return frame.replace(bonds=np.column_stack([pairs.i, pairs.j])[pairs.i != pairs.j])


def of_equal_length():
    return [attrs.evolve(frame, symbols=SAMPLES[0].symbols) for frame in SAMPLES[:3]]


# What a plugin cannot run without. One that is not listed is checked with the defaults.
ARGUMENTS = {
    "strategy:distance": [{"link": "Si-O", "cutoff": 1.7}, {"link": "*-*", "cutoff": 1.7}],
    "strategy:bond": [BOND, {"link": "Si-O-Al,Si", "cutoff": 1.7}],
    "strategy:coordination": [
        BOND | {"coordination": "1-4", "pairing": "mixing"},
        {"link": "Si-O", "cutoff": 1.7, "coordination": "2-6", "pairing": "alternating"},
    ],
    "strategy:shared": [
        BOND | {"shared": 2},
        BOND | {"shared": 1, "shared_rule": "site", "coordination": "2-5"},
    ],
    "strategy:contact": [{"set": "contact.radii=Si=1.3,O=0.4"}],
    "strategy:file_bonds": [{"frames": list(map(with_bonds, SAMPLES))}],
    "strategy:hbond": [
        {"link": "Si-O-Si", "cutoff": 3.5, "set": ["hbond.reach=1.7", "hbond.angle=100"]}
    ],
    "analyzer:connects": [{"walls": "x", "frames": SAMPLES[:3]}],
    "writer:tables": [{"analyzer": "composition"}],
    "analyzer:coordination_number": [{"set": "coordination_number.cutoff=2"}],
    "analyzer:critical_cutoff": [{"set": "critical_cutoff.link=Si-O"}],
    "analyzer:file_column": [
        {"set": "file_column.column=charge", "frames": list(map(with_charges, SAMPLES))}
    ],
    "analyzer:packing_capability": [{"set": "packing_capability.sigma=1.2"}],
    "analyzer:pair_entropy": [{"set": ["pair_entropy.sigma=0.2", "pair_entropy.ndelta=120"]}],
    "analyzer:spatial_correlation": [
        ORDER | {"set": "spatial_correlation.quantity=tetrahedral_order"}
    ],
    "analyzer:type_means": [ORDER],
    "writer:coordination_numbers": [
        {"analyzer": "coordination_number", "set": "coordination_number.cutoff=Si-O=2"}
    ],
    "writer:critical_table": [{"analyzer": "critical_cutoff", "frames": SAMPLES[:5]}],
    "writer:plots": [{"analyzer": "percolation_probability"}],
    "writer:report": [{"analyzer": "percolation_probability"}],
    "writer:gyration_tensor": [{"analyzer": "gyration_tensor"}],
    "writer:per_atom": [ORDER | {"frames": of_equal_length()}],
    "writer:rdf": [{"analyzer": "rdf", "frames": SAMPLES[:3]}],
    "writer:spatial_correlation": [
        {
            "analyzer": ["tetrahedral_order", "spatial_correlation"],
            "set": "spatial_correlation.quantity=tetrahedral_order",
            "frames": SAMPLES[:3],
        }
    ],
    "writer:time_correlation": [
        ORDER | {"set": "time_correlation.quantity=tetrahedral_order", "frames": of_equal_length()}
    ],
    "writer:unwrapped_clusters": [{"clusters": "all"}, {"clusters": "individual"}],
}
SLOW = ("writer:plots", "writer:render", "writer:report")


def cases():
    for info in nf.plugins():
        key = f"{info.kind}:{info.name}"
        if info.origin == "nexus-percolation" and info.kind != "reader":
            for arguments in ARGUMENTS.get(key, [{}]):
                marks = [pytest.mark.slow] if key in SLOW else []
                yield pytest.param(info, arguments, id=key, marks=marks)


@pytest.mark.compiled
@pytest.mark.parametrize(("info", "arguments"), list(cases()))
def test_contract(info, arguments):
    getattr(testing, f"check_{info.kind}")(info.plugin, **arguments)


def reader(name):
    (info,) = [info for info in nf.plugins("reader") if info.name == name]
    return info.plugin


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("xyz", "xyz_ase_triclinic.extxyz"),
        ("xyz", "xyz_cp2k-pos-1.xyz"),
        ("lammps_dump", "dump_varying_count.lammpstrj"),
        ("lammps_dump", "dump_triclinic_tilt.lammpstrj"),
        ("lammps_data", "data_atomic.data"),
    ],
)
def test_contract_of_a_text_reader(name, file):
    testing.check_reader(reader(name), TESTS / "readers/formats" / file)


def write_with_ase(path):
    io, ase = pytest.importorskip("ase.io"), pytest.importorskip("ase")
    cells = [np.eye(3) * edge for edge in (4, 5, 6)]
    io.write(path, [ase.Atoms("SiO2", cell / 3, cell=cell, pbc=True) for cell in cells])
    return path


@pytest.mark.parametrize("file", ["a.traj", "XDATCAR"])
def test_contract_of_the_ase_reader(file, tmp_path):
    testing.check_reader(reader("ase"), write_with_ase(tmp_path / file))


# MDAnalysis's destructor trips over a reader that it failed to open.
@pytest.mark.filterwarnings("ignore:.*ReaderBase.__del__:pytest.PytestUnraisableExceptionWarning")
@pytest.mark.slow
@pytest.mark.parametrize("file", ["a.xtc", "a.dcd"])
def test_contract_of_the_mdanalysis_reader(file, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # MDAnalysis warns of every attribute that is left out
        library = pytest.importorskip("MDAnalysis")
        universe = library.Universe.empty(3, trajectory=True)
        universe.add_TopologyAttr("names", ["Si", "O", "O"])
        with library.Writer(str(tmp_path / file), 3) as writer:
            for edge in (4, 5, 6):
                universe.dimensions = [edge] * 3 + [90] * 3
                universe.atoms.positions = np.eye(3) * edge / 3
                writer.write(universe)
        universe.atoms.write(str(tmp_path / "a.gro"))
    settings = {"mdanalysis.topology": tmp_path / "a.gro"}
    testing.check_reader(reader("mdanalysis"), tmp_path / file, set=settings)
    gc.collect()  # so that those destructors run under the filter above
