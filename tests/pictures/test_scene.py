import itertools

import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.pictures.appearance import Appearance
from nexus_framework.pictures.catalog import Catalog
from nexus_framework.pictures.legend import as_hex
from nexus_framework.pictures.measuring import as_snapshot, catalog_for
from nexus_framework.pictures.scene import build_scene
from nexus_framework.toolkit.labels import label_colors
from nexus_framework.widgets.tables import shape_of
from tests.widgets.systems import (
    SKEWED,
    cubic_sites,
    dumbbells,
    images_within,
    random_oxide,
    wire_and_dimers,
    zigzag,
)

WIRE = {"link": "A-A", "cutoff": 1.2, "percolation_dimension": 1}


def catalog_of(frame, **options):
    return Catalog(nf.find_clusters(frame, **options).values())


def scene_of(frame, options, selected=None, **look):
    snapshot = as_snapshot(nf.find_clusters(frame, **options))
    return build_scene(*catalog_for(snapshot, Appearance(**look)), selected)


def legend(scene):
    return [str(key) for key in scene.legend]


def link_lengths(scene):
    sticks = scene.sticks
    return np.linalg.norm(sticks.ends - sticks.starts, axis=1)[sticks.rows >= 0]


def test_a_link_through_a_face_is_drawn_as_two_halves():
    scene = scene_of(wire_and_dimers(), WIRE)
    assert sorted(link_lengths(scene).round(9)) == [0.5] * 4 + [1.0] * 10


def test_unwrapping_joins_a_finite_cluster_and_leaves_one_cut_in_a_wire():
    scene = scene_of(wire_and_dimers(), WIRE, unwrapped=True)
    assert sorted(link_lengths(scene).round(9)) == [0.5] * 2 + [1.0] * 11
    first, second = scene.balls.centers[np.isin(scene.balls.atoms, [12, 13])]
    assert np.linalg.norm(first - second) == pytest.approx(1)


@pytest.mark.parametrize("unwrapped", [False, True])
@pytest.mark.parametrize("scale", [1.0, 0.3])  # the second cell is smaller than some links
def test_sticks_add_up_to_the_real_links_and_none_crosses_the_cell(scale, unwrapped):
    frame = random_oxide(1, scale * SKEWED)
    scene = scene_of(frame, {"link": "M-M", "cutoff": 4.0}, unwrapped=unwrapped)
    both_ways = np.concatenate([images_within(frame, atom, 4.0, "M") for atom in range(10)])
    assert link_lengths(scene).sum() == pytest.approx(np.linalg.norm(both_ways, axis=1).sum() / 2)
    assert link_lengths(scene).max() <= 4.0


def test_wrapped_atoms_lie_in_the_triclinic_cell_wherever_its_origin_is():
    frame = random_oxide(2, SKEWED).replace(origin=[-7, 3, 100])
    balls = scene_of(frame, {"link": "*-*", "cutoff": 4.0}).balls
    fractions = (balls.centers - frame.origin) @ np.linalg.inv(SKEWED)
    moves = (balls.centers - frame.positions[balls.atoms]) @ np.linalg.inv(SKEWED)
    assert len(fractions) > 20
    assert ((fractions >= 0) & (fractions < 1)).all()
    np.testing.assert_allclose(moves, np.rint(moves), atol=1e-9)


def test_the_cell_has_four_edges_along_each_cell_vector():
    sticks = scene_of(wire_and_dimers(), WIRE, links=False).sticks
    assert sorted((sticks.ends - sticks.starts).tolist()) == sorted(SKEWED.tolist() * 4)


def test_a_flat_cell_has_four_edges_and_an_open_system_none():
    points = [[0, 0], [1, 0]]
    options = {"link": "X-X", "cutoff": 1.1}
    flat = scene_of(nf.Frame(positions=points, lattice=[5, 5]), options, links=False)
    assert len(flat.sticks.rows) == 4
    assert len(scene_of(nf.Frame(positions=points), options, links=False).sticks.rows) == 0


