"""`cluster_ids.xyz`: the trajectory, with each atom's cluster."""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.tables import format_table
from nexus_plugins.writers.atoms import extended_xyz as xyz
from nexus_plugins.writers.atoms.cluster_geometry import root_ids

_PREFIX = "cluster_id_"
_OWN_FILE = re.compile(r"cluster_ids(\.\d+)?\.xyz")


class ClusterIds(nf.Writer):
    """cluster_ids.xyz: the trajectory, with a column of cluster ids for each label.

    An atom in no cluster has -1. Each per-atom measurement is a column too, and for each label
    the track and each per-member measurement.
    """

    name = "cluster_ids"

    def write_frame(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Chunk]:
        frame, everyone = snapshot.frame, slice(None)
        properties = {
            "species": xyz.species(frame, everyone),
            "pos": xyz.positions(frame, frame.positions, 8),
        }
        if frame.ids is not None:
            properties["id"] = xyz.Property("I:1", frame.ids)
        for label, clusters in snapshot.clusters.items():
            ids = np.append(root_ids(clusters), -1)[clusters.cluster_ids]
            properties[_PREFIX + xyz.property_name(label)] = xyz.Property("I:1", ids)
        properties = xyz.with_extras(properties, snapshot, everyone)
        tracks = snapshot.measurements.get("track")
        for label, clusters in snapshot.clusters.items():
            columns = xyz.member_values(snapshot, clusters)
            if (
                isinstance(tracks, nf.PerCluster)
                and np.asarray(tracks.values[label]).dtype.kind == "i"
            ):
                columns["track"] = np.append(tracks.values[label], -1)[clusters.cluster_ids]
            for name, values in columns.items():
                xyz.add_numbers(properties, f"{name}_{xyz.property_name(label)}", values)
        moments = {"Frame": frame.index, "Timestep": frame.timestep, "Time": frame.time}
        entries = (f"{key}={value}" for key, value in moments.items() if value is not None)
        head = b"%d\n" % frame.n_atoms + xyz.comment_line(frame, properties, *entries)
        table = format_table([each.column for each in properties.values()])
        return {"cluster_ids.xyz": nf.Chunk(head + table)}

    def carry_over(
        self, earlier: Mapping[str, Path], labels: Sequence[str], folder: Path
    ) -> Iterable[str]:
        kept = set(map(xyz.property_name, labels))
        names = list(filter(_OWN_FILE.fullmatch, earlier))
        for name in names:
            _copy_columns(earlier[name], folder / xyz.free_name(name, folder), kept)
        return names


def _label_of(column: str, labels: Iterable[str]) -> str | None:
    return max((label for label in labels if column.endswith(f"_{label}")), key=len, default=None)


def _copy_columns(source: Path, target: Path, kept: Collection[str]) -> None:
    """Copy the file without the columns of other labels, if it has any of the `kept`."""
    with source.open(encoding="utf-8") as lines:
        first = xyz.declared_columns(lines.readline() + next(lines))
        labels = [name.removeprefix(_PREFIX) for name in first if name.startswith(_PREFIX)]
        if not any(label in kept for label in labels):
            return
        lines.seek(0)
        with target.open("w", encoding="utf-8", newline="") as copy:
            for count in lines:
                comment = next(lines)
                columns = xyz.declared_columns(comment)
                names = [name for name in columns if _label_of(name, labels) in (None, *kept)]
                copy.write(count + xyz.redeclared(comment, names))
                rows: Iterable[str] = itertools.islice(lines, int(count))
                if len(names) < len(columns):
                    places = [place for name in names for place in columns[name][1]]
                    rows = (" ".join(w[k] for k in places) + "\n" for w in map(str.split, rows))
                copy.writelines(rows)
