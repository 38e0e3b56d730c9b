"""Holding the garbage collector back while the process starts.

Importing numba makes very many lasting objects. Scanning them again and again, and once more at
exit, would take a good part of a short run.
"""

import atexit
import gc

_usual_thresholds: list[tuple[int, int, int]] = []


def begin() -> None:
    """Collect rarely, until `end`."""
    _usual_thresholds.append(gc.get_threshold())
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def end() -> None:
    """Collect as usual again, so that frames which a plugin ties into cycles do not pile up."""
    if _usual_thresholds:
        gc.freeze()
        gc.set_threshold(*_usual_thresholds.pop())
