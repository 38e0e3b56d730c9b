"""The partial g(r) of a trajectory, with the cutoffs that `auto` would choose."""

import functools
import os
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from nexus_framework.core.contracts.run import Run
from nexus_framework.core.model.selection import Link
from nexus_framework.reading.trajectory import open_trajectory
from nexus_framework.results.output import atomic_file
from nexus_framework.runs.analysis import execute
from nexus_framework.runs.auto_cutoffs import Minima, Pair, Sample
from nexus_framework.support.errors import InputError, OptionError, UnknownNameError, unknown
from nexus_framework.support.options import as_tuple
from nexus_framework.support.plots import Line, Mark, Plot
from nexus_framework.support.threads import thread_budget
from nexus_framework.tasks.output_files import EXECUTION_OPTIONS
from nexus_framework.toolkit.escaping import csv_row
from nexus_framework.toolkit.pair_counts import OF_SAMPLE, PairCounts, as_pair
from nexus_framework.toolkit.plots import rdf_plot
from nexus_framework.toolkit.tables import format_table
from nexus_framework.toolkit.type_pairs import check_all_pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 36


@attrs.define(eq=False, repr=False)
class _AutomaticCutoffs(Mapping[Any, float | None]):
    """By `("Si", "O")`, `("O", "Si")` or `"Si-O"`. Those not yet `known` are measured on use."""

    _pairs: tuple[Pair, ...]
    known: Minima
    _measure: Callable[[list[Pair]], Minima]

    def __getitem__(self, key: Any) -> float | None:
        if key not in self:
            raise UnknownNameError(unknown("pair", key, map("-".join, self)))
        if as_pair(key) not in self.known:
            rest = [pair for pair in self if pair not in self.known]
            found = self._measure(rest)
            self.known.by_pair.update({pair: found.get(pair) for pair in rest})
        return self.known.get(as_pair(key))

    def __contains__(self, key: Any) -> bool:
        return as_pair(key) in self._pairs or as_pair(key)[::-1] in self._pairs

    def __iter__(self) -> Iterator[Pair]:
        return iter(self._pairs)

    def __len__(self) -> int:
        return len(self._pairs)

    def __reduce__(self) -> tuple[Any, ...]:
        return _AutomaticCutoffs, (self._pairs, Minima((), dict(self)), None)

    def __repr__(self) -> str:
        return repr({"-".join(pair): distance for pair, distance in self.items()})


