"""Errors and notices belong in the widget, in words."""

import contextlib
import logging
import re
import threading
from collections.abc import Iterator

from nexus_framework.support.errors import NexusError
from nexus_framework.support.notices import Notice, as_keyword

# The Rule tab's controls, by option.
CAPTIONS = {
    "strategy": "Strategy", "link": "Link", "cutoff": "Cutoffs", "coordination": "Coordination",
    "shared": "Shared", "members": "Members", "intermolecular": "no links within a molecule",
    "name": "Name", "where": "Only where", "min_cluster_size": "Smallest cluster",
    "percolation_dimension": "Percolates at", "finite": "Finite clusters", "walls": "Walls",
    "wall_distance": "Wall distance", "source": "Source", "sink": "Sink", "select": "Select",
    "type_by": "Type by", "types": "Type names", "pbc": "Periodic axes", "cell": "Cell",
    "dim": "Dimensions", "topology": "Topology", "bonds": "Bonds file",
}  # fmt: skip
_FLAG = re.compile(r"(?<![\w/-])--([a-z][a-z-]*)")


def in_words(error: Exception) -> str:
    """The message of an error, with no traceback. One that Nexus did not foresee is named."""
    if isinstance(error, MemoryError) and not isinstance(error, NexusError):
        return "The memory ran out. Is the cutoff in the same length unit as the file?"
    return str(error) if isinstance(error, NexusError) else f"{type(error).__name__}: {error}"


def with_controls(message: str) -> str:
    """A notice or an error with its options named as controls; those with none, as keywords."""
    worded = Notice.of(message).worded(_as_control)
    directions = "\nThe options of plugins are in the Plugins tab." * ("--set " in worded)
    return _FLAG.sub(_flag_as_control, worded) + directions


def _as_control(name: str, value: str | None) -> str:
    if "." in name or name in ("analyzer", "searcher"):
        return f"“{name}{f': {value}' if value else ''}” in the Plugins tab"
    if name in CAPTIONS:
        return f"“{CAPTIONS[name]}{f': {value}' if value else ''}” in the Rule tab"
    return as_keyword(name, value)


def _flag_as_control(match: re.Match[str]) -> str:
    name = match[1].replace("-", "_")
    if name in CAPTIONS:
        return f"“{CAPTIONS[name]}” (Rule tab)"
    return "the option" if name == "set" else name


@contextlib.contextmanager
def unlogged() -> Iterator[list[str]]:
    """Collect this thread's notices. Logged, they would land under some unrelated cell."""
    thread, notices = threading.get_ident(), list[str]()

    def passes(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.WARNING:
            given = record.args[0] if isinstance(record.args, tuple) and record.args else None
            notices.append(given if isinstance(given, Notice) else record.getMessage())
        return record.thread != thread

    log = logging.getLogger("nexus_framework")
    log.addFilter(passes)
    try:
        yield notices
    finally:
        log.removeFilter(passes)
