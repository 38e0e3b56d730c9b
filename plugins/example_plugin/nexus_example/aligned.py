"""A strategy: domains of particles that point the same way."""

import math

import attrs
import numpy as np

import nexus_framework as nf


@attrs.frozen(kw_only=True)
class Aligned(nf.Strategy):
    """Neighbors whose dipoles or axes point the same way, as in a ferroelectric or a nematic."""

    name = "aligned"

    angle: float = nf.option(
        30.0,
        help="the widest angle between two linked directions, in degrees",
        validator=[attrs.validators.gt(0), attrs.validators.le(180)],
    )
    columns: str = nf.option("mux,muy,muz", help="the file's columns that hold the direction")
    polar: bool = nf.option(True, help="false makes opposite directions the same, as for rods")

    def links(self, network: nf.Network, frame: nf.Frame, neighbors: nf.Neighbors) -> nf.Links:
        directions = np.column_stack([frame.columns[name] for name in self.columns.split(",")])
        lengths = np.linalg.norm(directions, axis=1)
        takes_part = network.end_types(frame.type_names)[frame.type_codes] & (lengths > 0)
        # Picking rows keeps each pair's shift, which is how percolation is told.
        pairs = neighbors[takes_part[neighbors.i] & takes_part[neighbors.j]]
        products = (directions[pairs.i] * directions[pairs.j]).sum(axis=1)
        cosines = products / (lengths[pairs.i] * lengths[pairs.j])
        kept = pairs[
            (cosines if self.polar else abs(cosines)) >= math.cos(math.radians(self.angle))
        ]
        return nf.Links.from_arrays(kept.i, kept.j, kept.shifts)
