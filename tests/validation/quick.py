"""Sweeps of small random systems, made fast enough to repeat with hundreds of seeds.

What is under test here is the scaling analysis. The clusters come from a union-find that knows
only these systems, and `test_small.py` holds its numbers against `nf.analyze` on the same frames.
"""

import functools
import itertools

import numba
import numpy as np

import nexus_framework as nf

# The sites of a unit cell, and the distance within which two are linked.
LATTICES = {
    "square": ([(0, 0)], 1.1),
    "simple cubic": ([(0, 0, 0)], 1.1),
    "fcc": ([(0, 0, 0), (0, 0.5, 0.5), (0.5, 0, 0.5), (0.5, 0.5, 0)], 0.75),
    "bcc": ([(0, 0, 0), (0.5, 0.5, 0.5)], 0.9),
}
SPHERES = "spheres"  # of diameter 1; the control parameter is their number density
OPTIONS = {"default": {}, "textbook": {"percolation_dimension": 1, "min_cluster_size": 1}}
QUANTITIES = (
    "percolation_probability", "largest_cluster_size", "average_cluster_size", "concentration",
    "percolating_fraction",
)  # fmt: skip

_BASE = 1024  # a shift of cells (a, b, c) is the number a + b _BASE + c _BASE²


def dimension(system):
    return 2 if system == "square" else 3


def frames(system, length, x, n_frames, rng):
    """The frames that `results` measures with a generator in the same state, and their cutoff."""
    if system == SPHERES:
        found, cutoff = list(_points(length, x, n_frames, rng)), 1.0
    else:
        sites, cutoff = _sites(system, length), LATTICES[system][1]
        found = [sites[_filled(len(sites), x, rng)] for _ in range(n_frames)]
    return [
        nf.Frame(positions=each, lattice=[length] * dimension(system)) for each in found
    ], cutoff


def results(system, length, x, n_frames, rng):
    """The `Results` of the same frames under each of `OPTIONS`."""
    if system == SPHERES:
        points = _points(length, x, n_frames, rng)
        table = _neighbors("simple cubic", length, 1.8)
        rows, counts = _measure_spheres(points, length, *table)
    else:
        table = _neighbors(system, length, LATTICES[system][1])
        rows, counts = _measure_sites(rng, x, n_frames, dimension(system), *table)
    return {name: _as_results(rows[:, k], counts[k]) for k, name in enumerate(OPTIONS)}


def _as_results(rows, counts):
    n = len(rows)
    keys = np.flatnonzero(counts[0])
    total, squares = counts[:, keys]
    std = np.sqrt(np.maximum(squares - total**2 / n, 0) / (n - 1))
    sizes = nf.Distribution(keys, total, total / n, std, std / np.sqrt(n))
    return nf.Results(
        run=nf.Run(), source={"name": "random"}, plugins={}, frames=np.arange(n),
        timesteps=(None,) * n, n_atoms=rows[:, -1].astype(int),
        scalars={"X-X": {name: nf.Series(rows[:, k].copy()) for k, name in enumerate(QUANTITIES)}},
        series={}, distributions={"cluster_size_distribution": {"X-X": sizes}}, sums={},
        skipped={}, notices=(), seconds={},
    )  # fmt: skip


def _points(length, density, n_frames, rng):
    return rng.random((n_frames, round(density * length**3), 3)) * length


def _sites(system, length):
    basis = np.array(LATTICES[system][0])
    cells = np.indices((length,) * basis.shape[1]).reshape(basis.shape[1], -1).T
    return (cells[:, None] + basis).reshape(-1, basis.shape[1])


@functools.cache
def _neighbors(system, length, cutoff):
    """For each site, one of every two opposite neighbors, and the shift of cells to it."""
    halves = np.rint(2 * _sites(system, length)).astype(int)
    dim = halves.shape[1]
    index = np.full((2 * length,) * dim, -1)
    index[*halves.T] = np.arange(len(halves))
    steps = [
        step
        for step in itertools.product(range(-2, 3), repeat=dim)
        if step > (0,) * dim and np.linalg.norm(step) < 2 * cutoff and index[step] >= 0
    ]
    shifts, places = np.divmod(halves[:, None] + steps, 2 * length)
    return index[*np.moveaxis(places, -1, 0)], shifts @ _BASE ** np.arange(dim)


@numba.njit
def _filled(n_sites, p, rng):
    """Each site with the chance p, by drawing the gaps between them."""
    found, n, rate = np.empty(n_sites, np.int64), 0, -np.log1p(-p)
    site = int(rng.standard_exponential() / rate)
    while site < n_sites:
        found[n] = site
        n, site = n + 1, site + 1 + int(rng.standard_exponential() / rate)
    return found[:n]


@numba.njit
def _measure_sites(rng, p, n_frames, dim, others, shifts):
    n_sites, z = others.shape
    rows, counts = np.zeros((n_frames, 2, 6)), np.zeros((2, 2, n_sites + 1), np.int64)
    links, atom = np.empty((others.size + 1, 3), np.int64), np.empty(n_sites, np.int64)
    for frame in range(n_frames):
        filled, n = _filled(n_sites, p, rng), 0
        atom[:] = -1
        for i, site in enumerate(filled):
            atom[site] = i
        for i, site in enumerate(filled):
            for k in range(z):
                j = atom[others[site, k]]
                links[n, 0], links[n, 1], links[n, 2] = i, j, shifts[site, k]
                n += j >= 0
        _measure(len(filled), links[:n], dim, rows[frame], counts)
    return rows, counts


