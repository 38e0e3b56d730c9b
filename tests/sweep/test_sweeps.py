"""Sweeps over folders, as users run them."""

import csv
import os
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

import nexus_framework as nf
from nexus_framework.cli import main
from tests.shared_data import shared_path

CHAIN = {"link": "A-A", "cutoff": 1.1, "pbc": "x"}
FLAGS = ["--link", "A-A", "--cutoff", "1.1", "--pbc", "x"]


def chain(path, *lengths, symbol="A"):
    """A frame for each length, of atoms one apart in a cell of 4: only 4 of them percolate."""
    head = 'Lattice="4 0 0 0 4 0 0 0 4"'
    frames = [[str(n), head, *(f"{symbol} {k} 0 0" for k in range(n))] for n in lengths]
    path.write_text("".join(f"{line}\n" for frame in frames for line in frame))


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "runs"
    path.mkdir()
    chain(path / "a.xyz", 2, 2, 3, 3)
    chain(path / "b.xyz", 3, 3, 3, 4)
    chain(path / "c.xyz", 4, 4, 4, 4)
    (path / "info.csv").write_text("project_name,load\nlow,1\nmid,2\nhigh,5\n")
    return path


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def reused(folder, out, **options):
    return [each.reused for each in nf.sweep(folder, output=out, **CHAIN | options).projects]


def test_command_writes_every_file(folder, tmp_path):
    out = tmp_path / "out"
    result = CliRunner().invoke(main, ["sweep", str(folder), *FLAGS, "-o", str(out)])
    assert result.exit_code == 0, result.output
    assert ["b.xyz", "mid", "2"] in [line.split() for line in result.output.splitlines()]
    assert "A-A starts to wrap along every axis at load = 3.0" in result.output
    table = rows_of(out / "sweep.csv")
    assert list(table[0])[:5] == [
        "project_name", "load", "connectivity", "concentration", "concentration_error",
    ]  # fmt: skip
    assert [float(row["largest_cluster_size"]) for row in table] == [2.5, 3.25, 4]
    frames = nf.Series(np.array([0.0, 0, 0, 1]))
    assert float(table[1]["percolation_probability_error"]) == frames.uncertainty > frames.error
    (row,) = rows_of(out / "thresholds.csv")
    assert list(row) == ["connectivity", "threshold", "error", "direction"]
    assert (float(row["threshold"]), row["direction"]) == (pytest.approx(3), "rising")
    assert (out / "percolation_probability_summary.dat").read_text() == (
        "# 1 : A-A\n# 2 : std A-A\n0.0 0.0\n0.25 0.5\n1.0 0.0\n"
    )
    assert len(list(out.glob("*_summary.dat"))) == 6
    assert nf.load(out / "mid")["A-A"]["percolates"].values.tolist() == [0, 0, 0, 1]
    assert (out / "report.html").exists()


def test_summary_by_connectivity_replaces_the_other_and_runs_nothing(folder, tmp_path):
    out = tmp_path / "out"
    nf.sweep(folder, output=out, **CHAIN)
    assert all(reused(folder, out, set="summary.mode=connectivity"))
    assert (out / "A-A_largest_cluster_size_summary.dat").read_text().splitlines() == [
        "# Connectivity_type : A-A",
        "# Concentration Largest_cluster_size Standard_deviation",
        f"1.0 2.5 {(1 / 3) ** 0.5}",
        "1.0 3.25 0.5",
        "1.0 4.0 0.0",
    ]
    assert not (out / "largest_cluster_size_summary.dat").exists()


def test_only_what_changed_runs_again(folder, tmp_path):
    out = tmp_path / "out"
    assert reused(folder, out) == [False] * 3
    first = (out / "sweep.csv").read_bytes()
    assert reused(folder, out, workers=1, threshold_from="percolates") == [True] * 3
    assert (out / "sweep.csv").read_bytes() == first

    before = (folder / "a.xyz").stat()
    chain(folder / "a.xyz", 3, 3, 2, 2)  # the same size and, below, the same time
    os.utime(folder / "a.xyz", ns=(before.st_atime_ns, before.st_mtime_ns))
    (out / "high" / "frames.csv").unlink()
    assert reused(folder, out) == [False, True, False]
    shutil.copyfile(out / "low" / "results.json", out / "mid" / "results.json")
    assert reused(folder, out) == [True, False, True]
    assert reused(folder, out, cutoff=1.2) == [False] * 3


@pytest.mark.parametrize("content", ["", "not a trajectory\n", "2\n\nA 0 0 0\nA x y z\n" * 2])
def test_one_bad_file_costs_the_others_nothing(folder, tmp_path, content):
    (folder / "b.xyz").write_text(content)
    (folder / "notes.txt").write_text("no trajectory\n")
    out = tmp_path / "out"
    result = CliRunner().invoke(main, ["sweep", str(folder), *FLAGS, "-o", str(out)])
    assert result.exit_code == 2
    assert "mid is left out" in result.output
    assert [(r["project_name"], r["load"]) for r in rows_of(out / "sweep.csv")] == [
        ("low", "1.0"), ("high", "5.0"),
    ]  # fmt: skip
    assert "b.xyz" in (out / "report.html").read_text("utf-8")
    chain(folder / "b.xyz", 4)
    assert reused(folder, out) == [True, False, True]


