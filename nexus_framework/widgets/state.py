"""What the explorer shows, and every way to change it. It has no widgets."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

import attrs
from numpy.typing import ArrayLike

from nexus_framework.core.contracts.run import as_slice
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.engine.job import Job
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.measurements import PerAtom
from nexus_framework.example import example_trajectory
from nexus_framework.reading.trajectory import Trajectory, open_trajectory
from nexus_framework.runs.config import merge_options, read_config
from nexus_framework.runs.single_frame import absent_types, with_cutoffs
from nexus_framework.support.errors import InputError, NexusError, OptionError
from nexus_framework.widgets.catalog import Catalog
from nexus_framework.widgets.coloring import atom_analyzers
from nexus_framework.widgets.files import as_file
from nexus_framework.widgets.rule import Rule
from nexus_framework.widgets.scene import Appearance, Scene, build_scene
from nexus_framework.widgets.survey import Pair, Survey, steps_of, suggest_link
from nexus_framework.widgets.words import in_words, unlogged

_EXAMPLE_RULE = {"link": "Si-O-Si", "cutoff": {"Si-O": 2.3}, "coordination": (4, 6)}


@attrs.frozen(eq=False, kw_only=True)
class Outcome:
    """The clusters, numbers and picture of one frame under one rule. They change only together."""

    snapshot: Snapshot
    catalog: Catalog
    scene: Scene
    selected: int | None


class Exploration:
    """No change raises: it leaves either an `outcome` or an `error`, and calls `on_change`.

    Attributes:
        source: a path, or frames.
        rule: the options as the user gave them, right or wrong.
        frame: the frame at `frame_index`, if it could be read.
        type_names: the types of the frames seen so far.
        openings: counts the trajectories opened; the camera is kept for as long as it stays.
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
        self.on_change: Callable[[], None] = lambda: None
        self.lock = threading.RLock()
        self._reading: dict[str, Any] | None = None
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
            self.rule.update(options)
            self._fill_cutoffs = not self.rule.cutoffs

    @property
    def n_frames(self) -> int:
        """The length of the trajectory; 0 if it could not be opened."""
        return 0 if self.trajectory is None else len(self.trajectory)

    @property
    def notices(self) -> list[str]:
        """What the user should know about what is on screen."""
        if self.outcome is None or self.trajectory is None:
            return []
        snapshot = self.outcome.snapshot
        wrapping = [
            f"{label}: a cluster that wraps in too few directions to percolate counts as finite, "
            "and can swamp the mean size and the correlation length. "
            "A percolation dimension of 1 leaves all such clusters out."
            for label, clusters in snapshot.clusters.items()
            if clusters.dimensions[clusters.finite].any()
        ]
        told = [*self._advice, *self.trajectory.notices, *snapshot.frame.notices, *snapshot.notices]
        return list(dict.fromkeys([*told, *wrapping]))

    def open(self, source: Any) -> None:
        """Turn to another file. The rule stays, unless the file lacks its types."""
        with self._changing():
            self._close()
            self.source, self._adapt_rule = source, True

    def go_to(self, frame_index: int) -> None:
        """Show another frame."""
        with self._changing():
            self.frame_index = frame_index

    def change(self, **options: Any) -> None:
        """Set options of `analyze`; `None` takes one away. A new link gets the cutoffs it lacks."""
        with self._changing():
            self.rule.update(options)
            self._fill_cutoffs |= "link" in options and "cutoff" not in options
            self._advice = []

    def set_cutoff(self, pair: Pair, distance: Any) -> None:
        """Set the cutoff of one pair of types to a number, `auto` or `None`."""
        with self._changing():
            self.rule.set_cutoff(pair, distance)
            self._advice = []

    def set_plugin_option(self, plugin: str, option: str, value: Any) -> None:
        """Set an option of a plugin; `None` restores its default."""
        with self._changing():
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

    def color_analyzers(self) -> list[str]:
        """The analyzer that runs only because atoms are colored by it, if there is one."""
        is_column = self.frame is not None and self.look.color in self.frame.columns
        return [self.look.color] if self.look.color in atom_analyzers() and not is_column else []

    def close(self) -> None:
        """Release the file."""
        with self.lock:
            self._close()

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        with self.lock:
            try:
                yield
                self.outcome, self.error = self._compute(), ""
            except Exception as error:
                self.outcome, self.error = None, in_words(error)
            self.on_change()

    def _compute(self) -> Outcome:
        trajectory, frame = self._read()
        self._complete_rule(frame)
        run = self.rule.run(self.color_analyzers())
        with unlogged() as told:
            resolved = with_cutoffs(run, trajectory)
        if resolved != run:
            self.rule.update({"cutoff": resolved.networks[0].cutoff, "set": resolved.set})
            run, self._advice = self.rule.run(self.color_analyzers()), told
        earlier = self.outcome
        if earlier and earlier.snapshot.frame is frame and earlier.snapshot.run == run:
            snapshot, catalog = earlier.snapshot, earlier.catalog
        else:
            job = Job.create(run)
            if frame.n_atoms and (complaint := absent_types(run, self.type_names)):
                raise InputError(complaint)
            snapshot = job.snapshot(frame)
            catalog = Catalog(snapshot.clusters.values())
        return self._picture(snapshot, catalog)

    def _picture(self, snapshot: Snapshot, catalog: Catalog) -> Outcome:
        quantities = per_atom_quantities(snapshot)
        look = self.look
        if look.label not in catalog.labels:
            look = attrs.evolve(look, label=None)
        if self.color_analyzers() and look.color not in quantities and quantities:
            # The analyzer has several quantities: keep it running, and offer each of them.
            self.rule.update({"analyzer": snapshot.run.analyzer})
            look = attrs.evolve(look, color=list(quantities)[-1])
        self.look = look
        selected = catalog.row_holding(*self._followed) if self._followed else None
        if selected not in look.rows(catalog):
            selected = self._followed = None
        scene = build_scene(catalog, look, selected, quantities)
        return Outcome(snapshot=snapshot, catalog=catalog, scene=scene, selected=selected)

    def _read(self) -> tuple[Trajectory, Frame]:
        reading = self.rule.reading()
        if self.trajectory is None or reading != self._reading:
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
        if self.frame is None or self.frame.index != self.frame_index:
            self.frame = None
            self.frame = self.trajectory[self.frame_index]
            self.type_names = tuple(dict.fromkeys([*self.type_names, *self.frame.type_names]))
        if self.survey is None and self.frame.n_atoms:
            self.survey = Survey(self.trajectory, self.frame)
        return self.trajectory, self.frame

    def _complete_rule(self, frame: Frame) -> None:
        """Suggest the link and the cutoffs that the user has not given."""
        if self.survey is None:
            return
        if self._adapt_rule and not set(self.rule.network.type_names) <= set(self.type_names):
            self.rule.forget_network()
            self._fill_cutoffs = True
        self._adapt_rule = False
        if self.rule.get("link") is None and self.rule.get("strategy") is None:
            self.rule.update({"link": suggest_link(frame)})
        if not self._fill_cutoffs:
            return
        self._fill_cutoffs = False
        for pair in steps_of(self.rule.network.link):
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
        self.trajectory = self.frame = self.survey = self._followed = None
        self.type_names, self._advice = (), []


def per_atom_quantities(snapshot: Snapshot) -> dict[str, ArrayLike]:
    """What the analyzers measured for each atom, by name."""
    found = snapshot.measurements.items()
    return {name: each.values for name, each in found if isinstance(each, PerAtom)}
