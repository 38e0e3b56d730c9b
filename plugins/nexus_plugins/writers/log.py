"""`log.txt` for people, and the performance record for programs."""

import datetime
import json
import sys
from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.escaping import one_line, safe_file_name
from nexus_framework.toolkit.rounding import shown_mean


class Log(nf.Writer):
    """log.txt: what was run on what, the means, the notices, and the time taken."""

    name = "log"

    def write(self, results: "nf.Results", folder: Path) -> None:
        lines = [
            f"Nexus {nf.__version__}, Python {sys.version.split()[0]}, NumPy {np.__version__}",
            f"Date: {datetime.datetime.now().astimezone():%Y-%m-%d %H:%M:%S %z}",
        ]
        sections = [section for part in results.parts for section in _sections(part).items()]
        own = {notice for part in results.parts for notice in part.notices}
        sections.append(("Notices about the folder", [n for n in results.notices if n not in own]))
        for title, entries in sections:
            lines += ["", title, *(f"  {one_line(entry)}" for entry in entries)] if entries else []
        (folder / "log.txt").write_bytes("".join(f"{line}\n" for line in lines).encode())


@attrs.frozen(kw_only=True)
class Performance(nf.Writer):
    """performance_<name>.json: the time by stage and the peak memory."""

    name = "performance"

    project: str | None = nf.option(
        None, help="the <name> in the file's name; by default the input file's"
    )

    def write(self, results: "nf.Results", folder: Path) -> None:
        name = self.project or Path(results.source["name"]).stem
        stages = dict(results.seconds)
        wall = stages.pop("wall", 0.0)  # loaded results have no times
        now = datetime.datetime.now().isoformat(timespec="microseconds")
        record: dict[str, object] = {
            "id": f"{name} {now}",
            "name": name,
            "timestamp": now,
            "execution_time_ms": 1000 * wall if wall else None,
            "memory_usage_mb": _peak_memory() / 2**20 if wall else None,
            "cpu_usage_percent": 100 * sum(stages.values()) / wall if wall else None,
            "metrics": {
                "workers": results.workers,
                "n_frames": results.n_frames,
                "n_atoms": int(results.n_atoms.max()),
                **{f"{stage}_ms": 1000 * seconds for stage, seconds in stages.items()},
            },
            "history": [],
        }
        path = folder / f"performance_{safe_file_name(name)}.json"
        path.write_bytes(json.dumps(record, indent=2).encode() + b"\n")


def _sections(results: "nf.Results") -> dict[str, list[str]]:
    options = results.run.to_options()
    frames = f"{results.n_frames}, from {results.frames[0]} to {results.frames[-1]}"
    source = dict(results.source)
    if paths := source.pop("paths", None):
        source["files"] = f"{len(paths)}, from {paths[0]} to {paths[-1]}"
    return {
        "Input": _entries({**source, "frames": frames, "atoms": _atoms(results)}),
        "Options": _entries({k: json.dumps(v, ensure_ascii=False) for k, v in options.items()}),
        "Labels": list(results.labels),
        "Means (± their uncertainty)": _means(results),
        "Notices": list(results.notices),
        "Frames left out": _entries({f"frame {k}": why for k, why in results.skipped.items()}),
        "Plugins": _entries(results.plugins),
        "Seconds (stages are summed over workers)": _entries(
            {stage: f"{seconds:.3f}" for stage, seconds in results.seconds.items()}
        ),
    }


def _means(results: "nf.Results") -> list[str]:
    rows = [*((f"{label}, ", row) for label, row in results.scalars.items()), ("", results.series)]
    return _entries({of + k: shown_mean(each, k) for of, row in rows for k, each in row.items()})


def _entries(table: Mapping[str, object]) -> list[str]:
    return [f"{key}: {value}" for key, value in table.items()]


def _atoms(results: "nf.Results") -> str:
    return " to ".join(map(str, sorted({results.n_atoms.min(), results.n_atoms.max()})))


def _peak_memory() -> int:
    """The most bytes that this process has held."""
    if sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
