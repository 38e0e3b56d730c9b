"""Tables, quantities that some frames lack, and analyzers that remember earlier frames."""

import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework import testing

OPTIONS = {"link": "*-*", "cutoff": 1.1, "analyzer": "probe"}


class Probe(nf.SequenceAnalyzer):
    """Its numbers follow from the count of atoms alone."""

    name = "probe"
    writers = ("tables",)

    def analyze(self, snapshot):
        n = snapshot.frame.n_atoms
        keys = {"kind": ["odd", "all"][1 - n % 2 :], "bin": [0.5, 1.5][1 - n % 2 :]}
        values = {"n": [n] * len(keys["kind"])}
        return {
            "zero": nf.Table(keys, values, {"n": "error"}),
            "skip": nf.Table(keys, values, {"n": "error"}, skips_missing=True),
            "if_odd": nf.PerLabel([n if n % 2 else np.nan], skips_nan=True),
        }

    def extract(self, snapshot):
        return snapshot.frame.n_atoms

    def step(self, state, n):
        state["total"] = state.get("total", np.array(0)) + n
        row = nf.Chunk(f"{state['total']}\n".encode(), b"total\n")
        return {"so_far": nf.PerFrame(float(state["total"])), "totals.csv": row}

    def finish(self, state):
        end = nf.Table({"what": ["total"]}, {"value": [state["total"]]})
        return {"end": end, "totals.csv": nf.Chunk(b"end\n")}


@pytest.fixture(autouse=True)
def probe():
    nf.register(Probe)
    yield
    nf.unregister("probe")


def write(path, counts):
    frames = (f'{n}\nLattice="9 0 0 0 9 0 0 0 9"\n' + "A 1 1 1\n" * n for n in counts)
    path.write_text("".join(frames))
    return path


@pytest.mark.parametrize("n_frames", [1, 40, 131])
def test_rows_are_averaged_over_frames(n_frames, tmp_path):
    counts = np.r_[3, np.random.default_rng(0).integers(1, 7, n_frames - 1)]
    odd = counts[counts % 2 == 1]
    results = nf.analyze(write(tmp_path / "a.xyz", counts), **OPTIONS)
    zero, skip = results.tables["zero"], results.tables["skip"]
    assert (zero["kind"].tolist(), zero["bin"].tolist()) == (["odd", "all"], [0.5, 1.5])
    assert zero["n"] == pytest.approx([odd.sum() / n_frames, counts.mean()])
    assert skip["n"] == pytest.approx([odd.mean(), counts.mean()])
    assert results["*-*"]["if_odd"].mean == pytest.approx(odd.mean())
    length = 4 if n_frames > 128 else 1  # at most 64 blocks
    blocks = counts[: n_frames // length * length].reshape(-1, length)
    error = nf.Series(blocks.mean(axis=1)).uncertainty * np.sqrt(blocks.size / n_frames)
    assert zero["error"][1] == skip["error"][1] == pytest.approx(error)
    if length == 1:
        assert skip["error"][0] == pytest.approx(nf.Series(odd.astype(float)).uncertainty)


@pytest.mark.parametrize("writer", [[], ["cluster_table"]])
def test_a_resumed_run_on_threads_has_the_same_state_and_files(writer, tmp_path):
    counts = np.random.default_rng(1).integers(1, 7, 90)
    path, whole, parts = tmp_path / "a.xyz", tmp_path / "whole", tmp_path / "parts"
    nf.analyze(write(path, counts[:70]), output=parts, workers=2, writer=writer, **OPTIONS)
    nf.analyze(write(path, counts), output=parts, workers=3, resume=True, writer=writer, **OPTIONS)
    nf.analyze(path, output=whole, workers=1, writer=writer, **OPTIONS)
    assert (parts / "totals.csv").read_text().split() == [
        "total",
        *map(str, counts.cumsum()),
        "end",
    ]
    for name in ("zero.csv", "skip.csv", "end.csv", "frames.csv"):
        assert (parts / name).read_text() == (whole / name).read_text()
    stored = nf.load(parts)
    assert stored.series["so_far"].values.tolist() == counts.cumsum().tolist()
    assert stored.tables["end"]["value"].tolist() == [counts.sum()]
    assert stored["*-*"]["if_odd"].mean == pytest.approx(counts[counts % 2 == 1].mean())


def test_the_contract_check_follows_the_state():
    testing.check_analyzer(Probe)

    class Spoiler(Probe):
        """It counts on in `finish`."""

        def finish(self, state):
            state["total"] = state["total"] + 1
            return {}

    with pytest.raises(AssertionError, match="changes the state"):
        testing.check_analyzer(Spoiler)
