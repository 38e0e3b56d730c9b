"""The format of `results.json`, which docs/stored-formats.md describes.

Every later release must read every version. Keys may be added within a version, since readers
ignore those they do not know; any other change takes a new version.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from nexus_framework.averaging.distribution import Distribution
from nexus_framework.averaging.series import Series
from nexus_framework.averaging.statistics import Named
from nexus_framework.core.contracts.run import Run
from nexus_framework.results.joining import JoinedResults
from nexus_framework.results.strict_json import (
    floats,
    integers,
    read_json,
    reading,
    shaped,
    tagged,
    typed,
    unshaped,
    untyped,
    write_json,
)
from nexus_framework.support.notices import Notice
from nexus_framework.support.version import __version__

_FORMAT = "nexus-results"
_VERSION = 1


def write_runs(runs: Sequence[JoinedResults], path: Path) -> None:
    """Store the results of one run, or of several that were appended to each other."""
    content = {
        "format": _FORMAT,
        "format_version": _VERSION,
        "nexus_version": __version__,
        "runs": [_stored_run(run) for run in runs],
    }
    write_json(content, path)


def read_runs(path: Path) -> list[dict[str, Any]]:
    """For each stored run, the fields of its results."""
    with reading(path, "load takes the folder that a finished run wrote, or its results.json"):
        stored = read_json(path, _FORMAT, _VERSION)["runs"]
        runs = [_read_run(run) for run in stored]
        labels = [label for run in runs for label in run["scalars"]]
        if not runs or len(set(labels)) < len(labels):
            raise ValueError("it has no run, or a label twice")
        return runs


def notice_parts(notices: Iterable[str]) -> list[list[str]]:
    """The fact, kind, subject and advice of each, which its sentence alone does not give."""
    return [[n.fact, n.kind, n.subject, n.advice] for n in map(Notice.of, notices)]


def read_notices(stored: Mapping[str, Any]) -> list[str]:
    """The stored `notices`, each as a `Notice` where `notice_parts` has it."""
    known: dict[str, str] = {n: n for n in (Notice(*p) for p in stored.get("notice_parts", ()))}
    return [known.get(text, text) for text in stored["notices"]]


def _stored_run(results: JoinedResults) -> dict[str, Any]:
    return {
        "options": tagged(results.run.to_options()),
        "input": tagged(results.source),
        "plugins": results.plugins,
        "notices": results.notices,
        "notice_parts": notice_parts(results.notices),
        "n_frames": results.n_frames,
        "frames": results.frames,
        "timesteps": results.timesteps,
        "times": results.times,
        "n_atoms": results.n_atoms,
        "n_sites": results.n_sites,
        "type_names": results.type_names,
        "skipped_frames": results.skipped,
        "labels": {
            label: {name: _stored_series(series) for name, series in row.items()}
            for label, row in results.scalars.items()
        },
        "series": {name: _stored_series(series) for name, series in results.series.items()},
        "distributions": {
            name: {group: attrs.asdict(each, recurse=False) for group, each in groups.items()}
            for name, groups in results.distributions.items()
        },
        "sums": {name: shaped(total) for name, total in results.sums.items()},
        "tables": {
            name: {heading: typed(column) for heading, column in table.items()}
            for name, table in results.tables.items()
        },
    }


def _stored_series(series: Series) -> dict[str, Any]:
    block_error = series.block_error
    stored = {"mean": series.mean, "std": series.std, "error": series.error}
    stored |= {"uncertainty": series.uncertainty, "n_effective": series.n_effective}
    why = "too few frames to tell" if np.isfinite(series.counted).all() else "a value is not finite"
    note = {"block_error_note": why} if block_error is None else {}
    if series.skips_nan:
        stored["skips_nan"] = True
    return {**stored, "block_error": block_error, **note, "values": series.values}


def _read_run(stored: Mapping[str, Any]) -> dict[str, Any]:
    frames, n_atoms = integers(stored["frames"]), integers(stored["n_atoms"])
    timesteps = tuple(stored["timesteps"])
    n_frames = stored["n_frames"]
    if not 0 < n_frames == len(frames) == len(n_atoms) == len(timesteps):
        raise ValueError(f"frames, timesteps and n_atoms must have {n_frames} entries each")
    if not all(step is None or isinstance(step, int) for step in timesteps):
        raise ValueError("timesteps must be whole numbers")
    return {
        "run": Run.from_options(**stored["options"]),
        "source": {"name": stored["input"]["name"], **stored["input"]},
        "plugins": dict(stored["plugins"]),
        "notices": tuple(read_notices(stored)),
        "frames": frames,
        "timesteps": timesteps,
        "times": tuple(stored.get("times") or [None] * n_frames),
        "tables": Named(
            (name, {heading: untyped(column) for heading, column in table.items()})
            for name, table in stored.get("tables", {}).items()
        ),
        "n_atoms": n_atoms,
        "type_names": tuple(stored.get("type_names", ())),
        "n_sites": {label: float(n) for label, n in stored.get("n_sites", {}).items()},
        "skipped": {int(index): why for index, why in stored["skipped_frames"].items()},
        "scalars": {label: _read_series(row, n_frames) for label, row in stored["labels"].items()},
        "series": _read_series(stored["series"], n_frames),
        "distributions": Named(
            (name, {group: _read_distribution(each) for group, each in groups.items()})
            for name, groups in stored["distributions"].items()
        ),
        "sums": Named((name, unshaped(total)) for name, total in stored["sums"].items()),
        "seconds": {},
    }


def _read_series(stored: Mapping[str, Any], n_frames: int) -> Named[Series]:
    found: Named[Series] = Named()
    for name, each in stored.items():
        found[name] = series = Series(floats(each["values"]), bool(each.get("skips_nan")))
        if len(series.values) != n_frames:
            raise ValueError(f"{name} has {len(series.values)} values, for {n_frames} frames")
        # Another numpy may add in another order, so the last digits may differ.
        slack = 1e-12 * np.abs(series.values[np.isfinite(series.values)]).max(initial=0)
        if not np.isclose(series.mean, float(each["mean"]), rtol=0, atol=slack, equal_nan=True):
            raise ValueError(f"the values of {name} do not have the mean that is stored with them")
    return found


def _read_distribution(stored: Mapping[str, Any]) -> Distribution:
    keys, counts = integers(stored["keys"]), integers(stored["counts"])
    statistics = [floats(stored[name]) for name in ("mean", "std", "error")]
    if any(len(column) != len(keys) for column in (counts, *statistics)):
        raise ValueError("the columns of a distribution differ in length")
    return Distribution(keys, counts, *statistics)
