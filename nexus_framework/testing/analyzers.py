"""The contract of an analyzer."""

import json
import pickle
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.kinds import (
    Analyzer,
    AtomAnalyzer,
    Chunk,
    SequenceAnalyzer,
    State,
)
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.engine.job import Job
from nexus_framework.core.engine.record import FrameRecord
from nexus_framework.core.model import measurements as kinds
from nexus_framework.core.model.frame import Frame
from nexus_framework.results.strict_json import compact, typed, untyped
from nexus_framework.support.arrays import Ints
from nexus_framework.testing.contract import Trial, named_types, same, sample_run, twins
from nexus_framework.testing.samples import sample_frames


def check_analyzer(
    plugin: type[Analyzer],
    frames: Sequence[Frame] | None = None,
    *,
    invariant: bool = True,
    **options: Any,
) -> None:
    """The measurements have the right shapes and the same names for every frame, empty ones too.

    They must stay the same when the atoms are reordered or moved by whole cell vectors; pass
    `invariant=False` for a quantity that is not meant to. The analyzer may refuse a frame with an
    `InputError`. `options` are those of `nf.analyze`; the network defaults to Si-O-Si at 1.7, and
    `frames` to `sample_frames` of the types that the network names.
    """
    trial = Trial(plugin, Analyzer, options)
    # A finite cluster that wraps has no shape of its own, so none may count as finite here.
    run = sample_run({"percolation_dimension": 1} | options, plugin)
    job = Job.create(run)
    earlier = [a for a in job.analyzers if a.name in run.analyzer and type(a) is not plugin]
    job = attrs.evolve(job, analyzers=() if issubclass(plugin, AtomAnalyzer) else tuple(earlier))
    job = attrs.evolve(job, sequence_analyzers=())

    def measure(frame: Frame, order: Ints | None = None) -> dict[str, Any]:
        snapshot = job.snapshot(frame)
        if issubclass(plugin, AtomAnalyzer):
            snapshot.clusters.clear()
            snapshot.measurements.clear()
        before, found = _cluster_arrays(snapshot), trial.plugin.analyze(snapshot)
        if isinstance(trial.plugin, SequenceAnalyzer):
            found = {**found, **_second_step(trial.plugin, snapshot)}
        FrameRecord(frame.index).take(found, snapshot.labels, snapshot)
        if not same(before, _cluster_arrays(snapshot)):
            raise ValueError("it changes the arrays of the clusters, which other plugins share")
        return {
            name: (type(measurement), _comparable(measurement, snapshot, order))
            for name, measurement in found.items()
        }

    answers = trial.answers(measure, sample_frames(named_types(run)) if frames is None else frames)
    trial.expect(any(answer for _, answer in answers), "measures nothing")
    names_by_dim: dict[int, list[str]] = {}
    for frame, answer in answers:
        these = _columns(answer)
        first = names_by_dim.setdefault(frame.dim, these)
        trial.expect(these == first, f"gives the names {these} here, and {first} before", frame)
        for name, (kind, values) in answer.items():
            trial.expect(
                kind is not kinds.PerLabel or np.isfinite(values).all(),
                f"gives a {name!r} that is not finite, and would spoil the mean; empty means 0",
                frame,
            )
        for twin in twins(frame) if invariant else ():
            with trial.blaming(f"{frame}, when {twin.change}"):
                other = measure(twin.frame, twin.order)
            for name in answer:
                complaint = f"gives another {name!r} when {twin.change}"
                trial.expect(same(other.get(name), answer[name], 1e-7), complaint, frame)


def _second_step(analyzer: SequenceAnalyzer, snapshot: Snapshot) -> dict[str, Any]:
    """Its measurements when the frame comes twice, with a checkpoint in between."""
    extracted = pickle.dumps(analyzer.extract(snapshot))
    state: State = {}
    analyzer.step(state, pickle.loads(extracted))
    stored = {name: untyped(json.loads(compact(typed(np.asarray(v))))) for name, v in state.items()}
    analyzer.finish(state)
    if not same({name: np.asarray(value) for name, value in state.items()}, stored):
        raise ValueError("its finish() changes the state")
    found = analyzer.step(stored, pickle.loads(extracted))
    return {name: each for name, each in found.items() if not isinstance(each, Chunk)}


def _columns(answer: dict[str, Any]) -> list[str]:
    tabled = (kinds.PerLabel, kinds.PerMember, kinds.PerAtom)
    return sorted(name for name, (kind, _) in answer.items() if kind in tabled)


def _cluster_arrays(snapshot: Snapshot) -> dict[str, Any]:
    names = ("members", "member_clusters", "sizes", "dimensions", "finite")
    return {
        label: tuple(getattr(clusters, name).copy() for name in names)
        for label, clusters in snapshot.clusters.items()
    }


def _comparable(measurement: Any, snapshot: Snapshot, order: Ints | None) -> Any:
    """A measurement's numbers, in an order that does not depend on that of the atoms."""
    match measurement:
        case kinds.PerAtom(values):
            return np.array(values) if order is None else np.asarray(values)[np.argsort(order)]
        case kinds.PerLabel(values, skips_nan):
            listed = map(values.get, snapshot.labels) if hasattr(values, "get") else values
            numbers = np.array(list(listed), np.float64)
            return np.where(np.isnan(numbers) & skips_nan, 0.0, numbers)
        case kinds.PerMember(values):
            return {label: np.sort(np.asarray(column)) for label, column in values.items()}
        case kinds.Table(keys, values):
            rows = zip(*(np.asarray(column).tolist() for column in keys.values()), strict=True)
            table = np.column_stack([*values.values()]).astype(np.float64)
            return dict(zip(rows, table, strict=True))
        case kinds.PerFrame(value) | kinds.Summed(value):
            return np.array(value, np.float64)
        case kinds.PerCluster(values):
            return {
                label: np.sort(np.asarray(values[label])[clusters.dimensions == 0])
                for label, clusters in snapshot.clusters.items()
            }
    keys, values = attrs.astuple(measurement, recurse=False)
    by_group = {}
    for group in keys:
        distinct, places = np.unique(np.asarray(keys[group], np.int64), return_inverse=True)
        weights = None if values is None else values[group]
        by_group[group] = (distinct, np.bincount(places, weights).astype(np.float64))
    return by_group
