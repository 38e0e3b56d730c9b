"""How a command ends when it fails: one message, and an exit status."""

import contextlib
import errno
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator

import click

from nexus_framework.console.terminal import tell
from nexus_framework.support import errors

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130
_DEBUG = "NEXUS_DEBUG"
_WRONG_PATH = (
    errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EEXIST, errno.ENAMETOOLONG, errno.EACCES,
    errno.EROFS,
)  # fmt: skip


@contextlib.contextmanager
def reported_failures() -> Iterator[None]:
    """Turn every failure into a message on standard error and the matching exit status."""
    try:
        with _termination_as_interrupt():
            yield
            sys.stdout.flush()
    except (click.ClickException, click.exceptions.Exit):
        raise
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python would flush again on its way out.
        with contextlib.suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise click.exceptions.Exit(0) from None
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get(_DEBUG):
            traceback.print_exc()
        status, message = _explain(error)
        tell("error" if status != _INTERRUPTED else "stopped", message)
        raise click.exceptions.Exit(status) from error


def _explain(error: BaseException) -> tuple[int, str]:
    hint = "" if os.environ.get(_DEBUG) else f"\nSet {_DEBUG}=1 to see where it happened."
    causes = list(_chain(error))
    # An interrupt inside compiled code or an import surfaces as the cause of another error.
    if any(isinstance(c, KeyboardInterrupt | click.Abort | errors.CancelledError) for c in causes):
        return _INTERRUPTED, "interrupted; earlier results are as they were"
    unspellable = next((c for c in causes if isinstance(c, UnicodeEncodeError)), None)
    if unspellable is not None and unspellable.encoding != "utf-8":
        return _BAD_INPUT, (
            f"{unspellable.object[:200]}: this locale's encoding, {unspellable.encoding}, cannot "
            "spell it; set PYTHONUTF8=1, or use a UTF-8 locale"
        )
    if isinstance(error, errors.PluginError):
        return _FAILED, f"{error}{hint if error.__cause__ else ''}"
    if isinstance(error, errors.NexusError) and not isinstance(error, errors.OutputError):
        return _BAD_INPUT, str(error)
    if isinstance(error, OSError):
        # A path that the user chose badly, or that Nexus refuses, is not a fault of the system.
        wrong_path = all(getattr(cause, "errno", None) in (None, *_WRONG_PATH) for cause in causes)
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        return _BAD_INPUT if wrong_path else _FAILED, message
    if isinstance(error, MemoryError):
        return _FAILED, "the memory ran out; use fewer --workers"
    return _FAILED, f"unexpected {type(error).__name__}: {error}{hint}"


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


@contextlib.contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """A batch system's SIGTERM gets the same tidy end as Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
