"""The entries of a legend, as data that a page or a picture can show."""

from typing import Literal

import attrs

from nexus_framework.pictures.shapes import Colors


@attrs.frozen
class Key:
    """One entry: a mark and its text.

    Attributes:
        colors: as `#rrggbb`. With none, the entry is only text.
        mark: a ball for each color, a banded link, or a scale that runs through the colors.
        ends: the values at the two ends of a scale.
    """

    text: str
    colors: tuple[str, ...] = ()
    mark: Literal["balls", "banded", "scale"] = "balls"
    ends: tuple[str, str] = ("", "")

    def __str__(self) -> str:
        return f"{self.text} from {' to '.join(self.ends)}" if self.mark == "scale" else self.text


def as_hex(colors: Colors) -> tuple[str, ...]:
    """One color or several, as `#rrggbb`."""
    return tuple(f"#{color.tobytes().hex()}" for color in colors.reshape(-1, 3))
