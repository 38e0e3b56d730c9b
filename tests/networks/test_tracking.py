import csv
import itertools
import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nexus_framework as nf
from nexus_framework.core.engine.job import Job
from tests.networks import tracking_twin as twin
from tests.runs.helpers import exactly, stop_after, timeless
from tests.shared_data import shared_path

TRACKING = {"link": "A-A", "cutoff": 1.0, "analyzer": "tracking"}
N_PLACES = 5


def heaped(places, index=0, **more):
    """A frame in which the atoms at one place are all linked. `places` is by atom id."""
    x = np.array([5.0 * place + 0.01 * k for k, place in enumerate(places.values())])
    return nf.Frame(
        positions=np.column_stack([x, 0 * x, 0 * x]),
        symbols=["A"] * len(x),
        ids=list(places),
        lattice=[200.0] * 3,
        timestep=100 * index,
        **more,
    )


def heaps(places, smallest=2):
    groups = [frozenset(k for k in places if places[k] == p) for p in set(places.values())]
    return [group for group in groups if len(group) >= smallest]


def wandering(n_frames, n_atoms=14, seed=0):
    rng, places = np.random.default_rng(seed), dict.fromkeys(range(1, n_atoms + 1), 0)
    for _ in range(n_frames):
        places = {k: int(rng.integers(7)) if rng.random() < 0.4 else p for k, p in places.items()}
        yield places


def dump_text(history, first=0):
    box = "ITEM: BOX BOUNDS pp pp pp\n" + "0 200\n" * 3
    return "".join(
        f"ITEM: TIMESTEP\n{100 * t}\nITEM: NUMBER OF ATOMS\n{len(places)}\n{box}"
        + "ITEM: ATOMS id element x y z\n"
        + "".join(f"{k} A {5 * p + 0.01 * k:.2f} 0 0\n" for k, p in reversed(places.items()))
        for t, places in enumerate(history, first)
    )


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def assert_tracks(folder, clusters_by_frame, label=None):
    expected, numbers = twin.tracks(clusters_by_frame)
    found = [row for row in table(folder / "tracks.csv") if label in (None, row["connectivity"])]
    found.sort(key=lambda row: int(row["track"]))
    assert len(found) == len(expected)
    for row, wanted in zip(found, expected, strict=True):
        assert {name: row[name] for name in wanted} == {k: str(v) for k, v in wanted.items()}
    return expected, numbers


def test_tracks_events_and_curves_are_those_of_the_twin(tmp_path):
    seen = Counter()
    places = st.dictionaries(st.integers(1, 12), st.integers(0, N_PLACES), min_size=7)

    @settings(max_examples=60, deadline=None, derandomize=True)
    @given(st.lists(places, min_size=1, max_size=6), st.integers(1, 3), st.sampled_from([2, 1000]))
    def check(history, smallest, max_lag):
        results = nf.analyze(
            [heaped(each, k) for k, each in enumerate(history)],
            min_cluster_size=smallest, set={"tracking.max_lag": max_lag}, workers=1, **TRACKING,
        )  # fmt: skip
        clusters = [heaps(each, smallest) for each in history]
        rows, _ = assert_tracks(results._frame_files.root, clusters)
        for name, side in {"birth": 0, "split": 0, "merge": 1, "death": 1}.items():
            frames = [
                (r["first_frame"], r["last_frame"] + 1)[side]
                for r in rows
                if r[("start", "end")[side]] == name
            ]
            expected = [np.nan, *map(frames.count, range(1, len(history)))]
            np.testing.assert_array_equal(results["A-A"][f"{name}s"].values, expected)
            seen[name] += bool(frames)
        links = [
            {pair for heap in heaps(each) for pair in itertools.combinations(sorted(heap), 2)}
            for each in history
        ]
        curves = {"cluster": twin.kaplan_meier(rows), "link": twin.link_survival(links)}
        for name, curve in curves.items():
            found = results.tables[f"{name}_survival"]["survival"]
            np.testing.assert_allclose(found, curve[: max_lag + 1])

    check()
    assert min(seen.values()) >= 10, seen


