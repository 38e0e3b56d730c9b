"""g(r) and running coordination numbers against freud, which counts in single precision."""

import freud
import pytest
from numpy.testing import assert_allclose

import nexus_framework as nf
from nexus_framework.tasks.rdf import radial_distribution
from tests.shared_data import shared_path


@pytest.mark.parametrize(
    ("name", "r_max"),
    [
        ("particles/3dkaljdump.s.atom", 4.0),
        ("particles/2d_triclinic.atom", 8.0),
        ("silica/silica-8064-15GPa.xyz", 8.0),
    ],
)
def test_partial_rdfs(name, r_max):
    with nf.open_trajectory(shared_path(f"data/{name}")) as trajectory:
        frames = [trajectory[k] for k in range(min(len(trajectory), 3))]
    # freud divides by the last frame's volume, so all get the same cell.
    frames = [frame.replace(lattice=frames[0].lattice) for frame in frames]
    # Its rounding moves a pair at the edge of a bin, so its counts lie between those of two grids.
    narrow, ours, wide = (
        radial_distribution(frames, r_max=r_max * scale, rdelta=r_max * scale / 80)
        for scale in (1 - 2e-5, 1, 1 + 2e-5)
    )
    lattice = frames[0].lattice * [1, 1, frames[0].dim == 3]
    box = freud.Box.from_matrix(lattice.T, dimensions=frames[0].dim)
    for a, b in [*ours.pairs, ours.pairs[1][::-1]]:
        theirs = freud.density.RDF(80, r_max)
        for frame in frames:
            centers, others = (box.wrap(frame.positions[frame.symbols == t]) for t in (a, b))
            theirs.compute((box, others), None if a == b else centers, reset=False)
        assert_allclose(ours.r, theirs.bin_centers, rtol=1e-6)
        running = theirs.bin_counts.cumsum() / (len(centers) * len(frames))
        assert (narrow.coordination((a, b)) <= running).all()
        assert (running <= wide.coordination((a, b))).all()
        counts = ours.counts((a, b))[0] * (1 + (a == b))
        assert_allclose(ours.g((a, b)) * theirs.bin_counts, theirs.rdf * counts, rtol=1e-4)
