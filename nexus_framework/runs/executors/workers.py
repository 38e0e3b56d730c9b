"""How many frames a machine can work on at once."""

import itertools
import logging
from collections.abc import Iterator

from nexus_framework.core.model.sources import PendingFrame
from nexus_framework.support.memory import available_memory

_LARGE_FRAME = 1 << 23
_MEMORY_PER_BYTE = 8  # of a frame's text: it and the next wait unpacked, beside atoms and pairs

_log = logging.getLogger("nexus_framework")


def within_memory(
    workers: int, frames: Iterator[PendingFrame]
) -> tuple[int, Iterator[PendingFrame]]:
    """As many of `workers` as have room for a frame like the first; and all `frames` again."""
    first = next(frames, None)
    if first is None:
        return workers, frames
    if workers > 1 and first.size > _LARGE_FRAME:
        fitting = max(1, available_memory() // (_MEMORY_PER_BYTE * first.size))
        if fitting < workers:
            _log.info("the memory holds so few frames that %d of %d workers run", fitting, workers)
            workers = fitting
    # Unlike a list, its iterator lets go of the frame, and so of the frame's text.
    return workers, itertools.chain(iter([first]), frames)
