"""Trajectories: access, frames from memory, other people's readers, and other processes."""

import gc
import gzip
import logging
import os
import pickle
import weakref

import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.support.threads import thread_budget
from tests.readers.samples import dump_text, steps, xyz_frame

TEXT = "".join(xyz_frame(step) for step in range(6))


def frame(step):
    return nf.Frame(positions=[[step, 0, 0], [step, 1, 0]], symbols=["Si", "O"])


class StepsReader(nf.Reader):
    """A file of `STEPS`, then one number for each frame."""

    name = "steps"

    def recognizes(self, path, head):
        return head.startswith(b"STEPS")

    def open(self, path):
        return [frame(int(word)) for word in path.read_text().split()[1:]]


@pytest.fixture
def register():
    names = []
    yield lambda plugin: names.append(nf.register(plugin).name)
    for name in names:
        nf.unregister(name)


@pytest.fixture(params=["file", "gzip", "list", "generator", "plugin"])
def six_frames(request, save, register):
    register(StepsReader)
    return {
        "file": lambda: save(TEXT),
        "gzip": lambda: save(gzip.compress(TEXT.encode())),
        "list": lambda: [frame(step) for step in range(6)],
        "generator": lambda: map(frame, range(6)),
        "plugin": lambda: save("STEPS 0 1 2 3 4 5"),
    }[request.param]


def test_it_acts_like_a_list(six_frames):
    expected = list(range(6))
    for key in np.s_[:, 1:4, 2:, :-2, -3:, ::2, ::-1, 4:1:-2, 3:3, 5:2, 4:99, 99:, -99:2]:
        with nf.open_trajectory(six_frames()) as trajectory:
            part = trajectory[key]
            assert steps(part) == [each.index for each in part] == expected[key]
            assert (len(part), steps(part[1:])) == (len(expected[key]), expected[key][1:])
        chosen = nf.open_trajectory(six_frames()).pending(key)
        assert steps(pending.load() for pending in chosen) == expected[key]
    trajectory = nf.open_trajectory(six_frames())
    assert [trajectory[k].index for k in (0, np.int64(4), -1, -6)] == [0, 4, 5, 0]
    for k in (6, -7):
        with pytest.raises(IndexError, match=f"has 6 frames, so no frame {k}"):
            trajectory[k]


def test_pending_frames_travel(six_frames, tmp_path, monkeypatch):
    source = six_frames()
    monkeypatch.chdir(tmp_path)
    source = source.name if isinstance(source, os.PathLike) else source
    trajectory = nf.open_trajectory(source, cell="5 6 7", types="Si=Ge")
    keys = (slice(None, None, -1), slice(None))
    sent = [pickle.dumps(each.load) for key in keys for each in trajectory.pending(key)]
    monkeypatch.chdir(tmp_path.parent)
    frames = [pickle.loads(each)() for each in sent]
    assert steps(frames) == [each.index for each in frames] == [5, 4, 3, 2, 1, 0, 0, 1, 2, 3, 4, 5]
    assert all(each.volume == 210 and each.symbols[0] == "Ge" for each in frames)


@pytest.mark.parametrize(
    "text", [xyz_frame(1, 300) * 200, "STEPS" + " 1" * 3000], ids=["xyz", "list"]
)
def test_a_worker_needs_the_same_file(save, register, text):
    register(StepsReader)
    path = save(text)
    sent = pickle.dumps(next(nf.open_trajectory(path).pending(slice(100, None))).load)
    assert len(sent) < 1500
    save(text.replace(" 1", " 2"))
    with pytest.raises(nf.MissingFileError, match="every worker must see"):
        pickle.loads(sent)()
    path.unlink()
    with pytest.raises(nf.MissingFileError, match="every worker must see"):
        pickle.loads(sent)()


def test_a_generator_streams_and_may_reuse_its_arrays():
    positions, made = np.zeros((1, 3)), []

    def simulate():
        for step in range(5):
            positions[0, 0] = step
            made.append(step)
            yield nf.Frame(positions=positions)

    trajectory = nf.open_trajectory(simulate())
    frames = iter(trajectory)
    first, second = next(frames), next(frames)
    assert made == steps([first, second]) == [0, 1]
    watched = weakref.ref(first)
    del first
    assert steps(frames) == [2, 3, 4]
    assert watched() is None
    with pytest.raises(nf.OptionError, match="only once"):
        next(iter(trajectory))


