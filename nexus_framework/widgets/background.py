"""A run over the whole trajectory, on a thread of its own."""

import threading
from collections.abc import Callable, Mapping
from typing import Any

from nexus_framework.results.results import Results
from nexus_framework.runs.analysis import analyze
from nexus_framework.support.errors import CancelledError
from nexus_framework.widgets.words import unlogged


class BackgroundRun:
    """Calls `on_change(self)` from its thread, as frames are done and once more at the end.

    Attributes:
        status: `running`, and then `done`, `cancelled` or `failed`.
        done, total: numbers of frames; the total may be unknown.
        results: when it is done.
        failure: why it failed.
    """

    def __init__(
        self, source: Any, options: Mapping[str, Any], on_change: Callable[["BackgroundRun"], None]
    ) -> None:
        self.source, self.options = source, dict(options)
        self.status = "running"
        self.done = 0
        self.total: int | None = None
        self.results: Results | None = None
        self.failure: Exception | None = None
        self._on_change = on_change
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._work, name="nexus-explorer-run", daemon=True)

    def start(self) -> None:
        """Begin, and return at once."""
        self._thread.start()

    def cancel(self) -> None:
        """Stop after the frames that are under way."""
        self._cancelled.set()

    def wait(self) -> None:
        """Return when the run has ended, in whichever way."""
        self._thread.join()

    def _progress(self, done: int, total: int | None) -> None:
        if self._cancelled.is_set():
            raise CancelledError("the run was cancelled")
        self.done, self.total = done, total
        self._on_change(self)

    def _work(self) -> None:
        try:
            with unlogged():  # the results hold the notices
                self.results = analyze(self.source, progress=self._progress, **self.options)
            self.status = "done"
        except CancelledError:
            self.status = "cancelled"
        except Exception as error:
            self.failure, self.status = error, "failed"
        self._on_change(self)
