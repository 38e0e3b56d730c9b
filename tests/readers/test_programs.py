"""Files as LAMMPS, HOOMD-blue and ASE wrote them, and faults that users reported to other tools."""

import json
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework import testing
from tests.readers.samples import needs_library_of

HERE = Path(__file__).parent
PROGRAMS, LAMMPS = HERE / "programs", HERE / "lammps"
REPORTED = json.loads((HERE / "reported" / "expected.json").read_text())


def read(path, **options):
    needs_library_of(path)
    with nf.open_trajectory(path, **options) as trajectory:
        return list(trajectory)


def n_neighbors(frame, cutoff):
    """The mean number within a cutoff that is below the cell's width, from all 27 images."""
    steps = (np.array(list(np.ndindex(3, 3, 3))) - 1)[:, : frame.dim]
    cell = frame.lattice[: frame.dim, : frame.dim]
    fractions = frame.positions[:, : frame.dim] @ np.linalg.inv(cell) % 1
    vectors = (fractions[:, None, None] - fractions[:, None] + np.unique(steps, axis=0)) @ cell
    return (np.linalg.norm(vectors, axis=-1) <= cutoff).sum() / frame.n_atoms - 1


@pytest.mark.parametrize("name", REPORTED)
def test_reported_faults(name, tmp_path):
    right = REPORTED[name]
    needs_library_of(Path(name))
    frames = read(shutil.copy(HERE / "reported" / name, tmp_path / "nameless"))
    assert len(frames) == right.get("n_frames", 1)
    counts = [Counter(frame.symbols.tolist()) for frame in frames]
    if "symbols" in right:
        assert counts == [right["symbols"]] * len(frames)
    if "symbols_by_frame" in right:
        assert counts == list(map(Counter, right["symbols_by_frame"]))
    if "timesteps" in right:
        assert [frame.timestep for frame in frames] == right["timesteps"]
    if right.get("cell"):  # of the first frame; the cluster sizes depend on the later ones
        np.testing.assert_allclose(frames[0].lattice, right["cell"], atol=1e-3)
    elif "cell" in right:
        assert (frames[0].lattice, any(frames[0].pbc)) == (None, False)
    for frame in frames:
        assert frame.dim == right.get("dimension", 3)
        if "mean_coordination" in right:
            assert n_neighbors(frame, 1.3) == right["mean_coordination"]
    link = "A-A" if name == "reacting.gsd" else "*-*"
    for frame, sizes in zip(frames, right.get("cluster_sizes_by_frame", []), strict=False):
        found = nf.find_clusters(frame, link=link, cutoff=2.6)[link]
        assert sorted(found.sizes.tolist(), reverse=True) == sizes


STYLES = [f"{box}.{style}" for box in ("prism", "block") for style in ("yaml", "nc", "dcd", "xtc")]


@pytest.mark.parametrize("name", [*STYLES, "prism.100.cfg", "block.100.cfg", "block.h5md"])
def test_each_dump_style_holds_what_the_text_dump_does(name, tmp_path):
    box, style = name.split(".")[0], name.split(".")[-1]
    topology = LAMMPS / f"{box}.data" if style in ("dcd", "xtc") else None
    frames = read(Path(shutil.copy(LAMMPS / name, tmp_path)), topology=topology)
    dumped = read(LAMMPS / f"{box}.dump")[: 1 if style == "cfg" else 3]
    for frame, right in zip(frames, dumped, strict=True):
        positions = right.positions
        if style == "cfg":  # unwrapped, and from the corner of the box
            positions = np.column_stack([right.columns[f"{x}u"] for x in "xyz"]) - right.origin
        elif style == "xtc":
            positions = positions + (frame.positions - positions)[0]  # LAMMPS may shift them
        np.testing.assert_allclose(frame.positions, positions, atol=2e-4)
        n_vectors = 2 if name == "block.nc" else 3  # an open axis has no length there
        np.testing.assert_allclose(frame.lattice[:n_vectors], right.lattice[:n_vectors], atol=1e-4)
        names = ["Si", "O"] if style in ("yaml", "cfg") else ["1", "2"]
        assert frame.symbols.tolist() == [names[0]] * 3 + [names[1]] * 5
        assert frame.timestep == (None if style == "cfg" else right.timestep)
        assert frame.pbc == (right.pbc if style in ("yaml", "nc", "h5md") else (True,) * 3)
        if style in ("yaml", "nc", "dcd"):
            assert frame.time == pytest.approx(right.timestep * 0.001)
        if style != "h5md":
            assert frame.columns["charge"].tolist() == [2.5] * 3 + [-1.5] * 5
        if topology:
            assert sorted(zip(frame.bonds.i, frame.bonds.j, frame.bonds.types, strict=True)) == [
                (0, 2, "2"),
                (4, 7, "1"),
            ]


