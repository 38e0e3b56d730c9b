"""The peers' side of each benchmark. Each imports its own program alone, and uses all cores."""

import sys
import tempfile
from pathlib import Path


def _ovito_bonded(path, cutoff=2.3):
    from ovito.io import import_file
    from ovito.modifiers import CreateBondsModifier

    pipeline = import_file(path)
    bonds = CreateBondsModifier(mode=CreateBondsModifier.Mode.Pairwise)
    bonds.set_pairwise_cutoff("Si", "O", cutoff)
    pipeline.modifiers.append(bonds)
    return pipeline


def _ovito_pipeline(path, cutoff=2.3):
    from ovito.modifiers import ClusterAnalysisModifier

    pipeline, bonding = _ovito_bonded(path, cutoff), ClusterAnalysisModifier.NeighborMode.Bonding
    pipeline.modifiers.append(ClusterAnalysisModifier(neighbor_mode=bonding, compute_gyration=True))
    rows = []
    for data in pipeline.frames:
        sizes = data.particle_systems["clusters"]["Cluster Size"][...]
        rows.append([data.particles.bonds.count, len(sizes), int(sizes.max())])
    return rows


def ovito_bonds(path, cutoff):
    import ovito  # noqa: F401

    return lambda: _ovito_pipeline(path, cutoff), lambda rows: rows


def ovito_sites(path):
    from ovito.io import import_file
    from ovito.modifiers import ClusterAnalysisModifier

    from tests.benchmarks.ours import summarize_sites

    def work():
        pipeline = import_file(path)
        pipeline.modifiers.append(ClusterAnalysisModifier(cutoff=1.1, compute_gyration=True))
        table = pipeline.compute().particle_systems["clusters"]
        return table["Cluster Size"][...], table["Radius of Gyration"][...]

    return work, summarize_sites


def ovito_read(path):
    from ovito.io import import_file

    from tests.benchmarks.ours import summarize_reading

    def work():
        n_frames = 0
        for data in import_file(path).frames:  # unsorted, which is quicker than what Nexus does
            n_frames, positions = n_frames + 1, data.particles.positions[...]
        return n_frames, positions

    return work, summarize_reading


def ovito_rdf(path, r_max):
    from ovito.io import import_file
    from ovito.modifiers import CoordinationAnalysisModifier

    from tests.benchmarks.ours import RDELTA

    def work():
        pipeline, n_bins, total = import_file(path), round(r_max / RDELTA), 0
        pipeline.modifiers.append(
            CoordinationAnalysisModifier(cutoff=r_max, number_of_bins=n_bins, partial=True)
        )
        for data in pipeline.frames:
            curves = data.tables["coordination-rdf"].y
            total = total + curves[...]
        return dict(zip(curves.component_names, total.T / pipeline.num_frames, strict=True))

    def summarize(g):
        return [curve.tolist() for curve in (g["Si-Si"], g.get("Si-O", g.get("O-Si")), g["O-O"])]

    return work, summarize


def ovito_rings(path):
    from ovito.modifiers import FindRingsModifier

    def work():
        pipeline = _ovito_bonded(path)
        pipeline.modifiers.append(FindRingsModifier(minimum_ring_size=4, maximum_ring_size=18))
        return pipeline.compute(0).tables

    return work, lambda tables: [len(tables[f"{2 * n}-rings"].y) for n in range(2, 10)]


def matscipy_rings(path):
    import ase.io
    from matscipy.rings import ring_statistics

    def work():
        return ring_statistics(ase.io.read(path, 0), {("Si", "O"): 2.3}, maxlength=19)

    return work, lambda counts: counts[4::2].tolist()


def mdanalysis_hbonds(topology, trajectory):
    """MDAnalysis finds the bonds. Their clusters, which only check the answer, are not timed."""
    import MDAnalysis
    import numpy as np
    from MDAnalysis.analysis.hydrogenbonds import HydrogenBondAnalysis
    from scipy.sparse import coo_array, csgraph

    universe = MDAnalysis.Universe(topology, trajectory)
    oxygens, n_atoms = universe.select_atoms("name OW").indices, len(universe.atoms)
    atoms = {"hydrogens_sel": "name HW1 HW2", "acceptors_sel": "name OW"}

    def work():
        analysis = HydrogenBondAnalysis(universe, **atoms, d_a_cutoff=3.5, update_selections=False)
        return analysis.run().results.hbonds

    def summarize(bonds):
        sizes = []
        for frame in range(len(universe.trajectory)):
            ends = bonds[bonds[:, 0] == frame][:, [1, 3]].astype(int).T
            graph = coo_array((np.ones(ends.shape[1]), ends), shape=(n_atoms, n_atoms))
            labels = csgraph.connected_components(graph, directed=False)[1]
            sizes.append(np.unique(labels[oxygens], return_counts=True)[1])
        return [[len(each) for each in sizes], [int(each.max()) for each in sizes]]

    return work, summarize


