"""Nothing that a user or another command made is replaced without their word."""

import os
from pathlib import Path

import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.cli import main
from nexus_framework.results.named_files import is_own, may_write_beside, save_figure
from nexus_framework.results.sweep_folder import SweepFolder
from tests.runs.helpers import OPTIONS, everything_in, visible_in, write_xyz, xyz_text

ORDER = "order coordination_number glass.xyz --cutoff 1.7"
CRITICAL = "critical glass.xyz --link A-A --frames 0"


@pytest.fixture
def nexus(glass, monkeypatch, capsys):
    """Run a command beside `glass.xyz`, for its exit status and standard error."""
    monkeypatch.chdir(glass.parent)

    def run(command):
        with pytest.raises(SystemExit) as stop:
            main.main(command.split(), prog_name="nexus")
        return stop.value.code, capsys.readouterr().err

    return run


@pytest.fixture
def series(tmp_path):
    folder = tmp_path / "series"
    folder.mkdir()
    write_xyz(folder / "a.xyz", 2), write_xyz(folder / "b.xyz", 3)
    (folder / "info.csv").write_text("project_name,pressure\na,0\nb,30\n")
    return folder


@pytest.mark.parametrize("append", [False, True])
@pytest.mark.parametrize("inside", ["", "a"])
def test_a_run_stays_out_of_a_sweeps_folder(glass, series, out, inside, append):
    nf.sweep(series, output=out, **OPTIONS)
    before = everything_in(out)
    with pytest.raises(nf.OutputError, match="results of a sweep"):
        nf.analyze(glass, output=out / inside, append=append, **OPTIONS)
    with pytest.raises(nf.OutputError, match="results of a sweep"):
        nf.analyze(glass, **OPTIONS).write(out / inside, append)
    assert everything_in(out) == before


def test_a_sweep_stays_out_of_a_runs_folder(glass, series, out):
    nf.analyze(glass, output=out, **OPTIONS)
    before = everything_in(out)
    with pytest.raises(nf.OutputError, match="results of a run"):
        nf.sweep(series, **OPTIONS).write(out)
    assert everything_in(out) == before


def test_a_project_does_not_replace_a_run_of_its_name(glass, out):
    nf.analyze(glass, output=out / "a", **OPTIONS)
    before = everything_in(out)
    with pytest.raises(nf.OutputError, match="not this sweep's"), SweepFolder(out, ["a"]):
        pass
    assert everything_in(out) == before


def test_a_sweeps_projects_appear_only_with_its_tables(glass, out):
    def attempt(table, names, stop=False, **options):
        with SweepFolder(out, ["a", "b"]) as folder:
            for name in names:
                place = folder.begin(name)
                nf.analyze(glass, output=place, frames=0, **OPTIONS | options)
                (place / ".nexus/sweep.json").write_text("{}")
            if stop:
                raise KeyboardInterrupt
            folder.take("a"), folder.take("b")
            (folder.stage / "sweep.csv").write_text(table)
            folder.publish_sweep()

    attempt("first", "ab", writer="cluster_table")
    (out / "a/notes.txt").write_text("mine")
    before = visible_in(out)
    with pytest.raises(KeyboardInterrupt):
        attempt("second", "a", stop=True, min_cluster_size=3)
    assert visible_in(out) == before
    attempt("second", "b", min_cluster_size=3)
    assert [nf.load(out / name).run.networks[0].min_cluster_size for name in "ab"] == [3, 3]
    assert (out / "sweep.csv").read_text() == "second"
    assert (out / "a/notes.txt").exists()
    assert not (out / "a/clusters.csv").exists()
    assert not (out / ".nexus/stage").exists()


def test_append_says_which_label_it_replaces(glass, out, caplog):
    nf.analyze(glass, output=out, name="LD", **OPTIONS)
    other = write_xyz(glass.with_name("other.xyz"), 2)
    nf.analyze(other, output=out, name="LD", append=True, **OPTIONS)
    said = (
        f"LD: replaces the label of the same name that the folder held from another input, {glass}"
    )
    assert said in caplog.text
    assert said in (out / "log.txt").read_text(encoding="utf-8")
    caplog.clear()
    nf.analyze(other, output=out, name="LD", append=True, resume=True, **OPTIONS)
    assert "replaces" not in caplog.text


@pytest.mark.parametrize("name", ["other.xyz", "other.dat"])
@pytest.mark.parametrize("command", [ORDER, CRITICAL])
def test_a_trajectory_is_replaced_only_by_force(nexus, command, name):
    Path(name).write_text(text := xyz_text([5]))
    status, message = nexus(f"{command} -o {name}")
    assert (status, Path(name).read_text()) == (2, text)
    assert "is a trajectory" in message
    assert "--force" in message
    assert nexus(f"{command} -o {name} --force")[0] == 0
    assert is_own(Path(name))
    assert nexus(f"{command} -o {name}") == (0, "")


def test_force_never_replaces_the_input(nexus):
    status, message = nexus(f"{ORDER} -o glass.xyz --force")
    assert status == 2
    assert "is an input" in message


def test_another_programs_copy_of_our_file_is_not_ours(nexus):
    io = pytest.importorskip("ase.io")
    nexus(f"{ORDER} -o counts.xyz")
    io.write("counts.xyz", io.read("counts.xyz"))
    assert nexus(f"{ORDER} -o counts.xyz")[0] == 2


def test_a_side_file_of_the_users_stays(nexus):
    np.save("n.dat.npy", np.zeros((2, 3)))
    status, message = nexus(f"{ORDER} -o n.dat")
    assert status == 0
    assert "n.dat.npy: was not written by Nexus" in message
    assert (np.load("n.dat.npy").shape, np.loadtxt("n.dat").shape) == ((2, 3), (12, 120))
    assert nexus(f"{ORDER} -o n.dat --force") == (0, "")
    assert nexus(f"{ORDER} -o n.dat --frames :5") == (0, "")
    assert np.load("n.dat.npy").shape == (5, 120)


@pytest.mark.parametrize("ending", ["png", "pdf", "svg"])
def test_pictures_are_marked(tmp_path, ending):
    from matplotlib.figure import Figure

    path = tmp_path / f"figure.{ending}"
    Figure(figsize=(1, 1)).savefig(path)
    assert not may_write_beside(path)
    save_figure(Figure(figsize=(1, 1)), path)
    assert may_write_beside(path)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (f"{CRITICAL} -o", "critical.csv"),
        (f"{ORDER} -o", "coordination_number.npy"),
        (f"{ORDER} --spatial-correlation", "spatial_correlation.csv"),
        (f"{ORDER} --time-correlation", "time_correlation.csv"),
    ],
)
def test_a_path_that_ends_in_a_slash_is_a_folder(nexus, command, name):
    assert nexus(f"{command} new/")[0] == 0
    assert os.listdir("new") == [name]  # noqa: PTH208
    assert is_own(Path("new", name))