@pytest.mark.parametrize("name", ["prism.dump", "prism.yaml", "prism.nc", "prism.data"])
def test_the_length_unit_that_lammps_notes(name):
    with nf.open_trajectory(LAMMPS / name) as trajectory:
        assert trajectory.length_unit == "Å"
    assert nf.open_trajectory(PROGRAMS / "x-y-zs.dump").length_unit is None


def test_a_netcdf_file_cut_anywhere_in_its_last_frame(save):
    whole, right = (LAMMPS / "prism.nc").read_bytes(), read(LAMMPS / "prism.nc")
    for lost in range(1, 264, 13):  # a frame has 264 bytes
        with nf.open_trajectory(save(whole[:-lost])) as trajectory:
            assert [frame.timestep for frame in trajectory] == [100, 110]
            assert (trajectory[1].positions == right[1].positions).all()
            assert "frame 2, is cut short" in trajectory.notices[0]
    for size in (10, 500, len(whole) - 2 * 264 - 1):
        with pytest.raises(nf.InputError, match=r"cut short|ends before its first frame"):
            nf.open_trajectory(save(whole[:size]))


@pytest.mark.parametrize("name", ["flat-fixed.dump", "flat-default.dump"])
def test_a_flat_dump_keeps_its_own_columns(name, tmp_path):
    frames = read(Path(shutil.copy(PROGRAMS / name, tmp_path)))  # a new path is probed anew
    assert [(frame.columns["c_co"] >= 3).mean() for frame in frames][:4] == [0.5, 0.66, 0.72, 0.48]


@pytest.mark.parametrize(
    ("name", "dim", "from_lammps"), [("unwrapped.cfg", 3, 2.357), ("general-2d.dump", 2, 2.129)]
)
def test_coordination_as_lammps_computed_it(name, dim, from_lammps):
    (frame,) = read(PROGRAMS / name)
    assert (frame.dim, round(n_neighbors(frame, 1.3), 3)) == (dim, from_lammps)


def test_mixed_position_columns():
    (frame,) = read(PROGRAMS / "x-y-zs.dump")
    np.testing.assert_allclose(frame.positions[63], [0.512231, 4.68467, -1 + 8 * 0.37345])
    with pytest.raises(nf.InputError, match=r"line 9.*xu yu z mix wrapped and unwrapped"):
        read(PROGRAMS / "tilted-xu-yu-z.dump")


def test_gsd_as_hoomd_has_it():
    np.testing.assert_allclose(
        read(PROGRAMS / "tilted.gsd")[0].lattice, [[4, 0, 0], [2, 4, 0], [0, 0, 4]]
    )
    assert Counter(read(PROGRAMS / "changing-types.gsd")[1].symbols) == {"A": 32, "B": 32}


def test_ids_that_ase_has_repeated(save):
    (frame,) = read(PROGRAMS / "ase-repeated.xyz")
    assert (frame.ids, frame.columns["id"].tolist()) == (None, [*range(1, 61)] * 2)
    with pytest.raises(nf.InputError, match=r"line 5 .*atom id 2 is already used on line 4"):
        read(save("3\nProperties=id:I:1:pos:R:3\n1 0 0 0\n2 0 0 1\n2 0 0 1\n"))


def test_hybrid_data_files():
    for options, has_notice in (({}, True), ({"atom_style": "hybrid sphere molecular"}, False)):
        (frame,) = read(PROGRAMS / "hybrid-sphere.data", set={"lammps_data": options})
        assert frame.columns["mass"][[0, -1]].round(3).tolist() == [12.566, 0.098]
        assert frame.columns["radius"][[0, -1]].tolist() == [1, 0.25]
        assert bool(frame.notices) == has_notice
    with pytest.raises(nf.InputError, match=r"both sphere and hybrid fit.*atom_style"):
        read(PROGRAMS / "hybrid-nohint.data")
    (frame,) = read(PROGRAMS / "hybrid-nohint.data", set={"lammps_data.atom_style": "hybrid"})
    assert frame.positions[0].round(3).tolist() == [3.786, 7.628, 1.254]


@pytest.mark.parametrize("name", ["lammps.dcd", "lammps.nc"])
def test_timesteps_of_binary_dumps(name):
    frames = read(PROGRAMS / name, topology=PROGRAMS / "lammps-topology.data")
    assert [frame.timestep for frame in frames] == list(range(0, 80, 10))


@pytest.mark.compiled
@pytest.mark.parametrize(
    "name",
    [
        *(f"lammps/block.{style}" for style in ("yaml", "nc", "h5md", "100.cfg")),
        *(f"reported/{n}" for n in ("models.pdb", "frames.gro", "HISTORY-4", "tinker.xyz")),
        "reported/reacting.gsd",
    ],
)
def test_the_contract_of_readers(name):
    needs_library_of(HERE / name)
    with nf.open_trajectory(HERE / name) as trajectory:
        (info,) = (info for info in nf.plugins("reader") if info.name == trajectory.format)
    testing.check_reader(info.plugin, HERE / name)
