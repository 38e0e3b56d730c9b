"""`clusters.csv`: a row for each cluster."""

import itertools
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.escaping import csv_cell, csv_row
from nexus_framework.toolkit.tables import Column, Names, format_table
from nexus_plugins.writers.atoms.cluster_geometry import into_cell, root_ids
from nexus_plugins.writers.label_rows import as_read, carry_rows_over, cells, rewrite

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
        frame, fixed = snapshot.frame, _fixed_columns(snapshot.run)
        given = {
            k: m.values for k, m in snapshot.measurements.items() if isinstance(m, nf.PerCluster)
        }
        tracks = given.pop("track", {}) if "track" in fixed else {}
        measured = {f"measured_{k}" if k in fixed else k: values for k, values in given.items()}
        tables = []
        for label, clusters in snapshot.clusters.items():
            optional = {"atom_count": clusters.atom_counts, "track": tracks.get(label, "")}
            optional["connects"] = clusters.connecting if "connects" in fixed else ""
            columns: list[Column] = [
                csv_row([frame.index, frame.timestep, label])[:-1],
                np.arange(len(clusters)), root_ids(clusters), clusters.sizes,
                clusters.gyration_radii, clusters.centers + into_cell(clusters),
                clusters.dimensions, clusters.percolating, clusters.axes,
                *(optional[name] for name in fixed[len(_COLUMNS) :]),
                *(_escaped(np.asarray(values[label])) for values in measured.values()),
            ]  # fmt: skip
            tables.append(format_table(columns, ","))
        chunks = {_FILE: nf.Chunk(b"".join(tables), csv_row([*fixed, *measured]).encode())}
        if measured:
            line = json.dumps([frame.index, *map(as_read, measured)])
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
            fixed, every = _fixed_columns(results.run), [n for ns in extras.values() for n in ns]
            has_kinds = _has(results.run, "composition")  # a kind that a frame lacks counts 0
            zeros = {name: "0" for name in every if has_kinds and name.startswith("n_")}
            rows = itertools.islice(cells(folder / _FILE), 1, None)
            named = (zeros | dict(zip(fixed + extras.get(r[0], ()), r, strict=True)) for r in rows)
            rewrite(folder / _FILE, [*fixed, *every], named)

    def carry_over(
        self, earlier: Mapping[str, Path], labels: Sequence[str], folder: Path
    ) -> Iterable[str]:
        if _FILE not in earlier:
            return ()
        carry_rows_over(earlier[_FILE], folder / _FILE, labels)
        return [_FILE]


def _fixed_columns(run: nf.Run) -> tuple[str, ...]:
    """Those that every frame of the run has."""
    wanted = {
        "atom_count": any(network.members != "atoms" for network in run.networks),
        "connects": bool(run.walls or run.source),
        "track": _has(run, "tracking"),
    }
    return (*_COLUMNS, *(name for name, is_wanted in wanted.items() if is_wanted))


def _has(run: nf.Run, analyzer: str) -> bool:
    return any(name.rpartition(":")[2] == analyzer for name in run.analyzers)


def _escaped(values: "np.typing.NDArray[np.generic]") -> Column:
    if values.dtype.kind in "fiub":
        return values
    words, codes = np.unique(values.astype(np.str_), return_inverse=True)
    return Names([csv_cell(str(word)) for word in words], codes)
