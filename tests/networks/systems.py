"""Crystals, and small random networks with the twin's view of them."""

import itertools
from typing import NamedTuple

import numpy as np
from hypothesis import assume

import nexus_framework as nf
from tests import drawing, naive
from tests.drawing import TYPES, pick

FCC_CELL = np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2


def tiled(frame, repeats):
    corners = np.array(list(itertools.product(*map(range, repeats)))) @ frame.lattice
    return nf.Frame(
        positions=(corners[:, None] + frame.positions).reshape(-1, 3),
        symbols=np.tile(frame.symbols, len(corners)),
        lattice=frame.lattice * np.array(repeats)[:, None],
        pbc=frame.pbc,
    )


def cristobalite():
    """The ideal one, in its cell of two Si. Si-O is √3 / 8."""
    silicon = np.array([[0, 0, 0], [0.25, 0.25, 0.25]])
    oxygen = (silicon[1] - np.vstack([[0, 0, 0], FCC_CELL])) / 2
    positions = np.vstack([silicon, oxygen])
    return nf.Frame(positions=positions, symbols=["Si"] * 2 + ["O"] * 4, lattice=FCC_CELL)


def drawn(rows, **options):
    """A square grid with an atom at each mark, whose letter is its type; y runs downward."""
    marks = [(x, y, c) for y, row in enumerate(rows) for x, c in enumerate(row) if c != "."]
    return nf.Frame(
        positions=[[x + 0.5, y + 0.5] for x, y, _ in marks],
        symbols=[c for _, _, c in marks],
        lattice=[len(rows[0]), len(rows)],
        **options,
    )


class Network(NamedTuple):
    """A frame with options, and what the twin makes of them. A member is its lowest atom."""

    frame: nf.Frame
    options: dict
    members: list
    links: set
    holds: set
    centers: np.ndarray
    atoms: np.ndarray

    def to_member(self, link):
        i, j, shift = link
        return self.centers[j] - self.centers[i] + shift @ self.frame.periodic_cell.vectors

    def to_bridge(self, hold):
        i, x, shift = hold
        return self.atoms[x] - self.centers[i] + shift @ self.frame.periodic_cell.vectors


def random_network(random, n_atoms, links, per_atom, most_pairs):
    """One of `links`, in a cell of a few atoms. In a third of them, the members are molecules."""
    frame = drawing.random_frame(random, n_atoms, on_grid=False)
    lowest, atoms, options = np.arange(n_atoms), frame.positions.copy(), {}
    if random.random() < 1 / 3:
        # Two atoms of one type come close, and are then put into different cells.
        cell = frame.periodic_cell
        reach = 0.2 / max(1, *cell.inverse_widths)
        for name in "AB":
            own = np.flatnonzero(frame.symbols == name)
            for first, second in zip(own[::2], own[1::2], strict=False):
                atoms[second] = atoms[first] + random.uniform(-reach, reach, 3)
                lowest[second] = first
        scattered = atoms + random.integers(-2, 3, (n_atoms, 3)) @ cell.vectors
        whole = frame.replace(positions=atoms)
        frame = frame.replace(positions=scattered, columns={"mol": lowest + 1})
        options["members"] = "molecules"
    else:
        whole = frame
    link = pick(random, links)
    parts = [set(TYPES if part == "*" else part.split(",")) for part in link.split("-")]
    ends, bridge = parts[0] | parts[-1], parts[1] if len(parts) == 3 else None
    cutoff = drawing.cutoff_for(random, whole, parts[0], parts[1], random.uniform(*per_atom))
    pairs, symbols = naive.pairs(whole, cutoff), frame.symbols
    first = lowest.tolist()
    linked = naive.links(symbols, pairs, parts[0], parts[-1], bridge)
    linked = {(first[i], first[j], s) for i, j, s in linked if first[i] != first[j] or any(s)}
    holds = {(first[i], x, s) for i, x, s in naive.links(symbols, pairs, ends, bridge or ())}
    assume(len(holds if bridge else linked) <= most_pairs)
    return Network(
        frame,
        options | {"link": link, "cutoff": cutoff},
        sorted({first[k] for k in range(n_atoms) if symbols[k] in ends}),
        linked | set(map(naive.reverse, linked)),
        holds,
        np.array([atoms[lowest == k].mean(axis=0) for k in first]),
        atoms,
    )


def has_self_link(links):
    return any(i == j for i, j, _ in links)


def has_double_link(links):
    ends = [(i, j) for i, j, _ in links | set(map(naive.reverse, links)) if i < j]
    return len(set(ends)) < len(ends)


def column(table, name, **keys):
    rows = np.logical_and.reduce([table[key] == value for key, value in keys.items()])
    return (table[name][rows] if keys else table[name]).tolist()
