"""What should temper trust in a sweep."""

import re
from collections.abc import Iterator

import numpy as np

from nexus_framework.support.notices import Notice
from nexus_framework.sweeps.curves import SweepCurves
from nexus_framework.sweeps.findings import listing

# These name the quantities or labels concerned, which need not be the same in two projects.
_ONCE_BY_KIND = ("drift", "few_effective_frames", "wrapping_finite")


def caveats(sweep: SweepCurves) -> Iterator[Notice]:
    """The projects' notices, each kind once, and those that concern the sweep as a whole."""
    yield from _of_projects(sweep)
    for name, reason in sweep.failures.items():
        yield Notice(f"{name} is left out: {reason}", "failed_project")
    if sweep.threshold_from not in sweep.quantities:
        fact = f"there are no thresholds, because {sweep.threshold_from} was not measured"
        yield Notice(fact, "no_thresholds")
    yield from _about_replicas(sweep)
    doubtful: dict[str, dict[str, None]] = {}
    for each in (*sweep.thresholds, *sweep.other_thresholds):
        if not each.significant:
            where = "" if each.size is None else f" ({sweep.size} {each.size:g})"
            doubtful.setdefault(each.label, {})[f"{each.value:.4g}{where}"] = None
    for label, places in doubtful.items():
        fact = (
            f"the crossing at {listing(places)} may be noise, as on one side the probability "
            "stays within two standard errors of one half"
        )
        yield Notice(fact, "doubtful_crossing", label)
    yield from _about_scaling(sweep)


def _of_projects(sweep: SweepCurves) -> Iterator[Notice]:
    """Of notices that differ only in their numbers and files, the first stands for all."""
    pooled = {id(each) for p in sweep._points if len(p.replicas) > 1 for each in p.replicas}
    groups: dict[str, list[tuple[str, Notice]]] = {}
    for project in sweep.projects:
        for notice in map(Notice.of, project.results.notices):
            if notice.kind == "few_effective_frames" and id(project.results) in pooled:
                continue  # its error comes from between the replicas
            text = notice.replace(project.results.source["name"], "")
            key = notice.kind if notice.kind in _ONCE_BY_KIND else re.sub(r"\b\d[\d.,]*", "0", text)
            groups.setdefault(key, []).append((project.name, notice))
    for group in groups.values():
        name, first = group[0]
        others = list(dict.fromkeys(other for other, _ in group if other != name))
        if all(notice == first for _, notice in group):
            is_all = 1 < len(others) + 1 == len(sweep)
            yield of_project("every project" if is_all else listing([name, *others]), first)
            continue
        # A project's further notices of one form, as for two labels, are not the same news.
        own = [notice for other, notice in group if other == name]
        yield from (of_project(name, notice) for notice in own[:-1])
        yield of_project(name, own[-1], f" (likewise in {listing(others)})" if others else "")


def of_project(name: str, notice: Notice, more: str = "") -> Notice:
    """The notice with the name of its project before it, and `more` after its fact."""
    subject = ": ".join(filter(None, (name, notice.subject)))
    return Notice(notice.fact + more, notice.kind, subject, notice.advice)


def _about_replicas(sweep: SweepCurves) -> Iterator[Notice]:
    values = {id(project.results): project.values for project in sweep.projects}
    differing: dict[str, None] = {}
    mixed = False
    for point in sweep._points:
        rows = [values[id(replica)] for replica in point.replicas]
        differing |= dict.fromkeys(k for k in rows[0] if len({row[k] for row in rows}) > 1)
        atoms = [replica.n_atoms.mean() for replica in point.replicas]
        mixed |= bool(max(atoms) > 1.2 * min(atoms))
    if differing:
        fact = (
            f"projects with the same {sweep.against_name} are pooled as replicas, although they "
            f"differ in {listing(differing)}"
        )
        yield Notice(fact, "replicas")
    if mixed:
        fact = "projects with different numbers of atoms are pooled as replicas"
        yield Notice(fact, "replicas", advice="to keep sizes apart, name their column with {size}")


def _about_scaling(sweep: SweepCurves) -> Iterator[Notice]:
    for label, analysis in sweep._scaling.items():
        yield from (Notice(problem, "scaling", label) for problem in analysis.problems)
    if sweep.scaling and sweep.run.walls:
        fact = (
            "walls make corrections to scaling larger than the errors expect, which were tested "
            "on periodic cells"
        )
        yield Notice(
            fact, "scaling", advice="see whether the values hold without the smallest size"
        )
    if len(sweep.sizes) > 1:
        sizes = [project.values[sweep.size or ""] for project in sweep.projects]
        atoms = [max(project.results.n_atoms.mean(), 1) for project in sweep.projects]
        if (power := np.polyfit(np.log(sizes), np.log(atoms), 1)[0]) < 1.5:
            fact = (
                f"the number of atoms grows only as {sweep.size}^{power:.2g}; the exponents have "
                "their usual meaning only if the size is a length, such as the cell's edge"
            )
            yield Notice(fact, "scaling")
