"""Links between atoms of given coordination numbers."""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints, Mask, compiled, split, spread
from nexus_plugins.strategies.checks import refuse_unused, required_link
from nexus_plugins.strategies.counting import check_fed, counted_types, mode_or_default
from nexus_plugins.strategies.linking import SHARED_OPTIONS, LinkStrategy, link_of

_MOST_LABELS = 1000


class Coordination(LinkStrategy):
    """As `distance` or `bond`, between atoms whose coordination numbers fit the label."""

    name = "coordination"

    def labels(self, network: nf.Network) -> Sequence[str]:
        refuse_unused(network, self.name, *SHARED_OPTIONS)
        required_link(network, self.name)
        return coordination_labels(network, "-")

    def needs(self, network: nf.Network, type_names: Sequence[str]) -> Mask:
        counted = counted_types(mode_or_default(network, network.count), tuple(type_names))
        counted = counted & network.end_types(type_names)[:, None] & bool(network.coordination)
        return super().needs(network, type_names) | counted

    def links(self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors) -> nf.Links:
        return labeled(network, frame, neighbors, super().links(network, frame, neighbors))

    def sites(
        self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors
    ) -> Sequence[Mask]:
        link = link_of(network)
        is_a, is_b = (end.mask(frame.type_names)[frame.type_codes] for end in (link.a, link.b))
        if network.coordination is None:
            return [is_a | is_b]
        numbers = _coordination_numbers(network, frame, neighbors)
        if network.name is not None:
            low, high = network.coordination
            return [(is_a | is_b) & (low <= numbers) & (numbers <= high)]
        return [is_a & (numbers == a) | is_b & (numbers == b) for a, b in _number_pairs(network)]


def coordination_labels(network: nf.Network, joint: str) -> list[str]:
    """The labels of a network with a coordination range, such as `SiO_4-SiO_5`."""
    if network.coordination is None:
        raise nf.OptionError("the strategy 'coordination' needs a range: --coordination LO-HI")
    check_fed(network, mode_or_default(network, network.count), "--count")
    if network.name is not None:
        if network.pairing is not None:
            raise nf.OptionError(
                "--name makes one label for the whole range, and --pairing makes several; "
                "give only one of them"
            )
        return [network.name]
    pairs = list(itertools.islice(_number_pairs(network), _MOST_LABELS + 1))
    if len(pairs) > _MOST_LABELS:
        raise nf.OptionError(
            "--coordination {}-{} makes more than 1,000 labels; narrow it, ".format(
                *network.coordination
            )
            + "or give --name for one label over the whole range"
        )
    link = link_of(network)
    bridge = link.bridge or ""
    return [f"{link.a}{bridge}_{a}{joint}{link.b}{bridge}_{b}" for a, b in pairs]


def labeled(
    network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors, links: nf.Links
) -> nf.Links:
    """The links, each with the label that the coordination numbers of its ends give it."""
    if network.coordination is None:
        return links
    low, high = (min(end, 1 << 31) for end in network.coordination)
    labels = np.empty(len(links), np.int32)
    numbers = _coordination_numbers(network, frame, neighbors)
    table = _label_table(network)

    def label(span: tuple[int, int]) -> None:
        rows = slice(*span)
        _label(links.i[rows], links.j[rows], numbers, low, high, table, labels[rows])

    spread(label, split(len(links), 200_000))
    return nf.Links(links.i, links.j, links.packed, labels)


def _coordination_numbers(network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors) -> Ints:
    mode = mode_or_default(network, network.count)
    return neighbors.counts(frame, counted_types(mode, frame.type_names))


def _number_pairs(network: nf.Network) -> Iterator[tuple[int, int]]:
    """The coordination numbers (at the A end, at the B end) of each label."""
    assert network.coordination is not None
    link, (low, high) = link_of(network), network.coordination
    widest = {"alternating": 1, "mixing": high - low}.get(network.pairing or "pairwise", 0)
    for a in range(low, high + 1):
        for b in range(a, min(a + widest, high) + 1):
            yield a, b
            if a != b and not link.a.same_as(link.b):
                yield b, a


@functools.lru_cache(maxsize=16)
def _label_table(network: nf.Network) -> Ints:
    """The label by both ends' places in the range, from 1. Place 0 is outside the range.

    Under a name, all numbers in the range share place 1.
    """
    assert network.coordination is not None
    if network.name is not None:
        return np.array([[-1, -1], [-1, 0]], np.int32)
    link, (low, high) = link_of(network), network.coordination
    table = np.full((high - low + 2,) * 2, -1, np.int32)
    for label, (a, b) in enumerate(_number_pairs(network)):
        table[a - low + 1, b - low + 1] = label
    return np.maximum(table, table.T) if link.a.same_as(link.b) else table


@compiled
def _label(i: Ints, j: Ints, numbers: Ints, low: int, high: int, table: Ints, labels: Ints) -> None:
    last = len(table) - 1
    for k in range(len(i)):
        a, b = numbers[np.uint32(i[k])], numbers[np.uint32(j[k])]
        row = (a - low + 1 if a - low < last else last) * ((low <= a) & (a <= high))
        column = (b - low + 1 if b - low < last else last) * ((low <= b) & (b <= high))
        labels[k] = table[np.uint64(row), np.uint64(column)]
