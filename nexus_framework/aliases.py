"""Nexus-CAT's import paths, served from the modules that hold the code.

A class that has no counterpart here fails on import, with the name of what replaces it.
"""

import functools
import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

_ROOT = "nexus_framework."

# Each path, with the module whose `__all__` it offers.
_ALIASES = {
    "config": "nexuscat.settings",
    "config.settings": "nexuscat.settings",
    "core.cluster": "core.model.clusters",
    "core.frame": "core.model.frame",
    "core.node": "views.node",
    "core.system": "nexuscat.system",
    "io": "nexuscat.parser",
    "io.parser": "nexuscat.parser",
    "io.parser.parser": "nexuscat.parser",
    "io.reader": "nexuscat.readers",
    "io.reader.base_reader": "nexuscat.readers",
    "io.reader.lammps_reader": "nexuscat.readers",
    "io.reader.reader_factory": "nexuscat.readers",
    "io.reader.xyz_reader": "nexuscat.readers",
    "io.writer": "nexuscat.summary",
    "io.writer.multiple_files_summary_writer": "nexuscat.summary",
    "utils": "nexuscat.geometry",
    "utils.geometry": "nexuscat.geometry",
}
# Paths with all their submodules, which exist only to say what replaces their classes.
_EMPTY = ("analysis", "io.writer", "utils.aesthetics", "utils.performance")

# Names that Nexus-CAT also offers from its packages, and their modules.
_HOMES = {
    "Cluster": "core.model.clusters",
    "Frame": "core.model.frame",
    "Node": "views.node",
    "ReaderFactory": "nexuscat.readers",
    "System": "nexuscat.system",
    "main": "nexuscat.main",
}
_QUANTITIES = (
    "average_cluster_size", "cluster_size_distribution", "concentration", "correlation_length",
    "gyration_radius", "largest_cluster_size", "order_parameter", "percolation_probability",
    "spanning_cluster_size",
)  # fmt: skip
_STRATEGIES = {
    "Bonding": "bond", "Coordination": "coordination", "Distance": "distance", "Shared": "shared",
}  # fmt: skip
_REPLACEMENTS = {
    "NeighborSearcher": "use nf.find_neighbors(frame, cutoff), or subclass nf.Searcher",
    "StrategyFactory": "nf.find_clusters(frame, link=..., cutoff=...) chooses the strategy, and "
    "nf.register adds one",
    "BaseClusteringStrategy": "subclass nf.Strategy",
    **{
        f"{prefix}Strategy": f'use nf.find_clusters(frame, strategy="{name}", ...)'
        for prefix, name in _STRATEGIES.items()
    },
    "AnalyzerFactory": "nf.analyze(file, analyzer=...) chooses analyzers, and nf.register adds one",
    "BaseAnalyzer": "subclass nf.Analyzer",
    **{
        name.title().replace("_", "") + "Analyzer": f'use nf.analyze(...)[label]["{name}"]'
        for name in _QUANTITIES
    },
    "WriterFactory": "nf.analyze(file, writer=...) chooses writers, and nf.register adds one",
    "BaseWriter": "subclass nf.Writer",
    "ClustersWriter": 'use nf.analyze(file, clusters="all", output=...)',
    "LogsWriter": "nf.analyze(file, output=...) always writes log.txt",
    "PerformanceWriter": 'use nf.analyze(file, writer="performance", output=...)',
    "Performance": "nf.analyze(...).seconds has the time of each stage",
    **dict.fromkeys(
        ("generate_color_gradient", "print_title", "print_title_to_file", "remove_duplicate_lines"),
        "nothing replaces it, so leave the call out",
    ),
}


def attribute(module: str, name: str) -> object:
    """A module's `__getattr__`, for the names that Nexus-CAT's scripts import from it."""
    if name in _HOMES:
        return getattr(importlib.import_module(_ROOT + _HOMES[name]), name)
    if name in _REPLACEMENTS:
        raise ImportError(
            f"Nexus-CAT's {name} is not part of Nexus: {_REPLACEMENTS[name]} "
            "(nf is nexus_framework; see 'Coming from Nexus-CAT' in the manual)"
        )
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def install() -> None:
    """Make the paths importable. Nothing is imported until one of them is asked for."""
    sys.meta_path.append(AliasFinder())
    # Were this module found on import, it would take the place of the function `nf.main`.
    main = sys.modules[_ROOT + "main"] = ModuleType(_ROOT + "main")
    vars(main)["__getattr__"] = functools.partial(attribute, main.__name__)


class AliasFinder:
    """An import finder and loader."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        is_alias = name.startswith(_ROOT) and name.removeprefix(_ROOT) in _ALIASES
        if not is_alias and not any(f"{name}.".startswith(f"{_ROOT}{each}.") for each in _EMPTY):
            return None
        if name.rpartition(".")[2][0].isupper():  # a misspelled class, which is tried as a module
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = functools.partial(attribute, module.__name__)
        path = module.__name__.removeprefix(_ROOT)
        if path not in _ALIASES:
            return
        home = importlib.import_module(_ROOT + _ALIASES[path])
        vars(module).update({name: getattr(home, name) for name in [*home.__all__, "__all__"]})
        for alias in _ALIASES:  # `config.settings` is there once `config` is imported
            if alias.rpartition(".")[0] == path:
                importlib.import_module(_ROOT + alias)
