import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nexus_framework as nf
from nexus_framework.core.contracts.registry import registry
from nexus_framework.support.threads import thread_budget
from nexus_plugins.neighbors import bins, cell_list
from tests import naive
from tests.drawing import count_case, covers, cutoffs, frames, generators, pick, rotation

each_searcher = pytest.mark.parametrize("searcher", ["cell_list", "kd_tree"])


def same_pairs(first, second):
    first, second = first.canonical(), second.canonical()
    return all(np.array_equal(getattr(first, n), getattr(second, n)) for n in ("i", "j", "packed"))


@each_searcher
@given(frame=frames(), cutoff=cutoffs())
def test_pairs_are_those_of_the_naive_search_each_once(searcher, frame, cutoff):
    found = nf.find_neighbors(frame, cutoff, searcher=searcher)
    assert naive.both_ways(found) == sorted(naive.pairs(frame, cutoff))


@each_searcher
@given(frame=frames(min_atoms=2), data=st.data())
def test_a_pair_exactly_at_the_cutoff_counts_and_one_ulp_less_loses_it(searcher, frame, data):
    wide = nf.find_neighbors(frame, 1.6).canonical()
    distances = wide.distances(frame)
    cutoff = data.draw(st.sampled_from([*distances[distances > 0], 1.0]))
    for limit in (cutoff, np.nextafter(cutoff, 0)):
        found = nf.find_neighbors(frame, limit, searcher=searcher)
        assert same_pairs(found, wide[distances <= limit])


@each_searcher
@given(frame=frames(max_atoms=30), k=st.integers(1, 5))
def test_nearest_neighbors_come_by_distance_then_index_then_shift(searcher, frame, k):
    nearest = registry().create("searcher", searcher).nearest(frame, k)
    reach = np.nanmax(nearest.distances, initial=1.0) * 1.01
    if any(frame.pbc) and reach > 15:  # too many images for the twin
        return
    table = naive.by_atom(naive.pairs(frame, reach if any(frame.pbc) else np.finfo(float).max))
    for atom in range(frame.n_atoms):
        others = sorted(table[atom])
        pairs = nf.Pairs.from_arrays(
            [atom] * len(others), [j for j, _ in others], [shift for _, shift in others]
        )
        ranked = sorted(zip(pairs.distances(frame), others, strict=True))
        expected = [entry for _, entry in ranked[:k]]
        expected += [(-1, (0, 0, 0))] * (k - len(expected))
        shifts = map(tuple, nearest.shifts[atom].tolist())
        assert list(zip(nearest.indices[atom].tolist(), shifts, strict=True)) == expected


def gas(n_atoms, lattice, seed=0, **fields):
    random = np.random.default_rng(seed)
    positions = random.random((n_atoms, 3)) @ lattice
    return nf.Frame(
        positions=positions, symbols=random.choice(["A", "B"], n_atoms), lattice=lattice, **fields
    )


SHEARED = np.array([[40.0, 0, 0], [25, 40, 0], [-18, 11, 40]])


@pytest.mark.slow
@pytest.mark.parametrize("pbc", ["xyz", "xz", "none"])
def test_a_frame_split_over_threads_gives_the_pairs_of_the_other_searcher(pbc):
    frame, cutoff = gas(90_000, SHEARED, pbc=pbc), {"A-A": 1.5, "A-B": 1.2, "B-B": 0.6}
    expected = nf.find_neighbors(frame, cutoff, searcher="kd_tree")
    with thread_budget(3):
        found = nf.find_neighbors(frame, cutoff)
    assert len(found) == len(expected) > 200_000
    assert same_pairs(found, expected)


@pytest.mark.compiled
@each_searcher
def test_chunks_hold_every_pair_once(searcher):
    frame, plugin = gas(1500, SHEARED / 5), registry().create("searcher", searcher)
    chunks = list(plugin.chunks(frame, np.full((2, 2), 4.0)))
    assert len(chunks) > 1
    found = nf.Neighbors.concatenate(chunks)
    assert len(found) == len(found.canonical())
    assert same_pairs(found, nf.find_neighbors(frame, 4.0))


