"""`unwrapped_clusters/`: each cluster in one piece, as Nexus-CAT's XYZ and bond files."""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints, default_searcher
from nexus_framework.toolkit.escaping import one_word, safe_file_name, safe_file_names
from nexus_framework.toolkit.tables import Names, format_table
from nexus_plugins.strategies.counting import counted_types
from nexus_plugins.writers.atoms import extended_xyz as xyz
from nexus_plugins.writers.atoms.cluster_layout import Layout, lay_out

_FOLDER = "unwrapped_clusters"
_ALL_LABELS = re.compile(rf"{_FOLDER}/all_unwrapped_clusters-frame_[\d.]+\.(xyz|bonds)")
_BOND = re.compile(r"(\S+)\((\d+)\)-(\S+)\((\d+)\)\n")


@attrs.frozen(kw_only=True)
class UnwrappedClusters(nf.Writer):
    """unwrapped_clusters/: XYZ and bond files of the clusters, each in one piece.

    --clusters chooses between a file for all clusters of a frame, for each connectivity (the
    default) or for each individual cluster.
    """

    name = "unwrapped_clusters"

    direct_bonds: bool = nf.option(
        False, help="also list the links of an A-B network, whose bond files are otherwise empty"
    )

    def write_frame(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Chunk]:
        if not snapshot.clusters:
            raise nf.OptionError("unwrapped clusters need a link, such as --link Si-O-Si")
        mode, frame = snapshot.run.clusters, f"frame_{snapshot.frame.index}"
        found = [clusters for clusters in snapshot.clusters.values() if len(clusters)]
        names, files = safe_file_names(snapshot.labels), {}
        for labels in [found] if mode == "all" and found else ([each] for each in found):
            layout = lay_out(labels, one_file=mode != "individual", direct_bonds=self.direct_bonds)
            name = names[labels[0].label]
            if mode == "individual":
                stems = [f"{name}/cluster-{frame}-id_{root}" for root in layout.roots.tolist()]
                starts = layout.clusters.searchsorted(np.arange(len(stems) + 1))
            else:
                prefix = "all" if mode == "all" else f"{name}/{name}"
                stems, starts = [f"{prefix}_{_FOLDER}-{frame}"], np.array([0, len(layout.atoms)])
            atoms = _atom_files(snapshot, labels, layout, starts)
            bonds = _bond_files(snapshot.frame, layout, starts)
            for stem, atom_file, bond_file in zip(stems, atoms, bonds, strict=True):
                files[f"{_FOLDER}/{stem}.xyz"] = nf.Chunk(atom_file)
                files[f"{_FOLDER}/{stem}.bonds"] = nf.Chunk(bond_file)
        return files

    def carry_over(
        self, earlier: Mapping[str, Path], labels: Sequence[str], folder: Path
    ) -> Iterable[str]:
        kept = set(map(safe_file_name, labels))
        gone, staying = [], set()
        for name, path in earlier.items():
            top, *below = name.split("/")
            if _ALL_LABELS.fullmatch(name):
                gone.append(name)
                if name.endswith(".xyz"):
                    target = folder / xyz.free_name(name, folder)
                    _copy_labels(path, target, set(map(one_word, labels)))
            elif top == _FOLDER and len(below) == 2:
                if {below[0], below[0].rpartition("~")[0]} & kept:
                    staying.add(below[0].casefold())
                else:
                    gone.append(name)
        for path in list((folder / _FOLDER).glob("*/")):
            if path.is_dir() and path.name.casefold() in staying:  # CO-CO after Co-Co
                names = (f"{path.name}~{number}" for number in itertools.count(2))
                path.rename(path.with_name(next(n for n in names if n.casefold() not in staying)))
        return gone


