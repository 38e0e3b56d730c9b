"""From Nexus-CAT's settings to the options of `analyze`."""

import itertools
import os
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from nexus_framework.nexuscat import checks
from nexus_framework.nexuscat.sections import NINE_ANALYZERS, enabled_quantities
from nexus_framework.nexuscat.settings import (
    AnalysisSettings,
    ClusteringSettings,
    GeneralSettings,
    LatticeSettings,
    Settings,
    effective_general,
    project_folder,
)
from nexus_framework.support.errors import OptionError, unknown


@attrs.frozen(kw_only=True)
class Translation:
    """The run that some settings ask for, and what their author should know about it."""

    general: GeneralSettings
    output: Path
    options: dict[str, Any]
    notices: list[str]


def translate(settings: Settings) -> Translation:
    """Check the settings as they are now, and turn them into options. They are not changed."""
    if not isinstance(settings, Settings):
        raise OptionError(
            f"main takes a Settings object, not a {type(settings).__name__}; "
            "end the SettingsBuilder chain with .build()"
        )
    general, clustering = effective_general(settings), settings.clustering
    checks.check_general(general)
    checks.check_clustering(clustering)
    notices = _stray_attributes(settings)
    start, end = map(int, general.range_of_frames)
    options = {
        "frames": slice(start, None if end == -1 else end + 1),
        "pbc": "xyz" if general.apply_pbc else "none",
        "cell": cell_option(settings.lattice, notices),
        "searcher": clustering.neighbor_searcher,
        "link": [[name] for name in checks.link_types(clustering)],
        "cutoff": _cutoffs(clustering, notices),
        **_labels(clustering, notices),
        **_shared(clustering, notices),
        "analyzer": _analyzers(settings.analysis),
        "clusters": clustering.print_mode if clustering.with_printed_unwrapped_clusters else None,
    }
    output = Path(settings.output_directory)
    if project_folder(general) != os.fspath(general.project_name):
        notices.append(
            f"project_name {os.fspath(general.project_name)!r} would lead out of export_directory, "
            f"so the results are in {output}"
        )
    if general.save_performance:
        options |= {"writer": ["performance"], "set": {"performance": {"project": output.name}}}
    return Translation(general=general, output=output, options=options, notices=notices)


def _stray_attributes(settings: Settings) -> list[str]:
    """A misspelled assignment would otherwise be lost without a word."""
    notices = []
    groups = (settings, settings.general, settings.lattice, settings.clustering, settings.analysis)
    for group in groups:
        fields = attrs.fields_dict(type(group))
        for name in vars(group):
            if name not in fields:
                public = [field for field in fields if not field.startswith("_")]
                complaint = unknown("field", name, public)
                notices.append(f"{type(group).__name__}.{name} has no effect: {complaint}")
    return notices


def cell_option(lattice: LatticeSettings, notices: list[str]) -> Any:
    """The option `cell` that the lattice settings stand for."""
    if lattice.apply_custom_lattice:
        try:
            matrix = np.asarray(lattice.custom_lattice, dtype=np.float64)
        except (TypeError, ValueError):
            matrix = np.array(np.nan)
        if matrix.any() or not lattice.get_lattice_from_file:
            if matrix.shape != (3, 3) or not np.isfinite(matrix).all() or not matrix.any():
                raise OptionError(
                    "apply_custom_lattice needs custom_lattice, a 3x3 matrix with the cell vectors "
                    f"as rows; got {lattice.custom_lattice!r}"
                )
            if lattice.get_lattice_from_file:
                notices.append("get_lattice_from_file has no effect: custom_lattice is used")
            if not lattice.apply_lattice_to_all_frames:
                notices.append(
                    "apply_lattice_to_all_frames=False has no effect: custom_lattice is used in "
                    "every frame. For a cell that changes, use get_lattice_from_file"
                )
            return matrix.tolist()
    if not lattice.get_lattice_from_file:
        return None
    path = Path(lattice.lattice_file_location)
    if not path.is_file():
        raise OptionError(
            "get_lattice_from_file needs lattice_file_location, a file with one cell or one for "
            f"each frame; {os.fspath(lattice.lattice_file_location)!r} is not a file"
        )
    return path.absolute()  # never to be mistaken for numbers


def _cutoffs(clustering: ClusteringSettings, notices: list[str]) -> list[Any]:
    """Nexus-CAT drops the atoms that are not of `node_types`; here they lose their cutoffs."""
    kept = {str(name) for name in clustering.node_types}
    for first, second in itertools.pairwise(checks.link_types(clustering)):
        if not clustering.get_cutoff(first, second):
            raise OptionError(
                f"the connectivity needs a cutoff for {first}-{second}; "
                f"add Cutoff({first!r}, {second!r}, distance) to cutoffs"
            )
    rows = []
    for cutoff in clustering.cutoffs:
        first, second = str(cutoff.type1), str(cutoff.type2)
        if kept and not kept >= {first, second}:
            outside = second if first in kept else first
            notices.append(f"the cutoff {first}-{second} is unused: {outside} is not in node_types")
        elif cutoff.distance > 0:
            rows.append([[first], [second], float(cutoff.distance)])
    return rows


def _count(mode: object) -> str | list[str]:
    return str(mode) if mode in checks.COUNT_MODES else [str(mode)]


def _labels(clustering: ClusteringSettings, notices: list[str]) -> dict[str, Any]:
    name = clustering.with_connectivity_name or None
    if not clustering.with_coordination_number:
        return {"name": name}
    low, high = map(int, clustering.coordination_range)
    options = {"coordination": (low, high), "count": _count(clustering.coordination_mode)}
    pairings = [each for each in checks.PAIRINGS if getattr(clustering, f"with_{each}")]
    if not pairings or (name and low == high):
        return {**options, "name": name}
    ignored = [f"with_{each}" for each in pairings[1:]] + ["with_connectivity_name"] * bool(name)
    notices.extend(f"{field} has no effect beside with_{pairings[0]}" for field in ignored)
    return {**options, "pairing": pairings[0]}


def _shared(clustering: ClusteringSettings, notices: list[str]) -> dict[str, Any]:
    if not clustering.with_number_of_shared:
        return {}
    if clustering.shared_rule is None:
        notices.append(
            "shared_rule is not set, so it is 'link': each link must itself share the asked number "
            "of neighbors. Nexus-CAT 0.1.0 computes 'site', which keeps every link between atoms "
            "that each have two such links, and can give the opposite answer. Set "
            "ClusteringSettings.shared_rule to 'link' or 'site'"
        )
    mode = clustering.shared_threshold_mode
    return {
        "shared": int(clustering.shared_threshold),
        "shared_count": _count(clustering.shared_mode),
        "shared_mode": "minimum" if mode == "at_least" else mode,
        "shared_rule": clustering.shared_rule or "link",
    }


def _analyzers(analysis: AnalysisSettings) -> list[str]:
    """An empty list means every cluster analyzer."""
    chosen = enabled_quantities(analysis)
    return [] if len(chosen) == len(NINE_ANALYZERS) else chosen
