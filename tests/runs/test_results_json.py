import json

import attrs
import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.toolkit.rounding import shown_mean
from tests.runs.helpers import OPTIONS, exactly, frames, strict_json, xyz_text


def test_every_kind_of_number_comes_back_bit_for_bit(glass, out, every_kind):
    results = nf.analyze(glass, output=out, frames="::-1", **OPTIONS, **every_kind)
    assert exactly(nf.load(out)) == exactly(results)
    assert exactly(nf.load(out / "results.json")) == exactly(results)
    stored = strict_json(out / "results.json")["runs"][0]
    assert stored["labels"]["AB_2-AB_2"]["awkward"]["mean"] == "NaN"


def test_loading_needs_none_of_the_plugins(out, register):
    @register
    @attrs.frozen(kw_only=True)
    class Gone(nf.Analyzer):
        name = "gone"
        reach: float = nf.option(1.0, help="how far")

        def analyze(self, snapshot):
            return {"reach": nf.PerFrame(self.reach)}

    results = nf.analyze(frames(2), analyzer="gone", set={"gone.reach": float("inf")}, output=out)
    nf.unregister("gone")
    assert strict_json(out / "results.json")["runs"][0]["plugins"]["analyzer:gone"] == "script"
    assert not results.labels
    assert exactly(nf.load(out)) == exactly(results)
    nf.load(out).write(out)
    assert exactly(nf.load(out)) == exactly(results)


def test_the_file_holds_what_is_needed_to_repeat_the_run(tmp_path, out):
    path = tmp_path / "gläser “1”.xyz"
    path.write_text(xyz_text([0]) + xyz_text([1]).replace("A ", "A x", 1) + xyz_text([2, 3]))
    networks = [{"link": "A-B", "name": '=α "1", $float'}, {"link": "A-A", "cutoff": 1.2}]
    results = nf.analyze(path, output=out, network=networks, cutoff=1.5, skip_bad_frames=True)
    stored = strict_json(out / "results.json")["runs"][0]
    assert stored["frames"] == [0, 2, 3]
    assert list(stored["skipped_frames"]) == ["1"]
    assert stored["input"]["bytes"] == path.stat().st_size
    assert stored["plugins"]["reader:xyz"] == f"nexus-percolation {nf.__version__}"
    again = nf.analyze(stored["input"]["path"], **stored["options"])
    assert exactly(again) == exactly(results) == exactly(nf.load(out))


def test_an_opened_trajectory_leaves_its_options_in_the_record(glass, out):
    nf.analyze(nf.open_trajectory(glass, pbc="xy")[2:4], output=out, **OPTIONS)
    assert nf.load(out).source["opened_with"] == {"pbc": "xy"}
    assert list(nf.load(out).frames) == [2, 3]


def test_statistics_are_stored_with_a_word_on_too_few_frames(out, every_kind):
    nf.analyze(frames(3), output=out, **every_kind)
    stored = strict_json(out / "results.json")["runs"][0]["series"]["third"]
    assert [stored[k] for k in ("mean", "std", "error")] == pytest.approx([1 / 3, 1 / 3, 3**-1.5])
    assert stored["block_error"] is None
    assert "too few frames" in stored["block_error_note"]


def test_a_long_series_is_whole_and_has_a_block_error(out):
    results = nf.analyze(frames(1), **OPTIONS)
    count = 40_000
    values = np.concatenate([np.arange(20_000.0) % 2, np.random.default_rng(0).random(20_000)])
    long = attrs.evolve(
        results,
        frames=np.arange(count),
        timesteps=(None,) * count,
        n_atoms=np.ones(count, np.int64),
        scalars={"label": {"quantity": nf.Series(values)}},
    )
    long.to_json(out)
    assert exactly(nf.load(out)) == exactly(long)
    assert strict_json(out)["runs"][0]["labels"]["label"]["quantity"]["block_error"] > 0


@pytest.fixture
def stored(tmp_path):
    nf.analyze(frames(3), **OPTIONS).to_json(tmp_path / "results.json")
    return tmp_path / "results.json"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_with_keys_from_a_later_release_opens(stored, encoding):
    expected, content = exactly(nf.load(stored)), strict_json(stored)
    content["later"] = content["runs"][0]["later"] = {"key": 1}
    stored.write_text(json.dumps(content, indent=4), encoding=encoding, newline="\r\n")
    assert exactly(nf.load(stored)) == expected


def first_series(content):
    return content["runs"][0]["labels"]["AB_2-AB_2"]["concentration"]


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda c: c.update(format_version=2), "version 2, from a newer Nexus"),
        (lambda c: c.pop("format"), "is not a file of the format"),
        (lambda c: c.update(runs=[]), "damaged"),
        (lambda c: c.update(runs=c["runs"] * 2), "a label twice"),
        (lambda c: c["runs"][0].pop("frames"), "'frames' is missing"),
        (lambda c: c["runs"][0]["options"].update(cutoff="wide"), "options are damaged"),
        (lambda c: c["runs"][0].update(n_atoms=[1.5, 2, 3]), "whole numbers"),
        (lambda c: first_series(c)["values"].pop(), "2 values, for 3 frames"),
        (lambda c: first_series(c).update(values=[0.5, 0.5, 0.5]), "do not have the mean"),
        (lambda c: first_series(c).update(values=[0.5, None, 0.5]), "list of numbers"),
        (lambda c: first_series(c).update(values=[0.5, "NaN", 0.5]), "do not have the mean"),
    ],
)
def test_damage_is_named(stored, damage, complaint):
    content = strict_json(stored)
    damage(content)
    stored.write_text(json.dumps(content))
    with pytest.raises(nf.InputError, match=complaint) as caught:
        nf.load(stored)
    assert str(stored) in str(caught.value)


def test_a_file_cut_anywhere_is_refused(stored):
    data = stored.read_bytes()
    for length in range(0, len(data) - 1, 97):
        stored.write_bytes(data[:length])
        with pytest.raises(nf.InputError, match="is damaged"):
            nf.load(stored)


def test_a_folder_without_results_says_so(tmp_path):
    for path in (tmp_path, tmp_path / "nowhere"):
        with pytest.raises(nf.MissingFileError, match="a finished run"):
            nf.load(path)


def test_a_series_is_stored_and_logged_with_its_uncertainty(glass, out):
    series = nf.analyze(glass, output=out, link="A-A", cutoff=1.5)["A-A"]["n_clusters"]
    stored = strict_json(out / "results.json")["runs"][0]["labels"]["A-A"]["n_clusters"]
    assert stored["uncertainty"] == series.uncertainty > 0
    assert stored["n_effective"] == series.n_effective
    assert f"A-A, n_clusters: {shown_mean(series)}\n" in (out / "log.txt").read_text("utf-8")


def test_a_loaded_notice_keeps_its_kind_and_advice(tmp_path, out):
    (path := tmp_path / "twice.xyz").write_text(xyz_text([0, 0]))
    nf.analyze(path, output=out, link="A-A", cutoff=1.5)
    (notice,) = [n for n in nf.load(out).notices if n.kind == "repeated_timestep"]
    assert notice.advises("skip_repeats")
