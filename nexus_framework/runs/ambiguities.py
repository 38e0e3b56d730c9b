"""Warnings about input that can be taken in two ways, where the way changes a job's numbers."""

import functools
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

import attrs
import numpy as np

from nexus_framework.averaging.accumulator import Accumulator
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.engine.job import Job
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.selection import Cutoffs, Link, TypeSet
from nexus_framework.core.model.sources import PendingFrame
from nexus_framework.reading.trajectory import Trajectory
from nexus_framework.support.notices import Notice
from nexus_framework.support.options import as_tuple, describe_options

_FLAT = 1e-6  # of the layer's width: what rounding leaves of z = 0
_MOST_NAMES = 4


def examined_frames(job: Job, trajectory: Trajectory) -> Iterator[PendingFrame]:
    """The job's frames. The first brings the warnings that one frame is enough for."""
    examiner = functools.partial(_examine, _Asked.of(job, trajectory))
    return trajectory.examined(job.run.frames, examiner, skips=job.run.skip_bad_frames)


def trajectory_notices(run: Run, trajectory: Trajectory, total: Accumulator) -> list[Notice]:
    """The warnings that take all the frames, which are in `total`."""
    notices = _timestep_notices(trajectory, total.timesteps)
    if not any(Notice.of(notice).kind == "letter_case" for notice in total.notices):
        named = {name for network in run.networks for name in network.type_names}
        groups = case_variants(total.type_names)  # the other spelling may come in a later frame
        notices += [case_notice(group) for group in groups if named & {*group} and {*group} - named]
    return notices


def _timestep_notices(trajectory: Trajectory, timesteps: Sequence[int | None]) -> list[Notice]:
    known = [step for step in timesteps if step is not None]
    if repeated := [step for step, count in Counter(known).items() if count > 1]:
        n_extra = len(known) - len({*known})
        fact = (
            f"timestep {repeated[0]} comes more than once, as after a restart, so "
            f"{n_extra:,} of the {len(timesteps):,} frames repeat{'s' * (n_extra == 1)} a timestep"
        )
        advice = "{skip_repeats} keeps only the later frame"
        return [Notice(fact, "repeated_timestep", trajectory.name, advice)]
    if len(trajectory.paths) > 1 and known not in (sorted(known), sorted(known, reverse=True)):
        advice = "check that the files are one run, and in its order"
        return [Notice("the timesteps go back", "timesteps_go_back", trajectory.name, advice)]
    return []


def selected_types(run: Run) -> tuple[str, ...]:
    """The types that `select` asks for by name."""
    tests = [c for c in run.select if c.quantity == "type" and c.comparison in ("==", "=")]
    return tuple(word for condition in tests for word in condition.words)


def absent_selection(run: Run) -> str:
    """The complaint about a selection that keeps no atom."""
    return (
        f"no atom of the chosen frames passes --select {' and '.join(map(str, run.select))}; "
        "'nexus info --all-types' lists the types and residues, and their letter case matters"
    )


@attrs.frozen
class _Asked:
    """What a job does with its frames, as far as the warnings depend on it.

    Attributes:
        types, selected: the types that its rules name, and those that `select` does.
        reach: its largest cutoff, if cutoffs alone decide which atoms meet.
        tells_types_apart: whether it reports by type, even where it names none.
        given: the reading options that the user has given.
    """

    types: tuple[str, ...]
    selected: tuple[str, ...]
    reach: float | None
    tells_types_apart: bool
    given: frozenset[str]

    @classmethod
    def of(cls, job: Job, trajectory: Trajectory) -> "_Asked":
        run = job.run
        values = [
            value
            for plugin in job.plugins
            for option in describe_options(type(plugin))
            for value in as_tuple(getattr(plugin, option.name, None))
        ]
        cutoffs = [n.cutoff for n in run.networks] + [v for v in values if isinstance(v, Cutoffs)]
        sets = [part for value in values if isinstance(value, Link) for part in value.parts]
        sets += [value for value in values if isinstance(value, TypeSet)]
        names = [name for network in run.networks for name in network.type_names]
        names += [name for each in cutoffs for name in each.type_names]
        names += [name for each in sets for name in each.names]
        distances = [rule[2] for each in cutoffs for rule in each.rules if rule[2]]
        return cls(
            types=tuple(dict.fromkeys(names)),
            selected=selected_types(run),
            reach=max(distances, default=None),
            tells_types_apart=not run.networks,
            given=frozenset(trajectory.reading),
        )