@pytest.mark.parametrize("unwrapped", [False, True])
@pytest.mark.parametrize("scale", [1.0, 0.35])
def test_each_member_has_a_leg_to_each_bridge_in_range(scale, unwrapped):
    frame, cutoff = random_oxide(3, scale * SKEWED, n_oxygen=8), 3.5 * scale**0.3
    options = {"link": "M-O-M", "cutoff": {"M-O": cutoff}}
    scene = scene_of(frame, options, bridges=True, unwrapped=unwrapped)
    members = nf.find_clusters(frame, **options)["M-O-M"].members
    legs = np.concatenate([images_within(frame, member, cutoff, "O") for member in members])
    assert len(legs) > 3
    assert len(scene.balls.rows) == len(members) + len(legs)
    assert link_lengths(scene).sum() == pytest.approx(np.linalg.norm(legs, axis=1).sum())


def test_each_cluster_has_its_own_color_and_only_the_percolating_one_is_bold():
    catalog = catalog_of(cubic_sites(14, 0.36), link="A-A", cutoff=1.1)
    balls = build_scene(catalog, Appearance()).balls
    assert catalog.percolating.tolist() == [True] + [False] * (len(catalog) - 1)
    assert len(np.unique(balls.colors, axis=0)) == len(catalog) > 20
    assert len(np.unique(np.column_stack([balls.rows, balls.colors]), axis=0)) == len(catalog)
    saturation = np.ptp(balls.colors, axis=1) / balls.colors.max(axis=1)
    np.testing.assert_array_equal(saturation > 0.5, balls.rows == 0)
    assert balls.radii[balls.rows == 0].min() > balls.radii[balls.rows != 0].max()


def test_a_label_has_the_color_of_its_run_also_when_it_is_drawn_alone():
    found = nf.find_clusters(wire_and_dimers(), **WIRE, coordination=(1, 2))
    expected = label_colors(["A_1-A_1", "A_2-A_2"])
    alone = build_scene(Catalog([found["A_2-A_2"]]), Appearance())
    assert set(as_hex(alone.balls.colors)) == {expected["A_2-A_2"]}
    assert legend(alone) == ["A₂-A₂ percolates"]
    both = build_scene(Catalog(found.values()), Appearance(color="label"))
    assert as_hex(both.balls.colors) == (expected["A_2-A_2"],) * 10 + (expected["A_1-A_1"],) * 4


def test_a_chain_that_does_not_percolate_has_white_bands_and_says_so():
    def n_white(scene):
        return (scene.sticks.start_colors == 255).all(axis=1).sum()

    chain = scene_of(wire_and_dimers(), WIRE | {"percolation_dimension": 3})
    assert legend(chain) == ["A-A: a chain along x", "finite clusters of A-A"]
    assert (n_white(chain), n_white(scene_of(wire_and_dimers(), WIRE))) == (9 + 2, 0)


@pytest.mark.parametrize("show", ["largest", "percolating"])
def test_show_leaves_the_small_clusters_out(show):
    assert scene_of(wire_and_dimers(), WIRE, show=show).balls.atoms.tolist() == list(range(10))


@pytest.mark.parametrize("show", ["percolating", "backbone", "path"])
def test_with_nothing_to_show_the_clusters_are_faint_and_a_note_says_why(show):
    scene = scene_of(wire_and_dimers(0.5), WIRE, show=show)
    assert scene.balls.faint.tolist() == [True] * 14
    assert scene.note.startswith("No cluster")


ZIGZAG = {"link": "A-A", "cutoff": 1.05, "percolation_dimension": 1}


def test_the_backbone_stands_out_against_its_dead_ends():
    balls = scene_of(zigzag(), ZIGZAG, show="backbone").balls
    assert balls.atoms[balls.faint].tolist() == [10, 11]
    assert balls.atoms[~balls.faint].tolist() == list(range(10))


def test_a_loop_is_drawn_in_one_piece_from_an_atom_to_its_image():
    scene = scene_of(zigzag(), ZIGZAG, show="path")
    points = scene.balls.centers[~scene.balls.faint]
    assert scene.balls.faint.sum() == 12
    assert np.linalg.norm(np.diff(points, axis=0), axis=1) == pytest.approx([1] * 10)
    assert np.abs(points[-1] - points[0]) == pytest.approx([8, 0, 0])
    assert legend(scene)[0] == "loop along x, tortuosity 1.25"