def test_a_known_story(tmp_path):
    story = [
        {1: 0, 2: 0, 3: 0, 4: 1, 5: 1, 6: 2, 7: 3},
        {1: 0, 2: 0, 3: 0, 4: 0, 5: 0, 6: 2, 7: 2},  # 4 and 5 merge; 6 and 7 pair
        {1: 0, 2: 0, 3: 1, 4: 1, 5: 1, 6: 2, 7: 3},  # 1 and 2 split off; the pair dies
    ]
    frames = [heaped(each, k, time=0.5 * k) for k, each in enumerate(story)]
    results = nf.analyze(frames, output=tmp_path, writer="cluster_table,cluster_ids", **TRACKING)
    assert (tmp_path / "tracks.csv").read_text().splitlines() == [
        "connectivity,track,first_frame,last_frame,max_size,start,end,parent,heir,"
        "first_timestep,last_timestep,first_time,last_time",
        "A-A,1,0,0,2,open,merge,,0,0,0,0.0,0.0",
        "A-A,2,1,1,2,birth,death,,,100,100,0.5,0.5",
        "A-A,3,2,2,2,split,open,0,,200,200,1.0,1.0",
        "A-A,0,0,2,5,open,open,,,0,200,0.0,1.0",
    ]
    assert [row["track"] for row in table(tmp_path / "clusters.csv")] == list("010230")
    last = nf.open_trajectory(tmp_path / "cluster_ids.xyz")[2]
    assert list(last.columns["track_A-A"]) == [3, 3, 0, 0, 0, -1, -1]
    assert list(results.tables["link_survival"]["time"]) == [0, 0.5, 1]
    tracks, *curves = _plots(results)
    lines = {line.label: (list(line.x), list(line.y)) for line in tracks.lines}
    assert lines["track 0"] == ([0, 1, 2], [3, 5, 3])
    assert [part[:2] for part in lines["merge"]] == [[0, 1], [2, 5]]
    assert [part[:2] for part in lines["split"]] == [[2, 1], [2, 5]]
    assert [plot.name for plot in curves] == ["cluster_survival", "link_survival"]


def _plots(results):
    return Job.create(results.run).sequence_analyzers[0].plots(results)


@pytest.mark.compiled
def test_cut_off_tracks_do_not_bias_the_curve():
    """Pairs that part with probability 0.1 in each frame last k frames with probability 0.9^k."""
    rng, n, frames = np.random.default_rng(0), 3000, []
    x, joined = np.repeat(5.0 * np.arange(n), 2), np.zeros(n, bool)
    for _ in range(12):
        joined = rng.random(n) < np.where(joined, 0.9, 0.3)
        y = np.column_stack([0 * joined, np.where(joined, 0.5, 2)]).ravel()
        frames.append(nf.Frame(positions=np.column_stack([x, y, 0 * x]), symbols=["A"] * 2 * n))
    tables = nf.analyze(frames, **TRACKING).tables
    clusters, links = tables["cluster_survival"], tables["link_survival"]
    assert clusters["lag"][-1] == 10
    assert (abs(clusters["survival"] - 0.9 ** clusters["lag"]) <= 4 * clusters["error"]).all()
    np.testing.assert_allclose(links["survival"], 0.9 ** links["lag"], atol=0.06)


def test_any_workers_and_a_resume_give_the_same_files(tmp_path):
    history, path = list(wandering(14)), tmp_path / "run.dump"
    options = {"writer": "cluster_table,cluster_ids", **TRACKING}
    path.write_text(dump_text(history[:9]))
    with pytest.raises(nf.CancelledError):
        nf.analyze(path, output=tmp_path / "a", progress=stop_after(4), **options)
    nf.analyze(path, output=tmp_path / "a", resume=True, workers=3, **options)
    path.write_text(dump_text(history))
    done = []
    resumed = nf.analyze(
        path, output=tmp_path / "a", resume=True, progress=lambda n, _: done.append(n), **options
    )
    assert done[0] == 10
    assert exactly(resumed) == exactly(
        nf.analyze(path, output=tmp_path / "b", workers=1, **options)
    )
    assert timeless(tmp_path / "a") == timeless(tmp_path / "b")
    assert_tracks(tmp_path / "a", list(map(heaps, history)))


@pytest.mark.slow
def test_dask_gives_the_same_files(tmp_path):
    pytest.importorskip("distributed")
    (path := tmp_path / "run.dump").write_text(dump_text(wandering(8)))
    options = {"writer": "cluster_table,cluster_ids", **TRACKING}
    nf.analyze(path, output=tmp_path / "a", scheduler="local", workers=2, **options)
    nf.analyze(path, output=tmp_path / "b", **options)
    assert timeless(tmp_path / "a") == timeless(tmp_path / "b")


