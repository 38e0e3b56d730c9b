"""The contract of a strategy: its links follow from the system, not from how it is written down."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.run import Run
from nexus_framework.core.contracts.searcher import default_searcher
from nexus_framework.core.contracts.strategy import Strategy
from nexus_framework.core.engine.bound_network import BoundNetwork, search_once
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.labeling import label_clusters
from nexus_framework.core.model.pairs import Links, Neighbors, Pairs
from nexus_framework.support.errors import OptionError
from nexus_framework.testing.contract import Trial, Twin, named_types, same, twins
from nexus_framework.testing.samples import sample_frames
from nexus_framework.testing.searchers import undirected


def check_strategy(
    plugin: type[Strategy], frames: Sequence[Frame] | None = None, **options: Any
) -> None:
    """The links and sites are well formed, and do not depend on how the system is written down.

    They must stay the same when the atoms are reordered or moved by whole cell vectors, and when
    the searcher gives its pairs in another order and direction. Its `joins`, if it has any, must
    give the clusters that its links give. `options` are those of
    `nf.analyze`, such as `link`, `cutoff` and `set`. Without `frames`, it uses `sample_frames` of
    the types that the options name, and some link must be found in them.
    """
    trial = Trial(plugin, Strategy, options)
    run = Run.from_options(**options | {"strategy": plugin.name})
    network = attrs.evolve(run.networks[0], min_cluster_size=1)  # so that sites() is called too
    with trial.blaming("its labels", allowed=OptionError):
        bound = BoundNetwork.bind(network, trial.plugin)
        labels = trial.plugin.labels(bound.given)
    trial.expect(
        isinstance(labels, list | tuple)
        and all(isinstance(label, str) for label in labels)
        and 0 < len(labels) == len(set(labels)),
        f"must give a list of distinct labels, not {labels!r}",
    )

    def neighbors(frame: Frame) -> Neighbors:
        return search_once(default_searcher(), frame, [bound])[0]

    def link(frame: Frame) -> dict[str, Any]:
        given, kept = neighbors(frame), neighbors(frame)
        answer = _answer(bound, _unchanged(frame), given)
        if not same(attrs.astuple(given, recurse=False), attrs.astuple(kept, recurse=False)):
            raise ValueError("it changes the neighbors that it is given")
        return answer

    answers = trial.answers(link, sample_frames(named_types(run)) if frames is None else frames)
    trial.expect(
        frames is not None or any(answer["links"] for _, answer in answers),
        "links nothing in the sample frames; pass frames, or options, with which it does",
    )
    for frame, answer in answers:
        pairs = neighbors(frame)[::-1]
        cases = [(_unchanged(frame), Neighbors(pairs.j, pairs.i, -pairs.packed))]
        for twin, given in [*cases, *((twin, neighbors(twin.frame)) for twin in twins(frame))]:
            with trial.blaming(f"{frame}, when {twin.change}"):
                other = _answer(bound, twin, given)
            for part in answer:
                complaint = f"gives other {part} when {twin.change}"
                trial.expect(same(other[part], answer[part]), complaint, frame)


def _unchanged(frame: Frame) -> Twin:
    order, moves = np.arange(frame.n_atoms), np.zeros((frame.n_atoms, 3), int)
    return Twin(frame, order, moves, "the pairs come in another order and direction")


def _answer(bound: BoundNetwork, twin: Twin, neighbors: Neighbors) -> dict[str, Any]:
    """The links and sites of a twin, in the terms of the original frame."""
    links, sites = bound.links(twin.frame, neighbors), bound.sites(twin.frame, neighbors)
    if (joins := bound.joins(twin.frame, neighbors)) is not None and not same(
        _clusters(bound, twin.frame, joins), _clusters(bound, twin.frame, links)
    ):
        raise ValueError("its joins give other clusters or periods than its links")
    if links.shifts[:, np.logical_not(twin.frame.pbc)].any():
        raise ValueError("a link has a shift along an axis that is not periodic")
    shifts = links.shifts + twin.moves[links.j] - twin.moves[links.i]
    pairs = undirected(Pairs.from_arrays(twin.order[links.i], twin.order[links.j], shifts))
    labels = [0] * len(links) if links.labels is None else links.labels.tolist()
    return {
        "links": {(label, pair) for label, pair in zip(labels, pairs, strict=True) if label >= 0},
        "sites": tuple(np.sort(twin.order[mask]) for mask in sites),
    }


def _clusters(bound: BoundNetwork, frame: Frame, links: Links) -> tuple[Any, ...]:
    found = label_clusters(frame, links, bound.n_own_labels, None, 1, None)
    return tuple((c.members, c.member_clusters, c.dimensions, c.axis_bits) for c in found)
