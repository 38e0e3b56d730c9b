"""Shortest-path rings, by size."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints
from nexus_framework.toolkit.plots import Line, Plot
from nexus_plugins.analyzers.networks.bridging import bridging
from nexus_plugins.analyzers.networks.common import has_bridge, labeled_clusters, per_label
from nexus_plugins.analyzers.networks.ring_search import TooDenseError, count_rings

_LARGEST_SIZE = 100


@attrs.frozen(kw_only=True)
class Rings(nf.Analyzer):
    """The number of shortest-path rings of each size, in `rings.csv`.

    A ring is a loop with no period and no shortcut between any two of its atoms (Franzblau, Phys.
    Rev. B 44, 4925). With a link `A-X-B`, paths run over members and bridges together, and the size
    counts the members: two polyhedra that share an edge are a ring of 2. Each label also gets
    `n_rings` and `mean_ring_size`, which depend on `max_size`.
    """

    name = "rings"
    writers: ClassVar[tuple[str, ...]] = ("tables",)

    max_size: int = nf.option(9, help="the largest ring to look for, in members")

    def __attrs_post_init__(self) -> None:
        if not 2 <= self.max_size <= _LARGEST_SIZE:
            raise nf.OptionError(
                f"rings.max_size must be from 2 to {_LARGEST_SIZE}, not {self.max_size}"
            )

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        rows, totals, means = [], {}, {}
        for label, clusters in labeled_clusters(self, snapshot).items():
            by_size = self._count(clusters.with_singles).tolist()
            smallest = min(2 if has_bridge(clusters) else 3, self.max_size)
            rows += [(label, size, by_size[size]) for size in range(smallest, self.max_size + 1)]
            totals[label] = total = sum(by_size)
            n_members = sum(size * count for size, count in enumerate(by_size))
            means[label] = {"mean_ring_size": n_members / total if total else math.nan}
        labels, sizes, counts = zip(*rows, strict=True)
        table = nf.Table(
            {"connectivity": labels, "size": sizes}, {"count": counts}, {"count": "error"}
        )
        return {"rings": table, "n_rings": nf.PerLabel(totals), **per_label(means)}

    def _count(self, clusters: nf.Clusters) -> Ints:
        """(max_size + 1,): the rings by their number of members."""
        graph, stride = clusters.graph, 2 if has_bridge(clusters) else 1
        table = (
            _with_bridges(clusters) if stride == 2 else (graph.starts, graph.others, graph.packed)
        )
        n_nodes, longest = len(graph.atoms), stride * self.max_size
        try:
            return count_rings(*table, n_nodes, longest, bipartite=stride == 2)[::stride]
        except TooDenseError:
            degrees = np.diff(graph.starts)
            raise nf.LimitError(
                f"{clusters.label}: the network is too dense to finish a search for rings of up to "
                f"{self.max_size} members: its {n_nodes:,} members have {degrees.mean():.3g} links "
                f"on average, and up to {degrees.max()}; give a lower --set rings.max_size, or a "
                "cutoff that keeps only the first neighbors"
            ) from None

    def plots(self, results: "nf.Results") -> Sequence[Plot]:
        table, lines = results.tables["rings"], []
        for label in results.labels:
            size, count, error = (
                table[name][table["connectivity"] == label] for name in ("size", "count", "error")
            )
            if count.any():
                lines.append(Line(size, count, label, error, "bars"))
        caption = "Shortest-path rings in the cell, as a mean over frames."
        return [Plot("rings", "Rings", "size (members)", "rings", lines, caption=caption)]


def _with_bridges(clusters: nf.Clusters) -> tuple[Ints, Ints, Ints]:
    """The graph of members and the bridges that link them. Members keep their numbers.

    A link through no bridge, as a strategy may make, gets one of its own.
    """
    found, n_nodes = bridging(clusters), len(clusters.graph.atoms)
    held, direct = found.held[found.is_linking], found.links[found.n_shared == 0]
    first_extra = n_nodes + clusters.frame.n_atoms
    extra = np.arange(first_extra, first_extra + len(direct), dtype=np.int32)
    pairs = nf.Pairs(
        np.concatenate([held.i, direct.i, extra]),
        np.concatenate([held.j + n_nodes, extra, direct.j]),
        np.concatenate([held.packed, np.zeros_like(direct.packed), direct.packed]),
    )
    return pairs.table(np.ones(first_extra + len(direct), np.bool_))
