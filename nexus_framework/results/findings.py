"""A run's answer in sentences: for each label, whether it percolates, from when, and how large."""

from collections.abc import Iterator, Mapping

import numpy as np

from nexus_framework.averaging.series import Series
from nexus_framework.averaging.statistics import BaseResults
from nexus_framework.core.model.network import Network
from nexus_framework.results.joining import JoinedResults
from nexus_framework.results.words import networks_by_label
from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.toolkit.labels import wrapping
from nexus_framework.toolkit.rounding import shown_mean

_MOST_NAMED = 12
_FEWEST_FOR_A_TREND, _STEADY = 6, 0.85  # frames, and their correlation with the size
_SHAPES = {1: "a chain", 2: "a sheet"}


def findings(results: JoinedResults) -> Iterator[str]:
    """A sentence for each label with clusters, and a second for its gel point, if it has one."""
    empty = []
    for part in results.parts:
        networks = networks_by_label(part)
        for label in part.labels:
            if not has_clusters(part, label):
                empty.append(label)
                continue
            clauses = [*_verdicts(part, label), *_largest(part, label, networks.get(label))]
            yield f"{label} {'; '.join(clauses)}."
            yield from _gel_sentence(part, label)
    if empty:
        more = f" and {len(empty) - _MOST_NAMED} more" if empty[_MOST_NAMED:] else ""
        yield f"No clusters: {', '.join(empty[:_MOST_NAMED])}{more}."


def has_clusters(results: BaseResults, label: str) -> bool:
    """Whether some frame has a cluster of this label."""
    table = results.scalars[label]
    return "concentration" not in table or bool(table["concentration"].values.any())


def criterion(table: Mapping[str, Series]) -> str | None:
    """The yes-or-no quantity that a label is judged by, if one was measured."""
    return next((name for name in ("connects", "percolates") if name in table), None)


def gel_point(results: BaseResults, label: str) -> int | None:
    """The place among the frames from which a label always percolates, if it did not at first."""
    table = results.scalars[label]
    if (name := criterion(table)) is None or (np.diff(results.frames) < 0).any():
        return None
    yes = table[name].values > 0
    return int(np.flatnonzero(~yes)[-1]) + 1 if yes[-1] and not yes[0] else None


def _verdicts(results: BaseResults, label: str) -> Iterator[str]:
    table = results.scalars[label]
    percolates = table.get("percolates")
    if "connects" in table:
        ends = "the source to the sink" if results.run.source else f"the {results.run.walls} walls"
        yield _how_often(table["connects"], f"connects {ends}", f"does not connect {ends}")
        if percolates is not None and percolates.values.any():
            yield "it " + _how_often(percolates, "percolates", "does not percolate")
    elif percolates is not None:
        verdict = _how_often(percolates, "percolates", "does not percolate")
        highest = table["highest_dimension"].values.max() if "highest_dimension" in table else 0
        if not percolates.values.any() and highest in _SHAPES:
            verdict += f" (at most it forms {_SHAPES[int(highest)]} across the cell)"
        yield verdict
    elif "percolation_probability" in table:
        words = wrapping(results.run)
        yield _how_often(table["percolation_probability"], words, f"does not wrap{words[5:]}")
    else:
        yield "has clusters"


def _how_often(series: Series, does: str, does_not: str) -> str:
    if len(series.values) == 1:
        return does if series.values[0] else does_not
    return f"{does} in {shown_mean(series, 'percolates')}"


def _largest(results: BaseResults, label: str, network: Network | None) -> Iterator[str]:
    if "largest_cluster_size" not in results.scalars[label]:
        return
    sizes = results.scalars[label]["largest_cluster_size"]
    # Of a gel or a nucleus that has grown, a mean over frames says little.
    has_grown = sizes.values[-1] > 2 * sizes.values[0] and (
        gel_point(results, label) is not None or _rises(sizes.values, results.frames)
    )
    size, n_sites = sizes.values[-1] if has_grown else sizes.mean, results.n_sites.get(label)
    if has_grown and results.n_atoms.min() != results.n_atoms.max():
        n_sites = None  # it is a mean, and the last frame may have another
    members = _members(network)
    amount = f"{size:,.0f}" if size >= 100 else f"{size:.3g}"
    if n_sites:
        counts_atoms = network is not None and network.members == "atoms"
        amount = f"{_percent(size / n_sites)} of the" + ("" if counts_atoms else f" {n_sites:,.0f}")
    when = " in the last frame" if has_grown else ""
    yield f"its largest cluster holds {amount} {members}{when}"


def _rises(values: Floats, frames: Ints) -> bool:
    return len(values) >= _FEWEST_FOR_A_TREND and np.corrcoef(values, frames)[0, 1] > _STEADY


def _members(network: Network | None) -> str:
    """What N counts: `Si`, `Si and Al`, `atoms of type 1`, `molecules`."""
    if network is None or network.members != "atoms":
        return "members" if network is None else network.members
    ends = [] if network.link is None else [network.link.a, network.link.b]
    names = list(dict.fromkeys(name for end in ends for name in end.names))
    if not names or not all(end.names for end in ends):
        return "atoms"
    listing = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
    is_numbered = any(name[0].isdecimal() for name in names)
    return f"atoms of type{'s' * (len(names) > 1)} {listing}" if is_numbered else listing


def _percent(share: float) -> str:
    """Never 0% or 100%, unless it is."""
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{share:.0%}" if share >= 0.095 else f"{float(f'{100 * share:.2g}'):.10g}%"


def _gel_sentence(results: BaseResults, label: str) -> Iterator[str]:
    """Only for a label that does not percolate at first, and later does."""
    if (name := criterion(results.scalars[label])) is None or (np.diff(results.frames) < 0).any():
        return
    if not (first := int(np.argmax(results.scalars[label][name].values > 0))):
        return

    def moment(place: int) -> str:
        step, time = results.timesteps[place], results.times[place] if results.times else None
        known = [f"timestep {step}"] * (step is not None)
        known += [] if time is None else [f"time {time:.10g}"]
        return f"frame {results.frames[place]}" + (f" ({', '.join(known)})" if known else "")

    lasting, last = gel_point(results, label), results.n_frames - 1
    if first == last:
        ending = "the last one"
    elif lasting is None or lasting == last:
        ending = "but does not stay so"
    else:
        ending = "and stays so" + f" from {moment(lasting)}" * (lasting != first)
    yield f"{label} first {name} at {moment(first)}, {ending}."