@attrs.frozen(eq=False, kw_only=True, slots=False, repr=False)
class RadialDistribution(PairCounts):
    """`r`, `g(pair)` and `coordination(pair)`, where a pair is `"Si-O"` or `("Si", "O")`.

    Attributes:
        name: the input's.
        n_frames: the number of frames that were counted.
        cutoffs: by pair, what `cutoff="auto"` takes; `None` where it refuses. One that lies beyond
            the range of `r` is measured when it is first asked for, which reads the input again.
        length_unit: that of `r`, where the format fixes it.
    """

    name: str
    n_frames: int
    cutoffs: Mapping[Any, float | None]
    length_unit: str | None = None

    def at_cutoff(self, pair: Any) -> dict[Pair, float]:
        """The running coordination numbers at the pair's cutoff, by (center, neighbor), if any."""
        a, b = self._types(pair)
        cutoff, outer = self.cutoffs[a, b], self.r + self.rdelta / 2
        if cutoff is None or cutoff > outer[-1]:
            return {}
        return {p: float(np.interp(cutoff, outer, self.coordination(p))) for p in ((a, b), (b, a))}

    def _verdict(self, pair: Pair) -> tuple[float | None, str]:
        """The cutoff to show for a pair, or why there is none. It measures nothing."""
        if isinstance(self.cutoffs, _AutomaticCutoffs) and pair not in self.cutoffs.known:
            return None, "no clear minimum in this range"
        cutoff = self.cutoffs[pair]
        return cutoff, "no clear minimum" if cutoff is None else f"cutoff {cutoff:g}"

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write `table()` as a CSV file."""
        columns = self.table()
        with atomic_file(path) as temporary:
            temporary.write_bytes(
                csv_row(columns).encode() + format_table([*columns.values()], ",")
            )

    def plot(self) -> "Figure":
        """A panel for each pair: g(r), the running coordination numbers and the cutoff."""
        from nexus_framework.results.figures import add_right_axis, draw

        if len(self.pairs) > MOST_PANELS:
            raise OptionError(f"{len(self.pairs)} pairs are too many to plot; choose some (--pair)")
        figure = draw([self._panel(pair) for pair in self.pairs])
        for axes, pair in zip(figure.axes[:], self.pairs, strict=True):
            within = self.at_cutoff(pair) if self._verdict(pair)[0] else {}
            top = 2.5 * max(within.values(), default=0) or None
            add_right_axis(axes, "Coordination number", self._running_numbers(pair, within), top)
        return figure

    def _panel(self, pair: Pair) -> Plot:
        (cutoff, verdict), plot = self._verdict(pair), rdf_plot(self, [pair], self.length_unit)
        lines = [attrs.evolve(line, label="") for line in plot.lines]
        marks = [] if cutoff is None else [Mark(cutoff)]
        return attrs.evolve(plot, title=f"{pair[0]}-{pair[1]}: {verdict}", lines=lines, marks=marks)

    def _running_numbers(self, pair: Pair, within: Mapping[Pair, float]) -> list[Line]:
        lines: list[Line] = []
        for ends in dict.fromkeys([pair, pair[::-1]]):
            name = around(*ends) + (f": {within[ends]:.2f}" if within else "")
            outer, numbers = self.r + self.rdelta / 2, self.coordination(ends)
            lines.append(Line(outer, numbers, name, style="dashed" if lines else "line"))
        return lines

    def __repr__(self) -> str:
        pairs = ", ".join(map("-".join, self.pairs))
        return f"<RadialDistribution of {self.name}: {self.n_frames} frames; {pairs}>"


def around(center: str, other: str) -> str:
    """`O around Si`, or for numbered types `type 2 around type 1`."""
    return " around ".join("type " * name.isdecimal() + name for name in (other, center))


def radial_distribution(
    source: Any,
    *,
    pairs: Any = None,
    r_max: float | None = None,
    rdelta: float | None = None,
    **options: Any,
) -> RadialDistribution:
    """The partial g(r) of a file, a trajectory, or one frame or many.

    Args:
        source: what `analyze` takes.
        pairs: such as `"Si-O"` or `["Si-O", "O-O"]`; by default, all.
        r_max: the range; by default, about three shells of neighbors.
        rdelta: the width of a bin; by default, a round number that gives some hundred bins.
        **options: those of `analyze` for reading and running, such as `frames`, `select`,
            `intermolecular` and `workers`.
    """
    execution = {name: options.pop(name) for name in EXECUTION_OPTIONS if name in options}
    run = Run.from_options(**options)
    given = dict(run.set.get("rdf", {}))
    given |= {k: v for k, v in (("r_max", r_max), ("rdelta", rdelta)) if v is not None}
    links = [Link.parse(pair) for pair in as_tuple(pairs)]
    if links:
        given["pairs"] = [link.to_option() for link in links]
    with open_trajectory(source, **run.reading) as trajectory:
        sample = Sample.choose(run, trajectory)
        if "pairs" not in given:
            check_all_pairs(sample.first_frame.type_names, "choose some with --pair")
        own = {"r_max": sample.r_max, "rdelta": sample.rdelta} | given | sample.options
        run = attrs.evolve(run, analyzer=("rdf",), set={**run.set, "rdf": own})
        results = execute(run, trajectory, **execution)
        counts = PairCounts.from_sums(results.sums)
        minima, doubtful = sample.read(results.sums)
        if not all(path.is_file() for path in trajectory.paths):  # a pipe is read only once
            doubtful = [pair for pair in counts.pairs if pair not in minima]
        if doubtful:
            with thread_budget(execution.get("workers")):
                minima.by_pair.update(sample.minima(run, trajectory, lambda _: doubtful).by_pair)
    named = [name for link in links for part in link.parts for name in part.names]
    if absent := [name for name in named if name not in counts.type_names]:
        raise InputError(
            f"{trajectory.name}: no chosen frame has atoms of type {', '.join(absent)}; "
            f"the types found are {', '.join(counts.type_names)}"
        )
    measure = functools.partial(_measure, source if trajectory.paths else trajectory, run)
    return RadialDistribution.from_sums(
        {name: values for name, values in results.sums.items() if not name.startswith(OF_SAMPLE)},
        name=trajectory.name,
        n_frames=results.n_frames,
        cutoffs=_AutomaticCutoffs(counts.pairs, minima, measure),
        length_unit=trajectory.length_unit,
    )


def _measure(source: Any, run: Run, pairs: list[Pair]) -> Minima:
    with open_trajectory(source, **run.reading) as trajectory:
        return Sample.choose(run, trajectory).minima(run, trajectory, lambda _: pairs)
