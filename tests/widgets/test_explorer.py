"""The widgets without a browser: setting a control's value is what the front end does."""

import gc
import re
import shlex
import subprocess
import sys
import threading
import tomllib
import weakref
from html import unescape
from typing import Literal

import attrs
import numpy as np
import pytest
from click.testing import CliRunner

import nexus_framework as nf
from nexus_framework.cli import main
from nexus_framework.widgets import explore, view_clusters
from tests.widgets.lab import needs_notebook_extra
from tests.widgets.systems import cubic_sites, dumbbells, wire_and_dimers, write_xyz, zigzag

pytestmark = needs_notebook_extra

WIRE = {"link": "A-A", "cutoff": {"A-A": 1.2}, "percolation_dimension": 1}


def walk(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from walk(child)


def find(root, css_class):
    return next((w for w in walk(root) if f"nexus-{css_class}" in w._dom_classes), None)


def control(root, name):
    return find(root, f"control-{name}")


def text_of(root, css_class):
    return unescape(re.sub("<[^>]*>", " ", find(root, css_class).value))


def drawn_atoms(root):
    scene = find(root, "canvas").scene
    atoms = b"".join(scene[part]["atoms"] for part in ("balls", "faint_balls") if part in scene)
    return np.frombuffer(atoms, "<i4").tolist()


def click(root, row, atom=-1, catalog=None):
    canvas = find(root, "canvas")
    catalog = catalog or canvas.scene["catalog"]
    canvas._handle_custom_msg({"type": "pick", "catalog": catalog, "row": row, "atom": atom}, [])


@pytest.fixture
def wire_file(tmp_path):
    return write_xyz(tmp_path / "my wire.xyz", [wire_and_dimers(), wire_and_dimers(0.5)])


@pytest.fixture
def explorer(wire_file):
    explorer = explore(wire_file, **WIRE)
    yield explorer
    explorer.close()


@pytest.fixture
def register():
    names = []
    yield lambda plugin: names.append(nf.register(plugin).name)
    for name in names:
        nf.unregister(name)


def test_the_sliders_change_the_numbers(explorer):
    assert "yes" in text_of(explorer, "numbers")
    control(explorer, "frame").value = 1
    assert "yes" not in text_of(explorer, "numbers")
    control(explorer, "cutoff").value = 1.6000000000000003
    assert "yes" in text_of(explorer, "numbers")
    assert explorer.options == WIRE | {"cutoff": {"A-A": 1.6}}
    assert control(explorer, "distance").value == control(explorer, "cutoff-0").value == "1.6"


@pytest.mark.parametrize("distance", [1.23456789, 4.0, 0.001])
def test_the_slider_never_rounds_or_limits_a_typed_cutoff(explorer, distance):
    control(explorer, "distance").value = str(distance)
    explorer.frame = -1
    assert explorer.options["cutoff"] == {"A-A": distance}
    slider = control(explorer, "cutoff")
    assert slider.value == pytest.approx(distance, abs=slider.step)
    assert distance < slider.max


@pytest.mark.compiled
def test_the_rule_controls_are_filled_from_the_types_and_make_the_rule():
    explorer = explore()
    assert control(explorer, "link-bridge").options[:1] == ("no bridge",)
    assert set(control(explorer, "link-a").options) == {"Si", "O", "any"}
    control(explorer, "pairing").value = "mixing"
    assert len(explorer.clusters) == 6
    control(explorer, "coordination").value = ""
    control(explorer, "shared").value = "2"
    control(explorer, "shared_mode").value = "minimum"
    assert explorer.options == {
        "link": "Si-O-Si", "cutoff": {"Si-O": 2.3}, "shared": 2, "shared_mode": "minimum",
    }  # fmt: skip
    control(explorer, "shared").value = ""
    control(explorer, "link-bridge").value = "no bridge"
    assert list(explorer.clusters) == ["Si-Si"]
    assert 3.2 < explorer.options["cutoff"]["Si-Si"] < 3.9
    assert control(explorer, "pair").value == "Si-Si"
    control(explorer, "file").value = "silica-00GPa.xyz.gz (example)"
    assert explorer.clusters["Si-Si"].sizes.tolist() == [384]
    explorer.close()


@pytest.mark.parametrize(
    "name", ["coordination", "shared", "distance", "min_size", "where", "cell", "frames", "slice"]
)
def test_a_mistake_replaces_the_picture_and_the_numbers_with_words(explorer, name):
    before = control(explorer, name).value
    control(explorer, name).value = "<b>oops"
    assert "<b>oops" in text_of(explorer, "error")
    assert "<b>" not in find(explorer, "error").value
    assert drawn_atoms(explorer) == []
    assert find(explorer, "numbers").value == find(explorer, "clusters").value == ""
    assert "nexus run" not in text_of(explorer, "code")
    assert control(explorer, "run").disabled
    assert control(explorer, name).value == "<b>oops"
    explorer.frame = 1
    assert explorer.error
    control(explorer, name).value = before
    assert (explorer.error, len(drawn_atoms(explorer))) == (None, 14)


def test_a_click_selects_unless_it_was_on_an_earlier_picture(explorer):
    earlier = find(explorer, "canvas").scene["catalog"]
    click(explorer, 2, 13)
    assert explorer.selected.indices == [12, 13]
    assert 'data-row="2" aria-selected="true"' in find(explorer, "clusters").value
    explorer.frame = 1
    click(explorer, 0, catalog=earlier)
    assert explorer.selected.indices == [12, 13]
    click(explorer, -1)
    assert explorer.selected is None


def test_a_filter_changes_the_picture_and_the_table_but_not_the_numbers(explorer):
    numbers = find(explorer, "numbers").value
    control(explorer, "max_size").value = "2"
    assert drawn_atoms(explorer) == [10, 11, 12, 13]
    assert find(explorer, "clusters").value.count("data-row") == 2
    assert find(explorer, "numbers").value == numbers


@attrs.frozen(kw_only=True)
class FirstAtoms(nf.Strategy):
    """Links the first atoms in a row."""

    name = "first_atoms"
    count: int = nf.option(3, help="how many")
    end: Literal["open", "closed"] = nf.option("open", help="whether the row is a ring")
    broken: bool = nf.option(False, help="fail")

    def links(self, network, frame, neighbors):
        if self.broken:
            raise ZeroDivisionError("on request")
        atoms = np.arange(self.count)
        links = nf.Links.from_arrays(atoms, np.roll(atoms, -1))
        return links if self.end == "closed" else links[:-1]


def test_a_plugin_and_its_options_appear_with_no_interface_code(explorer, register):
    register(FirstAtoms)
    explorer.update()
    control(explorer, "strategy").value = "first_atoms"
    assert drawn_atoms(explorer) == [0, 1, 2]
    control(explorer, "first_atoms-count").value = "5"
    control(explorer, "first_atoms-end").value = "closed"
    assert len(explorer.clusters["A-A"].links) == 5
    assert explorer.options["set"] == {"first_atoms": {"count": 5, "end": "closed"}}
    control(explorer, "first_atoms-broken").value = True
    assert "'first_atoms' failed: ZeroDivisionError: on request" in text_of(explorer, "notices")
    assert (explorer.error, control(explorer, "first_atoms-broken").value) == (None, False)
    control(explorer, "strategy").value = "as the rule implies"
    assert explorer.options == WIRE
    assert control(explorer, "first_atoms-count") is None


class Doubled(nf.Analyzer):
    name = "doubled"

    def analyze(self, snapshot):
        sizes = {label: 2 * clusters.sizes for label, clusters in snapshot.clusters.items()}
        return {"twice": nf.PerCluster(sizes), "answer": nf.PerLabel({"A-A": 4242})}


def test_an_analyzers_numbers_join_the_tables(explorer, register):
    register(Doubled)
    explorer.update()
    control(explorer, "analyzer-doubled").value = True
    assert "4,242" in text_of(explorer, "numbers")
    assert re.search(r"twice.*chain +20 ", text_of(explorer, "clusters"))


def test_the_run_gives_results_and_plots_and_saves_them(explorer, tmp_path):
    results = explorer.run()
    assert results is explorer.results
    assert results["A-A"]["percolates"].values.tolist() == [1, 0]
    outdated, plots, _ = find(explorer, "results").children
    assert bytes(plots.value).startswith(b"\x89PNG")
    control(explorer, "folder").value = str(tmp_path / "out")
    control(explorer, "save").click()
    assert nf.load(tmp_path / "out")["A-A"]["percolates"].mean == 0.5
    assert outdated.value == ""
    control(explorer, "cutoff").value = 1.6
    assert "earlier rule" in outdated.value


def test_save_asks_before_it_replaces_results(explorer, tmp_path):
    def saved():
        return nf.load(tmp_path / "out")["A-A"]["percolates"].mean

    explorer.run().write(tmp_path / "out")
    control(explorer, "cutoff").value = 1.6
    explorer.run()
    control(explorer, "folder").value = str(tmp_path / "out")
    control(explorer, "save").click()
    assert "Replace them?" in text_of(explorer, "saved")
    control(explorer, "keep").click()
    assert saved() == 0.5
    control(explorer, "save").click()
    control(explorer, "replace").click()
    assert saved() == 1


@pytest.mark.compiled
def test_save_image_and_the_picture_command_draw_what_render_does(explorer, wire_file, monkeypatch):
    monkeypatch.chdir(folder := wire_file.parent)
    (folder / "clusters.png").write_text("mine")
    explorer.update(show="path", view=(-30, 10), repeat=(2, 1, 1), box=False, slice={"z": (-1, 9)})
    canvas = find(explorer, "canvas")
    canvas._handle_custom_msg({"type": "save", "rotation": canvas.scene["rotation"]}, [])
    assert 'clusters-2.png, from view="-30,10"' in text_of(explorer, "note")
    assert (folder / "clusters.png").read_text() == "mine"
    command = unescape(re.findall("<pre>(.*?)</pre>", find(explorer, "code").value)[-1])
    assert CliRunner().invoke(main, shlex.split(command)[1:]).exit_code == 0
    assert (folder / "picture.png").read_bytes() == (folder / "clusters-2.png").read_bytes()


def test_the_scene_keeps_the_detail_of_a_system_far_from_the_origin():
    frame = nf.Frame(positions=[[1e9, 0, 0], [1e9 + 1, 0, 0]])
    view = view_clusters(nf.find_clusters(frame, link="X-X", cutoff=1.1))
    centers = np.frombuffer(find(view, "canvas").scene["balls"]["centers"], "<f4")
    assert centers[::3].tolist() == [-0.5, 0.5]


def test_a_notice_names_the_control_that_answers_it(explorer):
    control(explorer, "percolation_dimension").value = "dimension 3"
    assert "7.714 with it and 2 without" in text_of(explorer, "notices")  # 108 / 14, and 8 / 4
    assert "“Finite clusters: bounded” in the Rule tab" in text_of(explorer, "notices")
    control(explorer, "finite").value = "bounded"
    assert text_of(explorer, "notices") == ""


def test_molecules_bonds_and_selections_are_chosen_with_controls():
    explorer = explore(dumbbells(), link="*-*", cutoff=1.6)
    control(explorer, "members").value = "molecules"
    assert explorer.clusters["*-*"].sizes.tolist() == [2]
    control(explorer, "members").value = "atoms"
    control(explorer, "strategy").value = "file_bonds"
    assert explorer.options == {"strategy": "file_bonds"}
    assert [each.sizes.tolist() for each in explorer.clusters.values()] == [[2, 2, 2]]
    explorer.update(strategy=None, link="B-B", cutoff=1.6)
    control(explorer, "select").value = "B; x<5"
    assert explorer.clusters["B-B"].frame.n_atoms == 2
    explorer.close()


def test_hydrogen_bonds_are_one_choice_away_for_water():
    positions = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [2.8, 0, 0], [3.8, 0, 0], [2.8, 1, 0]]
    frame = nf.Frame(positions=positions, symbols=["OW", "HW1", "HW2"] * 2, lattice=[9] * 3)
    explorer = explore(frame, link="*-*", cutoff=1.2)
    control(explorer, "strategy").value = "hbond"
    assert explorer.clusters["OW-HW1,HW2-OW"].members.tolist() == [0, 3]
    assert control(explorer, "pair").value == "OW-OW"
    explorer.close()


