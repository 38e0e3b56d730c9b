"""Sharing the cores: between frames when there are many, within a frame when it is alone."""

import contextlib
import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from nexus_framework.support.quotas import cpu_quotas

Item = TypeVar("Item")
Value = TypeVar("Value")


class _Budget(threading.local):
    threads: int | None = None


_budget = _Budget()


def usable_cores() -> int:
    """The number of cores that this process may run on, and that its quotas allow."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *cpu_quotas()])


def frame_threads() -> int:
    """How many threads the work on the current frame may use."""
    return _budget.threads or usable_cores()


@contextlib.contextmanager
def thread_budget(threads: int | None) -> Iterator[None]:
    """Let the calling thread split its work over `threads` threads; `None` changes nothing."""
    before = _budget.threads
    _budget.threads = threads or before
    try:
        yield
    finally:
        _budget.threads = before


def split(length: int, grain: int) -> list[tuple[int, int]]:
    """Cut `range(length)` into a (start, stop) for each usable thread, none under `grain` long."""
    if length < 2 * grain:
        return [(0, length)]
    parts = min(frame_threads(), length // grain)
    return list(itertools.pairwise(length * part // parts for part in range(parts + 1)))


def spread(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """`[function(item) for item in items]`, on the threads that the current frame may use."""
    items = list(items)
    threads = min(len(items), frame_threads()) if len(items) > 1 else 1
    if threads == 1:
        return [function(item) for item in items]

    def alone(item: Item) -> Value:
        with thread_budget(1):
            return function(item)

    # A pool for each call: a shared one would deadlock when nested, and be dead after a fork.
    # The caller works too, since two new threads tend to start on the same core.
    pool = ThreadPoolExecutor(threads - 1)
    try:
        futures = [Future[Value](), *(pool.submit(alone, item) for item in items[1:])]
        for k, item in enumerate(items):
            if futures[k].cancel():  # no other thread has begun it
                futures[k] = Future()
                try:
                    futures[k].set_result(alone(item))
                except Exception as error:  # that of an earlier item must come first
                    futures[k].set_exception(error)
                    break
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
