"""One per-atom quantity of a trajectory, streamed to the files that the user names."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from nexus_framework.averaging.series import Series
from nexus_framework.core.contracts.kinds import atom_analyzers
from nexus_framework.core.contracts.registry import registry
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.selection import TypeSet
from nexus_framework.reading.trajectory import open_trajectory
from nexus_framework.results.named_files import may_write_beside, named_file
from nexus_framework.results.results import Results
from nexus_framework.runs.auto_cutoffs import first_frame
from nexus_framework.support.errors import OptionError, unknown
from nexus_framework.support.options import as_tuple
from nexus_framework.tasks.output_files import EXECUTION_OPTIONS, execute_to_files
from nexus_framework.toolkit.escaping import safe_file_name
from nexus_framework.toolkit.type_pairs import in_natural_order

_FORMATS = {".npy": "npy", ".dat": "text", ".txt": "text", ".xyz": "xyz", ".extxyz": "xyz"}


@attrs.frozen
class Outputs:
    """The files to write; `None` leaves one out. A path that ends in `/` is a folder for it."""

    values: str | Path | None = None
    gr: str | Path | None = None
    spatial_correlation: str | Path | None = None
    time_correlation: str | Path | None = None


@attrs.frozen(kw_only=True)
class OrderReport:
    """The means of a quantity over each frame's atoms, by type and under `*`; and the files."""

    quantity: str
    n_frames: int
    means: Mapping[str, Series]
    files: list[Path]


def measure_order(
    name: str,
    source: Any,
    outputs: Outputs,
    *,
    select: Any = None,
    force: bool = False,
    **options: Any,
) -> OrderReport:
    """Measure `name`: a per-atom analyzer, `ANALYZER.QUANTITY`, or a column of the file.

    `select` is types, conditions or both. `options` are those of `analyze`.
    """
    execution = {key: options.pop(key) for key in EXECUTION_OPTIONS if key in options}
    # Bare types stay the analyzer's choice, so the files still know each atom's place in the frame.
    tests = [each for each in as_tuple(select) if re.search("[<>=]", str(each))]
    types = [each for each in as_tuple(select) if each not in tests]
    run = Run.from_options(select=tests or None, **options)
    with open_trajectory(source, **run.reading) as trajectory:
        frame = first_frame(run, trajectory)
        analyzer, quantity = _find(name, frame)
        settings = {key: dict(table) for key, table in run.set.items()}
        plan = _Plan(analyzer.rpartition(":")[2], quantity, settings, [analyzer, "type_means"])
        plan.select(",".join(map(str, types)) or None, frame)
        plan.ask_for(outputs, force)
        run = attrs.evolve(run, analyzer=plan.analyzers, writer=plan.writers, set=plan.settings)
    results, files = execute_to_files(run, source, plan.targets, force, **execution)
    if f"{quantity} of *" not in results.series and plan.values not in files:
        found = [key.removesuffix(" of *") for key in results.series if key.endswith(" of *")]
        raise OptionError(
            f"{unknown(f'quantity of {analyzer}', quantity, found)}\n"
            "A quantity with several numbers for each atom has no mean, and needs -o FILE.npy"
        )
    means = means_by_type(results, quantity)
    return OrderReport(quantity=quantity, n_frames=results.n_frames, means=means, files=files)


def means_by_type(results: Results, quantity: str) -> dict[str, Series]:
    """What the analyzer `type_means` found, without the frames that lack a type."""
    keys = {name: f"{quantity} of {name}" for name in in_natural_order(["*", *results.type_names])}
    every = ((name, results.series[k].values) for name, k in keys.items() if k in results.series)
    kept = ((name, values[~np.isnan(values)]) for name, values in every)
    return {name: Series(values) for name, values in kept if len(values)}


