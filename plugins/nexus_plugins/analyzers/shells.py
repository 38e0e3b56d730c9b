"""Counting pairs in shells of equal width, for g(r) and its weighted kin."""

import math
from typing import Any

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, check_memory, compiled

_NO_WEIGHTS = np.empty(0)


def positive(plugin: Any, field: Any, value: float | None) -> None:
    """The validator of an option that is a length or a count."""
    if value is not None and not 0 < value < math.inf:
        raise nf.OptionError(f"{plugin.name}.{field.name} must be positive, not {value}")


def extent(frame: nf.Frame) -> tuple[float, float]:
    """The volume (area in 2D) that densities refer to, and the smallest width of it.

    That is the cell's. Where it has none, open directions reach as far as the atoms do.
    """
    dim = frame.dim
    if frame.lattice is not None and frame.volume is not None:
        reciprocal = np.linalg.pinv(frame.lattice[:dim])
        return frame.volume, float(1 / np.linalg.norm(reciprocal, axis=0).max())
    cell, n_periodic = frame.periodic_cell, sum(frame.pbc)
    axes = np.linalg.svd(cell.vectors[:dim, :dim])[2] if n_periodic else np.eye(dim)
    along = frame.positions[:, :dim] @ axes[n_periodic:].T
    spans = [span for span in np.ptp(along, axis=0).tolist() if span > 0] if len(along) else []
    widths = [*spans, *(1 / inverse for inverse in cell.inverse_widths if inverse)]
    return cell.volume * math.prod(spans), min(widths, default=0.0)


def count_bins(r_max: float, rdelta: float) -> int:
    """How many whole bins fit."""
    check_memory(64 * r_max / rdelta, f"bins of {rdelta:g} up to {r_max:g}", "use a larger rdelta")
    n_bins = int(r_max / rdelta + 1e-9)
    if n_bins < 1:
        raise nf.OptionError(
            f"the range {r_max:g} is shorter than one bin of {rdelta:g}; "
            "give a larger r_max or a smaller rdelta"
        )
    return n_bins


def shell_volumes(n_bins: int, rdelta: float, dim: int) -> Floats:
    """(n_bins,): the volume of each shell, or in 2D the area of each ring."""
    ball = math.pi if dim == 2 else 4 * math.pi / 3
    return ball * np.diff((np.arange(n_bins + 1) * rdelta) ** dim)


def count_pairs(
    frame: nf.Frame,
    searcher: nf.Searcher,
    rows: Ints,
    n_bins: int,
    rdelta: float,
    weights: Floats = _NO_WEIGHTS,
) -> Floats:
    """(n_rows, n_bins, 2): the number of pairs, each once, and the sum of their weights' products.

    `rows[a, b]` is the row for two type codes, or -1 to leave them out.
    """
    n_rows = int(rows.max(initial=-1)) + 1
    check_memory(64.0 * n_rows * n_bins, f"g(r) of {n_rows:,} pairs of types", "choose some pairs")
    bins = np.zeros((n_rows, n_bins, 2))
    for pairs in searcher.chunks(frame, np.where(rows >= 0, n_bins * rdelta, 0.0)):
        _add(pairs.i, pairs.j, pairs.vectors(frame), frame.type_codes, rows, weights, rdelta, bins)
    return bins


@compiled
def _add(
    i: Ints, j: Ints, vectors: Floats, codes: Ints, rows: Ints, weights: Floats, rdelta: float,
    bins: Floats,
) -> None:  # fmt: skip
    for k in range(len(i)):
        x, y, z = vectors[k, 0], vectors[k, 1], vectors[k, 2]
        # The nudge keeps a crystal's shell in one bin when it lies on an edge.
        shell = int(math.sqrt(x * x + y * y + z * z) / rdelta + 1e-9)
        if shell < bins.shape[1]:
            row = rows[codes[i[k]], codes[j[k]]]
            bins[row, shell, 0] += 1.0
            if len(weights):
                bins[row, shell, 1] += weights[i[k]] * weights[j[k]]
