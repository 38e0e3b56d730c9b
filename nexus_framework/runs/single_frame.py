"""Neighbors and clusters of one frame, without a run."""

import logging
import re
from collections.abc import Collection
from typing import Any

import attrs

from nexus_framework.core.contracts.guard import GuardedSearcher
from nexus_framework.core.contracts.kinds import atom_analyzers
from nexus_framework.core.contracts.registry import DEFAULT_SEARCHER, registry
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.engine.job import Job
from nexus_framework.core.model.clusters import Clusters
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.pairs import Neighbors
from nexus_framework.core.model.selection import Cutoffs, TypeSet
from nexus_framework.reading.trajectory import Trajectory, open_trajectory
from nexus_framework.runs.ambiguities import absent_selection, examined_frames, selected_types
from nexus_framework.support.errors import InputError, OptionError, UnknownNameError, unknown
from nexus_framework.support.notices import Notice
from nexus_framework.support.options import plugin_name

_MOST_LISTED = 30

# These functions are called in loops, so they keep quiet about what their answer plainly shows.
_EASY_TO_MISS = ("coordination", "counting", "endless_member", "missing_bonds", "molecules")

_log = logging.getLogger("nexus_framework")


class _ByLabel(dict[str, Clusters]):
    def __missing__(self, label: str) -> Clusters:
        raise UnknownNameError(unknown("label", label, self))


def find_clusters(frame: Any, **options: Any) -> dict[str, Clusters]:
    """The clusters of one frame, by label. The keywords are those of `analyze`."""
    if not Run.from_options(**options).networks:
        raise OptionError("find_clusters needs a link, such as link='Si-O-Si'")
    return _ByLabel(_examine(frame, options, analyze=False).clusters)


def analyze_frame(frame: Any, **options: Any) -> Snapshot:
    """The clusters of one frame, and everything that the analyzers measure on it."""
    return _examine(frame, options, analyze=True)


def find_neighbors(frame: Frame, cutoff: Any, *, searcher: str = DEFAULT_SEARCHER) -> Neighbors:
    """Every pair within `cutoff`, a number or a dict such as `{"Si-O": 2.3}`, once."""
    rules = Cutoffs.parse(cutoff)
    if rules.has_auto:
        run = Run.from_options(link="*-*", cutoff=rules)
        rules = with_cutoffs(run, open_trajectory(frame)).networks[0].cutoff
    cutoffs = rules.matrix(frame.type_names)
    return GuardedSearcher(registry().create("searcher", plugin_name(searcher))).pairs(
        frame, cutoffs
    )


def with_cutoffs(run: Run, trajectory: Trajectory) -> Run:
    """The run, with every `auto` cutoff measured on the trajectory."""
    if not (run._automatic_options() or any(network.cutoff.has_auto for network in run.networks)):
        return run
    from nexus_framework.runs.auto_cutoffs import resolve_cutoffs

    return resolve_cutoffs(run, trajectory)


def absent_types(run: Run, found: Collection[str]) -> str | None:
    """The complaint about types that the options name and the frames lack, if there are any."""
    named = dict.fromkeys(name for network in run.networks for name in network.type_names)
    # A number may stand for a type that has a name, and a selection may be empty in some frames.
    named |= dict.fromkeys(name for name in selected_types(run) if not name.isdigit())
    for plugin, options in run.set.items():
        if "select" in options and _is_atom_analyzer(plugin):
            named |= dict.fromkeys(TypeSet.parse(options["select"]).names)
    absent = [name for name in named if name not in found]
    if run.select and not found:
        return absent_selection(run)
    if not absent:
        return None
    numbered = found and all(name.isdigit() for name in found) and not absent[0].isdigit()
    advice = f"; name them with --types {min(found)}={absent[0]},..." if numbered else ""
    if similar := [name for name in sorted(found) if name.lower() == absent[0].lower()]:
        advice = f"; letter case matters: write {similar[0]}, not {absent[0]}"
    elif not run.type_by and any(_is_an_atom_name(name, absent[0]) for name in found):
        advice = "; if you mean the element, give --type-by element"
    listing = ", ".join(sorted(found)[:_MOST_LISTED]) + ", ..." * (len(found) > _MOST_LISTED)
    return (
        f"no chosen frame has atoms of type {', '.join(absent)}; "
        f"the types {'selected' if run.select else 'found'} are "
        f"{listing or 'none'}{advice}"
    )


def _is_an_atom_name(name: str, element: str) -> bool:
    """Whether `name` could be one of the element's names, as OW or O2 is of O."""
    return len(element) < 3 and bool(re.fullmatch(rf"{re.escape(element)}[A-Z0-9]\w*", name))


def _is_atom_analyzer(name: str) -> bool:
    return any(info.name == name for info in atom_analyzers())


def _examine(source: Any, options: dict[str, Any], *, analyze: bool) -> Snapshot:
    run = Run.from_options(**options)
    trajectory = open_trajectory(source, **run.reading)
    chosen = range(len(trajectory))[run.frames]
    if len(chosen) != 1:
        raise OptionError(
            f"{trajectory.name}: {len(chosen)} frames are chosen, and this takes one; "
            "pass trajectory[k] or frames=k, or use analyze()"
        )
    job = Job.create(with_cutoffs(run, trajectory))
    job = attrs.evolve(job, length_unit=trajectory.length_unit)
    frame = next(examined_frames(job, trajectory)).load()
    if isinstance(source, Frame) and frame.index != source.index:
        frame = frame.replace(index=source.index)
    if (frame.n_atoms or run.select) and (complaint := absent_types(run, frame.type_names)):
        raise InputError(complaint)
    snapshot = job.snapshot(frame, analyze=analyze)
    doubts = [each for each in snapshot.notices if Notice.of(each).kind in _EASY_TO_MISS]
    for notice in dict.fromkeys([*trajectory.notices, *frame.notices, *doubts]):
        _log.warning("%s", notice)
    return snapshot
