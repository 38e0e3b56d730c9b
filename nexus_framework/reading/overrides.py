"""What the user says about the cell, which wins over what the file says."""

from collections.abc import Iterable
from contextvars import ContextVar
from typing import Any

import attrs
import numpy as np

from nexus_framework.core.model.frame import Frame, as_periodicity
from nexus_framework.reading.cell_files import GivenCells
from nexus_framework.support.arrays import Floats
from nexus_framework.support.cell import Periodicity
from nexus_framework.support.errors import InputError
from nexus_framework.support.notices import Notice, not_advising
from nexus_framework.support.options import choose

_FAR = 0.02  # of a cell vector's length: more than rounding, or the breathing of a solid


@attrs.frozen(eq=False, kw_only=True)
class Overrides:
    """The options `cell`, `pbc` and `dim`. With `compares`, a cell far from the file's is noted."""

    cells: GivenCells | None = None
    pbc: Periodicity | None = None
    dim: int | None = None
    compares: bool = False

    def updated(self, *, cell: Any, pbc: Any, dim: Any) -> "Overrides":
        """These overrides with more on top; `None` changes nothing."""
        changes: dict[str, Any] = {}
        if cell is not None:
            changes["cells"] = GivenCells.parse(cell)
        if pbc is not None:
            changes["pbc"] = as_periodicity(pbc)
        if dim is not None:
            changes["dim"] = choose("dim", dim, (2, 3))
        return attrs.evolve(self, **changes) if changes else self

    def geometry(
        self, lattice: Floats | None, pbc: Periodicity, dim: int, index: int, timestep: int | None
    ) -> dict[str, Any]:
        """The `lattice`, `pbc` and `dim` of a frame for which the file gives these."""
        if self.cells is not None:
            had_no_cell = lattice is None and not any(pbc)
            lattice = self.cells.of_frame(index, timestep)
            pbc = as_periodicity(map(any, lattice.tolist())) if had_no_cell else pbc
        dim = self.dim or dim
        x, y, z = self.pbc or pbc
        return {"lattice": lattice, "pbc": (x, y, z and dim == 3), "dim": dim}

    def apply(self, frame: Frame, index: int) -> Frame:
        """`frame` as the user wants it, numbered `index`."""
        changes: dict[str, Any] = {} if frame.index == index else {"index": index}
        if self.cells or self.pbc or self.dim:
            wanted = self.geometry(frame.lattice, frame.pbc, frame.dim, index, frame.timestep)
            changes |= {k: v for k, v in wanted.items() if not np.array_equal(v, getattr(frame, k))}
            if self.compares and (far := _far_from(frame.lattice, wanted)):
                changes["notices"] = (*frame.notices, *far)
        return frame.replace(**changes) if changes else frame


def _far_from(own: Floats | None, given: dict[str, Any]) -> list[Notice]:
    """A notice, if the periodic vectors of the `given` geometry are far from the file's `own`."""
    if own is None or np.shape(own) != (3, 3):
        return []
    axes = np.array(given["pbc"]) & np.any(own, axis=1)
    theirs, ours = np.asarray(own)[axes], given["lattice"][axes]
    lengths = np.linalg.norm(theirs, axis=1)
    if (np.linalg.norm(ours - theirs, axis=1) <= _FAR * lengths).all():
        return []
    cells = [", ".join(f"{x:.5g}" for x in np.linalg.norm(v, axis=1)) for v in (ours, theirs)]
    fact = f"the given cell has the lengths {cells[0]}, and the file's own {cells[1]}"
    if np.allclose(np.linalg.norm(ours, axis=1), lengths, rtol=_FAR, atol=0):
        fact = "the given cell has other angles or directions than the file's own"
    return [Notice(fact, "far_cell", advice="the given one is used; without {cell}, the file's is")]


NONE = Overrides()
in_force: ContextVar[Overrides] = ContextVar("overrides", default=NONE)


def make_frame(
    *,
    lattice: Floats | InputError | None,
    pbc: Iterable[bool],
    index: int,
    place: str,
    flat: str | None = None,
    **fields: Any,
) -> Frame:
    """A `Frame` under the user's `cell`, `pbc` and `dim`, which can so rescue a faulty file.

    Args:
        lattice: the file's cell, or the error that reading it gave.
        pbc: the periodicity that the file gives.
        index: the frame's place in the file.
        place: the file and line of the cell, for errors.
        flat: why the frame is two-dimensional, if it is. It becomes a notice.
        fields: the other arguments of `Frame`.
    """
    given = in_force.get()
    if isinstance(lattice, InputError):
        if given.cells is None and (given.pbc is None or any(given.pbc)):
            raise InputError(f"{place}: {lattice}; correct it, or give the cell with --cell")
        lattice = None
    if given.cells is not None or given.pbc == (False,) * 3:
        fields["notices"] = not_advising(fields.get("notices", ()), "cell")
    if flat and given.dim is None:
        notice = Notice(
            f"{flat}, so the file is read as two-dimensional",
            "flat",
            advice="{dim=3} overrides that",
        )
        fields["notices"] = (*fields.get("notices", ()), notice)
    x, y, z = map(bool, pbc)
    fields |= given.geometry(lattice, (x, y, z), 2 if flat else 3, index, fields.get("timestep"))
    if given.compares:
        fields["notices"] = (*fields.get("notices", ()), *_far_from(lattice, fields))
    try:
        return Frame(index=index, **fields)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
