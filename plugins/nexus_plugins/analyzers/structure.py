"""Offers the analyzers of structure: g(r), coordination numbers and local order."""

import nexus_framework as nf
from nexus_plugins.analyzers.any_quantity import FileColumn, SpatialCorrelation, TypeMeans
from nexus_plugins.analyzers.coordination import CoordinationNumber
from nexus_plugins.analyzers.order.crystal import Hexatic, SolidBonds, Steinhardt
from nexus_plugins.analyzers.order.entropy import PairEntropy
from nexus_plugins.analyzers.order.packing import PackingCapability
from nexus_plugins.analyzers.order.tetrahedral import TetrahedralOrder
from nexus_plugins.analyzers.rdf import Rdf
from nexus_plugins.analyzers.shape import GyrationTensor


@nf.hookimpl
def nexus_analyzers() -> list[type[nf.Analyzer]]:
    return [
        Rdf, CoordinationNumber, TetrahedralOrder, PairEntropy, PackingCapability, GyrationTensor,
        Steinhardt, SolidBonds, Hexatic, FileColumn, TypeMeans, SpatialCorrelation,
    ]  # fmt: skip
