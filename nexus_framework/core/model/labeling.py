"""From links to the arrays that describe the clusters of each label."""

from typing import NamedTuple

import numpy as np

from nexus_framework.core.model import components
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.molecules import Groups
from nexus_framework.core.model.pairs import Links
from nexus_framework.core.model.shifts import too_far_error
from nexus_framework.support.arrays import Floats, Ints, Mask
from nexus_framework.support.threads import split, spread

_NO_SITES = np.empty((0, 0), np.bool_)
_NO_WEIGHTS = np.empty(0)
_WORTH_THREADS = 100_000


class Labeled(NamedTuple):
    """One label's clusters. `by_dimension` counts those of each dimension, 0 to 3."""

    members: Ints
    member_clusters: Ints
    images: Ints
    sizes: Ints
    dimensions: Ints
    axis_bits: Ints
    radii: Floats
    by_dimension: list[int]


def label_clusters(
    frame: Frame,
    links: Links,
    n_labels: int,
    sites: Mask | None,
    least: int,
    weights: Floats | None,
) -> list[Labeled]:
    """The clusters of `least` members or more. `sites[label]` count even when unlinked."""
    n_atoms, n_links = len(frame.positions), len(links.i)
    labels = np.zeros(n_links, np.int32) if links.labels is None else links.labels
    singles = _NO_SITES if sites is None else sites
    n_ends = 2 * n_links + (0 if sites is None else np.count_nonzero(sites))

    def label(span: tuple[int, int]) -> list[Labeled]:
        count = span[1] - span[0]
        most, most_in_one = min(count * n_atoms, n_ends) + 1, min(n_atoms, n_ends)
        narrow, wide = np.empty((4, most), np.int32), np.empty((2, most), np.int64)
        radii, ends = np.empty(most), np.zeros((count, 6), np.int64)
        if not components.label_all(
            links.i, links.j, links.packed, labels, span[0], singles, least,
            frame.positions, frame.periodic_cell.vectors,
            _NO_WEIGHTS if weights is None else weights,
            np.empty((2, n_atoms), np.int32), np.empty(n_atoms, np.int64),
            np.empty(count + 3, np.int64), np.empty(n_links, np.int32),
            np.empty((n_links, 2), np.int64), np.empty((most_in_one, 3), np.int64),
            np.empty((most_in_one, 8)), narrow, wide, radii, ends,
        ):  # fmt: skip
            raise too_far_error()
        found, m, c = [], 0, 0
        for n, d, *counts in ends.tolist():
            members = narrow[0, m:n], narrow[1, m:n], wide[0, m:n]
            clusters = wide[1, c:d], narrow[2, c:d], narrow[3, c:d]
            found.append(Labeled._make((*members, *clusters, radii[c:d], counts)))
            m, c = n, d
        return found

    if n_links < _WORTH_THREADS:
        return label((0, n_labels))
    return [each for part in spread(label, split(n_labels, 1)) for each in part]


def with_all_atoms(found: Labeled, frame: Frame, groups: Groups, weights: Floats | None) -> Labeled:
    """Clusters of the heads of groups, as clusters of all their atoms."""
    rows = np.full(frame.n_atoms, -1, np.int32)
    rows[found.members] = np.arange(len(found.members))
    atoms = np.flatnonzero(rows[groups.heads] >= 0).astype(np.int32)
    rows = rows[groups.heads[atoms]]
    clusters, images = found.member_clusters[rows], found.images[rows] + groups.images[atoms]
    radii = gyration_radii(frame, weights, atoms, clusters, images, len(found.sizes))
    return found._replace(members=atoms, member_clusters=clusters, images=images, radii=radii)


def walked_images(
    n_atoms: int, links: Links, label: int, members: Ints, clusters: Ints, chosen: Mask
) -> Ints:
    """(n_atoms,): the images that the fixed walk gives the members of the `chosen` clusters."""
    n_links, images = len(links.i), np.zeros(n_atoms, np.int64)
    labels = np.zeros(n_links, np.int32) if links.labels is None else links.labels
    components.walk(
        links.i, links.j, links.packed, labels, label, members, clusters, chosen,
        np.zeros(n_atoms + 2, np.int64), np.empty(2 * n_links, np.int32),
        np.empty(2 * n_links, np.int64), np.empty(n_atoms, np.int32), images,
    )  # fmt: skip
    return images


def gyration_radii(
    frame: Frame, weights: Floats | None, members: Ints, clusters: Ints, images: Ints, count: int
) -> Floats:
    """The gyration radii of `count` clusters, whose members are unwrapped by `images`."""
    result = np.empty(count)
    if not components.gyration_radii(
        frame.positions, frame.periodic_cell.vectors, _NO_WEIGHTS if weights is None else weights,
        members, clusters, images, np.empty((count, 8)), result,
    ):  # fmt: skip
        raise too_far_error()
    return result
