"""Pictures of a label's clusters in single frames, on both sides of where it percolates."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import spread
from nexus_framework.toolkit.labels import wrapping
from nexus_plugins.writers.report.page import Gallery, Image

MOST_PAIRS = 6
_PIXELS = 320  # the time goes with its square, and six pictures cost more than a small sweep
_NOT_FOR_PICTURES = ("frames", "analyzer", "writer", "clusters")


class View(NamedTuple):
    """One frame of one label. `place` counts among the analyzed frames."""

    results: Any
    label: str
    place: int
    caption: str


def typical_place(results: Any, label: str, quantity: str, *, is_over: bool) -> int:
    """Of the frames on that side of the threshold, the one with the median largest cluster."""
    table = results.scalars[label]
    places = np.flatnonzero((table[quantity].values > 0) == is_over)
    places = places if len(places) else np.arange(results.n_frames)
    sizes = table.get("largest_cluster_size", table["concentration"]).values[places]
    return int(places[np.argsort(sizes, kind="stable")[len(places) // 2]])


def galleries(groups: Sequence[tuple[str, Sequence[View]]], most_atoms: int) -> list[Gallery]:
    """A gallery for each title. Where a frame cannot be drawn, its note says why."""
    views = [view for _, own in groups for view in own]
    with _unlogged():
        drawn = iter(spread(lambda view: _image(view, most_atoms), views))
    found = []
    for title, own in groups:
        images = [next(drawn) for _ in own]
        reasons = dict.fromkeys(each for each in images if isinstance(each, str))
        note = " ".join(f"Not drawn: {reason}." for reason in reasons)
        found.append(Gallery(title, [each for each in images if isinstance(each, Image)], note))
    return found


def _image(view: View, most_atoms: int) -> Image | str:
    results, source = view.results, view.results.source
    if "path" not in source:
        return "the frames were in memory; draw them with nf.render"
    if results.n_atoms[view.place] > most_atoms:
        return f"over {most_atoms:,} atoms; use nexus render, or raise report.most_atoms"
    paths = source.get("paths") or [source["path"]]
    options = {k: v for k, v in results.run.to_options().items() if k not in _NOT_FOR_PICTURES}
    frame = int(results.frames[view.place])
    try:
        if sum(Path(path).stat().st_size for path in paths) != source.get("bytes"):
            return f"{source['name']} has changed since it was analyzed"
        picture = nf.render(
            paths if paths[1:] else paths[0], frames=frame, label=view.label, size=_PIXELS,
            legend=False, **source.get("opened_with", {}) | options,
        )  # fmt: skip
    except (nf.NexusError, OSError) as error:  # a picture must not cost the numbers
        return str(error)
    caption = f"{view.caption}, frame {frame}: {_state(view)}."
    return Image.of(picture.data, "png", "; ".join(picture.legend), caption.removeprefix(", "))


def _state(view: View) -> str:
    row = {name: each.values[view.place] for name, each in view.results.scalars[view.label].items()}
    words = []
    if name := next((name for name in ("connects", "percolates") if name in row), None):
        words.append(name if row[name] else f"does not {name[:-1]}")
    if name != "connects" and not row.get("percolates"):
        if shape := {1: "a chain", 2: "a sheet"}.get(row.get("highest_dimension", 0)):
            words.append(f"forms {shape}")
        if row.get("percolation_probability"):
            words.append(wrapping(view.results.run))
    if "largest_cluster_size" in row:
        words.append(f"largest cluster {row['largest_cluster_size']:,.0f}")
    return "; ".join(words) or "its clusters"


@contextlib.contextmanager
def _unlogged() -> Iterator[None]:
    """The run has already given every notice about these frames."""

    def is_new(record: logging.LogRecord) -> bool:
        return record.levelno != logging.WARNING

    log = logging.getLogger("nexus_framework")
    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
