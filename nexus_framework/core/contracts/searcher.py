"""Searchers. Each method's docstring is its contract."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from nexus_framework.core.contracts.base import Plugin
from nexus_framework.core.contracts.registry import DEFAULT_SEARCHER, registry
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.pairs import Nearest, Neighbors
from nexus_framework.support.arrays import Floats
from nexus_framework.support.optional import optional


class Searcher(Plugin):
    """Finds neighbors."""

    kind: ClassVar[str] = "searcher"

    @abstractmethod
    def pairs(self, frame: Frame, cutoffs: Floats) -> Neighbors:
        """Every pair with `distance <= cutoffs[type i, type j]`, once, all images included.

        `cutoffs` is symmetric, in the order of `frame.type_names`, with 0 for types that are never
        neighbors. End with `Neighbors.within`, so that all searchers agree at the very cutoff.
        """

    def chunks(self, frame: Frame, cutoffs: Floats) -> Iterator[Neighbors]:
        """The same pairs in pieces, for work that need not keep them. By default, one piece."""
        yield self.pairs(frame, cutoffs)

    @optional
    def nearest(self, frame: Frame, k: int) -> Nearest:
        """Each atom's `k` nearest neighbors, however far. By default, from the default searcher."""
        return default_searcher().nearest(frame, k)


def default_searcher() -> Searcher:
    """An instance of the searcher that runs use unless told otherwise."""
    searcher: Searcher = registry().create("searcher", DEFAULT_SEARCHER)
    return searcher
