"""Following clusters from frame to frame."""

import nexus_framework as nf
from nexus_plugins.analyzers.tracking.analyzer import Tracking
from nexus_plugins.analyzers.tracking.rows import TracksFile


@nf.hookimpl
def nexus_analyzers() -> list[type[nf.Analyzer]]:
    return [Tracking]


@nf.hookimpl
def nexus_writers() -> list[type[nf.Writer]]:
    return [TracksFile]
