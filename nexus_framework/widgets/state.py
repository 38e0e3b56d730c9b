"""What the explorer shows, and every way to change it. It has no widgets."""

import contextlib
import copy
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

import attrs

from nexus_framework.core.contracts.kinds import State
from nexus_framework.core.contracts.run import READING_OPTIONS, as_slice
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.engine.job import Job
from nexus_framework.core.model.frame import Frame
from nexus_framework.example import example_trajectory
from nexus_framework.pictures.appearance import KEYWORDS, Appearance
from nexus_framework.pictures.catalog import Catalog
from nexus_framework.pictures.choosing import filtered_rows
from nexus_framework.pictures.measuring import analyzers_for, per_atom_numbers
from nexus_framework.pictures.scene import Scene, build_scene
from nexus_framework.reading.trajectory import Trajectory, open_trajectory
from nexus_framework.runs.ambiguities import examined_frames
from nexus_framework.runs.config import merge_options, read_config
from nexus_framework.runs.single_frame import absent_types, with_cutoffs
from nexus_framework.support.errors import InputError, NexusError, OptionError
from nexus_framework.support.notices import Notice, merged
from nexus_framework.widgets.files import as_file
from nexus_framework.widgets.rule import Rule
from nexus_framework.widgets.survey import Pair, Survey, steps_of, suggest_for, suggest_rule
from nexus_framework.widgets.tables import swamped
from nexus_framework.widgets.words import in_words, unlogged

# How far back tracks are followed to reach the frame on screen, before they begin there instead.
_MOST_FRAMES_FOLLOWED, _MOST_ATOMS_FOLLOWED = 200, 3_000_000
_EXAMPLE_RULE = {"link": "Si-O-Si", "cutoff": {"Si-O": 2.3}, "coordination": (4, 6)}


@attrs.frozen(eq=False, kw_only=True)
class Outcome:
    """The clusters, numbers and picture of one frame under one rule. They change only together."""

    snapshot: Snapshot
    catalog: Catalog
    scene: Scene
    selected: int | None


@attrs.frozen(eq=False)
class Waiting:
    """A choice that was taken back because it failed, and the plugins that it would have added."""

    caption: str
    reason: str
    change: Callable[[], None]
    plugins: list[tuple[str, str]]


@attrs.define(eq=False)
class _Sequence:
    """How far the analyzers that follow frames have come, under one run."""

    job: Job
    first: int
    next: int
    states: dict[str, State] = attrs.Factory(dict)


