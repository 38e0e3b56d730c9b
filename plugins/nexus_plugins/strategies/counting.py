"""Which neighbors a coordination number or a shared count counts."""

import functools

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Mask
from nexus_framework.toolkit.networks import link_of
from nexus_plugins.strategies.checks import candidates, each_named

CountMode = str | nf.TypeSet


def mode_or_default(network: nf.Network, mode: CountMode | None) -> CountMode:
    """The mode that was given; else the bridge's types, or all types with no bridge."""
    return mode or link_of(network).bridge or "all_types"


@functools.lru_cache(maxsize=64)
def counted_types(mode: CountMode, type_names: tuple[str, ...]) -> Mask:
    """(n_types, n_types): whether an atom of the row's type counts one of the column's."""
    rows = [[_counts(mode, center, other) for other in type_names] for center in type_names]
    return np.array(rows, np.bool_).reshape(len(type_names), len(type_names))


def check_fed(network: nf.Network, mode: CountMode, flag: str) -> None:
    """Refuse a count that is always 0 for an end type, or a named type that no end can count."""
    link, everything = link_of(network), nf.TypeSet()

    def feeds(ends: nf.TypeSet, others: nf.TypeSet) -> bool:
        return any(
            _counts(mode, center, other) and network.cutoff.between(center, other) != 0
            for center in candidates(network, ends)
            for other in (*candidates(network, others), *(() if others.names else ("\1",)))
        )

    for ends in (*each_named(link.a), *each_named(link.b)):
        if not feeds(ends, everything):
            other = (
                ends if mode == "same_type" else mode if isinstance(mode, nf.TypeSet) else "TYPE"
            )
            raise nf.OptionError(
                f"{flag} {mode} is always 0 for {ends}, because no cutoff makes such neighbors; "
                f"give --cutoff {ends}-{other}=DISTANCE"
            )
    for others in each_named(mode) if isinstance(mode, nf.TypeSet) else ():
        if not (feeds(link.a, others) or feeds(link.b, others)):
            raise nf.OptionError(
                f"{flag} {mode} can never count {others}, which has no cutoff with the link's "
                f"ends; give --cutoff {link.a}-{others}=DISTANCE"
            )


def _counts(mode: CountMode, center: str, other: str) -> bool:
    if isinstance(mode, nf.TypeSet):
        return other in mode
    return mode == "all_types" or (center == other) == (mode == "same_type")
