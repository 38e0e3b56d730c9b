"""The members of clusters as balls and sticks: atoms, links, bridges and the bonds of molecules."""

from collections.abc import Sequence

import attrs
import numpy as np

from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.pairs import Links, Pairs
from nexus_framework.pictures.appearance import Appearance
from nexus_framework.pictures.catalog import Catalog
from nexus_framework.pictures.cell import cells_outside, nearest_image, wrapped
from nexus_framework.pictures.choosing import on_backbone
from nexus_framework.pictures.coloring import color_atoms
from nexus_framework.pictures.legend import Key, as_hex
from nexus_framework.pictures.shapes import Balls, Sticks, banded, between, join, take
from nexus_framework.pictures.sizes import Sizes
from nexus_framework.support.arrays import Floats, Ints, Mask

_BRIDGE = 0.12  # its radius, as a share of a link's length
_FAINT_COLOR = np.array([150, 156, 166], np.uint8)
_END_COLORS = {"source": (40, 40, 46), "sink": (250, 205, 40)}


@attrs.frozen(eq=False)
class Part:
    """What is drawn of one label.

    Attributes:
        balls: sorted by atom, with their places but with no color or size yet.
        legs: from these atoms to their bridges, if the links are drawn that way.
    """

    clusters: Clusters
    balls: Balls
    links: Pairs
    legs: Pairs | None


def choose_part(
    catalog: Catalog, look: Appearance, group: int, rows: Ints, is_faint: Mask, most: int
) -> Part:
    """The atoms of one label in `rows`; if they are over `most`, the central ones.

    `is_faint` is by row.
    """
    clusters, frame = catalog.groups[group], catalog.frame
    is_drawn = np.zeros(len(catalog), np.bool_)
    is_drawn[rows] = True
    owners = catalog.rows_of(group)[clusters.member_clusters]
    keep = is_drawn[owners]
    atoms, owners = clusters.members[keep], owners[keep]
    faint = is_faint[owners]
    if look.show == "backbone":
        faint |= ~on_backbone(catalog, group, atoms)
    if look.unwrapped:
        offsets = cells_outside(frame, clusters.centers)[clusters.member_clusters[keep]]
        centers = clusters.unwrapped_positions[keep] - offsets
    else:
        centers = wrapped(frame, frame.positions[atoms])
    blank = np.zeros((len(atoms), 3), np.uint8)
    balls = Balls(centers, blank, np.zeros(len(atoms)), faint, owners, atoms)
    if len(atoms) > most:
        remoteness = np.abs(centers - centers.mean(axis=0)).max(axis=1)
        balls = take(balls, np.sort(np.argsort(remoteness)[:most]))
    has_ball = np.zeros(frame.n_atoms, np.bool_)
    has_ball[balls.atoms] = True
    links, legs = _links_between_atoms(clusters), None
    if look.bridges and clusters.network.members == "atoms" and len(clusters.bridges):
        legs = clusters.bridges[has_ball[clusters.bridges.i]]
    return Part(clusters, balls, links[has_ball[links.i] & has_ball[links.j]], legs)


def draw_members(
    catalog: Catalog, look: Appearance, parts: Sequence[Part], sizes: Sizes
) -> tuple[Balls, Sticks, list[Key]]:
    """The shapes of all parts, and the legend of their colors."""
    atoms, legend = _colored(catalog, look, parts)
    is_bold = catalog.spanning | (catalog.dimensions > 0)
    is_banded = is_bold & ~catalog.spanning
    members, bridges, sticks, start = [], [], [], 0
    for part in parts:
        balls = take(atoms, slice(start, start + len(part.balls.atoms)))
        start += len(balls.atoms)
        radii, widths = sizes.radii(
            part.clusters, balls, is_bold[balls.rows], is_banded[balls.rows]
        )
        balls = attrs.evolve(balls, radii=radii)
        if look.color == "cluster" and catalog.ends and not catalog.walls:
            balls, keys = _with_ends(part.clusters, balls)
            legend += [key for key in keys if key not in legend]
        members.append(balls)
        sticks += _bonds(part.clusters, balls)
        if part.legs is not None:
            found, links = _bridges(catalog, look, balls, part.legs, widths, sizes)
            bridges.append(found)
        elif look.links:
            pairs = part.links
            links = _sticks(balls, pairs.i, pairs.j, pairs.vectors(catalog.frame), widths)
        if look.links:
            sticks.append(banded(links, is_banded[links.rows] & ~links.faint))
    atoms = join(Balls, members)
    if len(parts) > 1 and not look.unwrapped:
        atoms = _once_each(atoms)
    return join(Balls, [atoms, *bridges]), join(Sticks, sticks), legend


