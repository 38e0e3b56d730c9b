"""What all kinds of plugin share."""

from abc import ABC
from typing import ClassVar

KINDS = {
    "reader": "nexus_readers",
    "searcher": "nexus_searchers",
    "strategy": "nexus_strategies",
    "analyzer": "nexus_analyzers",
    "writer": "nexus_writers",
}
"""Each kind of plugin, with the hook that offers it."""


class Plugin(ABC):
    """A subclass with a `name`, whose attrs fields are its options.

    One instance serves a whole run, from several threads or processes at once, so it keeps no
    state between frames. The first line of its docstring describes it in listings.

    Attributes:
        name: what users choose it by.
        thread_safe: set it to `False`, and no two threads are ever inside the plugin at once.
    """

    kind: ClassVar[str]
    name: ClassVar[str]
    thread_safe: ClassVar[bool] = True
