import gzip
import json
import os
import signal

import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.reading.fingerprint import InputFiles
from nexus_framework.runs import checkpoint
from tests.runs.helpers import (
    OPTIONS,
    WITH_FRAME_FILES,
    everything_in,
    exactly,
    frames,
    python,
    stop_after,
    timeless,
    write_xyz,
    xyz_text,
)


def interrupt(source, out, after, **options):
    with pytest.raises(nf.CancelledError):
        nf.analyze(source, output=out, progress=stop_after(after), **options)


def resume(source, out, **options):
    """Resume, check against an unbroken run, and return how many frames it analyzed."""
    calls = []
    resumed = nf.analyze(
        source, output=out, resume=True, progress=lambda *call: calls.append(call), **options
    )
    unbroken = nf.analyze(source, output=out.with_name("unbroken"), workers=1, **options)
    assert exactly(resumed) == exactly(unbroken)
    assert timeless(out) == timeless(out.with_name("unbroken"))
    dones = [done for done, _ in calls]
    return len(set(dones)) if len(dones) > 1 else 0


def grow(path, text):
    with path.open("a") as file:
        file.write(text)


@pytest.mark.parametrize("chosen", [":", "::-1"])
def test_a_run_stopped_twice_gives_the_files_of_an_unbroken_one(glass, out, every_kind, chosen):
    options = WITH_FRAME_FILES | every_kind | {"frames": chosen}
    interrupt(glass, out, 3, **options)
    interrupt(glass, out, 8, resume=True, **options)
    assert resume(glass, out, **options) == 4


def test_what_was_written_after_the_last_checkpoint_is_dropped(glass, out, monkeypatch, register):
    @register
    class Bulky(nf.Writer):
        name = "bulky"

        def write_frame(self, snapshot):
            k = snapshot.frame.index
            return {"bulky": nf.Chunk(bytes([k]) * 1_100_000), f"each/{k}": nf.Chunk(b"x")}

    answers = iter([False, False, True])
    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", lambda _: next(answers, False))
    options = {"writer": "bulky", **OPTIONS}
    with pytest.raises(RuntimeError):
        nf.analyze(glass, output=out, progress=stop_after(7, RuntimeError), **options)
    assert resume(glass, out, **options) == 9


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.slow
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_killed_run_goes_on(glass, out, how):
    code = f"""
        import signal, sys, time
        import nexus_framework as nf

        def progress(done, total):
            if done == 4:
                time.sleep(2.1)  # so that a checkpoint is due after the next frame
            if done == 7:
                print("stop me", flush=True)
                time.sleep(200)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        nf.analyze(sys.argv[1], output=sys.argv[2], progress=progress, **{WITH_FRAME_FILES})
    """
    with python(code, glass, out) as process:
        assert process.stdout.readline() == "stop me\n", process.stderr.read()
        with pytest.raises(nf.OutputError, match="another run"):
            nf.analyze(glass, output=out, **OPTIONS)
        process.send_signal(getattr(signal, how))
        process.communicate()
    assert not (out / "results.json").exists()
    assert 5 <= resume(glass, out, **WITH_FRAME_FILES) < 12


def test_frames_added_to_a_finished_run_are_taken_in(glass, out, every_kind):
    options = WITH_FRAME_FILES | every_kind
    added = xyz_text(range(12, 16))
    grow(glass, added[:500])
    nf.analyze(glass, output=out, **options)
    assert resume(glass, out, **options) == 0
    grow(glass, added[500:])
    assert resume(glass, out, **options) == 4


def test_a_frame_whose_last_number_was_unfinished_is_not_kept(tmp_path, out):
    path, options = tmp_path / "pair.xyz", {"link": "A-A", "cutoff": 2.0}
    path.write_text("2\n\nA 0 0 0\nA 0 0 1")
    assert nf.analyze(path, output=out, **options)["A-A"]["n_clusters"].mean == 1
    grow(path, "0\n")
    assert nf.analyze(path, output=out, resume=True, **options)["A-A"]["n_clusters"].mean == 0


def test_nor_is_one_whose_number_was_finished_before_the_checkpoint(tmp_path, out):
    path, options = tmp_path / "pair.xyz", {"link": "A-A", "cutoff": 2.0}
    path.write_text("2\n\nA 0 0 0\nA 0 0 1")
    nf.analyze(path, output=out, progress=lambda done, total: grow(path, "0\n"), **options)
    assert nf.analyze(path, output=out, resume=True, **options)["A-A"]["n_clusters"].mean == 0


