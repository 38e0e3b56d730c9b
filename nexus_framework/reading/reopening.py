"""What is made from a file and cannot travel: each process makes it once, for itself."""

import functools
import threading
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, TypeVar

from nexus_framework.reading.fingerprint import Fingerprint
from nexus_framework.support.errors import MissingFileError

Value = TypeVar("Value")

_SHARED_FILES = "every worker must see the same file at the same path"
_MOST_KEPT = 4  # a worker outlives its runs, and a run may have thousands of files


class Reopening(Generic[Value]):
    """`open(path)`, on first use unless `value` is given. It pickles without the value.

    A worker knows it again by a token and not by its path, so it never takes what it made for an
    earlier run, whose topology or options may have been others.
    """

    def __init__(self, open: Callable[[Path], Value], path: Path, value: Value | None = None):
        self._open, self._path, self._value = open, path.absolute(), value
        self._lock = threading.Lock()
        self._ticket: tuple[str, Fingerprint] | None = None

    def get(self) -> Value:
        """The value."""
        with self._lock:
            if self._value is None:
                self._value = self._open(self._path)
            return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        self._ticket = self._ticket or (uuid.uuid4().hex, Fingerprint.of(self._path))
        return _arrived, (self._open, *self._ticket)


_kept: dict[str, Reopening[Any]] = {}
_keeping = threading.Lock()


def _arrived(open: Callable[[Path], Any], token: str, fingerprint: Fingerprint) -> Reopening[Any]:
    with _keeping:
        known = _kept.pop(token, None)
        _kept[token] = known or Reopening(
            functools.partial(_checked, open, fingerprint), fingerprint.path
        )
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        return _kept[token]


def _checked(open: Callable[[Path], Value], fingerprint: Fingerprint, path: Path) -> Value:
    if not path.is_file():
        raise MissingFileError(f"{path}: a worker has no such file; {_SHARED_FILES}")
    if not fingerprint.fits():
        raise MissingFileError(f"{path}: a worker sees another file; {_SHARED_FILES}")
    return open(path)
