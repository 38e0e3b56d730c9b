"""Files of atoms and clusters.csv, where members are molecules or have values of their own."""

import csv

import numpy as np
import pytest

import nexus_framework as nf

WATERS = {"link": "O-O", "cutoff": 3.0, "members": "molecules"}


@pytest.fixture
def waters():
    """In a cube of 10: two linked molecules, the first cut by the boundary; and one alone."""
    x = [9.5, 0.25, 8.75, 2.0, 2.75, 1.25, 6.0, 6.75, 5.25]
    return nf.Frame(
        positions=[[value, 1, 1] for value in x], symbols=list("OHH") * 3, lattice=[10] * 3,
        columns={"mol": np.repeat([1, 2, 3], 3)},
    )  # fmt: skip


@pytest.fixture
def marks():
    @nf.register
    class Marks(nf.Analyzer):
        name = "marks"

        def analyze(self, snapshot):
            places = {label: np.arange(len(c.graph)) for label, c in snapshot.clusters.items()}
            return {
                "second": nf.PerMember({label: k == 1 for label, k in places.items()}),
                "place": nf.PerMember(places),
                "half": nf.PerMember({label: k / 2 for label, k in places.items()}),
            }

    yield Marks.name
    nf.unregister(Marks.name)


def first_frame(path):
    with nf.open_trajectory(path) as trajectory:
        return trajectory[0]


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_molecules_are_written_whole_with_their_values(waters, marks, tmp_path):
    how = {"analyzer": marks, "writer": "cluster_table,cluster_ids", "clusters": "all"}
    nf.analyze(waters, output=tmp_path, **how, **WATERS)
    path = tmp_path / "unwrapped_clusters/all_unwrapped_clusters-frame_0.xyz"
    whole = first_frame(path)
    assert list(whole.positions[:, 0]) == [-0.5, 0.25, -1.25, 2.0, 2.75, 1.25]
    assert list(whole.columns["links"]) == [1] * 6
    assert list(whole.columns["second"]) == [0, 0, 0, 1, 1, 1]
    assert path.with_suffix(".bonds").read_text() == ""
    columns = first_frame(tmp_path / "cluster_ids.xyz").columns
    assert list(columns["cluster_id_O-O"]) == [0] * 6 + [-1] * 3
    assert list(columns["second_O-O"]) == [0] * 3 + [1] * 3 + [0] * 3
    assert list(columns["place_O-O"]) == [0] * 3 + [1] * 3 + [-1] * 3
    np.testing.assert_array_equal(columns["half_O-O"], np.repeat([0, 0.5, np.nan], 3))
    (row,) = rows(tmp_path / "clusters.csv")
    assert (row["size"], row["atom_count"], float(row["center_x"])) == ("2", "6", 0.75)


def test_a_replaced_label_takes_its_columns_along(waters, marks, tmp_path):
    options = {"output": tmp_path, "append": True, "analyzer": marks, "writer": "cluster_ids"}
    rule = {"link": "O-O", "cutoff": 3.0}
    nf.analyze(waters, network=[rule | {"name": "A"}, rule | {"name": "B_A"}], **options)
    nf.analyze(waters, name="A", **rule, **options)
    kept = first_frame(tmp_path / "cluster_ids.2.xyz").columns
    assert set(kept) == {f"{name}_B_A" for name in ("cluster_id", "second", "place", "half")}


def test_a_kind_that_a_frame_lacks_counts_zero(waters, tmp_path):
    frames = [waters, waters.replace(symbols=list("OHH") * 2 + list("SHH"))]
    how = {"analyzer": "composition", "writer": "cluster_table"}
    nf.analyze(frames, link="*-*", cutoff=0.8, output=tmp_path, **how)
    assert [row["n_S"] for row in rows(tmp_path / "clusters.csv")] == list("000001")
