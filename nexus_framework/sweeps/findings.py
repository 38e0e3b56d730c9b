"""A sweep in words: what it found, and what should temper trust in it."""

from collections.abc import Iterable, Iterator

import numpy as np

from nexus_framework.sweeps.curves import SweepCurves
from nexus_framework.toolkit.rounding import with_error

_SYMBOLS = {
    "nu": "ν", "beta_over_nu": "β/ν", "gamma_over_nu": "γ/ν",
    "fractal_dimension": "fractal dimension", "tau": "τ",
}  # fmt: skip
_MOST_NAMES = 6


def sentences(sweep: SweepCurves) -> Iterator[str]:
    """A sentence for each threshold and fit, then for the labels that have none."""
    if sweep.threshold_from not in sweep.quantities:
        return
    against = sweep.against
    uncrossed: dict[str, list[str]] = {}
    for label in sweep.labels:
        if fitted := sweep.scaling.get(label):
            numbers = {name: with_error(each.value, each.error) for name, each in fitted.items()}
            threshold = numbers.pop("threshold")
            exponents = ", ".join(f"{_SYMBOLS[name]} = {text}" for name, text in numbers.items())
            yield (
                f"{label} has its threshold at {against} = {threshold} in the infinite system, "
                f"with {exponents}."
            )
        found = [each for each in sweep.thresholds if each.label == label]
        for each in found:
            if each.size == found[-1].size:
                verb = "starts to percolate" if each.direction == "rising" else "stops percolating"
                where = "" if each.size is None else f", for {sweep.size} = {each.size:g}"
                yield (
                    f"{label} {verb} at {against} = {with_error(each.value, each.error)}, "
                    f"between the runs at {each.between[0]:g} and {each.between[1]:g}{where}."
                )
        if not found:
            p = np.concatenate(
                [sweep.curve(label, sweep.threshold_from, s).mean for s in sweep.sizes]
            )
            uncrossed.setdefault(_without_crossing(p.min(), p.max()), []).append(label)
    for verdict, labels in uncrossed.items():
        yield f"{_listing(labels)}: no threshold in this range; {verdict}."


def _without_crossing(lowest: float, highest: float) -> str:
    if highest == 0:
        return "no frame percolates"
    if lowest == 1:
        return "every frame percolates"
    return f"the probability stays between {lowest:.2g} and {highest:.2g}"


def caveats(sweep: SweepCurves) -> Iterator[str]:
    """The notices that concern the sweep as a whole."""
    for name, reason in sweep.failures.items():
        yield f"{name} is left out: {reason}"
    if sweep.threshold_from not in sweep.quantities:
        yield f"there are no thresholds, because {sweep.threshold_from} was not measured"
    yield from _about_replicas(sweep)
    doubtful: dict[str, list[str]] = {}
    for each in sweep.thresholds:
        if not each.significant:
            where = "" if each.size is None else f" ({sweep.size} {each.size:g})"
            doubtful.setdefault(each.label, []).append(f"{each.value:.4g}{where}")
    for label, places in doubtful.items():
        yield (
            f"{label}: the crossing at {_listing(places)} may be noise, as on one side the "
            "probability stays within two standard errors of one half"
        )
    for label, analysis in sweep._scaling.items():
        yield from (f"{label}: {problem}" for problem in analysis.problems)
    if len(sweep.sizes) > 1:
        sizes = [project.values[sweep.size or ""] for project in sweep.projects]
        atoms = [max(project.results.n_atoms.mean(), 1) for project in sweep.projects]
        if (power := np.polyfit(np.log(sizes), np.log(atoms), 1)[0]) < 1.5:
            yield (
                f"the number of atoms grows only as {sweep.size}^{power:.2g}; the exponents have "
                "their usual meaning only if the size is a length, such as the cell's edge"
            )


def _about_replicas(sweep: SweepCurves) -> Iterator[str]:
    values = {id(project.results): project.values for project in sweep.projects}
    differing: dict[str, None] = {}
    mixed = False
    for point in sweep._points:
        rows = [values[id(replica)] for replica in point.replicas]
        differing |= dict.fromkeys(k for k in rows[0] if len({row[k] for row in rows}) > 1)
        atoms = [replica.n_atoms.mean() for replica in point.replicas]
        mixed |= bool(max(atoms) > 1.2 * min(atoms))
    if differing:
        yield (
            f"projects with the same {sweep.against} are pooled as replicas, although they differ "
            f"in {_listing(differing)}"
        )
    if mixed:
        yield (
            "projects with different numbers of atoms are pooled as replicas; to keep sizes "
            "apart, name their column with --size"
        )


def _listing(names: Iterable[str]) -> str:
    every = list(names)
    more = f" and {len(every) - _MOST_NAMES} more" if len(every) > _MOST_NAMES else ""
    return ", ".join(every[:_MOST_NAMES]) + more
