"""Nexus's side of each benchmark, through the public interface."""

import tempfile

import numpy as np

import nexus_framework as nf
from tests.benchmarks import workloads

POLYHEDRA = {"link": "Si-O-Si", "cutoff": {"Si-O": 2.3}, "coordination": (4, 6)}
SITES = {"link": "X-X", "cutoff": 1.1, "min_cluster_size": 1}
NETWORK = {"link": "Si-O-Si", "cutoff": {"Si-O": 2.3}}
RDELTA = 0.02

# Jobs whose time must be linear in atoms, and how often the smaller size repeats the glass.
GROWING = {
    "backbone": (NETWORK | {"analyzer": "backbone"}, 8),
    "shortest path between walls": (NETWORK | {"analyzer": "shortest_path", "walls": "z"}, 8),
    "shortest path around the cell": (NETWORK | {"analyzer": "shortest_path"}, 8),
    "Qn": (NETWORK | {"analyzer": "qn"}, 8),
    "angles": (NETWORK | {"analyzer": "angles"}, 8),
    "rings": (NETWORK | {"analyzer": "rings"}, 2),
    "composition": (POLYHEDRA | {"analyzer": "composition"}, 8),
    "tracks": (POLYHEDRA | {"analyzer": "tracking"}, 8),
    "molecules": ({"link": "Si-O", "cutoff": 1.65, "members": "molecules"}, 8),
    "Steinhardt order": ({"analyzer": "steinhardt"}, 8),
    "solid bonds": ({"analyzer": "solid_bonds", "set": {"solid_bonds.cutoff": 2.9}}, 8),
    "packing capability": (
        {"analyzer": "packing_capability", "set": {"packing_capability.sigma": 1}},
        0,
    ),
}


def polyhedra(path, small_path, options):
    nf.analyze(small_path, **POLYHEDRA)  # so that the idle process has its compiled code loaded

    def summarize(results):
        names = ("concentration", "average_cluster_size", "largest_cluster_size", "order_parameter")
        means = [results[label][name].mean for label in results for name in names]
        return {"atoms": int(results.n_atoms.max()), "frames": results.n_frames, "means": means}

    return lambda: nf.analyze(path, **POLYHEDRA | options), summarize


def bonds_and_clusters(path, cutoff):
    """What OVITO computes in B1 and B2. It is not timed; it is there to check OVITO's answer."""
    rows = []
    for frame in nf.open_trajectory(path):
        found = nf.find_clusters(frame, link="Si-O", cutoff=cutoff, min_cluster_size=1)["Si-O"]
        rows.append([len(found.neighbors), len(found), int(found.sizes.max())])
    return rows


def _sites(frame):
    clusters = nf.find_clusters(frame, **SITES)["X-X"]
    return clusters.sizes, clusters.gyration_radii


def summarize_sites(result):
    """The number of clusters, the largest, and the mean Rg of those too small to wrap."""
    sizes, radii = map(np.asarray, result)
    return [len(sizes), int(sizes.max()), float(radii[sizes < 60].mean())]


def sites_from_file(path):
    return lambda: _sites(nf.open_trajectory(path)[0]), summarize_sites


def sites_from_arrays():
    sites = workloads.lattice_sites()
    positions, lattice = sites.positions, sites.lattice
    return lambda: _sites(nf.Frame(positions=positions, lattice=lattice)), summarize_sites


def summarize_pairs(result):
    i, j, shifts = result
    return [len(i), int(i.sum(dtype=np.int64) + j.sum(dtype=np.int64)), int(np.abs(shifts).sum())]


def pairs(path):
    frame = nf.open_trajectory(path)[0]

    def work():
        found = nf.find_neighbors(nf.Frame(positions=frame.positions, lattice=frame.lattice), 2.9)
        return found.i, found.j, found.shifts

    return work, summarize_pairs


def summarize_reading(result):
    n_frames, last_positions = result
    return [n_frames, float(np.sum(last_positions))]


def read(path):
    def work():
        n_frames = 0
        for frame in nf.open_trajectory(path):
            n_frames, positions = n_frames + 1, frame.positions
        return n_frames, positions

    return work, summarize_reading


def droplet(n_atoms):
    frame = workloads.droplet(n_atoms)
    return lambda: nf.find_clusters(frame, link="X-X", cutoff=1.0)["X-X"], len


def local_order(function, path):
    """Ours or PyMatterSim's: both give (frames, atoms) values."""
    from tests.benchmarks import local_order

    return lambda: getattr(local_order, function)(path), lambda values: np.ravel(values).tolist()


def slider_move(path, slider):
    import nglview  # noqa: F401

    from tests.benchmarks.explorer import slider_step

    return slider_step(path, slider), lambda _: None


def growing(job, path, tenfold):
    options, n_copies = GROWING[job]
    if n_copies:
        repeats = np.array([2, 2, 2] if n_copies == 8 else [1, 1, n_copies])
        frames = nf.open_trajectory(path)[: 2 if job == "tracks" else 1]
        frames = [workloads.tiled(f, repeats * ([2, 5, 1] if tenfold else 1)) for f in frames]
        frames = [f.replace(columns={"mol": np.arange(f.n_atoms) // 3 + 1}) for f in frames]
    else:
        frames = workloads.disks(1_000_000 if tenfold else 100_000)
    return lambda: nf.analyze(frames, **options), lambda _: None


def rdf(path, r_max):
    def summarize(found):
        return [found.g(pair).tolist() for pair in ("Si-Si", "Si-O", "O-O")]

    return lambda: nf.radial_distribution(path, r_max=r_max, rdelta=RDELTA), summarize


def sweep(folder, with_report):
    def work():
        with tempfile.TemporaryDirectory() as output:
            return nf.sweep(folder, **POLYHEDRA, output=output if with_report else None)

    def summarize(found):
        return [each["SiO_4-SiO_4"]["largest_cluster_size"].mean for each in found.values()]

    return work, summarize


def _counts(results):
    (label,) = results
    return [results[label][name].values.tolist() for name in ("n_clusters", "largest_cluster_size")]


def hbonds(topology, trajectory):
    """From an open `Universe`, as the peer."""
    import MDAnalysis

    universe = MDAnalysis.Universe(topology, trajectory)
    options = {"strategy": "hbond", "link": "OW-HW1,HW2-OW", "cutoff": 3.5, "min_cluster_size": 1}
    return lambda: nf.analyze(universe, **options), _counts


def molecules(topology, trajectory):
    """From the files, as the peer."""
    import MDAnalysis  # noqa: F401

    options = {"link": "*-*", "cutoff": 2.0, "members": "molecules", "min_cluster_size": 1}
    return lambda: nf.analyze(trajectory, topology=topology, **options), _counts


def q6(path, shell):
    from nexus_plugins.analyzers import steinhardt

    frame = nf.open_trajectory(path)[0]
    return lambda: steinhardt(frame, 6, **shell), lambda values: float(np.nanmean(values))


def rings(path):
    """The numbers of rings of 2 to 9 Si in the first frame."""

    def summarize(results):
        table = results.tables["rings"]
        return np.bincount(table["size"], table["count"], 10)[2:].tolist()

    return lambda: nf.analyze(path, frames=0, **NETWORK, analyzer="rings"), summarize
