"""A whole picture: the structure, and below it the axis tripod and the legend."""

import functools
import importlib.util
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from nexus_framework.pictures.legend import Key
from nexus_framework.pictures.painting import bounds_of, paint
from nexus_framework.pictures.scene import Scene
from nexus_framework.support.arrays import Floats

_INK = "#222222"
_FINE = 2  # Pillow smooths text but not lines, so the band is drawn larger and then reduced
_LINE, _TRIPOD = 1.45, 5.2  # in heights of the font


class Page:
    """Draws scenes at one size. The structure keeps its place and scale while the next one fits."""

    def __init__(self, size: tuple[int, int], legend: bool = True) -> None:
        self._width, self._height = size
        self._legend = legend
        # About 8 points when the picture fills one column of a journal.
        self._em = _FINE * max(min(self._width, 1.15 * self._height) / 36, 7)
        self._bounds: Floats | None = None
        self._band = 0

    def draw(self, scene: Scene, title: str = "") -> Image.Image:
        """The picture of a scene. `title` leads its legend."""
        bounds = bounds_of(scene)
        if self._bounds is not None:
            both = np.concatenate([bounds, self._bounds])
            bounds = np.array([both.min(axis=0), both.max(axis=0)])
        self._bounds = bounds
        page = Image.new("RGB", (self._width, self._height), "white")
        if self._legend:
            keys = (
                [Key(title)] * bool(title) + [*scene.legend] + [Key(scene.note)] * bool(scene.note)
            )
            page.paste(self._draw_band(scene, keys), (0, self._height - self._band))
        page.paste(paint(scene, self._width, self._height - self._band, bounds))
        return page

    def _draw_band(self, scene: Scene, keys: Sequence[Key]) -> Image.Image:
        em, width = self._em, _FINE * self._width
        left, most = (_TRIPOD + 0.8) * em, 0.45 * _FINE * self._height
        while True:  # smaller type, until the legend leaves the structure most of the page
            placed = _lay_out(keys, _font(em), width - left - 0.5 * em)
            height = (placed[-1][2] + 1) * _LINE * em if placed else 0
            if height <= most or em < 6:
                break
            em *= 0.85
        needed = min(max(height + 0.4 * em, _TRIPOD * self._em), most)
        self._band = max(self._band, math.ceil(needed / _FINE))
        band = Image.new("RGB", (width, _FINE * self._band), "white")
        pen = ImageDraw.Draw(band)
        _draw_tripod(pen, scene, (_TRIPOD * self._em / 2, band.height / 2), self._em)
        for key, x, line in placed:
            _draw_key(
                pen, key, left + x, (band.height - height) / 2 + (line + 0.5) * _LINE * em, em
            )
        return band.reduce(_FINE)


@functools.lru_cache(maxsize=8)
def _font(size: float) -> ImageFont.FreeTypeFont:
    """The font of the plots. It is found without importing matplotlib, which is slow."""
    spec = importlib.util.find_spec("matplotlib")
    assert spec is not None
    own = Path(spec.origin or "").parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    if not own.is_file():  # Linux distributions keep it elsewhere
        from matplotlib.font_manager import findfont

        own = Path(findfont("DejaVu Sans"))
    return ImageFont.truetype(str(own), round(size))


def _mark_width(key: Key, font: ImageFont.FreeTypeFont) -> float:
    if key.mark == "scale":
        return 7.5 * font.size + sum(map(font.getlength, key.ends))
    balls = 2.2 if key.mark == "banded" else len(key.colors)
    return (0.8 * balls + 0.35) * font.size if key.colors else 0


def _lay_out(
    keys: Sequence[Key], font: ImageFont.FreeTypeFont, room: float
) -> list[tuple[Key, float, int]]:
    """Each entry with its offset and its line. Short ones share lines, and long ones are broken."""
    placed, x, line = [], 0.0, 0
    for key in keys:
        mark = _mark_width(key, font)
        width = mark + font.getlength(key.text)
        if x and x + width > room:
            x, line = 0.0, line + 1
        if width > room and key.mark != "scale":
            letters = max(int(0.92 * len(key.text) * (room - mark) / (width - mark)), 4)
            first, *rest = textwrap.wrap(key.text, letters) or [""]
            placed.append((Key(first, key.colors, key.mark), x, line))
            placed += [(Key(text), mark, line + k) for k, text in enumerate(rest, 1)]
            line += len(rest)
        else:
            placed.append((key, x, line))
        x += width + 1.2 * font.size
    return placed


def _draw_key(pen: ImageDraw.ImageDraw, key: Key, x: float, y: float, em: float) -> None:
    font, radius = _font(em), 0.36 * em

    def write(text: str, at: float) -> float:
        pen.text((at, y), text, _INK, font, anchor="lm")
        return at + font.getlength(text)

    def ball(at: float, color: str) -> None:
        rim = "#999999" if min(ImageColor.getrgb(color)) > 220 else color  # such as hydrogen's
        pen.ellipse((at, y - radius, at + 2 * radius, y + radius), color, rim, _FINE)

    if key.mark == "scale":
        x = write(key.ends[0], write(key.text, x) + 0.8 * em) + 0.3 * em
        stops = np.array([ImageColor.getrgb(color) for color in key.colors])
        for step, at in enumerate(np.linspace(0, len(stops) - 1, round(6 * em))):
            color = tuple(round(np.interp(at, range(len(stops)), part)) for part in stops.T)
            pen.line((x + step, y - radius, x + step, y + radius), color)
        write(key.ends[1], x + 6.3 * em)
        return
    if key.mark == "banded":
        box = (x, y - 0.22 * em, x + 1.7 * em, y + 0.22 * em)
        pen.rectangle(box, key.colors[0])
        pen.rectangle((x + 0.55 * em, box[1], x + 1.15 * em, box[3]), "white", "#999999", _FINE)
    else:
        for place, name in enumerate(key.colors):
            ball(x + 0.8 * em * place, name)
    write(key.text, x + _mark_width(key, font))


def _draw_tripod(
    pen: ImageDraw.ImageDraw, scene: Scene, middle: tuple[float, float], em: float
) -> None:
    """An arrow for each axis, but for one that points at the viewer."""
    seen = scene.rotation[:2, : scene.dim].T * [1, -1]
    axes = {name: each for name, each in zip("xyz", seen, strict=False) if math.hypot(*each) > 0.1}
    ways = {name: each / math.hypot(*each) for name, each in axes.items()}
    names = {name: 2.3 * em * each + 0.65 * em * ways[name] for name, each in axes.items()}
    points = np.array([[0, 0], *names.values()])
    origin = np.array(middle) - (points.min(axis=0) + points.max(axis=0)) / 2
    for name, way in ways.items():
        tip, side = origin + 2.3 * em * axes[name], 0.2 * em * np.array([-way[1], way[0]])
        neck = tip - way * min(0.55 * em, math.dist(tip, origin))
        pen.line([*origin, *neck], _INK, max(round(0.09 * em), 1))
        pen.polygon([*tip, *(neck + side), *(neck - side)], _INK)
        x, y = origin + names[name]
        pen.text((x, y - 0.08 * em), name, _INK, _font(em), anchor="mm")