@each_searcher
@pytest.mark.parametrize("edge", [1e3, 1e6, 1e12])
def test_a_droplet_across_the_corner_of_a_vast_cell_has_the_pairs_of_open_space(searcher, edge):
    droplet = np.random.default_rng(1).normal(scale=2.0, size=(400, 3))
    vast = nf.Frame(positions=droplet, lattice=[edge] * 3)
    expected = np.linalg.norm(droplet[:, None] - droplet, axis=2) <= 1.0
    found = nf.find_neighbors(vast, 1.0, searcher=searcher).canonical()
    assert np.array_equal(np.argwhere(np.triu(expected, 1)), np.column_stack([found.i, found.j]))
    assert not found.packed.any()


@each_searcher
@pytest.mark.parametrize("far", [1e9, -1e30])
def test_one_atom_far_outside_an_open_box_changes_nothing(searcher, far):
    frame = gas(300, np.eye(3) * 6, pbc="xy")
    positions = np.vstack([frame.positions, [0, 0, far]])
    with_stray = nf.Frame(positions=positions, lattice=frame.lattice, pbc="xy")
    found = nf.find_neighbors(with_stray, 1.0, searcher=searcher)
    assert same_pairs(found, nf.find_neighbors(frame, 1.0))


@pytest.mark.parametrize("bits", range(1, 31))
def test_the_bins_around_a_point_never_share_a_hashed_slot(bits):
    table = bins._hashed_table(bits)
    assert len(set(table.runs % table.n_bins)) == 8


@each_searcher
def test_a_simple_cubic_lattice_has_its_textbook_shells(searcher):
    sites = np.array(list(itertools.product(range(3), repeat=3)), float)
    frame = nf.Frame(positions=sites, lattice=[3, 3, 3])
    for cutoff, expected in [(1.0, 6), (1.5, 18), (1.8, 26), (2.0, 32), (3.0, 122)]:
        counts = nf.find_neighbors(frame, cutoff, searcher=searcher).counts(frame)
        assert set(counts) == {expected}


@pytest.mark.compiled
@each_searcher
@pytest.mark.parametrize(("pbc", "cutoff"), [("xyz", 1e10), ("xyz", 900.0), ("none", 1e3)])
def test_a_search_too_large_for_memory_is_refused(searcher, pbc, cutoff, monkeypatch):
    monkeypatch.setattr("nexus_framework.support.memory.available_memory", lambda: 10**9)
    with pytest.raises(nf.LimitError, match="length unit"):
        nf.find_neighbors(gas(20_000, SHEARED, pbc=pbc), cutoff, searcher=searcher)


@each_searcher
def test_coordinates_that_blew_up_are_refused(searcher):
    frame = nf.Frame(positions=[[0, 0, 0], [1e12, 0, 0]], lattice=[5, 5, 5])
    with pytest.raises(nf.InputError, match="blown up"):
        nf.find_neighbors(frame, 1.0, searcher=searcher)


