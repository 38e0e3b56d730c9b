"""Files that are cut short, broken in the middle, growing, or beyond the limits."""

import gzip
import subprocess
import sys
import tempfile

import pytest

import nexus_framework as nf
from tests.readers.samples import COMPRESSORS, CUBE, dump_frame, steps, xyz_frame

both_formats = pytest.mark.parametrize("frame_text", [xyz_frame, dump_frame])
both_ways = pytest.mark.parametrize("pack", [bytes, gzip.compress])


def outcomes(path):
    """For each frame its step, or its error."""
    found = []
    for pending in nf.open_trajectory(path).pending(slice(None)):
        try:
            found += steps([pending.load()])
        except nf.InputError as error:
            found.append(str(error))
    return found


@both_formats
def test_a_cut_anywhere_in_the_last_frame(save, frame_text):
    start, last = frame_text(0) + frame_text(1), frame_text(2)
    for length in range(1, len(last) - 1):
        trajectory = nf.open_trajectory(save(start + last[:length]))
        found = steps(trajectory)
        if last[length:] in ("5\n", "25\n", ".25\n"):  # still a number, so it is only doubted
            assert "may be incomplete" in trajectory.notices[0]
        else:
            assert found == [0, 1], length
            assert "frame 2, is cut short" in trajectory.notices[0]


def test_a_cut_inside_the_last_number_of_a_fixed_width(save):
    text = ("5\n\n" + "Si 1.0000 2.0000 3.1250\n" * 5) * 2
    assert [len(nf.open_trajectory(save(text[:-cut]))) for cut in (1, 2, 3, 5)] == [2, 1, 1, 1]


@both_formats
def test_a_cut_in_the_only_frame_is_an_error(save, frame_text):
    with pytest.raises(nf.InputError, match=r"cut short: the atom count is 3, but only 2"):
        list(nf.open_trajectory(save("".join(frame_text(0).splitlines(True)[:-1]))))


