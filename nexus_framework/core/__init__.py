"""The kernel: hook specs, registry, data types, geometry and the frame loop."""

from nexus_framework.aliases import attribute


def __getattr__(name: str) -> object:
    return attribute(__name__, name)  # Nexus-CAT's scripts import Node, Frame and Cluster here
