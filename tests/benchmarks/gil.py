"""The share of some work's time in which it holds Python's global interpreter lock."""

import hashlib
import random
import sys
import threading
import time

import nexus_framework as nf
from tests.benchmarks.measure import MissingError
from tests.benchmarks.ours import POLYHEDRA


def share_held(work, n_samples):
    """A thread wakes at random moments. If it must wait for the GIL, it sleeps a second time."""
    import resource

    def sleeps():
        return resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw

    def sample():
        for _ in range(n_samples):
            pause, before = 0.001 + random.expovariate(500), sleeps()
            time.sleep(pause)
            waited.append(sleeps() - before > 1)

    waited, sampler = [], threading.Thread(target=sample)
    sampler.start()
    while sampler.is_alive():
        work()
    return sum(waited) / n_samples


def shares(path):
    """That of the job on one worker; then, as a check, of two jobs whose share is known."""
    if sys.platform != "linux":
        raise MissingError("it needs Linux's counts for each thread")

    def job():
        nf.analyze(path, **POLYHEDRA, workers=1)

    def all_three():
        job()
        text = bytes(1 << 24)
        known = (lambda: sum(range(100_000)), lambda: hashlib.sha256(text))
        return [share_held(job, 1500), *(share_held(work, 100) for work in known)]

    return all_three, lambda found: found
