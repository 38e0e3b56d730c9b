"""Crossing and the backbone, with a twentieth of the frames."""

import pytest

from tests.validation import networks

pytestmark = [pytest.mark.slow, pytest.mark.compiled]


@pytest.mark.parametrize("measure", [networks.crossing_rows, networks.backbone_rows])
def test_paths_on_the_square_lattice(measure):
    rows = list(measure(1, effort=0.05))
    assert rows
    assert [row for row in rows if not row.passes] == []
