"""A frame's per-atom values by name, down to single components, for `--where`."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nexus_framework.core.model.frame import Frame

_COMPONENT = re.compile(r"(.+)(?:\[([0-9]{1,6})\]|[._]([xyz]))")
_POSITIONS = ("pos", "positions")


def find_column(frame: Frame, name: str) -> NDArray[Any] | None:
    """A column; a component, as `forces[2]` or `forces.z`; or `x`, `y`, `z`, `id` or `type`.

    A column that has the very name, such as LAMMPS's `c_stress[1]`, comes first.
    """
    if name in frame.columns:
        return frame.columns[name]
    if name in ("x", "y", "z"):
        return frame.positions[:, "xyz".index(name)]
    if name == "id":
        return frame.ids
    if name == "type" and all(each.isascii() and each.isdigit() for each in frame.type_names):
        return np.array(frame.type_names, np.str_).astype(np.float64)[frame.type_codes]
    if match := _COMPONENT.fullmatch(name):
        whole, place = match[1], int(match[2]) if match[2] else "xyz".index(match[3])
        values = frame.columns.get(whole, frame.positions if whole in _POSITIONS else None)
        if values is not None and values.ndim == 2 and place < values.shape[1]:
            return values[:, place]
    return None
