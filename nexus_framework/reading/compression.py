"""A file's content as a stream of UTF-8, whatever its compression, encoding and line ends."""

import codecs
import contextlib
import itertools
import stat
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from nexus_framework.support.errors import InputError, MissingFileError, NexusError
from nexus_framework.support.text import wide_encoding

HEAD_SIZE = 1 << 16
_CHUNK = 1 << 18
_SAMPLE = 1 << 21
_ZSTD_PIECE = 1 << 10  # its decompressor has no limit on output, and this gives 32 MB at most

_SIGNATURES = {
    "gzip": (b"\x1f\x8b",),
    "bzip2": tuple(b"BZh%d" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ",),
    "lzma": tuple(b"\x5d" + (1 << bits).to_bytes(4, "little") for bits in range(16, 31)),
    "zstd": (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"),  # pzstd starts with a skippable frame
}


class CutFileError(InputError):
    """A file ends inside its first frame, as one does that is still being written."""


class TruncatedArchiveError(InputError):
    """A compressed stream stops before its end mark. What came before it is sound."""


def open_binary(path: Path) -> BinaryIO:
    """Open a regular file, or say why not."""
    try:
        mode = path.stat().st_mode
        if stat.S_ISREG(mode):
            return path.open("rb")
    except (FileNotFoundError, NotADirectoryError) as error:
        raise MissingFileError(f"{path}: no such file") from error
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from error
    if stat.S_ISDIR(mode):
        raise InputError(
            f"{path}: this is a folder; name a file in it, or many as in {path / '*.dump'}, or "
            "use nexus sweep"
        )
    raise InputError(f"{path}: this is a pipe or a device; save its content to a file first")


def compression_of(path: Path) -> str | None:
    """`gzip`, `bzip2`, `xz`, `lzma`, `zstd` or `None`, from the file's first bytes."""
    with open_binary(path) as file:
        return _compression(file.read(8))


def is_plain(path: Path) -> bool:
    """Whether the bytes on disk are those that `unpack` gives, so that offsets can be used."""
    with open_binary(path) as file:
        head = file.read(HEAD_SIZE)
    return not (_compression(head) or wide_encoding(head) or _has_bare_returns(head))


def unpack(path: Path) -> Generator[bytes, None, None]:
    """The content in chunks: decompressed, in UTF-8, and with a `\\n` in every line end.

    A damaged archive raises an `InputError`; one cut short, a `TruncatedArchiveError` at its end.
    """
    with open_binary(path) as file:
        compression = _compression(file.read(8))
        file.seek(0)
        chunks = _decompress(file, compression, path) if compression else _pieces(file, HEAD_SIZE)
        head, chunks = _peek(chunks)
        if encoding := wide_encoding(head):
            decoder = codecs.getincrementaldecoder(encoding)("replace")
            head, chunks = _peek(decoder.decode(chunk).encode() for chunk in chunks)
        if _has_bare_returns(head):
            chunks = (chunk.replace(b"\r", b"\n") for chunk in chunks)
        yield from chunks


def estimate_size(path: Path) -> int:
    """About how many bytes `unpack` gives, from how much the first of them were compressed."""
    with open_binary(path) as file:
        compression = _compression(file.read(8))
        size, unpacked = file.seek(0, 2), 0
        if compression is None:
            return size
        file.seek(0)
        with contextlib.suppress(InputError):
            for chunk in _decompress(file, compression, path):
                unpacked += len(chunk)
                if unpacked >= _SAMPLE:
                    break
        return size * unpacked // file.tell()


def read_head(path: Path) -> bytes:
    """The start of the unpacked content, without a byte-order mark."""
    with contextlib.closing(unpack(path)) as chunks:
        return _peek(chunks)[0][:HEAD_SIZE].removeprefix(codecs.BOM_UTF8)


def _compression(start: bytes) -> str | None:
    return next((name for name, marks in _SIGNATURES.items() if start.startswith(marks)), None)


def _has_bare_returns(head: bytes) -> bool:
    return b"\n" not in head and b"\r" in head[:-1] and b"\0" not in head


def _pieces(file: BinaryIO, size: int) -> Iterator[bytes]:
    return iter(lambda: file.read(size), b"")


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first `HEAD_SIZE` bytes or more, and all the chunks again."""
    head = b""
    try:
        while len(head) < HEAD_SIZE and (chunk := next(chunks, None)) is not None:
            head += chunk
    except TruncatedArchiveError as error:
        if not head:
            raise
        chunks = _failing(error)
    return head, itertools.chain([head], chunks)


def _failing(error: Exception) -> Iterator[bytes]:
    yield b""
    raise error


def _decompress(file: BinaryIO, compression: str, path: Path) -> Iterator[bytes]:
    """Every member of an archive in turn: appended runs and parallel compressors write several."""
    begin, feed = _codec(compression)
    member = None
    try:
        for piece in _pieces(file, _ZSTD_PIECE if compression == "zstd" else HEAD_SIZE):
            while piece := piece if member else piece.lstrip(b"\0"):  # zeros may pad a member
                member = member or begin()
                yield from feed(member, piece)
                piece, member = (member.unused_data, None) if member.eof else (b"", member)
    except (NexusError, MemoryError):
        raise
    except Exception as error:  # each library has its own class
        raise InputError(
            f"{path}: the {compression} data is damaged ({error}), so none of it can be trusted; "
            "copy or compress the file again"
        ) from error
    if member:
        raise TruncatedArchiveError(f"{path}: the {compression} data is cut short")


def _codec(name: str) -> tuple[Callable[[], Any], Callable[[Any, bytes], Iterable[bytes]]]:
    if name == "gzip":
        return lambda: zlib.decompressobj(zlib.MAX_WBITS | 16), _feed_zlib
    if name == "bzip2":
        import bz2

        return bz2.BZ2Decompressor, _feed_buffering
    if name in ("xz", "lzma"):
        import lzma

        return lzma.LZMADecompressor, _feed_buffering
    import zstandard

    decompressor = zstandard.ZstdDecompressor(max_window_size=1 << 31)
    return decompressor.decompressobj, lambda member, piece: [member.decompress(piece)]


def _feed_zlib(member: Any, piece: bytes) -> Iterator[bytes]:
    while not member.eof and (chunk := member.decompress(piece, _CHUNK)):
        yield chunk
        piece = member.unconsumed_tail


def _feed_buffering(member: Any, piece: bytes) -> Iterator[bytes]:
    while not member.eof and (chunk := member.decompress(piece, _CHUNK)):
        yield chunk
        piece = b""
