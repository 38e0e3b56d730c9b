"""Telling whether input files are still the same: during a run, on a worker, and in a later run.

Of the files of one trajectory only the last may grow, and new files may follow it.
"""

import contextlib
import hashlib
import threading
import time
import zlib
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self

import attrs

from nexus_framework.reading.compression import is_plain
from nexus_framework.support.errors import InputError

_N_SAMPLES, _SAMPLE_BYTES = 32, 1 << 14
_BLOCK = 1 << 20
_WORK_PER_CHECK = 100  # so that watching takes at most 1% of the time


@attrs.frozen
class Fingerprint:
    """A file's size, and the CRC-32 of evenly spread pieces: quick to take, send and compare."""

    path: Path
    size: int
    samples: tuple[int, ...]

    @classmethod
    def of(cls, path: Path) -> "Fingerprint":
        """The file as it is now."""
        size = path.stat().st_size
        return cls(path.absolute(), size, _samples(path, size))

    def fits(self) -> bool:
        """Whether the file at this path, on this machine, is that file, perhaps longer."""
        try:
            size, found = self.path.stat().st_size, _samples(self.path, self.size)
            if size <= self.size or found == self.samples:
                return size >= self.size and found == self.samples
            # As they grow, binary formats such as DCD and GSD rewrite their header or index.
            same = sum(a == b for a, b in zip(found, self.samples, strict=True))
            return _is_binary(self.path) and 2 * same > len(found)
        except OSError:
            return False


class InputFiles:
    """The files of one input, as they are now. With `grows`, the last may get longer.

    Use it in a `with` block, whose end stops the reading.
    """

    def __init__(self, paths: Iterable[Path], grows: bool = True) -> None:
        self.paths, self._grows = list(paths), grows
        self._stamps = [size_and_time(path) for path in self.paths]
        self._last = Fingerprint.of(self.paths[-1]) if self.paths and self._stamps[-1] else None
        self._sums = [_RunningSum(path) for path in self.paths]
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="nexus-fingerprint")
        self._summing: Future[None] | None = None
        self._due = 0.0

    def check(self, at_once: bool = True) -> None:
        """Refuse to go on if a file was overwritten. Without `at_once`, look only now and then."""
        start = time.monotonic()
        if not at_once and start < self._due:
            return
        for k, path in enumerate(self.paths):
            before, now = self._stamps[k], size_and_time(path)
            if before and now and now != before:  # a file that is gone is its reader's concern
                if not self._is_harmless(k, before, now):
                    raise InputError(
                        f"{path}: the file was overwritten during the run, so frames of two files "
                        "would be mixed; run again once it stays as it is, or only grows"
                    )
                self._stamps[k] = now
        self._due = start + _WORK_PER_CHECK * (time.monotonic() - start)

    def may_end_in_a_number(self) -> bool:
        """Whether the last file is text whose last line was or is still being written."""
        last = self._last
        try:
            if last is None or not self._grows or _is_binary(last.path) or not is_plain(last.path):
                return False
            return (
                last.path.stat().st_size != last.size or _two_bytes(last.path, last.size) != b"\n"
            )
        except OSError:
            return False

    def splits_a_word(self, n_files: int, size: int) -> bool:
        """Whether text that once ended `size` bytes into its `n_files`-th file did so in a word."""
        path = self.paths[n_files - 1]
        return not _is_binary(path) and len(b"".join(_two_bytes(path, size).split())) == 2

    def describe(self, timeout: float | None = None) -> list[dict[str, Any]]:
        """Each file's size and CRC-32, for JSON. A thread computes them, beside the caller's work.

        For a file that it has not finished after `timeout` seconds, the date has to do.
        """
        stamps = [size_and_time(path) or (0, None) for path in self.paths]
        sizes = [size for size, _ in stamps]
        if self._summing:
            self._summing.cancel()
        self._summing = self._thread.submit(self._sum_up_to, sizes)
        with contextlib.suppress(TimeoutError):
            self._summing.result(timeout)
        described = []
        for (size, date), each in zip(stamps, self._sums, strict=True):
            done, checksum = each.so_far
            proof = {"crc32": checksum} if done == size and date else {"modified_ns": date}
            described.append({"bytes": size, **proof})
        return described

    def continues(self, described: Sequence[Mapping[str, Any]]) -> bool | None:
        """Whether they are the files described, or grew from them; `None` if nobody can tell."""
        if len(self.paths) < len(described) or (
            len(self.paths) > len(described) and not self._grows
        ):
            return False
        known = True
        for k, (each, was) in enumerate(zip(self._sums, described, strict=False)):
            size, date = size_and_time(each.path) or (-1, None)
            may_grow = self._grows and k == len(described) - 1
            if size < was["bytes"] or (size > was["bytes"] and not may_grow):
                return False
            if "crc32" not in was:
                known &= (size, date) == (was["bytes"], was["modified_ns"])
            elif self._thread.submit(each.up_to, was["bytes"]).result() != was["crc32"]:
                return False
        return known or None

    def are(self, described: Sequence[Mapping[str, Any] | str]) -> bool:
        """Whether they are exactly the files described.

        The first release's sweeps described a file by its SHA-256.
        """
        if len(described) != len(self.paths):
            return False
        if all(isinstance(each, str) for each in described):
            return [*map(_sha256, self.paths)] == [*described]
        return self.describe() == [*described]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for each in self._sums:
            each.stopped.set()
        self._thread.shutdown(cancel_futures=True)

    def _sum_up_to(self, sizes: list[int]) -> None:
        for each, size in zip(self._sums, sizes, strict=True):
            each.up_to(size)

    def _is_harmless(self, k: int, before: tuple[int, int], now: tuple[int, int]) -> bool:
        """A file may be touched, and the last may grow."""
        last = self._last if k == len(self.paths) - 1 else None
        if now[0] != before[0]:
            return bool(last and self._grows and now[0] > before[0] and last.fits())
        if last and last.size < now[0]:  # still being written: its date can follow its size
            return last.fits()
        if last and last.size <= _N_SAMPLES * _SAMPLE_BYTES:  # its samples are all of it
            return last.fits()
        done, checksum = self._sums[k].so_far
        return (
            done == now[0]
            and self._sums[k].date == before[1]
            and (checksum_of_file(self.paths[k], done) == checksum)
        )