def test_a_file_on_offer_that_cannot_be_read_leaves_the_picture(wire_file):
    wire_file.with_name("notes.txt").write_text("not a trajectory")
    explorer = explore(wire_file, **WIRE)
    explorer.frame = 1
    control(explorer, "file").value = "notes.txt"
    assert "“notes.txt” is not applied" in text_of(explorer, "notices")
    assert (explorer.error, explorer.frame, explorer.options) == (None, 1, WIRE)
    assert control(explorer, "file").value == wire_file.name
    explorer.close()


def test_walls_show_whether_a_cluster_joins_them():
    explorer = explore(zigzag(), link="A-A", cutoff=1.05)
    control(explorer, "walls").value = "at both ends of x"
    assert "A-A joins the walls" in text_of(explorer, "legend")
    control(explorer, "walls").value = "at both ends of z"
    control(explorer, "show").value = "path"
    assert "No cluster joins the walls" in text_of(explorer, "note")
    explorer.close()


def test_a_choice_that_lacks_an_option_waits_for_it(explorer):
    control(explorer, "strategy").value = "contact"
    assert (explorer.error, explorer.options) == (None, WIRE)
    assert "“contact” is not applied: the file has no radii" in text_of(explorer, "notices")
    control(explorer, "contact-radii").value = "A=0.55"
    assert explorer.options["strategy"] == "contact"
    assert [each.sizes.tolist() for each in explorer.clusters.values()] == [[10, 2, 2]]


