"""A real scheduler and worker processes, all on loopback."""

import contextlib
import importlib
import json
import os
import socket
import subprocess
import sys
import time

import psutil
import pytest

import nexus_framework as nf
from nexus_framework.runs import checkpoint
from nexus_framework.runs.executors import dask_pool
from tests.runs.helpers import (
    OPTIONS,
    WITH_FRAME_FILES,
    everything_in,
    exactly,
    frames,
    output_of,
    stop_after,
    timeless,
    wait_until,
    write_xyz,
    xyz_text,
)

pytestmark = pytest.mark.slow
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """Its processes work in a folder of their own, and cannot import the tests."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self.start("dask_scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start(self, program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *LOOPBACK, *arguments]
        environment = {name: v for name, v in os.environ.items() if name != "PYTHONPATH"}
        self.processes.append(
            subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)
        )
        return self.processes[-1]

    def add_worker(self):
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", self.folder]
        return self.start("dask_worker", self.address, *options)

    def client(self):
        return importlib.import_module("distributed").Client(self.address, set_as_default=False)

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    pytest.importorskip("distributed")
    with contextlib.closing(Cluster(tmp_path_factory.mktemp("dask"))) as cluster:
        cluster.add_worker()
        yield cluster


def test_killing_a_worker_changes_no_file(cluster, tmp_path, register, every_kind):
    victim = cluster.add_worker()
    busy, client_pid = tmp_path / "busy", os.getpid()

    @register
    class Stalling(nf.Analyzer):
        name = "stalling"

        def analyze(self, snapshot, pid=victim.pid, busy=busy, client_pid=client_pid):
            if os.getpid() == client_pid or snapshot.frame.index <= 10:
                return {}
            if os.getpid() == pid:
                busy.mkdir()
                os.kill(pid, 9)
            # The other worker waits, or it could do all the frames while the victim starts.
            deadline = time.monotonic() + 240
            while not busy.exists() and time.monotonic() < deadline:
                time.sleep(0.05)
            return {}

    path = write_xyz(tmp_path / "glass.xyz", 100)
    options = WITH_FRAME_FILES | {"analyzer": "every_kind,stalling"}
    serial = nf.analyze(path, output=tmp_path / "serial", workers=1, **options)
    with cluster.client() as client:
        client.wait_for_workers(2, timeout=200)
        results = nf.analyze(path, output=tmp_path / "dask", scheduler=client, **options)
        assert client.status == "running"
    assert busy.exists()
    assert victim.wait() != 0
    assert exactly(results) == exactly(serial)
    assert timeless(tmp_path / "dask") == timeless(tmp_path / "serial")


def test_a_relative_path_frames_in_memory_and_resuming_work(cluster, glass, out, monkeypatch):
    monkeypatch.chdir(glass.parent)
    options = {"scheduler": cluster.address, **OPTIONS}
    with pytest.raises(nf.CancelledError):
        nf.analyze("glass.xyz", output=out, progress=stop_after(3), **options)
    resumed = nf.analyze("glass.xyz", output=out, resume=True, **options)
    assert exactly(resumed) == exactly(nf.analyze("glass.xyz", **OPTIONS))
    assert exactly(nf.analyze(frames(3), **options)) == exactly(nf.analyze(frames(3), **OPTIONS))


def test_few_frames_are_in_flight(cluster, tmp_path):
    path = tmp_path / "long.xyz"
    path.write_text(xyz_text([0], n_atoms=10) * 1500)
    with cluster.client() as client:
        held = []
        progress = lambda *_: held.append(len(client.futures))  # noqa: E731
        assert nf.analyze(path, scheduler=client, progress=progress, **OPTIONS).n_frames == 1500
    assert max(held) < 15  # of over 50 batches


def test_a_bad_frame_gives_the_error_of_a_serial_run(cluster, glass):
    glass.write_text(xyz_text([0, 1]) + xyz_text([2]).replace("A ", "A x", 1) + xyz_text([3]))
    complaints = []
    for scheduler in (None, cluster.address):
        with pytest.raises(nf.InputError) as caught:
            nf.analyze(glass, scheduler=scheduler, **OPTIONS)
        complaints.append(str(caught.value))
    assert complaints[0] == complaints[1]


def test_a_worker_that_lacks_a_plugin_names_it(cluster, glass, tmp_path, monkeypatch):
    from nexus_framework.core.contracts.registry import registry

    (tmp_path / "only_here.py").write_text(
        "import nexus_framework as nf\n"
        "class Local(nf.Analyzer):\n"
        "    name = 'local'\n"
        "    def analyze(self, snapshot):\n"
        "        return {'one': nf.PerFrame(1)}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry(), "_plugins", dict(registry()._plugins))
    plugin = importlib.import_module("only_here").Local
    registry().add(plugin, "some-package", "1.0")
    with pytest.raises(nf.PluginError, match=r"worker on .* lacks the analyzer 'local' of some-"):
        nf.analyze(glass, analyzer="local", scheduler=cluster.address)
    del registry()._plugins["analyzer", "local"]
    nf.register(plugin)
    assert nf.analyze(glass, analyzer="local", scheduler=cluster.address).series["one"].mean == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that differs between processes")
def test_a_worker_that_lacks_the_file_says_so(cluster, glass, monkeypatch):
    monkeypatch.chdir(glass.parent)
    options = {"scheduler": cluster.address, "skip_bad_frames": True, **OPTIONS}
    with pytest.raises(nf.MissingFileError, match=r"worker on .* cannot read this file"):
        nf.analyze("/proc/self/cwd/glass.xyz", **options)
    (cluster.folder / "glass.xyz").write_text(xyz_text(range(1, 13)))
    with pytest.raises(nf.InputError, match="another file of this name"):
        nf.analyze("/proc/self/cwd/glass.xyz", **options)


def test_local_works_from_a_script_without_a_guard_and_stays_on_loopback(glass, tmp_path):
    pytest.importorskip("distributed")
    script = tmp_path / "script.py"
    script.write_text(
        f"""