@pytest.mark.parametrize("xs", [[0.2], [0.2, 0.9]])
def test_a_loop_of_one_or_two_members_in_a_tiny_cell_spans_it(xs):
    frame = nf.Frame(positions=[[x, 1, 1] for x in xs], symbols="A", lattice=[len(xs), 9, 9])
    options = {"link": "A-A", "cutoff": 1.4, "min_cluster_size": 1}
    balls = scene_of(frame, options, show="path").balls
    assert np.ptp(balls.centers[~balls.faint], axis=0) == pytest.approx([len(xs), 0, 0])


def test_between_walls_the_path_joins_them_and_both_are_drawn():
    scene = scene_of(
        zigzag(), ZIGZAG | {"walls": "x", "wall_distance": 0.5}, show="path", cell=False
    )
    assert scene.balls.atoms[~scene.balls.faint].tolist() == list(range(10))
    walls = scene.sticks.rows < 0
    assert set(scene.sticks.starts[walls, 0]) == set(scene.sticks.ends[walls, 0]) == {0, 8}


def test_molecules_have_their_bonds_and_are_linked_where_they_touch():
    scene = scene_of(dumbbells(), {"link": "*-*", "cutoff": 1.6, "members": "molecules"})
    assert sorted(scene.balls.atoms) == [0, 1, 2, 3]
    assert sorted(link_lengths(scene)) == pytest.approx([1, 1, 1.5])


def test_copies_lie_a_cell_apart_and_only_along_periodic_axes():
    one = scene_of(wire_and_dimers(), WIRE | {"pbc": "xy"})
    four = scene_of(wire_and_dimers(), WIRE | {"pbc": "xy"}, repeat=2)
    steps = np.array(list(itertools.product((0, 1), (0, 1), (0,)))) @ SKEWED
    expected = (one.balls.centers + steps[:, None]).reshape(-1, 3)
    np.testing.assert_allclose(four.balls.centers, expected)
    with pytest.raises(nf.OptionError, match="z is not periodic"):
        scene_of(wire_and_dimers(), WIRE | {"pbc": "xy"}, repeat="1,1,2")


@pytest.mark.parametrize("slab", ["x=2.25:4.75, z=4:", {"x": (2.25, 4.75), "z": (4, None)}])
def test_a_slice_keeps_the_atoms_within_it_and_cuts_their_links_at_its_faces(slab):
    frame = nf.Frame(positions=wire_and_dimers().positions[:12], symbols="A", lattice=[10] * 3)
    scene = scene_of(frame, WIRE, slice=slab)
    assert scene.balls.atoms.tolist() == [2, 3, 4]
    assert link_lengths(scene).sum() == pytest.approx(2.5)


def test_color_by_coordination_tells_the_ends_of_a_chain_from_its_middle():
    frame = nf.Frame(positions=[[x, 0, 0] for x in range(4)])
    scene = scene_of(frame, {"link": "X-X", "cutoff": 1.1}, color="coordination")
    end, middle, other_middle, other_end = map(tuple, scene.balls.colors)
    assert end == other_end != middle == other_middle
    assert legend(scene) == ["coordination", "1", "2"]


def test_color_by_a_column_spans_its_range_and_marks_missing_values():
    frame = wire_and_dimers().replace(columns={"q": [np.nan, *np.linspace(0.25, 0.75, 13)]})
    scene = scene_of(frame, WIRE, color="q")
    assert len(set(scene.balls.colors[0])) == 1  # gray
    assert (np.diff(scene.balls.colors[1:, 1].astype(int)) > 0).all()
    assert legend(scene) == ["q from 0.25 to 0.75", "no value"]
    narrow = scene_of(frame, WIRE, color="q", color_range="0:0.5")
    assert legend(narrow)[0] == "q from 0 to ≥ 0.5"
    assert len(np.unique(narrow.balls.colors[7:], axis=0)) == 1


def test_color_by_text_gives_each_name_a_color_and_a_vector_is_refused():
    columns = {"name": ["b"] * 10 + ["a"] * 4, "forces": np.zeros((14, 3))}
    frame = wire_and_dimers().replace(columns=columns)
    scene = scene_of(frame, WIRE, color="name")
    _, a, b = scene.legend
    assert (a.text, b.text) == ("a", "b")
    assert as_hex(scene.balls.colors) == b.colors * 10 + a.colors * 4
    assert a.colors != b.colors
    with pytest.raises(nf.OptionError, match="not one value for each of the 14 atoms"):
        scene_of(frame, WIRE, color="forces")
    with pytest.raises(nf.OptionError, match="did you mean 'size'"):
        scene_of(frame, WIRE, color="sise")


