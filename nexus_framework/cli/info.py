"""`nexus info`: what a file holds."""

from typing import TYPE_CHECKING, Any

import click

from nexus_framework.cli import common

if TYPE_CHECKING:
    from nexus_framework.tasks.file_info import Survey

_MOST_LISTED = 12


@click.command("info", cls=common.Command)
@click.argument("file", type=common.PATH)
@common.reading_options
def command(file: str, **flags: Any) -> None:
    """Show a file's format, frames, types, cell and periodicity, and anything suspicious.

    Every chosen frame is read, so this also checks the file. With a bad frame, it exits with 2.
    """
    from nexus_framework.core.contracts.run import as_slice
    from nexus_framework.reading.compression import compression_of
    from nexus_framework.reading.trajectory import open_trajectory
    from nexus_framework.support.errors import InputError
    from nexus_framework.tasks.file_info import survey

    options = common.gather(**flags)
    frames = as_slice(options.pop("frames", None))
    with (
        open_trajectory(file, **options) as trajectory,
        common.progress_bar("Reading", False) as progress,
    ):
        found = survey(trajectory, frames, progress)
    packing = compression_of(trajectory.path) if trajectory.path else None
    rows = [("file", file), ("format", f"{trajectory.format}{f', {packing}' if packing else ''}")]
    for label, text in [*rows, *_describe(found)]:
        common.say(f"{label:<11}{text}")
    if found.n_bad:
        rest = f"\n... and {found.n_bad - len(found.problems)} more" * (
            found.n_bad > len(found.problems)
        )
        raise InputError("\n".join(found.problems) + rest)


def _describe(found: "Survey") -> list[tuple[str, str]]:
    bad = f", and {found.n_bad} that cannot be read" if found.n_bad else ""
    rows = [("frames", f"{found.n_frames}{bad}")]
    first, last = found.first, found.last
    if first is None or last is None:
        return rows + [("notice", text) for text in found.notices]
    for label, ends in (
        ("timesteps", (first.timestep, last.timestep)),
        ("time", (first.time, last.time)),
    ):
        if None not in ends:
            rows.append((label, _span(*ends)))
    counts = [f"{name} {_span(*span)}" for name, span in sorted(found.types.items())]
    rows += [("atoms", _span(*found.atoms)), ("types", _listing(counts))]
    if first.lattice is None:
        rows.append(("cell", "none"))
    else:
        vectors = ["".join(f"{x + 0:13.6f}" for x in vector) for vector in first.lattice]
        rows += zip(
            ("cell", "", ""), (f"{n}{v}" for n, v in zip("abc", vectors, strict=True)), strict=True
        )
        if found.cell_changes:
            rows.append(("", f"in frame {first.index}; it changes from frame to frame"))
        if first.origin.any():
            rows.append(("origin", " ".join(f"{x:g}" for x in first.origin)))
    axes = "".join(axis for axis, periodic in zip("xyz", first.pbc, strict=True) if periodic)
    rows += [("periodic", axes or "none"), ("dimension", str(first.dim))]
    if first.volume:
        unit = "area" if first.dim == 2 else "volume"
        rows.append(("density", f"{first.n_atoms / first.volume:.6g} atoms per unit {unit}"))
    if found.columns:
        rows.append(("columns", _listing(list(found.columns))))
    return rows + [("notice", text) for text in found.notices]


def _span(low: object, high: object) -> str:
    return f"{low}" if low == high else f"{low} to {high}"


def _listing(items: list[str]) -> str:
    rest = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "") or "none"
