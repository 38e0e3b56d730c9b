"""What is kept of one frame: small, checked, and fit to cross to another process."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.contracts.kinds import Chunk
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.model import measurements as kinds
from nexus_framework.support.arrays import Floats, Ints

_RESERVED = ("frame", "timestep", "connectivity")


@attrs.define(eq=False)
class FrameRecord:
    """One frame's contribution to the results.

    Attributes:
        problem: why the frame was left out; then the rest is empty.
        n_sites: N for each label.
        quantities: the names of the per-label numbers.
        scalars: those numbers, by quantity and then by label.
        keyed: (name, group, is a histogram, keys, counts or values).
        skipping_nan: the quantities for which NaN means no value.
        wrapping_finite: by label, if a cluster with a period was counted as finite, the mean size
            with such clusters and without.
        extracts: what each `SequenceAnalyzer` took from the frame.
        snapshot: kept only while writers wait for those analyzers.
        chunks: by path, what the writers add to their files.
        seconds: the time taken by each stage.
    """

    index: int
    problem: str | None = None
    timestep: int | None = None
    time: float | None = None
    n_atoms: int = 0
    type_names: tuple[str, ...] = ()
    n_sites: list[int] = attrs.Factory(list)
    quantities: list[str] = attrs.Factory(list)
    scalars: list[float] = attrs.Factory(list)
    frame_scalars: dict[str, float] = attrs.Factory(dict)
    keyed: list[tuple[str, str, bool, Ints, Floats | None]] = attrs.Factory(list)
    sums: dict[str, Floats] = attrs.Factory(dict)
    tables: dict[str, kinds.Table] = attrs.Factory(dict)
    skipping_nan: tuple[str, ...] = ()
    wrapping_finite: dict[str, tuple[float, float]] = attrs.Factory(dict)
    extracts: list[Any] | None = None
    snapshot: Snapshot | None = None
    notices: list[str] = attrs.Factory(list)
    chunks: dict[str, Chunk] = attrs.Factory(dict)
    seconds: dict[str, float] = attrs.Factory(dict)

    def take(
        self, found: Mapping[str, Any], labels: tuple[str, ...], snapshot: Snapshot | None
    ) -> None:
        """Check one analyzer's answer, and file it here and in the snapshot."""
        if type(found) is not dict and not isinstance(found, Mapping):
            raise TypeError(
                f"it returned a {type(found).__name__}, not a dict such as "
                "{'my_quantity': nf.PerLabel(...)}"
            )
        taken = snapshot.measurements if snapshot else dict.fromkeys(self.quantities)
        for name, measurement in found.items():
            if name in taken or name in _RESERVED or not isinstance(name, str):
                raise ValueError(f"the name {name!r} is taken, or is not text")
            if isinstance(measurement, kinds.PerLabel):  # by far the commonest
                values = measurement.values
                if type(values) is not tuple or len(values) != len(labels):
                    values = _by_label(name, values, labels)
                self.scalars += map(float, values)
                self.quantities.append(name)
                if measurement.skips_nan:
                    self.skipping_nan += (name,)
            else:
                self._file(name, measurement, snapshot)
            taken[name] = measurement

    def take_member_means(self, snapshot: Snapshot) -> None:
        """Record the mean of each per-atom quantity over each label's members that have it."""
        for name, measurement in snapshot.measurements.items():
            if isinstance(measurement, kinds.PerAtom) and np.ndim(measurement.values) == 1:
                self.quantities.append(name)
                for label, clusters in snapshot.clusters.items():
                    values = np.asarray(measurement.values)[clusters.members]
                    values = values[~np.isnan(values)]
                    self.scalars.append(float(values.mean()) if len(values) else 0.0)
                    if not len(values):
                        snapshot.notices.append(
                            f"{label}: in some frames no member has a value of {name}; "
                            "each such frame enters its mean as 0"
                        )

    def _file(self, name: str, measurement: object, snapshot: Snapshot | None) -> None:
        if isinstance(measurement, kinds.Histogram):
            self._file_keyed(name, True, measurement.keys, measurement.counts)
        elif isinstance(measurement, kinds.Samples):
            self._file_keyed(name, False, measurement.keys, measurement.values)
        elif isinstance(measurement, kinds.PerFrame):
            self.frame_scalars[name] = float(measurement.value)
        elif isinstance(measurement, kinds.Summed):
            self.sums[name] = np.array(measurement.values, np.float64)
        elif isinstance(measurement, kinds.Table):
            self.tables[name.removesuffix(".csv")] = _checked_table(name, measurement)
        elif isinstance(measurement, kinds.PerAtom | kinds.PerCluster | kinds.PerMember):
            if snapshot:  # else no writer is left to see it
                _check_for_writers(name, measurement, snapshot)
        else:
            raise TypeError(
                f"{name!r} is a {type(measurement).__name__}; wrap it in nf.PerLabel, PerFrame, "
                "PerCluster, PerMember, PerAtom, Histogram, Samples, Summed or Table"
            )

    def _file_keyed(
        self,
        name: str,
        is_histogram: bool,
        keys: Mapping[str, Any],
        values: Mapping[str, Any] | None,
    ) -> None:
        for group, given in keys.items():
            integers = np.asarray(given)
            if integers.ndim != 1 or (integers.size and integers.dtype.kind not in "iub"):
                raise TypeError(f"the keys of {name!r} must be a list of integers")
            numbers = None if values is None else np.array(values[group], np.float64)
            if numbers is not None:
                _check_shape(name, numbers.shape, len(integers), "keys")
            self.keyed.append((name, group, is_histogram, integers.astype(np.int64), numbers))


def _check_for_writers(
    name: str, measurement: kinds.PerAtom | kinds.PerCluster | kinds.PerMember, snapshot: Snapshot
) -> None:
    if isinstance(measurement, kinds.PerAtom):
        measurement.values = array = np.asarray(measurement.values, np.float64)
        _check_shape(name, array.shape[:1], snapshot.frame.n_atoms, "atoms")
        return
    columns = map(np.asarray, _by_label(name, measurement.values, snapshot.labels))
    measurement.values = dict(zip(snapshot.labels, columns, strict=True))
    for label, column in measurement.values.items():
        sizes = snapshot.clusters[label].sizes
        if isinstance(measurement, kinds.PerCluster):
            _check_shape(name, np.shape(column), len(sizes), "clusters")
        else:
            _check_shape(name, np.shape(column), sizes.sum(), "members")


def _checked_table(name: str, table: kinds.Table) -> kinds.Table:
    keys = {heading: np.array(column) for heading, column in table.keys.items()}
    values = {heading: np.array(column, np.float64) for heading, column in table.values.items()}
    if not (keys and values and table.errors.keys() <= values.keys()):
        raise ValueError(f"the table {name!r} needs keys and values, and errors only of its values")
    for column in (*keys.values(), *values.values()):
        _check_shape(name, column.shape, next(iter(keys.values())).size, "rows")
    return attrs.evolve(table, keys=keys, values=values)


def _by_label(name: str, values: Any, labels: tuple[str, ...]) -> Any:
    if isinstance(values, Mapping):
        if values.keys() != set(labels):
            raise ValueError(f"{name!r} has the labels {list(values)}, not {list(labels)}")
        return [values[label] for label in labels]
    if len(values) != len(labels):
        raise ValueError(f"{name!r} has {len(values)} values, for {len(labels)} labels")
    return values


def _check_shape(name: str, shape: tuple[int, ...], length: int, what: str) -> None:
    if shape != (length,):
        raise ValueError(f"{name!r} has the shape {shape}, for {length} {what}")
