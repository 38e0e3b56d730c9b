"""A searcher on SciPy's k-d tree."""

from collections.abc import Iterator

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, check_pair_memory, pack_shifts
from nexus_plugins.neighbors.images import padded_with_images, rounding_margin, wrapped
from nexus_plugins.neighbors.nearest import nearest

_CHUNK = 1 << 19
_SAMPLE = 64


class KdTree(nf.Searcher):
    """Search a k-d tree of the atoms and their periodic images. Slower; useful as a cross-check."""

    name = "kd_tree"

    def pairs(self, frame: nf.Frame, cutoffs: Floats) -> nf.Neighbors:
        return nf.Neighbors.concatenate(list(_search(frame, cutoffs, keep=True)))

    def chunks(self, frame: nf.Frame, cutoffs: Floats) -> Iterator[nf.Neighbors]:
        return _search(frame, cutoffs, keep=False)

    def nearest(self, frame: nf.Frame, k: int) -> nf.Nearest:
        return nearest(self, frame, k)


def _search(frame: nf.Frame, cutoffs: Floats, *, keep: bool) -> Iterator[nf.Neighbors]:
    from scipy.spatial import KDTree

    if not np.any(cutoffs > 0):
        return
    points, cells = wrapped(frame)
    margin = rounding_margin(frame, cutoffs.max(), np.abs(cells).max())
    wraps = pack_shifts(cells)
    n_pairs = 0.0
    for b in range(len(cutoffs)):
        partners = np.flatnonzero(cutoffs[b, : b + 1] > 0)
        if not len(partners):
            continue
        of_b = np.flatnonzero(frame.type_codes == b)
        rows, shifts, padded = padded_with_images(frame, points[of_b], cutoffs[b, partners].max())
        targets, tree = of_b[rows], KDTree(padded)
        for a in partners:
            radius, centers = cutoffs[a, b] + margin, np.flatnonzero(frame.type_codes == a)
            sample = points[centers[:: -(-len(centers) // _SAMPLE)]]
            per_center = float(np.mean(tree.query_ball_point(sample, radius, return_length=True)))
            n_pairs += per_center * len(centers) / (1 + (a == b))
            check_pair_memory(n_pairs if keep else per_center, cutoffs[a, b])
            step = max(1, int(_CHUNK / (per_center + 1)))
            for start in range(0, len(centers), step):
                some = centers[start : start + step]
                near = KDTree(points[some]).sparse_distance_matrix(
                    tree, radius, output_type="ndarray"
                )
                i, j = some[near["i"]].astype(np.int32), targets[near["j"]].astype(np.int32)
                found = nf.Neighbors(i, j, shifts[near["j"]] + wraps[i] - wraps[j])
                if a == b:
                    found = found[(i < j) | ((i == j) & (found.packed > 0))]
                yield found.within(frame, cutoffs)