def checksum_of_file(path: Path, size: int) -> int | None:
    """The CRC-32 of the first `size` bytes, or `None` if the file lacks them."""
    return _RunningSum(path).up_to(size)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _RunningSum:
    """The CRC-32 of a file that may grow, which reads each byte once.

    Attributes:
        so_far: the number of bytes read, and their sum.
        date: the file's, when they had been read.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.so_far = path, (0, 0)
        self.date: int | None = None
        self.stopped = threading.Event()

    def up_to(self, size: int) -> int | None:
        done, checksum = self.so_far if self.so_far[0] <= size else (0, 0)
        if done == size > 0:
            return checksum
        try:
            with self.path.open("rb", buffering=0) as file:
                file.seek(done)
                while done < size:
                    block = b"" if self.stopped.is_set() else file.read(min(_BLOCK, size - done))
                    if not block:
                        return None
                    self.so_far = done, checksum = done + len(block), zlib.crc32(block, checksum)
            self.date = self.path.stat().st_mtime_ns
        except OSError:
            return None
        return checksum


def size_and_time(path: Path) -> tuple[int, int] | None:
    """What changes when a file is written; `None` if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_size, status.st_mtime_ns) if path.is_file() else None


def _samples(path: Path, size: int) -> tuple[int, ...]:
    length = min(_SAMPLE_BYTES, -(-size // _N_SAMPLES))
    sums = []
    with path.open("rb", buffering=0) as file:
        for k in range(_N_SAMPLES):
            file.seek(k * (size - length) // (_N_SAMPLES - 1))
            sums.append(zlib.crc32(file.read(length)))
    return tuple(sums)


def _is_binary(path: Path) -> bool:
    with path.open("rb") as file:
        return b"\0" in file.read(_SAMPLE_BYTES)


def _two_bytes(path: Path, place: int) -> bytes:
    """Those on either side of `place`."""
    with path.open("rb") as file:
        file.seek(max(place - 1, 0))
        return file.read(2)
