"""Plots as plain data, which `Analyzer.plots` and `Results.plots` return, and as SVG."""

from nexus_framework.support.plots import Line, Mark, Plot
from nexus_framework.toolkit.plots.rdf import rdf_plot
from nexus_framework.toolkit.plots.svg import as_svg

__all__ = ["Line", "Mark", "Plot", "as_svg", "rdf_plot"]
