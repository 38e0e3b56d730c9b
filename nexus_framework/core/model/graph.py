"""The members of one label's clusters as nodes, with their links."""

import attrs

from nexus_framework.support.arrays import Floats, Ints, Mask


@attrs.frozen(eq=False, kw_only=True)
class Graph:
    """A node for each member of a cluster, in the order of their lowest atoms.

    The links of node `a` are at `starts[a]:starts[a + 1]`, sorted by (node, shift). Each is there
    in both directions, and stands for `positions[other] + shift @ lattice - positions[a]`.

    Attributes:
        atoms: (n_nodes,) the lowest atom of each member.
        clusters: (n_nodes,) its cluster.
        positions: (n_nodes, 3) the atom's, or the center of the whole molecule.
        node_of_atom: (n_atoms,) each atom's node, or -1.
        atom_shifts: (n_atoms,) the packed shift that puts each atom beside its node's position.
        sources, sinks: (n_nodes,) which members touch the two ends; `None` if there are none.
    """

    atoms: Ints
    clusters: Ints
    positions: Floats
    node_of_atom: Ints
    atom_shifts: Ints
    starts: Ints
    others: Ints
    packed: Ints
    sources: Mask | None
    sinks: Mask | None

    def __len__(self) -> int:
        return len(self.atoms)
