"""The writers of sweeps and critical cutoffs."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import attrs

import nexus_framework as nf
from nexus_framework.toolkit.escaping import csv_row, one_line, safe_file_names

_SUMMARIZED = (
    "average_cluster_size", "correlation_length", "largest_cluster_size", "order_parameter",
    "percolation_probability", "spanning_cluster_size",
)  # fmt: skip


class SweepTables(nf.Writer):
    """A sweep's sweep.csv and thresholds.csv; with replicas pooled.csv, with sizes scaling.csv."""

    name = "sweep_tables"

    def write_sweep(self, sweep: "nf.Sweep", folder: Path) -> None:
        table = sweep.table
        _write_csv(folder / "sweep.csv", table[0], (row.values() for row in table))
        n_columns = 4 if sweep.size is None else 5
        _write_csv(
            folder / "thresholds.csv",
            ("connectivity", "threshold", "error", "direction", "size")[:n_columns],
            (
                (t.label, t.value, t.error, t.direction, t.size)[:n_columns]
                for t in sweep.thresholds
            ),
        )
        if sweep.size is not None:
            _write_csv(
                folder / "scaling.csv",
                ("connectivity", "quantity", "value", "error", "fitted_range"),
                (
                    (label, name, estimate.value, estimate.error, estimate.fitted_range)
                    for label, estimates in sweep.scaling.items()
                    for name, estimate in estimates.items()
                ),
            )
        self._write_pooled(sweep, folder / "pooled.csv")

    def _write_pooled(self, sweep: "nf.Sweep", path: Path) -> None:
        columns = [sweep.against, *([sweep.size] if sweep.size else [])]
        if len({tuple(p.values[name] for name in columns) for p in sweep.projects}) == len(sweep):
            return
        rows = []
        for label in sweep.labels:
            for size in sweep.sizes:
                curves = [sweep.curve(label, name, size) for name in sweep.quantities]
                for k, x in enumerate(curves[0].x):
                    numbers = [float(each[k]) for c in curves for each in (c.mean, c.error)]
                    place = (float(x), size)[: len(columns)]
                    rows.append([*place, label, int(curves[0].n_replicas[k]), *numbers])
        names = [name + ending for name in sweep.quantities for ending in ("", "_error")]
        _write_csv(path, [*columns, "connectivity", "n_replicas", *names], rows)


@attrs.frozen(kw_only=True)
class Summary(nf.Writer):
    """Nexus-CAT's multiple-files summary of a sweep: *_summary.dat, with a row for each project.

    The rows are in the order of info.csv. A project that failed has none.
    """

    name = "summary"

    mode: Literal["all", "connectivity"] = nf.option(
        "all", help="one file for each quantity, or one for each quantity and label"
    )

    def write_sweep(self, sweep: "nf.Sweep", folder: Path) -> None:
        labels, runs = sweep.labels, list(sweep.values())
        for quantity in (name for name in _SUMMARIZED if name in sweep.quantities):
            if self.mode == "all":
                columns = [*labels, *(f"std {label}" for label in labels)]
                by_run = [[results[label][quantity] for label in labels] for results in runs]
                _write_dat(
                    folder / f"{quantity}_summary.dat",
                    [f"{k} : {name}" for k, name in enumerate(columns, 1)],
                    ([*(s.mean for s in row), *(s.std for s in row)] for row in by_run),
                )
                continue
            for label, stem in safe_file_names(labels).items():
                pairs = [(each[label]["concentration"], each[label][quantity]) for each in runs]
                _write_dat(
                    folder / f"{stem}_{quantity}_summary.dat",
                    [
                        f"Connectivity_type : {label}",
                        f"Concentration {quantity.capitalize()} Standard_deviation",
                    ],
                    ([share.mean, series.mean, series.std] for share, series in pairs),
                )


class CriticalTable(nf.Writer):
    """critical.csv: each frame's critical cutoffs, from the analyzer critical_cutoff."""

    name = "critical_table"

    def write(self, results: "nf.Results", folder: Path) -> None:
        names = ("cutoff_1d", "cutoff_2d", "cutoff_3d")
        parts = [part for part in results.parts if names[0] in part.series]
        if not parts:
            raise nf.OptionError("the writer critical_table needs --analyzer critical_cutoff")
        columns = [parts[-1].frames, *(parts[-1].series[name].values for name in names)]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        _write_csv(folder / "critical.csv", ("frame", *names), rows)


def _write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def _write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    _write_text(path, "".join(map(csv_row, (header, *rows))))


def _write_dat(path: Path, comments: list[str], rows: Iterable[list[float]]) -> None:
    lines = [*(f"# {one_line(text)}" for text in comments), *(" ".join(map(repr, r)) for r in rows)]
    _write_text(path, "\n".join(lines) + "\n")
