"""The frame loop: frames stream through a pool in batches, and their records come back in order."""

import contextlib
import itertools
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

from nexus_framework.core.engine.job import Job
from nexus_framework.core.engine.record import FrameRecord
from nexus_framework.core.model.sources import PendingFrame, batches

_SMALL_FRAME_BYTES = 100_000
_QUICK_FRAME_SECONDS = 0.005

Records = Generator[FrameRecord, None, None]


class PendingBatch(Protocol):
    """The part of a future that the loop uses."""

    def result(self) -> list[FrameRecord]: ...

    def cancel(self) -> object: ...


def in_order(
    submit: Callable[[list[PendingFrame]], PendingBatch],
    work: Iterator[list[PendingFrame]],
    in_flight: int,
) -> Records:
    """Keep at most `in_flight` batches submitted, and yield their records in order."""
    waiting: deque[PendingBatch] = deque()
    fault = None
    try:
        while True:
            try:
                waiting.append(submit(next(work)))
            except StopIteration:
                break
            except Exception as error:
                fault = error  # an earlier frame's error comes first, as in a serial run
                break
            if len(waiting) >= in_flight:
                yield from waiting[0].result()
                waiting.popleft()
        while waiting:
            yield from waiting[0].result()
            waiting.popleft()
        if fault is not None:
            raise fault
    finally:
        for future in waiting:
            future.cancel()


def run_on_threads(job: Job, frames: Iterable[PendingFrame], workers: int) -> Records:
    """Process `frames` on `workers` threads. With few frames, the threads share each one."""
    work = batches(frames)
    if workers == 1:
        for batch in work:
            yield from job.process(batch)
        return
    ahead: list[list[PendingFrame]] = []
    try:
        ahead.extend(itertools.islice(work, workers))
    except Exception:
        for batch in ahead:
            yield from job.process(batch, workers)
        raise
    if len(ahead) == 1:
        yield from job.process(ahead[0], workers)
        return
    threads = workers // max(1, len(ahead))
    are_small = all(batch[0].size < _SMALL_FRAME_BYTES for batch in ahead)
    work = itertools.chain(_drain(ahead), work)
    with ThreadPoolExecutor(workers, thread_name_prefix="nexus") as pool:

        def pooled(n_batches: int | None) -> Records:
            return in_order(
                lambda batch: pool.submit(job.process, batch, threads),
                itertools.islice(work, n_batches),
                2 * workers,
            )

        def alone(n_batches: int | None) -> Records:
            for batch in itertools.islice(work, n_batches):
                yield from job.process(batch)

        yield from _by_the_faster(pooled, alone, workers) if are_small else pooled(None)


def _by_the_faster(
    pooled: Callable[[int], Records], alone: Callable[[int], Records], workers: int
) -> Records:
    """Time both ways now and then, and go on with the faster.

    The work on a small frame can be mostly Python. Threads then wait for each other's GIL, and two
    take twice as long as one.
    """
    while pace := (yield from _timed(pooled(4 * workers))):
        faster = pooled
        if pace < _QUICK_FRAME_SECONDS and (yield from _timed(alone(2))) < pace:
            faster = alone
        yield from faster(64 * workers)


def _timed(records: Records) -> Generator[FrameRecord, None, float]:
    """Pass the records on. Returns the seconds that each took, or 0 if there was none."""
    start, count = time.perf_counter(), 0
    with contextlib.closing(records):
        for record in records:
            count += 1
            yield record
    return max(time.perf_counter() - start, 1e-9) / count if count else 0.0


def _drain(ahead: list[list[PendingFrame]]) -> Iterator[list[PendingFrame]]:
    while ahead:
        yield ahead.pop(0)
