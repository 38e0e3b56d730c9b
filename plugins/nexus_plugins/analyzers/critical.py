"""The exact cutoffs at which a frame starts to percolate in one, two and three dimensions."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Groups, Ints, compiled, subroutine, unpack_shifts

_BALL_VOLUMES = {1: 2.0, 2: math.pi, 3: 4 * math.pi / 3}
_FIRST_NEIGHBORS = {1: 4.0, 2: 6.5, 3: 4.0}  # a little above the thresholds of random points
_GROWTH = 1.3


def _link(value: Any) -> nf.Link | None:
    return None if value is None else nf.Link.parse(value)


@attrs.frozen(kw_only=True)
class CriticalCutoff(nf.Analyzer):
    """The smallest cutoffs at which some cluster has dimension 1, 2 and 3.

    Pairs are added in order of length to a union-find that tracks cell shifts. The results are the
    per-frame series `cutoff_1d`, `cutoff_2d` and `cutoff_3d`; NaN where no cutoff would do, as for
    a dimension above the number of periodic axes. The table `atoms_by_type` has the mean number
    of atoms of each type.
    """

    name = "critical_cutoff"

    link: nf.Link | None = nf.option(
        None, converter=_link, help="A-B or A-X-B, with one cutoff for all; default: the run's link"
    )
    min_cluster_size: int = nf.option(
        2, validator=attrs.validators.ge(1), help="the fewest members that make a cluster"
    )
    members: Literal["atoms", "molecules", "residues"] | None = nf.option(
        None, help="what clusters are made of; default: as for the run's link, or else atoms"
    )

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        run, frame = snapshot.run, snapshot.frame
        if run.intermolecular:
            raise nf.OptionError(
                "critical_cutoff takes no --intermolecular; use --members molecules"
            )
        link = self.link or _link_of_run(run)
        members = self.members or ("atoms" if self.link else run.networks[0].members)
        groups = None if members == "atoms" else Groups.of(frame, members, snapshot.notices)
        cutoffs = self._cutoffs(snapshot, link, groups)
        return {
            **{f"cutoff_{k + 1}d": nf.PerFrame(cutoff) for k, cutoff in enumerate(cutoffs)},
            "atoms_by_type": nf.Table({"type": frame.type_names}, {"count": frame.type_counts}),
        }

    def _cutoffs(self, snapshot: nf.Snapshot, link: nf.Link, groups: Groups | None) -> Floats:
        frame = snapshot.frame
        n_axes = sum(frame.pbc)
        if not n_axes:
            raise nf.InputError(
                "nothing can percolate without a periodic axis; give --cell, or --pbc"
            )
        names, counts = frame.type_names, frame.type_counts
        a, b = link.a.mask(names), link.b.mask(names)
        first, second = (a, b) if link.bridge is None else (a | b, link.bridge.mask(names))
        found = np.full(3, np.nan)
        n_members = groups.any((a | b)[frame.type_codes]).sum() if groups else counts @ (a | b)
        if not (a.any() and b.any() and second.any()) or n_members < self.min_cluster_size:
            fact = f"some frames have too few atoms for the link {link}; their cutoffs are NaN"
            snapshot.notices.append(nf.Notice(fact, "too_few_atoms"))
            return found
        searched = np.outer(first, second) | np.outer(second, first)
        density = math.sqrt((counts @ first) * float(counts @ second)) / frame.periodic_cell.volume
        reach = (_FIRST_NEIGHBORS[n_axes] / (density * _BALL_VOLUMES[n_axes])) ** (1 / n_axes)
        while math.isnan(found[n_axes - 1]):
            pairs = snapshot.searcher.pairs(frame, reach * searched)
            found = _first_lengths(frame, link, pairs, self.min_cluster_size, groups)
            reach *= _GROWTH
        return found


def _link_of_run(run: nf.Run) -> nf.Link:
    """Refuses a network with further conditions: its clusters don't just grow with the cutoff."""
    plain = [
        network.link
        for network in run.networks
        if network.link and network.strategy_name in ("distance", "bond") and not network.where
    ]
    if len(plain) != 1 or len(run.networks) != 1:
        raise nf.OptionError(
            "critical_cutoff needs one plain link, with no coordination, shared or where; "
            "give --set critical_cutoff.link=A-B"
        )
    return plain[0]


