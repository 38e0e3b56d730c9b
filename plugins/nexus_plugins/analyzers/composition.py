"""What clusters are made of, and how the members of each kind are shared among them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints, check_memory
from nexus_framework.toolkit.plots import Line, Plot

_STATES = ("free", "pair", "aggregate")
_ELEMENT = re.compile("[A-Z][a-z]?")
_KINDS_DRAWN = 12


class _Kinds(NamedTuple):
    """The members of one network: the lowest atom of each, and its place in `names`."""

    atoms: Ints
    codes: Ints
    names: list[str]


class Composition(nf.Analyzer):
    """The formulas of clusters, and the shares of members that are free, paired or aggregated.

    A member's kind is its type, its residue name, or else its formula.
    """

    name = "composition"
    writers = ("tables", "cluster_table")

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        if not snapshot.clusters:
            raise nf.OptionError("composition needs a link, such as --link Li-F")
        counts: dict[str, dict[str, Ints]] = {}
        formulas, shares = [], []
        for label, clusters in snapshot.clusters.items():
            kinds = _kinds(clusters)
            columns = _counts(
                clusters.cluster_ids[kinds.atoms], kinds.codes, len(clusters), kinds.names
            )
            for name, column in zip(kinds.names, columns, strict=True):
                counts.setdefault(f"n_{name}", {})[label] = column
            names, places = _formulas(columns, kinds.names)
            sizes = np.zeros(len(names), np.int64)
            sizes[places] = clusters.sizes
            numbers = np.bincount(places, minlength=len(names))
            formulas += [(label, *row) for row in zip(sizes, names, numbers, strict=True)]
            shares += [(label, *row) for row in _speciation(clusters, kinds)]
        zeros = {label: np.zeros(len(each), np.int64) for label, each in snapshot.clusters.items()}
        found: dict[str, nf.Measurement] = {
            name: nf.PerCluster(zeros | counts[name]) for name in sorted(counts)
        }
        if "charge" in snapshot.frame.columns:
            name = "net_charge" if "charge" in snapshot.measurements else "charge"
            found[name] = nf.PerCluster({k: _charges(v) for k, v in snapshot.clusters.items()})
        found["composition"] = nf.Table(
            _columns(formulas, ("connectivity", "size", "formula")),
            _columns([row[3:] for row in formulas], ("count",)),
            {"count": "error"},
        )
        found["speciation"] = nf.Table(
            _columns(shares, ("connectivity", "kind")),
            _columns([row[2:] for row in shares], _STATES),
            {state: f"{state}_error" for state in _STATES},
            skips_missing=True,
        )
        return found

    def plots(self, results: "nf.Results") -> Sequence[Plot]:
        table = results.tables["speciation"]
        several = len(set(table["connectivity"])) > 1
        lines = [
            Line(
                _STATES,
                [table[state][row] for state in _STATES],
                f"{kind} in {label}" if several else kind,
                [table[f"{state}_error"][row] for state in _STATES],
                "bars",
            )
            for row, (label, kind) in enumerate(
                zip(table["connectivity"], table["kind"], strict=True)
            )
        ]
        caption = (
            "The share of each kind's members with no link, in a pair, and in a larger cluster."
        )
        return [
            Plot("speciation", "Speciation", "", "share", lines[:_KINDS_DRAWN], caption=caption)
        ]


def _columns(rows: Sequence[tuple[Any, ...]], headings: tuple[str, ...]) -> dict[str, list[Any]]:
    return {heading: [row[k] for row in rows] for k, heading in enumerate(headings)}


def _kinds(clusters: nf.Clusters) -> _Kinds:
    frame, heads = clusters.frame, clusters.member_of_atom
    is_member = np.zeros(frame.n_atoms, np.bool_)
    is_member[heads[clusters.network.end_types(frame.type_names)[frame.type_codes]]] = True
    is_member[heads[clusters.members]] = True
    atoms = np.flatnonzero(is_member)
    if clusters.network.members == "atoms":
        return _sorted(atoms, frame.type_codes[atoms], frame.type_names)
    owners = np.where(is_member[heads], np.cumsum(is_member)[heads] - 1, -1)
    symbols = frame.symbols
    if "element" in frame.columns:
        symbols = np.where(frame.columns["element"] == "", symbols, frame.columns["element"])
    elements, codes = np.unique(symbols, return_inverse=True)
    names, places = _formulas(_counts(owners, codes, len(atoms), list(elements)), list(elements))
    if "resname" in frame.columns:
        residues, codes = np.unique(frame.columns["resname"].astype(np.str_), return_inverse=True)
        has_name = residues[codes[atoms]] != ""
        differs = codes != codes[heads]
        if "resid" in frame.columns:  # a chain of like residues is not one of them
            differs |= frame.columns["resid"] != frame.columns["resid"][heads]
        has_name[owners[differs & (owners >= 0)]] = False
        places, names = np.where(has_name, codes[atoms] + len(names), places), [*names, *residues]
    return _sorted(atoms, places, names)


def _sorted(atoms: Ints, codes: Ints, names: Sequence[str]) -> _Kinds:
    """With only the names in use, each once, in alphabetical order."""
    used = sorted({str(names[code]) for code in np.flatnonzero(np.bincount(codes)).tolist()})
    place = {name: k for k, name in enumerate(used)}
    return _Kinds(atoms, np.array([place.get(name, -1) for name in names], np.int64)[codes], used)


def _counts(owners: Ints, codes: Ints, n_owners: int, names: Sequence[str]) -> Ints:
    """(n_names, n_owners): how many of each kind an owner has. The owner -1 is left out."""
    check_memory(8.0 * n_owners * len(names), f"counting {len(names):,} kinds", "use --select")
    cells = (codes.astype(np.int64) * n_owners + owners)[owners >= 0]
    return np.bincount(cells, minlength=len(names) * n_owners).reshape(len(names), n_owners)


def _formulas(counts: Ints, names: Sequence[str]) -> tuple[list[str], Ints]:
    """The distinct formulas of the columns of `counts`, and each column's place among them."""
    keys = np.zeros(counts.shape[1], np.int64)
    for row in counts:  # as digits of one number, which is renumbered before it can overflow
        if keys.max(initial=0) >= 1 << 31:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * (row.max(initial=0) + 1) + row
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return [_formula(dict(zip(names, counts[:, k].tolist(), strict=True))) for k in firsts], places


