"""Results as users hold them: the kernel's numbers, and what can be done with them."""

import contextlib
import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from nexus_framework.core.engine.statistics import BaseResults, Named
from nexus_framework.results import publishing as writers
from nexus_framework.results.folder import Manifest, ResultsFolder, holds, settled, writing
from nexus_framework.results.output import atomic_file
from nexus_framework.results.results_format import read_runs, write_runs
from nexus_framework.support.errors import OutputError, UnknownNameError, unknown
from nexus_framework.support.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_log = logging.getLogger("nexus_framework")


@attrs.frozen(eq=False, kw_only=True, repr=False, slots=False)
class Results(BaseResults):
    """The numbers of a run. `results[label][quantity]` is a `Series` or a `Distribution`.

    A folder written with `--append` holds several runs. Its results have the labels of them all,
    while `run`, `source` and `frames` are those of the latest; `part(label)` has a label's own.
    """

    _parts: tuple["Results", ...] = ()
    _frame_files: writers.FrameFiles | None = None

    @property
    def parts(self) -> tuple["Results", ...]:
        """The results of each run that these come from, oldest first. Ordinarily just itself."""
        return self._parts or (self,)

    def part(self, label: str) -> "Results":
        """The results of the run that made `label`, with that run's options, input and frames."""
        for part in self.parts:
            if label in part.scalars:
                return part
        raise UnknownNameError(unknown("label", label, self.scalars))

    def write(self, folder: str | os.PathLike[str], append: bool = False) -> None:
        """Write the files of `nexus run -o folder`. With `append`, its other labels stay."""
        inputs = [Path(part.source["path"]) for part in self.parts if "path" in part.source]
        if self._frame_files is None and (lacking := writers.frame_writers(self)):
            _log.warning(
                "results.json alone cannot give the files of %s; analyze again to have them",
                ", ".join(lacking),
            )
        with ResultsFolder(folder, inputs) as target:
            earlier = earlier_results(target) if append else None
            target.clear_stage()
            with writing(folder):
                if self._frame_files and not self._frame_files.copy_to(target.stage):
                    raise OutputError(
                        f"the files that this run wrote frame by frame, in {self._frame_files.root}"
                        f", have changed since; analyze again with output={os.fspath(folder)!r}, "
                        "or save the numbers alone with results.to_json(path)"
                    )
            from_frames = writers.publish(self, target, earlier)
        if self._frame_files and self._frame_files.root.resolve() == target.path.resolve():
            renewed = writers.FrameFiles.note(target.path, from_frames)
            if earlier is None or set(earlier) <= set(self):
                object.__setattr__(self, "_frame_files", renewed)

    def to_json(self, path: str | os.PathLike[str]) -> None:
        """Write `results.json` alone, under any name. `load` reads it back."""
        with atomic_file(path) as temporary:
            write_runs(self.parts, temporary)

    def to_pandas(self) -> Any:
        """A `DataFrame` like `frames.csv`: a row for each frame and label. Needs `pandas`.

        The numbers that belong to no label are columns too, repeated for each label of a frame.
        """
        pandas = require("pandas", extra="pandas", purpose="Results.to_pandas()")
        tables = []
        for part in self.parts:
            rows = list(part.scalars.values()) or [{}]
            columns = {
                "frame": np.repeat(part.frames, len(rows)),
                "timestep": pandas.array(part.timesteps, dtype="Int64").repeat(len(rows)),
            }
            if part.labels:
                columns["connectivity"] = list(part.labels) * part.n_frames
            for name in rows[0]:
                columns[name] = np.column_stack([row[name].values for row in rows]).ravel()
            for name, series in part.series.items():
                columns[name] = np.repeat(series.values, len(rows))
            tables.append(pandas.DataFrame(columns))
        return pandas.concat(tables, ignore_index=True)

    def plot(self, *arguments: Any, **options: Any) -> "Figure":
        """Plot the results, and return the matplotlib figure."""
        from nexus_framework.results.plots import plot_results

        return plot_results(self, *arguments, **options)

    def _repr_html_(self) -> str:
        from nexus_framework.support.html import results_html

        return results_html(self)

    def _followed_by(self, later: "Results") -> "Results":
        """These results and `later`, which replaces the labels and quantities of the same name."""
        remains = (_remainder(part, later) for part in self.parts)
        return _joined([*(part for part in remains if part is not None), *later.parts])

    def _only_runs_with(self, writer: str) -> "Results | None":
        parts = [part for part in self.parts if writer in writers.writer_names(part)]
        return _joined(parts) if parts else None


