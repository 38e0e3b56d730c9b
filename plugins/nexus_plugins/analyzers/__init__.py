"""The built-in analyzers, and some of them as plain functions, which are imported on first use."""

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
    from nexus_plugins.analyzers.networks.shortest_path import shortest_paths

__all__ = [
    "coordination_number", "gyration_tensor", "hexatic", "packing_capability", "pair_entropy",
    "shortest_paths", "solid_bonds", "spatial_correlation", "steinhardt", "tetrahedral_order",
    "time_correlation",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = "networks.shortest_path" if name == "shortest_paths" else "functions"
        return getattr(importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return __all__