def _formula(counts: Mapping[str, int]) -> str:
    """In Hill's order, such as `C2H6O`. What is no element's symbol stands in brackets."""
    first = ("C", "H") if counts.get("C") else ()
    names = sorted(filter(counts.get, counts), key=lambda name: (name not in first, name))
    if len(names) == 1 == counts[names[0]]:
        return str(names[0])
    return "".join(
        (name if _ELEMENT.fullmatch(name) else f"({name})") + str(counts[name]) * (counts[name] > 1)
        for name in names
    )


def _speciation(clusters: nf.Clusters, kinds: _Kinds) -> list[tuple[Any, ...]]:
    every = clusters.with_singles
    # A lone member that links to its own image is part of an endless chain.
    states = np.where((every.sizes == 1) & (every.dimensions > 0), 3, every.sizes).clip(max=3) - 1
    of_members = np.append(states, 0)[every.cluster_ids[kinds.atoms]]
    counts = _counts(of_members, kinds.codes, len(_STATES), kinds.names)
    return [(name, *(row / row.sum())) for name, row in zip(kinds.names, counts, strict=True)]


def _charges(clusters: nf.Clusters) -> Any:
    charges = clusters.frame.columns["charge"][clusters.members].astype(np.float64)
    totals = np.bincount(clusters.member_clusters, charges, len(clusters))
    return totals.round(10) + 0.0  # so that a neutral cluster has 0, and not -5e-16
