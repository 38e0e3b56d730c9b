"""Results as users hold them: the kernel's numbers, and what can be done with them."""

import contextlib
import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from nexus_framework.results import publishing
from nexus_framework.results.findings import findings
from nexus_framework.results.folder import Manifest, ResultsFolder, holds, published_file, writing
from nexus_framework.results.frame_files import FrameFiles
from nexus_framework.results.joining import JoinedResults, joined, same_frames
from nexus_framework.results.output import atomic_file
from nexus_framework.results.results_format import read_runs, write_runs
from nexus_framework.results.summary import results_html
from nexus_framework.support.errors import OutputError
from nexus_framework.support.extras import require
from nexus_framework.support.plots import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_log = logging.getLogger("nexus_framework")


@attrs.frozen(eq=False, kw_only=True, repr=False, slots=False)
class Results(JoinedResults):
    """The numbers of a run. `results[label][quantity]` is a `Series` or a `Distribution`.

    A folder written with `--append` holds several runs. Its results have the labels of them all,
    while `run`, `source` and `frames` are those of the latest; `part(label)` has a label's own.
    """

    def write(self, folder: str | os.PathLike[str], append: bool = False) -> None:
        """Write the files of `nexus run -o folder`. With `append`, its other labels stay."""
        inputs = [Path(part.source["path"]) for part in self.parts if "path" in part.source]
        if self._frame_files is None and (lacking := publishing.frame_writers(self)):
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
            from_frames = publishing.publish(self, target, earlier)
        if self._frame_files and self._frame_files.root.resolve() == target.path.resolve():
            renewed = FrameFiles.note(target.path, from_frames)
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

    @property
    def findings(self) -> tuple[str, ...]:
        """The answer in sentences: whether each label percolates, from when, and how large."""
        return tuple(findings(self))

    def plot(self, *arguments: Any, **options: Any) -> "Figure":
        """Plot the results, and return the matplotlib figure.

        It takes `(quantity=None, *, labels=None, ax=None)`:

        - `quantity`: one or several; by default, an overview. A number for each frame is drawn
          against time, `percolation` is the largest cluster marked where it percolates, and an
          analyzer's name gives that analyzer's own plots.
        - `labels`: the labels to draw; by default, all that have a cluster.
        - `ax`: your own matplotlib axes, for a plot of one panel.
        """
        return self._plot(*arguments, **options)

    def _plot(
        self,
        quantity: str | Iterable[str] | None = None,
        *,
        labels: str | Iterable[str] | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        from nexus_framework.results.figures import draw
        from nexus_framework.results.plots import run_plots

        return draw(run_plots(self, quantity, labels, overview=True), ax)

    def plots(
        self,
        quantity: str | Iterable[str] | None = None,
        *,
        labels: str | Iterable[str] | None = None,
    ) -> list[Plot]:
        """What `plot` draws, as a `toolkit.plots.Plot` for each panel; by default, all."""
        from nexus_framework.results.plots import run_plots

        return run_plots(self, quantity, labels, overview=False)

    def _repr_html_(self) -> str:
        return results_html(self)


def load(path: str | os.PathLike[str]) -> Results:
    """Read results back, bit for bit, from their folder or from a `results.json`."""
    file = Path(path).expanduser()
    folder = file if file.is_dir() else file.parent
    in_folder = file.is_dir() or file.name == "results.json"
    results = _read(published_file(folder, "results.json") if in_folder else file)
    if not all(same_frames(part, results) for part in results.parts):
        _log.warning("%s: %s", path, results.notices[-1])
    with contextlib.suppress(OSError):  # the numbers do not depend on the manifest
        if in_folder and (manifest := Manifest.read(folder)).files:
            names = (name for name in manifest.from_frames if holds(folder, name))
            files = FrameFiles.note(folder.absolute(), names)
            return attrs.evolve(results, frame_files=files)
    return results


def earlier_results(folder: ResultsFolder) -> Results | None:
    """The results that `--append` adds to, if the folder has any."""
    if "results.json" not in folder.manifest.files:
        return None
    return _read(folder.path / "results.json")


def _read(path: Path) -> Results:
    return joined([Results(**fields) for fields in read_runs(path)])
