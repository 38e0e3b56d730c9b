"""CSV files with a `connectivity` column, whose rows `--append` keeps by label."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from nexus_framework.toolkit.escaping import csv_cell


def carry_rows_over(earlier: Path, path: Path, labels: Sequence[str]) -> None:
    """Put the `earlier` file's rows of `labels` before those at `path`, if it has any."""
    kept = set(map(as_read, labels))
    paths = [each for each in (earlier, path) if each.exists()]

    def rows() -> Iterator[dict[str, str]]:
        for each in paths:
            lines = cells(each)
            header = next(lines, [])
            named = (dict(zip(header, row, strict=False)) for row in lines)
            yield from (r for r in named if each != earlier or r.get("connectivity") in kept)

    if kept:
        rewrite(path, [name for each in paths for name in next(cells(each), [])], rows())


def as_read(text: str) -> str:
    """What a CSV reader makes of the cell that holds `text`."""
    return next(csv.reader([csv_cell(text)]))[0]


def cells(path: Path) -> Iterator[list[str]]:
    """The file's rows."""
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.reader(file)


def rewrite(path: Path, names: Iterable[str], rows: Iterable[Mapping[str, str]]) -> None:
    """Replace the file by `rows`, which may come from it."""
    draft = path.with_name(f"{path.name}.draft")
    with draft.open("w", encoding="utf-8", newline="") as file:
        table = csv.DictWriter(file, [*dict.fromkeys(names)], lineterminator="\n")
        table.writeheader()
        table.writerows(rows)
    draft.replace(path)
