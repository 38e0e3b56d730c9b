"""Telling later whether a file still begins with the bytes that it has now."""

import threading
import zlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

_BLOCK = 1 << 20


class Fingerprint:
    """The CRC-32 of a file that may grow. It is computed beside the run, on a thread of its own."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._size = self._checksum = 0
        self._closed = threading.Event()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="nexus-fingerprint")

    def checksum(self, size: int) -> int | None:
        """The CRC-32 of the first `size` bytes, or `None` if the file lacks them."""
        if size < self._size:
            self._size = self._checksum = 0
        try:
            with self.path.open("rb", buffering=0) as file:
                file.seek(self._size)
                while self._size < size:
                    block = file.read(min(_BLOCK, size - self._size))
                    if not block or self._closed.is_set():
                        return None
                    self._size += len(block)
                    self._checksum = zlib.crc32(block, self._checksum)
        except OSError:
            return None
        return self._checksum

    def take(self, timeout: float) -> dict[str, Any]:
        """Describe the file. If reading it takes over `timeout` seconds, its date has to do."""
        try:
            status = self.path.stat()
        except OSError:
            return {"bytes": 0, "modified_ns": None}
        try:
            checksum = self._thread.submit(self.checksum, status.st_size).result(timeout)
        except TimeoutError:
            checksum = None
        proof = {"modified_ns": status.st_mtime_ns} if checksum is None else {"crc32": checksum}
        return {"bytes": status.st_size, **proof}

    def continues(self, taken: Mapping[str, Any]) -> bool | None:
        """Whether the file is the one described, perhaps longer; `None` if nobody can tell."""
        if "crc32" in taken:
            return bool(self.checksum(taken["bytes"]) == taken["crc32"])
        status = self.path.stat()
        if status.st_size < taken["bytes"]:
            return False
        unchanged = (status.st_size, status.st_mtime_ns) == (taken["bytes"], taken["modified_ns"])
        return unchanged or None

    def splits_a_word(self, size: int) -> bool:
        """Whether there is no white space on either side of the place `size` bytes in."""
        with self.path.open("rb") as file:
            file.seek(max(size - 1, 0))
            return len(b"".join(file.read(2).split())) == 2

    def close(self) -> None:
        """Stop reading."""
        self._closed.set()
        self._thread.shutdown(cancel_futures=True)
