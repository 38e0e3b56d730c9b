"""The contract of a reader."""

import contextlib
import copy
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path
from typing import Any

from nexus_framework.core.contracts.kinds import Reader
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.sources import FrameSource
from nexus_framework.support.errors import InputError
from nexus_framework.testing.contract import Trial, contents, same

_HEAD_BYTES = 1 << 16
_MOST_CUTS = 40
_FOREIGN_HEADS = (b"", b"\n", b"Dear reader,\nthis is a letter.\n", bytes(range(256)))
_SLICES = (slice(0, None, 1), slice(1, None, 2), slice(0, 1, 1))


def check_reader(plugin: type[Reader], path: str | PathLike[str], *, set: Any = None) -> None:
    """It recognizes `path` and no foreign file, and gives the same frames however it is asked.

    The file is also cut short in many places, as a running simulation leaves it. Each time, the
    reader must raise an `InputError` that names the file, or give only frames that are whole.
    Choose a small uncompressed file, of several frames if the format allows.
    """
    trial, file = Trial(plugin, Reader, {"set": set}), Path(path)
    data = file.read_bytes()
    with tempfile.TemporaryDirectory() as scratch:
        letter = Path(scratch, "letter")
        for head in _FOREIGN_HEADS:
            letter.write_bytes(head)
            with trial.blaming(f"a file that begins with {head[:20]!r}"):
                claimed = trial.plugin.recognizes(letter, head)
            trial.expect(not claimed, f"claims a file that begins with {head[:20]!r}")
        with trial.blaming(file):
            claimed = trial.plugin.recognizes(file, data[:_HEAD_BYTES])
            adapted = trial.plugin.adapt(object())
        trial.expect(claimed, f"does not recognize {file}")
        trial.expect(adapted is None, "must answer None in adapt() for a foreign object")
        whole = _check_access(trial, file)
        _check_cuts(trial, data, Path(scratch, file.name), whole)


@contextlib.contextmanager
def _opened(trial: Trial, file: Path) -> Iterator[Any]:
    source = trial.plugin.open(file)
    if not isinstance(source, FrameSource | Sequence):
        raise TypeError(f"open() gave a {type(source).__name__}, not a list or an nf.FrameSource")
    with contextlib.closing(source) if isinstance(source, FrameSource) else contextlib.ExitStack():
        yield source


def _read(source: Any, index: int) -> dict[str, Any]:
    return _contents(source.read(index) if isinstance(source, FrameSource) else source[index])


def _contents(frame: object) -> dict[str, Any]:
    if not isinstance(frame, Frame):
        raise TypeError(f"it gave a {type(frame).__name__}, not an nf.Frame")
    for name, values in frame.columns.items():
        if len(values) != frame.n_atoms:
            raise ValueError(f"the column {name!r} has {len(values)} rows, not {frame.n_atoms}")
    return copy.deepcopy(contents(frame))


def _check_access(trial: Trial, file: Path) -> tuple[Any, ...]:
    """Returns the contents of all frames."""
    ways: dict[str, tuple[Any, Any]] = {}  # what was found, and what should have been
    with trial.blaming(file), _opened(trial, file) as source:
        indices = range(len(source))
        whole = tuple(_read(source, index) for index in indices)
        backward = tuple(_read(source, index) for index in indices[::-1])
        ways["read from the last to the first"] = backward, whole[::-1]
        if isinstance(source, FrameSource):
            held = [source.read(index) for index in indices]
            ways["all kept at once"] = tuple(map(_contents, held)), whole
            with ThreadPoolExecutor(4 if trial.plugin.thread_safe else 1) as pool:
                found = tuple(pool.map(lambda index: _read(source, index), [*indices] * 8))
            ways["read on several threads"] = found, whole * 8
    trial.expect(whole, f"finds no frame in {file}")
    for chosen in _SLICES if isinstance(source, FrameSource) else ():
        with trial.blaming(f"{file}, streamed"), _opened(trial, file) as source:
            pending = list(source.stream(chosen.start, chosen.stop, chosen.step))
            found = tuple(_contents(each.load()) for each in pending)
        ways[f"streamed as {chosen}"] = found, whole[chosen]
        numbers = [each.index for each in pending]
        trial.expect(numbers == [*indices[chosen]], f"streams the frames {numbers} for {chosen}")
    for way, (found, expected) in ways.items():
        trial.expect(same(found, expected), f"gives other frames of {file} when {way}")
    return whole


def _check_cuts(trial: Trial, data: bytes, short: Path, whole: tuple[Any, ...]) -> None:
    # Text is cut between lines, because no reader can tell a number that lost its last digits.
    is_text = b"\0" not in data
    cuts = [k for k in range(1, len(data)) if not is_text or data[k - 1 : k] == b"\n"]
    for size in sorted({*cuts[:: len(cuts) // _MOST_CUTS + 1], *cuts[:3], *cuts[-3:]}):
        short.write_bytes(data[:size])
        place = f"the first {size} bytes of {short.name}"
        try:
            with trial.blaming(place, allowed=InputError), _opened(trial, short) as source:
                found = tuple(_read(source, index) for index in range(len(source)))
        except InputError as error:
            trial.expect(short.name in str(error), f"does not name the file in: {error}")
        else:
            trial.expect(same(found, whole[: len(found)]), f"makes a wrong frame of {place}")
