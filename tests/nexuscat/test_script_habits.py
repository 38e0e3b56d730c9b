"""What real Nexus-CAT scripts do beyond the reference's examples, and their mistakes."""

import copy
from pathlib import Path

import nexus_framework.config.settings as c
import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework import SettingsBuilder, main
from tests.nexuscat.scripts import (
    build,
    means,
    polyhedra,
    rock_salt,
    rows,
    salt,
    write_stishovite,
    write_xyz,
)

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def crystal(folder):
    return write_xyz("salt.xyz", [rock_salt()], np.eye(3) * 4)


@pytest.fixture
def growing(folder):
    """Frame k holds one chain of k + 2 atoms."""
    chains = [[("AB"[x % 2], x, 0, 0) for x in range(size)] for size in range(2, 7)]
    return write_xyz("growing.xyz", chains, np.eye(3) * 20)


def test_a_second_call_appends_after_fields_are_assigned():
    clustering, analysis = polyhedra(with_pairwise=True), c.AnalysisSettings(with_all=True)
    settings = build(write_stishovite("crystal.xyz"), clustering, analysis=analysis)
    main(settings)
    clustering.with_pairwise = False
    clustering.with_connectivity_name = "dense"
    clustering.coordination_range = [5, 999]
    analysis.overwrite = False
    main(settings)
    expected = {"SiO_4-SiO_4": 0, "SiO_5-SiO_5": 0, "SiO_6-SiO_6": 72, "dense": 72}
    assert means("largest_cluster_size") == expected
    analysis.overwrite = True
    main(settings)
    assert means("largest_cluster_size") == {"dense": 72}


def test_a_second_call_appends_with_other_analyzers(crystal):
    main(build(crystal, salt(), analysis=c.AnalysisSettings(with_largest_cluster_size=True)))
    analysis = c.AnalysisSettings(overwrite=False, with_order_parameter=True)
    main(build(crystal, salt(with_connectivity_name="again"), analysis=analysis))
    assert (means("largest_cluster_size"), means("order_parameter")) == ({"A-B": 64}, {"again": 1})


def test_the_first_call_may_already_append(crystal):
    main(build(crystal, salt(), analysis=c.AnalysisSettings(overwrite=False, with_all=True)))
    assert means("largest_cluster_size") == {"A-B": 64}


def test_main_returns_the_results_and_leaves_its_settings_unchanged(crystal):
    settings = build(crystal, salt(connectivity=["A-B", "B-A"]), project_name="./name")
    before = copy.deepcopy(settings)
    results = main(settings)
    assert settings == before
    assert results["A-B"]["largest_cluster_size"].mean == 64
    assert nf.load(settings.output_directory)["A-B"]["percolates"].mean == 1
    assert Path("out/name/order_parameter.dat").exists()


@pytest.mark.parametrize(
    ("frames", "sizes"),
    [((0, -1), [2, 3, 4, 5, 6]), ((1, 3), [3, 4, 5]), ((0, 0), [2]), ([3, 99], [5, 6])],
)
def test_the_range_of_frames_includes_both_ends(growing, frames, sizes):
    results = main(build(growing, salt(), range_of_frames=frames))
    assert results["A-B"]["largest_cluster_size"].values.tolist() == sizes


def test_general_fields_can_be_set_after_building(growing):
    settings = build("other.xyz", salt())
    settings.file_location = Path(growing)
    settings.general.project_name = "renamed"
    settings.set_range_of_frames(4)
    main(settings)
    assert means("largest_cluster_size", "out/renamed") == {"A-B": 6}
    settings.project_name = "another"
    with pytest.raises(ValueError, match="set only one of them"):
        main(settings)


def test_one_general_settings_object_can_build_several_runs():
    general = c.GeneralSettings(file_location="first.xyz")
    first = SettingsBuilder().with_general(general).build()
    general.file_location = "second.xyz"
    second = SettingsBuilder().with_general(general).build()
    assert "first.xyz" in str(first)
    assert "second.xyz" in str(second)


