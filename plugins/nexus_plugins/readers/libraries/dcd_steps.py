"""The timesteps of a DCD file, for which MDAnalysis only counts the frames."""

import struct
from pathlib import Path

import attrs

_HEADER_SIZE = 256


@attrs.frozen
class DcdSteps:
    """Frame `k` is at `first + k * interval`. `duration` is that of a step, if LAMMPS gave it."""

    first: int
    interval: int
    duration: float | None


def read_steps(path: Path) -> DcdSteps | None:
    """`None` unless the header's last step bears its first and its interval out.

    Converters such as VMD and MDAnalysis do not know the steps, and write numbers that don't.
    """
    with path.open("rb") as file:
        header = file.read(_HEADER_SIZE)
    if len(header) < _HEADER_SIZE or header[4:8] != b"CORD":
        return None
    order = "<" if header[0] else ">"
    n_frames, first, interval, last = struct.unpack_from(f"{order}4i", header, 8)
    if interval < 1 or first + (n_frames - 1) * interval != last:
        return None
    if b"LAMMPS" not in header:
        return DcdSteps(first, interval, None)
    return DcdSteps(first, interval, float(f"{struct.unpack_from(f'{order}f', header, 44)[0]:.7g}"))
