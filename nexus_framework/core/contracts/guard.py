"""Calling plugins, so that a failure names the plugin, and one that asks for a lock gets it."""

import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from nexus_framework.core.contracts.base import Plugin
from nexus_framework.core.contracts.searcher import Searcher
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.pairs import Nearest, Neighbors
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import NexusError, PluginError

Value = TypeVar("Value")

# One lock for all: such plugins often share a library, and they may call each other.
_UNSAFE_PLUGINS = threading.RLock()


def call(plugin: Plugin, function: Callable[..., Value], *arguments: Any) -> Value:
    """`function(*arguments)`, which is work of `plugin`."""
    try:
        if plugin.thread_safe:
            return function(*arguments)
        with _UNSAFE_PLUGINS:
            return function(*arguments)
    except (NexusError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(
            f"the {plugin.kind} {plugin.name!r} failed: {type(error).__name__}: {error}"
        ) from error


class GuardedSearcher(Searcher):
    """A searcher as other plugins get it: locked if need be, and with its answers checked."""

    def __init__(self, searcher: Searcher) -> None:
        self.searcher = searcher
        vars(self)["name"] = searcher.name

    def pairs(self, frame: Frame, cutoffs: Floats) -> Neighbors:
        return call(
            self.searcher, lambda: checked_neighbors(self.searcher.pairs(frame, cutoffs), frame)
        )

    def chunks(self, frame: Frame, cutoffs: Floats) -> Iterator[Neighbors]:
        def checked() -> Iterator[Neighbors]:
            for chunk in self.searcher.chunks(frame, cutoffs):
                yield checked_neighbors(chunk, frame)

        if not self.searcher.thread_safe:  # no other search may begin between two chunks
            yield from call(self.searcher, lambda: list(checked()))
            return
        chunks = checked()
        while (chunk := call(self.searcher, next, chunks, None)) is not None:
            yield chunk

    def nearest(self, frame: Frame, k: int) -> Nearest:
        def checked() -> Nearest:
            found = self.searcher.nearest(frame, k)
            if not isinstance(found, Nearest) or found.vectors.shape != (frame.n_atoms, k, 3):
                raise TypeError(f"nearest() must return nf.Nearest with {k} for each atom")
            return found

        return call(self.searcher, checked)


def checked_neighbors(neighbors: object, frame: Frame) -> Neighbors:
    """What a plugin gave as neighbors, once compiled code can safely follow it."""
    if not isinstance(neighbors, Neighbors):
        raise TypeError(f"it returned a {type(neighbors).__name__}, not nf.Neighbors")
    neighbors.check(frame.n_atoms)
    return neighbors