def _find(name: str, frame: Frame) -> tuple[str, str]:
    """The analyzer to run, with its package if that was named, and the name of its quantity."""
    analyzers = [info.name for info in registry().listed("analyzer")]
    per_atom = [info.name for info in atom_analyzers()]
    package, colon, rest = name.rpartition(":")
    analyzer, _, quantity = rest.partition(".")
    if analyzer in per_atom and analyzer != "file_column":
        return package + colon + analyzer, quantity or analyzer
    if name in frame.columns:
        return "file_column", name
    if name in analyzers and name not in per_atom:
        raise OptionError(
            f"{name} gives no number for each atom; use `nexus run FILE --analyzer {name} ...`"
        )
    known = [key for key in per_atom if key != "file_column"] + list(frame.columns)
    complaint = unknown("per-atom analyzer or column", name, known)
    raise OptionError("\n".join([complaint, *registry().failures]))


@attrs.define
class _Plan:
    """The plugins, their options and the files that a request comes to."""

    analyzer: str
    quantity: str
    settings: dict[str, dict[str, Any]]
    analyzers: list[str]
    writers: list[str] = attrs.Factory(list)
    targets: dict[str, Path] = attrs.Factory(dict)
    types: list[str] = attrs.Factory(list)
    n_atoms: int = 0
    values: Path | None = None

    def select(self, given: Any, frame: Frame) -> None:
        own = self.settings.setdefault(self.analyzer, {})
        if self.analyzer == "file_column":
            own["column"] = self.quantity
        types = TypeSet.parse(own.get("select", "*") if given is None else given)
        self.types = own["select"] = list(types.names) or ["*"]
        self.n_atoms = int(frame.type_counts[types.mask(frame.type_names)].sum())

    def ask_for(self, outputs: Outputs, force: bool) -> None:
        if outputs.values:
            self.values = named_file(outputs.values, f"{safe_file_name(self.quantity)}.npy")
        if outputs.values or outputs.gr:
            gr = named_file(outputs.gr, "pair_entropy_gr.npy") if outputs.gr else None
            self._arrays(self.values, gr, force)
        if outputs.spatial_correlation:
            self.analyzers.append("spatial_correlation")
            table = self._set("spatial_correlation", quantity=self.quantity)
            if "rdelta" in self.settings[self.analyzer]:
                table.setdefault("rdelta", self.settings[self.analyzer]["rdelta"])
            self._target("spatial_correlation.csv", outputs.spatial_correlation)
        if outputs.time_correlation:
            self.writers.append("time_correlation")
            self._set(
                "time_correlation", quantity=self.quantity, select=self.types, n_atoms=self.n_atoms
            )
            self._target("time_correlation.csv", outputs.time_correlation)

    def _target(self, name: str, path: str | Path) -> None:
        self.targets[name] = named_file(path, name)

    def _arrays(self, values: Path | None, gr: Path | None, force: bool) -> None:
        format = _FORMATS.get(values.suffix.lower()) if values else "npy"
        if format is None:
            raise OptionError(f"{values}: the output must end in .npy, .dat, .txt or .xyz")
        quantities, stem = [], f"per_atom/{safe_file_name(self.quantity)}"
        if values:
            quantities.append(self.quantity)
            made = {"npy": f"{stem}.npy", "text": f"{stem}.txt", "xyz": "per_atom/atoms.xyz"}
            self.targets[made[format]] = values
            beside = values.with_name(f"{values.name}.npy")
            if format == "text" and may_write_beside(beside, force):
                self.targets[made["npy"]] = beside
        if gr:
            if self.analyzer != "pair_entropy":
                raise OptionError(f"--save-gr is for pair_entropy, not {self.quantity}")
            if gr.suffix.lower() != ".npy":
                gr = gr.with_name(f"{gr.name}.npy")
            self._set(self.analyzer, save_gr=True)
            quantities.append("pair_entropy_gr")
            self.targets["per_atom/pair_entropy_gr.npy"] = gr
        self.writers.append("per_atom")
        n_atoms = self.n_atoms if gr or format == "npy" else None
        self._set(
            "per_atom", format=format, quantities=quantities, select=self.types, n_atoms=n_atoms
        )

    def _set(self, plugin: str, **options: Any) -> dict[str, Any]:
        table = self.settings.setdefault(plugin, {})
        table.update(options)
        return table