class Exploration:
    """No change raises: it leaves either an `outcome` or an `error`, and calls `on_change`.

    Attributes:
        source: a path, or frames.
        rule: the options as the user gave them, right or wrong.
        frame: the frame at `frame_index`, if it could be read.
        type_names: the types of the frames seen so far.
        openings: counts the trajectories opened; the camera is kept for as long as it stays.
        waiting: the last choice, if it could not be applied.
        lock: held during a change. A kernel can deliver clicks on another thread than cells.
    """

    def __init__(self, source: Any = None, **options: Any) -> None:
        self.source = example_trajectory() if source is None else source
        self.rule = Rule({})
        self.look = Appearance()
        self.frame_index = 0
        self.trajectory: Trajectory | None = None
        self.frame: Frame | None = None
        self.survey: Survey | None = None
        self.type_names: tuple[str, ...] = ()
        self.openings = 0
        self.outcome: Outcome | None = None
        self.error = ""
        self.waiting: Waiting | None = None
        self.on_change: Callable[[], None] = lambda: None
        self.lock = threading.RLock()
        self._reading: dict[str, Any] | None = None
        self._frame_place = -1  # not `frame.index`, which counts skipped frames too
        self._sequence: _Sequence | None = None
        self._ambiguities: tuple[object, list[str]] = None, []
        self._followed: tuple[str, int] | None = None  # a label and an atom
        self._advice: list[str] = []
        self._fill_cutoffs, self._adapt_rule = True, False
        with self._changing():
            if (config := options.pop("config", None)) is not None:
                options = merge_options(read_config(config), options)
                source = options.pop("input", None) if source is None else source
                self.source = self.source if source is None else source
            if source is None and not options.keys() & {"link", "strategy", "network"}:
                options = _EXAMPLE_RULE | options
            self._take(options)
            self._fill_cutoffs = not self.rule.cutoffs

    @property
    def n_frames(self) -> int:
        """The length of the trajectory; 0 if it could not be opened."""
        return 0 if self.trajectory is None else len(self.trajectory)

    @property
    def notices(self) -> list[Notice]:
        """What the user should know about what is on screen."""
        if self.outcome is None or self.trajectory is None:
            return []
        snapshot, told = self.outcome.snapshot, [*self._advice, *self._ambiguities[1]]
        if self.waiting:
            told.insert(0, f"“{self.waiting.caption}” is not applied: {self.waiting.reason}")
        if self._sequence and self._sequence.first:
            told.append(f"Clusters are followed from frame {self._sequence.first} on.")
        told += [*self.trajectory.notices, *snapshot.frame.notices, *snapshot.notices]
        return merged([*told, *swamped(snapshot)])

    def attempt(self, caption: str, change: Callable[[], None]) -> None:
        """Make a change that was offered in a list. If it fails, go back and let it wait.

        It is tried again when an option of a plugin or of reading is set, which it may have lacked.
        """
        with self.lock, self._at_once():
            had_picture, source = self.outcome is not None, self.source
            before = copy.deepcopy(self.rule), self.look, self.frame_index, self._advice[:]
            change()
            if self.error and had_picture:
                plugins = self.rule.plugins_in_use(self.drawn_analyzers())
                waiting = Waiting(caption, self.error, change, plugins)
                with self._changing():
                    if self.source is not source:
                        self._close()
                    self.source, self._adapt_rule, self._fill_cutoffs = source, False, False
                    self.rule, self.look, self.frame_index, self._advice = before
                self.waiting = waiting

    def open(self, source: Any) -> None:
        """Turn to another file. The rule stays, unless it does not suit the file."""
        with self.lock, self._at_once():
            with self._changing():
                self._close()
                self.source, self._adapt_rule = source, True
            if self.error and self._opens_plainly():
                with self._changing():
                    self.rule, self.look = Rule(self.rule.execution), Appearance()
                    self._fill_cutoffs = True

    def go_to(self, frame_index: int) -> None:
        """Show another frame."""
        with self._changing():
            self.frame_index = frame_index

    def change(self, **options: Any) -> None:
        """Set options of `analyze` or `render`; `None` takes one away.

        A new link gets the cutoffs that it lacks.
        """
        with self._changing(may_supply=bool(options.keys() & {*READING_OPTIONS})):
            self._take(options)
            self._fill_cutoffs |= "link" in options and "cutoff" not in options
            self._advice = []

    def use_strategy(self, name: str | None) -> None:
        """Choose a strategy, with the link and the other options that it needs."""
        with self._changing():
            if self.frame is not None:
                self.rule.update(suggest_for(name, self.rule.network, self.frame))
            self.rule.update({"strategy": name})
            self._fill_cutoffs, self._advice = True, []

    def set_cutoff(self, pair: Pair, distance: Any) -> None:
        """Set the cutoff of one pair of types to a number, `auto` or `None`."""
        with self._changing():
            self.rule.set_cutoff(pair, distance)
            self._advice = []

    def set_plugin_option(self, plugin: str, option: str, value: Any) -> None:
        """Set an option of a plugin; `None` restores its default."""
        with self._changing(may_supply=True):
            self.rule.set_plugin_option(plugin, option, value)

    def restyle(self, **appearance: Any) -> None:
        """Change fields of the `Appearance`."""
        with self._changing():
            self.look = attrs.evolve(self.look, **appearance)

    def select(self, row: int | None, atom: int | None = None) -> None:
        """Single out a row of the catalog; the same row again, or `None`, shows all.

        From then on it is the cluster that holds `atom`, by default the lowest member.
        """
        with self._changing():
            self._followed = None
            if self.outcome is not None and row is not None and row != self.outcome.selected:
                catalog = self.outcome.catalog
                member = int(catalog.lowest_atoms[row]) if atom is None else atom
                self._followed = (catalog.labels[catalog.group[row]], member)

    def drawn_analyzers(self) -> list[str]:
        """The analyzers that run because the picture needs them."""
        return analyzers_for(self.look, self.frame.columns if self.frame is not None else ())

    def close(self) -> None:
        """Release the file."""
        with self.lock:
            self._close()

    @contextlib.contextmanager
    def _changing(self, may_supply: bool = False) -> Iterator[None]:
        with self.lock, self._at_once():
            waiting, self.waiting = self.waiting, None
            try:
                yield
                self.outcome, self.error = self._compute(), ""
            except Exception as error:
                self.outcome, self.error = None, in_words(error)
            if waiting and may_supply:
                self.attempt(waiting.caption, waiting.change)

    @contextlib.contextmanager
    def _at_once(self) -> Iterator[None]:
        """Let the page hear of all changes in the block as one."""
        tell, self.on_change = self.on_change, lambda: None
        try:
            yield
        finally:
            self.on_change = tell
        tell()

    def _take(self, options: dict[str, Any]) -> None:
        self.look = self.look.changed({k: v for k, v in options.items() if k in KEYWORDS})
        self.rule.update({k: v for k, v in options.items() if k not in KEYWORDS})

    def _compute(self) -> Outcome:
        trajectory, frame = self._read()
        self._complete_rule(frame)
        self.look.check()
        run = self.rule.run(self.drawn_analyzers())
        with unlogged() as told:
            resolved = with_cutoffs(run, trajectory)
        if resolved != run:
            self.rule.update({"cutoff": resolved.networks[0].cutoff, "set": resolved.set})
            run, self._advice = self.rule.run(self.drawn_analyzers()), told
        earlier = self.outcome
        if earlier and earlier.snapshot.frame is frame and earlier.snapshot.run == run:
            return self._picture(earlier.snapshot, earlier.catalog)
        job = attrs.evolve(Job.create(run), length_unit=trajectory.length_unit)
        if frame.n_atoms and (complaint := absent_types(run, self.type_names)):
            raise InputError(complaint)
        snapshot = self._examine(job, trajectory, frame)
        self._look_for_ambiguities(job, trajectory)
        return self._picture(snapshot, Catalog(snapshot.clusters.values(), snapshot.measurements))

    def _look_for_ambiguities(self, job: Job, trajectory: Trajectory) -> None:
        """A run's warnings about its first frame. They take a reading, so a slider keeps them."""
        key = self.openings, job.run.networks[0].type_names
        if self._ambiguities[0] != key:
            alone = attrs.evolve(job, run=attrs.evolve(job.run, frames=self.frame_index))
            frame = next(examined_frames(alone, trajectory)).load()
            usual = self.frame.notices if self.frame is not None else ()
            self._ambiguities = key, [notice for notice in frame.notices if notice not in usual]

    def _examine(self, job: Job, trajectory: Trajectory, frame: Frame) -> Snapshot:
        """The frame's snapshot. Analyzers that follow frames see the earlier ones first."""
        sequence, self._sequence, place = self._sequence, None, self.frame_index
        if not job.sequence_analyzers:
            return job.snapshot(frame)
        if sequence is None or sequence.job.run != job.run or sequence.next > place:
            sequence = _Sequence(job, 0, 0)
        most = min(_MOST_FRAMES_FOLLOWED, _MOST_ATOMS_FOLLOWED // max(frame.n_atoms, 1))
        if place - sequence.next > most:
            sequence = _Sequence(job, place, place)
        for earlier in range(sequence.next, place):
            with contextlib.suppress(InputError), unlogged():  # it is reported when it is looked at
                job.snapshot(trajectory[earlier], states=sequence.states)
        snapshot = job.snapshot(frame, states=sequence.states)
        self._sequence, sequence.next = sequence, place + 1
        return snapshot

    def _picture(self, snapshot: Snapshot, catalog: Catalog) -> Outcome:
        look, quantities = self.look, per_atom_numbers(snapshot.measurements)
        if look.label not in catalog.labels:
            look = attrs.evolve(look, label=None)
        is_analyzer = look.color in self.drawn_analyzers()
        if is_analyzer and look.color not in snapshot.measurements and quantities:
            # The analyzer has several quantities: keep it running, and offer each of them.
            self.rule.update({"analyzer": [*self.rule.analyzers, look.color]})
            look = attrs.evolve(look, color=quantities[-1])
        earlier = self.outcome.snapshot.measurements if self.outcome else {}
        if look.color in earlier and look.color not in snapshot.measurements:
            look = attrs.evolve(look, color="cluster")  # its analyzer was switched off
        self.look = look
        selected = catalog.row_holding(*self._followed) if self._followed else None
        if selected not in filtered_rows(catalog, look):
            selected = self._followed = None
        scene = build_scene(catalog, look, selected)
        return Outcome(snapshot=snapshot, catalog=catalog, scene=scene, selected=selected)

    def _opens_plainly(self) -> bool:
        """Whether the source can be read with no options."""
        with contextlib.suppress(Exception), unlogged(), open_trajectory(self.source) as trajectory:
            return trajectory[0] is not None
        return False

    def _read(self) -> tuple[Trajectory, Frame]:
        reading = self.rule.reading()
        if self.trajectory is None or reading != self._reading:
            self._adapt_rule |= self._retypes(reading)
            self._close()
            if isinstance(self.source, str | os.PathLike):
                self.source = as_file(self.source)
            elif isinstance(self.source, Iterator):
                self.source = list(self.source)
            with unlogged():
                trajectory = open_trajectory(self.source, **reading)
                if not len(trajectory):
                    raise InputError(f"{trajectory.name} has no frames")
            self.trajectory, self._reading = trajectory, reading
            if not self.openings:
                with contextlib.suppress(NexusError, IndexError):
                    self.frame_index = range(len(trajectory))[as_slice(self.rule.get("frames"))][0]
            self.frame_index = min(self.frame_index, len(trajectory) - 1)
            self.openings += 1
        if not 0 <= self.frame_index < self.n_frames:
            raise OptionError(f"frame {self.frame_index} is not among 0 to {self.n_frames - 1}")
        if self.frame is None or self._frame_place != self.frame_index:
            self.frame = None
            with unlogged():
                self.frame, self._frame_place = self.trajectory[self.frame_index], self.frame_index
            self.type_names = tuple(dict.fromkeys([*self.type_names, *self.frame.type_names]))
        if self.survey is None and self.frame.n_atoms:
            self.survey = Survey(self.trajectory, self.frame)
        return self.trajectory, self.frame

    def _retypes(self, reading: dict[str, Any]) -> bool:
        """Whether these options of reading change which types there are."""
        before = self._reading or reading
        return any(before.get(name) != reading.get(name) for name in ("type_by", "types", "select"))

    def _complete_rule(self, frame: Frame) -> None:
        """Suggest the link and the cutoffs that the user has not given."""
        if self.survey is None:
            return
        if self._adapt_rule and not set(self.rule.network.type_names) <= set(self.type_names):
            self.rule.forget_network()
            self._fill_cutoffs = True
        self._adapt_rule = False
        if self.rule.get("link") is None and self.rule.get("strategy") is None:
            self.rule.update(suggest_rule(frame, self.rule.network, bool(self.rule.get("bonds"))))
        if not self._fill_cutoffs:
            return
        self._fill_cutoffs = False
        for pair in steps_of(self.rule.network):
            if self.rule.covers(pair) or not {*pair} <= {"*", *self.type_names}:
                continue
            minimum = self.survey.minimum(pair)
            self.rule.set_cutoff(pair, minimum or self.survey.guess())
            self._advice.append(
                f"The cutoff of {'-'.join(pair)} is "
                + (
                    "the first minimum of g(r)."
                    if minimum
                    else "a guess: g(r) has no clear minimum."
                )
            )

    def _close(self) -> None:
        if self.trajectory is not None and isinstance(self.source, os.PathLike):
            self.trajectory.close()
        self.trajectory = self.frame = self.survey = self._followed = self._sequence = None
        self.type_names, self._advice = (), []
