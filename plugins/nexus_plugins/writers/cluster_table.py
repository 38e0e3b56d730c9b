"""`clusters.csv`: a row for each cluster."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.escaping import csv_cell, csv_row
from nexus_framework.toolkit.tables import Column, Names, format_table
from nexus_plugins.writers.atoms.cluster_geometry import into_cell, root_ids

_FILE = "clusters.csv"
_COLUMNS_BY_FRAME = "clusters.csv.columns"  # only while the run lasts
_COLUMNS = (
    "frame", "timestep", "connectivity", "cluster", "cluster_id", "size", "gyration_radius",
    "center_x", "center_y", "center_z", "dimension", "percolates", "wraps_x", "wraps_y", "wraps_z",
)  # fmt: skip


class ClusterTable(nf.Writer):
    """clusters.csv: a row for each cluster, with every per-cluster measurement."""

    name = "cluster_table"

    def write_frame(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Chunk]:
        if not snapshot.clusters:
            raise nf.OptionError("the writer cluster_table needs a link, such as --link Si-O-Si")
        frame = snapshot.frame
        measured = {
            f"measured_{name}" if name in _COLUMNS else name: measurement.values
            for name, measurement in snapshot.measurements.items()
            if isinstance(measurement, nf.PerCluster)
        }
        tables = []
        for label, clusters in snapshot.clusters.items():
            columns: list[Column] = [
                csv_row([frame.index, frame.timestep, label])[:-1],
                np.arange(len(clusters)), root_ids(clusters), clusters.sizes,
                clusters.gyration_radii, clusters.centers + into_cell(clusters),
                clusters.dimensions, clusters.percolating, clusters.axes,
                *(_escaped(np.asarray(values[label])) for values in measured.values()),
            ]  # fmt: skip
            tables.append(format_table(columns, ","))
        chunks = {_FILE: nf.Chunk(b"".join(tables), csv_row([*_COLUMNS, *measured]).encode())}
        if measured:
            line = json.dumps([frame.index, *map(_as_read, measured)])
            chunks[_COLUMNS_BY_FRAME] = nf.Chunk(line.encode() + b"\n")
        return chunks

    def write(self, results: "nf.Results", folder: Path) -> None:
        """Put the cells under their headings, if an analyzer left a column out in some frames."""
        record = folder / _COLUMNS_BY_FRAME
        if not record.exists():
            return
        lines = map(json.loads, record.read_bytes().splitlines())
        extras = {str(frame): tuple(names) for frame, *names in lines}
        record.unlink()
        if len(extras) < results.n_frames or len(set(extras.values())) > 1:
            cells = _cells(folder / _FILE)
            next(cells)
            rows = (dict(zip(_COLUMNS + extras.get(r[0], ()), r, strict=True)) for r in cells)
            _rewrite(folder, [name for names in extras.values() for name in names], rows)

    def carry_over(
        self, earlier: Mapping[str, Path], labels: Sequence[str], folder: Path
    ) -> Iterable[str]:
        if _FILE not in earlier:
            return ()
        paths = [path for path in (earlier[_FILE], folder / _FILE) if path.exists()]
        kept = set(map(_as_read, labels))

        def rows() -> Iterator[dict[str, str]]:
            for path in paths:
                cells = _cells(path)
                header = next(cells, [])
                named = (dict(zip(header, row, strict=False)) for row in cells)
                yield from (r for r in named if path != paths[0] or r.get("connectivity") in kept)

        if kept:
            _rewrite(folder, [name for path in paths for name in next(_cells(path), [])], rows())
        return [_FILE]


def _escaped(values: "np.typing.NDArray[np.generic]") -> Column:
    if values.dtype.kind in "fiub":
        return values
    words, codes = np.unique(values.astype(np.str_), return_inverse=True)
    return Names([csv_cell(str(word)) for word in words], codes)


def _as_read(text: str) -> str:
    """What a CSV reader makes of the cell that holds `text`."""
    return next(csv.reader([csv_cell(text)]))[0]


def _cells(path: Path) -> Iterator[list[str]]:
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.reader(file)


def _rewrite(folder: Path, names: Iterable[str], rows: Iterable[Mapping[str, str]]) -> None:
    draft = folder / f"{_FILE}.draft"
    with draft.open("w", encoding="utf-8", newline="") as file:
        table = csv.DictWriter(file, [*dict.fromkeys([*_COLUMNS, *names])], lineterminator="\n")
        table.writeheader()
        table.writerows(rows)
    draft.replace(folder / _FILE)
