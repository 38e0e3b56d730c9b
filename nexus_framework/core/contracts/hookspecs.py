"""The five hooks through which a package offers plugins.

Each is called once, when the registry is first used, on every module named in the entry-point
group `nexus_framework`. Every implementation answers, with plugin classes; `None` means none.
Keep the module quick to import: load heavy libraries inside the plugin's methods.
"""

from collections.abc import Iterable

import pluggy

from nexus_framework.core.contracts.base import Plugin

PROJECT = "nexus_framework"

hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


@_hookspec
def nexus_readers() -> Iterable[type[Plugin]] | None:
    """Offer `Reader` classes, which turn files into frames."""


@_hookspec
def nexus_searchers() -> Iterable[type[Plugin]] | None:
    """Offer `Searcher` classes, which find the neighbors in a frame."""


@_hookspec
def nexus_strategies() -> Iterable[type[Plugin]] | None:
    """Offer `Strategy` classes, which say which atoms are linked."""


@_hookspec
def nexus_analyzers() -> Iterable[type[Plugin]] | None:
    """Offer `Analyzer` classes, which measure one frame."""


@_hookspec
def nexus_writers() -> Iterable[type[Plugin]] | None:
    """Offer `Writer` classes, which make files from frames and results."""
