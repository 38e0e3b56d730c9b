import csv
import math
import re
from pathlib import Path

import pytest

import nexus_framework as nf
from nexus_framework.core.contracts.run import NETWORK_OPTIONS, RUN_OPTIONS

JOB = ["--link", "Si-O-Si", "--cutoff", "Si-O=1.6"]


def column(name, folder="out"):
    with Path(folder, "frames.csv").open(newline="", encoding="utf-8") as file:
        return [row[name] for row in csv.DictReader(file)]


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_run_prints_means_and_writes_the_folder(nexus, chains):
    outcome = nexus("run", chains, *JOB, "-o", "out")
    assert outcome.status == 0
    assert "2 frames of 6 atoms" in outcome.out
    # Two frames: half their difference, times Student's 1.84 for one degree of freedom.
    assert re.search(r"^largest_cluster_size +2\.50 ± 0\.92$", outcome.out, re.MULTILINE)
    assert re.search(r"^concentration +0\.88 ± 0\.23$", outcome.out, re.MULTILINE)
    assert column("largest_cluster_size") == ["3", "2"]
    lengths = list(map(float, column("correlation_length")))
    assert lengths == pytest.approx([math.sqrt(2 * 6), math.sqrt(2 * 1.5**2)], rel=1e-15)
    assert {"log.txt", "results.json", "concentrations.dat"} < {p.name for p in contents("out")}


def test_without_a_folder_nothing_is_written(nexus, chains):
    outcome = nexus("run", chains, *JOB, "--frames", "-1")
    assert re.search(r"^n_clusters +2$", outcome.out, re.MULTILINE)
    assert "add -o DIR" in outcome.err
    assert list(Path().iterdir()) == [Path(chains.name)]


def test_quiet_prints_only_warnings(nexus, chains):
    assert nexus("run", chains, *JOB, "-o", "out", "--quiet") == (0, "", "")
    assert "n_clusters" in nexus("run", chains, *JOB, "--quiet").out
    chains.write_text(chains.read_text() + "6\n")
    outcome = nexus("run", chains, *JOB, "-o", "out", "--quiet")
    assert (outcome.status, outcome.out) == (0, "")
    assert outcome.err.startswith("warning: ")


def test_every_option_of_a_run_has_a_flag():
    from nexus_framework.cli.run import command

    assert {*NETWORK_OPTIONS, *RUN_OPTIONS} < {parameter.name for parameter in command.params}


@pytest.mark.parametrize("columns", ["30", "80", None])
def test_the_table_cuts_nothing_off(nexus, chains, monkeypatch, columns):
    if columns:
        monkeypatch.setenv("COLUMNS", columns)
    outcome = nexus("run", chains, *JOB, "--coordination", "1-5", "--pairing", "mixing")
    table = outcome.out.partition("6 atoms\n")[2]
    words = table.split()
    labels = [f"SiO_{a}-SiO_{b}" for a in range(1, 6) for b in range(a, 6)]
    assert all(words.count(label) == 1 for label in labels)
    cells = re.findall(r"\S+(?: ± \S+)?", "".join(re.findall(r"(?m)^n_clusters(.*\n)", table)))
    assert sorted(cells) == ["0"] * 13 + ["0.50 ± 0.92", "1.0 ± 1.8"]
    if columns == "80":
        assert max(map(len, table.splitlines())) <= 80


def test_a_name_is_never_markup(nexus, chains):
    name = "[bold]a[/red] :smile: {0} %s " + "long" * 40
    assert name in nexus("run", chains, *JOB, "--name", name, "-o", "out").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("absent.xyz --link Si-O-Si --cutoff 1.6", ["absent.xyz"]),
        ("--link Si-O-Si --cutoff 1.6", ["FILE"]),
        ("chains.xyz", ["--link"]),
        ("chains.xyz --link Si-O-Si", ["cutoff", "Si-O"]),
        ("chains.xyz --link Si --cutoff 1.6", ["A-B", "'Si'"]),
        ("chains.xyz --link Ge-O-Ge --cutoff 1.6", ["Ge", "Si"]),
        ("chains.xyz --link Si-O-Si --link O-O --cutoff 1.6", ["twice", "--config"]),
        ("chains.xyz --link Si-O-Si --cutoff Si-O=1,6", ["'1,6'"]),
        ("chains.xyz --link Si-O-Si --cutoff -1", ["positive"]),
        ("chains.xyz --strategy file_bonds --bonds b.0.bz2 b.10.bz2", ["b.10.bz2", "quotes"]),
        ("chains.xyz --link Si-O-Si --cutoff 1e9", ["memory"]),
        ("chains.xyz --link Si-O-Si --cutoff 1.6 --coordination 6-4", ["6-4"]),
        ("chains.xyz --link Si-O-Si --cutoff 1.6 --frames 7:9", ["frame"]),
        ("chains.xyz --link Si-O-Si --cutoff 1.6 --frames a", ["START:STOP:STEP"]),
        ("chains.xyz --link Si-O-Si --cutoff 1.6 --searcher kdtree", ["did you mean 'kd_tree'"]),
        ("chains.xyz --link Si-O-Si --cutoff 1.6 --writer cluster_id", ["cluster_ids"]),
        ("chains.xyz --link Si-O-Si --cutoff 1.6 --set performance.x=1", ["performance", "'x'"]),
        ("chains.xyz --link Si-O-Si --cutoff 1.6 --where charge>0", ["charge"]),
        ("chains.xyz --link Si-O-Si --cutoff 1.6 --clusters some", ["individual"]),
        ("chains.xyz --link Si-O-Si --cutoff 1.6 --workers 0", ["--workers"]),
        ("chains.xyz --link Si-O-Si --cutof 1.6", ["--cutoff"]),
        ("chains.xyz --config absent.toml", ["absent.toml"]),
        ("broken.xyz --link Si-O-Si --cutoff 1.6 --clusters all", ["broken.xyz", "line 14"]),
    ],
)
def test_bad_input_is_explained_and_costs_nothing(nexus, chains, arguments, words):
    Path("broken.xyz").write_text(chains.read_text().replace("6 4.5", "6 oops") * 2)
    nexus("run", chains, *JOB, "--clusters", "individual", "-o", "out")
    before = contents("out")
    outcome = nexus("run", *arguments.split(), "-o", "out")
    assert (outcome.status, outcome.out) == (2, "")
    assert all(word in outcome.err for word in words), outcome.err
    assert "Traceback" not in outcome.err
    assert contents("out") == before


