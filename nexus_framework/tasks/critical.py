"""The cutoffs at which the frames of a trajectory start to percolate."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import attrs

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.run import READING_OPTIONS, Run
from nexus_framework.core.model.network import Network
from nexus_framework.results.named_files import check_targets, named_file
from nexus_framework.results.output import atomic_file
from nexus_framework.results.publishing import make_writers
from nexus_framework.results.results import Results
from nexus_framework.runs.analysis import Progress, execute
from nexus_framework.runs.single_frame import absent_types
from nexus_framework.support.errors import InputError, OptionError, unknown
from nexus_framework.support.options import as_settings

TABLE = "critical.csv"
_OPTIONS = ("frames", *READING_OPTIONS, "searcher", "skip_bad_frames")


def critical_cutoff(
    source: Any,
    *,
    link: Any,
    min_cluster_size: int = 2,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Results:
    """The exact smallest cutoffs at which some cluster of each frame has dimension 1, 2 and 3.

    They are `.series["cutoff_1d"]`, `"cutoff_2d"` and `"cutoff_3d"` of the results; NaN for a
    dimension above the number of periodic axes.

    Args:
        source: as for `analyze`.
        link: `A-B`, or `A-X-B`, where the cutoff is that of both A-X and X-B.
        min_cluster_size: as for `analyze`. It matters only in cells of a few atoms.
        output: a CSV file to write, with a row for each frame; `critical.csv` in it, if it ends
            in `/`.
        workers: as for `analyze`.
        scheduler: as for `analyze`.
        progress: as for `analyze`.
        **options: those of `analyze` that choose and read frames, such as `select`; `members`
            and `searcher`; and `force`, to replace an `output` that is a trajectory.
    """
    force, members = options.pop("force", False), options.pop("members", "atoms")
    for name in options:
        if name not in _OPTIONS:
            raise OptionError(unknown("option of critical_cutoff", name, _OPTIONS))
    network = Network(link=link, min_cluster_size=min_cluster_size, members=members)
    if network.link is None:
        raise OptionError("critical cutoffs need a link, such as --link Si-Si")
    own: dict[str, Any] = {"link": network.link, "min_cluster_size": network.min_cluster_size}
    if network.members != "atoms":
        own["members"] = network.members
    options["set"] = [as_settings(options.get("set")), {"critical_cutoff": own}]
    run = Run.from_options(analyzer="critical_cutoff", writer="critical_table", **options)
    if output is not None:
        output = named_file(output, TABLE)
        check_targets([output], [source, *run.input_files.values()], force)
    results = execute(run, source, workers=workers, scheduler=scheduler, progress=progress)
    if complaint := absent_types(attrs.evolve(run, networks=[network]), results.type_names):
        raise InputError(f"{results.source['name']}: {complaint}")
    if output is not None:
        (writer,) = make_writers(run, run.writer)
        with atomic_file(output) as temporary, tempfile.TemporaryDirectory() as folder:
            call(writer, writer.write, results, Path(folder))
            with Path(folder, TABLE).open("rb") as table, temporary.open("wb") as target:
                shutil.copyfileobj(table, target)
    return results
