import errno
import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest

import nexus_framework as nf
from nexus_framework.results.output import atomic_file, staged
from tests.runs.helpers import (
    OPTIONS,
    WITH_FRAME_FILES,
    everything_in,
    exactly,
    frames,
    output_of,
    stop_after,
    visible_in,
    xyz_text,
)

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals or resource limits")


def put(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def publish(folder, files):
    with staged(folder) as stage:
        put(stage, files)


def chunk_writer(register, chunks):
    @register
    class Chunks(nf.Writer):
        name = "chunks"

        def write_frame(self, snapshot):
            return chunks(snapshot.frame.index)

    return {"writer": "chunks", **OPTIONS}


def test_a_run_replaces_the_earlier_files_and_no_others(out):
    publish(out, {"a": b"1", "old/deep/b": b"1", "mixed/c": b"1"})
    put(out, {"notes.txt": b"mine", "mixed/figure.png": b"mine"})
    publish(out, {"a": b"2", "d": b"2"})
    assert visible_in(out) == {
        "a": b"2", "d": b"2", "notes.txt": b"mine", "mixed/figure.png": b"mine",
    }  # fmt: skip
    assert not (out / "old").exists()


@pytest.mark.parametrize("mine", ["a", "a/inside", "sub"])
def test_a_users_file_in_the_way_is_not_overwritten(out, mine):
    put(out, {mine: b"mine"})
    with pytest.raises(nf.OutputError, match="in the way"):
        publish(out, {"a": b"1", "sub/b": b"1", "c": b"1"})
    assert everything_in(out) == {mine: b"mine"}


def test_an_earlier_runs_file_is_safe_while_it_is_the_input(glass, out):
    nf.analyze(glass, output=out, writer="cluster_ids", **OPTIONS)
    source = out / "cluster_ids.xyz"
    data = source.read_bytes()
    with pytest.raises(nf.OutputError, match="is an input"):
        nf.analyze(source, output=out, writer="cluster_ids", frames=0, **OPTIONS)
    nf.analyze(source, output=out, **OPTIONS)
    nf.analyze(glass, output=out, **OPTIONS)
    assert source.read_bytes() == data


@posix
def test_a_manifest_cannot_lead_out_of_the_folder(out, tmp_path):
    put(tmp_path, {"precious": b"mine", "elsewhere/b": b"mine"})
    publish(out, {"a": b"1", "sub/b": b"1"})
    shutil.rmtree(out / "sub")
    (out / "sub").symlink_to(tmp_path / "elsewhere")
    (out / "a").unlink()
    (out / "a").symlink_to(tmp_path / "precious")
    manifest = json.loads((out / ".nexus/manifest.json").read_text())
    manifest["files"] += ["../precious", str(tmp_path / "precious"), "x/../../precious", "", 7]
    (out / ".nexus/manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(nf.OutputError, match="in the way"):
        publish(out, {"sub/b": b"2"})
    publish(out, {"a": b"2"})
    assert (tmp_path / "precious").read_bytes() == b"mine"
    assert (tmp_path / "elsewhere/b").read_bytes() == b"mine"
    assert (out / "a").read_bytes() == b"2"


def test_a_damaged_manifest_stops_writing_but_not_loading(out):
    results = nf.analyze(frames(2), output=out, **OPTIONS)
    (out / ".nexus/manifest.json").write_text("{")
    with pytest.raises(nf.OutputError, match=r"manifest\.json: is damaged"):
        results.write(out)
    assert exactly(nf.load(out)) == exactly(results)


@pytest.mark.parametrize("name", ["../x", "a/../../x", "{tmp}/x", "", ".nexus/lock", "..\\x"])
def test_a_writer_cannot_leave_the_folder(register, out, tmp_path, name):
    options = chunk_writer(register, lambda k: {name.format(tmp=tmp_path): nf.Chunk(b"x")})
    with pytest.raises(nf.PluginError, match="must lie in the results folder"):
        nf.analyze(frames(1), output=out, **options)
    assert not list(tmp_path.iterdir())


def test_chunks_are_in_frame_order_with_one_header(register, out):
    def chunks(k):
        return {
            "all.txt": nf.Chunk(b"%d," % k * 20_000, header=b"head"),
            f"each/{k}": nf.Chunk(b"", header=b"only"),
        }

    nf.analyze(frames(40), output=out, workers=3, **chunk_writer(register, chunks))
    files = visible_in(out)
    assert files["all.txt"] == b"head" + b"".join(b"%d," % k * 20_000 for k in range(40))
    assert [files[f"each/{k}"] for k in range(40)] == [b"only"] * 40


def test_a_bad_frame_leaves_everything_as_it_was(glass, out, tmp_path):
    nf.analyze(glass, output=out, **WITH_FRAME_FILES)
    before = everything_in(out)
    glass.write_text(xyz_text([0, 1]) + xyz_text([2]).replace("A ", "A x", 1) + xyz_text([3]))
    for folder in (out, tmp_path / "new" / "deep"):
        with pytest.raises(nf.InputError):
            nf.analyze(glass, output=folder, **WITH_FRAME_FILES)
    assert everything_in(out) == before
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("fault", "error", "complaint"),
    [
        (ZeroDivisionError(), nf.PluginError, "the writer 'failing' failed"),
        (OSError(errno.ENOSPC, "No space left"), nf.OutputError, "out: cannot be written: No sp"),
        (KeyboardInterrupt("stop"), KeyboardInterrupt, "stop"),
    ],
)
def test_a_failing_writer_leaves_everything_as_it_was(register, out, fault, error, complaint):
    @register
    class Failing(nf.Writer):
        name = "failing"

        def write(self, results, folder):
            (folder / "half").write_text("a")
            raise fault

    nf.analyze(frames(2), output=out, **OPTIONS)
    before = everything_in(out)
    with pytest.raises(error, match=complaint):
        nf.analyze(frames(3), output=out, writer="failing", **OPTIONS)
    assert everything_in(out) == before


def test_an_interrupt_leaves_the_earlier_results(glass, out):
    earlier = nf.analyze(glass, output=out, frames=0, **OPTIONS)
    before = visible_in(out)
    with pytest.raises(KeyboardInterrupt):
        nf.analyze(glass, output=out, progress=stop_after(5, KeyboardInterrupt), **WITH_FRAME_FILES)
    assert visible_in(out) == before
    assert exactly(nf.load(out)) == exactly(earlier)


def test_a_second_run_is_refused_and_does_the_first_no_harm(glass, out):
    def intrude(done, total):
        with pytest.raises(nf.OutputError, match="another run is writing"):
            nf.analyze(glass, output=out, frames=0, **OPTIONS)

    results = nf.analyze(glass, output=out, progress=intrude, **WITH_FRAME_FILES)
    assert exactly(nf.load(out)) == exactly(results)


def test_a_file_is_no_results_folder(glass):
    for folder in (glass, glass / "below"):
        with pytest.raises(nf.OutputError, match=r"glass\.xyz"):
            nf.analyze(glass, output=folder, progress=stop_after(1), **OPTIONS)


STOP_AT_EACH_STEP = """
    import itertools, os, shutil, signal, sys
    import filelock
    import nexus_framework as nf
    from nexus_framework.results.output import staged

    old, new, how = sys.argv[1:]
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    for step in itertools.count():
        shutil.copytree(old, folder := f"{old}-{step}")
        if os.fork() == 0:
            left = itertools.count(step, -1)
            def watch(event, _):
                if event in ("os.rename", "os.link", "os.remove") and next(left) == 0:
                    os.kill(os.getpid(), getattr(signal, how))
            try:
                with staged(folder) as stage:
                    ignore = shutil.ignore_patterns(".nexus")
                    shutil.copytree(new, stage, dirs_exist_ok=True, ignore=ignore)
                    sys.addaudithook(watch)
            except KeyboardInterrupt:
                os._exit(1)
            os._exit(0)
        if os.wait()[1] == 0:
            break
    print(step)
"""


@posix
@pytest.mark.slow
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_run_stopped_at_any_step_of_publishing_leaves_whole_results(tmp_path, how):
    options = {"link": "A-B", "cutoff": 1.5, "analyzer": "concentration"}
    nf.analyze(frames(1), output=tmp_path / "old", clusters="all", **options)
    nf.analyze(frames(2), output=tmp_path / "new", writer="cluster_table", **options)
    old, new = visible_in(tmp_path / "old"), visible_in(tmp_path / "new")
    outcomes = []
    for step in range(int(output_of(STOP_AT_EACH_STEP, tmp_path / "old", tmp_path / "new", how))):
        folder = tmp_path / f"old-{step}"
        found = visible_in(folder)
        assert all(data in (old.get(name), new.get(name)) for name, data in found.items())
        assert how == "SIGKILL" or found in (old, new)
        outcomes.append(nf.load(folder).n_frames)
        assert visible_in(folder) == {1: old, 2: new}[outcomes[-1]]
        publish(folder, {"next": b""})
        assert visible_in(folder) == {"next": b""}
    assert outcomes == sorted(outcomes)
    assert outcomes.count(1) > len(new)


@posix
@pytest.mark.slow
def test_a_full_disk_is_an_output_error_and_costs_nothing(glass, out):
    nf.analyze(glass, output=out, frames=0, **OPTIONS)
    before = everything_in(out)
    code = f"""
        import resource, sys
        import nexus_framework as nf
        nf.analyze(sys.argv[1], **{WITH_FRAME_FILES})
        for limit, options in [(10, {OPTIONS}), (9000, {OPTIONS}), (9000, {WITH_FRAME_FILES})]:
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
            try:
                nf.analyze(sys.argv[1], output=sys.argv[2], **options)
            except nf.OutputError as error:
                print(error)
    """
    assert output_of(code, glass, out).count("cannot be written: File too large") == 3
    assert everything_in(out) == before


@posix
def test_a_folder_that_cannot_be_written_is_refused_before_the_work():
    code = """
        import os, sys
        import filelock
        from nexus_framework.results.output import staged
        if os.getuid() == 0:
            os.setuid(65534)
        for folder in sys.argv[1:]:
            try:
                with staged(folder):
                    print("working")
            except OSError as error:
                print(type(error).__name__, error)
    """
    with tempfile.TemporaryDirectory() as name:  # pytest's folders are closed to other users
        folder = Path(name)
        publish(folder, {"a": b"1"})
        folder.chmod(0o555)
        lines = output_of(code, folder, folder / "below").splitlines()
        folder.chmod(0o700)
    assert len(lines) == 2
    assert all(line.startswith("OutputError") and "Permission denied" in line for line in lines)


@pytest.mark.slow
@pytest.mark.compiled
def test_kernels_run_where_numba_can_write_no_cache(tmp_path):
    (tmp_path / "__pycache__").write_text("a file, so that not even root can make the folder")
    (tmp_path / "doubling.py").write_text(
        "from nexus_framework.toolkit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    nowhere = str(tmp_path / "__pycache__" / "cache")
    places = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], nowhere)
    code = "from doubling import double; print(double(21), len(double.signatures))"
    assert output_of(code, cwd=tmp_path, env=os.environ | places) == "42 1\n"
    assert not list(tmp_path.rglob("*.nbi"))


def test_one_file_appears_whole_or_not_at_all(tmp_path):
    path = tmp_path / "new" / "table.csv"
    with atomic_file(path) as temporary:
        temporary.write_text("first")
        assert temporary.suffix == ".csv"
        assert not path.exists()
    with pytest.raises(KeyboardInterrupt), atomic_file(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert everything_in(tmp_path) == {"new/table.csv": b"first"}
    with pytest.raises(nf.OutputError, match="is a folder"), atomic_file(tmp_path):
        pass
