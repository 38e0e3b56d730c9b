"""Reading through other libraries, which report a bad file with whatever their parser runs into."""

import contextlib
import sys
import traceback
from collections.abc import Iterator

import nexus_framework as nf


@contextlib.contextmanager
def reading_with(library: str, place: str) -> Iterator[None]:
    """Turn any failure into an `InputError` that names the place and the library."""
    try:
        yield
    except (nf.NexusError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")[:400]
        _release_quietly(error)
        raise nf.InputError(f"{place}: {library} cannot read it ({cause})") from error


def _release_quietly(error: BaseException | None) -> None:
    """A reader that failed to open fails again in `__del__`, which would print a traceback."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        while error is not None:
            traceback.clear_frames(error.__traceback__)
            error = error.__context__
    finally:
        sys.unraisablehook = hook
