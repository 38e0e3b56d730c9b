"""What `Analyzer.plots` returns."""

from nexus_framework.support.plots import Line, Plot

__all__ = ["Line", "Plot"]
