"""How a command ends when it fails: one message, and an exit status."""

import _thread
import contextlib
import errno
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from typing import Any

import click

from nexus_framework.console.terminal import discard_output, tell
from nexus_framework.support import errors

_FAILED, _BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141
_RETRY_SECONDS = 0.05
_DEBUG = "NEXUS_DEBUG"
_WRONG_PATH = (
    errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EEXIST, errno.ENAMETOOLONG, errno.EACCES,
    errno.EROFS,
)  # fmt: skip


@contextlib.contextmanager
def reported_failures() -> Iterator[None]:
    """Turn every failure into a message on standard error and the matching exit status."""
    signals: list[int] = []
    try:
        with _interruptible(signals):
            yield
            try:
                sys.stdout.flush()
            except BrokenPipeError:
                discard_output()
    except (click.ClickException, click.exceptions.Exit):
        raise
    except BrokenPipeError:  # something is left unwritten, so the status must not say "done"
        discard_output()
        raise click.exceptions.Exit(_PIPE_CLOSED) from None
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get(_DEBUG):
            traceback.print_exc()
        # An interrupt inside an import can surface as any error, with no trace of its cause.
        status, message = _explain(KeyboardInterrupt() if signals else error)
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
def _interruptible(received: list[int]) -> Iterator[None]:
    """Ctrl-C and a batch system's SIGTERM get the same tidy end, and are noted in `received`."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    def unraisable(report: Any) -> None:
        """In a destructor or a callback of LLVM, Python would print the interrupt and go on."""
        if not (received and issubclass(report.exc_type, KeyboardInterrupt)):
            usual_hook(report)
            return
        again = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, [received[-1]])
        again.daemon = True
        stack.callback(again.cancel)
        again.start()

    with contextlib.ExitStack() as stack:
        usual_hook, sys.unraisablehook = sys.unraisablehook, unraisable
        stack.callback(setattr, sys, "unraisablehook", usual_hook)
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                stack.callback(signal.signal, number, signal.signal(number, interrupt))
        yield
