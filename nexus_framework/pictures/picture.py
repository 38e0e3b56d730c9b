"""A finished picture, and the kinds of file that it can be."""

import base64
import io
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from PIL import Image

from nexus_framework.pictures.shapes import Colors
from nexus_framework.results.named_files import MARK
from nexus_framework.support.errors import OptionError

_FORMATS = {
    ".png": "png", ".gif": "gif", ".pdf": "pdf", ".jpg": "jpeg", ".jpeg": "jpeg", ".tif": "tiff",
    ".tiff": "tiff",
}  # fmt: skip
_DPI = 300


@attrs.frozen(eq=False, repr=False)
class Picture:
    """What `render` returns. A notebook shows it. Of numbered files, it holds the first.

    Attributes:
        data: the bytes of its file.
        format: `png`, `gif`, `pdf`, `jpeg` or `tiff`.
        pixels: (height, width, 3) bytes; of an animation, the first frame.
        legend: the entries of its legend, as text.
        files: those that were written.
    """

    data: bytes
    format: str
    pixels: Colors
    legend: tuple[str, ...]
    files: tuple[Path, ...]

    def __repr__(self) -> str:
        height, width, _ = self.pixels.shape
        return f"<Picture of {width} × {height} pixels: {'; '.join(self.legend)}>"

    def _repr_html_(self) -> str:
        kind = "gif" if self.format == "gif" else "png"
        data = self.data if self.format == kind else encode(Image.fromarray(self.pixels), kind)
        return (
            f'<img src="data:image/{kind};base64,{base64.b64encode(data).decode()}" '
            f'alt="{escape("; ".join(self.legend))}" width="{min(self.pixels.shape[1], 560)}">'
        )


def format_of(path: Path) -> str:
    """The format that a file's name asks for."""
    if path.suffix.lower() not in _FORMATS:
        raise OptionError(f"{path}: a picture's name ends in .png, .gif, .pdf, .jpg or .tif")
    return _FORMATS[path.suffix.lower()]


def encode(
    image: Image.Image, format: str, later: Iterable[Image.Image] = (), fps: float = 1.0
) -> bytes:
    """The file's bytes, with the mark of Nexus and no date. Only a GIF takes `later` frames."""
    from PIL.PngImagePlugin import PngInfo

    (text := PngInfo()).add_text("Software", MARK)
    options: dict[str, dict[str, Any]] = {
        "png": {"pnginfo": text, "compress_level": 3},
        "pdf": {"creator": MARK.encode(), "creationDate": None, "modDate": None, "quality": 95},
        "jpeg": {"comment": MARK, "quality": 95, "subsampling": 0},
        "tiff": {"software": MARK, "compression": "tiff_lzw"},
        "gif": {
            "comment": MARK, "save_all": True, "append_images": map(_in_256_colors, later),
            "duration": 1000 / fps, "loop": 0,
        },
    }  # fmt: skip
    data, image = io.BytesIO(), _in_256_colors(image) if format == "gif" else image
    image.save(data, format, dpi=(_DPI, _DPI), **options[format])
    return data.getvalue()


def _in_256_colors(image: Image.Image) -> Image.Image:
    """The paper keeps a color to itself: averaged with the palest shapes, it would flicker."""
    reduced = image.quantize(255, Image.Quantize.FASTOCTREE)
    places = np.where((np.asarray(image) == 255).all(axis=2), np.uint8(255), np.asarray(reduced))
    result = Image.fromarray(places)
    result.putpalette([*(reduced.getpalette() or []), *[0] * 765][:765] + [255] * 3)
    return result
