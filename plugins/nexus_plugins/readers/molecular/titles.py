"""The step and time that GROMACS and CP2K note in the titles of GRO and PDB frames."""

import re
from typing import Any

from nexus_framework.toolkit.reading import read_number

_STEP = re.compile(rb"(?:\bstep=|REMARK +Step) *([0-9]{1,18})\b")
_TIME = re.compile(rb"\b(?:t|time) ?= *([-+.0-9eE]+)")


def read_moment(text: bytes) -> dict[str, Any]:
    """A frame's `timestep` and `time`, each `None` if the text lacks it."""
    step, time = _STEP.search(text), _TIME.search(text)
    return {"timestep": step and int(step[1]), "time": time and read_number(time[1].decode())}
