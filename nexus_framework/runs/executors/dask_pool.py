"""Running the frame loop on Dask workers, which read their own frames and return small records."""

import concurrent.futures
import contextlib
import itertools
import logging
import os
import pickle
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from nexus_framework.core.engine.job import Job
from nexus_framework.core.engine.record import FrameRecord
from nexus_framework.core.model.sources import PendingFrame, batches
from nexus_framework.runs.executors.dask_worker import (
    Setup,
    pickled,
    portable_task,
    scripts_by_value,
)
from nexus_framework.runs.executors.threads import in_order
from nexus_framework.support.errors import (
    NexusError,
    OptionError,
    PluginError,
)
from nexus_framework.support.extras import require
from nexus_framework.support.threads import usable_cores
from nexus_framework.support.version import __version__

CONNECT_SECONDS = 10
_POLL_SECONDS = 2.0
_ROUNDS_BETWEEN_COUNTS = 16

_log = logging.getLogger("nexus_framework")


class _LostError(NexusError, ConnectionError):
    """The scheduler or the workers went away in the middle of a run."""


class DaskPool:
    """The workers of a scheduler. Make it with `connect`.

    Attributes:
        most_threads: the most worker threads seen so far.
    """

    def __init__(self, client: Any, check_alive: Callable[[], None] | None = None) -> None:
        self.most_threads = 0
        self._client = client
        self._address = getattr(client.scheduler, "address", "the client")
        self._check_alive = check_alive
        self._said_waiting = False

    def run(
        self,
        job: Job,
        plugins: Mapping[str, str],
        path: Path | None,
        frames: Iterable[PendingFrame],
    ) -> Generator[FrameRecord, None, None]:
        """Process `frames`, which come from `path`, and yield their records in order."""
        work = batches(frames)
        with scripts_by_value(), self._explained():
            # It travels with each task: as shared data it would draw all tasks to one worker.
            setup = pickled(Setup.describe(job, plugins, path))
            task = portable_task()

            def submit(batch: list[PendingFrame]) -> _Task:
                key = f"nexus-frames-{uuid.uuid4().hex}"
                future = self._client.submit(task, setup, pickled(batch), __version__, key=key)
                return _Task(future, self._watch)

            for first in work:  # in stretches, so that workers who join later get their share
                in_flight = 3 * max(self._count_threads(), 2)
                stretch = itertools.islice(work, _ROUNDS_BETWEEN_COUNTS * in_flight)
                yield from in_order(submit, itertools.chain([first], stretch), in_flight)
            self._count_threads()

    def _count_threads(self) -> int:
        threads: int = sum(self._client.nthreads().values())
        self.most_threads = max(self.most_threads, threads)
        return threads

    def _watch(self) -> None:
        """Called while a result is late."""
        if self._check_alive:
            self._check_alive()
        elif not self._said_waiting and not self._count_threads():
            _log.warning("the scheduler at %s has no workers; waiting for one", self._address)
            self._said_waiting = True

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        distributed = _distributed()
        try:
            yield
        except distributed.KilledWorker as error:
            raise _LostError(
                "the same frames killed several Dask workers, most likely for lack of memory; give "
                "them more memory or fewer threads, and go on with --resume"
            ) from error
        except NexusError:
            raise
        except Exception as error:
            lost = concurrent.futures.CancelledError | distributed.comm.CommClosedError
            if self._client.status == "running" and not isinstance(error, lost):
                raise
            raise _LostError(
                f"the connection to the Dask scheduler at {self._address} is lost; start it "
                "again, and go on with --resume"
            ) from error


@attrs.frozen
class _Task:
    future: Any
    watch: Callable[[], None]

    def result(self) -> list[FrameRecord]:
        while True:
            try:
                answer = self.future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                self.watch()
                continue
            if isinstance(answer, str):
                raise PluginError(answer)
            records: list[FrameRecord] | Exception = pickle.loads(answer)
            if isinstance(records, Exception):
                raise records
            return records

    def cancel(self) -> None:
        self.future.release()  # unlike cancel, it does not wait for the scheduler


def _distributed() -> Any:
    return require("distributed", extra="dask", purpose="a scheduler")


@contextlib.contextmanager
def connect(scheduler: Any, workers: int | None) -> Iterator[DaskPool]:
    """Join a scheduler: a `Client`, a cluster, an address, or `local` for one of our own."""
    distributed = _distributed()
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running" or scheduler.asynchronous:
            raise OptionError("scheduler: this Client is closed or asynchronous; make another")
        yield DaskPool(scheduler)
        return
    with contextlib.ExitStack() as stack:
        address, check_alive = getattr(scheduler, "scheduler_address", scheduler), None
        if not isinstance(address, str) or not address.strip():
            raise OptionError(f"scheduler is an address, 'local' or a Client; not {scheduler!r}")
        if address == "local":
            address, check_alive = stack.enter_context(_local_cluster(workers or usable_cores()))
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise OptionError(
                f"no Dask scheduler answers at {address} ({error}); give the address that it "
                "printed, as in tcp://HOST:8786, or 'local'"
            ) from error
        stack.callback(_close_quietly, client)
        yield DaskPool(client, check_alive)


def _close_quietly(client: Any) -> None:
    """A client that has lost its scheduler logs a traceback as it closes."""
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        client.close()
    finally:
        log.disabled = was_disabled


@contextlib.contextmanager
def _local_cluster(workers: int) -> Iterator[tuple[str, Callable[[], None]]]:
    """A scheduler and worker processes on loopback.

    Dask's own workers would import the user's script again, and run it unless it guards itself.
    """
    loopback = "127.0.0.1"
    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nexus-dask-")))
        cluster = _distributed().LocalCluster(
            n_workers=0,
            host=loopback,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{loopback}:0"},
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker"]
        command += [cluster.scheduler_address, "--host", loopback, "--nthreads", "1"]
        command += ["--no-nanny", "--no-dashboard", "--dashboard-address", f"{loopback}:0"]
        command += ["--memory-limit", "0", "--death-timeout", "60"]
        command += ["--local-directory", str(scratch)]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        log = stack.enter_context((scratch / "workers.log").open("wb"))
        processes = []
        for _ in range(workers):
            # In a session of its own, Ctrl-C does not reach it; it ends with the scheduler.
            process = subprocess.Popen(
                command, env=environment, stdout=log, stderr=log, start_new_session=True
            )
            processes.append(process)
            stack.callback(process.wait)
            stack.callback(process.kill)

        def check_alive() -> None:
            if all(process.poll() is not None for process in processes):
                lines = (scratch / "workers.log").read_text(errors="replace").splitlines()
                last = "".join(f"\n{line}" for line in lines[-3:] if " - INFO - " not in line)
                raise _LostError(
                    "all local Dask workers have died, perhaps for lack of memory; go on with "
                    f"--resume and fewer --workers{last}"
                )

        yield cluster.scheduler_address, check_alive
