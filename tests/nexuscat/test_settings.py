"""The settings classes: the reference's defaults and methods, and the builder's checks."""

import importlib
from pathlib import Path

import attrs
import nexus_framework.config.settings as c
import numpy as np
import pytest

import nexus_framework as nf
from tests.nexuscat.scripts import polyhedra, salt, silica


def test_general_defaults():
    assert attrs.astuple(c.GeneralSettings()) == ("Project", "exports", "", (0, -1), *[False] * 4)
    assert attrs.astuple(c.Settings())[:8] == (
        "default",
        "export",
        "./",
        (0, -1),
        True,
        *[False] * 3,
    )
    assert Path(c.Settings().output_directory) == Path("export/default")


def test_clustering_analysis_and_lattice_defaults():
    def set_fields(settings):
        fields = attrs.asdict(settings).items()
        return {k: v for k, v in fields if (v.any() if isinstance(v, np.ndarray) else v)}

    assert set_fields(c.AnalysisSettings()) == {"overwrite": True}
    assert set_fields(c.LatticeSettings()) == {
        "lattice_file_location": "./",
        "apply_lattice_to_all_frames": True,
    }
    assert c.LatticeSettings().lattice.shape == c.LatticeSettings().custom_lattice.shape == (3, 3)
    assert {name: value for name, value in vars(c.ClusteringSettings()).items() if value} == {
        "criterion": "distance",
        "neighbor_searcher": "kd_tree",
        "print_mode": "none",
        "coordination_mode": "all_types",
        "shared_mode": "all_types",
        "shared_threshold": 1,
        "shared_threshold_mode": "exact",
    }


def test_cutoffs():
    clustering = silica()
    assert clustering.get_cutoff("O", "Si") == clustering.cutoffs[0].get_distance() == 2.3
    assert (clustering.get_cutoff("O", "O"), clustering.get_cutoff("O", "Na")) == (3.05, None)
    assert clustering.get_max_cutoff() == 3.5
    assert "Si-O = 2.3" in str(clustering)


def test_analyzer_names():
    assert c.AnalysisSettings().get_analyzers() == []
    chosen = c.AnalysisSettings(with_gyration_radius=True, with_cluster_size_distribution=True)
    assert chosen.get_analyzers() == ["GyrationRadiusAnalyzer", "ClusterSizeDistributionAnalyzer"]
    chosen.with_all = True
    assert len(chosen.get_analyzers()) == len(set(chosen.get_analyzers())) == 9


def test_set_range_of_frames():
    settings = c.Settings()
    settings.set_range_of_frames(2, 5)
    assert settings.range_of_frames == (2, 5)
    for frames in [(-1, 3), (4, 3)]:
        with pytest.raises(ValueError, match="range_of_frames"):
            settings.set_range_of_frames(*frames)


@pytest.mark.parametrize(
    ("clustering", "message"),
    [
        (silica(criterion="angle"), "criterion cannot be 'angle'"),
        (silica(criterion="distance"), "connectivity of 2 types"),
        (silica(connectivity="Si-O-Si"), "connectivity must be a list"),
        (salt(connectivity=["A-B", "A-A"]), "more than one link"),
        (silica(node_types=["Si"]), "'O', which is not in node_types"),
        (silica(node_masses=[28.1]), "one mass for each"),
        (silica(cutoffs=[("Si", "O", 2.3)]), "Cutoff objects"),
        (silica(cutoffs=[c.Cutoff("Si", "O", float("nan"))]), "Si-O must be a distance"),
        (silica(with_mixing=True), "with_mixing needs with_coordination_number"),
        (polyhedra(), "needs with_pairwise"),
        (polyhedra(coordination_mode="Na"), "coordination_mode cannot be 'Na'"),
        (polyhedra(coordination_range=[4]), "two whole numbers"),
        (polyhedra(coordination_range=[6, 4]), "low <= high"),
        (silica(with_number_of_shared=True, coordination_range=[6, 6]), "with_coordination_number"),
        (silica(with_number_of_shared=True, shared_threshold=0), "shared_threshold must"),
        (silica(with_number_of_shared=True, shared_threshold_mode="most"), "'maximum'"),
        (silica(with_number_of_shared=True, shared_rule="edge"), "'link', 'site'"),
        (silica(with_printed_unwrapped_clusters=True, print_mode="each"), "print_mode"),
        (c.GeneralSettings(), "expected a ClusteringSettings"),
    ],
)
def test_the_builder_refuses_bad_clustering_settings(clustering, message):
    with pytest.raises(ValueError, match=message) as caught:
        c.SettingsBuilder().with_clustering(clustering)
    assert isinstance(caught.value, nf.NexusError)


@pytest.mark.parametrize(
    "fields",
    [{"file_location": ""}, {"project_name": ""}, {"range_of_frames": 5}, {"apply_pbc": "False"}],
)
def test_the_builder_refuses_bad_general_settings(fields):
    with pytest.raises(ValueError, match=next(iter(fields))):
        c.SettingsBuilder().with_general(c.GeneralSettings(**{"file_location": "a.xyz"} | fields))


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("config", "SettingsBuilder"),
        ("io.parser", "Parser"),
        ("io.parser.parser", "Parser"),
        ("core.node", "Node"),
        ("core.cluster", "Node"),
        ("core.cluster", "Cluster"),
        ("core.frame", "Frame"),
    ],
)
def test_import_paths(module, name):
    assert getattr(importlib.import_module(f"nexus_framework.{module}"), name) is getattr(nf, name)
