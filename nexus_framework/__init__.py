"""Clusters, percolation and local order in atomistic simulations.

The names here, and those in `toolkit`, `testing` and `widgets`, are the public interface. They are
imported on first use, so that `nexus --help` does not load numba.
"""

import importlib

from nexus_framework.aliases import attribute as _nexus_cat_name
from nexus_framework.aliases import install as _install_aliases
from nexus_framework.support.version import __version__ as __version__

TYPE_CHECKING = False  # importing `typing` here would delay the command's handling of Ctrl-C

if TYPE_CHECKING:
    from nexus_framework.averaging.distribution import Distribution
    from nexus_framework.averaging.series import Series
    from nexus_framework.core.contracts.hookspecs import hookimpl
    from nexus_framework.core.contracts.kinds import (
        Analyzer,
        AtomAnalyzer,
        Chunk,
        Reader,
        SequenceAnalyzer,
        Writer,
    )
    from nexus_framework.core.contracts.registry import plugins, register, unregister
    from nexus_framework.core.contracts.run import Run
    from nexus_framework.core.contracts.searcher import Searcher
    from nexus_framework.core.contracts.snapshot import Snapshot
    from nexus_framework.core.contracts.strategy import Strategy
    from nexus_framework.core.model.bonds import Bonds
    from nexus_framework.core.model.clusters import Cluster, Clusters
    from nexus_framework.core.model.frame import Frame
    from nexus_framework.core.model.graph import Graph
    from nexus_framework.core.model.measurements import (
        Histogram,
        Measurement,
        PerAtom,
        PerCluster,
        PerFrame,
        PerLabel,
        PerMember,
        Samples,
        Summed,
        Table,
    )
    from nexus_framework.core.model.network import Network
    from nexus_framework.core.model.pairs import Links, Nearest, Neighbors, Pairs
    from nexus_framework.core.model.selection import Cutoffs, Link, TypeSet
    from nexus_framework.core.model.sources import FrameSource, PendingFrame
    from nexus_framework.nexuscat.main import main
    from nexus_framework.nexuscat.parser import Parser
    from nexus_framework.nexuscat.settings import AnalysisSettings, Settings, SettingsBuilder
    from nexus_framework.pictures.picture import Picture
    from nexus_framework.pictures.rendering import render
    from nexus_framework.reading.trajectory import Trajectory, open_trajectory
    from nexus_framework.results.results import Results, load
    from nexus_framework.runs.analysis import analyze
    from nexus_framework.runs.single_frame import analyze_frame, find_clusters, find_neighbors
    from nexus_framework.support.errors import (
        CancelledError,
        InputError,
        LimitError,
        MissingExtraError,
        MissingFileError,
        NexusError,
        OptionError,
        OutputError,
        PluginError,
        UnknownNameError,
    )
    from nexus_framework.support.notices import Notice
    from nexus_framework.support.options import option
    from nexus_framework.sweeps.plan import Sweep, sweep
    from nexus_framework.tasks.critical import critical_cutoff
    from nexus_framework.tasks.rdf import RadialDistribution, radial_distribution
    from nexus_framework.views.node import Node

_install_aliases()

_HOMES = {
    "core.contracts.hookspecs": ["hookimpl"],
    "core.contracts.kinds": [
        "Analyzer", "AtomAnalyzer", "Chunk", "Reader", "SequenceAnalyzer", "Writer",
    ],
    "core.contracts.registry": ["plugins", "register", "unregister"],
    "core.contracts.run": ["Run"],
    "core.contracts.searcher": ["Searcher"],
    "core.contracts.snapshot": ["Snapshot"],
    "core.contracts.strategy": ["Strategy"],
    "core.model.bonds": ["Bonds"],
    "core.model.clusters": ["Cluster", "Clusters"],
    "averaging.distribution": ["Distribution"],
    "core.model.frame": ["Frame"],
    "core.model.graph": ["Graph"],
    "core.model.measurements": [
        "Histogram", "Measurement", "PerAtom", "PerCluster", "PerFrame", "PerLabel", "PerMember",
        "Samples", "Summed", "Table",
    ],
    "core.model.network": ["Network"],
    "core.model.pairs": ["Links", "Nearest", "Neighbors", "Pairs"],
    "core.model.selection": ["Cutoffs", "Link", "TypeSet"],
    "averaging.series": ["Series"],
    "core.model.sources": ["FrameSource", "PendingFrame"],
    "views.node": ["Node"],
    "nexuscat.main": ["main"],
    "nexuscat.parser": ["Parser"],
    "nexuscat.settings": ["AnalysisSettings", "Settings", "SettingsBuilder"],
    "pictures.picture": ["Picture"],
    "pictures.rendering": ["render"],
    "reading.trajectory": ["Trajectory", "open_trajectory"],
    "results.results": ["Results", "load"],
    "runs.analysis": ["analyze"],
    "runs.single_frame": ["analyze_frame", "find_clusters", "find_neighbors"],
    "support.errors": [
        "CancelledError", "InputError", "LimitError", "MissingExtraError", "MissingFileError",
        "NexusError", "OptionError", "OutputError", "PluginError", "UnknownNameError",
    ],
    "support.notices": ["Notice"],
    "support.options": ["option"],
    "sweeps.plan": ["Sweep", "sweep"],
    "tasks.critical": ["critical_cutoff"],
    "tasks.rdf": ["RadialDistribution", "radial_distribution"],
}  # fmt: skip

__all__ = [
    "AnalysisSettings", "Analyzer", "AtomAnalyzer", "Bonds", "CancelledError", "Chunk", "Cluster",
    "Clusters", "Cutoffs", "Distribution", "Frame", "FrameSource", "Graph", "Histogram",
    "InputError", "LimitError", "Link", "Links", "Measurement", "MissingExtraError",
    "MissingFileError", "Nearest", "Neighbors", "Network", "NexusError", "Node", "Notice",
    "OptionError", "OutputError", "Pairs", "Parser", "PendingFrame", "PerAtom", "PerCluster",
    "PerFrame", "PerLabel", "PerMember", "Picture", "PluginError", "RadialDistribution", "Reader",
    "Results", "Run", "Samples", "Searcher", "SequenceAnalyzer", "Series", "Settings",
    "SettingsBuilder", "Snapshot", "Strategy", "Summed", "Sweep", "Table", "Trajectory", "TypeSet",
    "UnknownNameError", "Writer", "analyze", "analyze_frame", "critical_cutoff", "find_clusters",
    "find_neighbors", "hookimpl", "load", "main", "open_trajectory", "option", "plugins",
    "radial_distribution", "register", "render", "sweep", "unregister",
]  # fmt: skip

if not TYPE_CHECKING:  # hidden, so that type checkers still catch a misspelled name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        return _nexus_cat_name(__name__, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
