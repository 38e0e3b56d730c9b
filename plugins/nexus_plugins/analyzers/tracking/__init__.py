"""Following clusters from frame to frame."""

import nexus_framework as nf
from nexus_plugins.analyzers.tracking.analyzer import Tracking


@nf.hookimpl
def nexus_analyzers() -> list[type[nf.Analyzer]]:
    return [Tracking]
