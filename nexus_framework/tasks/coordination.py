"""Coordination numbers of a trajectory: a file of each atom's counts, and their statistics."""

import logging
from collections.abc import Mapping
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.run import Run
from nexus_framework.core.model.selection import Cutoffs
from nexus_framework.reading.trajectory import Trajectory, open_trajectory
from nexus_framework.results.named_files import check_targets, named_file
from nexus_framework.results.results import Results
from nexus_framework.runs.auto_cutoffs import (
    Sample,
    announce,
    first_frame,
    resolve_cutoffs,
    types_in_no_frame,
)
from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.support.errors import InputError, OptionError
from nexus_framework.support.notices import Notice
from nexus_framework.support.threads import thread_budget
from nexus_framework.tasks.output_files import (
    EXECUTION_OPTIONS,
    execute_to_files,
)
from nexus_framework.tasks.setup_file import DEFAULT_OUTPUT, Setup
from nexus_framework.toolkit.type_pairs import (
    check_pair_count,
    count_cutoff_pairs,
    cutoff_pairs,
    in_natural_order,
)

_log = logging.getLogger("nexus_framework")

_ANALYZER, _WRITER = "coordination_number", "coordination_numbers"


@attrs.frozen(eq=False, kw_only=True)
class PairStatistics:
    """How many neighbors of type `other` the atoms of type `center` have, over all frames.

    Attributes:
        numbers: the coordination numbers that occur, ascending.
        counts: how often each does.
    """

    center: str
    other: str
    cutoff: float
    numbers: Ints
    counts: Ints

    @property
    def shares(self) -> Floats:
        """`counts` as fractions."""
        return self.counts / float(self.counts.sum())

    @property
    def mean(self) -> float:
        """The mean coordination number."""
        return float((self.numbers * self.counts).sum() / self.counts.sum())

    @property
    def std(self) -> float:
        """The width of the distribution."""
        return float(np.sqrt((self.shares * (self.numbers - self.mean) ** 2).sum()))


@attrs.frozen(eq=False, kw_only=True)
class CoordinationReport:
    """The statistics by center type, and `names` for the types that a setup file numbers."""

    results: Results
    by_type: Mapping[str, list[PairStatistics]]
    names: Mapping[str, str]
    output: Path


def count_coordination(
    source: Any = None,
    *,
    cutoff: Any = None,
    output: str | Path | None = None,
    setup: Setup | None = None,
    force: bool = False,
    **options: Any,
) -> CoordinationReport:
    """Write each atom's counts to `output`. What is given here wins over the `setup`.

    With no cutoff at all, every pair whose g(r) has a clear first minimum is counted.
    """
    cutoffs = Cutoffs.parse(cutoff)
    if setup is not None:
        if cutoffs or options.get("types"):
            raise OptionError("with --setup, cutoffs and type names come from the setup file")
        source, output = source or setup.trajectory, output or setup.output
        # Naming each type by its number overrides a dump's elements, which types may share.
        numbers = {str(k): str(k) for k in range(1, setup.n_types + 1)}
        options = {"frames": setup.frames, "workers": setup.workers, "types": numbers} | options
    target = named_file(output or DEFAULT_OUTPUT, DEFAULT_OUTPUT)
    check_targets([target], [source, *(setup.inputs if setup else ())], force)
    execution = {key: options.pop(key) for key in EXECUTION_OPTIONS if key in options}
    run = Run.from_options(**options, analyzer=_ANALYZER, writer=_WRITER)
    if _ANALYZER in run.set:
        raise OptionError(f"give --cutoff, not --set {_ANALYZER}...")
    with open_trajectory(source, **run.reading) as trajectory:
        types = first_frame(run, trajectory).type_names
        _require(cutoffs, types, run, trajectory)
        if setup is None:
            n_pairs = count_cutoff_pairs(cutoffs or Cutoffs.parse("auto"), types)
            check_pair_count(n_pairs, len(types), "give cutoffs by pair, as --cutoff A-B=R")
        names: dict[str, str] = {}
        with thread_budget(execution.get("workers")):
            if setup is not None:
                cutoffs, names = _from_setup(setup, types, trajectory.name)
            elif not cutoffs:
                cutoffs = _all_clear_minima(run, trajectory)
            is_open_ended = any("*" in rule[:2] for rule in cutoffs.rules) or not (cutoff or setup)
            run = resolve_cutoffs(_with_cutoffs(run, cutoffs, names), trajectory)
        cutoffs = Cutoffs.parse(run.set[_ANALYZER]["cutoff"])
        # Every frame gets the same columns, whichever types it has.
        rules = [(a, b, cutoffs.between(a, b)) for a, b in cutoff_pairs(cutoffs, types)]
        run = _with_cutoffs(run, Cutoffs(tuple(rules)), names)
    results, _ = execute_to_files(run, source, {DEFAULT_OUTPUT: target}, force, **execution)
    found = in_natural_order(results.type_names)
    counted = dict.fromkeys(name for a, b, _ in rules for name in (a, b))
    if late := [name for name in found if is_open_ended and name not in {*types, *counted}]:
        fact = f"type {', '.join(late)} first appears after the first frame, so it was not counted"
        _log.warning("%s", Notice(fact, "late_type", advice="give its cutoffs by name"))
    by_type = {name: _statistics(results, name, rules) for name in counted if name in found}
    return CoordinationReport(results=results, by_type=by_type, names=names, output=target)


