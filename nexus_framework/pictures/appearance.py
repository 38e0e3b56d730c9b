"""What a picture shows, and how: the choices that `render` and the explorer share."""

import math
import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from nexus_framework.support.errors import OptionError
from nexus_framework.support.options import as_tuple, choose, convert

SHOWS = ("all", "largest", "percolating", "backbone", "path")

Slab = tuple[int, float, float] | tuple[int, None, None]
"""An axis and the limits along it; with no limits, a slab through the middle."""


@attrs.frozen(kw_only=True)
class Appearance:
    """See `render`. Values stay as they were typed until `check`, so a mistake can be shown."""

    show: str = "all"
    color: str = "cluster"
    color_range: Any = None
    view: Any = None
    repeat: Any = None
    slice: Any = None
    unwrapped: bool = False
    bridges: bool = False
    links: bool = True
    cell: bool = True
    label: str | None = None
    min_size: int = 1
    max_size: int | None = None
    max_atoms: int = 100_000

    def changed(self, options: Mapping[str, Any]) -> "Appearance":
        """With keywords of `render`, where `None` restores the default."""
        fields = attrs.fields_dict(Appearance)
        named: dict[str, Any] = {
            KEYWORDS[keyword]: fields[KEYWORDS[keyword]].default if value is None else value
            for keyword, value in options.items()
        }
        return attrs.evolve(self, **named)

    def to_options(self) -> dict[str, Any]:
        """The keywords of `render` that differ from their defaults."""
        usual = Appearance()
        values = {keyword: getattr(self, name) for keyword, name in KEYWORDS.items()}
        return {k: value for k, value in values.items() if value != getattr(usual, KEYWORDS[k])}

    def check(self) -> None:
        """Raise an `OptionError` for a value that cannot be read."""
        if self.show not in SHOWS:
            raise OptionError(f"show must be one of {', '.join(SHOWS)}; not {self.show!r}")
        for name, lowest in (("min_size", 0), ("max_size", 0), ("max_atoms", 1)):
            value = getattr(self, name)
            is_number = isinstance(value, int | np.integer) and value >= lowest
            if not is_number and (name, value) != ("max_size", None):
                raise OptionError(f"{name} must be a whole number from {lowest}, not {value!r}")
        self.limits(), self.angles(3), self.slabs(), self.copies((True, True, True))

    def limits(self) -> tuple[float, float] | None:
        """The values at the two ends of the color scale, if they are fixed."""
        if self.color_range is None:
            return None
        ends = _numbers(self.color_range, "[:,]")
        if len(ends) != 2 or not -math.inf < ends[0] < ends[1] < math.inf:
            raise OptionError(f"color_range is LOW:HIGH, as in 0:1; not {self.color_range!r}")
        return ends[0], ends[1]

    def angles(self, dim: int) -> tuple[float, float, float]:
        """The camera's azimuth, elevation and roll, in degrees."""
        view = ("z" if dim == 2 else "corner") if self.view is None else self.view
        if isinstance(view, str) and view.strip().lower() in VIEWS:
            return VIEWS[view.strip().lower()]
        angles = _numbers(view, ",")
        if len(angles) not in (2, 3) or not all(map(math.isfinite, angles)):
            raise OptionError(
                f"view is {', '.join(VIEWS)}, or an azimuth and an elevation in degrees, as in "
                f"30,20; not {view!r}"
            )
        return angles[0], angles[1], sum(angles[2:])

    def copies(self, pbc: tuple[bool, bool, bool]) -> tuple[int, ...]:
        """The number of cells along each cell vector. One number is for all periodic axes."""
        counts = _numbers(1 if self.repeat is None else self.repeat, "[,x× ]+")
        if not 1 <= len(counts) <= 3 or not all(1 <= n <= 100 and n == int(n) for n in counts):
            raise OptionError(
                f"repeat is a number of cells from 1 to 100, or one for each axis, as in 2,2,1; "
                f"not {self.repeat!r}"
            )
        if len(counts) == 1:
            return tuple(int(counts[0]) if periodic else 1 for periodic in pbc)
        counts = [*counts, 1][:3]
        for axis, count, periodic in zip("xyz", counts, pbc, strict=True):
            if count > 1 and not periodic:
                raise OptionError(f"repeat: {axis} is not periodic, so it has no copies")
        return tuple(map(int, counts))

    def slabs(self) -> list[Slab]:
        """The slabs that the picture is cut down to."""
        return list(map(_slab, self.slice_texts()))

    def slice_texts(self) -> list[str]:
        """Each slab as it is typed."""
        given = self.slice
        if isinstance(given, Mapping):
            given = [
                f"{axis}=" + ":".join("" if end is None else str(end) for end in as_tuple(ends))
                for axis, ends in given.items()
            ]
        return [text for each in as_tuple(given) for text in re.split("[,;]", str(each))]


# The fields, by their keywords in `render`, where `cell` is already an option of reading.
KEYWORDS = {
    {"color": "color_by", "cell": "box"}.get(name, name): name
    for name in attrs.fields_dict(Appearance)
    if name != "max_atoms"
}
# Along an axis, the other two point right and up.
VIEWS = {
    "corner": (-66.0, 18.0, 0.0),
    "x": (0.0, 0.0, 0.0),
    "y": (-90.0, 0.0, 0.0),
    "z": (-90.0, 90.0, 0.0),
}


def as_size(value: Any) -> tuple[int, int]:
    """A picture's width and height in pixels, from one number or two."""
    sides = _numbers(value, "[,x× ]+")
    if len(sides) not in (1, 2) or not all(100 <= n <= 8000 and n == int(n) for n in sides):
        raise OptionError(
            f"size is a number of pixels from 100 to 8000, or two, as in 1600x1200; not {value!r}"
        )
    return int(sides[0]), int(sides[-1])


def _slab(text: str) -> Slab:
    name, has_limits, limits = text.partition("=")
    try:
        axis = "xyz".index(choose("", name, tuple("xyz")))
        if not has_limits:
            return axis, None, None
        first, last = (end.strip() for end in limits.split(":"))
        low, high = convert("", first or "-inf", float), convert("", last or "inf", float)
        if low < high:
            return axis, low, high
    except ValueError:
        pass
    raise OptionError(f"slice is an axis, alone or with limits, as in z=10:15; not {text!r}")


def _numbers(value: Any, separator: str) -> list[float]:
    """The numbers in a text or a sequence; none if any part is no number."""
    parts = re.split(separator, value.strip()) if isinstance(value, str) else as_tuple(value)
    try:
        return [convert("", part, float) for part in parts]
    except OptionError:
        return []
