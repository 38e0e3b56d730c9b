"""What LAMMPS's formats share: the box, the units, and telling a two-dimensional system."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats

LENGTH_UNITS = {"metal": "Å", "real": "Å", "nano": "nm", "micro": "µm", "cgs": "cm", "si": "m"}
LENGTH_UNITS["electron"] = "bohr"
_ROTATION_ROUNDING = 1e-10  # a general triclinic box is rotated for output, so z = 0 is blurred


@attrs.frozen
class Box:
    """The cell vectors, or what is wrong with them; the corner; and the periodic axes."""

    lattice: Floats | nf.InputError
    origin: list[float]
    pbc: list[bool]


def length_unit(pattern: re.Pattern[bytes], head: bytes) -> str | None:
    """The length unit of the unit style that `pattern` finds."""
    style = pattern.search(head)
    return LENGTH_UNITS.get(style[1].decode()) if style else None


def bounded_box(bounds: Sequence[Sequence[float]], tilts: Sequence[float], pbc: list[bool]) -> Box:
    """A dump gives a tilted box by the (low, high) bounds of the right-angled one around it."""
    xy, xz, yz = tilts
    x, y, z = bounds
    lows = [x[0] - min(0, xy, xz, xy + xz), y[0] - min(0, yz), z[0]]
    highs = [x[1] - max(0, xy, xz, xy + xz), y[1] - max(0, yz), z[1]]
    return Box(tilted_cell(lows, highs, tilts), lows, pbc)


def tilted_cell(
    lows: Sequence[float], highs: Sequence[float], tilts: Sequence[float]
) -> Floats | nf.InputError:
    """The cell vectors from the true bounds and the tilts xy, xz, yz; or what is wrong."""
    x, y, z = (high - low for low, high in zip(lows, highs, strict=True))
    if min(x, y, z) < 0:
        return nf.InputError(f"the box ends before it begins: from {list(lows)} to {list(highs)}")
    xy, xz, yz = tilts
    return np.array([[x, 0.0, 0.0], [xy, y, 0.0], [xz, yz, z]])


def is_flat(positions: Floats, low: float, height: float, rounding: float = 0.0) -> bool:
    """Whether there are atoms, all at z = 0, in a box that straddles 0 or has no height there.

    `rounding` is the error of z, as a share of the height.
    """
    tolerance = max(rounding, _ROTATION_ROUNDING) * abs(height)
    if not len(positions) or abs(positions[-1, 2]) > tolerance:
        return False
    straddles = low < 0 < low + height or low == height == 0
    return straddles and bool((abs(positions[:, 2]) <= tolerance).all())
