"""`--cutoff auto`: cutoffs from the first minimum of g(r), on a sample of the chosen frames."""

import itertools
import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.run import Run
from nexus_framework.core.contracts.searcher import default_searcher
from nexus_framework.core.engine.accumulator import Accumulator
from nexus_framework.core.engine.bound_network import bind_networks
from nexus_framework.core.engine.job import Job
from nexus_framework.core.engine.loop import run_on_threads
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.selection import Cutoffs
from nexus_framework.reading.trajectory import Trajectory
from nexus_framework.runs.first_minimum import first_minimum
from nexus_framework.support.arrays import Mask
from nexus_framework.support.errors import InputError, UnknownNameError, unknown
from nexus_framework.support.threads import frame_threads
from nexus_framework.toolkit.pair_counts import PairCounts, as_pair

Pair = tuple[str, str]

_log = logging.getLogger("nexus_framework")

_SAMPLE_ATOMS, _FEWEST_FRAMES, _MOST_FRAMES = 200_000, 3, 200
_SHELLS = 3.0  # the range, in distances to the end of a close-packed first shell
_MOST_BINS = 750
_UNUSED = 1.0  # the cutoff of a type that no frame has


@attrs.frozen(eq=False, repr=False)
class Minima(Mapping[Any, float | None]):
    """The first minimum of g(r), or `None`, by pair: `("Si", "O")`, `("O", "Si")` or `"Si-O"`."""

    _by_pair: dict[Pair, float | None]

    @classmethod
    def find(cls, counts: PairCounts, n_frames: int) -> "Minima":
        """The minimum of each partial g(r)."""
        return cls({p: first_minimum(counts.r, *counts.counts(p), n_frames) for p in counts.pairs})

    @property
    def type_names(self) -> list[str]:
        """The types of the pairs."""
        return [*dict.fromkeys(name for pair in self for name in pair)]

    def __getitem__(self, pair: Any) -> float | None:
        for key in (as_pair(pair), as_pair(pair)[::-1]):
            if key in self._by_pair:
                return self._by_pair[key]
        raise UnknownNameError(unknown("pair", pair, map("-".join, self)))

    def __iter__(self) -> Iterator[Pair]:
        return iter(self._by_pair)

    def __len__(self) -> int:
        return len(self._by_pair)

    def __repr__(self) -> str:
        return repr({"-".join(pair): distance for pair, distance in self.items()})


