"""The table of cluster shapes."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.escaping import csv_cell, csv_row
from nexus_framework.toolkit.tables import Column, format_table
from nexus_plugins.writers.atoms.cluster_geometry import root_ids

_FILE = "gyration_tensor.csv"
_SHAPE = (
    "asphericity", "acylindricity", "anisotropy", "fractal_dimension",
    "lambda_1", "lambda_2", "lambda_3",
)  # fmt: skip


class GyrationTensorFile(nf.Writer):
    """`gyration_tensor.csv`: a row for each cluster, from the analyzer `gyration_tensor`."""

    name = "gyration_tensor"

    def write_frame(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Chunk]:
        found = [(name, snapshot.measurements.get(name)) for name in _SHAPE]
        shapes = {name: m.values for name, m in found if isinstance(m, nf.PerCluster)}
        if not shapes:
            raise nf.OptionError(f"the writer {self.name} needs --analyzer {self.name}")
        frame, rows = snapshot.frame, []
        for label, clusters in snapshot.clusters.items():
            columns: list[Column] = [
                csv_row([frame.index, frame.timestep, label])[:-1],
                np.arange(len(clusters)), root_ids(clusters), clusters.sizes, clusters.dimensions,
                clusters.gyration_radii, *(values[label] for values in shapes.values()),
            ]  # fmt: skip
            rows.append(format_table(columns, ","))
        head = ["frame", "timestep", "connectivity", "cluster", "cluster_id", "size", "dimension"]
        header = csv_row([*head, "gyration_radius", *shapes]).encode()
        return {_FILE: nf.Chunk(b"".join(rows), header)}

    def carry_over(
        self, earlier: Mapping[str, Path], labels: Sequence[str], folder: Path
    ) -> Iterable[str]:
        if _FILE not in earlier:
            return ()
        kept = {next(csv.reader([csv_cell(label)]))[0] for label in labels}
        path = folder / _FILE
        with earlier[_FILE].open(encoding="utf-8", newline="") as lines:
            header = lines.readline()
            if kept and not path.exists():
                path.write_bytes(header.encode())
            if kept:
                with path.open("r+", encoding="utf-8", newline="") as file:
                    if file.readline() != header:
                        raise nf.OptionError(f"{_FILE}: 2D and 3D shapes cannot share one folder")
                    file.seek(0, 2)
                    file.writelines(line for line in lines if next(csv.reader([line]))[2] in kept)
        return [_FILE]
