"""A script in the style of each usage example of Nexus-CAT's reference."""

import json
import subprocess
import sys
from pathlib import Path

import nexus_framework.config.settings as c
import numpy as np
import pytest
from nexus_framework.io.parser import Parser
from scipy.sparse.csgraph import connected_components

from nexus_framework import SettingsBuilder, main
from nexus_framework.example import example_folder
from tests.nexuscat.scripts import (
    build,
    means,
    polyhedra,
    rock_salt,
    rows,
    salt,
    silica,
    write_stishovite,
    write_xyz,
)

pytestmark = pytest.mark.usefixtures("folder")


def largest_by_brute_force(path, accepts):
    """The largest Si-O-Si cluster of a cubic file's first frame whose links `accepts` passes."""
    lines = Path(path).read_text().splitlines()
    side = float(lines[1].split('"')[1].split()[0])
    atoms = np.array([line.split() for line in lines[2 : 2 + int(lines[0])]])
    silicon, oxygen = (atoms[atoms[:, 0] == name, 1:].astype(float) for name in ("Si", "O"))
    gaps = (silicon[:, None] - oxygen + side / 2) % side - side / 2
    bonded = (np.linalg.norm(gaps, axis=2) <= 2.3).astype(float)
    z = bonded.sum(axis=1)
    linked = (bonded @ bonded.T > 0) & accepts(z[:, None], z)
    largest = np.bincount(connected_components(linked, directed=False)[1]).max()
    return largest if largest > 1 else 0


