"""Steinhardt order, solid bonds and hexatic order, against theory and slow twins."""

import cmath
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.polynomial.legendre import Legendre
from numpy.testing import assert_allclose, assert_array_equal

import nexus_framework as nf
from nexus_plugins import analyzers
from tests import drawing
from tests.drawing import TYPES, count_case, covers, generators, pick
from tests.order import twins
from tests.shared_data import shared_path

HALF = settings(max_examples=settings.default.max_examples // 2)


def crystal(basis, cell, repeats=1):
    corners = np.array(list(itertools.product(range(repeats), repeat=len(cell))))
    positions = (corners[:, None] + basis).reshape(-1, len(cell)) @ cell
    return nf.Frame(positions=positions, lattice=repeats * np.array(cell))


FCC = [[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]], np.eye(3)
BCC = [[0, 0, 0], [0.5, 0.5, 0.5]], np.eye(3)
HCP = [[0, 0, 0], [1 / 3, 1 / 3, 0.5]], [[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, (8 / 3) ** 0.5]]
CUBIC = [[0, 0, 0]], np.eye(3)


def random_shells(random, frame):
    """The options of a rule for neighbors, and each atom's (neighbor, unit vector) under it."""
    if random.random() < 0.5:
        options = {
            "cutoff": drawing.cutoff_for(random, frame, TYPES, TYPES, pick(random, [1, 4, 8]))
        }
        rows = twins.neighbors(frame, options["cutoff"])
    else:
        # An atom's own images tie in pairs, which the twin breaks as the searchers must.
        k, reach = int(random.integers(2, 8)), 2.0
        while min(map(len, rows := twins.neighbors(frame, reach))) < k:
            reach *= 2
        options, rows = {"neighbors": k}, [row[:k] for row in rows]
    return options, [[(j, vector / length) for length, j, _, vector in row] for row in rows]


def overlap(degree, first, second):
    """Σ q_lm q*_lm of two weighted sets of directions, by the addition theorem: no Y_lm at all."""
    (u, a), (v, b) = (map(np.array, zip(*bonds, strict=True)) for bonds in (first, second))
    return u @ Legendre.basis(degree)(a @ b.T) @ v


def weighted(shells, atoms):
    return [(1 / len(atoms) / len(shells[a]), unit) for a in atoms for _, unit in shells[a]]


def third_order(degree, bonds):
    """The normalized w_l as an integral of the cubed density, which needs one 3-j symbol."""
    z, heights = np.polynomial.legendre.leggauss(2 * degree)
    turn = np.linspace(0, 2 * np.pi, 4 * degree, endpoint=False)[:, None]
    x, y = np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn)
    points = np.stack(np.broadcast_arrays(x, y, z), axis=-1)
    density = sum(weight * Legendre.basis(degree)(points @ unit) for weight, unit in bonds)
    square, cube = ((density**power @ heights).mean() / 2 for power in (2, 3))
    f, half = math.factorial, degree // 2
    symbol = (-1) ** half * math.sqrt(f(degree) ** 3 / f(3 * degree + 1))
    symbol *= f(3 * half) / f(half) ** 3
    return cube / ((2 * degree + 1) * square) ** 1.5 / symbol


@covers(by_cutoff=0.3, nearest=0.3, averaged=0.3, with_w=0.4, lonely=0.05)
@given(random=generators)
def test_steinhardt_is_that_of_the_twin(random):
    frame = drawing.random_frame(random, random.integers(8, 12), on_grid=False)
    options, shells = random_shells(random, frame)
    degree, average = pick(random, [1, 2, 3, 4, 6, 6, 7, 8, 12]), random.random() < 0.5
    options |= {"average": average, "return_w": degree % 2 == 0}
    found = np.reshape(analyzers.steinhardt(frame, degree, **options), (-1, frame.n_atoms))
    for atom, shell in enumerate(shells):
        if not shell:
            assert np.isnan(found[:, atom]).all()
            continue
        bonds = weighted(shells, [atom, *(j for j, _ in shell if average)])
        assert found[0, atom] ** 2 == pytest.approx(overlap(degree, bonds, bonds), abs=1e-9)
        if options["return_w"]:
            assert found[1, atom] == pytest.approx(third_order(degree, bonds), abs=1e-8)
    count_case(
        by_cutoff="cutoff" in options,
        nearest="neighbors" in options,
        averaged=average,
        with_w=options["return_w"],
        lonely=not all(shells),
    )


@covers(some_solid=0.6)
@HALF
@given(random=generators)
def test_solid_bonds_are_those_of_the_twin(random):
    frame = drawing.random_frame(random, random.integers(8, 12), on_grid=False)
    options, shells = random_shells(random, frame)
    degree, threshold = pick(random, [4, 6]), random.uniform(0, 0.6)

    def cosine(i, j):
        a, b = weighted(shells, [i]), weighted(shells, [j])
        return overlap(degree, a, b) / math.sqrt(overlap(degree, a, a) * overlap(degree, b, b))

    expected = [sum(cosine(i, j) > threshold for j, _ in row) for i, row in enumerate(shells)]
    assert_array_equal(
        analyzers.solid_bonds(frame, degree, threshold=threshold, **options), expected
    )
    count_case(some_solid=0 < sum(expected) < sum(map(len, shells)))


