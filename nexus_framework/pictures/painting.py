"""From a scene to the pixels of its structure."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from nexus_framework.pictures import depth_buffer
from nexus_framework.pictures.scene import Scene
from nexus_framework.pictures.shapes import Colors, Shapes, take
from nexus_framework.support.arrays import Floats
from nexus_framework.support.threads import split, spread

_MOST_SAMPLES = 40_000_000
_MARGIN = 0.02

Layer = tuple[NDArray[np.float32], Colors]


def bounds_of(scene: Scene) -> Floats:
    """(2, 3): the least and the greatest coordinates of the scene, as the camera has them."""
    balls, sticks = scene.balls, scene.sticks
    parts = [(balls.centers, balls.radii), (sticks.starts, sticks.radii), (scene.hull, np.zeros(1))]
    parts.append((sticks.ends, sticks.radii))
    seen = [(scene.rotation @ points.T, radii) for points, radii in parts if len(points)]
    low = np.min([(points - radii).min(axis=1) for points, radii in seen], axis=0)
    high = np.max([(points + radii).max(axis=1) for points, radii in seen], axis=0)
    bounds: Floats = np.vstack([low, high])
    return bounds


def paint(scene: Scene, width: int, height: int, bounds: Floats) -> Image.Image:
    """The scene on white, with `bounds` as large as they fit."""
    fine = 2 if 4 * width * height <= _MOST_SAMPLES else 1  # samples a pixel, for smooth edges
    shape = (fine * height, fine * width)
    extent = np.maximum(bounds[1] - bounds[0], 1e-9 * scene.radius)
    scale = (1 - 2 * _MARGIN) * min(shape[1] / extent[0], shape[0] / extent[1])
    flip = scale * np.array([1, -1, 1])
    offset = np.array([shape[1] / 2, shape[0] / 2, 0]) - flip * bounds.mean(axis=0)

    def in_pixels(points: Floats) -> Floats:
        seen: Floats = points @ (scene.rotation.T * flip) + offset
        return seen

    def layer(faint: bool) -> Layer:
        balls = _near_first(scene.balls, scene.balls.centers, faint, scene.rotation[2])
        sticks = _near_first(scene.sticks, scene.sticks.starts, faint, scene.rotation[2])
        if faint and not len(balls.radii) + len(sticks.radii):
            return np.empty((0, 0), np.float32), np.empty((0, 0, 3), np.uint8)
        buffers = np.full(shape, -np.inf, np.float32), np.full((*shape, 3), 255, np.uint8)
        centers = in_pixels(balls.centers)
        jobs = [
            (centers, centers, balls.colors, balls.colors, scale * balls.radii),
            (
                in_pixels(sticks.starts), in_pixels(sticks.ends), sticks.start_colors,
                sticks.end_colors, scale * sticks.radii,
            ),
        ]  # fmt: skip

        def paint_rows(span: tuple[int, int]) -> None:
            for job in jobs:
                depth_buffer.paint(*job, *span, *buffers)

        spread(paint_rows, split(shape[0], 300))
        return buffers

    depth, image = layer(False)
    # A flat scene has no far side to fade.
    near = scale * extent[2] / 2
    far = near - scale * max(extent[2], 0.8 * extent[:2].min())
    link = scale * scene.link_length
    around = _blurred(np.maximum(depth, np.float32(far)), 0.6 * link)
    depth_buffer.finish(depth, image, around, far, near, 1.5 * link, *layer(True))
    return Image.fromarray(image).reduce(fine)


def _near_first(shapes: Shapes, points: Floats, faint: bool, toward: Floats) -> Shapes:
    """The shapes of one layer, in the order that leaves least to be painted over."""
    places = np.flatnonzero(shapes.faint == faint)
    return take(shapes, places[np.argsort(-(points @ toward)[places], kind="stable")])


def _blurred(depth: NDArray[np.float32], reach: float) -> NDArray[np.float32]:
    image = Image.fromarray(depth)
    coarse = [max(round(side / max(reach, 4)), 1) for side in image.size]
    smooth = image.resize((coarse[0], coarse[1]), Image.Resampling.BILINEAR)
    return np.array(smooth.resize(image.size, Image.Resampling.BILINEAR))
