"""Links from the bonds that a file declares."""

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit.networks import bond_pairs
from nexus_plugins.strategies.linking import OwnPairs


@attrs.frozen(kw_only=True)
class FileBonds(OwnPairs):
    """The file's bonds, each to the nearest image. `--link` is optional, and narrows them."""

    name = "file_bonds"

    types: nf.TypeSet = nf.option("*", converter=nf.TypeSet.parse, help="the bond types that link")
    min_order: float = nf.option(
        0.3,
        help="the least bond order, where the file has orders",
        validator=attrs.validators.ge(0),
    )

    def search(self, network: nf.Network, frame: nf.Frame, searcher: nf.Searcher) -> nf.Neighbors:
        bonds = frame.bonds
        if bonds is None:
            raise nf.OptionError(
                "the file has no bonds; give a file that has them with --bonds or --topology"
            )
        if bonds.orders is not None:
            bonds = bonds[bonds.orders >= self.min_order]
        if self.types.names and len(bonds):
            if bonds.types is None:
                raise nf.OptionError("the file's bonds have no types; leave out file_bonds.types")
            bonds = bonds[np.isin(bonds.types, self.types.names)]
        pairs = bond_pairs(frame, bonds.i, bonds.j)
        if network.link and network.link.bridge:  # a bond listed twice would be two spokes
            pairs = pairs.canonical()
        return nf.Neighbors(pairs.i, pairs.j, pairs.packed)
