"""A first look at a trajectory: its g(r), and a rule that is likely to suit it."""

import contextlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.searcher import default_searcher
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.selection import Link, TypeSet
from nexus_framework.reading.trajectory import Trajectory
from nexus_framework.runs.first_minimum import first_minimum
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import NexusError
from nexus_framework.tasks.rdf import RadialDistribution, radial_distribution
from nexus_framework.widgets.words import unlogged

Pair = tuple[str, str]
ALL_PAIRS = ("*", "*")
WITHOUT_CUTOFF = ("file_bonds", "contact")

_SAMPLE_ATOMS, _MOST_FRAMES = 20_000, 10
_MOST_TYPES = 12  # with more, one g(r) for all atoms stands in for the partial ones
_DONOR_TO_ACCEPTOR = 3.5  # Å
_BRIDGES = ("O", "S", "Se", "F", "N")
_FORMERS = ("Si", "Ge", "B", "P", "Al", "As", "Ga", "Be", "Te", "Ti", "Zr", "Zn")


def suggest_link(frame: Frame) -> Link:
    """Through the anions for a network glass, between the oxygens for water, else all atoms."""
    counts = dict(zip(frame.type_names, frame.type_counts.tolist(), strict=True))
    if water := _water_types(frame):
        return Link.parse([[water[0]], [water[0]]])
    bridges, formers = ([name for name in kind if name in counts] for kind in (_BRIDGES, _FORMERS))
    if bridges and formers:
        former, bridge = (max(names, key=counts.__getitem__) for names in (formers, bridges))
        return Link.parse([former, bridge, former])
    name = next(iter(counts)) if len(counts) == 1 else "*"
    return Link.parse([[name], [name]])


def _water_types(frame: Frame) -> tuple[str, list[str]] | None:
    """The oxygen and the hydrogens, if the frame is mostly water: O and H, or OW, HW1 and HW2."""
    counts = dict(zip(frame.type_names, frame.type_counts.tolist(), strict=True))
    oxygen = max((name for name in counts if name[:1] == "O"), key=counts.__getitem__, default="")
    n = counts.get(oxygen, 0)
    hydrogens = [name for name in counts if name[:1] == "H" and 2 * counts[name] >= n]
    is_water = 6 * n > frame.n_atoms and sum(counts[name] for name in hydrogens) >= 1.5 * n
    return (oxygen, hydrogens) if is_water else None


def suggest_rule(frame: Frame, network: Network, has_bonds_file: bool) -> dict[str, Any]:
    """A link; or the file's bonds, if they were asked for or nothing else stands out."""
    link = suggest_link(frame)
    is_plain = link.bridge is None and not _water_types(frame) and network.members == "atoms"
    if has_bonds_file or (is_plain and not network.cutoff and frame.bonds):
        return {"strategy": "file_bonds"}
    return {"link": link}


def suggest_for(strategy: str | None, network: Network, frame: Frame) -> dict[str, Any]:
    """The options to change so that a built-in strategy, or none, can take over a network."""
    unshared = dict.fromkeys(("shared", "shared_count", "shared_mode", "shared_rule"))
    plain = unshared | dict.fromkeys(("coordination", "count", "pairing", "name"))
    if strategy in WITHOUT_CUTOFF:
        return plain | {"link": None, "cutoff": None}
    if strategy == "hbond":
        if (water := _water_types(frame)) is None:  # then the user's own link has to do
            return plain
        oxygen, hydrogens = [water[0]], water[1]
        cutoff = [[oxygen, oxygen, _DONOR_TO_ACCEPTOR]]
        return plain | {"link": Link.parse([oxygen, hydrogens, oxygen]), "cutoff": cutoff}
    link, options = network.link, {}
    if link is None or network.strategy == "hbond":
        link = suggest_link(frame)
        options = plain | {"link": link, "cutoff": None}
    if strategy == "distance":
        return options | plain | {"link": attrs.evolve(link, bridge=None)}
    if strategy == "bond":
        bridged = attrs.evolve(link, bridge=link.bridge or suggest_link(frame).bridge or TypeSet())
        return options | plain | {"link": bridged}
    if strategy == "coordination":
        usual = "4-6" if link.bridge else "1-12"
        return options | unshared | {"coordination": network.coordination or usual}
    if strategy == "shared" and network.shared is None:
        return options | {"shared": 2, "shared_mode": "minimum"}
    return options


def steps_of(network: Network) -> list[Pair]:
    """The pairs of types whose cutoffs a network needs."""
    link = network.link
    if network.strategy in WITHOUT_CUTOFF:
        return []
    if link is None:
        return [ALL_PAIRS]
    ends = (
        [(link.a, link.b)]
        if link.bridge is None or network.strategy == "hbond"
        else [(link.a, link.bridge), (link.b, link.bridge)]
    )
    pairs = [(a, b) for one, other in ends for a in _names(one) for b in _names(other)]
    return distinct_pairs(pairs)


def distinct_pairs(pairs: Sequence[Pair]) -> list[Pair]:
    """Each pair once, as it is first written."""
    first: dict[frozenset[str], Pair] = {}
    for pair in pairs:
        first.setdefault(frozenset(pair), pair)
    return list(first.values())


def _names(types: TypeSet) -> tuple[str, ...]:
    return types.names or ("*",)


class Survey:
    """The g(r) of a few frames, measured once for each file, when it is first needed."""

    def __init__(self, trajectory: Trajectory, frame: Frame) -> None:
        self._trajectory, self._frame = trajectory, frame

    def curve(self, pair: Pair) -> tuple[Floats, Floats] | None:
        """r and g(r), where a type may be `*`; `None` if there is no such pair."""
        if (counts := self._counts(pair)) is None:
            return None
        r, found, ideal = counts
        return r, np.divide(found, ideal, out=np.zeros(len(r)), where=ideal > 0)

    def minimum(self, pair: Pair) -> float | None:
        """The first minimum of g(r), if it has a clear one."""
        if self._rdf is None or (counts := self._counts(pair)) is None:
            return None
        return first_minimum(*counts, self._rdf.n_frames)

    def guess(self) -> float:
        """A cutoff a little past the usual distance to the nearest atom."""
        distances = default_searcher().nearest(self._frame, 1).distances
        distances = distances[distances > 0]
        return float(f"{1.2 * np.median(distances):.3g}") if len(distances) else 1.0

    def _counts(self, pair: Pair) -> tuple[Floats, Floats, Floats] | None:
        if self._rdf is None:
            return None
        a, b = (TypeSet.parse([name]) for name in pair)
        matches = [(x, y) for x, y in self._rdf.pairs if (x in a and y in b) or (y in a and x in b)]
        if not matches:
            return None
        found, ideal = np.sum([self._rdf.counts(match) for match in matches], axis=0)
        return self._rdf.r, found, ideal

    @cached_property
    def _rdf(self) -> RadialDistribution | None:
        wanted = min(_SAMPLE_ATOMS // max(self._frame.n_atoms, 1), _MOST_FRAMES)
        frames = [self._frame]
        indices = np.linspace(0, len(self._trajectory) - 1, wanted).astype(np.int64).tolist()
        for index in sorted(set(indices[1:]) - {self._frame.index}):
            with contextlib.suppress(NexusError):  # a bad frame is reported when it is looked at
                frames.append(self._trajectory[index])
        if len(self._frame.type_names) > _MOST_TYPES:
            frames = [frame.replace(symbols="any type") for frame in frames]
        try:
            with unlogged():
                return radial_distribution(frames)
        except NexusError:
            return None
