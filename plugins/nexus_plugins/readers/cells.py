"""The cell and the periodic axes of formats that tell an open axis by a length of 0."""

from collections.abc import Sequence

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_framework.toolkit.reading import lattice_from_parameters

Cell = tuple[Floats | nf.InputError | None, list[bool]]
"""The `lattice` and `pbc` that `make_frame` takes."""


def cell_of_vectors(lattice: Floats | None) -> Cell:
    """From three vectors, if there are any."""
    if lattice is None or not lattice.any():
        return None, [False] * 3
    return lattice, [any(vector) for vector in lattice.tolist()]


def cell_of_parameters(parameters: Sequence[float] | None) -> Cell:
    """From three lengths and three angles, if there are any."""
    if parameters is None or not any(parameters[:3]):
        return cell_of_vectors(None)
    try:
        return cell_of_vectors(lattice_from_parameters(parameters))
    except nf.InputError as error:
        return faulty_cell(error)


def faulty_cell(error: nf.InputError) -> Cell:
    """A cell that cannot be read. The user may still give one."""
    return error, [True] * 3
