"""The writers that draw a run or a sweep: its report, and its plots."""

from pathlib import Path
from typing import Literal

import attrs

import nexus_framework as nf
from nexus_framework.toolkit.escaping import safe_file_names


@attrs.frozen(kw_only=True)
class Report(nf.Writer):
    """report.html: the rule, findings, structures, plots and tables, in one offline file."""

    name = "report"

    most_atoms: int = nf.option(200_000, help="draw the structure of frames up to this size")

    def write(self, results: "nf.Results", folder: Path) -> None:
        from nexus_plugins.writers.report.of_run import run_report

        self._save(run_report(results, folder, self.most_atoms), folder)

    def write_sweep(self, sweep: "nf.Sweep", folder: Path) -> None:
        from nexus_plugins.writers.report.of_sweep import sweep_report

        self._save(sweep_report(sweep, folder, self.most_atoms), folder)

    def _save(self, page: str, folder: Path) -> None:
        (folder / "report.html").write_bytes(page.encode(errors="backslashreplace"))


@attrs.frozen(kw_only=True)
class Plots(nf.Writer):
    """plots/: a figure for each plot of a run or a sweep, in panels one journal column wide."""

    name = "plots"

    format: Literal["pdf", "svg", "png"] = nf.option("pdf", help="the figures' file format")

    def write(self, results: "nf.Results", folder: Path) -> None:
        self._save(results, folder / "plots")

    def write_sweep(self, sweep: "nf.Sweep", folder: Path) -> None:
        self._save(sweep, folder / "plots")

    def _save(self, source: "nf.Results | nf.Sweep", folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        for name, stem in safe_file_names(plot.name for plot in source.plots()).items():
            source.plot(name).savefig(folder / f"{stem}.{self.format}")
