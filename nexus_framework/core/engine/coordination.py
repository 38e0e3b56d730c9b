"""Labels by coordination numbers: for the strategies that count neighbors, and on top of others."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.pairs import Links
from nexus_framework.core.model.selection import Link
from nexus_framework.support.arrays import Ints, Mask
from nexus_framework.support.errors import OptionError

MOST_LABELS = 1000
_ANY_LINK = Link.parse("*-*")


def link_of(network: Network) -> Link:
    """The network's link; without one, any two atoms may link."""
    return network.link or _ANY_LINK


def coordination_labels(network: Network, joint: str = "-", counted: str = "") -> list[str]:
    """The labels of a network with a coordination range, such as `SiO_4-SiO_5`."""
    assert network.coordination is not None
    if network.name is not None:
        if network.pairing is not None:
            raise OptionError(
                "--name makes one label for the whole range, and --pairing makes several; "
                "give only one of them"
            )
        return [network.name]
    pairs = list(itertools.islice(_number_pairs(network), MOST_LABELS + 1))
    if len(pairs) > MOST_LABELS:
        low, high = network.coordination
        raise OptionError(
            f"--coordination {low}-{high} makes more than {MOST_LABELS:,} labels; narrow it, "
            "or give --name for one label over the whole range"
        )
    link = link_of(network)
    return [f"{link.a}{counted}_{a}{joint}{link.b}{counted}_{b}" for a, b in pairs]


def labels_by_numbers(network: Network, links: Links, numbers: Ints) -> Ints:
    """Each link's label, or -1, from the coordination `numbers` of its A end `i` and B end `j`."""
    assert network.coordination is not None
    (low, high), table = network.coordination, label_table(network)
    inside = (numbers >= min(low, 1 << 30)) & (numbers <= min(high, 1 << 30))
    places = np.minimum(numbers - min(low, 1 << 30) + 1, len(table) - 1) * inside
    labels: Ints = table.take(places.take(links.i) * len(table) + places.take(links.j))
    return labels


def sites_by_numbers(network: Network, frame: Frame, numbers: Ints) -> list[Mask]:
    """For each label, the atoms whose type and coordination number fit one of its ends."""
    assert network.coordination is not None
    link, (low, high) = link_of(network), network.coordination
    is_a, is_b = (end.mask(frame.type_names)[frame.type_codes] for end in (link.a, link.b))
    if network.name is not None:
        return [(is_a | is_b) & (low <= numbers) & (numbers <= high)]
    return [is_a & (numbers == a) | is_b & (numbers == b) for a, b in _number_pairs(network)]


@functools.lru_cache(maxsize=16)
def label_table(network: Network) -> Ints:
    """The label by both ends' places in the range, from 1. Place 0 is outside the range.

    Under a name, or with no range, all that is inside shares place 1.
    """
    if network.name is not None or network.coordination is None:
        return np.array([[-1, -1], [-1, 0]], np.int32)
    link, (low, high) = link_of(network), network.coordination
    table = np.full((high - low + 2,) * 2, -1, np.int32)
    for label, (a, b) in enumerate(_number_pairs(network)):
        table[a - low + 1, b - low + 1] = label
    return np.maximum(table, table.T) if link.a.same_as(link.b) else table


def from_a_to_b(network: Network, frame: Frame, links: Links) -> Links:
    """The links with `i` at the A end. One that fits both ways, or neither, comes twice."""
    link = link_of(network)
    if link.a.same_as(link.b):
        return links
    is_a, is_b = (end.mask(frame.type_names)[frame.type_codes] for end in (link.a, link.b))
    forward, backward = is_a[links.i] & is_b[links.j], is_a[links.j] & is_b[links.i]
    kept, turned = links[forward | ~backward], links[backward | ~forward]
    return Links(
        np.append(kept.i, turned.j),
        np.append(kept.j, turned.i),
        np.append(kept.packed, -turned.packed),
        None
        if kept.labels is None or turned.labels is None
        else np.append(kept.labels, turned.labels),
    )


def _number_pairs(network: Network) -> Iterator[tuple[int, int]]:
    """The coordination numbers (at the A end, at the B end) of each label."""
    assert network.coordination is not None
    link, (low, high) = link_of(network), network.coordination
    widest = {"alternating": 1, "mixing": high - low}.get(network.pairing or "pairwise", 0)
    for a in range(low, high + 1):
        for b in range(a, min(a + widest, high) + 1):
            yield a, b
            if a != b and not link.a.same_as(link.b):
                yield b, a