@pytest.mark.slow
def test_a_whole_script_in_its_own_process():
    write_xyz("salt.xyz", [rock_salt()], np.eye(3) * 4)
    Path("script.py").write_text(
        "from nexus_framework import SettingsBuilder, main\n"
        "import nexus_framework.config.settings as c\n"
        "general = c.GeneralSettings('salt', 'out', 'salt.xyz', apply_pbc=True)\n"
        "clustering = c.ClusteringSettings(node_types=['A', 'B'], connectivity=['A', 'B'],\n"
        "                                  cutoffs=[c.Cutoff('A', 'B', 1.1)])\n"
        "main(SettingsBuilder().with_general(general).with_lattice(c.LatticeSettings())\n"
        "     .with_clustering(clustering)\n"
        "     .with_analysis(c.AnalysisSettings(with_all=True)).build())\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    assert done.stdout == ""
    assert means("largest_cluster_size", "out/salt") == {"A-B": 64}
    assert means("percolation_probability", "out/salt") == {"A-B": 1}


def test_the_settings_example(capsys):
    """A custom cell, a link spelled both ways, two analyzers, and every optional file."""
    pair_and_single = [("A", 0.5, 5, 5), ("B", 8.5, 5, 5), ("B", 5, 1, 1), ("A", 5, 7, 7)]
    write_xyz("trajectory.xyz", [pair_and_single] * 2, np.eye(3) * 50)
    general = c.GeneralSettings(
        project_name="Pairs",
        export_directory="results",
        file_location="trajectory.xyz",
        range_of_frames=(0, 100),
        apply_pbc=True,
        verbose=True,
        save_logs=True,
        save_performance=True,
    )
    lattice = c.LatticeSettings(apply_custom_lattice=True, custom_lattice=np.eye(3) * 10.0)
    clustering = c.ClusteringSettings(
        criterion="distance",
        node_types=["A", "B"],
        node_masses=[1.0, 1.5],
        connectivity=["A-B", "B-A"],
        cutoffs=[c.Cutoff("A", "B", 3.5)],
        with_printed_unwrapped_clusters=True,
        print_mode="all",
    )
    analysis = c.AnalysisSettings(with_average_cluster_size=True, with_concentration=True)
    builder = SettingsBuilder().with_general(general).with_lattice(lattice)
    results = main(builder.with_clustering(clustering).with_analysis(analysis).build())

    out = Path("results/Pairs")
    assert results.n_frames == 2
    assert {path.name for path in out.glob("*.dat")} == {
        "average_cluster_size.dat",
        "concentrations.dat",
    }
    assert rows(out / "average_cluster_size.dat") == [("A-B", 0.5, 2, 0, 0)]
    assert "trajectory.xyz" in (out / "log.txt").read_text()
    (performance,) = out.glob("performance_Pairs*.json")
    assert json.loads(performance.read_text())["execution_time_ms"] > 0
    unwrapped = out / "unwrapped_clusters/all_unwrapped_clusters-frame_1.xyz"
    assert unwrapped.read_text().splitlines()[0] == "2"
    printed = capsys.readouterr().out
    assert "project_name: Pairs" in printed
    assert "average_cluster_size" in printed.split("A-B:")[-1]


def test_the_distance_example():
    write_xyz("salt.xyz", [rock_salt()], np.eye(3) * 4)
    main(build("salt.xyz", salt(with_connectivity_name="rock salt")))
    assert means("order_parameter") == {"rock salt": 1}


def test_the_bond_example_with_three_types():
    chain = [("A", 1, 1, 1), ("B", 2.5, 1, 1), ("C", 4, 1, 1), ("B", 5.5, 1, 1), ("A", 7, 1, 1)]
    unbridged = [("A", 1, 9, 9), ("C", 2.5, 9, 9)]
    write_xyz("abc.xyz", [chain + unbridged], np.eye(3) * 20)
    clustering = c.ClusteringSettings(
        criterion="bond",
        node_types=["A", "B", "C"],
        connectivity=["A", "B", "C"],
        cutoffs=[c.Cutoff("A", "B", 2.0), c.Cutoff("B", "C", 2.0), c.Cutoff("C", "A", 2.0)],
    )
    main(build("abc.xyz", clustering))
    assert means("concentration") == {"A-B-C": pytest.approx(3 / 5)}
    assert means("correlation_length") == {"A-B-C": pytest.approx((2 * 6) ** 0.5)}


@pytest.mark.parametrize(
    ("flag", "pairs"),
    [
        ("with_pairwise", ["44", "55", "66"]),
        ("with_alternating", ["44", "45", "55", "56", "66"]),
        ("with_mixing", ["44", "45", "46", "55", "56", "66"]),
    ],
)
def test_the_coordination_examples(glass, flag, pairs):
    main(build(glass, polyhedra(**{flag: True}), range_of_frames=(0, 0)))
    assert means("largest_cluster_size") == {
        f"SiO_{a}-SiO_{b}": largest_by_brute_force(
            glass, lambda first, second, a=int(a), b=int(b): (first == a) & (second == b)
        )
        for a, b in pairs
    }


def test_the_named_range_example(glass):
    clustering = polyhedra(coordination_range=[5, 7], with_connectivity_name="HD")
    main(build(glass, clustering, range_of_frames=(0, 0)))
    expected = largest_by_brute_force(glass, lambda first, second: (first >= 5) & (second >= 5))
    assert means("largest_cluster_size") == {"HD": expected}


def test_the_coordination_by_distance_example():
    """A at the nodes of a face-centered cubic lattice has twelve neighbors."""
    write_xyz("salt.xyz", [rock_salt()], np.eye(3) * 4)
    clustering = c.ClusteringSettings(
        criterion="distance",
        node_types=["A", "A"],
        connectivity=["A", "A"],
        cutoffs=[c.Cutoff("A", "A", 1.5)],
        with_coordination_number=True,
        coordination_mode="same_type",
        coordination_range=[11, 12],
        with_pairwise=True,
    )
    main(build("salt.xyz", clustering))
    assert means("largest_cluster_size") == {"A_11-A_11": 0, "A_12-A_12": 32}


@pytest.mark.parametrize(("rule", "largest"), [(None, 4), ("link", 4), ("site", 72)])
def test_the_shared_example(rule, largest, caplog):
    """Stishovite's edges form separate chains, but every Si is a site with two shared edges."""
    clustering = polyhedra(
        coordination_range=[6, 6],
        with_number_of_shared=True,
        shared_mode="different_type",
        shared_threshold=2,
        with_connectivity_name="Stishovite",
        shared_rule=rule,
    )
    results = main(build(write_stishovite("crystal.xyz"), clustering))
    assert means("largest_cluster_size") == {"Stishovite": largest}
    assert means("percolation_probability") == {"Stishovite": rule == "site"}
    assert caplog.text.count("shared_rule is not set") == (rule is None)
    assert any("shared_rule" in notice for notice in results.notices) == (rule is None)


@pytest.mark.parametrize(
    ("mode", "files"),
    [
        ("none", []),
        ("all", ["all_unwrapped_clusters-frame_0"]),
        ("connectivity", ["Si-O-Si/Si-O-Si_unwrapped_clusters-frame_0"]),
        ("individual", ["Si-O-Si/cluster-frame_0-id_0"]),
    ],
)
def test_the_unwrapped_clusters_example(mode, files):
    clustering = silica(with_printed_unwrapped_clusters=True, print_mode=mode)
    main(build(write_stishovite("crystal.xyz"), clustering))
    out = Path("out/run/unwrapped_clusters")
    written = {path.relative_to(out).as_posix() for path in out.rglob("*.*")}
    assert written == {name + ending for name in files for ending in (".xyz", ".bonds")}


@pytest.mark.compiled
def test_the_parser_example_on_the_bundled_series():
    parser = Parser(file_location=str(example_folder()), format="xyz")
    infos = parser.get_infos()
    percolates = {}
    for file, name, pressure in zip(
        parser.get_files(), infos["project_name"], infos["pressure"], strict=True
    ):
        assert f"{pressure:02.0f}GPa" in file
        main(build(file, polyhedra(with_pairwise=True), project_name=name))
        percolates[pressure] = means("percolation_probability", f"out/{name}")["SiO_5-SiO_5"]
    # From a separate breadth-first search over all pairs.
    assert percolates == {0: 0, 5: 0, 10: 0, 12: 0.4, 14: 1, 16: 1, 20: 1, 30: 1}


def test_the_lammps_example_with_settings_made_directly():
    Path("trajectory.lammpstrj").write_text(
        "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n4\nITEM: BOX BOUNDS pp pp pp\n"
        "0 10\n0 10\n0 10\nITEM: ATOMS id type x y z\n"
        "1 1 0.5 1 1\n2 2 5 5 5\n3 1 9.5 1 1\n4 1 5 5 6\n"
    )
    settings = c.Settings(file_location="trajectory.lammpstrj", range_of_frames=(0, 100))
    settings.clustering = c.ClusteringSettings(
        node_types=["1"], connectivity=["1", "1"], cutoffs=[c.Cutoff("1", "1", 1.1)]
    )
    settings.analysis.with_concentration = True
    main(settings)
    assert means("concentration", "export/default") == {"1-1": pytest.approx(2 / 3)}