import psutil, sys
import nexus_framework as nf

@nf.register
class Mine(nf.Analyzer):
    name = "mine"
    def analyze(self, snapshot):
        return {{"index": nf.PerFrame(snapshot.frame.index)}}

def look(done, total):
    if done == 12:
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        print(*(process.pid for process in family[1:]))
        print(*{{c.laddr.ip for process in family for c in process.net_connections()}})

options = dict(analyzer="mine", **{WITH_FRAME_FILES})
nf.analyze(sys.argv[1], output="serial", workers=1, **options)
nf.analyze(sys.argv[1], output="dask", workers=2, scheduler="local", progress=look, **options)
""".replace("net_connections", "net_connections" if psutil.version_info >= (6,) else "connections")
    )
    code = "import runpy; runpy.run_path('script.py', run_name='__main__')"
    workers, addresses = output_of(code, glass, cwd=tmp_path).splitlines()[:2]
    assert addresses == "127.0.0.1"
    assert [psutil.pid_exists(int(pid)) for pid in workers.split()] == [False, False]
    assert timeless(tmp_path / "dask") == timeless(tmp_path / "serial")


def test_a_scheduler_that_dies_is_named_and_the_run_can_go_on(tmp_path, out, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN", 0)
    path = write_xyz(tmp_path / "glass.xyz", 80)
    with contextlib.closing(Cluster(tmp_path)) as doomed:
        doomed.add_worker()

        def kill(*_):
            doomed.scheduler.kill()
            doomed.scheduler.wait()

        options = {"scheduler": doomed.address, "progress": kill}
        with pytest.raises(ConnectionError, match=f"scheduler at {doomed.address} is lost"):
            nf.analyze(path, output=out, **options, **OPTIONS)
    resumed = nf.analyze(path, output=out, resume=True, **OPTIONS)
    assert exactly(resumed) == exactly(nf.analyze(path, **OPTIONS))


def test_an_unreachable_scheduler_is_named(glass, out, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_pool, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(nf.OptionError, match=f"no Dask scheduler answers at {address}"):
            nf.analyze(glass, output=out, scheduler=address, **OPTIONS)
    assert not everything_in(out)


def test_a_missing_extra_says_how_to_install_it(glass, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(nf.MissingExtraError, match=r"pip install .*\[dask\]"):
        nf.analyze(glass, scheduler="local", **OPTIONS)
