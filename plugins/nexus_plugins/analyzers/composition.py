"""What clusters are made of."""

import nexus_framework as nf


@nf.hookimpl
def nexus_analyzers() -> list[type[nf.Analyzer]]:
    return []
