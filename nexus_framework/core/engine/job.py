"""A run with its plugins made: the work that is done on each frame, on any thread or process."""

import time
from collections.abc import Mapping, Sequence

import attrs

from nexus_framework.core.contracts.base import Plugin
from nexus_framework.core.contracts.guard import GuardedSearcher, call
from nexus_framework.core.contracts.kinds import (
    Analyzer,
    AtomAnalyzer,
    Chunk,
    SequenceAnalyzer,
    State,
    Writer,
    testable_analyzers,
)
from nexus_framework.core.contracts.registry import registry
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.engine.bound_network import BoundNetwork, bind_networks, search_once
from nexus_framework.core.engine.doubts import doubts
from nexus_framework.core.engine.frame_network import FrameNetwork
from nexus_framework.core.engine.record import FrameRecord
from nexus_framework.core.engine.walls import opened
from nexus_framework.core.model.components import mean_sizes
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.sources import PendingFrame
from nexus_framework.support.errors import InputError, LimitError, NexusError, OptionError
from nexus_framework.support.notices import Notice
from nexus_framework.support.optional import provides
from nexus_framework.support.threads import thread_budget


@attrs.frozen(eq=False, kw_only=True)
class Job:
    """Everything that a worker needs, apart from the frames. It can be pickled.

    Attributes:
        source_name: what errors call the input.
        atom_analyzers: they run before clustering; `analyzers` run after.
        member_analyzers: those of `analyzers` that conditions can test.
        sequence_analyzers: those of `analyzers` that also follow the frames in order.
        writers: those whose `write_frame` is called.
        length_unit: that of the input, where its format fixes it.
    """

    run: Run
    source_name: str
    searcher: GuardedSearcher
    networks: tuple[BoundNetwork, ...]
    labels: tuple[str, ...]
    atom_analyzers: tuple[Analyzer, ...]
    analyzers: tuple[Analyzer, ...]
    member_analyzers: tuple[Analyzer, ...]
    sequence_analyzers: tuple[SequenceAnalyzer, ...]
    writers: tuple[Writer, ...]
    length_unit: str | None = None

    @classmethod
    def create(cls, run: Run, source_name: str = "", writers: Sequence[Writer] = ()) -> "Job":
        """Make the run's plugins, which checks their options, before any frame is read."""
        plugins = registry()
        plugins.check_settings(run.set)
        tested = [condition.quantity for network in run.networks for condition in network.where]
        names = dict.fromkeys([*run.analyzers, *(n for n in tested if n in testable_analyzers())])
        if not names:
            raise OptionError("there is nothing to compute; give a link, such as --link Si-O-Si")
        analyzers = [plugins.create("analyzer", name, run.set) for name in names]
        networks = bind_networks(run)
        return cls(
            run=run,
            source_name=source_name,
            searcher=GuardedSearcher(plugins.create("searcher", run.searcher, run.set)),
            networks=networks,
            labels=tuple(label for network in networks for label in network.labels),
            atom_analyzers=tuple(a for a in analyzers if isinstance(a, AtomAnalyzer)),
            analyzers=tuple(a for a in analyzers if not isinstance(a, AtomAnalyzer)),
            member_analyzers=tuple(a for a in analyzers if provides(a, "per_member")),
            sequence_analyzers=tuple(a for a in analyzers if isinstance(a, SequenceAnalyzer)),
            writers=tuple(w for w in writers if provides(w, "write_frame")),
        )

    @property
    def plugins(self) -> tuple[Plugin, ...]:
        """The plugins that work on frames."""
        strategies = (network.strategy for network in self.networks)
        analyzers = (*self.atom_analyzers, *self.analyzers)
        return (self.searcher.searcher, *strategies, *analyzers, *self.writers)

    def process(self, batch: Sequence[PendingFrame], threads: int = 1) -> list[FrameRecord]:
        """Read, cluster, measure and render some frames, each on up to `threads` threads."""
        with thread_budget(threads):
            return [self._process(pending) for pending in batch]

    def snapshot(
        self, frame: Frame, *, analyze: bool = True, states: dict[str, State] | None = None
    ) -> Snapshot:
        """One frame's clusters and, unless `analyze` is false, its measurements.

        `states` carries the sequence analyzers on from the frame before.
        """
        record = FrameRecord(frame.index)
        snapshot = record.snapshot = self._examine(frame, record, analyze)
        self._step(record, {} if states is None else states)
        return snapshot

    def follow(self, record: FrameRecord, states: dict[str, State]) -> None:
        """Do the part of a frame's work that must be done in order. `states` is by analyzer."""
        self._step(record, states)
        if snapshot := record.snapshot:
            self._write(snapshot, record)
            record.notices, record.snapshot = [*record.notices, *snapshot.notices], None

    def finish(self, states: dict[str, State]) -> FrameRecord:
        """The tables, chunks and notices that the sequence analyzers give after the last frame."""
        record = FrameRecord(-1)
        for analyzer in self.sequence_analyzers:
            found = call(analyzer, analyzer.finish, states.get(analyzer.name, {}))
            call(analyzer, self._take_with_chunks, found, record)
        return record

    def _step(self, record: FrameRecord, states: dict[str, State]) -> None:
        for analyzer, extracted in zip(
            self.sequence_analyzers, record.extracts or (), strict=False
        ):
            found = call(analyzer, analyzer.step, states.setdefault(analyzer.name, {}), extracted)
            call(analyzer, self._take_with_chunks, found, record)
        record.extracts = None

    def _take_with_chunks(self, found: Mapping[str, object], record: FrameRecord) -> None:
        for name, each in found.items():
            if isinstance(each, Chunk):
                _add_chunks({name: each}, record)
            elif isinstance(each, Notice):
                record.notices.append(each)
            else:
                record.take({name: each}, self.labels, record.snapshot)

    def _write(self, snapshot: Snapshot, record: FrameRecord) -> None:
        start = time.perf_counter()
        for writer in self.writers:
            call(writer, _add_chunks, call(writer, writer.write_frame, snapshot), record)
        record.seconds["write"] = time.perf_counter() - start

    def _process(self, pending: PendingFrame) -> FrameRecord:
        record, place = FrameRecord(pending.index), ""  # a reader's errors name their own place
        try:
            start = time.perf_counter()
            frame = pending.load()
            record.seconds["read"] = time.perf_counter() - start
            place = f"{self.source_name}, frame {pending.index}: ".removeprefix(", ")
            snapshot = self._examine(frame, record, True)
            if self.sequence_analyzers and self.writers:
                record.snapshot = snapshot
            else:
                self._write(snapshot, record)
        except NexusError as error:
            if self.run.skip_bad_frames and isinstance(error, InputError):
                return FrameRecord(pending.index, problem=f"{place}{error}")
            if place:
                error.args = (f"{place}{error}",)
            raise
        except MemoryError as error:
            raise LimitError(
                f"{place or self.source_name + ': '}the memory ran out; use fewer --workers, "
                "and check that the cutoff is in the file's length unit"
            ) from error
        record.timestep, record.time = frame.timestep, frame.time
        record.n_atoms, record.type_names = frame.n_atoms, frame.type_names
        record.notices = [*frame.notices, *snapshot.notices]
        return record

    def _examine(self, frame: Frame, record: FrameRecord, analyze: bool) -> Snapshot:
        frame = opened(frame, self.run) if self.run.walls else frame
        snapshot = Snapshot(frame, self.run, self.searcher, self.labels)
        clock, seconds = time.perf_counter, record.seconds
        start = clock()
        for analyzer in self.atom_analyzers:
            call(analyzer, _measure, analyzer, snapshot, record)
        searching = clock()
        found = search_once(self.searcher, frame, self.networks) if self.networks else []
        linking = clock()
        made = [
            FrameNetwork(n, snapshot, pairs, self.member_analyzers)
            for n, pairs in zip(self.networks, found, strict=True)
        ]
        joins = [network.joins() for network in made]
        clustering = clock()
        for network, links in zip(made, joins, strict=True):
            record.n_sites += [network.n_sites] * len(network.bound.labels)
            by_label = network.clusters(links, network.bound.network)
            snapshot.notices += doubts(network, by_label, self.run, self.length_unit)
            for clusters in by_label:
                snapshot.clusters[clusters.label] = clusters
                if clusters._n_wrapping_finite:
                    record.wrapping_finite[clusters.label] = mean_sizes(
                        clusters.sizes, clusters.finite, clusters.dimensions
                    )
        snapshot.notices += frame._bonds.notices if frame._bonds else ()
        analyzing = clock()
        if analyze:
            for analyzer in self.analyzers:
                call(analyzer, _measure, analyzer, snapshot, record)
            record.take_member_means(snapshot)
            record.extracts = [call(a, a.extract, snapshot) for a in self.sequence_analyzers]
        seconds["search"] = linking - searching
        seconds["link"] = clustering - linking
        seconds["cluster"] = analyzing - clustering
        seconds["analyze"] = (searching - start) + (clock() - analyzing)
        return snapshot


def _measure(analyzer: Analyzer, snapshot: Snapshot, record: FrameRecord) -> None:
    record.take(analyzer.analyze(snapshot), snapshot.labels, snapshot)


def _add_chunks(chunks: Mapping[str, Chunk], record: FrameRecord) -> None:
    if not isinstance(chunks, Mapping) or not all(
        isinstance(name, str) and isinstance(chunk, Chunk) and isinstance(chunk.data, bytes)
        for name, chunk in chunks.items()
    ):
        raise TypeError("write_frame() must return a dict of file names and nf.Chunk(bytes)")
    if taken := record.chunks.keys() & chunks.keys():
        raise ValueError(f"another writer already writes {min(taken)}")
    record.chunks.update(chunks)