@both_ways
@pytest.mark.parametrize(
    ("frame_text", "old", "new", "line", "cause"),
    [
        (xyz_frame, "3\n", "2\n", 10, "line 6 says 2 atoms, but more follow"),
        (xyz_frame, "3\n", "4\n", 11, "count is 4, but only 3"),
        (xyz_frame, "3\n", "8\n", 11, "count is 8, but only 3"),  # ends just where frame 2 does
        (xyz_frame, "3\n", "999999999999\n", 11, "count is 999999999999, but only 3"),
        (xyz_frame, "3\n", "9" * 5000 + "\n", 6, "no file can hold"),
        (xyz_frame, "3\n", "-3\n", 6, "expected the atom count"),
        (xyz_frame, "3\n", "", 6, "expected the atom count"),
        (xyz_frame, f"3\n{CUBE}", "three\n100", 6, "expected the atom count"),
        (xyz_frame, "O 1 1", "\nO 1 1", 9, "blank line"),
        (xyz_frame, "O 1 1 0.25\n", "", 10, "only 2"),
        (xyz_frame, "O 1 1 0.25", "O 1 -35.9-100.9", 9, "two numbers touch"),
        (xyz_frame, "O 1 1", "\0\0 1 1", 9, "not a name"),
        (xyz_frame, "O 1 1", "O" + " " * (1 << 20) + "1 1", 9, "longer than 1 MB"),
        (xyz_frame, "9 0 0 0 9", "nan 0 0 0 9", 7, "Lattice holds 'nan'"),
        (dump_frame, "ATOMS\n3", "ATOMS\n2", 24, "says 2 atoms, but more follow"),
        (dump_frame, "ATOMS\n3", "ATOMS\n15", 25, "only 3"),
        (dump_frame, "ITEM: TIMESTEP", "ITEM TIMESTEP", 13, "expected an 'ITEM:' line"),
        (dump_frame, "TIMESTEP\n1", "TIMESTEP\nsoon", 14, "timestep is 'soon'"),
        (dump_frame, "0 9\n0 9\n", "0 9\n", 20, "BOX BOUNDS is missing"),
        (dump_frame, "0 9\n0 9\n", "0 9\n0 -nan\n", 19, "finite numbers"),
        (dump_frame, "0 9\n0 9\n", "9 0\n0 9\n", 17, "ends before it begins"),
        (dump_frame, "\n2 2 1 1", "\n3 2 1 1", 23, "id 3 is already used on line 22"),
        (dump_frame, "\n2 2 1 1", "\n2.5 2 1 1", 23, "not a whole number"),
        (dump_frame, "2 2 1 1 0.25", "2 2 1 1 0.25 7", 23, "expected 5 columns"),
        (dump_frame, "1 1 1 0 0.25\n", "1 1 1 0 0.2", 24, "begins inside this line"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_a_bad_frame_is_named_and_the_others_keep_their_numbers(
    save, pack, frame_text, old, new, line, cause
):
    texts = [frame_text(step) for step in range(4)]
    texts[1] = texts[1].replace(old, new, 1)
    first, error, *rest = outcomes(save(pack("".join(texts).encode())))
    assert [first, *rest] == [0, 2, 3]
    assert f"sample, line {line} (frame 1): " in error
    assert cause in error


def test_a_restart_after_a_cut_anywhere_in_a_dump(save):
    for length in range(len("ITEM: TIMESTEP\n"), len(dump_frame(1)) - 1):
        found = outcomes(
            save(dump_frame(0) + dump_frame(1)[:length] + dump_frame(2) + dump_frame(3))
        )
        assert [each if isinstance(each, int) else "bad" for each in found] == [0, "bad", 2, 3], (
            length
        )


def test_an_absurd_count_in_the_last_frame_is_no_cut(save):
    found = outcomes(save(xyz_frame(0) + xyz_frame(1).replace("3", "999999999", 1)))
    assert "line 6 (frame 1): the atom count is 999999999" in found[1]


def test_skipping_bad_frames_in_a_run(save):
    path = save(xyz_frame(0) + xyz_frame(1).replace("3", "7", 1) + xyz_frame(2))
    options = {"link": "Si-O", "cutoff": 1.1}
    with pytest.raises(nf.InputError, match="frame 1"):
        nf.analyze(path, **options)
    results = nf.analyze(path, skip_bad_frames=True, **options)
    assert results["Si-O"]["largest_cluster_size"].values.tolist() == [2, 2]


@both_formats
def test_a_growing_file_is_read_as_far_as_it_went_when_opened(save, frame_text):
    text = "".join(frame_text(step) for step in range(5))
    path = save(text[: len(text) // 2])
    trajectory = nf.open_trajectory(path)
    frames = iter(trajectory)
    first = next(frames)
    with path.open("ab") as file:
        file.write(text[len(text) // 2 :].encode())
    assert steps([first, *frames]) == steps(trajectory) == [0, 1]
    assert steps(nf.open_trajectory(path)) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("added", "n_frames"), [("5\n", 1), ("\n", 2)])
def test_a_last_line_that_has_grown_since_was_cut(save, added, n_frames):
    path = save(xyz_frame(0) + xyz_frame(1).rstrip())
    trajectory = nf.open_trajectory(path)
    with path.open("a") as file:
        file.write(added)
    assert len(trajectory) == n_frames


@pytest.mark.parametrize("other", ["", xyz_frame(7) + xyz_frame(8)])
def test_a_file_that_is_overwritten_is_not_misread(save, other):
    trajectory = nf.open_trajectory(save(xyz_frame(0) + xyz_frame(1)))
    assert len(trajectory) == 2
    save(other)
    with pytest.raises(nf.MissingFileError, match=r"when (it|the file) was opened"):
        trajectory[1]


@pytest.mark.parametrize("name", COMPRESSORS)
class TestArchives:
    text = "".join(xyz_frame(step, 300) for step in range(400)).encode()

    def test_in_order_needs_no_temporary_file_and_any_order_one(self, save, monkeypatch, name):
        made, make = [], tempfile.TemporaryFile
        monkeypatch.setattr(tempfile, "TemporaryFile", lambda **k: made.append(1) or make(**k))
        members = [COMPRESSORS[name](part) for part in (self.text[:777], self.text[777:])]
        with nf.open_trajectory(save(b"".join(members))) as trajectory:
            assert 300 < trajectory.estimate_length(slice(None)) < 500
            assert steps(list(trajectory)) == list(range(400))
            assert steps(trajectory[390::4]) == [390, 394, 398]
            assert not made
            assert steps(trajectory[k] for k in (399, 3, 200, -2)) == [399, 3, 200, 398]
            assert len(made) == 1

    def test_cut_short(self, save, name):
        second = COMPRESSORS[name](self.text)
        trajectory = nf.open_trajectory(save(second + second[: len(second) // 2]))
        found = steps(trajectory)
        assert 400 <= len(found) < 800
        assert found == [step % 400 for step in range(len(found))]
        assert "cut short" in trajectory.notices[0]

    @pytest.mark.compiled
    def test_damage_cannot_be_skipped(self, save, name):
        sound, data = COMPRESSORS[name](self.text), bytearray(COMPRESSORS[name](self.text))
        data[-3] ^= 0x55  # in the closing check
        with pytest.raises(nf.InputError, match=f"the {name} data is damaged"):
            nf.analyze(save(sound + data), link="Si-O", cutoff=0.1, skip_bad_frames=True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \n\n", "the file is empty"),
        (gzip.compress(b"", mtime=0), "the file is empty"),
        (gzip.compress(b"1\n\nH 0 0 0\n", mtime=0)[:11], "cut short"),
        (b"PK\x03\x04...", "zip or tar"),
        (b"\nHello\n", "line 2: no reader recognizes a file that starts with 'Hello'"),
        (b"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ENTRIES\n1\n", "line 3.*dump local"),
    ],
)
def test_what_is_no_trajectory(save, content, cause):
    with pytest.raises(nf.InputError, match=cause):
        nf.open_trajectory(save(content))[0]


def test_what_is_no_file(tmp_path):
    with pytest.raises(nf.MissingFileError, match="absent: no such file"):
        nf.open_trajectory(tmp_path / "absent")
    with pytest.raises(nf.InputError, match="this is a folder"):
        nf.open_trajectory(tmp_path)


PDB_ATOM = b"ATOM      1 Si   MOL A   1       1.000   0.000   0.250\n"
UNDER_A_CAP = """
import resource, sys, psutil, nexus_framework as nf
warm_up, *paths = sys.argv[1:]
nf.open_trajectory(warm_up)[0]
cap = psutil.Process().memory_info().vms + (120 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in paths:
    try:
        print(sum(each.load().n_atoms for each in nf.open_trajectory(path).pending(slice(None))))
    except nf.NexusError as error:
        print(type(error).__name__, error)
"""


@pytest.mark.slow
@pytest.mark.compiled
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_limits_under_a_cap_on_memory(save):
    """Each input would take more than the 120 MB that are left, if it were held or believed."""
    pack = COMPRESSORS["zstd"]
    frames, rows = pack(xyz_frame(0, 50_000).encode()), pack(b"H 0 0 0\n" * 100_000)
    huge_count = b"999999999999\n\nH 0 0 0\n"
    cases = [
        (huge_count, "InputError", "cannot hold"),
        (pack(huge_count) + frames * 300, "InputError", "only 1 atom lines"),
        (dump_frame(0).replace("S\n3", "S\n4000000000").encode(), "InputError", "cannot hold"),
        (b"t\n9000000000 atoms\n1 atom types\n\nAtoms\n\n1 1 0 0 0\n", "InputError", "has 1 lines"),
        (pack(b"1\n\nH") + pack(b"0" * 10**6) * 300, "InputError", "longer than 1 MB"),
        (
            gzip.compress(b"1\n") + gzip.compress(b"x" * 10**6) * 300,
            "InputError",
            "longer than 1 MB",
        ),
        (b"5000000\n\n" + b"H 0 0 0\n" * 5_000_000, "LimitError", "GB of memory"),
        (pack(b"40000000\n\n") + rows * 400, "LimitError", "GB of memory"),
        (pack(b"500\n\n") + pack(b"H 0 0 0" + b" " * 10**6 + b"\n") * 500, "LimitError", "GB"),
        (pack(PDB_ATOM * 10**4) * 500, "LimitError", "GB of memory"),
        (PDB_ATOM * 10**6, "LimitError", "GB of memory"),
        (frames * 300, "15000000", ""),
    ]
    paths = [save(case[0], f"case{k}") for k, case in enumerate(cases)]
    command = [sys.executable, "-c", UNDER_A_CAP, save(xyz_frame(0)), *paths]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    for line, (_, kind, cause) in zip(done.stdout.splitlines(), cases, strict=True):
        assert line.startswith(kind) and cause in line, line