def _colored(catalog: Catalog, look: Appearance, parts: Sequence[Part]) -> tuple[Balls, list[Key]]:
    atoms = join(Balls, [part.balls for part in parts])
    strong = take(atoms, ~atoms.faint)
    # The bridges' types belong in the legend too.
    typed = [part.legs.j for part in parts if part.legs is not None and look.color == "type"]
    coloring = color_atoms(catalog, strong.rows, np.concatenate([strong.atoms, *typed]), look)
    colors = np.tile(_FAINT_COLOR, (len(atoms.atoms), 1))
    colors[~atoms.faint] = coloring.colors[: len(strong.atoms)]
    return attrs.evolve(atoms, colors=colors), coloring.legend if len(strong.atoms) else []


def _with_ends(clusters: Clusters, balls: Balls) -> tuple[Balls, list[Key]]:
    """Mark the members that `--source` and `--sink` name, since no wall shows where they are."""
    graph, colors, keys = clusters.graph, balls.colors.copy(), []
    for (name, color), ends in zip(_END_COLORS.items(), (graph.sources, graph.sinks), strict=True):
        assert ends is not None
        if (marked := ends[graph.node_of_atom[balls.atoms]] & ~balls.faint).any():
            colors[marked] = color
            keys.append(Key(name, as_hex(np.array(color, np.uint8))))
    return attrs.evolve(balls, colors=colors), keys


def _once_each(atoms: Balls) -> Balls:
    """An atom can be a member under several labels; the larger cluster that stands out gets it."""
    order = np.lexsort((atoms.rows, atoms.faint))
    return take(atoms, order[np.unique(atoms.atoms[order], return_index=True)[1]])


def _links_between_atoms(clusters: Clusters) -> Pairs:
    """The links. One between molecules joins their two nearest atoms that the rule looked at."""
    links, groups, near = clusters.links, clusters._groups, clusters.neighbors
    if groups is None:
        return links
    near = near[(clusters.cluster_ids[near.i] >= 0) & (clusters.cluster_ids[near.j] >= 0)]
    near = near[np.argsort(near.distances(clusters.frame), kind="stable")]
    contacts = groups.between_heads(Links(near.i, near.j, near.packed, np.arange(len(near))))
    assert contacts.labels is not None
    # Of the pairs that join the same two molecules, the first is the shortest contact or else the
    # link itself, and the last is the link if there is one.
    both = _chained(contacts, links)
    firsts, lasts = both.canonical_rows(), len(both) - 1 - both[::-1].canonical_rows()
    return _chained(near[contacts.labels], links)[firsts[lasts >= len(contacts)]]


def _chained(first: Pairs, second: Pairs) -> Pairs:
    return Pairs(*(np.append(getattr(first, n), getattr(second, n)) for n in ("i", "j", "packed")))


def _bonds(clusters: Clusters, balls: Balls) -> list[Sticks]:
    """The file's bonds within the molecules that `balls` belong to."""
    frame = clusters.frame
    if clusters.network.members == "atoms" or (bonds := frame.bonds) is None:
        return []
    heads = np.full(frame.n_atoms, -1)
    heads[balls.atoms] = clusters.member_of_atom[balls.atoms]
    bonds = bonds[(heads[bonds.i] == heads[bonds.j]) & (heads[bonds.i] >= 0)]
    vectors = nearest_image(frame, frame.positions[bonds.j] - frame.positions[bonds.i])
    return [_sticks(balls, bonds.i, bonds.j, vectors, 0.62 * balls.radii)]


def _bridges(
    catalog: Catalog, look: Appearance, balls: Balls, legs: Pairs, widths: Floats, sizes: Sizes
) -> tuple[Balls, Sticks]:
    """A ball and a stick for each leg. A bridge has its type's color, or its member's but paler."""
    owners, vectors = balls.atoms.searchsorted(legs.i), legs.vectors(catalog.frame)
    near = take(balls, owners)
    colors = near.colors // 2 + 120
    if look.color == "type":
        colors = color_atoms(catalog, near.rows, legs.j, look).colors
    centers = near.centers + vectors
    far = attrs.evolve(
        near,
        centers=centers if look.unwrapped else wrapped(catalog.frame, centers),
        colors=np.where(near.faint[:, None], _FAINT_COLOR, colors),
        radii=sizes.link * _BRIDGE * np.where(near.faint, 0.6, 1.0),
    )
    return far, between(near, far, vectors, 0.6 * widths[owners])


def _sticks(balls: Balls, i: Ints, j: Ints, vectors: Floats, widths: Floats) -> Sticks:
    """Sticks between the atoms `i` and `j`, each as thin as either of its ends asks."""
    first, second = balls.atoms.searchsorted(i), balls.atoms.searchsorted(j)
    radii = np.minimum(widths[first], widths[second])
    return between(take(balls, first), take(balls, second), vectors, radii)
