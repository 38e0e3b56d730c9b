"""Hypothesis strategies for cells and frames."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from nexus_framework.core.model.frame import Frame
from nexus_framework.support.arrays import Floats
from nexus_framework.support.extras import require

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy


def _strategies() -> Any:
    return require("hypothesis.strategies", extra="testing", purpose="drawing frames")


def lattices(*, min_edge: float = 1.0, max_edge: float = 8.0) -> "SearchStrategy[Floats]":
    """(3, 3) cells from right-angled to strongly skewed, of either hand, turned about z.

    Before it is skewed, the cell has edges from `min_edge` to `max_edge`.
    """
    st = _strategies()

    def build(edges: list[float], tilts: list[float], angle: float, hand: int) -> Floats:
        shear = np.eye(3)
        shear[np.tril_indices(3, -1)] = tilts
        cos, sin = math.cos(angle), math.sin(angle)
        cell: Floats = (shear * edges) @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, hand]])
        return cell

    drawn: SearchStrategy[Floats] = st.builds(
        build,
        st.tuples(*[st.floats(min_edge, max_edge)] * 3),
        st.tuples(*[st.just(0.0) | st.floats(-1.2, 1.2)] * 3),
        st.just(0.0) | st.floats(0.0, math.tau),
        st.sampled_from([1, -1]),
    )
    return drawn


def frames(
    *,
    types: Sequence[str] = ("Si", "O"),
    min_atoms: int = 0,
    max_atoms: int = 24,
    lattice: "SearchStrategy[Floats | None] | None" = None,
    dim: int = 3,
) -> "SearchStrategy[Frame]":
    """Frames with any periodicity and any mixture of `types`, with atoms in and outside the cell.

    The atoms lie at random, so no two distances tie and moving a frame changes no neighbor.
    `lattice` draws the cell; by default it is `lattices()`, or `None` for a frame without one.
    """
    st = _strategies()

    def build(
        cell: Floats | None, pbc: list[bool], symbols: list[str], spread: int, seed: int
    ) -> Frame:
        random = np.random.default_rng(seed)
        fractions = random.random((len(symbols), 3))
        if cell is not None:
            fractions += random.integers(-spread, spread + 1, fractions.shape) * pbc
        fractions[:, dim:] = 0.0
        return Frame(
            positions=fractions * 5.0 if cell is None else fractions @ cell,
            symbols=symbols,
            lattice=cell,
            pbc=False if cell is None else pbc,
            dim=dim,
        )

    def choose_symbols(n_atoms: int) -> Any:
        return st.lists(st.sampled_from(list(types)), min_size=n_atoms, max_size=n_atoms)

    drawn: SearchStrategy[Frame] = st.builds(
        build,
        st.one_of(lattices(), lattices(), st.none()) if lattice is None else lattice,
        st.just((True,) * 3) | st.tuples(*[st.booleans()] * 3),
        st.integers(min_atoms, max_atoms).flatmap(choose_symbols),
        st.sampled_from([0, 1, 20]),
        st.integers(0, 2**32 - 1),
    )
    return drawn
