"""The sections of Nexus-CAT's settings."""

import os
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

_SAME_MATRIX = attrs.cmp_using(eq=np.array_equal)

NINE_ANALYZERS = (
    "average_cluster_size",
    "largest_cluster_size",
    "concentration",
    "spanning_cluster_size",
    "gyration_radius",
    "correlation_length",
    "percolation_probability",
    "order_parameter",
    "cluster_size_distribution",
)


def _summary(title: str, values: dict[str, Any]) -> str:
    lines = [f"{title}:"]
    for name, value in values.items():
        if name == "cutoffs":
            value = ", ".join(map(str, value))
        elif isinstance(value, np.ndarray):
            value = value.tolist()
        lines.append(f"  {name}: {value}")
    return "\n".join(lines)


def _zero_matrix() -> ArrayLike:
    return np.zeros((3, 3))


# No slots: scripts that set an attribute of their own must still run. `main` names such attributes.
@attrs.define(slots=False)
class GeneralSettings:
    """Input, output and frames. `range_of_frames` includes both ends; -1 is the last frame."""

    project_name: str = "Project"
    export_directory: str | os.PathLike[str] = "exports"
    file_location: str | os.PathLike[str] = ""
    range_of_frames: tuple[int, int] = (0, -1)
    apply_pbc: bool = False
    verbose: bool = False
    save_logs: bool = False
    save_performance: bool = False


@attrs.define(slots=False)
class Cutoff:
    """The largest distance, inclusive, at which atoms of two types are neighbors."""

    type1: str
    type2: str
    distance: float

    def get_distance(self) -> float:
        return self.distance

    def __str__(self) -> str:
        return f"{self.type1}-{self.type2} = {self.distance}"


@attrs.define(slots=False)
class ClusteringSettings:
    """Which atoms are linked.

    `node_masses` may be left out and weights nothing. `shared_rule` is "link" (each link must share
    the asked number of neighbors; also used when it is unset) or "site" (what Nexus-CAT 0.1.0
    computes: each end must have two such links).
    """

    criterion: str = "distance"
    neighbor_searcher: str = "kd_tree"
    node_types: list[str] = attrs.Factory(list)
    node_masses: list[float] = attrs.Factory(list)
    connectivity: list[str] = attrs.Factory(list)
    cutoffs: list[Cutoff] = attrs.Factory(list)
    with_printed_unwrapped_clusters: bool = False
    print_mode: str = "none"
    with_coordination_number: bool = False
    coordination_mode: str = "all_types"
    coordination_range: list[int] = attrs.Factory(list)
    with_pairwise: bool = False
    with_mixing: bool = False
    with_alternating: bool = False
    with_connectivity_name: str = ""
    with_number_of_shared: bool = False
    shared_mode: str = "all_types"
    shared_threshold: int = 1
    shared_threshold_mode: str = "exact"
    shared_rule: str | None = None

    def get_cutoff(self, type1: str, type2: str) -> float | None:
        """The cutoff between two types, given in either order, or None."""
        for cutoff in self.cutoffs:
            if {str(cutoff.type1), str(cutoff.type2)} == {str(type1), str(type2)}:
                return cutoff.distance
        return None

    def get_max_cutoff(self) -> float:
        return max((cutoff.distance for cutoff in self.cutoffs), default=0.0)

    def __str__(self) -> str:
        return _summary("Clustering settings", attrs.asdict(self, recurse=False))


@attrs.define(slots=False)
class AnalysisSettings:
    """Which .dat files are written. With `overwrite=False` a run adds its labels to the folder."""

    overwrite: bool = True
    with_all: bool = False
    with_average_cluster_size: bool = False
    with_largest_cluster_size: bool = False
    with_concentration: bool = False
    with_spanning_cluster_size: bool = False
    with_gyration_radius: bool = False
    with_correlation_length: bool = False
    with_percolation_probability: bool = False
    with_order_parameter: bool = False
    with_cluster_size_distribution: bool = False

    def get_analyzers(self) -> list[str]:
        """Nexus-CAT's class names of the enabled analyzers, such as "OrderParameterAnalyzer"."""
        return [name.title().replace("_", "") + "Analyzer" for name in enabled_quantities(self)]

    def __str__(self) -> str:
        analyzers = ", ".join(enabled_quantities(self)) or "none"
        return _summary("Analysis settings", {"overwrite": self.overwrite, "analyzers": analyzers})


def enabled_quantities(analysis: AnalysisSettings) -> list[str]:
    return [
        name for name in NINE_ANALYZERS if analysis.with_all or getattr(analysis, f"with_{name}")
    ]


@attrs.define(slots=False)
class LatticeSettings:
    """A cell that replaces the trajectory's own, as a matrix (vectors as rows) or from a file."""

    lattice: ArrayLike = attrs.field(factory=_zero_matrix, eq=_SAME_MATRIX)
    apply_custom_lattice: bool = False
    custom_lattice: ArrayLike = attrs.field(factory=_zero_matrix, eq=_SAME_MATRIX)
    get_lattice_from_file: bool = False
    lattice_file_location: str | os.PathLike[str] = "./"
    apply_lattice_to_all_frames: bool = True

    def __str__(self) -> str:
        return _summary("Lattice settings", attrs.asdict(self, recurse=False))
