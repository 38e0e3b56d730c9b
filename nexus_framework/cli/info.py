"""`nexus info`: what a file holds."""

from typing import TYPE_CHECKING, Any

import click

from nexus_framework.cli import common

if TYPE_CHECKING:
    from nexus_framework.tasks.file_info import Survey

_MOST_LISTED = 12


@click.command("info", cls=common.Command)
@common.input_argument("file")
@common.option("Options", "--all-types", None, "List every type, residue and column, not a few.")
@common.reading_options
def command(**flags: Any) -> None:
    """Show a file's format, frames, types, molecules, bonds and cell, and anything suspicious.

    Every chosen frame is read, so this also checks the file. With a bad frame, it exits with 2.
    """
    from nexus_framework.core.contracts.run import as_slice
    from nexus_framework.reading.compression import compression_of
    from nexus_framework.reading.trajectory import open_trajectory
    from nexus_framework.support.errors import InputError
    from nexus_framework.tasks.file_info import survey

    options = common.gather(**flags)
    source, most = options.pop("file"), None if options.pop("all_types", None) else _MOST_LISTED
    frames = as_slice(options.pop("frames", None))
    with (
        open_trajectory(source, **options) as trajectory,
        common.progress_bar("Reading", False) as progress,
    ):
        found = survey(trajectory, frames, progress)
    packing = compression_of(trajectory.path) if trajectory.path else None
    rows = [("file", trajectory.name)]
    if len(trajectory.paths) > 1:
        names = [path.name for path in trajectory.paths]
        shown = [*names[:3], "...", names[-1]] if most and len(names) > 5 else names
        rows.append(("files", f"{len(names)}, in this order: {', '.join(shown)}"))
    rows.append(("format", f"{trajectory.format}{f', {packing}' if packing else ''}"))
    for label, text in [*rows, *_describe(found, most)]:
        common.say(f"{label:<11}{text}")
    if found.n_bad:
        rest = f"\n... and {found.n_bad - len(found.problems)} more" * (
            found.n_bad > len(found.problems)
        )
        raise InputError("\n".join(found.problems) + rest)


def _describe(found: "Survey", most: int | None) -> list[tuple[str, str]]:
    from nexus_framework.toolkit.type_pairs import in_natural_order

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
    counts = [f"{name} {_span(*found.types[name])}" for name in in_natural_order(found.types)]
    rows += [("atoms", _span(*found.atoms)), ("types", _listing(counts, most))]
    rows += _topology(found, most)
    if found.length_unit:
        rows.append(("lengths", f"in {found.length_unit}"))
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
        rows.append(("columns", _listing(list(found.columns), most, hint=False)))
    return rows + [("notice", text) for text in found.notices]


def _topology(found: "Survey", most: int | None) -> list[tuple[str, str]]:
    rows = []
    if (molecules := found.molecules) is not None:
        sizes = _span(molecules.smallest, molecules.largest)
        text = f"{molecules.count} of {sizes} atom{'s' * (sizes != '1')}, by {molecules.known_by}"
        varies = found.bonds and found.bonds[0] != found.bonds[1]
        rows.append(("molecules", f"{text} in the first frame" if varies else text))
    for label, counts in (("residues", found.residues), ("elements", found.elements)):
        if counts:
            items = [f"{name or 'none'} {count}" for name, count in counts.items()]
            rows.append((label, _listing(items, most)))
    if found.bonds is not None:
        n_types = len(found.bond_types)
        types = f", of type{'s' * (n_types > 1)} {_listing(found.bond_types, most)}" * bool(n_types)
        rows.append(("bonds", _span(*found.bonds) + types))
    return rows


def _span(low: object, high: object) -> str:
    return f"{low}" if low == high else f"{low} to {high}"


def _listing(items: list[str], most: int | None, *, hint: bool = True) -> str:
    shown = ", ".join(items[:most]) or "none"
    if most is None or len(items) <= most:
        return shown
    return f"{shown} and {len(items) - most} more" + " (--all-types lists them)" * hint
