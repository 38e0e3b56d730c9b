import gc
import pickle
import tempfile
import threading

import attrs
import numpy as np
import psutil
import pytest

import nexus_framework as nf
from nexus_framework.runs.analysis import execute
from tests.runs.helpers import (
    OPTIONS,
    WITH_FRAME_FILES,
    exactly,
    frames,
    timeless,
    visible_in,
    xyz_text,
)


def without_state(folder):
    return {name: data for name, data in timeless(folder).items() if ".nexus" not in name}


@pytest.mark.parametrize("workers", [2, 3, 16])
def test_any_number_of_workers_gives_the_same_bits_and_files(glass, tmp_path, every_kind, workers):
    options = WITH_FRAME_FILES | every_kind
    serial = nf.analyze(glass, output=tmp_path / "a", workers=1, **options)
    threaded = nf.analyze(glass, output=tmp_path / "b", workers=workers, **options)
    assert exactly(threaded) == exactly(serial)
    assert timeless(tmp_path / "b") == timeless(tmp_path / "a")


def test_writing_later_gives_the_files_of_writing_at_once(glass, tmp_path):
    first = nf.analyze(glass, output=tmp_path / "at_once", **WITH_FRAME_FILES)
    later = nf.analyze(glass, **WITH_FRAME_FILES)
    expected = without_state(tmp_path / "at_once")
    assert any(name.startswith("unwrapped_clusters/") for name in expected)
    loaded = nf.load(tmp_path / "at_once")
    for k, results in enumerate([later, later, pickle.loads(pickle.dumps(later)), first, loaded]):
        results.write(tmp_path / str(k))
        assert without_state(tmp_path / str(k)) == expected
    for _ in range(2):
        loaded.write(tmp_path / "at_once")
        assert without_state(tmp_path / "at_once") == expected


def test_files_that_another_run_replaced_are_not_passed_off_as_ours(glass, out, tmp_path):
    results = nf.analyze(glass, output=out, **WITH_FRAME_FILES)
    nf.analyze(glass, output=out, frames=":3", **WITH_FRAME_FILES)
    with pytest.raises(nf.OutputError, match="analyze again with output="):
        results.write(tmp_path / "copy")
    assert not (tmp_path / "copy").exists()


def test_results_json_alone_says_which_files_it_cannot_give(glass, out, tmp_path, caplog):
    nf.analyze(glass, clusters="all", **OPTIONS).to_json(tmp_path / "alone.json")
    nf.load(tmp_path / "alone.json").write(out)
    assert "cannot give the files of unwrapped_clusters" in caplog.text
    assert "frames.csv" in visible_in(out)


def test_temporary_files_go_with_the_results(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    nf.analyze(frames(2), **OPTIONS)
    assert not list(tmp_path.iterdir())
    results = nf.analyze(frames(2), **WITH_FRAME_FILES)
    assert list(tmp_path.iterdir())
    del results
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_progress_counts_on_the_calling_thread(glass):
    calls = []
    nf.analyze(
        glass, workers=2, progress=lambda *c: calls.append((*c, threading.get_ident())), **OPTIONS
    )
    assert [done for done, _, _ in calls][:12] == list(range(1, 13))
    assert calls[-1][:2] == (12, 12)
    assert {thread for _, _, thread in calls} == {threading.get_ident()}


def test_keywords_win_over_the_config_file(glass, tmp_path):
    config = tmp_path / "run.toml"
    config.write_text('link = "A-B"\ncutoff = 1.0\noutput = "from_toml"\nquiet = true\n')
    results = nf.analyze(glass, config=config, cutoff=1.5)
    assert exactly(results) == exactly(nf.analyze(glass, link="A-B", cutoff=1.5))
    assert exactly(nf.load(tmp_path / "from_toml")) == exactly(results)


@pytest.mark.parametrize("with_output", [False, True])
def test_a_writers_options_are_checked_before_any_frame(register, out, with_output):
    @register
    @attrs.frozen(kw_only=True)
    class Picky(nf.Writer):
        name = "picky"
        digits: int = nf.option(3, help="how many")

    def no_frames():
        raise AssertionError("a frame was read")
        yield

    with pytest.raises(nf.OptionError, match=r"picky\.digits must be a whole number"):
        nf.analyze(
            no_frames(),
            writer="picky",
            set="picky.digits=many",
            output=out if with_output else None,
            **OPTIONS,
        )
    assert not out.exists()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"workers": 0}, "at least 1"),
        ({"workers": 1.5}, "whole number"),
        ({"resume": True}, "resume needs a results folder"),
        ({"append": True}, "append needs a results folder"),
        ({"frames": "20:"}, "it has 12"),
        ({"link": "A-C-A", "cutoff": 1.7}, "types found are A, B"),
    ],
)
def test_mistakes_are_named(glass, options, complaint):
    with pytest.raises(nf.NexusError, match=complaint):
        nf.analyze(glass, **OPTIONS | options)


def test_a_sweep_gets_zeros_and_a_notice_for_an_absent_type(glass):
    run = nf.Run.from_options(link="C-C", cutoff=1.0)
    results = execute(run, glass, allow_absent_types=True, notices=["from the caller"])
    assert not results["C-C"]["n_clusters"].values.any()
    assert results.notices[0] == "from the caller"
    assert "type C" in results.notices[-1]


def test_the_table_has_a_row_for_each_frame_and_label(glass, every_kind):
    pytest.importorskip("pandas")
    results = nf.analyze(glass, frames="1::5", **OPTIONS, **every_kind)
    table = results.to_pandas()
    assert list(table["frame"]) == [1, 1, 6, 6, 11, 11]
    assert list(table["timestep"]) == [10, 10, 60, 60, 110, 110]
    assert list(table["third"]) == [k / 3 for k in (1, 1, 6, 6, 11, 11)]
    for label, rows in table.groupby("connectivity"):
        assert np.array_equal(rows["concentration"], results[label]["concentration"].values)
    assert list(nf.analyze(frames(2), **every_kind).to_pandas()["third"]) == [0, 1 / 3]


@pytest.mark.slow
@pytest.mark.compiled
def test_memory_grows_only_by_the_numbers_kept_for_each_frame(tmp_path, register):
    @register
    class Wordy(nf.Writer):
        name = "wordy"

        def write_frame(self, snapshot):
            return {"wordy.txt": nf.Chunk(b"x" * 20_000)}

    path, resident = tmp_path / "long.xyz", {}
    path.write_text(xyz_text([0], n_atoms=400) * 3000)

    def progress(done, total):
        if done in (1000, 3000):
            resident[done] = psutil.Process().memory_info().rss

    options = {"link": "A-B", "cutoff": 0.5, "writer": "wordy", "workers": 1}
    nf.analyze(path, output=tmp_path / "out", progress=progress, **options)
    # A frame's text takes 6,800 bytes, its positions 9,600, its chunk 20,000, its numbers 112.
    assert (resident[3000] - resident[1000]) / 2000 < 3000
