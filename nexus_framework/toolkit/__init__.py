"""Tools for plugins that need speed or care: compiling, threads, memory limits, packed shifts."""

from nexus_framework.core.contracts.registry import default_searcher
from nexus_framework.core.model.frame import LazyColumns, Symbols
from nexus_framework.core.model.shifts import pack_shifts, unpack_shifts
from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.support.compiling import brief_kernel, kernel, subroutine
from nexus_framework.support.extras import require
from nexus_framework.support.memory import check_memory, check_pair_memory
from nexus_framework.support.text import read_text
from nexus_framework.support.threads import split, spread

__all__ = [
    "Floats",
    "Ints",
    "LazyColumns",
    "Mask",
    "Symbols",
    "brief_kernel",
    "check_memory",
    "check_pair_memory",
    "default_searcher",
    "kernel",
    "pack_shifts",
    "read_text",
    "require",
    "split",
    "spread",
    "subroutine",
    "unpack_shifts",
]
