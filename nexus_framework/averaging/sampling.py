"""Whether the frames of a run are a fair sample: enough independent ones, and no drift."""

import math
from collections.abc import Mapping

import numpy as np

from nexus_framework.averaging.series import Series
from nexus_framework.averaging.uncertainty import effective_count
from nexus_framework.support.arrays import Floats
from nexus_framework.support.notices import Notice

FEWEST_EFFECTIVE = 10
_FALSE_ALARMS = 0.01  # for a whole run, however many quantities it has
_MOST_NAMED = 3
_SHORTEST = 8  # fewer frames can show neither fault
_LONGEST = 2048  # longer series are judged by the means of blocks, which is as good and quick


def sampling_notices(
    scalars: Mapping[str, Mapping[str, Series]], series: Mapping[str, Series]
) -> list[Notice]:
    """At most one notice, of the kind `drift` or `few_effective_frames`.

    Args:
        scalars: a run's quantities by label and name.
        series: those that belong to no label.
    """
    named = {
        f"{name} of {label}" if label else name: each.counted
        for label, table in (*scalars.items(), ("", series))
        for name, each in table.items()
    }
    varying = {
        name: _ranks(values)
        for name, values in named.items()
        if len(values) >= _SHORTEST and np.isfinite(values).all() and values.min() < values.max()
    }
    chance = _FALSE_ALARMS / max(len(varying), 1)
    counts = {
        name: effective_count(named[name])
        for name, ranks in varying.items()
        if _is_correlated(ranks, chance)
    }
    few = sorted((n for n in counts if counts[n] < FEWEST_EFFECTIVE), key=counts.__getitem__)
    worth = ""
    if few:
        n_frames, count = len(named[few[0]]), counts[few[0]]
        worth = f"the {n_frames:,} frames are correlated, with as few as {count:.0f} effective"
    if drifting := [name for name, ranks in varying.items() if _drifts(ranks, chance)]:
        verb = "drifts" if len(drifting) == 1 else "drift"
        fact = f"{_listed(drifting)} {verb} during the run{worth and ', and ' + worth}"
        advice = "if the system was still settling, leave out the first frames with {frames}"
        return [Notice(fact, "drift", advice=advice)]
    if few:
        fact = f"{worth} for {_listed(few)}, so the ± is itself rough"
        return [Notice(fact, "few_effective_frames", advice="a longer simulation would settle it")]
    return []


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} other quantities"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _ranks(values: Floats) -> Floats:
    """Ranks around 0, which a single giant cluster cannot sway."""
    if (length := math.ceil(len(values) / _LONGEST)) > 1:
        blocks = values[: len(values) // length * length].reshape(-1, length).mean(axis=1)
        values = blocks if blocks.min() < blocks.max() else values
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - counts / 2)[places] - len(values) / 2)


def _is_correlated(ranks: Floats, chance: float) -> bool:
    """Whether successive values are more alike than chance explains."""
    n = len(ranks)
    return _chance_of(float(ranks[1:] @ ranks[:-1] / (ranks @ ranks)) + 1 / n, n) < 2 * chance


def _drifts(ranks: Floats, chance: float) -> bool:
    """Whether the values go with time, and the start differs from the end by more than noise."""
    n = len(ranks)
    time = np.arange(n) - (n - 1) / 2
    if (
        _chance_of(abs(float(ranks @ time)) / math.sqrt((ranks @ ranks) * (time @ time)), n)
        > chance
    ):
        return False
    # The noise is measured where a system has settled, and around its trend in case it has not.
    start, end = ranks[: n // 4], ranks[n // 2 :]
    noise = end - np.polyval(np.polyfit(time[n // 2 :], end, 1), time[n // 2 :])
    if noise.std() < 1e-9 * n:
        return True
    count = effective_count(noise)
    error = noise.std(ddof=2) * math.sqrt((1 + len(end) / len(start)) / count)
    return _student_tails(abs(start.mean() - end.mean()) / error, count) < chance


def _chance_of(correlation: float, n: int) -> float:
    """How often n independent values show a correlation this strong; 1 for a negative one."""
    if correlation >= 1:
        return 0.0
    t = max(correlation, 0) * math.sqrt((n - 2) / (1 - correlation**2))
    return _student_tails(t, n - 2)


def _student_tails(t: float, freedom: float) -> float:
    """Both tails of Student's t, after Wallace (Annals of Mathematical Statistics 30, 1121)."""
    z = (8 * freedom + 1) / (8 * freedom + 3) * math.sqrt(freedom * math.log1p(t * t / freedom))
    return math.erfc(z / math.sqrt(2))