def test_files_asked_for_need_a_folder(nexus, chains):
    outcome = nexus("run", chains, *JOB, "--clusters", "all")
    assert outcome.status == 2
    assert "-o DIR" in outcome.err


def test_an_empty_folder_name_is_refused(nexus, chains):
    assert nexus("run", chains, *JOB, "-o", "").status == 2
    assert list(Path().iterdir()) == [Path(chains.name)]


def test_a_file_in_place_of_the_folder_is_a_mistake_of_usage(nexus, chains):
    before = chains.read_bytes()
    outcome = nexus("run", chains, *JOB, "-o", chains)
    assert outcome.status == 2, outcome.err
    assert chains.read_bytes() == before


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [(ZeroDivisionError("oops"), 1, "'faulty' failed"), (KeyboardInterrupt(), 130, "interrupted")],
)
def test_other_failures_have_their_status(nexus, chains, error, status, words):
    class Faulty(nf.Analyzer):
        name = "faulty"

        def analyze(self, snapshot):
            raise error

    nf.register(Faulty)
    try:
        outcome = nexus("run", chains, *JOB, "--analyzer", "faulty", "--workers", 1, "-o", "out")
    finally:
        nf.unregister("faulty")
    assert outcome.status == status
    assert words in outcome.err
    assert "Traceback" not in outcome.err
    assert not Path("out/frames.csv").exists()


def test_a_config_file_names_everything_from_its_own_folder(nexus, chains):
    Path("jobs").mkdir()
    Path("jobs/run.toml").write_text(
        'input = "../chains.xyz"\noutput = "out"\nwriter = ["performance"]\nworkers = 1\n'
        '[[network]]\nlink = "Si-O-Si"\ncutoff = { Si-O = 1.6 }\n'
        '[[network]]\nlink = "Si-O"\ncutoff = 1.6\n'
        '[performance]\nproject = "mine"\n'
    )
    assert nexus("run", "--config", "jobs/run.toml").status == 0
    assert column("largest_cluster_size", "jobs/out") == ["3", "5", "2", "3"]
    assert Path("jobs/out/performance_mine.json").exists()

    assert nexus("run", "--config", "jobs/run.toml", "--cutoff", 1.4, "-o", "out").status == 0
    assert column("largest_cluster_size") == ["0"] * 4


def test_a_flag_can_turn_off_a_switch_of_the_file(nexus, chains):
    Path("run.toml").write_text("mass_weighted = true\n")
    assert "mass" in nexus("run", chains, *JOB, "--config", "run.toml").err
    assert nexus("run", chains, *JOB, "--config", "run.toml", "--no-mass-weighted").status == 0


def test_benchmark_reports_stages_and_speed_up(nexus, chains):
    outcome = nexus("benchmark", chains, *JOB, "--workers", 3, "--repeat", 1)
    assert outcome.status == 0, outcome.err
    rows = {words[0]: words for line in outcome.out.splitlines() if (words := line.split())}
    assert {"read", "search", "link", "cluster", "analyze", "other"} < set(rows)
    assert rows["total"][1] == rows["1"][1]
    assert rows["1"][-2:] == ["1.00", "100%"]
    for workers in (2, 3):
        speed_up, efficiency = rows[str(workers)][-2:]
        assert float(efficiency[:-1]) == pytest.approx(100 * float(speed_up) / workers, abs=1)
    assert list(Path().iterdir()) == [Path(chains.name)]
