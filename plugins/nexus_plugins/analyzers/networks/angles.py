"""The angles in a network, and how its polyhedra are joined."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Mask, compiled
from nexus_framework.toolkit.plots import Line, Plot
from nexus_plugins.analyzers.networks.bridging import bridging, hold_vectors
from nexus_plugins.analyzers.networks.common import (
    has_bridge,
    labeled_clusters,
    link_vectors,
    per_label,
)
from nexus_plugins.analyzers.order.local import coincidence_limit

_JOINTS = ("corner_links", "edge_links", "face_links")
_EVERY_COUPLE = np.empty(0, np.bool_)

_Fan = tuple[Ints, Floats, Mask]
"""`starts` and `vectors` by vertex, and which two of a vertex's vectors count; empty for all."""


@attrs.frozen(kw_only=True)
class Angles(nf.Analyzer):
    """The angles at the bridges and at the members, in `angles.csv`, and how links are joined.

    With a link `A-X-B`, `bridge_angle` is the mean of A-X-B over linked members, and `member_angle`
    that of X-A-X over all of a member's bridges. `corner_links`, `edge_links` and `face_links`
    count the links through one, two, and three or more bridges. With a link `A-B`, there is only
    `member_angle`, between a member's links. Angles are in degrees.
    """

    name = "angles"
    writers: ClassVar[tuple[str, ...]] = ("tables",)

    bin_width: float = nf.option(1.0, help="in degrees; the bins are centered on its multiples")

    def __attrs_post_init__(self) -> None:
        if not 0.01 <= self.bin_width <= 90 or abs(math.remainder(180, self.bin_width)) > 1e-9:
            raise nf.OptionError(
                f"angles.bin_width must divide 180 degrees, and be from 0.01 to 90, "
                f"not {self.bin_width:g}"
            )

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        n_bins, shortest = round(180 / self.bin_width) + 1, coincidence_limit(snapshot.frame)
        quantities: dict[str, dict[str, float]] = {}
        histograms: dict[tuple[str, str], Ints] = {}
        for label, clusters in labeled_clusters(self, snapshot).items():
            fans, joints = _fans(clusters.with_singles)
            quantities[label] = {}
            for vertex, fan in fans.items():
                histograms[label, vertex] = counts = np.zeros(n_bins, np.int64)
                total, n_undefined = _bin_angles(*fan, shortest, counts)
                mean = total / counts.sum() if counts.any() else math.nan
                quantities[label][f"{vertex}_angle"] = mean
                if n_undefined:
                    fact = "some angles have an arm of no length, and are left out"
                    advice = "look for two atoms in one place"
                    snapshot.notices.append(nf.Notice(fact, "undefined_angle", label, advice))
            quantities[label] |= joints
        labels, vertices = np.repeat(list(histograms), n_bins, axis=0).T
        centers = np.tile(np.arange(n_bins) * 180 / (n_bins - 1), len(histograms))
        table = nf.Table(
            {"connectivity": labels, "at": vertices, "angle": centers},
            {"count": np.concatenate(list(histograms.values()))},
            {"count": "error"},
        )
        return {"angles": table, **per_label(quantities)}

    def plots(self, results: "nf.Results") -> Sequence[Plot]:
        plots = []
        for vertex in ("bridge", "member"):
            if lines := _densities(results.tables["angles"], results.labels, vertex):
                title, y_label = f"Angles at the {vertex}s", "probability density (1/degree)"
                plots.append(Plot(f"{vertex}_angles", title, "angle (degrees)", y_label, lines))
        return plots


def _densities(table: Mapping[str, Any], labels: Sequence[str], vertex: str) -> list[Line]:
    lines = []
    for label in labels:
        rows = (table["connectivity"] == label) & (table["at"] == vertex)
        angles, counts = table["angle"][rows], table["count"][rows]
        if counts.any():
            widths = np.diff([0, *(angles[1:] + angles[:-1]) / 2, 180])
            lines.append(Line(angles, counts / counts.sum() / widths, label))
    return lines


def _fans(clusters: nf.Clusters) -> tuple[dict[str, _Fan], dict[str, float]]:
    """The vectors that meet at each kind of vertex, and the numbers of links by their joint."""
    graph = clusters.graph
    if not has_bridge(clusters):
        return {"member": (graph.starts, link_vectors(clusters), _EVERY_COUPLE)}, {}
    found = bridging(clusters)
    vectors = hold_vectors(clusters, found.held)
    n_held = np.bincount(found.held.i, minlength=len(graph.atoms))
    fans = {
        "bridge": (found.starts, vectors[found.rows], found.is_linked),
        "member": (np.concatenate([[0], n_held.cumsum()]), vectors, _EVERY_COUPLE),
    }
    joints = np.bincount(np.minimum(found.n_shared, 3), minlength=4)[1:]
    return fans, dict(zip(_JOINTS, joints.tolist(), strict=True))


@compiled
def _bin_angles(
    starts: Ints, vectors: Floats, is_counted: Mask, shortest: float, counts: Ints
) -> tuple[float, int]:
    """Returns the sum of the angles, and how many were undefined."""
    total, n_undefined, couple, least = 0.0, 0, -1, shortest * shortest
    for vertex in range(len(starts) - 1):
        for later in range(starts[vertex], starts[vertex + 1]):
            x, y, z = vectors[later, 0], vectors[later, 1], vectors[later, 2]
            for earlier in range(starts[vertex], later):
                couple += 1
                if len(is_counted) and not is_counted[couple]:
                    continue
                u, v, w = vectors[earlier, 0], vectors[earlier, 1], vectors[earlier, 2]
                if min(x * x + y * y + z * z, u * u + v * v + w * w) <= least:
                    n_undefined += 1
                    continue
                # Unlike the arc cosine, this keeps its precision at 0 and 180 degrees.
                cross = (y * w - z * v) ** 2 + (z * u - x * w) ** 2 + (x * v - y * u) ** 2
                angle = math.atan2(math.sqrt(cross), x * u + y * v + z * w)
                counts[int(angle / math.pi * (len(counts) - 1) + 0.5)] += 1
                total += angle
    return math.degrees(total), n_undefined