@pytest.mark.parametrize(("chosen", "again"), [(":", 3), ("::-1", 12)])
def test_a_half_written_last_frame_is_read_again(glass, out, chosen, again):
    whole, options = glass.read_text(), WITH_FRAME_FILES | {"frames": chosen}
    glass.write_text(whole[:-2])
    nf.analyze(glass, output=out, **options)
    glass.write_text(whole + xyz_text([12, 13]) * (chosen == ":"))
    assert resume(glass, out, **options) == again


def test_of_many_files_only_the_last_may_grow(tmp_path, out):
    pattern = str(tmp_path / "part.*.xyz")
    for k in (5, 10):
        (tmp_path / f"part.{k}.xyz").write_text(xyz_text([k, k + 1]))
    nf.analyze(pattern, output=out, **OPTIONS)
    grow(tmp_path / "part.10.xyz", xyz_text([12]))
    (tmp_path / "part.100.xyz").write_text(xyz_text([100, 101]))
    assert resume(pattern, out, **OPTIONS) == 3
    grow(tmp_path / "part.10.xyz", xyz_text([13]))
    with pytest.raises(nf.InputError, match="input changed"):
        nf.analyze(pattern, output=out, resume=True, **OPTIONS)


@pytest.mark.parametrize("to_folder", [False, True])
@pytest.mark.parametrize("n_frames", [12, 14])
def test_a_file_overwritten_during_a_run_stops_it(glass, out, to_folder, n_frames):
    def overwrite(done, total):
        if done == 2:
            with glass.open("r+") as file:
                file.write(xyz_text(range(n_frames)).replace("B ", "A ", 1))

    with pytest.raises(nf.InputError, match="overwritten during the run"):
        nf.analyze(glass, output=out if to_folder else None, progress=overwrite, **OPTIONS)
    assert not (out / "results.json").exists()


def test_a_file_may_grow_or_be_touched_during_a_run(glass, out):
    def change(done, total):
        glass.touch() if done < 6 else grow(glass, xyz_text([done]))

    assert nf.analyze(glass, output=out, progress=change, **OPTIONS).n_frames == 12


def test_a_binary_file_may_rewrite_its_header_as_it_grows(tmp_path):
    path, rng = tmp_path / "run.dcd", np.random.default_rng(0)
    path.write_bytes(b"\0\1" + (frames := rng.bytes(5000)))
    with InputFiles([path]) as files:
        path.write_bytes(b"\0\2" + frames + rng.bytes(5000))
        files.check()
        path.write_bytes(b"\0\3" + rng.bytes(15000))
        with pytest.raises(nf.InputError, match="overwritten"):
            files.check()


def test_a_long_run_that_fails_at_the_very_end_is_not_done_twice(glass, out, monkeypatch):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN", 0)
    out.mkdir()
    (out / "frames.csv").write_text("mine")
    with pytest.raises(nf.OutputError, match=r"frames\.csv\. .* run again with --resume"):
        nf.analyze(glass, output=out, **WITH_FRAME_FILES)
    assert not (out / ".nexus/stage/results.json").exists()
    (out / "frames.csv").unlink()
    assert resume(glass, out, **WITH_FRAME_FILES) == 0


def test_a_compressed_file_may_grow_too(tmp_path, out):
    path, first = tmp_path / "glass.xyz.gz", gzip.compress(xyz_text(range(5)).encode())
    path.write_bytes(first)
    interrupt(path, out, 3, **OPTIONS)
    path.write_bytes(first + gzip.compress(xyz_text(range(5, 7)).encode()))
    assert resume(path, out, **OPTIONS) == 4


def test_bad_frames_stay_listed(tmp_path, out):
    path = tmp_path / "glass.xyz"
    path.write_text(xyz_text([0]).replace("A ", "A x", 1) + xyz_text(range(1, 5)))
    interrupt(path, out, 1, skip_bad_frames=True, **OPTIONS)
    assert resume(path, out, skip_bad_frames=True, **OPTIONS) == 4
    assert list(nf.load(out).skipped) == [0]


def test_a_writer_that_rewrites_its_files_makes_a_finished_run_start_over(glass, out, caplog):
    options = {"analyzer": "tetrahedral_order", "writer": "per_atom"}
    interrupt(glass, out, 5, **options)
    assert resume(glass, out, **options) == 7
    grow(glass, xyz_text([12]))
    assert resume(glass, out, **options) == 13
    assert "starts at the first frame" in caplog.text