def test_filters_choose_by_size():
    assert set(scene_of(wire_and_dimers(), WIRE, min_size=3).balls.atoms) == set(range(10))
    assert set(scene_of(wire_and_dimers(), WIRE, max_size=2).balls.atoms) == {10, 11, 12, 13}
    assert "No cluster passes" in scene_of(wire_and_dimers(), WIRE, min_size=11).note


def test_a_chosen_cluster_keeps_its_color_and_the_others_fade():
    plain, chosen = (scene_of(wire_and_dimers(), WIRE, row).balls for row in (None, 1))
    is_chosen = np.isin(chosen.atoms, [10, 11])
    np.testing.assert_array_equal(chosen.colors[is_chosen], plain.colors[is_chosen])
    assert len(np.unique(chosen.colors[~is_chosen], axis=0)) == 1
    assert (chosen.faint == ~is_chosen).all()


def test_an_atom_that_has_two_labels_is_drawn_once():
    frame = nf.Frame(positions=[[x, 0, 0] for x in range(4)])
    options = {"link": "X-X", "cutoff": 1.1, "coordination": (1, 2), "pairing": "mixing"}
    assert sorted(scene_of(frame, options).balls.atoms) == [0, 1, 2, 3]
    assert sorted(scene_of(frame, options, label="X_2-X_2").balls.atoms) == [1, 2]


def test_past_the_limit_the_largest_clusters_are_drawn_and_a_note_says_so():
    assert scene_of(wire_and_dimers(), WIRE, max_atoms=14).note == ""
    scene = scene_of(wire_and_dimers(), WIRE, max_atoms=13)
    assert set(scene.balls.atoms) == set(range(12))
    assert "the 2 largest of 3 clusters" in scene.note
    assert {12, 13} <= set(scene_of(wire_and_dimers(), WIRE, 2, max_atoms=13).balls.atoms)


def test_a_cluster_past_the_limit_is_drawn_in_part():
    scene = scene_of(wire_and_dimers(), WIRE, max_atoms=4)
    assert len(scene.balls.atoms) == 4
    assert link_lengths(scene).sum() == pytest.approx(3)
    assert "the central 4 of the largest cluster's 10 atoms" in scene.note


def test_too_many_links_are_left_out_with_a_note():
    scene = scene_of(cubic_sites(4, 1), {"link": "A-A", "cutoff": 1.5}, max_atoms=64)
    assert (len(scene.balls.atoms), len(link_lengths(scene))) == (64, 0)
    assert f"{64 * 18 // 2} links" in scene.note


@pytest.mark.parametrize(
    ("block", "cell", "shape"),
    [
        ((1, 1, 1), (9, 9, 9), "point"),
        ((6, 2, 2), (9, 9, 9), "rod"),
        ((5, 5, 2), (9, 9, 9), "flat"),
        ((3, 3, 3), (9, 9, 9), "compact"),
        ((3, 3, 3), (3, 9, 9), "chain"),
        ((3, 3, 3), (3, 3, 9), "sheet"),
        ((3, 3, 3), (3, 3, 3), "network"),
    ],
)
def test_shapes_of_blocks(block, cell, shape):
    points = (np.indices(block).reshape(3, -1).T - 1) % cell
    frame = nf.Frame(positions=points, lattice=cell)
    clusters = nf.find_clusters(frame, link="X-X", cutoff=1.1, min_cluster_size=1)["X-X"]
    assert shape_of(clusters, 0) == shape


def test_an_empty_slice_says_where_the_atoms_are():
    assert scene_of(zigzag(), ZIGZAG, slice="z=7:").note.endswith("the atoms lie from 4 to 6.")


def test_color_by_an_analyzer_of_members_runs_it():
    positions = [[x, 0, 0] for x in range(5)]
    frame = nf.Frame(positions=positions, symbols=["Si", "O", "Si", "O", "Si"])
    scene = scene_of(frame, {"link": "Si-O-Si", "cutoff": 1.1}, color="qn", label="Si-O-Si")
    _, one, two = scene.legend
    assert legend(scene) == ["qn", "1", "2"]
    assert as_hex(scene.balls.colors) == one.colors + two.colors + one.colors
