"""Following clusters from frame to frame."""

import nexus_framework as nf


@nf.hookimpl
def nexus_analyzers() -> list[type[nf.Analyzer]]:
    return []