@pytest.mark.parametrize("source", [5, {"a": 1}, [1.5, "b.xyz"], np.zeros((4, 3))])
def test_what_is_no_frame(source):
    with pytest.raises(nf.OptionError, match=r"nf\.Frame"):
        nf.open_trajectory(source)[0]


def test_reading_ahead_keeps_the_order_of_frames_and_errors(save):
    texts = [xyz_frame(step, 6000) for step in range(30)]
    texts[25] = texts[25].replace("O 25 1 ", "O 25 x ")
    found = []
    with thread_budget(3), pytest.raises(nf.InputError, match="frame 25"):
        found.extend(iter(nf.open_trajectory(save("".join(texts)))))
    assert steps(found) == list(range(25))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_frames_outlive_their_file_and_nothing_is_left_open(save, pack):
    psutil = pytest.importorskip("psutil")
    path = save(pack(dump_text("id type x y z q", ["2 1 0 0 1 0.5", "1 1 0 0 2 -0.5"]).encode()))
    before = len(psutil.Process().open_files())
    kept = nf.open_trajectory(path)[0]
    next(iter(nf.open_trajectory(path)))
    gc.collect()
    assert len(psutil.Process().open_files()) <= before
    path.unlink()
    assert kept.columns["q"].tolist() == [-0.5, 0.5]


def test_a_notice_is_logged_once(save, caplog):
    trajectory = nf.open_trajectory(save(TEXT[:-12]))
    assert len(trajectory) == len(list(trajectory)) == 5
    assert [record.levelno for record in caplog.records if "cut" in record.message] == [
        logging.WARNING
    ]


def test_the_highest_priority_wins_unless_a_format_is_named(save, register):
    class Greedy(StepsReader):
        name, priority = "greedy", 5

        def recognizes(self, path, head):
            return True

        def open(self, path):
            return []

    register(Greedy)
    assert nf.open_trajectory(save(TEXT)).format == "greedy"
    assert nf.open_trajectory(save(TEXT), format="xyz").format == "xyz"
    with pytest.raises(nf.OptionError, match="did you mean 'lammps_dump'"):
        nf.open_trajectory(save(TEXT), format="lammps-dump")


@pytest.mark.parametrize(
    ("method", "behavior", "complaint"),
    [
        ("open", lambda *_: None, r"open\(\) must return .* not NoneType"),
        ("open", lambda *_: [frame(0), "atoms"], "frame 1: the reader 'steps' failed.* not str"),
        ("open", lambda *_: 1 / 0, "'steps' failed: ZeroDivisionError"),
        ("recognizes", lambda *_: 1 / 0, "'steps' failed: ZeroDivisionError"),
    ],
)
def test_a_faulty_reader_is_named_and_stops_no_other(save, register, method, behavior, complaint):
    register(type("Faulty", (StepsReader,), {method: behavior}))
    with pytest.raises(nf.PluginError, match=complaint):
        list(nf.open_trajectory(save("STEPS 1 2")))
    assert len(nf.open_trajectory(save(TEXT))) == 6


@pytest.mark.compiled
@pytest.mark.parametrize("widths", [(1, 900), (900, 1)])
def test_the_lines_of_a_huge_frame_are_found_on_several_threads(save, widths):
    """Rows change their length midway, so an estimate of the frame's end is far off."""
    n = 2 * 8000
    rows = [f"H {k} 0 1{' ' * 500}{' ' * widths[2 * k >= n]}\n" for k in range(n)]
    text = f"{n}\n\n{''.join(rows)}"
    with thread_budget(3):
        first, second = nf.open_trajectory(save(text + xyz_frame(7)))
        assert (first.positions[:, 0].tolist(), steps([second])) == (list(range(n)), [7])
        with pytest.raises(nf.InputError, match=f"line {n - 2} "):
            nf.open_trajectory(save(text.replace(f"H {n - 5} ", "H x ")))[0]
