"""A CSV file for each table that an analyzer gave."""

from pathlib import Path

import nexus_framework as nf
from nexus_framework.toolkit.escaping import csv_row


class Tables(nf.Writer):
    """NAME.csv for each of `results.tables`, such as rings.csv or composition.csv."""

    name = "tables"

    def write(self, results: "nf.Results", folder: Path) -> None:
        for name, table in results.tables.items():
            rows = zip(*(column.tolist() for column in table.values()), strict=True)
            text = "".join(map(csv_row, [list(table), *rows]))
            (folder / f"{name}.csv").write_text(text, encoding="utf-8", newline="")
