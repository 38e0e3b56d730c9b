"""What is sent to a Dask worker, and what the worker checks and does with it."""

import contextlib
import functools
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from nexus_framework.core.contracts.registry import SCRIPT, registry
from nexus_framework.core.engine.job import Job
from nexus_framework.reading.fingerprint import Fingerprint
from nexus_framework.support.errors import (
    InputError,
    MissingFileError,
    NexusError,
    PluginError,
)
from nexus_framework.support.extras import require


@contextlib.contextmanager
def scripts_by_value() -> Iterator[None]:
    """Send the code of plugins that a script registered, which workers cannot import."""
    cloudpickle = require("cloudpickle", extra="dask", purpose="a scheduler")
    names = {info.plugin.__module__ for info in registry().listed() if info.origin == SCRIPT}
    names -= cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for name in names & sys.modules.keys():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield


def pickled(value: object) -> bytes:
    try:
        return bytes(require("cloudpickle", extra="dask", purpose="a scheduler").dumps(value))
    except Exception as error:
        raise PluginError(
            f"a plugin or its frames cannot be sent to Dask workers ({error}); it must hold no "
            "open file or lock, or else run without a scheduler"
        ) from error


def portable_task() -> Callable[[bytes, bytes, str], bytes | str]:
    """A nested function travels as code, so the scheduler needs no Nexus to hand it on."""

    def task(setup: bytes, batch: bytes, version: str) -> bytes | str:
        import importlib
        import socket

        worker = f"the Dask worker on {socket.gethostname()}"
        try:
            found = importlib.import_module("nexus_framework").__version__
        except ImportError as error:
            return f"{worker} cannot import Nexus ({error}); install it where the workers run"
        if found != version:
            return f"{worker} has Nexus {found}, not {version}; install the same on all machines"
        module = importlib.import_module("nexus_framework.runs.executors.dask_worker")
        return bytes(module.work(setup, batch, worker))

    return task


@attrs.frozen
class Setup:
    """What every task needs: the job, and the means to check that it can do it as we would."""

    job: bytes
    versions: Mapping[str, str]
    file: Fingerprint | None

    @classmethod
    def describe(cls, job: Job, plugins: Mapping[str, str], path: Path | None) -> "Setup":
        file = Fingerprint.of(path) if path and path.is_file() else None
        return cls(pickled(job), dict(plugins), file)

    def check(self, worker: str) -> None:
        for info in registry().listed():
            wanted = self.versions.get(f"{info.kind}:{info.name}", "")
            if wanted.startswith(f"{info.origin} ") and wanted != f"{info.origin} {info.version}":
                raise PluginError(
                    f"{worker} has the {info.kind} {info.name!r} from {info.origin} "
                    f"{info.version}, not from {wanted}; install the same on all machines"
                )
        advice = "workers read their own frames, so put it on a file system that they share"
        if self.file and not os.access(self.file.path, os.R_OK):
            raise MissingFileError(f"{self.file.path}: {worker} cannot read this file; {advice}")
        if self.file and not self.file.fits():
            raise InputError(f"{self.file.path}: {worker} has another file of this name; {advice}")

    def unpickled(self, data: bytes, worker: str) -> Any:
        try:
            return pickle.loads(data)
        except (ImportError, AttributeError) as error:
            here = {f"{info.kind}:{info.name}" for info in registry().listed()}
            lacking = [
                "the {} {!r} of {}".format(*key.split(":"), package)
                for key, package in self.versions.items()
                if key not in here and package != SCRIPT
            ]
            raise PluginError(
                f"{worker} lacks {', '.join(lacking) or 'a module that a plugin needs'} ({error}); "
                "install it where the workers run"
            ) from error


@functools.lru_cache(maxsize=2)
def _unpack(data: bytes, worker: str) -> tuple[Setup, Job]:
    setup: Setup = pickle.loads(data)
    return setup, setup.unpickled(setup.job, worker)


def work(data: bytes, batch: bytes, worker: str) -> bytes:
    """On a worker: the records of a batch, or its error, which Dask would log as its own fault."""
    try:
        setup, job = _unpack(data, worker)
        setup.check(worker)
        return pickle.dumps(job.process(setup.unpickled(batch, worker)))
    except NexusError as error:
        if error.__cause__:
            error.add_note(f"On {worker}:\n{''.join(traceback.format_exception(error.__cause__))}")
        return pickle.dumps(error)
