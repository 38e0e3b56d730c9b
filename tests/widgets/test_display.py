import re

import pytest

import nexus_framework as nf
from nexus_framework.support.html import as_number
from tests.widgets.systems import wire_and_dimers, write_xyz

WIRE = {"link": "A-A", "cutoff": 1.2, "percolation_dimension": 1}


def rows(html):
    return [re.findall("<t[dh][^>]*>(.*?)</t[dh]>", row) for row in html.split("<tr>")[1:]]


def test_clusters_are_listed_largest_first():
    html = nf.find_clusters(wire_and_dimers(), **WIRE)["A-A"]._repr_html_()
    assert "3 clusters, 1 percolating, with 14 of 14 atoms" in html
    wire_radius = f"{((10**2 - 1) / 12) ** 0.5:.4g}"
    assert rows(html)[1:3] == [
        ["0", "10", wire_radius, "1", "x", "yes"],
        ["1", "2", "0.5", "0", "–", "no"],
    ]


def test_results_show_means_with_their_errors():
    html = nf.analyze([wire_and_dimers(), wire_and_dimers(0.5)], **WIRE)._repr_html_()
    assert "2 frames" in html
    assert ["percolates", "1 of 2 frames"] in rows(html)


def test_a_trajectory_shows_its_length_and_first_frame(tmp_path):
    with nf.open_trajectory(write_xyz(tmp_path / "w.xyz", [wire_and_dimers()] * 3)) as trajectory:
        html = trajectory._repr_html_()
    assert "3 frames" in html
    assert ["types", "A (14)"] in rows(html)
    assert ["cell vector c", "-2, 2, 10"] in rows(html)


def test_a_users_text_never_becomes_markup_or_mathematics():
    name = "<img src=x> $a$"
    frame = wire_and_dimers().replace(symbols=name)
    options = {"link": "*-*", "cutoff": 1.2, "name": name}
    clusters, results = nf.find_clusters(frame, **options)[name], nf.analyze(frame, **options)
    for shown in (clusters, results, nf.open_trajectory(frame)):
        assert "&lt;img src=x&gt; <span>$</span>a" in shown._repr_html_()
        assert "<img" not in shown._repr_html_()


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567, "1,234,567"), (2.71828, "2.718"), (0, "0"), (float("nan"), "–"), (2e-7, "2e-07")],
)
def test_numbers(value, text):
    assert as_number(value) == text
