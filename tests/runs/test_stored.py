"""What a release stored must open, whole, in every release. Never write `stored/` again.

With checkpoints of version 1, of `stored/glass.xyz`: `finished` holds a run on frames 0 and 1 with
the link A-A, and, appended to it, a run on the first 8 frames with `STORED`. `stopped` is that run,
after 7 frames. `stopped-critical` is a run with `CRITICAL`, after 3 frames.

With those of version 2, of `stored/timed.0.xyz` and `timed.5.xyz`: `finished-2` holds a run on the
first 8 frames with `TRACKED`, and `stopped-2` that run, after 7 frames.
"""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

import nexus_framework as nf
from tests.runs.helpers import Tabled, visible_in

STORED = {
    "link": "A-B-A",
    "cutoff": {"A-B": 2.4},
    "coordination": (1, 2),
    "analyzer": "every_kind",
    "writer": "cluster_table",
}
TRACKED = STORED | {"analyzer": "every_kind,tabled,tracking", "set": {"tracking.max_lag": 5}}
TIMED = ["timed.0.xyz", "timed.5.xyz"]
CRITICAL = {"analyzer": "critical_cutoff", "set": "critical_cutoff.link=A-A", "frames": ":6"}
FIRST = {"link": "A-A", "cutoff": 2.2, "frames": ":2"}


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("stored"), tmp_path / "stored")
    monkeypatch.chdir(tmp_path / "stored")


def assert_same_numbers(found, expected):
    def close(a, b):
        np.testing.assert_allclose(a, b, rtol=1e-10, atol=1e-12)

    assert (found.run, found.labels) == (expected.run, expected.labels)
    assert found.timesteps == expected.timesteps
    close([found.frames, found.n_atoms], [expected.frames, expected.n_atoms])
    for label, row in found.scalars.items():
        assert len(row) >= 14
        for name, series in row.items():
            close(series.values, expected[label][name].values)
    for name, series in expected.series.items():
        close(found.series[name].values, series.values)
    for name, total in expected.sums.items():
        close(found.sums[name], total)
    for name, groups in expected.distributions.items():
        for group, each in groups.items():
            for column in ("keys", "counts", "mean", "std", "error"):
                close(getattr(found.distributions[name][group], column), getattr(each, column))


def rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_results_open_without_their_plugins_and_agree_with_their_own_table():
    results = nf.load("finished")
    assert results.labels == ("A-A", "AB_1-AB_1", "AB_2-AB_2")
    assert results.plugins["analyzer:every_kind"] == "script"
    assert results.source["format"] == "xyz"
    table = rows("finished/frames.csv")
    for label, row in results.scalars.items():
        own = [line for line in table if line["connectivity"] == label]
        assert [int(line["frame"]) for line in own] == list(results.part(label).frames)
        for name, series in row.items():
            np.testing.assert_array_equal(series.values, [float(line[name]) for line in own])
    assert list(results.series["third"].values) == [k / 3 for k in range(8)]
    assert list(results.distributions["counted"]["all"].counts) == [8, *[1] * 8, 8]


def test_results_are_those_of_a_run_today(every_kind):
    first, second = nf.load("finished").parts
    assert_same_numbers(first, nf.analyze("glass.xyz", **FIRST))
    lines = Path("glass.xyz").read_text().splitlines(keepends=True)
    Path("eight.xyz").write_text("".join(lines[: len(lines) * 8 // 10]))
    assert_same_numbers(second, nf.analyze("eight.xyz", **STORED))


@pytest.mark.parametrize(("folder", "done"), [("stopped", 7), ("finished", 8)])
def test_a_checkpoint_is_resumed(every_kind, folder, done):
    calls = []
    how = {"resume": True, "append": True, "progress": lambda done, _: calls.append(done)}
    resumed = nf.analyze("glass.xyz", output=folder, **how, **STORED)
    assert calls[0] == done + 1
    assert_same_numbers(resumed, nf.analyze("glass.xyz", output="unbroken", **STORED))
    clusters = [
        [(line["frame"], line["connectivity"], line["size"]) for line in rows(f"{f}/clusters.csv")]
        for f in (folder, "unbroken")
    ]
    assert clusters[0] == clusters[1]


def test_a_new_run_knows_the_stored_files_as_its_own():
    for folder in ("finished", "fresh"):
        nf.analyze("glass.xyz", output=folder, **FIRST)
    assert visible_in("finished").keys() == visible_in("fresh").keys()


def assert_same_tables(found, expected):
    assert (found.times, found.type_names) == (expected.times, expected.type_names)
    assert found.n_sites == expected.n_sites
    assert found.tables.keys() >= {"tabled", "cluster_survival", "link_survival"}
    for name, table in found.tables.items():
        for heading, column in table.items():
            if column.dtype.kind == "U":
                assert list(column) == list(expected.tables[name][heading])
            elif not heading.endswith("error"):  # a better estimate of it may come
                np.testing.assert_allclose(column, expected.tables[name][heading], rtol=1e-10)


def test_tables_and_times_open_and_are_those_of_a_run_today(every_kind, register):
    stored = nf.load("finished-2")
    register(Tabled)
    assert stored.times == tuple(k / 4 for k in range(8))
    assert stored["AB_1-AB_1"]["births"].skips_nan
    lines = Path(TIMED[1]).read_text().splitlines(keepends=True)
    Path(TIMED[1]).write_text("".join(lines[: len(lines) * 3 // 5]))
    today = nf.analyze(TIMED, **TRACKED)
    assert_same_numbers(stored, today)
    assert_same_tables(stored, today)


@pytest.mark.parametrize(("folder", "done"), [("stopped-2", 7), ("finished-2", 8)])
def test_a_checkpoint_with_tracks_and_tables_is_resumed(every_kind, register, folder, done):
    register(Tabled)
    calls = []
    how = {"resume": True, "progress": lambda done, _: calls.append(done)}
    resumed = nf.analyze(TIMED, output=folder, **how, **TRACKED)
    assert calls[0] == done + 1
    unbroken = nf.analyze(TIMED, output="unbroken", **TRACKED)
    assert_same_numbers(resumed, unbroken)
    assert_same_tables(resumed, unbroken)
    assert rows(f"{folder}/tracks.csv") == rows("unbroken/tracks.csv") != []


def test_a_stopped_search_for_critical_cutoffs_goes_on():
    seen = []
    resumed = nf.analyze(
        "glass.xyz", output="stopped-critical", resume=True,
        progress=lambda done, _: seen.append(done), **CRITICAL,
    )  # fmt: skip
    whole = nf.analyze("glass.xyz", **CRITICAL)
    assert seen == [4, 5, 6]
    assert_same_numbers(resumed, whole)
    assert resumed.sums["atoms_of_type:A"] == whole.sums["atoms_of_type:A"]
