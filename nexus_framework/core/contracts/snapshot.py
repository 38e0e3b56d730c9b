"""Everything that is known about one frame, as analyzers and writers see it."""

from collections.abc import Callable
from typing import Any, TypeVar

import attrs

from nexus_framework.core.contracts.run import Run
from nexus_framework.core.contracts.searcher import Searcher
from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.measurements import Measurement

Value = TypeVar("Value")


@attrs.define(eq=False, repr=False)
class Snapshot:
    """One frame on its way through a run.

    Attributes:
        frame: the atoms; `frame.index` is its place in the trajectory.
        run: the run's options.
        searcher: the run's searcher, for an analyzer that needs neighbors of its own.
        labels: the labels of all networks; none in a run without a link.
        clusters: by label. Still empty when an `AtomAnalyzer` is called.
        measurements: by name, what the analyzers have returned so far. Writers see all of them.
        notices: append a sentence to tell the user something; repeats are shown once.
    """

    frame: Frame
    run: Run
    searcher: Searcher
    labels: tuple[str, ...]
    clusters: dict[str, Clusters] = attrs.Factory(dict)
    measurements: dict[str, Measurement] = attrs.Factory(dict)
    notices: list[str] = attrs.Factory(list)
    _shared: dict[object, Any] = attrs.field(factory=dict, init=False)

    def once(self, compute: "Callable[[Snapshot], Value]") -> Value:
        """`compute(self)`, computed once for this frame, so that plugins can share work."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        value: Value = self._shared[compute]
        return value
