"""The stored form of a run's totals, which docs/stored-formats.md describes."""

import base64
import zlib
from array import array
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from nexus_framework.averaging.accumulator import Accumulator
from nexus_framework.averaging.distribution import DistributionSum
from nexus_framework.averaging.table_sum import TableSum
from nexus_framework.results import strict_json
from nexus_framework.results.results_format import notice_parts, read_notices
from nexus_framework.support.errors import PluginError

VERSION = 2


def _columns(total: Accumulator) -> "list[array[float]]":
    return [*total.columns(), *total.frame_scalars.values()]


def row_layout(total: Accumulator, version: int = VERSION) -> np.dtype[Any]:
    """The layout of one frame in `checkpoint.frames`."""
    return np.dtype(
        [
            ("frame", "<i8"),
            ("n_atoms", "<i8"),
            ("timestep", "S24"),
            *([("time", "<f8")] if version > 1 else []),
            ("values", "<f8", (len(_columns(total)),)),
        ]
    )


def rows_of(total: Accumulator, layout: np.dtype[Any], start: int, stop: int) -> bytes:
    """The rows of the frames from the `start`-th to the `stop`-th."""
    rows = np.zeros(len(total.frames[start:stop]), layout)
    rows["frame"], rows["n_atoms"] = total.frames[start:stop], total.n_atoms[start:stop]
    rows["timestep"] = ["" if step is None else str(step) for step in total.timesteps[start:stop]]
    rows["time"] = total.times[start:stop]
    for k, column in enumerate(_columns(total)):
        rows["values"][:, k] = column[start:stop]
    return rows.tobytes()


def totals_of(total: Accumulator) -> dict[str, Any]:
    """All that is not kept frame by frame, for `write_json`."""
    for each in total.distributions.values():
        each.fold()
    return {
        "labels": total.labels,
        "quantities": total.quantities,
        "series": list(total.frame_scalars),
        "type_names": list(total.type_names),
        "wrapping_finite": total.wrapping_finite,
        "n_sites": total.n_sites,
        "mean_sizes": total.mean_sizes,
        "skipping_nan": sorted(total.skipping_nan),
        "states": {
            analyzer: {name: _packed(np.asarray(each)) for name, each in state.items()}
            for analyzer, state in total.states.items()
        },
        "tables": {
            name: attrs.asdict(each, recurse=False)
            | {"rows": list(each.rows), "blocks": strict_json.shaped(each.blocks)}
            for name, each in total.tables.items()
        },
        "skipped_frames": total.skipped,
        "notices": list(total.notices),
        "notice_parts": notice_parts(total.notices),
        "sums": {name: strict_json.shaped(values) for name, values in total.sums.items()},
        "distributions": [
            {
                "name": name,
                "group": group,
                "is_histogram": each.is_histogram,
                "keys": each.keys,
                "moments": each.moments.ravel(),
            }
            for (name, group), each in total.distributions.items()
        ],
    }


def _packed(values: NDArray[Any]) -> dict[str, Any]:
    """An array as base64, since a state may have millions of numbers."""
    if values.dtype.kind not in "biufU":
        raise PluginError(f"a plugin's array of the type {values.dtype} cannot be stored")
    dtype = values.dtype.newbyteorder("<")
    data = base64.b64encode(values.astype(dtype, copy=False).tobytes()).decode()
    return {"type": dtype.str, "shape": values.shape, "base64": data}


def _unpacked(stored: Mapping[str, Any]) -> NDArray[Any]:
    if (dtype := np.dtype(stored["type"])).kind not in "biufU":
        raise ValueError(f"an array cannot have the type {dtype}")
    values = np.frombuffer(base64.b64decode(stored["base64"]), dtype)
    return values.reshape(stored["shape"]).astype(dtype.newbyteorder("="))


def checksum_of(totals: Mapping[str, Any]) -> int:
    """The CRC-32 of the totals as compact JSON, which is the same before and after storing."""
    return zlib.crc32(strict_json.compact(totals).encode())


def restored(stored: Mapping[str, Any], data: bytes, version: int) -> Accumulator:
    """The accumulator that had these totals and rows."""
    total = Accumulator(tuple(stored["labels"]))
    total.quantities = list(stored["quantities"])
    total.frame_scalars = {name: array("d") for name in stored["series"]}
    rows = np.frombuffer(data, row_layout(total, version))
    total.frames.extend(rows["frame"].tolist())
    total.n_atoms.extend(rows["n_atoms"].tolist())
    total.timesteps = [int(step) if step else None for step in rows["timestep"].tolist()]
    for k, column in enumerate(_columns(total)):
        column.frombytes(rows["values"][:, k].astype(np.float64).tobytes())
    total.type_names = dict.fromkeys(stored["type_names"])
    total.wrapping_finite.update(stored["wrapping_finite"])
    total.skipped = {int(index): why for index, why in stored["skipped_frames"].items()}
    total.notices = dict.fromkeys(read_notices(stored))
    total.sums = {name: strict_json.unshaped(each) for name, each in stored["sums"].items()}
    for each in stored["distributions"]:
        summed = DistributionSum(each["is_histogram"])
        summed.keys = strict_json.integers(each["keys"])
        summed.moments = strict_json.floats(each["moments"]).reshape(4, len(summed.keys))
        total.distributions[each["name"], each["group"]] = summed
    total.times.extend(rows["time"].tolist() if version > 1 else [np.nan] * len(rows))
    total.mean_sizes = {label: (a, b) for label, (a, b) in stored.get("mean_sizes", {}).items()}
    total.n_sites = list(stored.get("n_sites", ()))
    total.skipping_nan = set(stored.get("skipping_nan", ()))
    for analyzer, state in stored.get("states", {}).items():
        total.states[analyzer] = {name: _unpacked(each) for name, each in state.items()}
    for name, each in stored.get("tables", {}).items():
        places = {tuple(keys): place for place, keys in enumerate(each["rows"])}
        blocks = strict_json.unshaped(each["blocks"])
        total.tables[name] = TableSum(**each | {"rows": places, "blocks": blocks})
    if version == 1:
        _tabulate_types(total)
    return total


def _tabulate_types(total: Accumulator) -> None:
    """In version 1, `critical_cutoff` kept its counts of atoms as a sum for each type."""
    names = [name for name in total.sums if name.startswith("atoms_of_type:")]
    if names and "cutoff_1d" in total.frame_scalars:
        rows = {(name.partition(":")[2],): place for place, name in enumerate(names)}
        blocks = np.array([[[total.sums.pop(name).sum(), len(total.frames)] for name in names]])
        total.tables["atoms_by_type"] = TableSum(["type"], ["count"], {}, False, rows, blocks)
