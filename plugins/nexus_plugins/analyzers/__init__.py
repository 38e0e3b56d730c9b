"""The built-in analyzers, and local order as plain functions, which are imported on first use."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nexus_plugins.analyzers.functions import (
        coordination_number,
        gyration_tensor,
        hexatic,
        packing_capability,
        pair_entropy,
        solid_bonds,
        spatial_correlation,
        steinhardt,
        tetrahedral_order,
        time_correlation,
    )

__all__ = [
    "coordination_number", "gyration_tensor", "hexatic", "packing_capability", "pair_entropy",
    "solid_bonds", "spatial_correlation", "steinhardt", "tetrahedral_order", "time_correlation",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.functions"), name)


def __dir__() -> list[str]:
    return __all__
