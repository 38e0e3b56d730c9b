"""Small files for tests, as text."""

import bz2
import gzip
import importlib.util
import lzma

import pytest
import zstandard

COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}
CUBE = 'Lattice="9 0 0 0 9 0 0 0 9"'


def xyz_frame(step, n_atoms=3, comment=CUBE):
    """Atom k is at (step, k, 0.25)."""
    rows = "".join(f"{'Si' if k % 3 == 0 else 'O'} {step} {k} 0.25\n" for k in range(n_atoms))
    return f"{n_atoms}\n{comment}\n{rows}"


def dump_text(columns, rows, step=0, box="pp pp pp\n0 9\n0 9\n-4.5 4.5"):
    return (
        f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(rows)}\nITEM: BOX BOUNDS {box}\n"
        f"ITEM: ATOMS {columns}\n" + "".join(f"{row}\n" for row in rows)
    )


def dump_frame(step, n_atoms=3):
    """The atoms of `xyz_frame`, in reverse order."""
    rows = [f"{k + 1} {1 if k % 3 == 0 else 2} {step} {k} 0.25" for k in range(n_atoms)]
    return dump_text("id type x y z", rows[::-1], step)


def data_text(rows, hint="", header="", sections="", n_types=2):
    return (
        f"title\n\n{len(rows)} atoms\n{n_types} atom types\n{header}\n"
        f"0 9 xlo xhi\n0 9 ylo yhi\n-4.5 4.5 zlo zhi\n\n{sections}Atoms {hint}\n\n"
        + "".join(f"{row}\n" for row in rows)
    )


def steps(frames):
    """The numbers that `xyz_frame` or `dump_frame` were called with."""
    return [int(frame.positions[0, 0]) for frame in frames]


def needs_library_of(path):
    """Skip the test unless the extra that reads this file is installed."""
    libraries = {".gsd": "gsd", ".h5md": "h5py", ".dcd": "MDAnalysis", ".xtc": "MDAnalysis"}
    if path.suffix in libraries and importlib.util.find_spec(libraries[path.suffix]) is None:
        pytest.skip(f"{libraries[path.suffix]} is not installed")