@pytest.mark.compiled
def test_automatic_cutoffs_are_kept(tmp_path, out):
    def crystal(count, spacing):
        sites = np.indices((6, 6, 6)).reshape(3, -1).T
        noise = np.random.default_rng(0).normal(0, 0.04, (count, *sites.shape))
        head = f'216\nLattice="{6 * spacing} 0 0 0 {6 * spacing} 0 0 0 {6 * spacing}"\n'
        return "".join(
            head + "".join(f"A {x} {y} {z}\n" for x, y, z in points)
            for points in (sites + noise) * spacing
        )

    path, options = tmp_path / "crystal.xyz", {"link": "A-A", "cutoff": "auto"}
    path.write_text(crystal(4, 1.0))
    first = nf.analyze(path, output=out, **options)
    grow(path, crystal(20, 1.1))
    assert nf.analyze(path, **options).run != first.run
    resumed = nf.analyze(path, output=out, resume=True, **options)
    assert exactly(resumed) == exactly(nf.analyze(path, **first.run.to_options()))


def test_a_stopped_append_goes_on_as_an_append(glass, out):
    nf.analyze(glass, output=out, link="A-A", cutoff=1.5)
    interrupt(glass, out, 3, append=True, **OPTIONS)
    with pytest.raises(nf.OptionError, match="append was given"):
        nf.analyze(glass, output=out, resume=True, **OPTIONS)
    nf.analyze(glass, output=out, resume=True, append=True, **OPTIONS)
    assert nf.load(out).labels == ("A-A", "AB_2-AB_2", "AB_3-AB_3")


def change_one_digit(path):
    status, data = path.stat(), bytearray(path.read_bytes())
    place = data.index(b".", len(data) // 6) + 1
    data[place] ^= 1
    path.write_bytes(data)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize("finished", [False, True])
@pytest.mark.parametrize(
    ("change", "options", "complaint"),
    [
        (lambda path: None, {"cutoff": 1.8}, "options changed: cutoff was"),
        (lambda path: None, {"clusters": "all"}, "clusters was left out, and now is all"),
        (change_one_digit, {}, "input changed"),
        (lambda path: write_xyz(path, 11), {}, "input changed"),
        (lambda path: grow(path, xyz_text([12])), {}, "chooses other frames"),
    ],
)
def test_changes_are_refused_and_cost_nothing(glass, out, finished, change, options, complaint):
    given = {"frames": "-11:", **OPTIONS}
    if finished:
        nf.analyze(glass, output=out, **given)
    else:
        interrupt(glass, out, 5, **given)
    before = everything_in(out)
    change(glass)
    with pytest.raises(nf.NexusError, match=complaint):
        nf.analyze(glass, output=out, resume=True, **given | options)
    assert everything_in(out) == before


def test_a_changed_cell_file_is_a_changed_input(glass, out, tmp_path):
    cell = tmp_path / "cell.txt"
    cell.write_text("8 8 8\n")
    interrupt(glass, out, 5, cell=cell, **OPTIONS)
    cell.write_text("8 8 9\n")
    with pytest.raises(nf.InputError, match=r"cell\.txt is not the file"):
        nf.analyze(glass, output=out, resume=True, cell=cell, **OPTIONS)


def test_an_input_that_was_only_dated_is_trusted_only_with_that_date(glass):
    taken = [{"bytes": glass.stat().st_size, "modified_ns": glass.stat().st_mtime_ns}]
    assert InputFiles([glass]).continues(taken) is True
    grow(glass, "more")
    assert InputFiles([glass]).continues(taken) is None
    glass.write_text("less")
    assert InputFiles([glass]).continues(taken) is False


@pytest.mark.parametrize("name", [".nexus/checkpoint.frames", "clusters.csv"])
def test_damaged_staged_files_are_made_again(glass, out, name):
    interrupt(glass, out, 5, **WITH_FRAME_FILES)
    path = out / ".nexus/stage" / name
    path.write_bytes(path.read_bytes()[::-1])
    assert resume(glass, out, **WITH_FRAME_FILES) == 12


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda state: state.update(format_version=99), "from a newer Nexus"),
        (lambda state: state.pop("totals"), "damaged .* without --resume"),
        (lambda state: state["totals"]["wrapping_finite"].update(x=1), "damaged"),
        (lambda state: state["totals"]["distributions"].pop(), "damaged"),
    ],
)
def test_a_damaged_checkpoint_is_refused(glass, out, damage, complaint):
    interrupt(glass, out, 5, **OPTIONS)
    path = out / ".nexus/stage/.nexus/checkpoint.json"
    state = json.loads(path.read_text())
    damage(state)
    path.write_text(json.dumps(state))
    with pytest.raises(nf.InputError, match=complaint):
        nf.analyze(glass, output=out, resume=True, **OPTIONS)
    assert nf.analyze(glass, output=out, **OPTIONS).n_frames == 12


def test_with_nothing_to_resume_the_run_starts(glass, out):
    assert resume(glass, out, **OPTIONS) == 12


def test_frames_in_memory_cannot_be_resumed(out):
    with pytest.raises(nf.OptionError, match="needs the path of a file"):
        nf.analyze(frames(2), output=out, resume=True, **OPTIONS)
