import json
import threading
from typing import Literal

import attrs
import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.example import example_folder
from nexus_framework.widgets.background import BackgroundRun
from nexus_framework.widgets.files import as_file, files_in
from nexus_framework.widgets.state import Exploration
from nexus_framework.widgets.survey import suggest_link
from nexus_framework.widgets.tables import frame_numbers
from tests.shared_data import shared_path
from tests.widgets.systems import cubic_sites, wire_and_dimers, write_xyz

WIRE = {"link": "A-A", "cutoff": {"A-A": 1.2}, "percolation_dimension": 1}


@pytest.fixture
def wire():
    """The wire is whole in frame 0, and has a gap of 1.5 in frame 1."""
    return Exploration([wire_and_dimers(), wire_and_dimers(0.5)], **WIRE)


def numbers(state):
    assert state.error == ""
    return frame_numbers(state.outcome.snapshot)


def test_with_no_arguments_the_example_shows_clusters():
    state = Exploration()
    assert state.outcome.catalog.labels == ("SiO_4-SiO_4", "SiO_5-SiO_5", "SiO_6-SiO_6")
    assert state.outcome.catalog.percolating.any()
    assert state.n_frames == 10
    state.close()


def test_the_frame_and_the_cutoff_change_the_numbers(wire):
    assert numbers(wire)["percolates"] == [1]
    wire.go_to(1)
    assert numbers(wire)["percolates"] == [0]
    assert numbers(wire)["average_cluster_size"] == [pytest.approx((100 + 4 + 4) / 14)]
    wire.set_cutoff(("A", "A"), 1.6)
    assert numbers(wire)["percolates"] == [1]
    assert numbers(wire)["average_cluster_size"] == [2]


def test_the_numbers_on_screen_are_the_expected_ones_for_real_silica():
    cases = json.loads(shared_path("expected/clusters.json").read_text())
    options = "--link Si-O-Si --cutoff Si-O=2.3 --coordination 4-6 --count O --pairing pairwise"
    case = next(c for c in cases if c["options"] == options)
    path = shared_path(f"data/{case['file']}")
    state = Exploration(path, link="Si-O-Si", cutoff={"Si-O": 2.3}, coordination=(4, 6))
    for frame in (3, 0):
        state.go_to(frame)
        for place, quantities in enumerate(case["frames"].values()):
            for name, values in quantities.items():
                assert numbers(state)[name][place] == pytest.approx(values[frame], rel=1e-8)
    state.close()


@pytest.mark.parametrize(
    ("mistake", "words", "cure"),
    [
        ({"coordination": "six"}, "a range from low to high", {"coordination": None}),
        ({"cutoff": -1}, "must be a positive number", {"cutoff": 1.2}),
        ({"cutoff": "A-A=far"}, "must be a positive number", {"cutoff": 1.2}),
        ({"cutoff": None}, "no cutoff for A-A", {"cutoff": 1.2}),
        ({"cutoff": 1e5}, "cutoff", {"cutoff": 1.2}),
        ({"link": "B-B", "cutoff": 1.2}, "the types found are A", {"link": "A-A"}),
        ({"pbc": "xw"}, "pbc must be", {"pbc": None}),
        ({"cell": "1 2 banana"}, "banana", {"cell": None}),
        ({"where": "q>1"}, "unknown per-atom quantity 'q'", {"where": None}),
        ({"cutof": 2}, "did you mean 'cutoff'", {"cutof": None}),
        ({"network": [{"name": "a"}, {"name": "b"}]}, "one network", {"network": None}),
    ],
)
def test_a_mistake_takes_the_picture_away_until_it_is_mended(wire, mistake, words, cure):
    wire.change(**mistake)
    assert wire.outcome is None
    assert words in wire.error
    wire.go_to(0)
    assert words in wire.error
    wire.change(**cure)
    assert numbers(wire)["largest_cluster_size"] == [10]


def test_a_mistyped_cutoff_is_named_by_its_pair(wire):
    wire.set_cutoff(("A", "A"), "far")
    assert "the cutoff of A-A must be" in wire.error


def test_a_missing_file_is_named_and_another_can_be_opened(tmp_path):
    state = Exploration(tmp_path / "absent.xyz", **WIRE)
    assert "absent.xyz" in state.error
    state.open(f' "{write_xyz(tmp_path / "wire.xyz", [wire_and_dimers()])}" ')
    assert numbers(state)["n_clusters"] == [3]
    state.close()


def test_a_bad_frame_is_reported_and_the_others_still_show(tmp_path):
    path = write_xyz(tmp_path / "wire.xyz", [wire_and_dimers(gap) for gap in (1, 0.75, 1)])
    path.write_text(path.read_text().replace("A 0.75", "A oops"))
    state = Exploration(path, link="A-A")
    state.go_to(1)
    assert state.outcome is None
    assert "line 19" in state.error
    state.go_to(2)
    assert state.outcome.snapshot.frame.index == 2
    state.close()


