import numpy as np
import pytest

import nexus_framework as nf
from nexus_example.aligned import Aligned
from nexus_framework.testing import check_strategy, sample_frames


def with_dipoles(frame, dipoles):
    return frame.replace(columns=dict(zip(("mux", "muy", "muz"), dipoles.T, strict=True)))


def test_contract():
    random = np.random.default_rng(0)
    frames = [with_dipoles(f, random.normal(size=(f.n_atoms, 3))) for f in sample_frames()]
    check_strategy(Aligned, frames, link="Si-Si", cutoff=2, set="aligned.angle=80")


@pytest.mark.parametrize(("polar", "sizes", "dimensions"), [(1, [32, 32], [2, 2]), (0, [64], [3])])
def test_two_opposite_slabs(polar, sizes, dimensions):
    sites = np.argwhere(np.ones((4, 4, 4)))
    dipoles = np.where(sites[:, :1] < 2, [0, 0, 1], [0, 0, -1])
    frame = with_dipoles(nf.Frame(positions=sites, lattice=[4, 4, 4]), dipoles)
    options = {"strategy": "aligned", "link": "*-*", "cutoff": 1.1, "set": f"aligned.polar={polar}"}
    found = nf.find_clusters(frame, **options)["*-*"]
    assert (found.sizes.tolist(), found.dimensions.tolist()) == (sizes, dimensions)
