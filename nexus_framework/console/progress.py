"""The progress bar, on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from nexus_framework.console import startup
from nexus_framework.console.terminal import displayable

if TYPE_CHECKING:
    from rich.progress import Progress


@contextlib.contextmanager
def progress_bar(
    description: str, quiet: bool = False
) -> Iterator[Callable[[int, int | None], None]]:
    """Yield a `progress(done, total)` callback. It draws a bar if standard error is a terminal."""
    bar = None if quiet or not sys.stderr.isatty() else _bar(description)

    def advance(done: int, total: int | None) -> None:
        if done:
            startup.end()
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done, total=total and max(total, done))

    with bar or contextlib.nullcontext():
        yield advance


def _bar(description: str) -> "Progress":
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        "ETA",
        progress.TimeRemainingColumn(),
        console=Console(
            file=sys.stderr, markup=False, emoji=False, highlight=False, soft_wrap=True
        ),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    bar.add_task(displayable(description, sys.stderr), total=None)
    return bar
