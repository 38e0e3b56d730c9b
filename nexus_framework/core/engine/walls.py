"""The two ends that a cluster may connect: the faces of the cell, or two sets of atoms."""

import numpy as np

from nexus_framework.core.contracts.run import Run
from nexus_framework.core.model.bonds import Bonds
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.molecules import Groups, nearest_images
from nexus_framework.core.model.shifts import unpack_shifts
from nexus_framework.support.arrays import Floats, Mask
from nexus_framework.support.errors import InputError


def opened(frame: Frame, run: Run) -> Frame:
    """The frame cut open at the walls.

    Atoms move in between them, or molecules by their centers if those are the members. Bonds
    through a wall go, since they would else reach from one wall to the other.
    """
    axis = "xyz".index(run.walls or "")
    if not frame.pbc[axis]:
        return frame
    cell, positions = frame.periodic_cell, frame.positions
    places = _places(frame, axis)[0]
    turns = -np.floor(places + 1e-9)  # so that rounding does not send an atom on a face across
    if kinds := sorted({network.members for network in run.networks} - {"atoms"}):
        groups = Groups.of(frame, kinds[0], [])
        turns = unpack_shifts(groups.images)[:, axis]
        totals, counts = np.bincount(groups.heads, places + turns), np.bincount(groups.heads)
        turns = turns - np.floor(totals[groups.heads] / counts[groups.heads] + 1e-9)
    frame = frame.replace(positions=positions + turns[:, None] * cell.vectors[axis])

    def within_walls() -> Bonds:
        assert frame.bonds is not None
        shifts = nearest_images(frame, frame.bonds.i, frame.bonds.j)[0].shifts
        return frame.bonds[shifts[:, axis] == 0]

    pbc = [periodic and k != axis for k, periodic in enumerate(frame.pbc)]
    return frame.replace(pbc=pbc, bonds=within_walls if frame.has_bonds else None)


def at_walls(frame: Frame, walls: str, reach: float | Floats) -> tuple[Mask, Mask]:
    """The atoms within `reach` of the lower face, and of the upper one."""
    places, width = _places(frame, "xyz".index(walls))
    slack = 1e-12 * width  # an atom at the very distance touches, however it was rounded
    return places * width <= reach + slack, (1 - places) * width <= reach + slack


def _places(frame: Frame, axis: int) -> tuple[Floats, float]:
    """Where each atom lies between the faces, from 0 to 1; and the distance between them."""
    vectors = np.zeros((3, 3)) if frame.lattice is None else frame.lattice.copy()
    vectors[frame.dim :] = 0.0
    if not vectors[axis].any():
        raise InputError(
            f"--walls needs a cell with a length along {'xyz'[axis]}; give --cell, "
            "or name the two ends with --source and --sink"
        )
    dual = np.linalg.pinv(vectors)[:, axis]
    return (frame.positions - frame.origin) @ dual, 1 / float(np.linalg.norm(dual))
