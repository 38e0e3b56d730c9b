"""The k nearest neighbors of every atom, however far, with ties broken by index and then shift.

One search at a radius that suits the density serves nearly all atoms. The rest, in voids or far
outside, ask a k-d tree, so that they do not make everyone's radius grow.
"""

import math

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints, check_memory, compiled, pack_shifts, unpack_shifts
from nexus_plugins.neighbors.images import padded_with_images, rounding_margin, wrapped

_SAMPLE = 16


class _Shortlists:
    """Each atom's best `k` neighbors so far, in order."""

    def __init__(self, frame: nf.Frame, k: int) -> None:
        self.frame = frame
        self.distances = np.full((frame.n_atoms, k), np.inf)
        self.indices = np.full((frame.n_atoms, k), -1, np.int32)
        self.packed = np.zeros((frame.n_atoms, k), np.int64)

    def offer(self, pairs: nf.Pairs, *, both_ends: bool) -> None:
        _insert(
            pairs.i, pairs.j, pairs.packed, pairs.vectors(self.frame), both_ends,
            self.distances, self.indices, self.packed,
        )  # fmt: skip

    def clear(self, atoms: Ints) -> None:
        self.distances[atoms], self.indices[atoms], self.packed[atoms] = np.inf, -1, 0

    def result(self) -> nf.Nearest:
        n, k = self.indices.shape
        centers = np.repeat(np.arange(n, dtype=np.int32), k)
        pairs = nf.Pairs(centers, np.maximum(self.indices, 0).ravel(), self.packed.ravel())
        vectors = pairs.vectors(self.frame).reshape(n, k, 3)
        vectors[self.indices < 0] = np.nan
        return nf.Nearest(self.indices, unpack_shifts(self.packed), vectors)


def nearest(searcher: nf.Searcher, frame: nf.Frame, k: int) -> nf.Nearest:
    """The `k` nearest neighbors of each atom of `frame`."""
    if k < 1:
        raise nf.OptionError(f"the number of nearest neighbors must be at least 1, not {k}")
    check_memory(80.0 * frame.n_atoms * k, f"{k} neighbors of each atom", "ask for fewer")
    lists = _Shortlists(frame, k)
    radius = _typical_radius(frame, k) if frame.n_atoms > 4 * k + _SAMPLE else 0.0
    if radius > 0:
        for chunk in searcher.chunks(frame, np.full((len(frame.type_names),) * 2, radius)):
            lists.offer(chunk, both_ends=True)
    lacking = np.flatnonzero(lists.indices[:, -1] < 0)
    if len(lacking):
        _complete(lists, lacking, k, 3 * radius or np.inf)
    return lists.result()


def _typical_radius(frame: nf.Frame, k: int) -> float:
    """Somewhat more than the distance to the k-th neighbor, from a sample of the atoms."""
    points, _ = wrapped(frame)
    squares = np.full((_SAMPLE, k + 1), np.inf)  # an atom's nearest is itself
    _smallest_squares(points, len(points) // _SAMPLE, squares)
    # Images are ignored above, which overestimates the distance in a thin cell.
    return min(1.3 * math.sqrt(np.median(squares[:, k])), _enough_images(frame, k))


def _enough_images(frame: nf.Frame, k: int) -> float:
    """A distance within which every atom has `k` of its own images; infinite with none."""
    lengths = np.linalg.norm(frame.periodic_cell.vectors, axis=1)[list(frame.pbc)]
    return float(lengths.min(initial=np.inf)) * math.ceil(k / 2)


def _complete(lists: _Shortlists, lacking: Ints, k: int, padding: float) -> None:
    """Pad the cell ever wider with images, until each atom's k-th neighbor lies in the padding."""
    from scipy.spatial import KDTree

    frame = lists.frame
    points, cells = wrapped(frame)
    slack = rounding_margin(frame, 0.0, np.abs(cells).max())
    wraps = pack_shifts(cells)
    is_periodic = any(frame.pbc)
    padding = (
        min(padding, 0.25 / max(frame.periodic_cell.inverse_widths)) if is_periodic else np.inf
    )
    while len(lacking):
        rows, shifts, padded = padded_with_images(frame, points, padding if is_periodic else 0.0)
        tree = KDTree(padded, balanced_tree=False, compact_nodes=False)  # it has few queries
        # The atom itself is among the points, hence k + 1.
        radii = np.ravel(tree.query(points[lacking], [min(k + 1, len(padded))])[0])
        radii = radii * (1 + 1e-9) + slack
        done = (radii <= padding) & (len(padded) > k or not is_periodic)
        atoms, lacking = lacking[done], lacking[~done]
        if len(atoms):
            found = tree.query_ball_point(points[atoms], radii[done])
            i = np.repeat(atoms, list(map(len, found))).astype(np.int32)
            images = np.concatenate(list(found))
            j = rows[images].astype(np.int32)
            pairs = nf.Pairs(i, j, shifts[images] + wraps[i] - wraps[j])
            lists.clear(atoms)
            lists.offer(pairs[(i != j) | (pairs.packed != 0)], both_ends=False)
        padding *= 2


@compiled
def _smallest_squares(points: Floats, stride: int, squares: Floats) -> None:
    """Fill each row with the smallest squared distances from the next sampled point, in order."""
    last = squares.shape[1] - 1
    for row in range(len(squares)):
        a, b, c = points[row * stride, 0], points[row * stride, 1], points[row * stride, 2]
        for other in range(len(points)):
            x, y, z = points[other, 0] - a, points[other, 1] - b, points[other, 2] - c
            square, place = x * x + y * y + z * z, last
            if square < squares[row, last]:
                while place > 0 and square < squares[row, place - 1]:
                    squares[row, place] = squares[row, place - 1]
                    place -= 1
                squares[row, place] = square


@compiled
def _insert(
    i: Ints, j: Ints, packed: Ints, vectors: Floats, both_ends: bool,
    distances: Floats, indices: Ints, shifts: Ints,
) -> None:  # fmt: skip
    last = distances.shape[1] - 1
    for pair in range(len(i)):
        x, y, z = vectors[pair, 0], vectors[pair, 1], vectors[pair, 2]
        length = math.sqrt(x * x + y * y + z * z)
        atom, other, shift = i[pair], j[pair], packed[pair]
        for _ in range(1 + both_ends):
            place = last + 1
            while place > 0:
                rival = distances[atom, place - 1]
                if length > rival or (
                    length == rival
                    and (other, shift) >= (indices[atom, place - 1], shifts[atom, place - 1])
                ):
                    break
                place -= 1
                if place < last:
                    distances[atom, place + 1] = rival
                    indices[atom, place + 1] = indices[atom, place]
                    shifts[atom, place + 1] = shifts[atom, place]
            if place <= last:
                distances[atom, place] = length
                indices[atom, place], shifts[atom, place] = other, shift
            atom, other, shift = other, atom, -shift
