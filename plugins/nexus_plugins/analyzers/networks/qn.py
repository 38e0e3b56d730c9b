"""Qn speciation: how many of each member's bridges lead on to another member."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints
from nexus_framework.toolkit.plots import Line, Plot
from nexus_plugins.analyzers.networks.bridging import holds
from nexus_plugins.analyzers.networks.common import has_bridge, labeled_clusters, per_label

_HIGHEST_NAMED = 6
_BRIDGES = ("free", "nonbridging", "bridging", "threefold")


class _Species(NamedTuple):
    """Each node's n, and each bridge atom's number of members."""

    everyone: nf.Clusters
    n: Ints
    n_members: Ints

    @classmethod
    def of(cls, everyone: nf.Clusters) -> "_Species":
        link, frame = everyone.network.link, everyone.frame
        if not (link and link.bridge and has_bridge(everyone)):
            raise _no_bridge()
        held = holds(everyone)
        n_members = np.bincount(held.j, minlength=frame.n_atoms)
        n = np.bincount(held.i[n_members[held.j] >= 2], minlength=len(everyone.graph.atoms))
        return cls(everyone, n, n_members[link.bridge.mask(frame.type_names)[frame.type_codes]])

    def of_nodes(self, clusters: nf.Clusters) -> Ints:
        """The n of the members of one label."""
        return self.n[self.everyone.graph.node_of_atom[clusters.graph.atoms]]

    def quantities(self) -> dict[str, float]:
        """The mean n, the shares of the members by n, and those of the bridges by kind."""
        shares = _shares(self.n, _HIGHEST_NAMED + 1)[: _HIGHEST_NAMED + 1]
        kinds = _shares(np.minimum(self.n_members, 3), 4)
        return {
            "network_connectivity": float(self.n.mean()) if len(self.n) else np.nan,
            **{f"q{n}_share": share for n, share in enumerate(shares)},
            **{f"{kind}_share": share for kind, share in zip(_BRIDGES, kinds, strict=True)},
        }

    def rows(self) -> list[tuple[str, int, int, float]]:
        """(type, n, count, share of the type), from n = 0 to the highest of each type."""
        frame = self.everyone.frame
        codes, rows = frame.type_codes[self.everyone.graph.atoms], []
        for name in sorted(frame.type_names, key=lambda name: (name.isdigit() * len(name), name)):
            counts = np.bincount(self.n[codes == frame.type_names.index(name)]).tolist()
            rows += [(name, n, count, count / sum(counts)) for n, count in enumerate(counts)]
        return rows


class Qn(nf.Analyzer):
    """For a link `A-X-B`, each member's number n of bridges that have two or more members.

    `qn.csv` has the mean count of each type and n, and its share of the type. Each label gets the
    mean n as `network_connectivity`, the shares `q0_share` to `q6_share`, and those of the bridges
    with 0, 1, 2 and more members: `free_share`, `nonbridging_share`, `bridging_share` and
    `threefold_share`. All these count every member, whatever the filters. A condition such as
    `--where 'qn>=3'` tests n.
    """

    name = "qn"
    writers: ClassVar[tuple[str, ...]] = ("tables",)

    def per_member(self, everyone: nf.Clusters) -> Ints:
        return _Species.of(everyone).n

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        found = labeled_clusters(self, snapshot)
        # Networks that differ only in their filters have the same species.
        distinct: dict[object, tuple[str, _Species]] = {}
        species: dict[str, _Species] = {}
        for label, clusters in found.items():
            if has_bridge(clusters):
                network = clusters.network
                key = (network.link, network.cutoff, network.members, network.strategy)
                if key not in distinct:
                    distinct[key] = label, _Species.of(clusters.everyone)
                species[label] = distinct[key][1]
        if not distinct:
            raise _no_bridge()
        shares = {label: species[label].quantities() if label in species else {} for label in found}
        rows = [(label, *row) for label, each in distinct.values() for row in each.rows()]
        labels, types, ns, counts, parts = zip(*rows, strict=True) if rows else [()] * 5
        keys = {"connectivity": labels} if len(distinct) > 1 else {}
        table = nf.Table(keys | {"type": types, "n": ns}, {"count": counts, "share": parts})
        by_node = {
            label: species[label].of_nodes(clusters)
            if label in species
            else np.full(clusters.sizes.sum(), np.nan)
            for label, clusters in found.items()
        }
        return {"qn.csv": table, "qn": nf.PerMember(by_node), **per_label(shares)}

    def plots(self, results: "nf.Results") -> Sequence[Plot]:
        table = results.tables["qn"]
        kinds = np.array(table["type"], np.str_)
        if "connectivity" in table:
            kinds = np.array(
                [f"{t} in {label}" for t, label in zip(kinds, table["connectivity"], strict=True)]
            )
        lines = [
            Line(table["n"][kinds == kind], table["share"][kinds == kind], kind, style="bars")
            for kind in dict.fromkeys(kinds.tolist())
        ]
        caption = "n is the number of a member's bridges that have two or more members."
        return [Plot("qn", "Qn species", "n", "share of the type", lines, caption=caption)]


def _shares(values: Ints, n_bins: int) -> list[float]:
    shares: list[float] = (np.bincount(values, minlength=n_bins) / (len(values) or np.nan)).tolist()
    return shares


def _no_bridge() -> nf.OptionError:
    return nf.OptionError(
        "qn counts bridges, so it needs a link with one, as in --link Si-O-Si; "
        "hydrogen bonds have none"
    )
