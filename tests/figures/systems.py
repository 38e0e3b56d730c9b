"""Chains of A on a line, one apart in a ring of ten, whose clusters can be counted by hand."""

from pathlib import Path

import nexus_framework as nf

RULE = {"link": "A-A", "cutoff": 1.1, "pbc": "x"}


def chain(length, timestep=None):
    """`length` atoms in a row, and the rest of ten far from each other. All ten close the ring."""
    positions = [[x, 0, 0] if x < length else [x, 3 * x, 0] for x in range(10)]
    return nf.Frame(positions=positions, symbols="A", lattice=[10, 40, 40], timestep=timestep)


def analyze(lengths, **options):
    frames = [chain(length, 100 * k) for k, length in enumerate(lengths)]
    return nf.analyze(frames, **RULE | options)


def write_chains(path, lengths):
    text = ""
    for length in lengths:
        atoms = "".join("A {} {} {}\n".format(*place) for place in chain(length).positions)
        text += f'10\nLattice="10 0 0 0 40 0 0 0 40"\n{atoms}'
    Path(path).write_text(text)
    return path


def write_series(folder, header="Pressure (GPa)"):
    """A sweep whose ring closes between 2 and 3."""
    folder.mkdir()
    for x, lengths in enumerate(([3, 4], [6, 9, 8], [10, 10], [10, 10]), 1):
        write_chains(folder / f"{x}.xyz", lengths)
    rows = "".join(f"run #{x},{x}\n" for x in range(1, 5))
    (folder / "info.csv").write_text(f"project_name,{header}\n{rows}")
    return folder
