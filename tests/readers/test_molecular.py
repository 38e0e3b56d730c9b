"""PDB, GRO, DL_POLY, Tinker, CFG and yaml, from the layouts that their manuals document."""

import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import nexus_framework as nf

HERE = Path(__file__).parent
TRAJECTORIES = [
    *(HERE / "reported" / name for name in ("models.pdb", "from_vmd.pdb", "frames.gro")),
    *(HERE / "reported" / name for name in ("HISTORY-4", "HISTORY-classic")),
    HERE / "lammps" / "prism.yaml",
]


@pytest.fixture
def read(save):
    return lambda text, name="sample", **options: list(
        nf.open_trajectory(save(text, name), **options)
    )


def content(frames):
    return [(f.positions.tolist(), f.symbols.tolist(), f.lattice.tolist()) for f in frames]


def bonds_of(frame):
    return sorted(zip(frame.bonds.i.tolist(), frame.bonds.j.tolist(), strict=True))


@pytest.mark.parametrize("path", TRAJECTORIES, ids=lambda path: path.name)
class TestEveryFormat:
    def test_as_files_get_saved_and_sent(self, path, save, read, monkeypatch):
        for library in ("ase", "MDAnalysis"):
            monkeypatch.setitem(sys.modules, library, None)
        text, right = path.read_bytes(), content(nf.open_trajectory(path))
        windows = b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n") + b"\r\n"
        for form in (windows, text.rstrip(), gzip.compress(text), text.decode().encode("utf-16")):
            trajectory = nf.open_trajectory(save(form))
            assert content(iter(trajectory)) == right
            assert content([trajectory[2], trajectory[0]]) == right[::-2]
            assert not trajectory.notices
        assert content(read(text * 2)) == right * 2
        sent = [pickle.dumps(each.load) for each in nf.open_trajectory(path).pending(slice(None))]
        assert content(pickle.loads(each)() for each in sent) == right

    def test_a_cut_never_gives_other_numbers(self, path, save):
        text, right = path.read_bytes(), content(nf.open_trajectory(path))
        last_lines = range(len(text) - 120, len(text))
        for size in (*range(len(text) * 3 // 4, len(text), 97), *last_lines):
            trajectory = nf.open_trajectory(save(text[:size]))
            frames = list(iter(trajectory))
            assert content(frames) == right[: len(frames)], size
            assert len(frames) == 3 or "frame 2, is cut short" in trajectory.notices[0], size

    def test_a_bad_frame_is_named_and_can_be_skipped(self, path, save):
        lines = path.read_text().splitlines(keepends=True)
        line = next(k for k in range(len(lines) // 2 + 2, len(lines)) if lines[k].count(".") > 2)
        line += path.name == "HISTORY-4" and lines[line][0] != " "
        point = [k for k, character in enumerate(lines[line]) if character == "."][2]
        lines[line] = f"{lines[line][:point]}x{lines[line][point + 1 :]}"
        trajectory = nf.open_trajectory(save("".join(lines)))
        with pytest.raises(nf.InputError, match=rf"line {line + 1} \(frame 1\).*not a number"):
            trajectory[1]
        assert content([trajectory[2]]) == content(nf.open_trajectory(path))[2:]


def pdb_box(edge, group="P 1"):
    return f"CRYST1{edge:9.3f}{edge:9.3f}{edge:9.3f}  90.00  90.00  90.00 {group:11}   1\n"


def pdb_atom(serial=1, name="O", residue="HOH A   1", element="O", x=1.0):
    return (
        f"ATOM  {serial:>5} {name:4} {residue}    {x:8.3f}{x:8.3f}{x:8.3f}  1.00  0.00"
        f"          {element:>2}\n"
    )


def pdb_model(inside="", atoms=None):
    return f"MODEL        1\n{inside}{atoms or pdb_atom()}ENDMDL\n"


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        (pdb_box(7) + pdb_model() * 2, [7, 7]),
        (pdb_box(7) + pdb_model() + pdb_box(8) + pdb_model() * 2, [7, 8, 8]),
        (pdb_box(7) + pdb_model() + pdb_box(8) + pdb_model() + pdb_box(9), [7, 8]),
        (pdb_model(pdb_box(7)) + pdb_model(pdb_box(8)), [7, 8]),
        (pdb_box(1) + pdb_model() * 2, [None, None]),
        (pdb_box(0) + pdb_atom(), [None]),
        (pdb_box(7) + pdb_atom() + pdb_box(10000) + pdb_atom(), [7, 10000]),
        (pdb_atom() + pdb_box(7) + "END\n" + pdb_atom() + pdb_box(8) + "END\n", [7, 8]),
        (pdb_box(7) + pdb_model() + "MASTER    0\nEND\nREMARK the end\n", [7]),
    ],
)
def test_each_frame_of_a_pdb_file_has_its_cell(read, text, edges):
    for format in (None, "mdanalysis"):
        frames = read(text, "a.pdb", format=format)
        assert [frame.lattice[0, 0] if any(frame.pbc) else None for frame in frames] == edges


def test_pdb_names_are_never_taken_for_elements(read):
    ions = pdb_atom(1, "CA", element="CA", x=-100.125) + pdb_atom(2, " CA", element="C")
    (frame,) = read(ions)
    assert (frame.symbols.tolist(), frame.positions[0].tolist()) == (["Ca", "C"], [-100.125] * 3)
    assert read(ions, "a.pdb", set="mdanalysis.names=names")[0].type_names == ("CA",)
    (frame,) = read(ions + pdb_atom(3, "NA", element=""))
    assert frame.symbols.tolist() == ["CA", "CA", "NA"]
    assert frame.columns["element"].tolist() == ["Ca", "C", ""]


@pytest.mark.parametrize("following", ["   0", "A000", "2710", "****"])
def test_pdb_residues_count_on_past_their_field(read, following):
    residues = ["HOH A9999", "HOH A9999", f"HOH A{following}", f"HOH B{following}"]
    columns = read("".join(pdb_atom(residue=residue) for residue in residues))[0].columns
    assert columns["resid"].tolist() == [9999, 9999, 10000, 10000]
    assert columns["resindex"].tolist() == [0, 0, 1, 2]
    assert (columns["resname"][0], columns["chain"][3]) == ("HOH", "B")


def test_pdb_bonds(read, caplog):
    atoms = "".join(pdb_atom(serial) for serial in (10001, 10002, 7))
    records = "CONECT1000110002    7\nCONECT    710001\nEND\n"
    assert not read(atoms)[0].has_bonds
    frames = read(pdb_model(atoms=atoms) * 2 + records)
    assert list(map(bonds_of, frames)) == [[(0, 1), (0, 2)]] * 2
    frames = read(f"{atoms}{records}{atoms}CONECT    710002\nEND\n")
    assert list(map(bonds_of, frames)) == [[(0, 1), (0, 2)], [(1, 2)]]
    assert not frames[0].bonds.notices
    water = pdb_atom(8, residue="HOH A   2") + pdb_atom(9, residue="HOH A   2")
    partial = read(atoms + water + records, "partial")[0]
    assert not any("CONECT" in each for each in nf.analyze(partial, link="*-*", cutoff=1).notices)
    assert "no CONECT records" in " ".join(nf.analyze(partial, strategy="file_bonds").notices)
    assert len(partial.bonds) == 2
    with pytest.raises(nf.InputError, match="names an atom that the frame does not have"):
        bonds_of(read(f"{atoms}CONECT    7    8\n")[0])


@pytest.mark.parametrize("start", [" ATOM", "atom", "ATM ", "\x1b[32mATOM"])
def test_no_pdb_atom_is_passed_over(read, start):
    with pytest.raises(nf.InputError, match=r"line 2 .*column 1"):
        read(pdb_atom() + pdb_atom().replace("ATOM", start) + "END\n")


def test_what_a_pdb_file_leaves_in_doubt(read):
    twice = [f"{row[:16]}{place}{row[17:]}" for row in [pdb_atom()] for place in "AB"]
    (frame,) = read(pdb_box(9, "P 21 21 21") + "".join(twice))
    assert [notice.kind for notice in frame.notices] == [
        "no_end",
        "alternate_locations",
        "space_group",
    ]


@pytest.mark.parametrize("title", ["", "2", "water t=  20.00000 step= 500"])
@pytest.mark.parametrize("form", ["8.3f", "10.5f"])
def test_gro(read, title, form):
    rows = [(99999, "OW", 99999, -100.125), (0, "NA", 0, 0.5)]
    atoms = "".join(f"{r:5}SOL  {name:>5}{k:5}{f'{x:{form}}' * 3}\n" for r, name, k, x in rows)
    box = "".join(f"{x:10.5f}" for x in (1000, 2, 3, 0, 0, 0.5, 0, -100, 0.25))
    for frame in read(f"{title}\n    2\n{atoms}{box}\n" * 2):
        assert frame.positions.tolist() == [[-1001.25] * 3, [5] * 3]
        assert frame.lattice.tolist() == [[10000, 0, 0], [5, 20, 0], [-1000, 2.5, 30]]
        assert frame.symbols.tolist() == frame.columns["name"].tolist() == ["OW", "NA"]
        assert frame.columns["resid"].tolist() == [99999, 100000]
        assert (frame.timestep, frame.time) == ((500, 20) if "t=" in title else (None, None))
    assert frame.index == 1


@pytest.mark.parametrize("count", [23, 25, 999])
def test_a_gro_file_with_a_wrong_count(read, count):
    text = (HERE / "reported" / "frames.gro").read_text()
    with pytest.raises(nf.InputError, match=r"\(frame 0\): (expected the box|the atom count)"):
        read(text.replace("   24\n", f"{count:5}\n", 1))


def dlpoly_frame(boundary, lengths, level=0, label=" 1 1.0 0.5"):
    cell = "".join(f"{x:.8f} {y:.8f} {z:.8f}\n" for x, y, z in np.diag(lengths))
    return (cell if boundary else "") + f"NA{label}\n1.0 2.0 3.0\n" + "9.0 9.0 9.0\n" * level


@pytest.mark.parametrize(
    ("boundary", "lengths", "n_images", "distance"),
    [
        (1, [8, 8, 8], 6, 8),
        (4, [8, 8, 8], 8, 48**0.5),  # the hexagonal faces of a truncated octahedron
        (5, [8, 8, 128**0.5], 12, 8),  # a rhombic dodecahedron
        (6, [8, 8, 1], 4, 8),  # a slab
        (7, [192**0.5, 8, 30], 6, 8),  # a hexagonal prism
    ],
)
def test_dlpoly_boundaries(read, boundary, lengths, n_images, distance):
    header = f"title\n 2 {boundary} 1\n"
    history = f"{header}timestep 50 1 2 {boundary} 0.002\n{dlpoly_frame(boundary, lengths, 2)}"
    for text in (history, header + dlpoly_frame(boundary, lengths, 2, label="")):
        (frame,) = read(text)
        assert (frame.symbols.tolist(), frame.positions.tolist()) == (["NA"], [[1, 2, 3]])
        shifts = np.unique((np.array(list(np.ndindex(5, 5, 5))) - 2) * frame.pbc, axis=0)
        distances = np.sort(np.linalg.norm(shifts @ frame.lattice, axis=1))[1:]
        assert np.isclose(distances, distance).tolist().index(False) == n_images


def test_a_history_without_a_cell_and_out_of_order(read):
    atoms = "O 2 16.0 -1.0\n1.0 2.0 3.0\nCA 1 40.0 2.0\n4.0 5.0 6.0\n"
    (frame,) = read(f"\n 0 0 2\ntimestep 50 2 0 0 0.002\n{atoms}")
    assert (frame.lattice, frame.timestep, frame.time) == (None, 50, 0.1)
    assert (frame.symbols.tolist(), frame.positions[0].tolist()) == (["CA", "O"], [4, 5, 6])
    assert [frame.columns[name].tolist() for name in ("mass", "charge")] == [[40, 16], [2, -1]]
    with pytest.raises(nf.InputError, match=r"line 6 .*the atom id is '\*\*'"):
        read(f"\n 0 0 2\ntimestep 50 2 0 0 0.002\n{atoms.replace('CA 1', 'CA **')}")


@pytest.mark.parametrize("cell", ["", " 9.0 9.0 9.0 90.0 90.0 90.0\n"])
def test_a_tinker_archive(read, cell):
    atoms = " 1 O 0.0 0.0 0.5 36 2 3\n 2 H 1.0 0.0 0.0 37 1\n 3 H 0.0 1.0 0.0 37 1\n"
    frames = read(f"  3\n{cell}{atoms}  3 water\n{cell}{atoms}")
    assert list(map(bonds_of, frames)) == [[(0, 1), (0, 2)]] * 2
    assert (frames[1].symbols.tolist(), frames[1].pbc) == (list("OHH"), (bool(cell),) * 3)
    assert frames[1].columns["type"].tolist() == [36, 37, 37]


@pytest.mark.parametrize(
    "atoms",
    [
        "28.1 Si 0.5 0.25 0.0 0 0 0\n28.1 Si 0.1 0.1 0.1 0 0 0\n",
        ".NO_VELOCITY.\nentry_count = 3\n28.1\nSi\n0.5 0.25 0.0\n0.1 0.1 0.1\n",
    ],
)
def test_atomeyes_own_cfg_scales_the_cell(read, atoms):
    cell = "".join(f"H0({i + 1},{j + 1}) = {2 * (i == j)} A\n" for i, j in np.ndindex(3, 3))
    text = f"Number of particles = 2\n# a = b\nA = 10 Angstrom (basic length-scale)\n{cell}{atoms}"
    (frame,) = read(text)
    assert (frame.volume, frame.positions[0].tolist()) == (8000, [10, 5, 0])
    assert frame.columns["mass"].tolist() == [28.1, 28.1]
    with pytest.raises(nf.InputError, match="counts 3 particles, but 2 follow"):
        read(text.replace("= 2\n#", "= 3\n#"))


@pytest.mark.parametrize(
    ("name", "library", "advice"),
    [
        ("reported/disks.gsd", "gsd.hoomd", "GSD file.*'gsd' extra"),
        ("lammps/block.h5md", "h5py", "H5MD file.*'h5md' extra"),
        ("lammps/block.xtc", "MDAnalysis", "XTC file.*'mdanalysis' extra"),
    ],
)
def test_a_missing_library_is_named_with_the_format(name, library, advice, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(nf.NexusError, match=advice):
        nf.open_trajectory(HERE / name)
