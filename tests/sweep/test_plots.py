"""Plots and reports: the right numbers, no global state, and user text left as text."""

import re
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import nexus_framework as nf
from nexus_framework.example import example_trajectory
from nexus_framework.toolkit.rounding import with_error
from tests.sweep.synthetic import results_of, sweep_of

AWKWARD = r"_$\frac{<script>$ 硅"


def points(figure):
    return figure.axes[0].containers[0].lines[0].get_xydata().T


def by_size(name, keys, mean):
    zeros = np.zeros(len(keys))
    distribution = nf.Distribution(keys, np.ones(len(keys), int), mean, zeros, zeros)
    return results_of(percolates=[0], distributions={name: {"A": distribution}}).plot(name)


def test_logarithmic_bins_keep_a_power_law():
    keys = np.arange(1, 10_000)
    figure = by_size("cluster_size_distribution", keys, keys**-2.0)
    size, count = points(figure)
    assert len(size) < 22
    assert count == pytest.approx(size**-2.0, rel=0.025)
    assert (figure.axes[0].get_xscale(), figure.axes[0].get_yscale()) == ("log", "log")
    size, radius = points(by_size("gyration_radius", keys, keys**0.4))
    assert radius == pytest.approx(size**0.4, rel=0.01)


def test_time_series_in_the_callers_axes():
    figure = Figure()
    assert results_of(percolates=[0, 1, 1]).plot("percolates", ax=figure.add_subplot()) is figure
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[0, 0], [1, 1], [2, 1]]


def test_a_sweep_shows_error_bars_and_marks_the_threshold():
    figure = sweep_of([(1, [0, 0, 0, 1]), (3, [1, 1, 1, 0])]).plot("percolation_probability")
    assert points(figure).tolist() == [[1, 3], [0.25, 0.75]]
    (bars,) = figure.axes[0].containers[0].lines[2]
    error = nf.Series(np.array([0.0, 0, 0, 1])).uncertainty
    assert bars.get_segments()[0].tolist() == [[1, 0.25 - error], [1, 0.25 + error]]
    assert [2, 2] in [list(line.get_xdata()) for line in figure.axes[0].lines]


def test_unknown_names_get_a_suggestion():
    with pytest.raises(nf.UnknownNameError, match="did you mean 'percolates'"):
        results_of(percolates=[0]).plot("percolate")
    with pytest.raises(nf.UnknownNameError, match="unknown label"):
        sweep_of([(1, [0])]).plot(labels="B")


def test_user_text_is_never_mathtext():
    settings = dict(mpl.rcParams.copy().items())
    label = AWKWARD[:-2]
    runs = [({label: x}, results_of(label=label, percolation_probability=[x])) for x in (0, 1)]
    sweep = nf.Sweep.from_results(runs, against=label)
    figure = sweep.plot("percolation_probability")
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [label]
    assert "<script>" not in sweep._repr_html_()
    assert dict(mpl.rcParams.copy().items()) == settings


@pytest.mark.slow
def test_plotting_never_loads_pyplot():
    code = (
        "import sys; from tests.sweep.synthetic import sweep_of; s = sweep_of([(1, [0])]);"
        "s.plot()._repr_png_(); s['run 1'].plot(); sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    root = __file__.rpartition("tests")[0]
    assert subprocess.run([sys.executable, "-c", code], cwd=root, check=False).returncode == 0


@pytest.mark.slow
def test_report_of_a_run_is_one_offline_file(tmp_path):
    options = {"link": "Si-O-Si", "cutoff": {"Si-O": 2.3}, "coordination": 5, "name": AWKWARD}
    nf.analyze(example_trajectory(), writer="report", output=tmp_path, **options)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall("<h2>(.*)</h2>", page)[:3] == ["Rule", "Findings", "Structures"]
    assert "percolates in 4 of 10 frames" in page
    assert "effective frames" in page
    assert "<script" not in page
    assert {link[:5] for link in re.findall('src="([^"]*)', page)} == {"data:"}
    assert all((tmp_path / link).exists() for link in re.findall('href="([^"]*)', page))


@pytest.mark.slow
def test_plots_writer_and_report_without_any_cluster(tmp_path):
    lone = nf.Frame(positions=[[0, 0, 0]], lattice=[9, 9, 9])
    options = {"analyzer": "gyration_radius", "writer": ["plots", "report"]}
    nf.analyze(lone, link="X-X", cutoff=1, output=tmp_path, **options)
    files = sorted((tmp_path / "plots").iterdir())
    assert [path.name for path in files] == ["concentration.pdf", "gyration_radius.pdf"]
    assert all(path.read_bytes().startswith(b"%PDF") for path in files)
    assert "No clusters: X-X." in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (12.5, 1.443, "12.5 ± 1.4"),
        (0.31161, 0.000099999, "0.31161 ± 0.00010"),
        (14321.0, 567.0, "14320 ± 570"),
        (-0.001, 0.5, "0.00 ± 0.50"),
        (1.25e10, 1.4e9, "(1.25 ± 0.14)e10"),
        (3.0, 0.0, "3"),
        (float("nan"), 1.0, "nan"),
    ],
)
def test_rounding(value, error, text):
    assert with_error(value, error) == text