@HALF
@given(random=generators)
def test_hexatic_order_is_that_of_the_twin(random):
    cell = np.array([[3, 0], [random.uniform(-2, 2), random.uniform(1, 3)]])
    positions = random.uniform(-1, 2, (random.integers(8, 12), 2)) @ cell
    frame = nf.Frame(positions=positions, symbols="A", lattice=cell, pbc=pick(random, ["xy", "x"]))
    (options, shells), k = random_shells(random, frame), pick(random, [6, 4, 3])
    expected = [
        np.mean([complex(*unit[:2]) ** k for _, unit in row] or [cmath.nan]) for row in shells
    ]
    assert_allclose(analyzers.hexatic(frame, k, return_complex=True, **options), expected, 0, 1e-9)
    assert_allclose(analyzers.hexatic(frame, k, **options), np.abs(expected), 0, 1e-9)


@pytest.mark.parametrize(
    ("lattice", "neighbors", "q4", "q6", "w4", "w6"),
    [
        (FCC, 12, 0.19094, 0.57452, -0.15932, -0.01316),
        (HCP, 12, 0.09722, 0.48476, 0.13410, -0.01244),
        (BCC, 14, 0.03637, 0.51069, 0.15932, 0.01316),
        (CUBIC, 6, 0.76376, 0.35355, 0.15932, 0.01316),
    ],
)
def test_perfect_crystals_have_the_textbook_values(lattice, neighbors, q4, q6, w4, w6):
    frame = crystal(*lattice)
    for degree, expected in ((4, (q4, w4)), (6, (q6, w6))):
        found = analyzers.steinhardt(frame, degree, neighbors=neighbors, return_w=True)
        assert_allclose(np.transpose(found), [expected] * frame.n_atoms, atol=6e-6)
    assert (analyzers.solid_bonds(frame, neighbors=neighbors) == neighbors).all()


def test_what_vanishes_by_symmetry_has_no_direction():
    q, w = analyzers.steinhardt(crystal(*FCC), 2, return_w=True)
    assert q.max() < 1e-12
    assert np.isnan(w).all()
    assert not analyzers.solid_bonds(crystal(*FCC), 2).any()


def test_the_highest_degree_keeps_its_precision():
    directions = np.random.default_rng(0).normal(size=(200, 1, 3))
    directions[:2, 0] = [0, 0, 1], [1e-9, 0, -1]
    dimers = 10 * np.arange(200)[:, None, None] + [[0], [1]] * directions / np.linalg.norm(
        directions, axis=2, keepdims=True
    )
    q = analyzers.steinhardt(nf.Frame(positions=dimers.reshape(-1, 3)), 50, neighbors=1)
    assert_allclose(q, 1, rtol=1e-12)


@pytest.mark.parametrize("options", [{}, {"cutoff": 1.2}, {"voronoi": True}])
def test_a_turned_triangular_lattice_gives_its_angle(options):
    turn = np.array([[np.cos(0.1), np.sin(0.1)], [-np.sin(0.1), np.cos(0.1)]])
    frame = crystal([[0, 0]], [[1, 0], [0.5, 0.75**0.5]] @ turn, 4)
    assert_allclose(analyzers.hexatic(frame, return_complex=True, **options), cmath.exp(0.6j))
    assert_allclose(analyzers.hexatic(frame, 4, **options), 0, atol=1e-12)


def test_an_open_system_with_too_few_atoms_has_no_value(caplog):
    frame = crystal(*FCC).replace(lattice=None, pbc="none")
    assert np.isnan(analyzers.steinhardt(frame)).all()
    assert "fewer than the nearest asked for" in caplog.text


@pytest.mark.parametrize(
    ("name", "options", "complaint"),
    [
        ("steinhardt", {"cutoff": 1, "neighbors": 12}, "not both"),
        ("steinhardt", {"neighbors": 0}, "at least 1"),
        ("steinhardt", {"l": -1}, "from 1 to 50"),
        ("steinhardt", {"l": 3, "return_w": True}, "even l"),
        ("solid_bonds", {"threshold": 7}, "solid_bonds>=7"),
        ("hexatic", {}, "two dimensions"),
        ("hexatic", {"voronoi": True, "cutoff": 1}, "one of"),
    ],
)
def test_bad_options_are_refused(name, options, complaint):
    with pytest.raises(nf.OptionError, match=complaint):
        getattr(analyzers, name)(crystal(*FCC), **options)


@pytest.mark.parametrize("options", [{}, {"cutoff": 0.8}])
def test_two_atoms_in_one_place_are_refused(options):
    with pytest.raises(nf.InputError, match="coincide"):
        analyzers.steinhardt(crystal([*FCC[0], [1, 0, 0]], FCC[1]), **options)


@pytest.mark.compiled
def test_the_nucleus_in_molybdenum():
    """The values are freud's, and pyscal's for the size of the nucleus."""
    frame = nf.open_trajectory(shared_path("data/order/cluster.dump"))[0]
    means = [analyzers.steinhardt(frame, cutoff=3.63, average=a).mean() for a in (False, True)]
    assert means == pytest.approx([0.40161, 0.16563], abs=6e-6)
    options = {"where": "solid_bonds>=7", "set": "solid_bonds.cutoff=3.63", "min_cluster_size": 1}
    sizes = nf.find_clusters(frame, link="*-*", cutoff=3.63, **options)["*-*"].sizes
    assert (sizes.sum(), sizes.max()) == (474, 266)
