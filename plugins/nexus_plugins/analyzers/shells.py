"""Counting pairs in shells of equal width, for g(r) and its weighted kin."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, check_memory, compiled, uncounted

_NO_WEIGHTS = np.empty(0)
_BLOCK = 1024


def positive(plugin: Any, field: Any, value: float | None) -> None:
    """The validator of an option that is a length or a count."""
    if value is not None and not 0 < value < math.inf:
        raise nf.OptionError(f"{plugin.name}.{field.name} must be positive, not {value}")


def extent(frame: nf.Frame) -> tuple[float, float]:
    """The volume (area in 2D) that densities refer to, and the smallest width of it.

    That is the cell's. Where it has none, open directions reach as far as the atoms do.
    """
    dim = frame.dim
    if sum(frame.pbc) == dim:
        return frame.periodic_cell.volume, 1 / max(frame.periodic_cell.inverse_widths)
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


def pair_chunks(
    frame: nf.Frame, searcher: nf.Searcher, rows: Ints, reach: float
) -> Iterator[nf.Neighbors]:
    """The pairs of the types that have a row, within `reach`: in two dimensions, in the plane."""
    if (normal := _normal(frame)).any():
        heights = np.einsum("nk,k->n", frame.positions, normal)
        if len(heights) and np.ptp(heights) > 0:
            frame = frame.replace(positions=frame.positions - np.outer(heights, normal))
    return searcher.chunks(frame, np.where(rows >= 0, reach, 0.0))


def _normal(frame: nf.Frame) -> Floats:
    """That of a two-dimensional frame's plane; 0 in three dimensions."""
    if frame.dim == 3:
        return np.zeros(3)
    normal = np.zeros(3) if frame.lattice is None else np.cross(*frame.lattice[:2])
    return normal / np.linalg.norm(normal) if normal.any() else np.array([0.0, 0.0, 1.0])


class Shells:
    """Bins of pair distances in one frame.

    Args:
        rows: `rows[a, b]` is the row for two type codes, or -1 to leave them out.
        in_plane: whether a two-dimensional frame's distances leave out the heights of its atoms.

    Attributes:
        bins: (n_rows, n_bins, 2), the number of pairs and the sum of their weights' products.
    """

    def __init__(
        self, frame: nf.Frame, rows: Ints, n_bins: int, rdelta: float, *, in_plane: bool = True
    ) -> None:
        n_rows = int(rows.max(initial=-1)) + 1
        what = f"g(r) of {n_rows:,} pairs of types"
        check_memory(64.0 * n_rows * n_bins, what, "choose some pairs")
        self.frame, self.rows, self.rdelta = frame, rows, rdelta
        self.bins = np.zeros((n_rows, n_bins, 2))
        self._normal = _normal(frame) if in_plane else np.zeros(3)

    def add(self, pairs: nf.Pairs, weights: Floats = _NO_WEIGHTS) -> None:
        """Count some pairs, each once."""
        frame = self.frame
        _add(
            pairs.i, pairs.j, pairs.packed, frame.positions, frame.periodic_cell.vectors,
            self._normal, frame.type_codes, self.rows, weights, self.rdelta,
            self.bins.shape[1], self.bins.reshape(-1), np.empty(_BLOCK), np.empty(_BLOCK, np.int64),
        )  # fmt: skip


def count_pairs(
    frame: nf.Frame,
    searcher: nf.Searcher,
    rows: Ints,
    n_bins: int,
    rdelta: float,
    weights: Floats = _NO_WEIGHTS,
) -> Floats:
    """`Shells.bins` of all the frame's pairs."""
    shells = Shells(frame, rows, n_bins, rdelta)
    for pairs in pair_chunks(frame, searcher, rows, n_bins * rdelta):
        shells.add(pairs, weights)
    return shells.bins


@uncounted
@compiled
def _add(
    i: Ints, j: Ints, packed: Ints, positions: Floats, cell: Floats, normal: Floats,
    codes: Ints, rows: Ints, weights: Floats, rdelta: float, n_bins: int, flat: Floats,
    squares: Floats, places: Ints,
) -> None:  # fmt: skip
    """Three short loops over each block, whose steps overlap, beat one long loop threefold.

    `flat` is `Shells.bins`. `squares` and `places` are scratch, for one block.
    """
    nx, ny, nz = normal[0], normal[1], normal[2]
    projects, shift, dx, dy, dz = nx != 0 or ny != 0 or nz != 0, 0, 0.0, 0.0, 0.0
    for start in range(0, len(i), len(squares)):
        size = min(len(squares), len(i) - start)
        for k in range(size):
            pair = np.uint64(start + k)
            if packed[pair] != shift:
                shift = packed[pair]
                biased = shift + (1 << 41) + (1 << 20)
                a, b = biased >> 42, ((biased >> 21) & 0x1FFFFF) - (1 << 20)
                c = (biased & 0x1FFFFF) - (1 << 20)
                dx = a * cell[0, 0] + b * cell[1, 0] + c * cell[2, 0]
                dy = a * cell[0, 1] + b * cell[1, 1] + c * cell[2, 1]
                dz = a * cell[0, 2] + b * cell[1, 2] + c * cell[2, 2]
            p, q = np.uint32(i[pair]), np.uint32(j[pair])
            x = (positions[q, 0] - positions[p, 0]) + dx
            y = (positions[q, 1] - positions[p, 1]) + dy
            z = (positions[q, 2] - positions[p, 2]) + dz
            if projects:
                height = x * nx + y * ny + z * nz
                x, y, z = x - height * nx, y - height * ny, z - height * nz
            squares[k] = x * x + y * y + z * z
            places[k] = n_bins * int(rows[np.uint32(codes[p]), np.uint32(codes[q])])
        for k in range(size):
            # The nudge keeps a crystal's shell in one bin when it lies on an edge.
            shell = math.sqrt(squares[k]) / rdelta + 1e-9
            places[k] = 2 * (places[k] + np.int32(shell)) if shell < n_bins else -1
        for k in range(size):
            if places[k] >= 0:
                flat[np.uint64(places[k])] += 1.0
                if len(weights):
                    flat[places[k] + 1] += weights[i[start + k]] * weights[j[start + k]]
