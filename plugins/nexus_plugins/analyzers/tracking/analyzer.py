"""The analyzer `tracking`."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.plots import Plot
from nexus_plugins.analyzers.tracking import rows
from nexus_plugins.analyzers.tracking.clock import Clock
from nexus_plugins.analyzers.tracking.following import follow, new_tracks
from nexus_plugins.analyzers.tracking.history import History
from nexus_plugins.analyzers.tracking.matching import Sighting
from nexus_plugins.analyzers.tracking.memory import (
    DEATH,
    MERGE,
    NO_TIMESTEP,
    OPEN,
    Moment,
    State,
    Tracks,
    keep,
    recall,
)
from nexus_plugins.analyzers.tracking.plots import tracking_plots
from nexus_plugins.analyzers.tracking.survival import Columns, Lifetimes

_EVENTS = ("births", "deaths", "merges", "splits")


class _Extract(NamedTuple):
    moment: Moment
    n_atoms: int
    has_ids: bool
    labels: dict[str, Sighting]


@attrs.frozen(kw_only=True)
class Tracking(nf.SequenceAnalyzer):
    """Follows each label's clusters from one analyzed frame to the next.

    A cluster's heir is the later one with which it shares most members, and its parent the earlier
    one; a tie goes to the cluster with the lowest member. A track goes on where each is the other's
    choice. Members are matched by id, or else by index.

    It gives tracks.csv, each cluster's `track`, the `births`, `deaths`, `merges` and `splits` since
    the frame before, and the survival curves of clusters and of links.
    """

    name = "tracking"
    writers = ("tracks", "tables")

    max_lag: int = nf.option(
        1000,
        validator=attrs.validators.ge(1),
        help="the number of analyzed frames up to which the survival curves go",
    )

    def extract(self, snapshot: nf.Snapshot) -> _Extract:
        if not snapshot.clusters:
            raise nf.OptionError("the analyzer tracking needs a link, such as --link Si-O-Si")
        frame = snapshot.frame
        step = frame.timestep
        moment = Moment(
            frame.index,
            NO_TIMESTEP if step is None or abs(step) >= 2**63 else int(step),
            math.nan if frame.time is None else float(frame.time),
        )
        labels = {label: Sighting.of(clusters) for label, clusters in snapshot.clusters.items()}
        return _Extract(moment, frame.n_atoms, frame.ids is not None, labels)

    def step(self, state: State, extracted: _Extract) -> Mapping[str, nf.Measurement | nf.Chunk]:
        now, labels = extracted.moment, extracted.labels
        before = recall(state, "", Moment) if state else Moment()
        clock = recall(state, "", Clock) if state else Clock()
        clock = clock.after(before, now, extracted.n_atoms, extracted.has_ids)
        if not state:
            state |= {"labels": np.array([*labels]), "n_tracks": np.zeros(len(labels), np.int64)}
        keep(state, "", now)
        keep(state, "", clock)
        n_tracks = state["n_tracks"] = state["n_tracks"].copy()
        events, numbers, text = np.full((len(labels), len(_EVENTS)), np.nan), {}, b""
        for k, (label, seen) in enumerate(labels.items()):
            if clock.n_frames == 1:
                tracks, history = new_tracks(seen.sizes, 0, now), History()
                lifetimes = Lifetimes.empty(self.max_lag)
                lifetimes = lifetimes.after(tracks, seen.links[:0], seen.links)
                n_tracks[k] = len(seen.sizes)
            else:
                earlier, was = recall(state, k, Tracks), recall(state, k, Sighting)
                change = follow(earlier, was, seen, n_tracks[k], now)
                tracks, ended = change.tracks, earlier.rows(change.ends)
                heirs = np.append(tracks.number, -1)[change.heirs[change.ends]]
                ends = np.where(heirs < 0, DEATH, MERGE)
                text += rows.rows(label, ended, before, ends, heirs, clock)
                parents = change.parents[change.begins]
                events[k] = [x.sum() for x in (parents < 0, heirs < 0, heirs >= 0, parents >= 0)]
                n_tracks[k] += len(parents)
                lifetimes = recall(state, k, Lifetimes).after(ended, was.links, seen.links)
                history = recall(state, k, History).with_events(
                    earlier, change, (before.frame, now.frame), (was.sizes, seen.sizes)
                )
            history = history.with_sizes(clock.n_frames - 1, now.frame, tracks, seen.sizes)
            for record in (seen, tracks, lifetimes, history):
                keep(state, k, record)
            numbers[label] = tracks.number
        return {
            **{name: nf.PerLabel(events[:, k], skips_nan=True) for k, name in enumerate(_EVENTS)},
            "track": nf.PerCluster(numbers),
            rows.FILE: nf.Chunk(text, rows.header(clock)),
        }

    def finish(self, state: State) -> Mapping[str, nf.Table | nf.Chunk | nf.Notice]:
        last, clock, text = recall(state, "", Moment), recall(state, "", Clock), b""
        tables: dict[str, dict[str, Columns]] = {}
        for k, label in enumerate(state["labels"].tolist()):
            tracks, lifetimes = recall(state, k, Tracks), recall(state, k, Lifetimes)
            n = len(tracks.number)
            text += rows.rows(label, tracks, last, np.full(n, OPEN), np.full(n, -1), clock)
            sizes, events = recall(state, k, History).tables(
                clock.n_frames - 1, last.frame, tracks, recall(state, k, Sighting).sizes
            )
            found = {
                "cluster_survival": _with_times(lifetimes.of_clusters(tracks), clock),
                "link_survival": _with_times(lifetimes.of_links(), clock),
                "large_tracks": sizes,
                "large_track_events": events,
            }
            for name, columns in found.items():
                tables.setdefault(name, {})[label] = columns
        return {
            **{name: _table(by_label) for name, by_label in tables.items()},
            **clock.notices(),
            rows.FILE: nf.Chunk(text, rows.header(clock)),
        }

    def plots(self, results: "nf.Results") -> Sequence[Plot]:
        return list(tracking_plots(results.tables))


def _with_times(columns: Columns, clock: Clock) -> Columns:
    """Each lag also in timesteps and in time; NaN where the frames do not tell."""
    lag = columns["lag"]
    steps = np.abs([clock.timestep_step, clock.time_step]) if clock.is_even else [np.nan] * 2
    return {"lag": lag, "timesteps": lag * steps[0], "time": lag * steps[1], **columns}


def _table(by_label: Mapping[str, Columns]) -> nf.Table:
    parts = list(by_label.values())
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    labels = np.repeat([*by_label], [len(next(iter(part.values()))) for part in parts])
    # Only keys may be whole numbers or text, and the columns keep their order.
    *first, last = columns
    keys = {"connectivity": labels, **{name: columns[name] for name in first}}
    return nf.Table(keys=keys, values={last: columns[last]})
