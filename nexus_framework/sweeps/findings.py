"""What a sweep found, in sentences."""

from collections.abc import Iterable, Iterator

import numpy as np

from nexus_framework.sweeps.criteria import COUNTERPART, words_for
from nexus_framework.sweeps.curves import SweepCurves
from nexus_framework.sweeps.thresholds import Threshold
from nexus_framework.toolkit.rounding import with_error

_SYMBOLS = {
    "nu": "ν", "beta_over_nu": "β/ν", "gamma_over_nu": "γ/ν",
    "fractal_dimension": "fractal dimension", "tau": "τ",
}  # fmt: skip
_MOST_NAMES = 6


def sentences(sweep: SweepCurves) -> Iterator[str]:
    """A sentence for each threshold and fit, for labels that have none, and for the criterion."""
    if sweep.threshold_from not in sweep.quantities:
        return
    uncrossed: dict[str, list[str]] = {}
    for label in sweep.labels:
        if fitted := sweep.scaling.get(label):
            numbers = {name: with_error(each.value, each.error) for name, each in fitted.items()}
            threshold = _place(sweep, numbers.pop("threshold"))
            exponents = ", ".join(f"{_SYMBOLS[name]} = {text}" for name, text in numbers.items())
            yield (
                f"{label} has its threshold at {threshold} in the infinite system, "
                f"with {exponents}."
            )
        found = [each for each in sweep.thresholds if each.label == label]
        size = found[-1].size if found else sweep.sizes[-1]
        for each in (*found, *sweep.other_thresholds):
            if (each.label, each.size) == (label, size):
                yield _crossing(sweep, each)
        if not found:
            uncrossed.setdefault(_without_crossing(sweep, label), []).append(label)
    for verdict, labels in uncrossed.items():
        yield f"{listing(labels)}: no threshold in this range; {verdict}."
    if sweep.thresholds or sweep.other_thresholds:
        yield _criterion(sweep)


def _place(sweep: SweepCurves, number: str) -> str:
    return f"{sweep.against_name} = {number} {sweep.unit}".rstrip()


def _crossing(sweep: SweepCurves, found: Threshold) -> str:
    words = words_for(found.quantity, sweep.run)
    change = words.rising if found.direction == "rising" else words.falling
    where = "" if found.size is None else f", for {sweep.size} = {found.size:g}"
    return (
        f"{found.label} {change} at {_place(sweep, with_error(found.value, found.error))}, "
        f"between the runs at {found.between[0]:g} and {found.between[1]:g}{where}."
    )


def _without_crossing(sweep: SweepCurves, label: str) -> str:
    p = np.concatenate([sweep.curve(label, sweep.threshold_from, s).mean for s in sweep.sizes])
    if p.max() == 0 or p.min() == 1:
        return f"{'every' if p.max() else 'no'} frame {sweep.criterion}"
    return (
        f"the probability that it {sweep.criterion} stays between {p.min():.2g} and {p.max():.2g}"
    )


def _criterion(sweep: SweepCurves) -> str:
    def cluster(quantity: str) -> str:
        does = words_for(quantity, sweep.run).does
        return f"a cluster that {does}" + ("" if quantity in does else f" ({quantity})")

    text = f"A threshold is where half of the frames have {cluster(sweep.threshold_from)}."
    if sweep.other_thresholds:
        text += (
            f" Where {cluster(COUNTERPART[sweep.threshold_from])} gives another, both are stated: "
            "one that runs along a diagonal wraps along several axes, and has only one dimension."
        )
    return text


def listing(names: Iterable[str]) -> str:
    """The first few names, and how many more there are."""
    every = list(names)
    more = f" and {len(every) - _MOST_NAMES} more" if len(every) > _MOST_NAMES else ""
    return ", ".join(every[:_MOST_NAMES]) + more
