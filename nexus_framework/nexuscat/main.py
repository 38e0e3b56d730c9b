"""Nexus-CAT's entry point."""

from typing import Any

from nexus_framework.console.means import print_means
from nexus_framework.console.progress import progress_bar
from nexus_framework.console.terminal import say
from nexus_framework.core.contracts.run import Run
from nexus_framework.nexuscat.readers import as_scripts_catch_them
from nexus_framework.nexuscat.settings import Settings
from nexus_framework.nexuscat.translate import translate
from nexus_framework.reading.trajectory import open_trajectory
from nexus_framework.results.results import Results
from nexus_framework.runs.analysis import execute


def main(settings: Settings) -> Results:
    """Run the analysis, write `export_directory/project_name`, and return the results.

    The settings are left unchanged. Unless `verbose` is set, only notices are printed.
    """
    translation = translate(settings)
    general = translation.general
    run = Run.from_options(**translation.options)
    if general.verbose:
        say(str(settings))
    with as_scripts_catch_them():
        notices = [*translation.notices, *_periodicity_notices(general.file_location, run)]
        with progress_bar("Frames", not general.verbose) as progress:
            results = execute(
                run,
                general.file_location,
                output=translation.output,
                append=not settings.analysis.overwrite,
                progress=progress,
                notices=notices,
            )
    if general.verbose:
        print_means(results)
        say(f"\nResults are in {translation.output}")
    return results


def _periodicity_notices(path: Any, run: Run) -> list[str]:
    """Say so where `apply_pbc` overrules the first chosen frame."""
    with open_trajectory(path, cell=run.cell) as trajectory:
        first = next(iter(trajectory.pending(run.frames)), None)
        frame = None if first is None else first.load()
    if frame is None or frame.lattice is None:
        return []
    if run.pbc == "none" and any(frame.pbc):
        return [
            "apply_pbc is False (its default), but the frames have a periodic cell: no link "
            "crosses a face of the cell, and nothing can percolate. Set apply_pbc=True to use it"
        ]
    open_axes = [axis for axis, on in zip("xyz"[: frame.dim], frame.pbc, strict=False) if not on]
    if run.pbc != "none" and open_axes:
        return [
            f"apply_pbc=True makes every axis periodic, though the file leaves "
            f"{' and '.join(open_axes)} open. nexus_framework.analyze follows the file"
        ]
    return []
