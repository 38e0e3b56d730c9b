import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.pictures import depth_buffer
from nexus_framework.pictures.camera import angles_of, rotation_of


def distances_to(points, start, end):
    axis = end - start
    along = ((points - start) @ axis / (axis @ axis or 1)).clip(0, 1)
    return np.linalg.norm(points - start - along[..., None] * axis, axis=-1)


@pytest.mark.parametrize("seed", range(3))
def test_the_depth_is_that_of_a_ray_that_creeps_toward_the_shapes(seed):
    random = np.random.default_rng(seed)
    starts, ends = random.uniform(-3, 23, (2, 6, 3))
    ends[0] = starts[0]  # a ball
    ends[1, :2] = starts[1, :2]  # seen end on
    ends[2, 1] = starts[2, 1]  # along a row
    radii, colors = random.uniform(1, 4, 6), np.zeros((6, 3), np.uint8)
    depth, image = np.full((20, 20), -np.inf, np.float32), np.zeros((20, 20, 3), np.uint8)
    for rows in ((0, 7), (7, 20)):
        depth_buffer.paint(starts, ends, colors, colors, radii, *rows, depth, image)

    step, centers = 0.02, np.arange(20) + 0.5
    zs = np.arange(28, -8, -step)
    points = np.stack(np.meshgrid(centers, centers, zs), axis=-1)
    inside = np.any(
        [distances_to(points, *s[:2]) < s[2] for s in zip(starts, ends, radii, strict=True)], axis=0
    )
    expected = np.where(inside.any(axis=-1), zs[inside.argmax(axis=-1)], -np.inf)
    assert 50 < np.isfinite(expected).sum() < 400
    np.testing.assert_allclose(depth, expected, atol=1.01 * step)


def places(view, **options):
    """Where a red O and a blue N are seen, as (row, column). N lies at greater x, y and z."""
    frame = nf.Frame(positions=[[0, 0, 0], options.pop("at", [1, 1, 1])], symbols=["O", "N"])
    pixels = nf.render(
        frame, link="*-*", cutoff=2, pbc="none", color_by="type", view=view, links=False,
        legend=False, size=100,
    ).pixels.astype(int)  # fmt: skip
    contrast = pixels[..., 0] - pixels[..., 2]
    return [np.argwhere(mask) for mask in (contrast > 20, contrast < -20)]


@pytest.mark.parametrize("view", "xyz")
def test_along_an_axis_the_other_two_point_right_and_up(view):
    (red_row, red_column), (blue_row, blue_column) = (p.mean(axis=0) for p in places(view))
    assert blue_column > red_column
    assert blue_row < red_row


def test_the_nearer_atom_hides_the_farther_from_either_side():
    red, blue = places("0,0", at=[1, 0, 0])
    assert len(red) == 0 < len(blue)
    red, blue = places("180,0", at=[1, 0, 0])
    assert len(blue) == 0 < len(red)


@pytest.mark.parametrize("angles", [(30, 20, 0), (-100, -60, 45), (-90, 90, 0), (170, 0, -120)])
def test_a_rotation_is_no_mirror_and_gives_its_angles_back(angles):
    rotation = rotation_of(*angles)
    np.testing.assert_allclose(rotation @ rotation.T, np.eye(3), atol=1e-12)
    assert np.linalg.det(rotation) == pytest.approx(1)
    assert angles_of(rotation) == pytest.approx(angles, abs=1e-9)
