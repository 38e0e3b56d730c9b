"""Timing one contender in a process of its own, so that its memory and threads are its own.

A contender is a function that prepares its input, and returns two more: the work to time, and
what turns the work's result into a small answer for the cross-check.
"""

import contextlib
import gc
import importlib
import json
import logging
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import namedtuple
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[2]
_REPORT = "measured: "  # the peers print too
_MISSING = "missing: "
_SLOW_SECONDS = 2.0

Measured = namedtuple("Measured", "seconds peak idle answer")


class MissingError(Exception):
    """A peer, or an input, is not on this machine."""


def require(module):
    """Raise `MissingError` unless another process can import a peer."""
    done = subprocess.run(
        [sys.executable, "-c", f"import {module}"], capture_output=True, text=True
    )
    if done.returncode:
        raise MissingError(done.stderr.splitlines()[-1])


def environment(**extra):
    """Without the variables that hold libraries to one thread, or forbid cached bytecode."""
    slowing = ("OPENBLAS_", "OMP_", "PYTHONDONTWRITEBYTECODE")
    kept = {k: v for k, v in os.environ.items() if not k.startswith(slowing)}
    return kept | extra


def measure(*contenders, repeats=5):
    """For each `(name, *arguments)`: its best time, peak and idle memory, and answer.

    After a warm-up they take turns, so that a busy spell of the machine does not hit one alone.
    Slow ones take two turns only.
    """
    with contextlib.ExitStack() as stack:
        processes, reports = [], []
        for name, *arguments in contenders:
            log = stack.enter_context(tempfile.TemporaryFile("w+"))
            process = subprocess.Popen(
                [sys.executable, "-m", __name__, name, json.dumps(arguments)],
                cwd=ROOT, env=environment(), stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                stderr=log, text=True,
            )  # fmt: skip
            processes.append((stack.enter_context(process), log))
            reports.append(_next_report(process, log))
        rounds = []
        while len(rounds) < repeats and not (len(rounds) > 1 and sum(rounds[-1]) > _SLOW_SECONDS):
            rounds.append([_next_report(*each, ask=True) for each in processes])
    times = zip(*rounds, reports, strict=True)
    return [Measured(min(seconds, default=None), *report) for *seconds, report in times]


def _next_report(process, log, ask=False):
    if ask:
        print(file=process.stdin, flush=True)
    for line in process.stdout:
        if line.startswith(_REPORT):
            return json.loads(line.removeprefix(_REPORT))
        if line.startswith(_MISSING):
            raise MissingError(line.removeprefix(_MISSING).strip())
    log.seek(0)
    raise RuntimeError(f"{process.args[3]} failed:\n{log.read()[-3000:]}")


def whole_processes(*commands, repeats, fresh_cache=None):
    """Each command's best wall time, in turns; with `fresh_cache`, a folder, they compile anew."""

    def once(command, repeat):
        cache = {"NUMBA_CACHE_DIR": f"{fresh_cache}/{repeat}"} if fresh_cache else {}
        start = time.perf_counter()
        subprocess.run(command, cwd=ROOT, env=environment(**cache), check=True, capture_output=True)
        return time.perf_counter() - start

    rounds = [[once(command, repeat) for command in commands] for repeat in range(repeats)]
    return list(map(min, zip(*rounds, strict=True)))


def _peak_during(work):
    """The resident memory's peak while `work` runs: the kernel's mark on Linux, else sampled."""
    status, process = Path("/proc/self/status"), psutil.Process()
    if status.exists():
        Path("/proc/self/clear_refs").write_text("5")
        result = work()
        return result, 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    samples, done = [process.memory_info().rss], threading.Event()

    def sample():
        while not done.wait(0.002):
            samples.append(process.memory_info().rss)

    threading.Thread(target=sample, daemon=True).start()
    result = work()
    done.set()
    return result, max(samples)


def _main(contender, arguments):
    logging.disable(logging.WARNING)
    module, name = contender.rsplit(".", 1)
    prepare = getattr(importlib.import_module(f"tests.benchmarks.{module}"), name)
    work, summarize = prepare(*json.loads(arguments))
    idle = psutil.Process().memory_info().rss
    result, peak = _peak_during(work)
    print(f"\n{_REPORT}{json.dumps([peak, idle, summarize(result)])}", flush=True)
    for _ in sys.stdin:
        result = None
        gc.collect()
        start = time.perf_counter()
        result = work()  # kept, so that freeing it is not timed
        print(f"\n{_REPORT}{time.perf_counter() - start}", flush=True)


if __name__ == "__main__":
    from tests.benchmarks import measure as imported  # whose MissingError the contenders raise

    try:
        _main(*sys.argv[1:])
    except (ImportError, imported.MissingError) as error:
        if (getattr(error, "name", None) or "").startswith(("nexus_", "tests")):
            raise
        print(f"\n{_MISSING}{str(error).splitlines()[0]}", flush=True)