def test_apply_pbc_left_false_on_a_periodic_file_draws_a_notice(crystal, caplog):
    results = main(build(crystal, salt(), apply_pbc=False))
    assert means("percolation_probability") == {"A-B": 0}
    assert caplog.text.count("apply_pbc is False") == 1
    assert any("apply_pbc" in notice for notice in results.notices)


def test_no_notice_where_apply_pbc_fits_the_file(crystal):
    assert not main(build(crystal, salt())).notices
    molecule = write_xyz("molecule.xyz", [rock_salt()], None)
    assert not main(build(molecule, salt(), apply_pbc=False)).notices


def test_apply_pbc_on_an_axis_that_the_file_leaves_open_draws_a_notice(crystal, caplog):
    Path(crystal).write_text(Path(crystal).read_text().replace('"\n', '" pbc="T T F"\n'))
    assert main(build(crystal, salt()))["A-B"]["highest_dimension"].mean == 3
    assert "leaves z open" in caplog.text


def test_masses_weight_nothing():
    write_xyz("pair.xyz", [[("A", 0, 0, 0), ("B", 1, 0, 0)]], np.eye(3) * 9)
    main(build("pair.xyz", salt(node_masses=[1.0, 100.0])))
    assert rows("out/run/gyration_radius_distribution-A-B.dat") == [("A-B", 1, 2, 0.5, 0)]


@pytest.mark.parametrize(("node_types", "neighbors"), [(["A"], 12), (["A", "B"], 18), ([], 18)])
def test_types_outside_node_types_are_not_counted(crystal, node_types, neighbors):
    clustering = salt(
        node_types=node_types,
        connectivity=["A", "A"],
        cutoffs=[c.Cutoff("A", "A", 1.5), c.Cutoff("A", "B", 1.5)],
        with_coordination_number=True,
        coordination_range=[12, 18],
        with_pairwise=True,
    )
    main(build(crystal, clustering))
    filled = [label for label, share in means("concentration").items() if share]
    assert filled == [f"A_{neighbors}-A_{neighbors}"]


@pytest.mark.parametrize("names", [("Cl-", "Na+"), (1, 2)])
def test_types_with_a_dash_or_given_as_numbers(names):
    first, second = names
    write_xyz("pair.xyz", [[(first, 0, 0, 0), (second, 1, 0, 0)]], np.eye(3) * 9)
    cutoffs = [c.Cutoff(first, second, 1.1)]
    main(build("pair.xyz", salt(node_types=names, connectivity=names, cutoffs=cutoffs)))
    assert means("largest_cluster_size") == {f"{first}-{second}": 2}


def test_a_name_beside_a_pairing(caplog):
    crystal = write_stishovite("crystal.xyz")
    clustering = polyhedra(with_pairwise=True, with_connectivity_name="octahedra")
    assert main(build(crystal, clustering)).labels == ("SiO_4-SiO_4", "SiO_5-SiO_5", "SiO_6-SiO_6")
    assert "with_connectivity_name has no effect beside with_pairwise" in caplog.text
    clustering.coordination_range = [6, 6]
    assert main(build(crystal, clustering)).labels == ("octahedra",)


@pytest.mark.parametrize(
    ("mode", "threshold", "largest"),
    [("exact", 3, 0), ("minimum", 2, 4), ("at_least", 1, 72), ("maximum", 2, 72)],
)
def test_shared_threshold_modes(mode, threshold, largest):
    clustering = polyhedra(
        coordination_range=[6, 6],
        with_pairwise=True,
        with_number_of_shared=True,
        shared_mode="O",
        shared_threshold=threshold,
        shared_threshold_mode=mode,
    )
    main(build(write_stishovite("crystal.xyz"), clustering))
    assert means("largest_cluster_size") == {"SiO_6=SiO_6": largest}