def test_append_keeps_the_other_labels_tracks(tmp_path):
    history = list(wandering(6))
    frames = [heaped(each, k) for k, each in enumerate(history)]
    options = {"output": tmp_path, "append": True, "writer": "cluster_ids", **TRACKING}
    for name, smallest in [("pairs", 1), ("big", 3), ("pairs", 2)]:
        nf.analyze(frames, name=name, min_cluster_size=smallest, **options)
    nf.analyze(frames, link="A-A", cutoff=1.0, output=tmp_path, append=True)
    for name, smallest in [("big", 3), ("pairs", 2)]:
        assert_tracks(tmp_path, [heaps(each, smallest) for each in history], name)
    assert {row["connectivity"] for row in table(tmp_path / "link_survival.csv")} == {
        "big",
        "pairs",
    }


def test_molecules_are_followed_by_their_lowest_atom(tmp_path):
    history = list(wandering(6))
    doubled = [{2 * k + j: p for k, p in each.items() for j in (0, 1)} for each in history]
    frames = [heaped(each, columns={"mol": np.array(list(each)) // 2}) for each in doubled]
    nf.analyze(frames, members="molecules", output=tmp_path, **TRACKING)
    assert_tracks(tmp_path, list(map(heaps, history)))


def test_each_project_of_a_sweep_has_its_tracks(tmp_path):
    histories = {name: list(wandering(4, seed=seed)) for seed, name in enumerate("ab")}
    for name, history in histories.items():
        (tmp_path / f"{name}.dump").write_text(dump_text(history))
    (tmp_path / "info.csv").write_text("project_name,p\na,1\nb,2\n")
    sweep = nf.sweep(tmp_path, output=tmp_path / "out", **TRACKING)
    for (name, history), row in zip(histories.items(), sweep.table, strict=True):
        rows, _ = assert_tracks(tmp_path / "out" / name, list(map(heaps, history)))
        assert row["splits"] == pytest.approx(sum(r["start"] == "split" for r in rows) / 3)


def test_what_is_remembered_does_not_grow_with_the_frames():
    job, states, sizes = Job.create(nf.Run.from_options(**TRACKING)), {}, []
    frames = [heaped(each) for each in wandering(2)]
    (analyzer,) = job.sequence_analyzers
    extracts = [analyzer.extract(job.snapshot(frame)) for frame in frames]
    for k in range(1024):
        analyzer.step(states, extracts[k % 2])
        if k + 1 in (512, 1024):
            sizes.append(len(pickle.dumps(states)))
    assert sizes[1] < 1.02 * sizes[0]


@pytest.mark.parametrize(
    ("counts", "steps", "kinds"),
    [
        ((2, 2, 2), (0, 5, 10), []),
        ((2, 3, 3), (0, 5, 10), ["tracking_without_ids"]),
        ((2, 2, 2), (1, 10, 100), ["uneven_frames"]),
    ],
)
def test_doubtful_tracks_get_a_notice(counts, steps, kinds):
    frames = [
        nf.Frame(positions=0.5 * np.eye(3)[:n], symbols=["A"] * n, lattice=[9] * 3, timestep=step)
        for n, step in zip(counts, steps, strict=True)
    ]
    found = [nf.Notice.of(notice).kind for notice in nf.analyze(frames, **TRACKING).notices]
    assert [k for k in found if k in ("tracking_without_ids", "uneven_frames")] == kinds


def counted(folder, label):
    rows = [row for row in table(folder / "tracks.csv") if row["connectivity"] == label]
    lasting = sum((row["first_frame"], row["last_frame"]) == ("0", "9") for row in rows)
    return Counter(row["start"] for row in rows), Counter(row["end"] for row in rows), lasting


@pytest.mark.compiled
def test_compressed_silica(tmp_path):
    nf.analyze(
        shared_path("data/silica/silica-8064-20GPa.xyz"), link="Si-O-Si", cutoff={"Si-O": 2.3},
        coordination=(4, 6), analyzer="tracking", output=tmp_path,
    )  # fmt: skip
    assert counted(tmp_path, "SiO_6-SiO_6") == (
        {"open": 70, "split": 71, "birth": 30}, {"open": 67, "merge": 72, "death": 32}, 39,
    )  # fmt: skip


def test_a_forming_gel(tmp_path):
    folder = shared_path("data/reacting")
    results = nf.analyze(
        folder / "gel.dump", strategy="file_bonds", bonds=folder / "gel.bonds",
        analyzer="tracking", output=tmp_path,
    )  # fmt: skip
    assert counted(tmp_path, results.labels[0])[:2] == ({"birth": 159}, {"merge": 156, "open": 3})
