"""`--cutoff auto`: cutoffs from the first minimum of g(r), on a sample of the chosen frames."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from nexus_framework.averaging.accumulator import Accumulator
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.contracts.searcher import default_searcher
from nexus_framework.core.engine.bound_network import bind_networks
from nexus_framework.core.engine.job import Job
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.selection import Cutoffs
from nexus_framework.reading.trajectory import Trajectory
from nexus_framework.runs.ambiguities import absent_selection, is_flat
from nexus_framework.runs.executors.threads import run_on_threads
from nexus_framework.runs.first_minimum import first_minimum, minimum_so_far
from nexus_framework.support.arrays import Floats, Mask
from nexus_framework.support.errors import InputError
from nexus_framework.support.notices import Notice
from nexus_framework.support.threads import frame_threads
from nexus_framework.toolkit.pair_counts import OF_SAMPLE, PairCounts, sum_name
from nexus_framework.toolkit.type_pairs import check_pair_count

Pair = tuple[str, str]
Rule = tuple[str, str, float | None]

_log = logging.getLogger("nexus_framework")

_SAMPLE_ATOMS, _FEWEST_FRAMES, _MOST_FRAMES = 200_000, 3, 200
_SHELLS = 3.0  # the range, in distances to the end of a close-packed first shell
_STAGES = (0.4, 0.7, 1.0)  # of the range; most minima are sure long before its end
_MOST_BINS = 750
_UNUSED = 1.0  # the cutoff of a type that no frame has


@attrs.frozen
class Minima:
    """The first minimum of g(r), or `None`, for some pairs of the types in the sample."""

    type_names: Sequence[str] = ()
    by_pair: dict[Pair, float | None] = attrs.Factory(dict)

    def __contains__(self, pair: Pair) -> bool:
        return pair in self.by_pair or pair[::-1] in self.by_pair

    def get(self, pair: Pair) -> float | None:
        """The minimum of a pair in either order, if one is known."""
        return self.by_pair.get(pair, self.by_pair.get(pair[::-1]))


@attrs.frozen(kw_only=True)
class Sample:
    """Evenly spread frames, and bins that suit their length scale, whatever its unit.

    Attributes:
        frames, indices: their places in the trajectory, and in its file.
    """

    frames: slice
    indices: Sequence[int]
    rdelta: float
    r_max: float
    first_frame: Frame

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
        some = chosen[:: math.ceil(len(chosen) / n_frames)]
        frames = slice(some.start, some.stop if some.stop >= 0 else None, some.step)
        r_max = rdelta * 50 * math.ceil(r_max / rdelta / 50)
        indices = trajectory._resolve(frames)
        return cls(frames=frames, indices=indices, rdelta=rdelta, r_max=r_max, first_frame=frame)

    @property
    def options(self) -> dict[str, Any]:
        """Those that make the analyzer `rdf` count the sample on its way."""
        return {
            "sample_frames": [*self.indices],
            "sample_rdelta": self.rdelta,
            "sample_r_max": self.r_max,
        }

    def read(self, sums: Mapping[str, Floats]) -> tuple[Minima, list[Pair]]:
        """From the sums of such a run: the minima that are sure, and the pairs that suggest one."""
        sums = {n.removeprefix(OF_SAMPLE): v for n, v in sums.items() if n.startswith(OF_SAMPLE)}
        if not sums:
            return Minima(), []
        counts, n_frames = PairCounts.from_sums(sums), int(sums[sum_name()][0, 0])
        n_bins, minima, doubtful = round(self.r_max / self.rdelta), Minima(counts.type_names), []
        for pair in counts.pairs:
            r, found, ideal = (values[:n_bins] for values in (counts.r, *counts.counts(pair)))
            if len(counts.r) >= n_bins:
                minimum, is_sure = first_minimum(r, found, ideal, n_frames), True
            else:
                minimum, is_sure = minimum_so_far(r, found, ideal, n_frames)
            if is_sure:
                minima.by_pair[pair] = minimum
            elif minimum:
                doubtful.append(pair)
        return minima, doubtful

    def minima(
        self, run: Run, trajectory: Trajectory, wanted: Callable[[Sequence[str]], Iterable[Pair]]
    ) -> Minima:
        """Those of the pairs that are `wanted` among some types. Only doubt widens the range."""
        minima = Minima(self.first_frame.type_names)
        for stage, share in enumerate(_STAGES):
            pairs = [pair for pair in wanted(minima.type_names) if pair not in minima]
            if stage and not pairs:
                break
            sure, _ = self.read(self._count(run, trajectory, pairs, share * self.r_max))
            minima = Minima(sure.type_names, minima.by_pair | sure.by_pair)
        return minima

    def _count(
        self, run: Run, trajectory: Trajectory, pairs: list[Pair], r_max: float
    ) -> dict[str, Floats]:
        links = [[[a], [b]] for a, b in pairs]
        rdf = {"rdelta": self.rdelta, "r_max": r_max, "pairs": links, **self.options}
        sampling = Run(
            analyzer="rdf",
            searcher=run.searcher,
            skip_bad_frames=run.skip_bad_frames,
            intermolecular=run.intermolecular,
            set={**run.set, "rdf": rdf},
        )
        job, total = Job.create(sampling, trajectory.name), Accumulator(())
        for record in run_on_threads(job, trajectory.pending(self.frames), frame_threads()):
            total.add(record)
        if not total.frames:
            raise InputError(f"{trajectory.name}: no sampled frame is good enough to measure g(r)")
        return total.sums

    def no_minimum(self, pairs: list[Pair]) -> Notice:
        """The complaint about pairs for which no cutoff can be chosen."""
        names, frame = ["-".join(pair) for pair in pairs], self.first_frame
        fact = f"g(r) of {', '.join(names)} has no clear minimum after a first peak"
        advice = f"look at it with `nexus rdf`, and give {{cutoff={names[0]}=DISTANCE}}"
        if frame.dim == 2 and frame.n_atoms > 3 and not is_flat(frame):
            advice += ". Under {dim=2}, z still enters these distances, and the layer is not flat"
        elif frame.pbc[2] and is_flat(frame):
            advice += ". Every z is the same: for a two-dimensional system, give {dim=2}"
        return Notice(fact, "no_minimum", advice=advice)


def first_frame(run: Run, trajectory: Trajectory) -> Frame:
    """The first chosen frame that has atoms."""
    for frame in _good_frames(run, trajectory):
        if frame.n_atoms:
            return frame
    raise InputError(
        f"{trajectory.name}: no frame with atoms is among those chosen; "
        f"it has {len(trajectory):,}, counted from 0"
        + (f"; {absent_selection(run)}" if run.select else "")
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
    named = [name for plugin, option in options for name in getattr(plugin, option).type_names]
    named += [name for network in automatic for name in network.type_names]

    def uses(types: list[str]) -> Iterator[tuple[Cutoffs, Mask]]:
        """The cutoffs of the networks and then of the options, with the pairs that they serve."""
        for each in bound:
            yield each.network.cutoff, each.needed(types)
        for plugin, option in options:
            is_kept = [name in getattr(plugin, "select", types) for name in types]
            yield getattr(plugin, option), np.outer(is_kept, is_kept)

    def wanted(seen: Sequence[str]) -> list[Pair]:
        types = [*dict.fromkeys([*seen, *named])]
        rules = (rule for use in uses(types) for rule in _spelled_out(*use, types))
        return [(a, b) for a, b, distance in rules if distance is None and {a, b} <= {*seen}]

    sample = Sample.choose(run, trajectory)
    minima = sample.minima(run, trajectory, wanted)
    sampled = minima.type_names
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
            raise InputError(f"{trajectory.name}: {sample.no_minimum([pair])}")
        return taken.setdefault(pair[::-1] if pair[::-1] in taken else pair, minimum)

    filled = [
        Cutoffs(tuple((a, b, r or choose((a, b))) for a, b, r in _spelled_out(*use, types)))
        for use in uses(types)
    ]
    networks = [
        attrs.evolve(each.network, cutoff=cutoffs)
        for each, cutoffs in zip(bound, filled, strict=False)
    ]
    settings = {name: dict(table) for name, table in run.set.items()}
    for (plugin, option), cutoffs in zip(options, filled[len(bound) :], strict=True):
        settings.setdefault(plugin.name, {})[option] = cutoffs.to_option()
    if taken:
        announce(trajectory.name, taken)
    return attrs.evolve(run, networks=tuple(networks), set=settings)


def _spelled_out(cutoffs: Cutoffs, needed: Mask, types: list[str]) -> list[Rule]:
    """The rules, with one for each needed pair that an `auto` stands for."""
    rules: dict[frozenset[str], Rule] = {}
    for first, second, distance in cutoffs.rules:
        if distance is not None:
            rules[frozenset((first, second))] = (first, second, distance)
            continue
        is_a, is_b = ([side in ("*", name) for name in types] for side in (first, second))
        meant = needed & np.outer(is_a, is_b)
        n_pairs = int(np.triu(meant | meant.T).sum())
        check_pair_count(n_pairs, len(types), "give the cutoff as a number")
        for a, b in ((types[a], types[b]) for a, b in np.argwhere(meant).tolist()):
            if cutoffs.between(a, b) is None:
                rules.setdefault(frozenset((a, b)), (a, b, None))
    return list(rules.values())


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
    fact = f"cutoffs from the first minimum of g(r): {listing}"
    _log.warning("%s", Notice(fact, "automatic_cutoffs", source_name))