def _with_cutoffs(run: Run, cutoffs: Cutoffs, names: Mapping[str, str]) -> Run:
    settings = {**run.set, _ANALYZER: {"cutoff": cutoffs.to_option()}}
    return attrs.evolve(run, set=settings | ({_WRITER: {"names": names}} if names else {}))


def _from_setup(setup: Setup, types: tuple[str, ...], shown: str) -> tuple[Cutoffs, dict[str, str]]:
    """The cutoffs and type names, for a trajectory whose types are numbers or the setup's names."""
    numbers = [str(k) for k in range(1, setup.n_types + 1)]
    known = {number: number for number in numbers}
    if is_named := not all(name.isdecimal() for name in types):
        known = {number: setup.names.get(number, number) for number in numbers}
    if len(set(known.values())) < len(known):
        raise InputError(f"{shown} has named types, so each TYPE_n of the setup needs its own name")
    if others := [name for name in in_natural_order(types) if name not in known.values()]:
        raise InputError(
            f"{shown} has atoms of type {', '.join(others)}, which the setup does not list; "
            "raise ATOM_TYPES or correct the TYPE_n lines, and mark unwanted types `# ignore`"
        )
    rules = tuple((known[a], known[b], distance) for a, b, distance in setup.cutoffs)
    return Cutoffs(rules), {} if is_named else setup.names


def _all_clear_minima(run: Run, trajectory: Trajectory) -> Cutoffs:
    sample = Sample.choose(run, trajectory)
    minima = sample.minima(run, trajectory, lambda types: combinations_with_replacement(types, 2))
    pairs = [p for p in combinations_with_replacement(minima.type_names, 2) if p in minima]
    found = {pair: distance for pair in pairs if (distance := minima.get(pair))}
    if unclear := [pair for pair in pairs if pair not in found]:
        complaint = sample.no_minimum(unclear)
        if not found:
            raise InputError(f"{trajectory.name}: {complaint}")
        advice = f"{complaint.advice}. Until then such a pair is left out"
        _log.warning("%s", Notice(complaint.fact, complaint.kind, trajectory.name, advice))
    announce(trajectory.name, found)
    return Cutoffs(tuple((a, b, distance) for (a, b), distance in found.items()))


def _require(cutoffs: Cutoffs, seen: tuple[str, ...], run: Run, trajectory: Trajectory) -> None:
    """Refuse types that no frame has, before a file is replaced."""
    if absent := types_in_no_frame(cutoffs.type_names, seen, run, trajectory):
        advice = "; name them with --types" if all(map(str.isdecimal, seen)) else ""
        raise InputError(
            f"{trajectory.name}: no chosen frame has atoms of type {', '.join(absent)}; "
            f"the types found are {', '.join(in_natural_order(seen))}{advice}"
        )


def _statistics(
    results: Results, center: str, rules: list[tuple[str, str, Any]]
) -> list[PairStatistics]:
    found = results.distributions["coordination_distribution"]
    others = [(b if a == center else a, cutoff) for a, b, cutoff in rules if center in (a, b)]
    return [
        PairStatistics(center=center, other=other, cutoff=cutoff, numbers=d.keys, counts=d.counts)
        for other, cutoff in others
        for d in [found[f"{center}-{other}"]]
    ]
