"""Hypothesis strategies for small, awkward frames and graphs, and a check that they are not dull.

Most choices come from a seeded generator. Hypothesis's own lean to the smallest case, which here
is a frame with no link.
"""

import functools
import itertools
from collections import Counter

import attrs
import numpy as np
from hypothesis import strategies as st

import nexus_framework as nf

TYPES = ("A", "B", "X")
generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
_seen = Counter()


def covers(**least_shares):
    """Above `@given`: fail unless each kind of case is at least this share of the examples."""

    def decorate(test):
        @functools.wraps(test)
        def counted(*arguments, **keywords):
            _seen.clear()
            test(*arguments, **keywords)
            shares = {kind: round(_seen[kind] / _seen[None], 2) for kind in least_shares}
            print(f"of {_seen[None]} examples: {shares}")
            rare = [kind for kind, least in least_shares.items() if shares[kind] < least]
            assert not rare, f"too few examples are {rare}: {shares}"

        return counted

    return decorate


def count_case(**kinds):
    """Tell `covers`, once for each example, which kinds of case it is."""
    _seen.update([None, *(kind for kind, holds in kinds.items() if holds)])


def pick(random, choices):
    return choices[random.integers(len(choices))]


@st.composite
def frames(draw, min_atoms=0, max_atoms=14, types=TYPES, on_grid=None):
    """Skewed cells from thinner than a cutoff to several wide, with atoms inside and far outside.

    On the grid every number is a multiple of 1/4, so that sums are exact and ties are common.
    """
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    on_grid = draw(st.booleans()) if on_grid is None else on_grid
    pbc = draw(st.just((True,) * 3) | st.tuples(*[st.booleans()] * 3))
    n_atoms = draw(st.integers(min_atoms, max_atoms))
    edges = [draw(st.sampled_from([3.0, 2.0, 4.5, 7.0, 1.0, 0.75])) for _ in range(3)]
    tilts = np.tril(random.uniform(-1, 1, (3, 3)), -1) * draw(st.sampled_from([0.0, 0.4, 1.2]))
    lattice = (np.eye(3) + tilts) * edges
    if on_grid:
        lattice = np.round(lattice * 4) / 4
    elif draw(st.booleans()):
        lattice = lattice @ rotation(random) * draw(st.sampled_from([1, -1]))
    positions = random.random((n_atoms, 3)) @ lattice
    if on_grid:
        positions = np.round(positions * 4) / 4
    farthest = draw(st.sampled_from([0, 1, 1000]))
    positions += (random.integers(-farthest, farthest + 1, (n_atoms, 3)) * pbc) @ lattice
    if n_atoms and not all(pbc) and draw(st.booleans()):
        positions[0] += 1e4 * lattice[pbc.index(False)]
    symbols = random.choice(types[: draw(st.integers(1, len(types)))], n_atoms)
    return nf.Frame(positions=positions, symbols=symbols, lattice=lattice, pbc=pbc)


def random_frame(random, n_atoms, types=TYPES, on_grid=None):
    """Like `frames`, with most cells a few atomic distances wide, so that clusters vary."""
    on_grid = random.random() < 0.4 if on_grid is None else on_grid
    pbc = pick(random, [(True,) * 3, tuple((random.random(3) < 0.6).tolist())])
    tilts = np.tril(random.uniform(-1, 1, (3, 3)), -1) * pick(random, [0.0, 0.4, 1.2])
    lattice = (np.eye(3) + tilts) * random.choice([1.0, 2.0, 2.5, 3.0, 3.0, 4.5], 3)
    if on_grid:
        lattice = np.round(lattice * 4) / 4
    elif random.random() < 0.5:
        lattice = lattice @ rotation(random) * pick(random, [1, -1])
    positions = random.random((n_atoms, 3)) @ lattice
    if on_grid:
        positions = np.round(positions * 4) / 4
    farthest = pick(random, [0, 1, 1000])
    positions += (random.integers(-farthest, farthest + 1, (n_atoms, 3)) * pbc) @ lattice
    symbols = random.permutation(np.resize(types, n_atoms))
    return nf.Frame(positions=positions, symbols=symbols, lattice=lattice, pbc=pbc)


