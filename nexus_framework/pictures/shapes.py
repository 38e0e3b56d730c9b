"""Balls and sticks as arrays, and what can be done to them whatever they stand for."""

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from nexus_framework.support.arrays import Floats, Ints, Mask

Colors: TypeAlias = NDArray[np.uint8]
"""Three bytes for each color: red, green, blue."""


@attrs.frozen(eq=False)
class Balls:
    """Spheres. Each belongs to the cluster in `rows`, by way of its member in `atoms`.

    What is `faint` is drawn as a veil, which hides nothing.
    """

    centers: Floats
    colors: Colors
    radii: Floats
    faint: Mask
    rows: Ints
    atoms: Ints


@attrs.frozen(eq=False)
class Sticks:
    """Cylinders with a color for each half. Those of the cell and the walls have the row -1."""

    starts: Floats
    ends: Floats
    start_colors: Colors
    end_colors: Colors
    radii: Floats
    faint: Mask
    rows: Ints
    atoms: Ints


Shapes = TypeVar("Shapes", Balls, Sticks)

POINTS = ("centers", "starts", "ends")


def take(shapes: Shapes, which: Any) -> Shapes:
    """Those that a mask or an array of places picks."""
    return type(shapes)(*(column[which] for column in attrs.astuple(shapes, recurse=False)))


def join(kind: type[Shapes], parts: Sequence[Shapes]) -> Shapes:
    """All the parts in one."""
    if len(parts) == 1:
        return parts[0]

    def empty(name: str) -> Any:
        if name.endswith("colors"):
            return np.empty((0, 3), np.uint8)
        if name in POINTS:
            return np.empty((0, 3))
        return np.empty(0, {"radii": np.float64, "faint": np.bool_}.get(name, np.int64))

    def column(name: str) -> Any:
        return np.concatenate([empty(name), *(getattr(part, name) for part in parts)])

    return kind(*map(column, attrs.fields_dict(kind)))


def lines(starts: Floats, ends: Floats, color: Colors, radius: float) -> Sticks:
    """Sticks that belong to no cluster."""
    n = len(starts)
    colors, none = np.tile(color, (n, 1)), np.full(n, -1)
    return Sticks(starts, ends, colors, colors, np.full(n, radius), none > 0, none, none)


def between(near: Balls, far: Balls, vectors: Floats, radii: Floats) -> Sticks:
    """A stick for each pair of balls. Where `vectors` leads to another image, two halves."""
    whole = Sticks(
        near.centers, far.centers, near.colors, far.colors, radii, near.faint | far.faint,
        near.rows, near.atoms,
    )  # fmt: skip
    gaps = np.abs(far.centers - near.centers - vectors).max(axis=1, initial=0)
    broken = gaps > 1e-3 * radii
    cut, halves = take(whole, broken), vectors[broken] / 2
    parts = [
        take(whole, ~broken),
        attrs.evolve(cut, ends=cut.starts + halves, end_colors=cut.start_colors),
        attrs.evolve(cut, starts=cut.ends - halves, start_colors=cut.end_colors),
    ]
    return join(Sticks, parts)


def banded(sticks: Sticks, which: Mask) -> Sticks:
    """The sticks, with a white band around the middle of those that `which` picks."""
    if not which.any():
        return sticks
    whole = take(sticks, which)
    margin, white = 0.32 * (whole.ends - whole.starts), np.full_like(whole.start_colors, 255)
    first, last = whole.starts + margin, whole.ends - margin
    parts = [
        take(sticks, ~which),
        attrs.evolve(whole, ends=first, end_colors=whole.start_colors),
        attrs.evolve(whole, starts=first, ends=last, start_colors=white, end_colors=white),
        attrs.evolve(whole, starts=last, start_colors=whole.end_colors),
    ]
    return join(Sticks, parts)


def copied(shapes: Shapes, offsets: Floats) -> Shapes:
    """A copy at each of the (n, 3) offsets."""
    points = {name: getattr(shapes, name) for name in POINTS if hasattr(shapes, name)}
    copies = [attrs.evolve(shapes, **{k: v + by for k, v in points.items()}) for by in offsets]
    return join(type(shapes), copies)


def in_slab(
    balls: Balls, sticks: Sticks, axis: int, low: float, high: float
) -> tuple[Balls, Sticks]:
    """The balls whose centers lie between two planes, and their sticks, cut off at the planes."""

    def inside(points: Floats) -> Mask:
        return (points[:, axis] >= low) & (points[:, axis] <= high)

    def cut(points: Floats, toward: Floats) -> Floats:
        along, span = points[:, axis], (toward - points)[:, axis]
        excess = along.clip(low, high) - along
        share = np.divide(excess, span, out=np.zeros(len(span)), where=excess != 0)
        moved: Floats = points + share[:, None] * (toward - points)
        return moved

    kept = take(sticks, inside(sticks.starts) | inside(sticks.ends))
    kept = attrs.evolve(kept, starts=cut(kept.starts, kept.ends), ends=cut(kept.ends, kept.starts))
    return take(balls, inside(balls.centers)), kept
