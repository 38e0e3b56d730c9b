"""What the report of a sweep holds."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.labels import pretty
from nexus_framework.toolkit.rounding import shown_mean, with_error
from nexus_plugins.writers.report import of_run, page, structures
from nexus_plugins.writers.report.page import Gallery, Link, Table
from nexus_plugins.writers.report.rule import cutoffs, rule
from nexus_plugins.writers.report.structures import View

_MAIN = (
    "concentration", "order_parameter", "average_cluster_size", "largest_cluster_size",
    "correlation_length",
)  # fmt: skip
_MOST_PROJECTS_PLOTTED = 6


def sweep_report(sweep: nf.Sweep, folder: Path, most_atoms: int) -> str:
    """The page for a sweep, whose tables are in `folder` already."""
    n_frames = sum(results.n_frames for results in sweep.values())
    namesakes = [k for k in sweep.projects[0].values if k.startswith(sweep.against_name)]
    against = sweep.against if namesakes[1:] else sweep.against_name
    options = {"against": against, "threshold_from": sweep.threshold_from}
    options |= {"size": sweep.size} if sweep.size else {}
    options |= {"input": str(sweep.folder.absolute())} if sweep.folder else {}
    units = {results.source.get("length_unit") for results in sweep.values()}
    return page.page(
        title=f"Percolation against {sweep.against_name}",
        subtitle=f"{page.counted(len(sweep), 'project')}, {page.counted(n_frames, 'frame')}"
        + (f", from {sweep.folder.absolute().name}" if sweep.folder else ""),
        rule=rule(sweep.run, units.pop() if len(units) == 1 else None),
        findings=page.colored(sweep.findings, sweep.labels),
        notices=[page.in_print(text, sweep.labels) for text in sweep.notices],
        structures=structures.galleries(list(_views(sweep))[: structures.MOST_PAIRS], most_atoms),
        galleries=_galleries(sweep),
        tables=[*_thresholds(sweep), *_means(sweep), _projects(sweep, folder)],
        files=[Link(path.name, path.name) for path in sorted(folder.glob("*.csv"))],
        recipes=[page.recipe("sweep", options | sweep.run.to_options())],
        plugins={k: v for results in sweep.values() for k, v in results.plugins.items()},
    )


def _at(sweep: nf.Sweep, number: str) -> str:
    return f"{sweep.against_name} = {number} {sweep.unit}".rstrip()


def _projects_at(sweep: nf.Sweep, x: float, size: float | None) -> list[Any]:
    return [
        each
        for each in sweep.projects
        if each.values[sweep.against] == x and (not sweep.size or each.values[sweep.size] == size)
    ]


def _views(sweep: nf.Sweep) -> Iterator[tuple[str, list[View]]]:
    """The runs on either side of each threshold, at the largest size that has one."""
    quantity = sweep.threshold_from
    sizes = {each.label: each.size for each in sweep.thresholds}
    for each in sweep.thresholds:
        if each.size != sizes[each.label]:
            continue
        views = []
        for x, is_below in zip(sorted(each.between), (True, False), strict=True):
            is_over = is_below != (each.direction == "rising")
            runs = [project.results for project in _projects_at(sweep, x, each.size)]
            results = (max if is_over else min)(runs, key=lambda r: r[each.label][quantity].mean)
            place = structures.typical_place(results, each.label, quantity, is_over=is_over)
            views.append(View(results, each.label, place, _at(sweep, f"{x:g}")))
        where = _at(sweep, with_error(each.value, each.error))
        yield f"{pretty(each.label)}, below and above {where}", views


def _galleries(sweep: nf.Sweep) -> Iterator[Gallery]:
    def rank(label: str) -> tuple[bool, float]:
        crosses = any(each.label == label for each in sweep.thresholds)
        return crosses, max(results[label]["concentration"].mean for results in sweep.values())

    chosen = sorted(sweep.labels, key=rank, reverse=True)[: page.MOST_PLOTTED_LABELS]
    labels = [label for label in sweep.labels if label in chosen and rank(label)[1]] or chosen
    some = f", for the {len(labels)} main labels" * (len(sweep.labels) > len(chosen))
    if names := _main(sweep):
        yield Gallery.of(f"Against {sweep.against_name}{some}", sweep.plots(names, labels=labels))
    if others := [name for name in sweep.quantities if name not in (*names, *of_run.USUAL)]:
        plots = sweep.plots(others, labels=labels)
        yield of_run.further(f"Further quantities against {sweep.against_name}", plots)
    if fitted := list(sweep.scaling)[: page.MOST_PLOTTED_LABELS]:
        yield Gallery.of("The data collapse", sweep.plots("collapse", labels=fitted))
    measured = sweep.projects[0].results.distributions
    for name, title in zip(of_run.BY_SIZE, ("Cluster sizes", "Radius against size"), strict=True):
        if name in measured:
            yield Gallery.of(title, sweep.plots(name, labels=labels))
    yield from _analyzers_galleries(sweep, labels)


def _analyzers_galleries(sweep: nf.Sweep, labels: list[str]) -> Iterator[Gallery]:
    """Each plot of the analyzers that were asked for, for an even choice of projects."""
    ordered: list[Any] = sorted(sweep.projects, key=lambda each: each.values[sweep.against])
    count = min(len(ordered), _MOST_PROJECTS_PLOTTED) * bool(sweep.run.analyzer)
    by_name: dict[tuple[str, str], list[Any]] = {}
    for k in np.linspace(0, len(ordered) - 1, count).round().astype(int):
        results, x = ordered[k].results, ordered[k].values[sweep.against]
        for plot in of_run.analyzers_plots(results, results.plots(labels=labels)):
            titled = attrs.evolve(plot, title=f"{ordered[k].name}: {_at(sweep, f'{x:g}')}")
            by_name.setdefault((plot.name, plot.title or plot.x_label), []).append(titled)
    for (_, title), plots in by_name.items():
        yield Gallery.of(title, plots, folded=len(by_name) > 3)


def _main(sweep: nf.Sweep) -> list[str]:
    """What the thresholds come from and, where that tells another story, whether it percolates."""
    first = [sweep.threshold_from]
    if {sweep.threshold_from, "percolates"} <= set(sweep.quantities) and any(
        table["percolates"].mean != table[sweep.threshold_from].mean
        for results in sweep.values()
        for table in results.scalars.values()
    ):
        first += ["percolates"] * (sweep.threshold_from != "connects")
    return [name for name in (*first, *_MAIN) if name in sweep.quantities]


def _thresholds(sweep: nf.Sweep) -> Iterator[Table]:
    size = [sweep.size] if sweep.size else []
    if found := [*sweep.thresholds, *sweep.other_thresholds]:
        yield Table(
            "Thresholds",
            ["label", *size, sweep.against, "direction", "between the runs at", "criterion"],
            [
                [
                    pretty(each.label), *(f"{each.size:g}" for _ in size),
                    with_error(each.value, each.error), each.direction,
                    "{:g} and {:g}".format(*each.between),
                    page.quantity_name(each.quantity, sweep.run),
                ]
                for each in found
            ],
            "The error is one standard deviation, and allows for the spacing of the runs. "
            "A threshold holds for this system size.",
        )  # fmt: skip
    if sweep.scaling:
        yield Table(
            "Finite-size scaling",
            ["label", "quantity", "value", "χ² / dof", "fitted range"],
            [
                [
                    pretty(label), name, with_error(each.value, each.error),
                    f"{each.chi_squared:.2f}", each.fitted_range,
                ]
                for label, estimates in sweep.scaling.items()
                for name, each in estimates.items()
            ],
            "Bootstrap errors, with an allowance for corrections to scaling.",
        )  # fmt: skip


def _means(sweep: nf.Sweep) -> Iterator[Table]:
    size, names = [sweep.size] if sweep.size else [], _main(sweep)
    for label in sweep.labels if names else ():
        rows = []
        for length in sweep.sizes:
            curves = {name: sweep.curve(label, name, length) for name in names}
            for k, x in enumerate(curves[names[0]].x):
                (first, *others) = _projects_at(sweep, x, length)
                numbers = [
                    with_error(curve.mean[k], curve.error[k])
                    if others
                    else shown_mean(first.results.scalars[label][name], name)
                    for name, curve in curves.items()
                ]
                rows.append([f"{x:g}", *(f"{length:g}" for _ in size), *numbers])
        header = [sweep.against, *size, *(page.quantity_name(name, sweep.run) for name in names)]
        yield Table(pretty(label), header, rows, folded=len(sweep.labels) * len(rows) > 40)


def _projects(sweep: nf.Sweep, folder: Path) -> Table:
    columns = list(sweep.projects[0].values)
    rows = []
    for each in sweep.projects:
        name: object = each.name
        data = []
        if each.folder is not None and _is_bound_for(folder, each.folder.parent):
            own = each.folder.name
            has_report = "writer:report" in each.results.plugins
            name = Link(each.name, f"{own}/{'report.html' * has_report}")
            data = [Link(file, f"{own}/{file}") for file in of_run.ALWAYS_WRITTEN]
        rows.append(
            [
                name, *(f"{each.values[column]:g}" for column in columns), data,
                Path(each.results.source["name"]).name, each.results.n_frames,
                page.atoms_of(each.results), cutoffs(each.results.run.networks),
            ]
        )  # fmt: skip
    header = ["project", *columns, "data", "input", "frames", "atoms", "cutoffs"]
    return Table("Projects", header, rows, folded=len(sweep) > 20)


def _is_bound_for(stage: Path, target: Path) -> bool:
    """Files are staged in a hidden part of their target. Written elsewhere, no link would hold."""
    stage, target = stage.resolve(), target.resolve()
    return stage.is_relative_to(target) and stage.relative_to(target).as_posix().startswith(".")
