"""The parts of a report. Their layout is in page.html.jinja, which escapes all text."""

import base64
import functools
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from typing import Any, NamedTuple
from urllib.parse import quote

import jinja2
import tomli_w

import nexus_framework as nf
from nexus_framework.toolkit.labels import label_colors, pretty, wrapping
from nexus_framework.toolkit.plots import Plot, as_svg

MOST_PLOTTED_LABELS = 6


class Link(NamedTuple):
    """A link to a file. `path` is relative to the report."""

    text: str
    path: str

    @property
    def target(self) -> str:
        """As an address; with `./`, no name can pass for a scheme."""
        return "./" + quote(self.path, errors="surrogateescape")


class Image(NamedTuple):
    """A picture that is part of the page."""

    uri: str
    description: str
    caption: str = ""

    @classmethod
    def of(cls, data: bytes, kind: str, description: str, caption: str = "") -> "Image":
        """As an image, an SVG can neither run a script nor clash with another's ids."""
        return cls(
            f"data:image/{kind};base64,{base64.b64encode(data).decode()}", description, caption
        )


class Gallery(NamedTuple):
    """Images side by side, or on a phone below each other."""

    title: str
    images: Sequence[Image]
    note: str = ""
    folded: bool = False

    @classmethod
    def of(cls, title: str, plots: Iterable[Plot], *, folded: bool = False) -> "Gallery":
        """Plots. A caption that several share stands once, below them all."""
        plots = list(plots)
        captions = [plot.caption for plot in plots]
        shared = [text for text in dict.fromkeys(captions) if captions.count(text) > 1]
        shared = [text for text in shared if not any(text in each for each in set(shared) - {text})]
        images = []
        for plot in plots:
            own = plot.caption if not any(plot.caption in text for text in shared) else ""
            own = functools.reduce(str.removeprefix, shared, own).strip()
            about = f"{plot.title}: {plot.y_label} against {plot.x_label}".removeprefix(": ")
            svg = as_svg(plot).encode(errors="backslashreplace")
            images.append(Image.of(svg, "svg+xml", about, own))
        return cls(title, images, " ".join(shared).strip(), folded)


class Table(NamedTuple):
    """A cell is text, a `Link` or a list of them."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""
    folded: bool = False


class Finding(NamedTuple):
    """A sentence, with the color of the label that it begins with."""

    text: str
    color: str


def colored(sentences: Iterable[str], labels: Sequence[str]) -> list[Finding]:
    """The sentences with their labels in print."""
    colors, longest_first = label_colors(labels), sorted(labels, key=len, reverse=True)
    found = []
    for text in sentences:
        own = next((label for label in longest_first if text.startswith(f"{label} ")), "")
        found.append(Finding(in_print(text, longest_first), colors.get(own, "#8c959f")))
    return found


def in_print(text: str, labels: Iterable[str]) -> str:
    """`text` with each of these labels in its printed form."""
    for label in labels:
        text = text.replace(label, pretty(label))
    return text


def quantity_name(quantity: str, run: nf.Run) -> str:
    """A quantity in a table's heading."""
    if quantity == "percolation_probability":
        return wrapping(run)
    return quantity.replace("_", " ")


def counted(number: int, noun: str) -> str:
    """`1 frame`, or `1,200 frames`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def atoms_of(results: Any) -> str:
    """The number of atoms, or its range."""
    fewest, most = results.n_atoms.min(), results.n_atoms.max()
    return f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"


def recipe(command: str, options: Mapping[str, Any]) -> tuple[str, str]:
    """The command and its TOML file."""

    def storable(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: storable(item) for key, item in value.items()}
        return "none" if value is None else value

    source = "" if "input" in options else " FOLDER" if command == "sweep" else " FILE"
    line = f"nexus {command}{source} --config {command}.toml -o out"
    return line, tomli_w.dumps(storable(options))


def page(*, plugins: Mapping[str, str], galleries: Iterable[Gallery], **content: Any) -> str:
    """The whole file."""
    return _layout().render(
        version=nf.__version__,
        packages=sorted(set(plugins.values())),
        galleries=[each for each in galleries if each.images],
        **content,
    )


@functools.cache
def _layout() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string(
        resources.files(__package__).joinpath("page.html.jinja").read_text("utf-8")
    )