@attrs.frozen(kw_only=True)
class Sample:
    """Evenly spread frames, and bins that suit their length scale, whatever its unit."""

    frames: range
    rdelta: float
    r_max: float

    @classmethod
    def choose(cls, run: Run, trajectory: Trajectory) -> "Sample":
        """The sample of a run's frames."""
        chosen = range(len(trajectory))[run.frames]
        frame = first_frame(run, trajectory)
        n_frames = min(max(_SAMPLE_ATOMS // max(frame.n_atoms, 1), _FEWEST_FRAMES), _MOST_FRAMES)
        r_max = _SHELLS * _first_shell(frame)
        power = 10.0 ** math.floor(math.log10(r_max / _MOST_BINS))
        rdelta = next(step * power for step in (1, 2, 5, 10) if step * power * _MOST_BINS >= r_max)
        rdelta = float(f"{rdelta:.3g}")
        frames = chosen[:: math.ceil(len(chosen) / n_frames)]
        return cls(frames=frames, rdelta=rdelta, r_max=rdelta * 50 * math.ceil(r_max / rdelta / 50))

    def minima(self, run: Run, trajectory: Trajectory) -> Minima:
        """The first minimum for every pair of types; `None` where there is no clear one."""
        start, stop, step = self.frames.start, self.frames.stop, self.frames.step
        sampling = Run(
            frames=slice(start, stop if stop >= 0 else None, step),
            analyzer="rdf",
            searcher=run.searcher,
            skip_bad_frames=run.skip_bad_frames,
            set={**run.set, "rdf": {"rdelta": self.rdelta, "r_max": self.r_max}},
        )
        job, total = Job.create(sampling, trajectory.name), Accumulator(())
        for record in run_on_threads(job, trajectory.pending(sampling.frames), frame_threads()):
            total.add(record)
        if not total.frames:
            raise InputError(f"{trajectory.name}: no sampled frame is good enough to measure g(r)")
        return Minima.find(PairCounts.from_sums(total.sums), len(total.frames))


def first_frame(run: Run, trajectory: Trajectory) -> Frame:
    """The first chosen frame that has atoms."""
    for frame in _good_frames(run, trajectory):
        if frame.n_atoms:
            return frame
    raise InputError(
        f"{trajectory.name}: no frame with atoms is among those chosen; "
        f"it has {len(trajectory):,}, counted from 0"
    )


def _good_frames(run: Run, trajectory: Trajectory) -> Iterator[Frame]:
    for pending in trajectory.pending(run.frames):
        try:
            yield pending.load()
        except InputError:
            if not run.skip_bad_frames:
                raise


def _first_shell(frame: Frame) -> float:
    """The typical distance to the 12th neighbor, or the 6th in 2D. A cell may be mostly empty."""
    distances = default_searcher().nearest(frame, 12 if frame.dim == 3 else 6).distances
    return float(np.median(np.nan_to_num(distances).max(axis=1))) or 1.0


def resolve_cutoffs(run: Run, trajectory: Trajectory) -> Run:
    """The run with a number for each `auto` cutoff that it needs, in networks and analyzers."""
    options = run._automatic_options()
    automatic = [network for network in run.networks if network.cutoff.has_auto]
    if not options and not automatic:
        return run
    bound = bind_networks(run)
    minima = Sample.choose(run, trajectory).minima(run, trajectory)
    sampled = minima.type_names
    named = [name for plugin, option in options for name in getattr(plugin, option).type_names]
    named += [name for network in automatic for name in network.type_names]
    absent = types_in_no_frame(named, sampled, run, trajectory) if automatic else []
    if unsampled := [name for name in named if name not in (*sampled, *absent)]:
        raise InputError(
            f"{trajectory.name}: cutoff auto finds no atoms of type {unsampled[0]} in the frames "
            f"that it samples, which have {', '.join(sampled)}; give that cutoff as a number"
        )
    types = [*sampled, *absent]
    taken: dict[Pair, float] = {}

    def choose(pair: Pair) -> float:
        if not {*pair}.isdisjoint(absent):
            return _UNUSED  # the run itself reports the absent type
        if (minimum := minima.get(pair)) is None:
            raise InputError(no_minimum(trajectory.name, [pair]))
        return taken.setdefault(pair[::-1] if pair[::-1] in taken else pair, minimum)

    def filled(cutoffs: Cutoffs, needed: Mask) -> Cutoffs:
        rules: dict[frozenset[str], tuple[str, str, float | None]] = {}
        for first, second, distance in cutoffs.rules:
            if distance is not None:
                rules[frozenset((first, second))] = (first, second, distance)
                continue
            for a, b in itertools.product(*(types if n == "*" else [n] for n in (first, second))):
                if needed[types.index(a), types.index(b)] and cutoffs.between(a, b) is None:
                    rules.setdefault(frozenset((a, b)), (a, b, choose((a, b))))
        return Cutoffs(tuple(rules.values()))

    networks = [
        attrs.evolve(each.network, cutoff=filled(each.network.cutoff, each.needed(types)))
        for each in bound
    ]
    settings = {name: dict(table) for name, table in run.set.items()}
    for plugin, option in options:
        is_kept = [name in getattr(plugin, "select", types) for name in types]
        cutoffs = filled(getattr(plugin, option), np.outer(is_kept, is_kept))
        settings.setdefault(plugin.name, {})[option] = cutoffs.to_option()
    if taken:
        announce(trajectory.name, taken)
    return attrs.evolve(run, networks=tuple(networks), set=settings)


def types_in_no_frame(
    named: Iterable[str], seen: Iterable[str], run: Run, trajectory: Trajectory
) -> list[str]:
    """Those of `named` that no chosen frame has. Frames are read only until all are found."""
    absent = [name for name in dict.fromkeys(named) if name not in {*seen}]
    for frame in _good_frames(run, trajectory) if absent else ():
        if not (absent := [name for name in absent if name not in frame.type_names]):
            break
    return absent


def announce(source_name: str, cutoffs: dict[Pair, float]) -> None:
    """Tell the user which cutoffs were chosen, in a form that `--cutoff` takes."""
    listing = " ".join(f"{a}-{b}={distance:g}" for (a, b), distance in cutoffs.items())
    _log.warning("%s: cutoffs from the first minimum of g(r): %s", source_name, listing)


def no_minimum(source_name: str, pairs: list[Pair]) -> str:
    """The complaint about pairs for which no cutoff can be chosen."""
    names = ["-".join(pair) for pair in pairs]
    return (
        f"{source_name}: g(r) of {', '.join(names)} has no clear minimum after a first peak; "
        f"look at it with `nexus rdf`, and give --cutoff {names[0]}=DISTANCE"
    )