def _examine(asked: _Asked, whole: Frame, frame: Frame) -> Iterator[Notice]:
    yield from _layer_notices(asked, frame)
    named = {*asked.types, *asked.selected}
    for spellings in case_variants((whole if asked.selected else frame).type_names):
        n_named = len(named.intersection(spellings))
        if 0 < n_named < len(spellings) or (not named and asked.tells_types_apart):
            yield case_notice(spellings, whole if asked.selected else frame)
    if "type_by" not in asked.given:
        yield from _element_notices(whole, asked.selected, named)
        linked = [name for name in asked.types if name not in asked.selected]
        yield from _element_notices(frame, linked, named)


def is_flat(frame: Frame) -> bool:
    """Whether several atoms all have one z."""
    if frame.n_atoms < 4:
        return False
    x, y, z = np.ptp(frame.positions[:100], axis=0)
    if z > max(x, y) / 100 > 0:  # plainly thick, which spares a huge frame three passes
        return False
    x, y, z = (np.ptp(frame.positions[:, axis]) for axis in range(3))
    return bool(z <= _FLAT * max(x, y))


def _layer_notices(asked: _Asked, frame: Frame) -> Iterator[Notice]:
    if frame.dim == 2 and frame.n_atoms > 3 and not is_flat(frame):
        yield Notice(
            f"the system is taken as two-dimensional, but its z spreads over "
            f"{np.ptp(frame.positions[:, 2]):.3g}, and z still enters the distances of neighbors, "
            "links and automatic cutoffs",
            "thick_layer",
            advice="{dim=2} does not flatten a layer: for distances in the plane, set z to 0",
        )
    elif frame.pbc[2] and "dim" not in asked.given and is_flat(frame):
        assert frame.lattice is not None
        height = float(np.linalg.norm(frame.lattice[2]))
        if asked.reach is None or height <= asked.reach:
            yield Notice(
                f"every z is the same, but z is periodic, so atoms meet their own images at a "
                f"distance of {height:.3g}",
                "own_images",
                advice="for a two-dimensional system, give {dim=2}",
            )


def case_variants(type_names: Iterable[str]) -> list[list[str]]:
    """The groups of types that differ only in letter case."""
    groups: dict[str, list[str]] = {}
    for name in sorted(type_names):
        groups.setdefault(name.lower(), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def case_notice(spellings: Sequence[str], frame: Frame | None = None) -> Notice:
    """The warning about one group of `case_variants`, with their counts in `frame`."""
    listing = " and ".join(
        f"{name} ({frame.type_counts[frame.type_names.index(name)]:,} atoms)" if frame else name
        for name in spellings
    )
    return Notice(
        f"the types {listing} differ only in letter case, and are kept apart",
        "letter_case",
        advice=f"if they are one, give {{types={spellings[0]}={spellings[1]}}}",
    )


def _element_notices(
    frame: Frame, names: Sequence[str], named: Collection[str]
) -> Iterator[Notice]:
    """For each of `names` that is also the element of atoms whose own type is not `named`."""
    if not names or "element" not in frame.columns:
        return
    elements = frame.columns["element"].astype(np.str_)
    is_left_out = ~np.isin(frame.type_names, list(named))[frame.type_codes]
    for name in names:
        others = frame.type_codes[is_left_out & (elements == name)]
        if len(others) and name in frame.type_names:
            by_count = [frame.type_names[code] for code, _ in Counter(others).most_common()]
            listing = ", ".join(by_count[:_MOST_NAMES]) + ", ..." * (len(by_count) > _MOST_NAMES)
            n_own = frame.type_counts[frame.type_names.index(name)]
            yield Notice(
                f"the type {name} has {n_own} atoms, but {len(others)} more atoms of the element "
                f"{name} have other names ({listing}) and are left out",
                "type_or_element",
                advice=f"{{type_by=element}} takes all {n_own + len(others)}",
            )
