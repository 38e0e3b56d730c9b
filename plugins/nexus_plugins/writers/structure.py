"""Offers the writers of g(r), coordination numbers and local order."""

import nexus_framework as nf
from nexus_plugins.writers.atoms.per_atom import PerAtomFiles
from nexus_plugins.writers.coordination_numbers import CoordinationNumbersFile
from nexus_plugins.writers.curves import RdfFile, SpatialCorrelationFile
from nexus_plugins.writers.gyration_tensor import GyrationTensorFile
from nexus_plugins.writers.time_correlation import TimeCorrelation


@nf.hookimpl
def nexus_writers() -> list[type[nf.Writer]]:
    return [
        RdfFile, CoordinationNumbersFile, PerAtomFiles, GyrationTensorFile,
        SpatialCorrelationFile, TimeCorrelation,
    ]  # fmt: skip