@pytest.mark.slow
@pytest.mark.compiled
@pytest.mark.parametrize("frame", [dumbbells(), nf.Frame(positions=[[0, 0], [1, 0], [5, 5]])])
def test_no_choice_on_offer_ends_in_an_error(frame):
    explorer = explore([frame], link="*-*", cutoff=1.6)
    for widget in [w for w in walk(explorer) if hasattr(w, "options") and w is not explorer]:
        first = widget.value
        for caption in widget.options[: 1 if widget is control(explorer, "file") else None]:
            if caption in widget.options:
                widget.value = caption
                assert explorer.error is None, caption
        widget.value = first if first in widget.options else widget.value
    for widget in [w for w in walk(explorer) if type(w).__name__ == "Checkbox"]:
        for _ in range(2):
            widget.value = not widget.value
            assert explorer.error is None, widget.description
    explorer.close()


def test_the_explorer_answers_during_a_run_and_cancel_keeps_earlier_results(register):
    reached, resume = threading.Event(), threading.Event()

    class Slow(nf.Analyzer):
        name = "slow"

        def analyze(self, snapshot):
            if snapshot.frame.index == 5:
                reached.set()
                resume.wait()
            return {}

    register(Slow)
    explorer = explore([wire_and_dimers(), *[wire_and_dimers(0.5)] * 20], **WIRE)
    earlier = explorer.run()
    explorer.update(analyzer="slow")
    control(explorer, "run").click()
    reached.wait()
    control(explorer, "frame").value = 1
    assert not explorer.clusters["A-A"].percolating.any()
    assert control(explorer, "run").disabled
    control(explorer, "cancel").click()
    resume.set()
    explorer._run.job.wait()
    assert "Cancelled" in text_of(explorer, "status")
    assert explorer.results is earlier
    assert not control(explorer, "run").disabled