def cutoff_for(random, frame, a, b, per_atom):
    """One that gives an atom of the types `a` about `per_atom` neighbors of the types `b`.

    On the grid it is the very length of a pair, so that the test at the cutoff matters.
    """
    first, second = (frame.positions[np.isin(frame.symbols, list(types))] for types in (a, b))
    cell = frame.periodic_cell
    steps = (second - first[:, None]).reshape(-1, 3)
    steps -= np.rint(steps @ cell.reciprocal) @ cell.vectors
    around = np.array(list(itertools.product(*((-1, 0, 1) if p else (0,) for p in frame.pbc))))
    lengths = np.sort(np.linalg.norm(steps[:, None] + around @ cell.vectors, axis=2).ravel())
    lengths = lengths[lengths > 1e-6]
    if not len(lengths):
        return 1.0
    length = float(lengths[min(int(per_atom * len(first)), len(lengths) - 1)])
    is_on_grid = not (np.vstack([frame.positions, cell.vectors]) % 0.25).any()
    return length if is_on_grid else length * random.uniform(1.001, 1.01)


def random_links(random, frame, per_atom):
    """Rows (i, j, x, y, z) of a graph that ignores distances, with repeats and self-links.

    Its periods lie on a drawn line, in a drawn plane or anywhere, and seldom along the cell's axes.
    """
    n_links = round(per_atom * frame.n_atoms)
    i, j = random.integers(frame.n_atoms, size=(2, n_links))
    basis = random.integers(-2, 3, (pick(random, [0, 1, 1, 2, 2, 3, 3]), 3))
    detours = random.integers(-1, 2, (n_links, len(basis))) @ basis
    detours *= random.random((n_links, 1)) < pick(random, [0.3, 0.6, 1.0])
    images = random.integers(-1, 2, (frame.n_atoms, 3)) * pick(random, [0, 1, 50])
    rows = np.column_stack([i, j, (images[j] - images[i] + detours) * frame.pbc])
    again = rows[random.random(n_links) < 0.15]
    rows = random.permutation(np.vstack([rows, again[:, [1, 0, 2, 3, 4]] * [1, 1, -1, -1, -1]]))
    return rows[(rows[:, 0] != rows[:, 1]) | rows[:, 2:].any(axis=1)]


@attrs.frozen(kw_only=True)
class GivenLinks(nf.Strategy):
    """Links the pairs that it is given."""

    name = "given_links"

    rows: list = nf.option(converter=list, help="a list of (i, j, x, y, z, label)")
    n_labels: int = nf.option(1, help="the labels are 0, 1 and so on")

    def labels(self, network):
        return [str(label) for label in range(self.n_labels)]

    def needs(self, network, type_names):
        return np.zeros((len(type_names),) * 2, bool)

    def links(self, network, frame, neighbors):
        rows = np.array(self.rows, int).reshape(-1, 6)
        return nf.Links.from_arrays(rows[:, 0], rows[:, 1], rows[:, 2:5], labels=rows[:, 5])


def linked_by(rows, labels=0, n_labels=1):
    """The options that make `rows` the links, once `GivenLinks` is registered."""
    table = np.column_stack([rows, np.broadcast_to(labels, len(rows))]).tolist()
    settings = {GivenLinks.name: {"rows": table, "n_labels": n_labels}}
    return {"link": "*-*", "strategy": GivenLinks.name, "set": settings}


def as_links(rows):
    """The naive twin's form of `rows`."""
    return {(i, j, tuple(shift)) for i, j, *shift in rows.tolist()}


def cutoffs(types=TYPES, lengths=(1.25, 1.0, 1.5, 0.5, 0.0)):
    """A cutoff for each pair of types, as `{(a, b): r}`; pairs that drew 0 are left out."""
    pairs = [(a, b) for k, a in enumerate(types) for b in types[k:]]
    drawn = st.fixed_dictionaries({pair: st.sampled_from(lengths) for pair in pairs})
    return drawn.map(lambda by_pair: {pair: r for pair, r in by_pair.items() if r})


def rotation(random):
    matrix, _ = np.linalg.qr(random.normal(size=(3, 3)))
    return matrix * np.sign(np.linalg.det(matrix))
