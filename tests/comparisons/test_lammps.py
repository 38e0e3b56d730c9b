"""Clusters and coordination against LAMMPS's `compute cluster/atom` and `compute coord/atom`.

LAMMPS moves a fluid and writes it in each of its dump styles, so the readers are compared too.
"""

import itertools
import shutil
import subprocess
import sysconfig

import numpy as np
import pytest

import nexus_framework as nf
from nexus_plugins.analyzers import coordination_number

CUTOFF = 1.3
SYSTEMS = {
    "block": "region box block -3 5 2 10.5 -1 7",
    "prism": "region box prism -3 5 2 10.5 -1 7 3.5 -2.1 1.7",
    "slab": "boundary p p m\nregion box block -3 5 2 10.5 -1 7",
    "flat": "dimension 2\nregion box prism 0 18 -2 17 -0.5 0.5 -6 0 0",
}
SCRIPT = """
units metal
{system}
create_box 2 box
create_atoms 1 random 60 11 NULL
create_atoms 2 random 90 12 NULL
mass * 20
pair_style soft {cutoff}
pair_coeff * * 0.1
velocity all create 2000 13
fix move all nve
{constraint}
neigh_modify every 1 delay 0 check no
compute cluster all cluster/atom {cutoff}
compute neighbors all coord/atom cutoff {cutoff}
dump answers all custom 400 answers id c_cluster c_neighbors x y z
dump_modify answers sort id
dump atom all atom 400 atom
dump_modify atom format line "%d %d %.12g %.12g %.12g"
dump wrapped all custom 400 wrapped id type x y z
dump unwrapped all custom 400 unwrapped id type xu yu zu
dump scaled all custom 400 scaled id type xsu ysu zsu
dump yaml all yaml 400 yaml id type x y z
dump cfg all cfg 400 cfg.* mass type xsu ysu zsu id
dump_modify cfg element Si O
dump extxyz all extxyz 400 extxyz
dump_modify extxyz element Si O format line "%s %.12g %.12g %.12g" vel no forces no
{precision}
dump dcd all dcd 400 dcd
{optional}
run 1200
write_data data nocoeff
"""
OPTIONAL = {  # conda-forge's build has these
    "netcdf": "dump netcdf all netcdf 400 netcdf id type x y z",
    "h5md": "dump h5md all h5md 400 h5md position species",
}
# Their usual rounding would move a pair across the cutoff now and then.
WITH_SIX_DIGITS = ("wrapped", "unwrapped", "scaled", "yaml", "cfg")
# What a style cannot say of its system, the user gives.
WITHOUT_BOUNDARIES = ("cfg.*", "dcd", "data")
WITHOUT_DIMENSION = ("cfg.*", "dcd", "extxyz", "netcdf")
STYLES = ["atom", "wrapped", "unwrapped", "scaled", "yaml", "extxyz", "netcdf", "h5md"]


@pytest.fixture(scope="module", params=SYSTEMS)
def folder(request, tmp_path_factory):
    program = shutil.which("lmp", path=sysconfig.get_path("scripts")) or shutil.which("lmp")
    assert program, "LAMMPS is missing: pip install lammps mpich"
    name, folder = request.param, tmp_path_factory.mktemp(request.param, numbered=False)
    available = set(subprocess.check_output([program, "-h"], text=True).split())
    if name in ("prism", "flat"):
        available.discard("h5md")  # it takes no tilt
    script = SCRIPT.format(
        system=SYSTEMS[name],
        cutoff=CUTOFF,
        precision="\n".join(f"dump_modify {dump} format float %.12g" for dump in WITH_SIX_DIGITS),
        constraint="fix plane all enforce2d" * (name == "flat"),
        optional="\n".join(OPTIONAL[style] for style in OPTIONAL if style in available),
    )
    (folder / "script").write_text(script)
    done = subprocess.run([program, "-in", "script"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return folder


def answers(folder):
    """Each frame's cluster ids and numbers of neighbors, read without Nexus."""
    for block in (folder / "answers").read_text().split("ITEM: ATOMS")[1:]:
        rows = itertools.takewhile(lambda row: "ITEM" not in row, block.splitlines()[1:])
        yield np.loadtxt(list(rows), usecols=(1, 2), unpack=True)


@pytest.mark.parametrize("style", [*STYLES, *WITHOUT_BOUNDARIES])
def test_clusters_and_coordination(folder, style):
    if not any(folder.glob(style)):
        pytest.skip(f"this LAMMPS writes no {style} of this system")
    options = {"topology": folder / "data"} if style == "dcd" else {}
    if folder.name == "slab" and style in WITHOUT_BOUNDARIES:
        options["pbc"] = "xy"
    if folder.name == "flat" and style in WITHOUT_DIMENSION:
        options["dim"] = 2
    right = list(answers(folder))[-1 if style == "data" else 0 :]
    with nf.open_trajectory(folder / style, **options) as trajectory:
        for frame, (lowest_ids, n_neighbors) in zip(trajectory, right, strict=True):
            assert coordination_number(frame, CUTOFF).tolist() == n_neighbors.tolist()
            found = nf.find_clusters(frame, link="*-*", cutoff=CUTOFF, min_cluster_size=1)["*-*"]
            lowest = np.unique(found.cluster_ids, return_index=True)[1]
            assert (lowest[found.cluster_ids] + 1).tolist() == lowest_ids.tolist()
            assert 1 < len(lowest) < frame.n_atoms