def _atom_files(
    snapshot: nf.Snapshot, labels: Sequence[nf.Clusters], layout: Layout, starts: Ints
) -> list[bytes]:
    """An XYZ file for each run of rows between `starts`."""
    frame, row_labels = snapshot.frame, layout.labels[layout.clusters]
    counts_links = any(map(_counts_links, snapshot.run.networks))
    numbers = np.empty(len(layout.atoms), np.int64)
    for place, clusters in enumerate(labels):
        rows = row_labels == place
        by_atom = (
            _links(clusters) if counts_links else snapshot.once(_coordination)[clusters.network]
        )
        numbers[rows] = by_atom[layout.atoms[rows]]
    properties = {
        "species": xyz.species(frame, layout.atoms),
        "index": xyz.Property("I:1", layout.atoms),
        "pos": xyz.positions(frame, layout.positions, 5),
        "cluster_id": xyz.Property("I:1", layout.roots[layout.clusters]),
        "links" if counts_links else "coordination": xyz.Property("I:1", numbers),
        "percolating": xyz.Property("I:1", layout.dimensions[layout.clusters]),
        "spanning": xyz.Property("I:1", layout.largest[layout.clusters]),
    }
    if snapshot.run.clusters == "all":
        names = [one_word(clusters.label) for clusters in labels]
        properties["connectivity"] = xyz.Property("S:1", Names(names, row_labels))
    properties = xyz.with_extras(properties, snapshot, layout.atoms)
    by_label = [xyz.member_values(snapshot, clusters) for clusters in labels]
    for name in by_label[0]:
        values = np.array([each[name][layout.atoms] for each in by_label])
        xyz.add_numbers(properties, name, values[row_labels, np.arange(len(row_labels))])
    comment = xyz.comment_line(frame, properties)
    parts = _cut(format_table([each.column for each in properties.values()]), starts)
    counts = np.diff(starts).tolist()
    return [b"%d\n" % count + comment + part for count, part in zip(counts, parts, strict=True)]


def _bond_files(frame: nf.Frame, layout: Layout, starts: Ints) -> list[bytes]:
    """Lines such as `Si(1)-Si(4)`, which count the atoms of their XYZ file from 1."""
    files = starts.searchsorted(layout.bonds[:, 0], side="right") - 1
    numbers = layout.bonds - starts[files, None] + 1
    codes = frame.type_codes[layout.atoms[layout.bonds]]
    names = [f"{one_word(name)}(" for name in frame.type_names]
    first, second = (Names(names, codes[:, end]) for end in (0, 1))
    text = format_table([first, numbers[:, 0], ")-", second, numbers[:, 1], ")"], "")
    return _cut(text, files.searchsorted(np.arange(len(starts))))


def _cut(text: bytes, starts: Ints) -> list[bytes]:
    """The pieces of `text` between the lines `starts`."""
    if len(starts) == 2:
        return [text]
    offsets = np.append(0, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1)
    return [text[start:stop] for start, stop in itertools.pairwise(offsets[starts].tolist())]


def _counts_links(network: nf.Network) -> bool:
    """Whether the atoms within a cutoff would say nothing about its members' links."""
    return network.members != "atoms" or network.strategy_name in ("file_bonds", "hbond", "contact")


def _links(clusters: nf.Clusters) -> Ints:
    """(n_atoms,): the number of links that each atom's member has in its cluster."""
    return np.append(np.diff(clusters.graph.starts), 0)[clusters.graph.node_of_atom]


def _coordination(snapshot: nf.Snapshot) -> dict[nf.Network, Ints]:
    """Each atom's count, by network. A run searches only what its links need, so search again."""
    frame, counts = snapshot.frame, {}
    for network, clusters in {each.network: each for each in snapshot.clusters.values()}.items():
        mode = network.count or (network.link and network.link.bridge) or "all_types"
        counted = counted_types(mode, frame.type_names)
        cutoffs = network.cutoff.matrix(frame.type_names) * (counted | counted.T)
        found = default_searcher().pairs(frame, cutoffs) if cutoffs.any() else clusters.neighbors
        counts[network] = found.counts(frame, counted)
    return counts


def _copy_labels(source: Path, target: Path, kept: Collection[str]) -> None:
    """Copy the rows and bonds of the `kept` labels from a file of all labels, if it has any."""
    _, comment, *rows = source.read_text(encoding="utf-8").splitlines(keepends=True)
    place = xyz.declared_columns(comment)["connectivity"][1].start
    chosen = {str(k): row for k, row in enumerate(rows, 1) if row.split()[place] in kept}
    if not chosen:
        return
    numbers = dict(zip(chosen, itertools.count(1)))
    bond_file = source.with_suffix(".bonds")
    bonds = _BOND.findall(bond_file.read_text(encoding="utf-8")) if bond_file.exists() else []
    lines = (f"{a}({numbers[i]})-{b}({numbers[j]})\n" for a, i, b, j in bonds if i in numbers)
    target.parent.mkdir(exist_ok=True)
    target.write_bytes("".join([f"{len(chosen)}\n", comment, *chosen.values()]).encode())
    target.with_suffix(".bonds").write_bytes("".join(lines).encode())
