"""Tools for plugins that need speed or care: compiling, threads, memory limits, packed shifts."""

from nexus_framework.core.contracts.searcher import default_searcher
from nexus_framework.core.model.frame import LazyColumns, Symbols
from nexus_framework.core.model.molecules import Groups, molecule_of_atoms
from nexus_framework.core.model.shifts import pack_shifts, unpack_shifts
from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.support.compiling import compiled, compiled_brief, subroutine, uncounted
from nexus_framework.support.extras import require
from nexus_framework.support.memory import check_memory, check_pair_memory
from nexus_framework.support.text import read_text
from nexus_framework.support.threads import split, spread

kernel, brief_kernel = compiled, compiled_brief  # their other names

__all__ = [
    "Floats",
    "Groups",
    "Ints",
    "LazyColumns",
    "Mask",
    "Symbols",
    "brief_kernel",
    "check_memory",
    "check_pair_memory",
    "compiled",
    "compiled_brief",
    "default_searcher",
    "kernel",
    "molecule_of_atoms",
    "pack_shifts",
    "read_text",
    "require",
    "split",
    "spread",
    "subroutine",
    "uncounted",
    "unpack_shifts",
]
