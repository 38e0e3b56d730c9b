"""The shortest paths, each in one piece: a loop ends on an image of the member it starts on."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.measurements import PerMember
from nexus_framework.core.model.shifts import unpack_shifts
from nexus_framework.pictures.appearance import Appearance
from nexus_framework.pictures.catalog import Catalog
from nexus_framework.pictures.cell import cells_outside
from nexus_framework.pictures.coloring import color_atoms, colors_of_labels
from nexus_framework.pictures.legend import Key, as_hex
from nexus_framework.pictures.shapes import Balls, Sticks, between, join, take
from nexus_framework.pictures.sizes import Sizes
from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.toolkit.labels import pretty

_MOST_CUTS = 200
_BALL, _STICK = 0.25, 0.14  # radii, as shares of a link's length
_AXIS_COLORS = dict(
    zip("xyz", np.array([[220, 38, 70], [245, 170, 10], [60, 90, 220]], np.uint8), strict=True)
)


@attrs.frozen(eq=False)
class Path:
    """A path of the label `group`, through the `points` of the members whose lowest are `atoms`.

    Attributes:
        axes: those for which it is the shortest loop; none if it runs from a source to a sink.
    """

    group: int
    row: int
    axes: str
    atoms: Ints
    points: Floats
    tortuosity: float


def find_paths(catalog: Catalog) -> Iterator[Path]:
    """The paths that the analyzer `shortest_path` has marked. One may serve several axes."""
    for group, clusters in enumerate(catalog.groups):
        distinct: dict[tuple[bytes, bytes], Path] = {}
        for axis in ("", *"xyz"):
            found = catalog.measurements.get(f"path_{axis}".rstrip("_"))
            if not isinstance(found, PerMember):
                continue
            places = np.asarray(found.values[clusters.label])
            if not len(nodes := np.flatnonzero(places >= 0)):
                continue
            nodes, points = _trace(clusters, nodes[np.argsort(places[nodes])], axis)
            period = np.abs(points[-1] - points[0]).round(6) + 0.0
            key = np.unique(nodes).tobytes(), period.tobytes()
            row = int(catalog.rows_of(group)[clusters.graph.clusters[nodes[0]]])
            ratios: Any = catalog.measurements[f"tortuosity_{axis}".rstrip("_")]
            atoms, tortuosity = clusters.graph.atoms[nodes], ratios.values[clusters.label]
            path = distinct.get(key, Path(group, row, "", atoms, points, tortuosity))
            distinct[key] = attrs.evolve(path, axes=path.axes + axis)
        yield from distinct.values()


def draw_paths(
    catalog: Catalog, look: Appearance, paths: Sequence[Path], sizes: Sizes
) -> tuple[Balls, Sticks, list[Key]]:
    """The loops of one label have a color for each axis; those of several, their label's."""
    rows = np.concatenate([np.full(len(path.atoms), path.row) for path in paths])
    coloring = color_atoms(catalog, rows, np.concatenate([path.atoms for path in paths]), look)
    is_plain, is_alone = look.color == "cluster", len({path.group for path in paths}) == 1
    unit = max(sizes.link, sizes.side / 20)  # a thread would be lost in a large cell
    balls, sticks, legend, start = [], [], [] if is_plain else coloring.legend, 0
    for path in paths:
        n = len(path.atoms)
        colors, start = coloring.colors[start : start + n], start + n
        if is_plain:
            own = colors_of_labels(catalog)[path.group]
            colors = np.tile(_AXIS_COLORS[path.axes[0]] if is_alone and path.axes else own, (n, 1))
        # Where two loops run together, the balls of one and the sticks of the other are on top.
        nudge = 0.04 * "xyz".index(path.axes[:1])
        radii = np.full(n, _BALL * unit * (1 + nudge))
        radii[[0, -1]] *= 1.4
        faint = np.zeros(n, np.bool_)
        balls.append(Balls(path.points, colors, radii, faint, np.full(n, path.row), path.atoms))
        near, far = take(balls[-1], slice(-1)), take(balls[-1], slice(1, None))
        widths = np.full(n - 1, _STICK * unit * (1 - nudge))
        sticks.append(between(near, far, far.centers - near.centers, widths))
        alike = [path] if is_alone else [each for each in paths if each.group == path.group]
        if path is alike[0]:
            whose = "" if is_alone else f"{pretty(catalog.labels[path.group])}: "
            legend.append(Key(whose + _in_words(alike), as_hex(colors[0]) if is_plain else ()))
    return join(Balls, balls), join(Sticks, sticks), legend


def _in_words(paths: Sequence[Path]) -> str:
    """Such as `loops along x, y, tortuosity 1.41, 1.57`."""
    axes = ", ".join(" and ".join(path.axes) for path in paths)
    text = f"loop{'s' * (len(paths) > 1)} along {axes}" if axes else "shortest path"
    ratios = ", ".join(f"{p.tortuosity:.2f}" for p in paths if not math.isnan(p.tortuosity))
    return f"{text}, tortuosity {ratios}" if ratios else text


def _trace(clusters: Clusters, nodes: Ints, axis: str) -> tuple[Ints, Floats]:
    """The nodes and their places. A loop is cut open where most of it then lies in the cell."""
    frame, graph = clusters.frame, clusters.graph
    route = np.append(nodes, nodes[0]) if axis else nodes
    shifts, vectors = [], []
    for node, other in itertools.pairwise(route):
        links = slice(graph.starts[node], graph.starts[node + 1])
        options = unpack_shifts(graph.packed[links][graph.others[links] == other])
        reach = graph.positions[other] - graph.positions[node]
        reach = reach + options @ frame.periodic_cell.vectors
        order = np.argsort(np.linalg.norm(reach, axis=1), kind="stable")
        shifts.append(options[order])
        vectors.append(reach[order])
    steps = np.array([each[0] for each in vectors]).reshape(-1, 3)
    if axis:
        _make_wrap(steps, vectors, [each[:, "xyz".index(axis)] for each in shifts])
    points = graph.positions[nodes[0]] + np.cumsum([np.zeros(3), *steps], axis=0)

    n, period = len(route), points[-1] - points[0]
    twice, route = np.concatenate([points, points[1:] + period]), np.append(route, route[1:])
    cuts = range(0, n - 1, n // _MOST_CUTS + 1) if axis else [0]
    pieces = [twice[cut : cut + n] for cut in cuts]
    pieces = [piece - cells_outside(frame, piece.mean(axis=0)) for piece in pieces]
    fractions = [(piece - frame.origin) @ frame.periodic_cell.reciprocal for piece in pieces]
    best = int(np.argmin([np.abs(each - each.clip(0, 1)).sum() for each in fractions]))
    return route[cuts[best] : cuts[best] + n], pieces[best]


def _make_wrap(steps: Floats, vectors: list[Floats], shifts: list[Ints]) -> None:
    """In a tiny cell two members have several links, and the shortest may only lead back.

    Then the one step that costs least takes another link.
    """
    if sum(each[0] for each in shifts):
        return
    lengths = [np.linalg.norm(each, axis=1) for each in vectors]
    _, step, link = min(
        (lengths[step][link] - lengths[step][0], step, link)
        for step, each in enumerate(shifts)
        for link in np.flatnonzero(each != each[0])
    )
    steps[step] = vectors[step][link]