def test_a_lattice_file_with_a_cell_for_each_frame():
    write_xyz("plain.xyz", [rock_salt()] * 2, None)
    Path("cells.txt").write_text("4 0 0 0 4 0 0 0 4\n9 0 0 0 4 0 0 0 4\n")
    lattice = c.LatticeSettings(get_lattice_from_file=True, lattice_file_location="cells.txt")
    results = main(build("plain.xyz", salt(), lattice=lattice))
    assert results["A-B"]["highest_dimension"].values.tolist() == [3, 2]


def test_a_misspelled_assignment_is_named(crystal, caplog):
    settings = build(crystal, salt())
    settings.analysis.overwite = False
    main(settings)
    assert "AnalysisSettings.overwite has no effect" in caplog.text
    assert "did you mean 'overwrite'" in caplog.text


@pytest.mark.parametrize(
    ("name", "inside"),
    [
        ("../inputs/glass", "inputs/glass"), ("/data/glass", "data/glass"), ("a/../../b", "b"),
        ("//data/glass", "data/glass"), ("..\\outside", "outside"), ("C:\\x", "x"),
    ],
)  # fmt: skip
def test_a_path_as_project_name_stays_in_the_export_directory(crystal, folder, name, inside):
    settings = build(crystal, salt(), project_name=name)
    (notice,) = main(settings).notices
    assert notice.endswith(f"the results are in {Path('out', inside)}")
    assert Path(settings.output_directory) == Path("out", inside)
    assert means("largest_cluster_size", f"out/{inside}") == {"A-B": 64}
    assert sorted(path.name for path in folder.iterdir()) == ["out", crystal]


@pytest.mark.parametrize("name", ["..", "/", "a/.."])
def test_a_project_name_must_leave_a_folder(crystal, name):
    with pytest.raises(nf.OptionError, match="names no folder"):
        main(build(crystal, salt(), project_name=name))


def test_settings_are_checked_again_when_they_run(crystal):
    settings = build(crystal, salt())
    settings.clustering.criterion = "bond"
    with pytest.raises(ValueError, match="needs a connectivity of 3 types"):
        main(settings)


@pytest.mark.parametrize("built_in", [ValueError, FileNotFoundError, nf.NexusError])
def test_a_missing_trajectory(built_in):
    with pytest.raises(built_in, match=r"absent\.xyz"):
        main(build("absent.xyz", salt()))
    assert not Path("out/run").exists()


@pytest.mark.parametrize(
    ("good", "bad", "built_in"), [("A 0 0 0", "A 0 0", ValueError), ("3\nL", "three\nL", OSError)]
)
def test_a_bad_frame_stops_the_run_and_earlier_results_stay(growing, good, bad, built_in):
    main(build(growing, salt()))
    Path(growing).write_text(Path(growing).read_text().replace(good, bad, 1))
    with pytest.raises(built_in, match=r"growing\.xyz.*line") as caught:
        main(build(growing, salt()))
    assert isinstance(caught.value, nf.NexusError)
    assert means("largest_cluster_size") == {"A-B": 4}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"lattice": c.LatticeSettings(apply_custom_lattice=True)}, "needs custom_lattice"),
        ({"lattice": c.LatticeSettings(get_lattice_from_file=True)}, "lattice_file_location"),
        ({"range_of_frames": (7, 9)}, "frame"),
    ],
)
def test_settings_that_cannot_run(crystal, fields, message):
    with pytest.raises(ValueError, match=message):
        main(build(crystal, salt(), **fields))


def test_a_link_without_its_cutoff(crystal):
    with pytest.raises(ValueError, match=r"add Cutoff\('A', 'B', distance\)"):
        main(build(crystal, salt(cutoffs=[c.Cutoff("A", "A", 1.5)])))


def test_a_builder_in_place_of_settings():
    with pytest.raises(nf.OptionError, match=r"\.build\(\)"):
        main(SettingsBuilder())


def test_appending_under_a_name_that_is_taken_draws_a_notice(crystal, caplog):
    settings = build(crystal, salt(with_connectivity_name="LD"))
    main(settings)
    settings.analysis.overwrite = False
    main(settings)
    assert "LD: replaces" in caplog.text
    assert "LD: replaces" in Path("out/run/log.txt").read_text("utf-8")
