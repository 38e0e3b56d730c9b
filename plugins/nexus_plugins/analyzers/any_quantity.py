"""Analyzers that work on any per-atom quantity: an analyzer's, or a column of the file."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_plugins.analyzers.atom_values import atom_values, column_values, measured, normalized
from nexus_plugins.analyzers.order.local import LocalMeasure
from nexus_plugins.analyzers.shells import count_bins, count_pairs, extent, positive, shell_volumes


@attrs.frozen(kw_only=True)
class FileColumn(LocalMeasure):
    """A column of the file as a per-atom quantity, for its mean over each label's members."""

    name = "file_column"

    column: str = nf.option(help="the column's name in the file")

    def per_atom(self, frame: nf.Frame, searcher: nf.Searcher) -> Mapping[str, Floats]:
        return {self.column: column_values(frame, self.column)}


class TypeMeans(nf.Analyzer):
    """The mean of each per-atom quantity over all atoms that have it, and over those of each type.

    They are at `results.series["NAME of *"]` and `results.series["NAME of TYPE"]`.
    """

    name = "type_means"

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        frame = snapshot.frame
        means: dict[str, float] = {}
        for name, values in measured(snapshot).items():
            if values.ndim == 1:
                has_value = ~np.isnan(values)
                codes = frame.type_codes[has_value]
                counts, sums = np.bincount(codes), np.bincount(codes, values[has_value])
                groups = [
                    ("*", counts.sum(), sums.sum()),
                    *zip(frame.type_names, counts, sums, strict=False),
                ]
                means[f"{name} of *"] = np.nan
                means |= {f"{name} of {group}": total / n for group, n, total in groups if n}
        return {name: nf.PerFrame(mean) for name, mean in means.items()}


@attrs.frozen(kw_only=True)
class SpatialCorrelation(nf.Analyzer):
    """g(r) with each pair weighted by A_i·A_j, beside the plain one: `spatial_correlation.csv`.

    Only atoms with a value of A count, for the pairs and for the density. The curves of the frames
    are averaged.
    """

    name = "spatial_correlation"
    writers: ClassVar[tuple[str, ...]] = ("spatial_correlation",)

    quantity: str = nf.option(help="A: a per-atom analyzer of the run, or a column of the file")
    rdelta: float = nf.option(0.02, validator=positive, help="the width of a bin")
    r_max: float | None = nf.option(
        None, validator=positive, help="the range; by default half the cell's smallest width"
    )
    normalize: Literal["none", "divide", "subtract"] = nf.option(
        "none", help="use A itself, A / mean(A), or A − mean(A), with each frame's mean"
    )

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        values = atom_values(snapshot, self.quantity)
        return {self.name: nf.Summed(self.curves(snapshot.frame, snapshot.searcher, values))}

    def curves(self, frame: nf.Frame, searcher: nf.Searcher, values: Floats) -> Floats:
        """(4, n_bins): ones, r, g and the weighted g. No bins if no atom has a value."""
        has_value = np.isfinite(values)
        if not has_value.all():
            frame, values = frame.subset(has_value), values[has_value]
        volume, width = extent(frame)
        if not frame.n_atoms or not width:
            return np.zeros((4, 0))
        n_bins = count_bins(self.r_max or width / 2, self.rdelta)
        rows = np.zeros((len(frame.type_names),) * 2, np.int64)
        weights = normalized(values, self.normalize)
        found = count_pairs(frame, searcher, rows, n_bins, self.rdelta, weights)[0].T
        ideal = frame.n_atoms**2 / 2 * shell_volumes(n_bins, self.rdelta, frame.dim) / volume
        return np.vstack([np.ones(n_bins), (np.arange(n_bins) + 0.5) * self.rdelta, found / ideal])
