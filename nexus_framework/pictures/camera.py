"""Where the camera stands. It is orthographic, so a rotation says all."""

import math

import numpy as np

from nexus_framework.support.arrays import Floats


def rotation_of(azimuth: float, elevation: float, roll: float = 0.0) -> Floats:
    """(3, 3), whose rows point right, up and toward the viewer. The angles are in degrees.

    The azimuth turns the camera about z, from x toward y, and the elevation lifts it toward z.
    """
    a, e, r = map(math.radians, (azimuth, elevation, roll))
    toward = np.array([math.cos(e) * math.cos(a), math.cos(e) * math.sin(a), math.sin(e)])
    right = np.array([-math.sin(a), math.cos(a), 0.0])
    up = np.cross(toward, right)
    cos, sin = math.cos(r), math.sin(r)
    return np.array([cos * right + sin * up, cos * up - sin * right, toward])


def angles_of(rotation: Floats) -> tuple[float, float, float]:
    """The inverse of `rotation_of`."""
    right, _, (x, y, z) = rotation
    is_overhead = math.hypot(x, y) < 1e-6
    azimuth = math.degrees(math.atan2(-right[0], right[1]) if is_overhead else math.atan2(y, x))
    elevation = math.degrees(math.atan2(z, math.hypot(x, y)))
    level, up, _ = rotation_of(azimuth, elevation)
    return azimuth, elevation, math.degrees(math.atan2(right @ up, right @ level))