def pairs_at_the_cutoff(random):
    """Pairs whose lengths differ from the cutoff by 1e-16 to 1e-3 of it, in any unit and place."""
    cutoff, edge = 10 ** random.uniform(-10, 3), pick(random, [3, 12, 1e3, 1e5, 1e8])
    tilts = np.tril(random.uniform(-1, 1, (3, 3)), -1) * pick(random, [0, 0.9])
    edges = pick(random, [[edge] * 3, [min(edge, 1e3), 3, 3]])  # a rod keeps its bins unhashed
    lattice = cutoff * (np.eye(3) + tilts) * np.c_[edges]
    lattice = lattice @ pick(random, [np.eye(3), rotation(random)])
    pbc = pick(random, [np.ones(3, bool), random.random(3) < 0.5])
    fractions = random.random((12, 3))
    fractions[random.random((12, 3)) < 0.2] = 0.0  # so that pairs cross the faces
    periodic, aside = lattice * np.c_[pbc], cutoff * pick(random, [0, 1e9]) * random.normal(size=3)
    origin = pick(random, [0, 1e5]) * periodic.sum(axis=0) + aside
    origin -= aside @ np.linalg.pinv(periodic) @ periodic  # far aside along open directions only
    first, steps = fractions @ lattice + origin, random.normal(size=(12, 3))
    lengths = cutoff * (1 + random.choice([-1, 1], 12) * 10 ** random.uniform(-16, -3, 12))
    second = first + steps * (lengths / np.linalg.norm(steps, axis=1))[:, None]
    second += (random.integers(-2, 3, (12, 3)) * pbc) @ lattice
    symbols = random.choice(["A", "B"], 24)
    positions = np.vstack([first, second])
    return nf.Frame(positions=positions, symbols=symbols, lattice=lattice, pbc=pbc), cutoff


@covers(hashed=0.2, dense=0.2, trusts_rough=0.4, beyond_single_precision=0.7)
@given(random=generators)
def test_single_precision_never_decides_a_pair_at_the_very_cutoff(random):
    frame, cutoff = pairs_at_the_cutoff(random)
    i, j, shifts = zip(*naive.pairs(frame, 1.5 * cutoff) or [(0, 1, (0, 0, 0))], strict=True)
    wide = nf.Pairs.from_arrays(i, j, shifts).canonical()
    distances, layout = wide.distances(frame), bins.lay_out(frame, cutoff, 1)
    count_case(
        hashed=layout.table.mask > 0,
        dense=layout.table.mask < 0,
        trusts_rough=layout.margin < 0.1,
        beyond_single_precision=(np.abs(distances / cutoff - 1) < 1e-8).any(),
    )
    closest = distances[np.abs(distances - cutoff).argmin()]
    for limit in (cutoff, closest, np.nextafter(closest, 0)):
        if limit < 1.4 * cutoff:
            found = nf.find_neighbors(frame, limit)
            assert len(found) == np.count_nonzero(distances <= limit)
            assert same_pairs(found, wide[distances <= limit])


@pytest.mark.compiled
@pytest.mark.parametrize("cutoff", [0.2, 0.9, 2.0, 4.0, 11.0])
@pytest.mark.parametrize("pbc", ["xyz", "y", "none"])
def test_thin_and_crowded_bins_give_the_pairs_of_the_other_searcher(pbc, cutoff):
    frame = gas(300 if cutoff > 10 else 1200, SHEARED / 4, pbc=pbc)
    for rule in (cutoff, {"A-B": cutoff, "B-B": 0.8 * cutoff}):
        found = nf.find_neighbors(frame, rule)
        expected = nf.find_neighbors(frame, rule, searcher="kd_tree")
        assert len(found) == len(expected) > 0
        assert same_pairs(found, expected)


@pytest.mark.compiled
def test_pairs_keep_their_order_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(cell_list, "_ATOMS_PER_THREAD", 100)
    monkeypatch.setattr(cell_list, "_CENTERS_PER_THREAD", 100)
    frame = gas(3000, SHEARED / 2)
    frame = frame.replace(positions=frame.positions * np.c_[np.where(np.arange(3000) % 2, 1, 0.02)])
    results = []
    for threads in (1, 3, 7):
        with thread_budget(threads):
            found = nf.find_neighbors(frame, {"A-B": 1.0})
        results.append(np.column_stack([found.i, found.j, found.packed]))
    assert all(np.array_equal(results[0], other) for other in results[1:])
    assert same_pairs(found, nf.find_neighbors(frame, {"A-B": 1.0}, searcher="kd_tree"))


@pytest.mark.slow
@pytest.mark.compiled
def test_the_search_is_the_same_on_a_processor_without_wide_vectors(tmp_path):
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "very_cutoff or crowded"]
    done = subprocess.run(command, env=os.environ | generic, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
