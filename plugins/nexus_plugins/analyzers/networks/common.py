"""What the analyzers of a label's graph share."""

from collections.abc import Mapping, Sequence

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Mask
from nexus_framework.toolkit.plots import Line


def labeled_clusters(analyzer: nf.Analyzer, snapshot: nf.Snapshot) -> Mapping[str, nf.Clusters]:
    """The snapshot's clusters by label; a run with no link is refused."""
    if not snapshot.labels:
        raise nf.OptionError(
            f"{analyzer.name} measures a network; use "
            f"`nexus run FILE --link A-X-B --cutoff R --analyzer {analyzer.name}`"
        )
    return snapshot.clusters


def has_bridge(clusters: nf.Clusters) -> bool:
    """Whether the link has the form `A-X-B`. The H of a hydrogen bond belongs to its donor."""
    link, strategy = clusters.network.link, clusters.network.strategy_name
    return link is not None and link.bridge is not None and strategy.split(":")[-1] != "hbond"


def owners(starts: Ints) -> Ints:
    """For each entry of a table of neighbors, the row that it is in."""
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))


def both_ways(graph: nf.Graph) -> nf.Pairs:
    """The graph's links between nodes, in the order of its table."""
    return nf.Pairs(owners(graph.starts), graph.others, graph.packed)


def is_upward(links: nf.Pairs) -> Mask:
    """Picks one direction of each link."""
    upward: Mask = (links.i < links.j) | ((links.i == links.j) & (links.packed > 0))
    return upward


def link_vectors(clusters: nf.Clusters) -> Floats:
    """(n, 3): the vector of each entry of the graph's table."""
    graph = clusters.graph
    links = both_ways(graph)
    offsets: Floats = links.shifts @ clusters.frame.periodic_cell.vectors
    offsets += graph.positions[links.j] - graph.positions[links.i]
    return offsets


def per_label(
    by_label: Mapping[str, Mapping[str, float]], *, skips_nan: bool = True
) -> dict[str, nf.Measurement]:
    """A `PerLabel` for each name that any label has. The other labels get NaN."""
    names = dict.fromkeys(name for values in by_label.values() for name in values)
    return {
        name: nf.PerLabel(
            {label: values.get(name, np.nan) for label, values in by_label.items()}, skips_nan
        )
        for name in names
    }


def lines_over_frames(results: "nf.Results", names: Sequence[str]) -> list[Line]:
    """A line for each label and each of these quantities that has a value in some frame."""
    lines = []
    for label, quantities in results.scalars.items():
        for name in names:
            if name in quantities and np.isfinite(values := quantities[name].values).any():
                parts = [label] * (len(results.labels) > 1 or len(names) == 1)
                legend = ", ".join(parts + [name] * (len(names) > 1))
                # A line needs two frames in a row.
                is_broken = len(values) == 1 or np.isnan(values).any()
                lines.append(
                    Line(results.frames, values, legend, style="points" if is_broken else "line")
                )
    return lines
