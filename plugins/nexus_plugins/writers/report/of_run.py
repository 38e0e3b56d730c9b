"""What the report of a single run holds."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.labels import pretty
from nexus_framework.toolkit.plots import Plot
from nexus_framework.toolkit.rounding import shown_mean
from nexus_plugins.writers.report import page, structures
from nexus_plugins.writers.report.page import Gallery, Link, Table
from nexus_plugins.writers.report.rule import rule
from nexus_plugins.writers.report.structures import View

ALWAYS_WRITTEN = ("frames.csv", "results.json", "log.txt")
BY_SIZE = ("cluster_size_distribution", "gyration_radius")
_OVER_TIME = ("average_cluster_size", "concentration", "order_parameter", "correlation_length")
USUAL = (
    *_OVER_TIME, "largest_cluster_size", "spanning_cluster_size", "percolation_probability",
    "percolates", "percolating_fraction", "wraps_x", "wraps_y", "wraps_z", "highest_dimension",
    "n_clusters",
)  # fmt: skip
_MOST_FURTHER = 36


def run_report(results: nf.Results, folder: Path, most_atoms: int) -> str:
    """The page for a single run, whose other files go to `folder`."""
    occupied = [label for label in results.labels if results[label]["concentration"].mean]
    labels = occupied[: page.MOST_PLOTTED_LABELS]
    recipes, paragraphs = [], []
    for part in results.parts:
        source = part.source.get("paths") or part.source.get("path")
        recipes.append(
            page.recipe("run", ({"input": source} if source else {}) | part.run.to_options())
        )
        paragraphs += rule(part.run, part.source.get("length_unit"))
    means = [f"The mean of {k} is {shown_mean(series, k)}." for k, series in results.series.items()]
    tables = [f"{name}.csv" for name in results.tables if "writer:tables" in results.plugins]
    files = [*ALWAYS_WRITTEN, *tables, *sorted(path.name for path in folder.glob("*.csv"))]
    name = str(results.source["name"]).replace("\\", "/").rpartition("/")[2]
    return page.page(
        title=f"{'Clusters in' if results.labels else 'Analysis of'} {name}",
        subtitle=f"{page.counted(results.n_frames, 'frame')} of {page.atoms_of(results)} atoms",
        rule=list(dict.fromkeys(paragraphs)),
        findings=page.colored([*results.findings, *means], results.labels),
        notices=[page.in_print(text, results.labels) for text in results.notices],
        structures=structures.galleries(list(_views(results, labels)), most_atoms),
        galleries=_galleries(results, labels),
        tables=list(_tables(results)),
        files=[Link(file, file) for file in dict.fromkeys(files)],
        recipes=recipes,
        plugins=results.plugins,
    )


def further(title: str, plots: Iterable[Plot]) -> Gallery:
    """Those of these plots of quantities that are not the usual, and in which something changes."""

    def changes(plot: Plot) -> bool:
        values = (np.asarray(line.y, np.float64) for line in plot.lines)
        return any(len(np.unique(y[np.isfinite(y)])) > 1 for y in values)

    chosen = [plot for plot in plots if plot.name not in USUAL and changes(plot)]
    return Gallery.of(title, chosen[:_MOST_FURTHER], folded=len(chosen) > 3)


def analyzers_plots(results: Any, plots: list[Plot]) -> list[Plot]:
    """Those of `plots` that are not a plain number for each frame, nor one of the usual."""
    numbers = {name for table in results.scalars.values() for name in table} | set(results.series)
    return [plot for plot in plots if plot.name not in {"percolation", *numbers, *BY_SIZE}]


def _views(results: nf.Results, labels: list[str]) -> Iterator[tuple[str, list[View]]]:
    """Both sides of a gel point, where there is one; otherwise a typical frame."""
    typical = []
    for label in labels:
        part, table = results.part(label), results.scalars[label]
        name = next((k for k in ("connects", "percolates") if k in table), "concentration")
        yes = table[name].values > 0
        if name != "concentration" and yes[-1] and not yes[0]:
            last = int(np.flatnonzero(~yes)[-1])
            views = [View(part, label, last, "Before"), View(part, label, last + 1, "After")]
            yield f"{pretty(label)}, where it starts to {name[:-1]} and stays so", views
        else:
            place = structures.typical_place(part, label, name, is_over=bool(yes.mean() >= 0.5))
            typical.append(View(part, label, place, pretty(label)))
    if typical:
        yield "A typical frame", typical


def _galleries(results: nf.Results, labels: list[str]) -> Iterator[Gallery]:
    plots = {plot.name: plot for plot in results.plots(labels=labels)}
    measured = dict.fromkeys(name for table in results.scalars.values() for name in table)
    if results.n_frames > 1:
        names = ["percolation" if "percolation" in plots else "largest_cluster_size", *_OVER_TIME]
        yield Gallery.of("Frame by frame", (plots[name] for name in names if name in plots))
    yield Gallery.of("Against cluster size", (plots[name] for name in BY_SIZE if name in plots))
    yield Gallery.of("Further analyses", analyzers_plots(results, list(plots.values())))
    numbers = (plots[name] for name in (*measured, *results.series))
    yield further("Further quantities, frame by frame", numbers)


def _tables(results: nf.Results) -> Iterator[Table]:
    tables = [*results.scalars.items(), *([("Whole frame", results.series)] * bool(results.series))]
    for title, table in tables:
        rows = [
            [page.quantity_name(name, results.run), shown_mean(s, name)]
            + ([f"{s.std:.3g}", f"{s.n_effective:.0f}"] if s.std > 0 else ["", ""])
            for name, s in table.items()
        ]
        header = ["quantity", "mean ± error", "deviation", "effective frames"]
        width = 4 if results.n_frames > 1 else 2
        note = "The error is one standard deviation of the mean, and allows for correlated frames."
        yield Table(
            pretty(title), header[:width] if width > 2 else ["quantity", "value"],
            [row[:width] for row in rows], note * (width > 2), folded=len(tables) > 4,
        )  # fmt: skip
