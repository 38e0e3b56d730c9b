"""The shape of clusters, from their gyration tensors."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, compiled

_AVERAGED = ("asphericity", "acylindricity", "anisotropy")


class GyrationTensor(nf.Analyzer):
    """The shape of each unwrapped cluster, in `gyration_tensor.csv`.

    With the eigenvalues λ1 <= λ2 <= λ3 of its gyration tensor: Rg = √Σλ, the asphericity
    b = λ3 − (λ1 + λ2)/2, the acylindricity c = λ2 − λ1, the anisotropy (b² + ¾c²)/Rg⁴, and
    ln N / ln Rg, which depends on the length unit. In 2D there is no b and no anisotropy. Each
    label also gets the means over its finite clusters of two or more atoms.
    """

    name = "gyration_tensor"
    writers: ClassVar[tuple[str, ...]] = ("gyration_tensor",)

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        if not snapshot.labels:
            raise nf.OptionError(
                f"{self.name} measures clusters; use `nexus run --link A-B --analyzer {self.name}`"
            )
        columns: dict[str, dict[str, Floats]] = {}
        means: dict[str, dict[str, float]] = {}
        for label, clusters in snapshot.clusters.items():
            weights = None if clusters.weights is None else clusters.weights[clusters.members]
            points = clusters.unwrapped_positions[:, : snapshot.frame.dim]
            found = shapes(points, clusters.member_clusters, clusters.sizes, weights)
            is_counted = clusters.finite & (found.pop("gyration_radius") > 0)
            if not is_counted.any():
                snapshot.notices.append(
                    f"{label}: frames with no finite cluster of two or more atoms enter the mean "
                    f"shapes as 0; average the rows of {self.name}.csv to leave them out"
                )
            for name, values in found.items():
                columns.setdefault(name, {})[label] = values
                if name in _AVERAGED:
                    mean = values[is_counted].sum() / max(is_counted.sum(), 1)
                    means.setdefault(f"mean_{name}", {})[label] = float(mean)
        return {
            **{name: nf.PerCluster(values) for name, values in columns.items()},
            **{name: nf.PerLabel(values) for name, values in means.items()},
        }


def shapes(points: Floats, groups: Ints, sizes: Ints, weights: Floats | None) -> dict[str, Floats]:
    """By name, a number for each group of (n, 2) or (n, 3) `points`."""
    dim = points.shape[1]
    tensors = np.zeros((len(sizes), dim, dim))
    _tensors(
        np.array(points, np.float64, order="C"), groups.astype(np.int64),
        np.ones(len(points)) if weights is None else weights,
        np.zeros(len(sizes)), np.zeros((len(sizes), dim)), tensors,
    )  # fmt: skip
    moments = np.maximum(np.linalg.eigvalsh(tensors), 0.0).T
    squared = np.trace(tensors, axis1=1, axis2=2)
    found = {"gyration_radius": np.sqrt(squared), "acylindricity": moments[1] - moments[0]}
    with np.errstate(divide="ignore", invalid="ignore"):
        if dim == 3:
            found["asphericity"] = b = moments[2] - (moments[0] + moments[1]) / 2
            found["anisotropy"] = (b**2 + 0.75 * found["acylindricity"] ** 2) / squared**2
        # Rounding must not lift an Rg of 1 over 1, where the quotient would be enormous.
        exponent = np.where(squared > 1 + 1e-12, np.log(sizes) / (0.5 * np.log(squared)), np.nan)
    found["fractal_dimension"] = exponent
    return found | {f"lambda_{k}": values for k, values in enumerate(moments, 1)}


@compiled
def _tensors(
    points: Floats, groups: Ints, weights: Floats, totals: Floats, centers: Floats, tensors: Floats
) -> None:
    dim = points.shape[1]
    for k in range(len(points)):
        totals[groups[k]] += weights[k]
        for a in range(dim):  # a running mean, which is exact for a single point
            step = points[k, a] - centers[groups[k], a]
            centers[groups[k], a] += step * (weights[k] / totals[groups[k]])
    for k in range(len(points)):
        group = groups[k]
        for a in range(dim):
            moment = weights[k] / totals[group] * (points[k, a] - centers[group, a])
            for b in range(dim):
                tensors[group, a, b] += moment * (points[k, b] - centers[group, b])
