"""The geometry functions, against values worked out on paper and a search over all images."""

import itertools
import math

import numba
import numpy as np
import pytest
from nexus_framework.utils import geometry

from nexus_framework.support.errors import NexusError

CUBE = np.eye(3) * 10
SKEWED = np.array([[4.0, 0, 0], [2, 4, 0], [0, 1, 5]])


def test_fractional_coordinates_use_the_rows_as_cell_vectors():
    fractional = [[0.5, 0.5, 0.0], [0.0, 0.0, 2.0]]
    cartesian = [[3.0, 2.0, 0.0], [0.0, 2.0, 10.0]]
    np.testing.assert_allclose(geometry.fractional_to_cartesian(fractional, SKEWED), cartesian)
    np.testing.assert_allclose(geometry.cartesian_to_fractional(cartesian, SKEWED), fractional)
    np.testing.assert_allclose(geometry.cartesian_to_fractional([3, 2, 0], SKEWED), fractional[0])


def test_wrapping():
    np.testing.assert_allclose(geometry.wrap_position([11, -1, 35], CUBE), [1, 9, 5])
    inside = np.array([[3.0, 2.5, 2.5]])
    outside = inside + np.array([2, -3, 1]) @ SKEWED
    np.testing.assert_allclose(geometry.wrap_positions(outside, SKEWED), inside)
    assert geometry.wrap_positions([], CUBE).shape == (0, 3)


def test_distances():
    assert geometry.calculate_direct_distance([1, 1, 1], [4, 5, 1]) == 5
    assert geometry.calculate_pbc_distance([1, 1, 1], [8, 27, 1], CUBE) == pytest.approx(5)


def test_nearest_image_where_rounding_the_fractional_coordinates_fails():
    # A square lattice of side 1 in a sheared cell; rounding leaves a vector of length 2.6.
    cell = [[1, 0, 0], [7, 1, 0], [0, 0, 1]]
    assert geometry.calculate_pbc_distance([0, 0, 0], [0.3, 0.4, 0], cell) == pytest.approx(0.5)


def test_nearest_image_equals_a_search_over_all_images():
    random = np.random.default_rng(1)
    shifts = np.array(list(itertools.product(range(-12, 13), repeat=3)))
    for _ in range(100):
        cell = np.diag(random.uniform(2, 4, 3)) + np.tril(random.uniform(-4, 4, (3, 3)), -1)
        cell = cell @ np.linalg.qr(random.normal(size=(3, 3)))[0]
        first, second = random.random((2, 3)) @ cell
        expected = np.linalg.norm(second - first + shifts @ cell, axis=1).min()
        assert geometry.calculate_pbc_distance(first, second, cell) == pytest.approx(expected)


def test_angles():
    tetrahedral = geometry.calculate_direct_angle([1, 1, 1], [0, 0, 0], [1, -1, -1])
    assert tetrahedral == pytest.approx(math.degrees(math.acos(-1 / 3)))
    points = [9, 5, 5], [0.5, 5, 5], [2, 5, 5]
    assert geometry.calculate_direct_angle(*points) == 0
    assert geometry.calculate_pbc_angle(*points, CUBE) == pytest.approx(180)
    assert math.isnan(geometry.calculate_direct_angle([0, 0, 0], [0, 0, 0], [1, 0, 0]))


def test_gyration_radius():
    corners = list(itertools.product([0, 2], repeat=3))
    assert geometry.calculate_gyration_radius(corners, [1, 1, 1]) == pytest.approx(math.sqrt(3))
    assert geometry.calculate_gyration_radius(np.empty((0, 3)), np.zeros(3)) == 0


@pytest.mark.parametrize("lattice", [np.zeros((3, 3)), [10, 10, 10], None])
def test_a_bad_lattice_is_refused(lattice):
    with pytest.raises(NexusError, match="three independent vectors"):
        geometry.wrap_position([1, 2, 3], lattice)


@pytest.mark.slow
@pytest.mark.compiled
def test_compiled_code_can_call_all_nine():
    @numba.njit
    def measure(points, cell):
        a, b, c = points[0], points[1], points[2]
        return (
            geometry.calculate_direct_distance(a, b), geometry.calculate_pbc_distance(a, b, cell),
            geometry.calculate_direct_angle(a, b, c), geometry.calculate_pbc_angle(a, b, c, cell),
            geometry.calculate_gyration_radius(points[1:], b),
            geometry.wrap_position(c, cell)[0], geometry.wrap_positions(points, cell)[2, 0],
            geometry.cartesian_to_fractional(a, cell)[0],
            geometry.fractional_to_cartesian(points, cell)[1, 0],
        )  # fmt: skip

    points = np.array([[9, 5, 5], [0.5, 5, 5], [12, 5, 5]])
    expected = (8.5, 1.5, 0, 180, 11.5 / math.sqrt(2), 2, 2, 0.9, 5)
    assert measure(points, CUBE) == pytest.approx(expected)
    with pytest.raises(NexusError, match="three independent vectors"):
        measure(points, np.zeros((3, 3)))
