"""Small frames go to the pool or stay on one thread, whichever is faster; no frame is lost."""

import itertools
import threading
import time
import types

import pytest

import nexus_framework as nf
from nexus_framework.runs.executors import threads as loop
from nexus_framework.support.threads import spread, thread_budget


class Job:
    """Each frame moves a made-up clock on, by a cost that depends on where it is processed."""

    def __init__(self, monkeypatch, pooled, alone):
        self.costs, self.log = {True: pooled, False: alone}, []
        clock = types.SimpleNamespace(perf_counter=lambda: sum(map(self.costs.get, self.log[:])))
        monkeypatch.setattr(loop, "time", clock)

    def process(self, batch, threads=1):
        self.log += [threading.current_thread() is not threading.main_thread()] * len(batch)
        return [frame.index for frame in batch]


def frames(n, size=1000, fault=None):
    yield from (nf.PendingFrame(index, size, None) for index in range(n))
    if fault:
        raise fault


@pytest.mark.parametrize(
    ("size", "pooled", "alone", "share"),
    [(1000, 2e-3, 1e-3, 0), (1000, 1e-3, 2e-3, 1), (1000, 2, 1, 1), (200_000, 2e-3, 1e-3, 1)],
    ids=["threads lose", "threads win", "slow frames", "large frames"],
)
def test_the_faster_way_gets_most_frames(monkeypatch, size, pooled, alone, share):
    job = Job(monkeypatch, pooled, alone)
    assert list(loop.run_on_threads(job, frames(20_000, size), 2)) == list(range(20_000))
    assert sum(job.log) / 20_000 == pytest.approx(share, abs=0.1)


@pytest.mark.parametrize("alone", [1e-4, 4e-3])
def test_the_input_may_end_or_fail_at_any_frame(monkeypatch, alone):
    for n in range(80):
        job = Job(monkeypatch, 1e-3, alone)
        assert list(loop.run_on_threads(job, frames(n), 2)) == list(range(n))
        records = loop.run_on_threads(job, frames(n, fault=OSError("gone")), 2)
        assert list(itertools.islice(records, n)) == list(range(n))
        with pytest.raises(OSError, match="gone"):
            next(records)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_work_within_a_frame_keeps_its_order_and_fails_at_its_first_fault(threads):
    def square(k):
        time.sleep(0.01 * (k == 21))
        if k > 20:
            raise ValueError(k)
        return k * k

    with thread_budget(threads):
        assert spread(square, range(21)) == [k * k for k in range(21)]
        with pytest.raises(ValueError, match=r"^21$"):
            spread(square, range(40))
