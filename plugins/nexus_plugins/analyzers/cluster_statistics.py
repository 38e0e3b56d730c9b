"""The observables of percolation theory, for each label of one frame.

Below, s is a cluster's size and N the number of members of the link's end types. `Clusters.finite`
says which are finite. An empty sum, maximum or ratio is 0. See Stauffer and Aharony,
Introduction to Percolation Theory.
"""

import math
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, Mask, compiled_brief


class _Scalars(NamedTuple):
    concentration: float
    average_cluster_size: float
    largest_cluster_size: float
    spanning_cluster_size: float
    correlation_length: float
    percolation_probability: float
    order_parameter: float
    percolates: float
    percolating_fraction: float
    wraps_x: float
    wraps_y: float
    wraps_z: float
    highest_dimension: float
    n_clusters: float


@compiled_brief
def _scalars(
    sizes: Ints, finite: Mask, finite_radii: Floats, dimensions: Ints, axis_bits: Ints,
    needed: int, n_sites: int,
) -> tuple[float, ...]:  # fmt: skip
    """The fields of `_Scalars`, as a plain tuple, which is quicker to hand over."""
    total = first = second = largest = largest_finite = percolating = n_finite = 0
    highest = most_axes = axes = 0
    spread = 0.0
    for k in range(len(sizes)):
        size, bits = sizes[k], axis_bits[k]
        total += size
        largest = size if size > largest else largest
        if finite[k]:
            first += size
            second += size * size
            spread += 2 * finite_radii[n_finite] * finite_radii[n_finite] * size * size
            n_finite += 1
            largest_finite = size if size > largest_finite else largest_finite
        elif dimensions[k] >= needed > 0 and size > percolating:
            percolating = size
        if bits:
            n_axes = (bits & 1) + (bits >> 1 & 1) + (bits >> 2)
            highest = dimensions[k] if dimensions[k] > highest else highest
            most_axes = n_axes if n_axes > most_axes else most_axes
            axes |= bits
    return _Scalars(
        concentration=total / (n_sites or 1),
        average_cluster_size=second / (first or 1),
        largest_cluster_size=largest,
        spanning_cluster_size=largest_finite,
        correlation_length=math.sqrt(spread / (second or 1)),
        percolation_probability=most_axes >= needed > 0,
        order_parameter=percolating / (total or 1),
        percolates=percolating > 0,
        percolating_fraction=percolating / (n_sites or 1),
        wraps_x=axes & 1,
        wraps_y=axes >> 1 & 1,
        wraps_z=axes >> 2,
        highest_dimension=highest,
        n_clusters=len(sizes),
    )[:]


def _columns(snapshot: nf.Snapshot) -> dict[str, tuple[float, ...]]:
    """Every scalar for every label: one pass over the clusters serves all analyzers."""
    if not snapshot.clusters:
        raise nf.OptionError("the cluster analyzers need a link, such as --link Si-O-Si")
    rows = [
        _scalars(
            c.sizes, c.finite, c.finite_gyration_radii, c.dimensions, c.axis_bits,
            c.percolation_dimension, c.n_sites,
        )
        for c in snapshot.clusters.values()
    ]  # fmt: skip
    return dict(zip(_Scalars._fields, zip(*rows, strict=True), strict=True))


def _finite_sizes(snapshot: nf.Snapshot) -> dict[str, Ints]:
    snapshot.once(_columns)
    return {label: each.sizes[each.finite] for label, each in snapshot.clusters.items()}


class _Scalar(nf.Analyzer):
    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        return {self.name: nf.PerLabel(snapshot.once(_columns)[self.name])}


class Concentration(_Scalar):
    """Σ s over all clusters / N."""

    name = "concentration"


class AverageClusterSize(_Scalar):
    """Σ s² / Σ s over finite clusters."""

    name = "average_cluster_size"


class LargestClusterSize(_Scalar):
    """The largest s of all clusters."""

    name = "largest_cluster_size"


class SpanningClusterSize(_Scalar):
    """The largest s of the finite clusters."""

    name = "spanning_cluster_size"


class CorrelationLength(_Scalar):
    """√(Σ 2 Rg² s² / Σ s²) over finite clusters."""

    name = "correlation_length"


class PercolationProbability(_Scalar):
    """1 if some cluster wraps along at least D > 0 cell axes, else 0."""

    name = "percolation_probability"


class OrderParameter(_Scalar):
    """The largest percolating s / Σ s over all clusters."""

    name = "order_parameter"


class Percolates(_Scalar):
    """1 if some cluster has a dimension of at least D > 0, else 0."""

    name = "percolates"


class PercolatingFraction(_Scalar):
    """The largest percolating s / N."""

    name = "percolating_fraction"


class HighestDimension(_Scalar):
    """The highest rank of the periods of any cluster, 0 to 3."""

    name = "highest_dimension"


class NumberOfClusters(_Scalar):
    """The number of clusters, finite or not."""

    name = "n_clusters"


class Wraps(nf.Analyzer):
    """wraps_x, wraps_y and wraps_z: 1 if some cluster wraps along that cell axis, else 0."""

    name = "wraps"
    _QUANTITIES: ClassVar[tuple[str, ...]] = ("wraps_x", "wraps_y", "wraps_z")

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        columns = snapshot.once(_columns)
        return {name: nf.PerLabel(columns[name]) for name in self._QUANTITIES}


class Connects(nf.Analyzer):
    """1 if a cluster joins the walls, or source and sink; and Σ s over all such clusters / N."""

    name = "connects"

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        if not (snapshot.clusters and (snapshot.run.walls or snapshot.run.source)):
            raise nf.OptionError("connects needs a link, and --walls or --source and --sink")
        shares = [
            c.sizes[c.connecting].sum() / (c.n_sites or 1) for c in snapshot.clusters.values()
        ]
        return {
            "connects": nf.PerLabel([share > 0 for share in shares]),
            "connecting_fraction": nf.PerLabel(shares),
        }


class ClusterSizeDistribution(nf.Analyzer):
    """The number of finite clusters of each size."""

    name = "cluster_size_distribution"

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        return {self.name: nf.Histogram(snapshot.once(_finite_sizes))}


class GyrationRadius(nf.Analyzer):
    """Rg of the finite clusters, by size."""

    name = "gyration_radius"

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        radii = {label: each.finite_gyration_radii for label, each in snapshot.clusters.items()}
        return {self.name: nf.Samples(snapshot.once(_finite_sizes), radii)}