def load(path: str | os.PathLike[str]) -> Results:
    """Read results back, bit for bit, from their folder or from a `results.json`."""
    file = Path(path).expanduser()
    folder = file if file.is_dir() else file.parent
    in_folder = file.is_dir() or file.name == "results.json"
    results = _read(settled(folder, "results.json") if in_folder else file)
    if not all(_same_frames(part, results) for part in results.parts):
        _log.warning("%s: %s", path, results.notices[-1])
    with contextlib.suppress(OSError):  # the numbers do not depend on the manifest
        if in_folder and (manifest := Manifest.read(folder)).files:
            names = (name for name in manifest.from_frames if holds(folder, name))
            files = writers.FrameFiles.note(folder.absolute(), names)
            return attrs.evolve(results, frame_files=files)
    return results


def earlier_results(folder: ResultsFolder) -> Results | None:
    """The results that `--append` adds to, if the folder has any."""
    if "results.json" not in folder.manifest.files:
        return None
    return _read(folder.path / "results.json")


def _read(path: Path) -> Results:
    return _joined([Results(**fields) for fields in read_runs(path)])


def _remainder(part: Results, later: Results) -> Results | None:
    """What `later` does not replace of one run's results, if anything."""
    scalars = {label: row for label, row in part.scalars.items() if label not in later.scalars}

    def stays(name: str, group: str) -> bool:
        replaced = group in later.distributions.get(name, ())
        return group in scalars if group in part.scalars else not replaced

    distributions = {
        name: kept
        for name, groups in part.distributions.items()
        if (kept := {group: each for group, each in groups.items() if stays(name, group)})
    }
    series = {name: each for name, each in part.series.items() if name not in later.series}
    sums = {name: each for name, each in part.sums.items() if name not in later.sums}
    if not (scalars or distributions or series or sums):
        return None
    replaced = tuple(f"{label}: " for label in part.scalars if label not in scalars)
    return attrs.evolve(
        part,
        scalars=scalars,
        distributions=Named(distributions),
        series=Named(series),
        sums=Named(sums),
        notices=tuple(notice for notice in part.notices if not notice.startswith(replaced)),
    )


def _same_frames(one: Results, other: Results) -> bool:
    return one.source == other.source and np.array_equal(one.frames, other.frames)


def _joined(parts: Sequence[Results]) -> Results:
    latest = parts[-1]
    if len(parts) == 1:
        return latest
    distributions: Named[dict[str, Any]] = Named()
    for part in parts:
        for name, groups in part.distributions.items():
            distributions.setdefault(name, {}).update(groups)
    notices = [notice for part in parts for notice in part.notices]
    if not all(_same_frames(part, latest) for part in parts):
        notices.append(
            "these results join runs on different inputs or frames; "
            "results.part(label) has each label's own"
        )
    return attrs.evolve(
        latest,
        parts=tuple(parts),
        frame_files=None,
        scalars={label: row for part in parts for label, row in part.scalars.items()},
        series=Named(item for part in parts for item in part.series.items()),
        sums=Named(item for part in parts for item in part.sums.items()),
        distributions=distributions,
        plugins={key: value for part in parts for key, value in part.plugins.items()},
        notices=tuple(dict.fromkeys(notices)),
    )
