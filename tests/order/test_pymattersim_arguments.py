"""The matrix of sigmas and `ppp`, as PyMatterSim's users write them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nexus_framework as nf
from nexus_plugins import analyzers
from tests.order import twins

MATRIX = [[0.3, 0.2], [0.2, 0.4]]
GRID = {"rdelta": 0.03, "ndelta": 50}


@pytest.mark.parametrize(
    "written", [MATRIX, np.array(MATRIX), str(MATRIX), [[1, 1, 0.3], [1, 2, 0.2], [2, 2, 0.4]]]
)
def test_the_rows_of_a_matrix_are_the_types_by_number(written):
    frame = twins.gas(20, types=("2", "1"))
    expected, _ = twins.pair_entropy(frame, lambda a, b: MATRIX[int(a) - 1][int(b) - 1], 0.03, 50)
    assert_allclose(analyzers.pair_entropy(frame, written, **GRID), expected, rtol=1e-10)


def test_a_type_that_is_absent_does_not_shift_the_rows():
    frame = twins.gas(20, types=("3",))
    matrix = np.array([[0.1, 0.2, 0.2], [0.2, 0.3, 0.2], [0.2, 0.2, 0.4]])
    expected, _ = twins.pair_entropy(frame, lambda a, b: 0.4, 0.03, 50)
    assert_allclose(analyzers.pair_entropy(frame, matrix, **GRID), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("types", "matrix", "complaint"),
    [
        (("Si", "O"), MATRIX, "numbered, not named"),
        (("1", "2", "3"), MATRIX, "no sigma for 1-3"),
        (("1", "2"), [[0.3, 0.2], [0.1, 0.4]], "must be symmetric"),
        (("1", "2"), [[0.3, 0.0], [0.0, 0.4]], "positive number"),
    ],
)
def test_a_matrix_that_does_not_fit_is_refused(types, matrix, complaint):
    with pytest.raises(nf.OptionError, match=complaint):
        analyzers.pair_entropy(twins.gas(20, types=types), np.array(matrix), **GRID)


@pytest.mark.parametrize(
    ("ppp", "count"), [(None, 6), (np.array([1, 1, 0]), 4), ("x", 2), ([0, 0, 0], 0)]
)
def test_ppp_opens_axes(ppp, count):
    lone = nf.Frame(positions=[[0, 0, 0]], lattice=[1, 1, 1])  # its neighbors are its own images
    assert analyzers.coordination_number(lone, 1.1, ppp=ppp).tolist() == [count]
    numbered = [lone.replace(index=k) for k in (3, 4)]
    for frames in ([lone, lone], numbered):
        assert analyzers.coordination_number(frames, 1.1, ppp=ppp).tolist() == [[count]] * 2


def test_two_axes_are_for_flat_frames():
    flat = nf.Frame(positions=[[0, 0]], lattice=[1, 1])
    assert analyzers.coordination_number(flat, 1.1, ppp=[1, 0]).tolist() == [2]
    with pytest.raises(nf.OptionError, match="three dimensions"):
        analyzers.tetrahedral_order(twins.gas(9), ppp=[1, 1])
    with pytest.raises(nf.OptionError, match="1 or 0 for each axis"):
        analyzers.tetrahedral_order(twins.gas(9), ppp=[2, 1, 1])
