"""A trajectory in many files."""

import gzip
import itertools
import pickle

import psutil
import pytest

import nexus_framework as nf
from nexus_framework.reading.file_names import in_numeric_order
from tests.readers.samples import dump_frame, steps, xyz_frame

LENGTHS = {0: 2, 50: 1, 100: 3, 1000: 1, 2000: 2}
ALL = list(range(9))


@pytest.fixture
def pattern(save, tmp_path):
    numbers = itertools.count()
    for name, length in LENGTHS.items():
        text = "".join(dump_frame(next(numbers)) for _ in range(length))
        if name == 100:
            save(gzip.compress(text.encode()), "dump.100.gz")
        else:
            save(text, f"dump.{name}")
    return str(tmp_path / "dump.*")


@pytest.mark.parametrize(
    "names",
    [
        "dump.0 dump.50 dump.100.gz dump.1000",
        "t0.05.xyz t0.25.xyz t0.5.xyz t1.xyz t1.5.xyz t10.xyz",
        "run1.500.dump run1.1000.dump run2.0.dump run10.0.dump",
        "run2/dump.9 run2/dump.10 run10/dump.0",
    ],
)
def test_numeric_order(names):
    assert in_numeric_order(sorted(names.split())) == names.split()


def test_names_that_differ_in_more_than_numbers_keep_their_places():
    assert in_numeric_order(["heat.10", "cool", "heat.9"]) == ["heat.9", "cool", "heat.10"]


def test_every_slice_of_a_pattern(pattern):
    bounds = (None, 0, 2, 3, 7, 20, -2)
    for key in itertools.starmap(slice, itertools.product(bounds, bounds, (None, 2, 4, -3))):
        with nf.open_trajectory(pattern) as trajectory:
            frames = [each.load() for each in trajectory.pending(key)]
            assert steps(frames) == [frame.index for frame in frames] == ALL[key], key


def test_frames_by_number(pattern):
    with nf.open_trajectory(pattern) as trajectory:
        assert steps(trajectory[k] for k in (4, 0, 8, -3, 2)) == [4, 0, 8, 6, 2]
        assert (len(trajectory), len(trajectory.paths), steps(trajectory)) == (9, 5, ALL)
    assert steps(trajectory) == ALL  # a closed one opens its files again


@pytest.mark.parametrize("frames", [slice(None), slice(None, None, -1)])
def test_frames_travel_as_places(pattern, frames):
    with nf.open_trajectory(pattern) as trajectory:
        sent = pickle.dumps(list(trajectory.pending(frames)))
    assert steps(each.load() for each in pickle.loads(sent)) == ALL[frames]


def test_a_list_keeps_its_order(pattern, tmp_path):
    assert steps(nf.open_trajectory([tmp_path / "dump.50", tmp_path / "dump.0"])) == [2, 0, 1]


def test_a_name_that_looks_like_a_pattern(save):
    save(dump_frame(2), "dump1")
    assert steps(nf.open_trajectory(save(dump_frame(1), "dump[1]"))) == [1]


def test_missing_files(pattern, tmp_path):
    with pytest.raises(FileNotFoundError, match="none matches it as a pattern"):
        nf.open_trajectory(f"{pattern}.xyz")
    with pytest.raises(FileNotFoundError, match=r"dump\.7: no such file"):
        nf.open_trajectory([tmp_path / "dump.0", tmp_path / "dump.7"])


@pytest.mark.parametrize(
    ("content", "complaint"), [("", "is empty"), (xyz_frame(0), "must have one format")]
)
def test_a_bad_file_is_one_bad_frame(pattern, save, content, complaint):
    save(content, "dump.70")
    with pytest.raises(nf.InputError, match=rf"dump\.70: .*{complaint}"):
        nf.analyze(pattern, link="1-2", cutoff=1.5)
    results = nf.analyze(pattern, link="1-2", cutoff=1.5, skip_bad_frames=True)
    assert list(results.timesteps) == ALL


@pytest.mark.parametrize("length", [0, 30, -20])
def test_the_last_file_may_not_be_written_yet(pattern, save, length):
    save(dump_frame(9)[:length], "dump.3000")
    results = nf.analyze(pattern, link="1-2", cutoff=1.5)
    assert results.n_frames == 9
    assert "dump.3000: the last file is empty" in results.notices[0]


def test_a_cell_for_each_frame_counts_across_files(pattern):
    trajectory = nf.open_trajectory(pattern, cell=[[10 + k] * 3 for k in ALL])
    assert [frame.lattice[0, 0] - 10 for frame in trajectory] == ALL


def test_few_files_are_open_even_if_all_frames_wait(save, tmp_path):
    for step in range(300):
        save(dump_frame(step), f"dump.{step}")
    process = psutil.Process()
    before = len(process.open_files())
    with nf.open_trajectory(tmp_path / "dump.*") as trajectory:
        waiting = list(trajectory.pending(slice(None)))
        assert steps(each.load() for each in waiting) == list(range(300))
        assert len(process.open_files()) < before + 100
    assert len(process.open_files()) <= before
