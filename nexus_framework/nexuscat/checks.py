"""What valid Nexus-CAT settings are. Messages use the settings' own field names."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from nexus_framework.support.errors import OptionError

if TYPE_CHECKING:
    from nexus_framework.nexuscat.sections import ClusteringSettings, GeneralSettings

COUNT_MODES = ("all_types", "same_type", "different_type")
PAIRINGS = ("pairwise", "mixing", "alternating")  # in Nexus-CAT's order of precedence


def check_general(general: GeneralSettings) -> None:
    for name in ("project_name", "export_directory", "file_location"):
        value = getattr(general, name)
        if not isinstance(value, str | os.PathLike) or not os.fspath(value):
            raise OptionError(f"{name} must be a name or path that is not empty, got {value!r}")
    check_frames(general.range_of_frames)
    if general.apply_pbc not in (True, False):
        raise OptionError(f"apply_pbc must be True or False, got {general.apply_pbc!r}")


def check_frames(frames: Any) -> None:
    start, end = _two_integers("range_of_frames", frames, example="(0, -1)")
    if start < 0:
        raise OptionError(f"range_of_frames cannot start at {start}: frames count from 0")
    if end != -1 and end < start:
        raise OptionError(
            f"range_of_frames ends at {end}, before its start at {start}; -1 means the last frame"
        )


def check_clustering(clustering: ClusteringSettings) -> None:
    for name in ("node_types", "connectivity", "cutoffs"):
        if not _is_list(getattr(clustering, name)):
            raise OptionError(f"{name} must be a list, got {getattr(clustering, name)!r}")
    _one_of("criterion", clustering.criterion, ("distance", "bond"))
    _check_types(clustering)
    _check_cutoffs(clustering)
    _check_coordination(clustering)
    if clustering.with_number_of_shared:
        _check_shared(clustering)
    if clustering.with_printed_unwrapped_clusters:
        _one_of("print_mode", clustering.print_mode, ("all", "connectivity", "individual", "none"))


def link_types(clustering: ClusteringSettings) -> list[str]:
    """The two or three types of the link. ["A-B", "B-A"] and ["A-B"] mean ["A", "B"]."""
    entries = [str(entry) for entry in clustering.connectivity]
    known = {str(name) for name in clustering.node_types}
    known.update(str(name) for pair in clustering.cutoffs for name in (pair.type1, pair.type2))
    spelled = [entry.split("-") for entry in entries]
    # A type can have a dash in its name, as "Cl-" does.
    if entries and known.isdisjoint(entries) and all(len(link) > 1 for link in spelled):
        if any(link not in (spelled[0], spelled[0][::-1]) for link in spelled):
            raise OptionError(
                f"connectivity {entries} names more than one link; call main once for each, "
                "with overwrite=False"
            )
        entries = spelled[0]
    example = ["Si", "O", "Si"] if clustering.criterion == "bond" else ["Si", "Si"]
    if len(entries) != len(example):
        raise OptionError(
            f"criterion {clustering.criterion!r} needs a connectivity of {len(example)} types, "
            f"such as {example}; got {entries}"
        )
    return entries


def _check_types(clustering: ClusteringSettings) -> None:
    if not all(hasattr(cutoff, "type1") for cutoff in clustering.cutoffs):
        raise OptionError(
            "cutoffs must be a list of Cutoff objects, such as Cutoff('Si', 'O', 2.3)"
        )
    types = [str(name) for name in clustering.node_types]
    for name in link_types(clustering):
        if types and name not in types:
            raise OptionError(f"connectivity uses {name!r}, which is not in node_types {types}")
    masses = clustering.node_masses
    if masses is not None and (not _is_list(masses) or len(masses) not in (0, len(types))):
        raise OptionError(
            f"node_masses {masses!r} must have one mass for each of node_types {types}, "
            "or be left out"
        )


def _check_cutoffs(clustering: ClusteringSettings) -> None:
    for cutoff in clustering.cutoffs:
        pair, distance = f"{cutoff.type1}-{cutoff.type2}", cutoff.distance
        if not (isinstance(distance, Real) and math.isfinite(distance) and distance >= 0):
            raise OptionError(f"the cutoff for {pair} must be a distance, got {distance!r}")


def _check_coordination(clustering: ClusteringSettings) -> None:
    pairings = [name for name in PAIRINGS if getattr(clustering, f"with_{name}")]
    if not clustering.with_coordination_number:
        if pairings:
            raise OptionError(f"with_{pairings[0]} needs with_coordination_number=True")
        return
    _check_count_mode(clustering, "coordination_mode")
    low, high = _two_integers("coordination_range", clustering.coordination_range, "[4, 6]")
    if not 1 <= low <= high:
        raise OptionError(f"coordination_range must have 1 <= low <= high, got [{low}, {high}]")
    if not pairings and not clustering.with_connectivity_name:
        raise OptionError(
            "with_coordination_number needs with_pairwise, with_mixing or with_alternating, "
            "or a with_connectivity_name for the whole range"
        )


def _check_shared(clustering: ClusteringSettings) -> None:
    if not clustering.with_coordination_number and np.size(clustering.coordination_range):
        raise OptionError(
            "with_number_of_shared with a coordination_range needs with_coordination_number=True"
        )
    _check_count_mode(clustering, "shared_mode")
    threshold = clustering.shared_threshold
    if not isinstance(threshold, Integral) or threshold < 1:
        raise OptionError(f"shared_threshold must be a whole number from 1, got {threshold!r}")
    if clustering.shared_threshold_mode != "at_least":  # Nexus-CAT's other word for "minimum"
        modes = ("exact", "minimum", "maximum")
        _one_of("shared_threshold_mode", clustering.shared_threshold_mode, modes)
    if clustering.shared_rule is not None:
        _one_of("shared_rule", clustering.shared_rule, ("link", "site"))


def _check_count_mode(clustering: ClusteringSettings, field: str) -> None:
    types = list(clustering.node_types) or [
        name for cutoff in clustering.cutoffs for name in (cutoff.type1, cutoff.type2)
    ]
    _one_of(field, str(getattr(clustering, field)), (*COUNT_MODES, *dict.fromkeys(map(str, types))))


def _one_of(field: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise OptionError(f"{field} cannot be {value!r}; choose {', '.join(map(repr, choices))}")


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _two_integers(field: str, value: Any, example: str) -> tuple[int, int]:
    if not (_is_list(value) and len(value) == 2 and all(isinstance(x, Integral) for x in value)):
        raise OptionError(f"{field} must be two whole numbers, such as {example}; got {value!r}")
    return int(value[0]), int(value[1])