def test_an_absent_type_gives_zeros_and_a_warning(folder, caplog):
    chain(folder / "a.xyz", 4, symbol="B")
    assert nf.sweep(folder, **CHAIN)["low"]["A-A"]["largest_cluster_size"].mean == 0
    assert any(text.startswith("low: ") and "type A" in text for text in caplog.messages)


def test_a_file_column_decides_and_equal_values_are_replicas(folder, tmp_path):
    (folder / "info.csv").write_text("file,project_name,load\nc.xyz,c,1\nb.xyz,b,1\na.xyz,a,2\n")
    sweep = nf.sweep(folder, output=tmp_path / "out", **CHAIN)
    assert [each.direction for each in sweep.thresholds] == ["falling"]
    pooled = rows_of(tmp_path / "out" / "pooled.csv")[0]
    assert (pooled["n_replicas"], float(pooled["percolates"])) == ("2", 0.625)
    assert float(pooled["percolates_error"]) == pytest.approx(0.375 * 1.837, rel=1e-3)  # Student's


def test_alphabetical_order_that_is_not_numeric_draws_a_warning(folder, caplog):
    for old, new in (("a", "5GPa"), ("b", "10GPa"), ("c", "15GPa")):
        (folder / f"{old}.xyz").rename(folder / f"{new}.xyz")
    assert nf.sweep(folder, **CHAIN).projects[0].file.name == "10GPa.xyz"
    assert "alphabetical" in caplog.text


@pytest.mark.compiled
def test_auto_cutoffs_are_each_projects_own(tmp_path):
    from nexus_framework.example import example_folder

    files = [example_folder() / f"silica-{pressure}GPa.xyz.gz" for pressure in ("00", "30")]
    (tmp_path / "info.csv").write_text(
        f'project_name,p,file\na,0,"{files[0]}"\nb,30,"{files[1]}"\n'
    )
    options = {"link": "Si-O-Si", "cutoff": "auto"}
    sweep = nf.sweep(tmp_path, output=tmp_path / "out", **options)
    assert [r.run for r in sweep.values()] == [nf.analyze(f, **options).run for f in files]
    assert sweep["a"].run != sweep["b"].run
    assert all(
        each.reused for each in nf.sweep(tmp_path, output=tmp_path / "out", **options).projects
    )


def test_project_names_stay_text(folder, tmp_path):
    (folder / "info.csv").write_text("project_name,load\n../up,1\n=1+1,2\n<i>x</i>,5\n")
    nf.sweep(folder, output=tmp_path / "out", **CHAIN)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "runs"]
    assert rows_of(tmp_path / "out" / "sweep.csv")[1]["project_name"] == "'=1+1"
    assert "<i>" not in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_the_options_in_the_report_repeat_the_sweep(folder, tmp_path):
    import html

    nf.sweep(folder, output=tmp_path / "one", frames="1:", threshold_from="wraps_x", **CHAIN)
    page = (tmp_path / "one" / "report.html").read_text("utf-8")
    config = tmp_path / "sweep.toml"
    config.write_text(html.unescape(page.split("<pre>")[1].split("</pre>")[0]))
    result = CliRunner().invoke(main, ["sweep", "--config", str(config), "-o", f"{tmp_path}/two"])
    assert result.exit_code == 0, result.output
    assert (tmp_path / "two" / "report.html").read_text("utf-8") == page
    assert nf.sweep(folder, config=config).threshold_from == "wraps_x"


@pytest.mark.parametrize(
    ("change", "options", "complaint"),
    [
        ({}, {"against": "lode"}, "did you mean 'load'"),
        ({}, {"cutoff": None}, "has no cutoff"),
        ({}, {"size": "load", "against": "load"}, "a column each"),
        ({}, {"set": "summary.mode=some"}, "must be one of"),
        ({"d.xyz": "1\n\nA 0 0 0\n"}, {}, "3 row.*4 trajectory"),
        ({"info.csv": "project_name,p,T\na,1,1\nb,2,1\nc,3,1"}, {}, "--against.*p, T"),
        (dict.fromkeys(["a.xyz", "b.xyz", "c.xyz"], "?"), {}, "no project could be analyzed"),
    ],
)
def test_bad_sweeps_write_nothing(folder, tmp_path, change, options, complaint):
    for name, content in change.items():
        (folder / name).write_text(content)
    with pytest.raises(nf.NexusError, match=complaint):
        nf.sweep(folder, output=tmp_path / "out", **CHAIN | options)
    assert not (tmp_path / "out").exists()


@pytest.mark.compiled
def test_silica_thresholds():
    folder = shared_path("data/silica/info.csv").parent
    sweep = nf.sweep(folder, link="Si-O-Si", cutoff={"Si-O": 2.3}, coordination=(4, 6))
    assert [(each.label, each.direction, each.between) for each in sweep.thresholds] == [
        ("SiO_4-SiO_4", "falling", (15, 20)),
        ("SiO_5-SiO_5", "rising", (10, 15)),
        ("SiO_6-SiO_6", "rising", (25, 30)),
    ]
    assert all(each.between[0] < each.value < each.between[1] for each in sweep.thresholds)


@pytest.mark.slow
def test_demo_explains_and_ends_with_the_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["demo"])
    assert result.exit_code == 0, result.output
    assert "SiO_5-SiO_5 starts to percolate at pressure = 12." in result.output
    report = tmp_path / "nexus-demo" / "report.html"
    assert result.output.rstrip().endswith(str(report))
    assert report.read_text("utf-8").count("image/png") == 2 * result.output.count(
        "between the runs"
    )
