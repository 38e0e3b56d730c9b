"""Plots as data, and the two ways to draw them."""

import io
import re
from xml.etree import ElementTree

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nexus_framework as nf
from nexus_framework.results.figures import draw
from nexus_framework.toolkit.labels import label_colors
from nexus_framework.toolkit.plots import Line, Mark, Plot, as_svg
from tests.figures.systems import RULE, analyze, write_series
from tests.sweep.synthetic import results_of

STYLES = ["line", "points", "joined", "rings", "steps", "bars", "dashed", "dotted"]


def plot_of(*lines, **more):
    return Plot("name", "", "x", "y", lines, **more)


def texts(svg):
    """By content, where each text stands."""
    found = ElementTree.fromstring(svg).findall("{*}text")
    return [
        ("".join(each.itertext()), *map(float, re.findall(r"[-\d.]+", each.get("transform"))[:2]))
        for each in found
    ]


def test_the_overview_shows_where_a_label_percolates_and_from_when():
    results = analyze([2, 10, 5, 10, 10])
    percolation, mean_size = results.plots(["percolation", "average_cluster_size"])
    drawn = {line.style: np.array([line.x, line.y]).T.tolist() for line in percolation.lines[:3]}
    assert drawn["points"] == [[100, 10], [300, 10], [400, 10]]
    assert drawn["rings"] == [[0, 2], [200, 5]]
    assert [mark.x for mark in (*percolation.marks, *mean_size.marks)] == [300, 300]
    first, second, *_ = results.plot().axes
    assert (first.get_xlabel(), first.get_ylabel()) == ("Timestep", "Largest cluster (atoms)")
    assert second.lines[0].get_ydata().tolist() == [2, 0, 5, 0, 0]


def test_a_label_keeps_its_color_and_its_legend_has_its_marker():
    results = analyze([5, 6], coordination="0-2")  # only the third label has clusters
    figure = results.plot("largest_cluster_size")
    (entry,), (handle,) = figure.legends[0].get_texts(), figure.legends[0].legend_handles
    line = figure.axes[0].lines[0]
    assert (entry.get_text(), line.get_color()) == ("A₂-A₂", label_colors(results)["A_2-A_2"])
    assert (handle.get_color(), handle.get_marker()) == (line.get_color(), line.get_marker())


def test_units_come_from_the_format_and_the_header(tmp_path):
    results = attrs.evolve(analyze([5]), source={"name": "a", "length_unit": "Å"})
    assert results.plots("correlation_length")[0].y_label == "Correlation length (Å)"
    assert analyze([5]).plots("correlation_length")[0].y_label == "Correlation length"
    axes = nf.sweep(write_series(tmp_path / "in"), **RULE).plot().axes[0]
    assert axes.get_xlabel() == "Pressure (GPa)"
    assert axes.get_ylabel() == "Wraps along every axis\n(share of frames)"


def test_a_peak_brings_a_log_axis_and_a_power_law_its_slope():
    for sizes, is_log in (([2, 3, 400, 3, 0], True), ([2, 3, 9, 3, 0], False)):
        assert results_of(average_cluster_size=sizes).plots()[0].log_y is is_log
    for largest, note in ((999, "dashed: slope 0.40"), (9, "")):
        keys = np.arange(1, largest + 1)
        radii = nf.Distribution(keys, keys * 0 + 1, 2 * keys**0.4, keys * 0.0, keys * 0.0)
        results = results_of(percolates=[0], distributions={"gyration_radius": {"A": radii}})
        (plot,) = results.plots("gyration_radius")
        assert (plot.note, "slope" in plot.caption) == (note, bool(note))


class Squares(nf.Analyzer):
    name = "squares"

    def analyze(self, snapshot):
        return {"squares": nf.PerLabel([1.0])}

    def plots(self, results):
        line = Line([1, 2, 3], [1, 4, 9], results.labels[0], style="bars")
        return [Plot("squares", f"Of {results.labels[0]}", "n", "n^{2}", [line], caption="Grows.")]


@pytest.fixture
def squares():
    nf.register(Squares)
    yield
    nf.unregister("squares")


def test_an_analyzers_plots_are_drawn_when_it_is_asked_for(squares, tmp_path):
    assert not any("squares" in plot.name for plot in analyze([5]).plots())
    chosen = {"analyzer": ["squares", "concentration"], "writer": ["plots", "report"]}
    results = analyze([5], coordination=2, output=tmp_path, set={"plots.format": "svg"}, **chosen)
    (plot,) = results.plots("squares-squares")  # the quantity has the plain name
    assert (plot.title, plot.lines[0].label) == ("Of A₂-A₂", "A₂-A₂")
    assert plot.lines[0].color == label_colors(results)["A_2-A_2"]
    assert [bar.get_height() for bar in results.plot().axes[-1].patches] == [1, 4, 9]
    assert (tmp_path / "plots/squares-squares.svg").exists()
    assert "Grows." in (tmp_path / "report.html").read_text("utf-8")