@numba.njit
def _measure_spheres(points, length, others, shifts):
    n_frames, n_atoms, _ = points.shape
    rows, counts = np.zeros((n_frames, 2, 6)), np.zeros((2, 2, n_atoms + 1), np.int64)
    links, after = np.empty((10 * n_atoms, 3), np.int64), np.empty(n_atoms, np.int64)
    for frame in range(n_frames):
        r, first, n = points[frame], np.full(len(others), -1), 0
        cells = np.empty(n_atoms, np.int64)
        for i in range(n_atoms):
            cells[i] = cell = (int(r[i, 0]) * length + int(r[i, 1])) * length + int(r[i, 2])
            after[i], first[cell] = first[cell], i
        for i in range(n_atoms):
            for k in range(-1, others.shape[1]):
                j = after[i] if k < 0 else first[others[cells[i], k]]
                shift = 0 if k < 0 else shifts[cells[i], k]
                while j >= 0:
                    a, b, c = _unpacked(shift)
                    square = (r[j, 0] + a * length - r[i, 0]) ** 2
                    square += (r[j, 1] + b * length - r[i, 1]) ** 2
                    square += (r[j, 2] + c * length - r[i, 2]) ** 2
                    links[n, 0], links[n, 1], links[n, 2] = i, j, shift
                    n += square <= 1
                    j = after[j]
        _measure(n_atoms, links[:n], 3, rows[frame], counts)
    return rows, counts


@numba.njit
def _unpacked(shift):
    half = _BASE // 2
    shift += half * (1 + _BASE + _BASE**2)
    return shift % _BASE - half, shift // _BASE % _BASE - half, shift // _BASE**2 - half


@numba.njit
def _clusters(n_atoms, links):
    """Each root's size (0 for other atoms), and the pairs of a root and a period of its cluster."""
    parent, offset = np.arange(n_atoms), np.zeros(n_atoms, np.int64)
    sizes, loops = np.ones(n_atoms, np.int64), []
    for k in range(len(links)):
        i, j, shift = links[k, 0], links[k, 1], links[k, 2]
        while parent[i] != i:
            shift, i = shift + offset[i], parent[i]
        while parent[j] != j:
            shift, j = shift - offset[j], parent[j]
        if i != j:
            if sizes[i] < sizes[j]:
                i, j, shift = j, i, -shift
            parent[j], offset[j], sizes[i], sizes[j] = i, shift, sizes[i] + sizes[j], 0
        elif shift:
            loops.append((i, shift))
    for k, (i, shift) in enumerate(loops):
        while parent[i] != i:
            i = parent[i]
        loops[k] = (i, shift)
    return sizes, loops


@numba.njit
def _rank_and_axes(root, loops):
    """From the sum of the periods' outer products, which has their rank."""
    xx = yy = zz = xy = xz = yz = 0
    for i, shift in loops:
        if i == root:
            a, b, c = _unpacked(shift)
            xx, yy, zz = xx + a * a, yy + b * b, zz + c * c
            xy, xz, yz = xy + a * b, xz + a * c, yz + b * c
    minors = xx * yy - xy**2 + xx * zz - xz**2 + yy * zz - yz**2
    determinant = xx * yy * zz + 2 * xy * xz * yz - xx * yz**2 - yy * xz**2 - zz * xy**2
    return 1 + (minors > 0) + (determinant > 0), (xx > 0) + (yy > 0) + (zz > 0)


@numba.njit
def _measure(n_atoms, links, dim, row, counts):
    """For each of `OPTIONS`: fill in `QUANTITIES` and the atoms' number, and count the sizes."""
    sizes, loops = _clusters(n_atoms, links)
    ranks, most_axes = np.zeros(n_atoms, np.int64), 0
    for root, _ in loops:
        if not ranks[root]:
            ranks[root], axes = _rank_and_axes(root, loops)
            most_axes = max(most_axes, axes)
    wrapping = np.flatnonzero(ranks)
    largest = sizes.max()
    every = np.zeros(largest + 1, np.int64)
    for size in sizes:
        every[size] += 1
    for k, (needed, smallest) in enumerate(((dim, 2), (1, 1))):
        finite, percolating, total, first, second = every.copy(), 0, 0, 0, 0
        for root in wrapping:
            if ranks[root] >= needed:
                percolating = max(percolating, sizes[root])
                finite[sizes[root]] -= 1
        for size in range(smallest, largest + 1):
            total += size * every[size]
            n = finite[size]
            if n:
                first, second = first + n * size, second + n * size**2
                counts[k, 0, size] += n
                counts[k, 1, size] += n * n
        row[k, 0], row[k, 1], row[k, 2] = most_axes >= needed, largest, second / max(first, 1)
        row[k, 3], row[k, 4], row[k, 5] = total / n_atoms, percolating / n_atoms, n_atoms