@pytest.mark.parametrize(
    ("symbols", "link"),
    [
        ("Na Na Na O Si", "Si-O-Si"),
        ("Ge Se Se", "Ge-Se-Ge"),
        ("H H O", "O-O"),
        ("OW HW1 HW2 MW", "OW-OW"),
        ("Ar", "Ar-Ar"),
        ("1 2", "*-*"),
    ],
)
def test_the_suggested_link(symbols, link):
    frame = nf.Frame(positions=np.zeros((len(symbols.split()), 3)), symbols=symbols.split())
    assert str(suggest_link(frame)) == link


@pytest.mark.compiled
@pytest.mark.parametrize("cutoff", [None, "auto"])
def test_a_cutoff_is_found_between_the_first_two_shells_and_said(cutoff):
    state = Exploration(cubic_sites(12, 0.5), cutoff=cutoff)
    assert 1 < state.rule.cutoffs["A", "A"] < 2**0.5
    assert "first minimum of g(r)" in state.notices[0]


@pytest.mark.compiled
def test_another_file_keeps_the_rule_if_it_has_the_types_and_else_gets_its_own():
    state = Exploration(coordination=(5, 5))
    state.open(example_folder() / "silica-30GPa.xyz.gz")
    assert state.outcome.catalog.labels == ("SiO_5-SiO_5",)
    state.open([cubic_sites(12, 0.5)])
    assert state.outcome.catalog.labels == ("A-A",)


def test_a_toml_file_gives_the_input_and_the_rule(tmp_path):
    write_xyz(tmp_path / "wire.xyz", [wire_and_dimers()] * 3)
    (tmp_path / "run.toml").write_text(
        'input = "wire.xyz"\noutput = "out"\nframes = "1:"\n[[network]]\nlink = "A-A"\ncutoff = 1.2'
    )
    state = Exploration(config=tmp_path / "run.toml", min_cluster_size=3)
    assert (state.frame_index, numbers(state)["n_clusters"]) == (1, [1])
    state.close()


def test_the_chosen_cluster_is_followed_by_its_atom(wire):
    wire.select(2, 13)
    wire.go_to(1)
    assert wire.outcome.catalog[wire.outcome.selected].indices == [12, 13]
    wire.set_cutoff(("A", "A"), 0.9)
    assert wire.outcome.selected is None


def test_choosing_a_cluster_again_lets_it_go(wire):
    wire.select(1)
    assert wire.outcome.selected == 1
    wire.select(1)
    assert wire.outcome.selected is None


def test_tracks_are_those_of_a_run_in_whatever_order_frames_are_visited():
    """The first pair dies after frame 0, and a new one is born at the lowest atoms in frame 2."""
    rows = ([1, 2, 5, 6], [1, 3, 5, 6], [1, 2, 5, 6])
    frames = [nf.Frame(positions=[[x, 0, 0] for x in xs], lattice=[12] * 3) for xs in rows]
    state = Exploration(frames, link="X-X", cutoff=1.1, color_by="track")
    dying, lasting = state.outcome.snapshot.measurements["track"].values["X-X"]
    for index, expected in ((2, [max(dying, lasting) + 1, lasting]), (1, [lasting])):
        state.go_to(index)
        assert state.outcome.snapshot.measurements["track"].values["X-X"].tolist() == expected


def test_a_cluster_that_wraps_but_counts_as_finite_is_pointed_out(wire):
    assert wire.notices == []
    wire.change(percolation_dimension=None)
    assert "counts as finite" in wire.notices[0]


@attrs.frozen(kw_only=True)
class Coordinate(nf.AtomAnalyzer):
    name = "coordinate"
    axis: Literal["x", "y"] = nf.option("x", help="which")

    def per_atom(self, frame, searcher):
        return frame.positions[:, "xy".index(self.axis)]


def test_coloring_by_an_analyzer_runs_it_for_as_long_as_it_colors(wire):
    nf.register(Coordinate)
    try:
        wire.restyle(color="coordinate")
        wire.set_plugin_option("coordinate", "axis", "y")
        assert numbers(wire)["coordinate"] == [pytest.approx((50 + 3 + 4 + 3 + 1) / 14)]
        wire.restyle(color="size")
        assert wire.outcome.snapshot.run == nf.Run.from_options(**WIRE)
    finally:
        nf.unregister("coordinate")


def test_a_background_run_returns_at_once_and_can_be_cancelled():
    reached, resume = threading.Event(), threading.Event()

    def hold(_run):
        reached.set()
        resume.wait()

    run = BackgroundRun([wire_and_dimers()] * 50, WIRE, hold)
    run.start()
    reached.wait()
    assert (run.status, run.total) == ("running", 50)
    run.cancel()
    resume.set()
    run.wait()
    assert (run.status, run.results) == ("cancelled", None)
    assert run.done < 50


def test_files_are_offered_in_natural_order_without_what_is_no_trajectory(tmp_path):
    for name in ("10GPa.xyz", "5GPa.xyz", "info.csv", "a.ipynb", ".hidden", "dump.lammpstrj"):
        (tmp_path / name).touch()
    (tmp_path / "empty").mkdir()
    assert [p.name for p in files_in(tmp_path)] == ["5GPa.xyz", "10GPa.xyz", "dump.lammpstrj"]
    assert as_file(tmp_path).name == "5GPa.xyz"
    with pytest.raises(nf.MissingFileError, match="holds no trajectory"):
        as_file(tmp_path / "empty")
