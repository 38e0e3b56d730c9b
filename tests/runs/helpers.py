"""Small trajectories, and ways to compare results and folders."""

import json
import re
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import attrs
import numpy as np

import nexus_framework as nf

OPTIONS = {"link": "A-B-A", "cutoff": {"A-B": 1.7}, "coordination": (2, 3)}
WITH_FRAME_FILES = {**OPTIONS, "clusters": "connectivity", "writer": "cluster_table,cluster_ids"}
EDGE = 8.0


class EveryKind(nf.Analyzer):
    """Awkward numbers of every kind. The folders in `stored/` hold them: do not change them."""

    name = "every_kind"

    def analyze(self, snapshot):
        k = snapshot.frame.index
        awkward = [0.1, -0.0, float("nan"), float("inf"), -float("inf"), 5e-324, 2.0**60]
        found = {
            "awkward": nf.PerLabel([awkward[k % 7]] * len(snapshot.labels)),
            "zero": nf.PerFrame(-0.0),
            "third": nf.PerFrame(k / 3),
            "grid": nf.Summed([[k / 7] * (k + 1)] * 2),
            "total": nf.Summed(0.1),
            "counted": nf.Histogram({"all": [k, -3, 10**12], "none": []}),
            "sampled": nf.Samples({"all": [1, 1, k]}, {"all": [0.1, k / 9, 1e100]}),
        }
        return found | ({"late": nf.PerFrame(k)} if k > 5 else {})


class Tabled(nf.Analyzer):
    """A table whose rows come and go. The folders in `stored/` hold it: do not change it."""

    name = "tabled"

    def analyze(self, snapshot):
        k = snapshot.frame.index
        keys = {"word": ["always", "sometimes"], "bin": [0.5, k % 3]}
        return {"tabled": nf.Table(keys, {"count": [k / 3, k]}, {"count": "error"})}


def positions(index, n_atoms=120):
    return np.random.default_rng(index).integers(0, 800, (n_atoms, 3)) / 100


def frames(count):
    return [
        nf.Frame(positions=positions(k), symbols=["A", "B"] * 60, lattice=[EDGE] * 3, timestep=k)
        for k in range(count)
    ]


def xyz_text(indices, n_atoms=120):
    lines = []
    for k in indices:
        lines += [str(n_atoms), f'Lattice="{EDGE} 0 0 0 {EDGE} 0 0 0 {EDGE}" Timestep={10 * k}']
        lines += [
            f"{'AB'[i % 2]} {x:.2f} {y:.2f} {z:.2f}"
            for i, (x, y, z) in enumerate(positions(k, n_atoms))
        ]
    return "\n".join(lines) + "\n"


def write_xyz(path, count):
    path.write_text(xyz_text(range(count)))
    return path


def exactly(value):
    """`value` in a form whose equality is equality of bits, order included."""
    if isinstance(value, nf.Results):
        names = ["run", "source", "plugins", "frames", "timesteps", "n_atoms", "scalars"]
        names += ["series", "distributions", "sums", "skipped", "notices", "tables", "times"]
        names += ["n_sites", "type_names"]
        return [{name: exactly(getattr(part, name)) for name in names} for part in value.parts]
    if isinstance(value, nf.Series):
        return exactly(value.values)
    if isinstance(value, nf.Distribution):
        return exactly(attrs.asdict(value, recurse=False))
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, dict):
        return [(key, exactly(item)) for key, item in value.items()]
    return value


def everything_in(folder):
    """Every file's bytes, hidden ones too."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != "lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def visible_in(folder):
    return {k: v for k, v in everything_in(folder).items() if not k.startswith(".nexus/")}


def timeless(folder):
    """Every file, without dates and timings."""
    files = everything_in(folder)
    del files["log.txt"]
    return {name: re.sub(rb"(?m)^# Date.*$", b"", data) for name, data in files.items()}


def strict_json(path):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(Path(path).read_text(encoding="utf-8"), parse_constant=refuse)


def python(code, *arguments, **options):
    """Start a Python process on `code`."""
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **options)


def output_of(code, *arguments, **options):
    process = python(code, *arguments, **options)
    printed, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    return printed


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def stop_after(count, error=nf.CancelledError):
    """A `progress` that stops the run."""

    def progress(done, total):
        if done >= count:
            raise error

    return progress
