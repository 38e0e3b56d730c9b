"""Running the analyzers that a picture needs, so that nobody has to name them."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.guard import GuardedSearcher, call
from nexus_framework.core.contracts.kinds import testable_analyzers
from nexus_framework.core.contracts.registry import registry
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.model.clusters import Cluster, Clusters
from nexus_framework.core.model.measurements import Measurement, PerAtom
from nexus_framework.pictures.appearance import Appearance
from nexus_framework.pictures.catalog import Catalog
from nexus_framework.pictures.coloring import BUILT_IN
from nexus_framework.support.errors import OptionError

_ANALYZER_OF = {"backbone": "backbone", "path": "shortest_path"}


def analyzers_for(look: Appearance, columns: Any = ()) -> list[str]:
    """The analyzers whose measurements `look` draws. A column of the file goes before one."""
    needed = [_ANALYZER_OF[look.show]] if look.show in _ANALYZER_OF else []
    if look.color in BUILT_IN:  # which spares importing every analyzer
        return needed + ["tracking"] * (look.color == "track")
    names = ["backbone", *testable_analyzers()]
    if look.color in names and look.color not in columns:
        needed.append(look.color)
    return list(dict.fromkeys(needed))


def as_snapshot(given: Any, settings: Any = None) -> Snapshot | None:
    """Clusters that were found earlier, as analyzers take them; `None` for anything else."""
    if isinstance(given, Snapshot):
        run = attrs.evolve(given.run, set=[given.run.set, settings or {}])
        return attrs.evolve(given, run=run, measurements=dict(given.measurements), notices=[])
    given = given._clusters if isinstance(given, Cluster) else given
    groups = list(given.values()) if isinstance(given, Mapping) else [given]
    if not groups or not all(isinstance(group, Clusters) for group in groups):
        return None
    by_label = {clusters.label: clusters for clusters in groups}
    if len(by_label) < len(groups):
        raise OptionError("two of these clusters have one label; show one frame at a time")
    run = Run(networks=dict.fromkeys(clusters.network for clusters in groups), set=settings)
    registry().check_settings(run.set)
    searcher = GuardedSearcher(registry().create("searcher", run.searcher))
    return Snapshot(groups[0].frame, run, searcher, tuple(by_label), by_label)


def catalog_for(snapshot: Snapshot, look: Appearance) -> tuple[Catalog, Appearance]:
    """The snapshot's clusters with all that `look` needs, and `look` with the quantity's own name.

    An analyzer's name stands for the last number that it gives for each atom.
    """
    found = dict(snapshot.measurements)
    if look.color == "track" and "track" not in found:
        raise OptionError(
            "tracks run through a trajectory: draw its frames, or run the analyzer tracking"
        )
    for name in analyzers_for(look, snapshot.frame.columns):
        has_run = name in snapshot.run.analyzer and name != look.color
        if name in found or has_run:
            continue
        analyzer = registry().create("analyzer", name, snapshot.run.set)
        found |= (measured := call(analyzer, analyzer.analyze, snapshot))
        if look.color == name and name not in measured and (own := per_atom_numbers(measured)):
            look = attrs.evolve(look, color=own[-1])
    return Catalog(snapshot.clusters.values(), found), look


def per_atom_numbers(measurements: Mapping[str, Measurement]) -> list[str]:
    """The names of those that are one number for each atom."""
    found = measurements.items()
    return [name for name, m in found if isinstance(m, PerAtom) and np.ndim(m.values) == 1]