def gromacs_molecules(topology, trajectory):
    import shutil
    import subprocess

    import numpy as np

    from tests.benchmarks.measure import MissingError

    if not shutil.which("gmx"):
        raise MissingError("GROMACS's gmx is not on the PATH")

    def work():
        command = ["gmx", "clustsize", "-s", topology, "-f", trajectory, "-mol", "-cut", "0.2"]
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            files = (Path(folder, name) for name in ("nclust.xvg", "maxclust.xvg"))
            return [np.loadtxt(file, comments=("#", "@"))[:, 1].tolist() for file in files]

    return work, lambda counts: counts


def freud_q6(path, shell):
    import freud
    import numpy as np

    import nexus_framework as nf

    frame = nf.open_trajectory(path)[0]
    box = freud.box.Box.from_matrix(frame.lattice.T)
    points = box.wrap(frame.positions)
    query = {"r_max": shell["cutoff"]} if "cutoff" in shell else {"num_neighbors": 12}

    def work():
        return freud.order.Steinhardt(6).compute((box, points), query).particle_order

    return work, lambda values: float(np.nanmean(values))


def freud_sites():
    import freud
    import numpy as np

    from tests.benchmarks import ours, workloads

    sites = workloads.lattice_sites()
    box = freud.box.Box.from_matrix(sites.lattice)
    points = (sites.positions - box.L / 2).astype(np.float32)

    def work():
        query = freud.locality.AABBQuery(box, points)
        clusters = freud.cluster.Cluster().compute(query, neighbors={"r_max": 1.1})
        properties = freud.cluster.ClusterProperties().compute(query, clusters.cluster_idx)
        return properties.sizes, properties.radii_of_gyration

    return work, ours.summarize_sites


def mdapy_sites():
    """mdapy computes no Rg, so it does less."""
    import mdapy
    import numpy as np

    from tests.benchmarks import workloads

    sites = workloads.lattice_sites()

    def work():
        system = mdapy.System(pos=sites.positions, box=sites.lattice)
        system.cal_cluster_analysis(1.1, max_neigh=6)
        return system.data["cluster_id"].to_numpy()

    def summarize(ids):
        sizes = np.unique(ids, return_counts=True)[1]
        return [len(sizes), int(sizes.max())]

    return work, summarize


def vesin_pairs(path):
    import vesin

    import nexus_framework as nf
    from tests.benchmarks.ours import summarize_pairs

    frame = nf.open_trajectory(path)[0]
    search = vesin.NeighborList(cutoff=2.9, full_list=False)  # kept, so that it reuses its buffers

    def work():
        return search.compute(frame.positions, frame.lattice, True, "ijS", copy=False)

    return work, summarize_pairs


def _nexus_cat_means(path):
    from nexus import SettingsBuilder, main
    from nexus.config import settings as c

    with tempfile.TemporaryDirectory() as folder:
        general = c.GeneralSettings(
            project_name="bench", export_directory=folder, file_location=path, apply_pbc=True
        )
        clustering = c.ClusteringSettings(
            criterion="bond",
            node_types=["Si", "O"],
            node_masses=[28.0855, 15.9994],
            connectivity=["Si", "O", "Si"],
            cutoffs=[c.Cutoff("Si", "O", 2.3)],
            with_coordination_number=True,
            coordination_mode="O",
            coordination_range=[4, 6],
            with_pairwise=True,
        )
        builder = SettingsBuilder().with_general(general).with_lattice(c.LatticeSettings())
        builder = builder.with_clustering(clustering)
        main(builder.with_analysis(c.AnalysisSettings(with_all=True)).build())
        names = (
            "concentrations",
            "average_cluster_size",
            "largest_cluster_size",
            "order_parameter",
        )
        tables = [Path(folder, "bench", f"{name}.dat").read_text().splitlines() for name in names]
    rows = [[line for line in table if not line.startswith("#")] for table in tables]
    return [float(line.split(",")[-3]) for label in zip(*rows, strict=True) for line in label]


def nexus_cat_polyhedra(path):
    import nexus  # noqa: F401

    return lambda: _nexus_cat_means(path), lambda means: means


if __name__ == "__main__":  # as a user's whole script, for B8
    {"ovito": _ovito_pipeline, "nexus": _nexus_cat_means}[sys.argv[1]](sys.argv[2])