def _first_lengths(
    frame: nf.Frame, link: nf.Link, pairs: nf.Neighbors, smallest: int, groups: Groups | None
) -> Floats:
    """The critical cutoffs, as far as `pairs` reach."""
    i, j, shifts, lengths = pairs.i, pairs.j, pairs.shifts, pairs.distances(frame)
    members = np.ones(frame.n_atoms, np.int64)
    if link.bridge is not None:
        i, j, shifts, lengths = _legs(frame, link, link.bridge, i, j, shifts, lengths)
        members = np.concatenate([members, 0 * members])
    if groups:  # a molecule's lowest atom stands for it; a bridge stays a node of its own
        heads = np.append(groups.heads, np.arange(frame.n_atoms, len(members), dtype=np.int32))
        images = np.pad(groups.images, (0, len(members) - frame.n_atoms))
        shifts = shifts + unpack_shifts(images[i] - images[j])
        i, j = heads[i], heads[j]
    n, found = len(members), np.full(3, np.nan)
    _add_in_order(
        np.argsort(lengths), i, j, shifts, lengths, smallest, sum(frame.pbc), members,
        np.full(n, -1), np.zeros((n, 3), np.int64), np.zeros((n, 4), np.int64), found,
    )  # fmt: skip
    return found


def _legs(
    frame: nf.Frame, link: nf.Link, bridge: nf.TypeSet,
    i: Ints, j: Ints, shifts: Ints, lengths: Floats,
) -> tuple[Ints, Ints, Ints, Floats]:  # fmt: skip
    """Edges from members to bridges, which join the same atoms as the links through them do.

    Bridge k becomes the node `n_atoms + k`, as an atom can be both. A leg counts from the cutoff at
    which its bridge also has a neighbor for the link's other end.
    """
    a, b, is_bridge = (t.mask(frame.type_names)[frame.type_codes] for t in (link.a, link.b, bridge))
    ends, centers = np.concatenate([i, j]), np.concatenate([j, i])
    keep = (a | b)[ends] & is_bridge[centers]
    ends, centers, lengths = ends[keep], centers[keep], np.tile(lengths, 2)[keep]
    for fits in (a[ends], b[ends]):
        nearest = np.full(frame.n_atoms, np.inf)
        np.minimum.at(nearest, centers[fits], lengths[fits])
        lengths = np.maximum(lengths, nearest[centers])
    used = np.isfinite(lengths)
    shifts = np.concatenate([shifts, -shifts])[keep]
    return ends[used], centers[used] + np.int32(frame.n_atoms), shifts[used], lengths[used]


@subroutine
def _add_period(span: Ints, x: int, y: int, z: int) -> None:
    """Widen `span`: a rank, then the line's direction (rank 1) or the plane's normal (rank 2)."""
    rank, p, q, r = span[0], span[1], span[2], span[3]
    if rank == 2:
        span[0] += p * x + q * y + r * z != 0
    elif rank < 2:
        if rank == 1:
            x, y, z = q * z - r * y, r * x - p * z, p * y - q * x
        if x != 0 or y != 0 or z != 0:
            span[0], span[1], span[2], span[3] = rank + 1, x, y, z


@subroutine
def _join_spans(span: Ints, other: Ints) -> None:
    if other[0] > span[0]:
        for k in range(4):
            span[k], other[k] = other[k], span[k]
    x, y, z = other[1], other[2], other[3]
    if other[0] == 1:
        _add_period(span, x, y, z)
    elif other[0] == 2 and span[0] == 2:  # two planes fill space, unless they are parallel
        p, q, r = span[1], span[2], span[3]
        span[0] += q * z != r * y or r * x != p * z or p * y != q * x


@compiled
def _add_in_order(
    order: Ints, i: Ints, j: Ints, shifts: Ints, lengths: Floats, smallest: int, n_axes: int,
    members: Ints, parents: Ints, offsets: Ints, spans: Ints, found: Floats,
) -> None:  # fmt: skip
    """`offsets` lead from a node's parent to its image; a root's parent is minus its node count."""
    reached = 0
    for k in order:
        a, b = np.int64(i[k]), np.int64(j[k])
        x, y, z = np.int64(shifts[k, 0]), np.int64(shifts[k, 1]), np.int64(shifts[k, 2])
        while parents[a] >= 0:
            x, y, z, a = x + offsets[a, 0], y + offsets[a, 1], z + offsets[a, 2], parents[a]
        while parents[b] >= 0:
            x, y, z, b = x - offsets[b, 0], y - offsets[b, 1], z - offsets[b, 2], parents[b]
        if a == b:
            _add_period(spans[a], int(x), int(y), int(z))
        else:
            if parents[a] > parents[b]:
                a, b, x, y, z = b, a, -x, -y, -z
            parents[a] += parents[b]
            members[a] += members[b]
            parents[b], offsets[b, 0], offsets[b, 1], offsets[b, 2] = a, x, y, z
            _join_spans(spans[a], spans[b])
        while members[a] >= smallest and reached < spans[a, 0]:
            found[reached] = lengths[k]
            reached += 1
        if reached == n_axes:
            return
