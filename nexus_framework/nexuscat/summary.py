"""Nexus-CAT's summary of the results folders in an export directory, from their .dat files."""

import csv
import logging
import math
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from nexus_framework.core.contracts.registry import registry
from nexus_framework.nexuscat.settings import Settings, effective_general
from nexus_framework.results.folder import writing
from nexus_framework.support.errors import InputError
from nexus_framework.support.text import read_text

__all__ = ["MultipleFilesSummaryWriter"]

_log = logging.getLogger("nexus_framework")

_QUANTITIES = (
    "average_cluster_size", "correlation_length", "largest_cluster_size", "order_parameter",
    "percolation_probability", "spanning_cluster_size",
)  # fmt: skip


class _Row(NamedTuple):
    concentration: float = math.nan
    mean: float = math.nan
    std: float = math.nan


class MultipleFilesSummaryWriter:
    """Writes `*_summary.dat` into `settings.export_directory`, with a row for each folder in it.

    The folders, of either program, are taken in alphabetical order. What one lacks is `nan`.
    `mode` is "all" for a file for each quantity, or "connectivity" for each quantity and label.
    """

    def __init__(self, settings: Settings, mode: str = "all") -> None:
        self._settings = settings
        self._writer: Any = registry().create("writer", "summary", {"summary": {"mode": mode}})

    def write(self) -> None:
        """Read the folders as they are now, and write the summaries."""
        root = Path(effective_general(self._settings).export_directory)
        files = [
            path
            for path in root.rglob("*.dat")
            if path.stem in _QUANTITIES
            and not any(part.startswith(".") for part in path.relative_to(root).parts)
        ]
        if not files:
            raise InputError(f"{root} has no results to summarize, such as order_parameter.dat")
        rows = {path: _read(path) for path in files}
        folders = sorted({path.parent for path in files})
        names = [folder.relative_to(root).as_posix() for folder in folders]
        if names != sorted(names, key=_by_number):
            _log.warning("the summaries' rows are in alphabetical order: %s", ", ".join(names))
        for quantity in sorted({path.stem for path in files}):
            tables = [rows.get(folder / f"{quantity}.dat", {}) for folder in folders]
            with writing(root):
                self._writer.write_sweep(_as_sweep(quantity, tables), root)


def _read(path: Path) -> dict[str, _Row]:
    rows = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not line.strip() or line.startswith("#"):
            continue
        label, *cells = next(csv.reader([line]))
        try:
            concentration, mean, std = map(float, cells[:3])
        except ValueError:
            raise InputError(
                f"{path}, line {number}: expected a label and three numbers, found {line[:60]!r}"
            ) from None
        if label in rows:
            raise InputError(
                f"{path}, line {number}: a second row for {label}; remove one, or rename it"
            )
        rows[label] = _Row(concentration, mean, std)
    return rows


def _by_number(name: str) -> list[Any]:
    parts = re.split(r"(\d+(?:\.\d+)?)", name)
    return [float(part) if k % 2 else part for k, part in enumerate(parts)]


def _as_sweep(quantity: str, tables: list[dict[str, _Row]]) -> SimpleNamespace:
    """As much of a sweep as the writer `summary` reads."""
    labels = list(dict.fromkeys(label for table in tables for label in table))

    def numbers(row: _Row) -> dict[str, _Row]:
        return {quantity: row, "concentration": _Row(mean=row.concentration)}

    runs = [{label: numbers(table.get(label, _Row())) for label in labels} for table in tables]
    return SimpleNamespace(labels=labels, quantities=[quantity], values=lambda: runs)