def test_a_run_that_fails_says_why(wire_file):
    wire_file.write_text(wire_file.read_text().replace("A 1.0", "A oops"))
    explorer = explore(wire_file, **WIRE)
    with pytest.raises(nf.InputError, match="line 19"):
        explorer.run()
    assert "line 19" in text_of(explorer, "status")
    explorer.close()


@pytest.mark.slow
def test_the_command_the_toml_and_the_python_repeat_what_is_on_screen(explorer, tmp_path):
    control(explorer, "cutoff").value = 1.6
    control(explorer, "min_cluster_size").value = "3"
    blocks = re.findall("<pre>(.*?)</pre>", find(explorer, "code").value, re.DOTALL)
    command, toml, python, _ = map(unescape, blocks)
    (tmp_path / "run.toml").write_text(toml)
    arguments = [*shlex.split(command)[1:], "-o", tmp_path / "out"]
    subprocess.run([sys.executable, "-m", "nexus_framework", *arguments], check=True)
    exec(python, names := {})
    from_toml = nf.analyze(tomllib.loads(toml)["input"], config=tmp_path / "run.toml")
    for results in (nf.load(tmp_path / "out"), from_toml, names["results"]):
        assert results["A-A"]["percolates"].values.tolist() == [1, 1]
        assert results["A-A"]["n_clusters"].values.tolist() == [1, 1]


def test_a_closed_explorer_leaves_no_thread_and_is_freed():
    threads = {thread for thread in threading.enumerate() if thread.daemon}
    explorer = explore(cubic_sites(4, 0.5), cutoff=1.1)
    assert {thread for thread in threading.enumerate() if thread.daemon} <= threads
    state = weakref.ref(explorer._state)
    explorer.close()
    del explorer
    gc.collect()
    assert state() is None


def test_the_view_alone_takes_all_labels_one_label_or_one_cluster():
    found = nf.find_clusters(wire_and_dimers(), **WIRE)
    assert len(drawn_atoms(view_clusters(found))) == 14
    assert view_clusters(found["A-A"][2]).selected.indices == [12, 13]
    view = view_clusters(found["A-A"], color=np.arange(14) / 4, min_size=3)
    assert "2.25" in text_of(view, "legend")
    click(view, 0, 4)
    assert view.selected.size == 10
    view.show(nf.find_clusters(wire_and_dimers(0.5), **WIRE))
    assert (drawn_atoms(view), view.selected) == (list(range(10)), None)


def test_the_view_alone_refuses_what_it_cannot_show():
    with pytest.raises(nf.OptionError, match=r"use explore\(\)"):
        view_clusters(wire_and_dimers())
    with pytest.raises(nf.OptionError, match="unknown label 'B-B'"):
        view_clusters(nf.find_clusters(wire_and_dimers(), **WIRE), label="B-B")
