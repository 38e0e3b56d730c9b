"""Errors and notices belong in the widget, in words."""

import contextlib
import logging
import re
import threading
from collections.abc import Iterator

from nexus_framework.support.errors import NexusError


def in_words(error: Exception) -> str:
    """The message of an error, with no traceback. One that Nexus did not foresee is named."""
    if isinstance(error, MemoryError) and not isinstance(error, NexusError):
        return "The memory ran out. Is the cutoff in the same length unit as the file?"
    return str(error) if isinstance(error, NexusError) else f"{type(error).__name__}: {error}"


def with_directions(message: str) -> str:
    """Messages name command-line flags; say where their controls are."""
    if "--set " in message:
        return f"{message}\nThe options of plugins are in the Plugins tab."
    if re.search("--(cutoff|link|coordination|count|pairing|name|shared|types|pbc|cell)", message):
        return f"{message}\nThese options are in the Rule tab."
    return message


@contextlib.contextmanager
def unlogged() -> Iterator[list[str]]:
    """Collect this thread's notices. Logged, they would land under some unrelated cell."""
    thread, notices = threading.get_ident(), list[str]()

    def passes(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.WARNING:
            notices.append(record.getMessage())
        return record.thread != thread

    log = logging.getLogger("nexus_framework")
    log.addFilter(passes)
    try:
        yield notices
    finally:
        log.removeFilter(passes)
