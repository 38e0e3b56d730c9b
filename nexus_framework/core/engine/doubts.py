"""What may be wrong with a network in a frame: notices, or errors where no answer is right."""

from collections.abc import Iterator
from itertools import compress

from nexus_framework.core.contracts.run import Run
from nexus_framework.core.engine.frame_network import FrameNetwork
from nexus_framework.core.model.clusters import Clusters
from nexus_framework.support.errors import OptionError, PluginError
from nexus_framework.support.notices import Notice

_SHORTEST_BOND = 0.7  # Å; that of H2 is 0.74
_HAS_BONDS = Notice(
    "the file has bonds, which a distance rule does not use",
    "has_bonds",
    advice="{strategy=file_bonds} links by them",
)


def doubts(
    made: FrameNetwork, found: list[Clusters], run: Run, length_unit: str | None
) -> Iterator[Notice]:
    """The notices about the clusters that one network has `found`."""
    bound, frame = made.bound, made.frame
    yield from bound.notices
    cutoffs = bound.by_types(frame.type_names)[0]
    longest = cutoffs.max(initial=0) if length_unit == "Å" else 0
    if 0 < longest < _SHORTEST_BOND:
        fact = f"the cutoff {longest:g} looks like nanometres, but lengths are in Å here"
        if not len(made.member_links()):
            raise OptionError(f"{fact}, and it links nothing; give --cutoff {10 * longest:g}")
        yield Notice(fact, "length_unit", bound.labels[0], f"try {{cutoff={10 * longest:g}}}")
    elif not len(made.neighbors) and made.n_sites > 1 and not bound.searches:
        fact = "a frame has no two atoms within the cutoff"
        advice = "is the cutoff in the same length unit as the file?"
        yield Notice(fact, "no_pairs", bound.labels[0], advice)
    if (
        bound.searches
        and bound.network.cutoff
        and not (cutoffs.any() or run.walls or not frame.n_atoms)
    ):
        fact = f"the cutoff has no effect on the strategy {bound.strategy.name!r}"
        yield Notice(fact, "unused_cutoff", bound.labels[0])
    if bound.searches and not len(made.neighbors) and made.n_sites > 1:
        yield from _about_no_pairs(made)
    if made.groups and bound.network.min_cluster_size > 1:
        yield from _about_endless_members(made, found)
    if bound.given.coordination and (link := bound.given.link) and link.bridge is None:
        yield from _about_counting(made)
    if frame.has_bonds and not bound.searches:
        yield _HAS_BONDS
    for name, atoms in zip(("source", "sink"), made.ends or (), strict=False):
        if not atoms.any():
            what = f"passes the condition for the {name}" if run.source else "touches one wall"
            advice = (
                f"check {{{name}}}" if run.source else "check the cell, or give {wall_distance}"
            )
            yield Notice(f"in some frames no atom {what}, so nothing connects", "ends", "", advice)
    for axis in {condition.quantity for condition in (*run.source, *run.sink)} & {"x", "y", "z"}:
        if frame.pbc["xyz".index(axis)]:
            fact = f"{axis} is periodic, so a cluster can join source and sink across the boundary"
            yield Notice(fact, "ends", advice=f"{{walls={axis}}} opens it")
    if not all(frame.pbc):
        yield from _about_open_axes(made, found, run)


def _about_no_pairs(made: FrameNetwork) -> Iterator[Notice]:
    """Silent for an empty list of bonds, with which a reacting system starts."""
    if made.frame.bonds is None or len(made.frame.bonds):
        fact = f"in some frames the strategy {made.bound.strategy.name!r} links nothing"
        yield Notice(fact, "no_pairs", made.bound.labels[0], "check its options, and their units")


def _about_endless_members(made: FrameNetwork, found: list[Clusters]) -> Iterator[Notice]:
    """A gel is one molecule, which would be too small a cluster to be seen."""
    links = made.member_links()
    own = links[(links.i == links.j) & (links.labels is None or links.labels >= 0)]
    for place, clusters in enumerate(found if len(own) else ()):
        heads = own.i if own.labels is None else own.i[own.labels == place]
        if (clusters.cluster_ids[heads] < 0).any():
            fact = "a member links to its own image, but its cluster has too few members to count"
            yield Notice(fact, "endless_member", clusters.label, "{min_cluster_size=1} counts it")


def _about_counting(made: FrameNetwork) -> Iterator[Notice]:
    """One cutoff for all pairs makes the O of `O-O` count its H, which is seldom meant."""
    network, names = made.bound.given, made.frame.type_names
    cutoffs, is_end = made.bound.by_types(names)
    if network.count is None and not network.cutoff.type_names and cutoffs[:, ~is_end].any():
        ends, others = (",".join(sorted(compress(names, mask))) for mask in (is_end, ~is_end))
        fact = f"coordination numbers count {others} too, since the cutoff is for all pairs"
        advice = f"{{count={ends}}} leaves them out, and {{count=all_types}} confirms it"
        yield Notice(fact, "counting", advice=advice)


def _about_open_axes(made: FrameNetwork, found: list[Clusters], run: Run) -> Iterator[Notice]:
    pbc = made.frame.pbc
    if found[0].percolation_dimension > sum(pbc):
        yield Notice(
            f"nothing can percolate in {found[0].percolation_dimension} dimensions with "
            f"{sum(pbc)} periodic axes",
            "open_axes",
            advice="lower {percolation_dimension}, or give {pbc}",
        )
    elif made.frame.lattice is None and run.pbc is None:
        yield Notice(
            "a frame has no cell, so no link crosses a boundary and nothing can percolate",
            "no_cell",
            advice="give {cell}, or {pbc=none} if the system is open",
        )
    open_bits = sum(1 << axis for axis in range(3) if not pbc[axis])
    if any((clusters.axis_bits & open_bits).any() for clusters in found):
        raise PluginError(
            f"the strategy {made.bound.strategy.name!r} or the searcher {made.searcher.name!r} "
            "gave a shift along an axis that is not periodic"
        )
