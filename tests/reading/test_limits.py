"""Quotas, the cache of compiled code, and interrupts."""

import os
import signal
import subprocess
import sys
import time

import click
import pytest

import nexus_framework as nf
from nexus_framework.cli.failures import reported_failures
from nexus_framework.runs.executors import workers
from nexus_framework.support import memory, quotas, threads

MB = 1 << 20
PROGRAM = """
import numpy as np
from nexus_framework.support import compiling

compiling._KNOWS_INTERNALS &= {knows}

@compiling.uncounted
@compiling.subroutine
def square(x):
    return x * x

@compiling.uncounted
@compiling.compiled
def total(values):
    result = 0.0
    for value in values:
        result += square(value)
    return result / 1.0 + 1 / (1 / (result - result))

print(total(np.arange(4.0)), len(total.stats.cache_hits))
"""


@pytest.fixture
def limited(tmp_path, monkeypatch):
    """A machine of 64 cores, whose control groups are these files."""

    def limited(membership, files):
        for name, text in (files | {"membership": membership}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(quotas, "_MEMBERSHIP", tmp_path / "membership")
        monkeypatch.setattr(quotas, "_MOUNT", tmp_path)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
        quotas._control_group_cores.cache_clear()

    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    yield limited
    quotas._control_group_cores.cache_clear()


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/a/b\n", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/\n", {"cpu.max": "10000 100000"}, 1),
        ("3:cpu,cpuacct:/x\n", {"cpu/cpu.cfs_quota_us": "400", "cpu/cpu.cfs_period_us": "100"}, 4),
        ("3:cpu:/\n", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 64),
    ],
)
def test_cores_of_a_control_group(limited, membership, files, cores):
    limited(membership, files)
    assert threads.usable_cores() == cores


@pytest.mark.parametrize(("value", "cores"), [("6", 6), ("100", 64), ("", 64), ("0", 64)])
def test_cores_under_slurm(limited, monkeypatch, value, cores):
    limited("", {})
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", value)
    assert threads.usable_cores() == cores


def test_memory_that_the_groups_other_processes_hold(limited):
    limited("0::/a\n", {"a/memory.max": f"{9010 * MB}", "a/memory.stat": f"anon {9000 * MB}\n"})
    assert memory.available_memory() == 10 * MB


def test_memory_under_slurm(limited, monkeypatch):
    limited("", {})
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    assert quotas.memory_left(50 * MB) == [350 * MB]


@pytest.mark.parametrize(("size", "fitting"), [(MB, 8), (10 * MB, 8), (40 * MB, 3), (900 * MB, 1)])
def test_large_frames_get_fewer_workers(monkeypatch, size, fitting):
    monkeypatch.setattr(workers, "available_memory", lambda: 1000 * MB)
    frames = [nf.PendingFrame(k, size, list) for k in range(3)]
    found, again = workers.within_memory(8, iter(frames))
    assert (found, list(again)) == (fitting, frames)


def test_nothing_is_searched_for_after_a_frame_that_ends_the_run():
    def refuse():
        raise nf.InputError("the line is too long")

    class Endless(nf.FrameSource):
        __len__ = read = None

        def stream(self, start, stop, step):
            yield nf.PendingFrame(0, 0, refuse)
            searches.append(1)

    searches = []
    with pytest.raises(nf.InputError, match="too long"):
        nf.analyze(Endless(), link="*-*", cutoff=1, workers=4)
    assert not searches


@pytest.fixture
def compile_and_run(tmp_path):
    def run(knows=True, **variables):
        path = tmp_path / "program.py"
        if not path.exists():
            path.write_text(PROGRAM.format(knows=knows))
        environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
        done = subprocess.run(
            [sys.executable, path], env=environment | variables, capture_output=True, text=True
        )
        return done.stdout.strip() or done.stderr

    return run


@pytest.mark.slow
def test_compiling_without_numbas_internals(compile_and_run):
    assert [compile_and_run(knows=False) for _ in range(2)] == ["14.0 0", "14.0 1"]


@pytest.mark.slow
def test_two_cpu_types_share_no_file(compile_and_run, tmp_path):
    assert compile_and_run() == "14.0 0"
    first = {path: path.read_bytes() for path in tmp_path.glob("__pycache__/*.nb?")}
    assert compile_and_run(NUMBA_CPU_NAME="generic") == "14.0 0"
    assert all(path.read_bytes() == content for path, content in first.items())
    assert len(list(tmp_path.glob("__pycache__/*.nb?"))) == 2 * len(first) == 4
    assert compile_and_run() == "14.0 1"


@pytest.fixture
def default_interrupt():
    """A background job inherits an ignored SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def in_an_import():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError("the extension failed to load") from None


def in_a_destructor():
    class Interrupted:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    Interrupted()
    for _ in range(1000):
        time.sleep(0.01)


@pytest.mark.usefixtures("default_interrupt")
@pytest.mark.parametrize("work", [in_an_import, in_a_destructor])
def test_an_interrupt_that_python_would_hide(work, capsys, monkeypatch):
    monkeypatch.delenv("NEXUS_DEBUG", raising=False)
    with pytest.raises(click.exceptions.Exit) as stop, reported_failures():
        work()
    assert stop.value.exit_code == 130
    assert capsys.readouterr().err.startswith("stopped: interrupted")


def test_an_interrupt_while_the_command_is_imported():
    program = """
import sys

class Interrupting:
    def find_spec(self, name, *_):
        if name == "click":
            raise KeyboardInterrupt

sys.meta_path.insert(0, Interrupting())
from nexus_framework.cli import main
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")
