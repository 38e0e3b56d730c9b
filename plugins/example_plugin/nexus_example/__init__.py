"""The hooks through which Nexus finds this package's plugins."""

import nexus_framework as nf
from nexus_example.aligned import Aligned
from nexus_example.branching import Branching
from nexus_example.parquet import Parquet
from nexus_example.raw import Raw
from nexus_example.vesin_search import Vesin


@nf.hookimpl
def nexus_readers() -> list[type[nf.Reader]]:
    return [Raw]


@nf.hookimpl
def nexus_searchers() -> list[type[nf.Searcher]]:
    return [Vesin]


@nf.hookimpl
def nexus_strategies() -> list[type[nf.Strategy]]:
    return [Aligned]


@nf.hookimpl
def nexus_analyzers() -> list[type[nf.Analyzer]]:
    return [Branching]


@nf.hookimpl
def nexus_writers() -> list[type[nf.Writer]]:
    return [Parquet]
