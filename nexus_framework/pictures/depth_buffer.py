"""Painting balls and sticks, pixel by pixel, with no graphics card.

The libraries that do this need OpenGL or a display, which compute nodes lack. Coordinates here are
pixels: x to the right, y down, and z toward the viewer.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nexus_framework.pictures.shapes import Colors
from nexus_framework.support.arrays import Floats
from nexus_framework.support.compiling import compiled, subroutine

_LIGHT = (-0.42, -0.56, 0.714)  # from the upper left
_HALFWAY = (-0.227, -0.302, 0.926)  # between the light and the viewer: where it glints
_THINNEST = 0.75  # a thinner stick would slip between the pixels


@compiled
def paint(
    starts: Floats, ends: Floats, start_colors: Colors, end_colors: Colors, radii: Floats,
    top: int, bottom: int, depth: NDArray[np.float32], image: Colors,
) -> None:  # fmt: skip
    """Paint the rows from `top` up to `bottom` with what is nearer than `depth`.

    A shape is all points within its radius of a segment, so a ball is a stick of no length.
    """
    for k in range(len(radii)):
        ax, ay, az = starts[k, 0], starts[k, 1], starts[k, 2]
        dx, dy, dz = ends[k, 0] - ax, ends[k, 1] - ay, ends[k, 2] - az
        r = max(radii[k], _THINNEST)
        seen = math.sqrt(dx * dx + dy * dy)
        ex, ey = (dx / seen, dy / seen) if seen > 1e-9 else (1.0, 0.0)
        length = max(math.sqrt(seen * seen + dz * dz), 1e-9)
        cos, sin = max(seen / length, 1e-9), dz / length
        nearest = az + max(dz, 0.0) + r
        first, last = ay + min(dy, 0.0) - r, ay + max(dy, 0.0) + r
        for row in range(max(top, int(first)), min(bottom, int(last) + 1)):
            y = row + 0.5 - ay
            left, right = min(dx, 0.0) - r, max(dx, 0.0) + r
            if abs(ey) > 1e-6:  # only the strip along the stick, or a long one would be slow
                middle, reach = y * ex / ey, r / abs(ey)
                left, right = max(left, middle - reach), min(right, middle + reach)
            for column in range(max(0, int(ax + left)), min(depth.shape[1], int(ax + right) + 1)):
                if nearest <= depth[row, column]:
                    continue
                x = column + 0.5 - ax
                along, across = x * ex + y * ey, y * ex - x * ey
                if abs(across) >= r:
                    continue
                # Where along the axis the ray meets the cylinder; beyond an end it meets the cap.
                t = (along + math.sqrt(r * r - across * across) * sin) / cos
                t = min(max(t / length, 0.0), 1.0)
                nx, ny = (x - t * dx) / r, (y - t * dy) / r
                if nx * nx + ny * ny >= 1:
                    continue
                nz = math.sqrt(1 - nx * nx - ny * ny)
                z = az + t * dz + nz * r
                if z > depth[row, column]:
                    depth[row, column] = z
                    colors = start_colors if t < 0.5 else end_colors
                    lit, glint = _light(nx, ny, nz)
                    for part in range(3):
                        image[row, column, part] = int(min(colors[k, part] * lit + glint, 255.0))


@subroutine
def _light(nx: float, ny: float, nz: float) -> tuple[float, float]:
    """The share of its color that a surface shows, and the white added to it."""
    diffuse = max(nx * _LIGHT[0] + ny * _LIGHT[1] + nz * _LIGHT[2], 0.0)
    rim = min(0.45 + 1.3 * nz, 1.0)  # a dark edge parts a shape from the one behind it
    glint = max(nx * _HALFWAY[0] + ny * _HALFWAY[1] + nz * _HALFWAY[2], 0.0) ** 32
    return (0.56 + 0.5 * diffuse) * rim, 80 * glint


@compiled
def finish(
    depth: NDArray[np.float32], image: Colors, around: NDArray[np.float32], far: float,
    near: float, shadow_depth: float, veil_depth: NDArray[np.float32], veil: Colors,
) -> None:  # fmt: skip
    """Add the cues of depth to `image`, and lay the veil of faint shapes over it.

    What lies behind `around`, the mean depth of its surroundings, is in shadow, and what is far
    fades toward the white paper.
    """
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            z, lit, haze, cover = depth[row, column], 1.0, 0.0, 0.0
            if z > -math.inf:
                lit = 1 - 0.42 * min(max((around[row, column] - z) / shadow_depth, 0.0), 1.0)
                haze = (0.45 if veil_depth.size else 0.8) * min(
                    max((near - z) / (near - far) - 0.2, 0.0), 1.0
                )
            if veil_depth.size and veil_depth[row, column] > z:
                nearness = min(max((veil_depth[row, column] - far) / (near - far), 0.0), 1.0)
                cover = 0.16 + 0.4 * nearness if z == -math.inf else 0.2
            if z > -math.inf or cover:
                for part in range(3):
                    value = image[row, column, part] * lit * (1 - haze) + 255 * haze
                    if cover:
                        value += cover * (veil[row, column, part] - value)
                    image[row, column, part] = int(value)
