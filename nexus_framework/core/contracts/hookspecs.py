"""The five hooks through which a package offers plugins.

Each is called once, when the registry is first used, on every module named in the entry-point
group `nexus_framework`. Every implementation answers, with plugin classes; `None` means none.
It may also answer with their places by name, as in `{"mine": "my_module:Mine"}`. Each is then
imported only when it is used, which keeps every start quick.
"""

from collections.abc import Iterable, Mapping

import pluggy

from nexus_framework.core.contracts.base import Plugin

PROJECT = "nexus_framework"

Offer = Iterable[type[Plugin]] | Mapping[str, str] | None

hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


@_hookspec
def nexus_readers() -> Offer:
    """Offer `Reader` classes, which turn files into frames."""


@_hookspec
def nexus_searchers() -> Offer:
    """Offer `Searcher` classes, which find the neighbors in a frame."""


@_hookspec
def nexus_strategies() -> Offer:
    """Offer `Strategy` classes, which say which atoms are linked."""


@_hookspec
def nexus_analyzers() -> Offer:
    """Offer `Analyzer` classes, which measure one frame."""


@_hookspec
def nexus_writers() -> Offer:
    """Offer `Writer` classes, which make files from frames and results."""
