"""Slow, obvious twins of the package's geometry, written from the definitions alone."""

import itertools
import math
from collections import defaultdict, deque, namedtuple
from fractions import Fraction

import numpy as np

Cluster = namedtuple("Cluster", "members dimension axes radius images")


def pairs(frame, cutoff):
    """Every (i, j, shift), in both directions. `cutoff` is a number or `{(a, b): r}`."""
    if not isinstance(cutoff, dict):
        cutoff = dict.fromkeys(itertools.product(set(frame.symbols), repeat=2), cutoff)
    lattice = np.zeros((3, 3)) if frame.lattice is None else frame.lattice
    lattice = lattice * np.array(frame.pbc)[:, None]
    dual = np.linalg.pinv(lattice) * frame.pbc
    spans = (
        np.ceil(max(cutoff.values(), default=0) * np.linalg.norm(dual, axis=0) + 0.5) * frame.pbc
    )
    around = np.array(list(itertools.product(*(range(-int(s), int(s) + 1) for s in spans))))
    found = set()
    for i, j in itertools.product(range(len(frame.positions)), repeat=2):
        a, b = frame.symbols[i], frame.symbols[j]
        if (limit := cutoff.get((a, b), cutoff.get((b, a)))) is None:
            continue
        step = frame.positions[j] - frame.positions[i]
        shifts = around - np.rint(step @ dual).astype(int)
        near = np.linalg.norm(step + shifts @ lattice, axis=1) <= limit
        found |= {(i, j, tuple(shift)) for shift in shifts[near].tolist()}
    return {pair for pair in found if pair != (pair[0], pair[0], (0, 0, 0))}


def both_ways(found):
    """The package's pairs as a sorted list of (i, j, shift) in both directions, repeats kept."""
    rows = list(
        zip(found.i.tolist(), found.j.tolist(), map(tuple, found.shifts.tolist()), strict=True)
    )
    return sorted(rows + [reverse(row) for row in rows])


def reverse(pair):
    return pair[1], pair[0], minus((0, 0, 0), pair[2])


def minus(u, v):
    return tuple(a - b for a, b in zip(u, v, strict=True))


def by_atom(found):
    table = defaultdict(set)
    for i, j, shift in found:
        table[i].add((j, shift))
    return table


def links(symbols, found, a, b, bridge=None):
    """(an A, a B, shift) for the link `A-B` or `A-X-B`; `a`, `b` and `bridge` are sets of types."""
    if bridge is not None:
        table = by_atom(found)
        found = {
            (i, j, minus(t, s))
            for x in table
            if symbols[x] in bridge
            for (i, s), (j, t) in itertools.permutations(table[x], 2)
        }
    return {(i, j, s) for i, j, s in found if symbols[i] in a and symbols[j] in b}


def counts(mode, center, other):
    modes = {"all_types": True, "same_type": center == other, "different_type": center != other}
    return modes[mode] if isinstance(mode, str) else other in mode


def coordination(symbols, found, mode):
    numbers = [0] * len(symbols)
    for i, j, _ in found:
        numbers[i] += counts(mode, symbols[i], symbols[j])
    return numbers


def shared(symbols, table, link, mode):
    i, j, s = link
    return sum(
        (k, minus(u, s)) in table[j]
        and counts(mode, symbols[i], symbols[k])
        and counts(mode, symbols[j], symbols[k])
        for k, u in table[i]
    )


def rank(vectors):
    """By Gaussian elimination in exact fractions."""
    rows, found = [list(map(Fraction, vector)) for vector in vectors], 0
    for axis in range(3):
        pivot = next((row for row in rows if row[axis]), None)
        if pivot is not None:
            found += 1
            rows = [
                [x - row[axis] / pivot[axis] * p for x, p in zip(row, pivot, strict=True)]
                for row in rows
            ]
    return found


def clusters(frame, linked, singles=(), min_size=2, masses=None):
    """Breadth first from the lowest index, each atom's links in ascending (index, shift)."""
    table = by_atom(linked | set(map(reverse, linked)))
    lattice = np.zeros((3, 3)) if frame.lattice is None else frame.lattice
    found, seen = [], set()
    for root in sorted({*table, *singles}):
        if root in seen:
            continue
        images, periods, queue = {root: (0, 0, 0)}, set(), deque([root])
        while queue:
            atom = queue.popleft()
            for other, shift in sorted(table[atom]):
                image = tuple(np.add(images[atom], shift).tolist())
                if other in images:
                    periods.add(minus(image, images[other]))
                else:
                    images[other] = image
                    queue.append(other)
        seen |= set(images)
        members = sorted(images)
        points = np.array([frame.positions[m] + np.array(images[m]) @ lattice for m in members])
        weights = masses and [masses[frame.symbols[m]] for m in members]
        offsets = points - np.average(points, axis=0, weights=weights)
        radius = math.sqrt(np.average((offsets**2).sum(axis=1), weights=weights))
        axes = tuple(any(period[axis] for period in periods) for axis in range(3))
        if len(members) >= min_size:
            unwrapping = [list(images[m]) for m in members]
            found.append(Cluster(members, rank(periods), axes, radius, unwrapping))
    return found


def scalars(found, n_sites, dimension):
    """The per-frame quantities of one label."""

    def ratio(top, bottom):
        return top / bottom if bottom else 0

    def size(cluster):
        return len(cluster.members)

    infinite = [c for c in found if c.dimension >= dimension > 0]
    finite = [c for c in found if c not in infinite]
    total, largest = sum(map(size, found)), max(map(size, infinite), default=0)
    squares = sum(size(c) ** 2 for c in finite)
    moment = sum(2 * c.radius**2 * size(c) ** 2 for c in finite)
    return {
        "concentration": ratio(total, n_sites),
        "average_cluster_size": ratio(squares, sum(map(size, finite))),
        "largest_cluster_size": max(map(size, found), default=0),
        "spanning_cluster_size": max(map(size, finite), default=0),
        "correlation_length": math.sqrt(ratio(moment, squares)),
        "percolation_probability": any(sum(c.axes) >= dimension > 0 for c in found),
        "order_parameter": ratio(largest, total),
        "percolates": bool(infinite),
        "percolating_fraction": ratio(largest, n_sites),
        **{f"wraps_{name}": any(c.axes[k] for c in found) for k, name in enumerate("xyz")},
        "highest_dimension": max((c.dimension for c in found), default=0),
        "n_clusters": len(found),
    }
