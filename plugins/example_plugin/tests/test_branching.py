import nexus_framework as nf
from nexus_example.branching import Branching
from nexus_framework.testing import check_analyzer


def test_contract():
    check_analyzer(Branching)


def test_a_square_with_a_tail_and_a_dimer():
    frame = nf.Frame(positions=[[0, 0], [1, 0], [1, 1], [0, 1], [2, 0], [5, 5], [5, 6]])
    found = nf.analyze(frame, link="*-*", cutoff=1.1, pbc="none", analyzer="branching")["*-*"]
    assert found["n_loops"].mean == 1
    assert (found["degree"].keys.tolist(), found["degree"].counts.tolist()) == (
        [1, 2, 3],
        [3, 3, 1],
    )
