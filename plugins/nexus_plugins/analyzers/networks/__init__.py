"""Paths, rings and angles in the graph of a label's links."""

import nexus_framework as nf


@nf.hookimpl
def nexus_analyzers() -> list[type[nf.Analyzer]]:
    return []