def test_the_analyzer_rdf_has_its_plot():
    results = analyze([10], analyzer="rdf", set={"rdf.rdelta": 0.3, "rdf.r_max": 1.5})
    line = results.plots("rdf")[0].lines[0]
    assert (line.label, np.asarray(line.x)[np.nanargmax(line.y)]) == ("A-A", 1.05)


def test_a_line_of_unequal_lengths_names_its_plot():
    with pytest.raises(nf.PluginError, match="the plot 'name' has a line"):
        as_svg(plot_of(Line([1, 2], [1])))


@pytest.mark.parametrize("is_log", [False, True])
def test_in_the_svg_a_point_lies_at_the_ticks_of_its_values(is_log):
    x, y = ([1, 100], [0.1, 10]) if is_log else ([2, 6], [-20, 40])
    line = Line(
        [x[0], 10 if is_log else 4, x[1]], [y[0], 1 if is_log else 0, y[1]], color="#123456"
    )
    svg = as_svg(plot_of(line, log_x=is_log, log_y=is_log))
    path = re.search(r'd="([^"]*)" fill="none" stroke="#123456"', svg)[1]
    drawn = np.array(re.findall(r"[\d.]+", path), float).reshape(3, 2)[[0, 2]]
    names = texts(svg)
    bottom = max(place for name, _, place in names if name[-1].isdigit())
    across = {name: place for name, place, level in names if level == bottom}
    up = {name: level - 2.8 for name, _, level in names if level != bottom}  # less the baseline
    ticks = [[across[f"{a:g}"], up[f"{b:g}".replace("-", "−")]] for a, b in zip(x, y, strict=True)]
    assert drawn == pytest.approx(np.array(ticks), abs=0.11)


def test_large_numbers_on_an_axis_get_a_factor():
    names = [name for name, *_ in texts(as_svg(plot_of(Line([0, 4e6], [1e-7, 3e-7]))))]
    assert {"x (×10⁶)", "4", "y (×10⁻⁹)", "300"} <= set(names)


def test_a_long_series_keeps_its_peak_in_a_small_file():
    y = np.sin(np.arange(100_000.0))
    y[54_321] = 10
    svg = as_svg(plot_of(Line(range(len(y)), y, color="#123456")))
    path = re.search(r'd="([^"]*)" fill="none" stroke="#123456"', svg)[1]
    highest = np.array(re.findall(r"[\d.]+", path), float)[1::2].min()
    assert len(svg) < 20_000
    assert highest == pytest.approx({n: y for n, _, y in texts(svg)}["10"] - 2.8, abs=0.11)


numbers = st.floats(-1e12, 1e12).map(lambda x: round(x, 12)) | st.sampled_from([np.nan, np.inf, 0])
lines = st.builds(
    lambda rows, label, style: Line(rows[:, 0], rows[:, 1], label, abs(rows[:, 2]), style),
    st.lists(st.tuples(numbers, numbers, numbers), max_size=4).map(
        lambda r: np.reshape(r, (-1, 3))
    ),
    st.text(max_size=5),
    st.sampled_from(STYLES),
)


@settings(max_examples=150)
@given(st.lists(lines, max_size=3), st.booleans(), st.booleans(), st.text(max_size=60))
def test_any_numbers_and_text_make_a_valid_svg(lines, log_x, log_y, text):
    svg = as_svg(Plot("name", text, text, text, lines, log_x, log_y, marks=[Mark(1, 2)]))
    for element in ElementTree.fromstring(svg):
        assert not re.search("nan|inf", " ".join(element.attrib.values()))


@pytest.mark.slow
def test_every_style_and_names_on_an_axis_reach_a_file_for_print():
    every = plot_of(
        *(Line([1, 2], [k, 2], style, [0.1, 0.2], style) for k, style in enumerate(STYLES))
    )
    named = plot_of(Line(["$Li", "PF6"], [3, 1], style="bars"), Line(["PF6"], [2], style="bars"))
    figure = draw([every, attrs.evolve(named, y_label="s_{max} L^{β/ν}")])
    assert [text.get_text() for text in figure.legends[0].get_texts()] == STYLES
    assert [text.get_text() for text in figure.axes[1].get_xticklabels()] == ["$Li", "PF6"]
    files = [io.BytesIO(), io.BytesIO()]
    for file in files:
        draw([named]).savefig(file, format="pdf")
    assert files[0].getvalue() == files[1].getvalue()
    assert b"/Type3" not in files[0].getvalue()  # journals refuse such fonts
    assert figure._repr_png_().startswith(b"\x89PNG")
