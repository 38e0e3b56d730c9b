"""Every built-in plugin, by its name and its place. A run imports only those that it uses."""

import nexus_framework as nf


def _in(package: str, **places: str) -> dict[str, str]:
    return {name: f"nexus_plugins.{package}.{place}" for name, place in places.items()}


@nf.hookimpl
def nexus_readers() -> dict[str, str]:
    return _in(
        "readers",
        ase="ase:AseReader",
        file_bonds="bonds:BondsReader",
        lammps_data="lammps_data:LammpsDataReader",
        lammps_dump="lammps_dump:LammpsDumpReader",
        mdanalysis="mdanalysis:MDAnalysisReader",
        cfg="program_formats:CfgReader",
        dlpoly="program_formats:DlpolyReader",
        gro="program_formats:GroReader",
        gsd="program_formats:GsdReader",
        h5md="program_formats:H5mdReader",
        netcdf="program_formats:NetcdfReader",
        pdb="program_formats:PdbReader",
        tinker="program_formats:TinkerReader",
        xyz="xyz:XyzReader",
    )


@nf.hookimpl
def nexus_searchers() -> dict[str, str]:
    return _in(
        "neighbors",
        cell_list="cell_list:CellList",
        kd_tree="kd_tree:KdTree",
    )


@nf.hookimpl
def nexus_strategies() -> dict[str, str]:
    return _in(
        "strategies",
        contact="contact:Contact",
        coordination="coordination:Coordination",
        file_bonds="file_bonds:FileBonds",
        hbond="hbond:HydrogenBond",
        bond="linking:Bond",
        distance="linking:Distance",
        shared="shared:Shared",
    )


@nf.hookimpl
def nexus_analyzers() -> dict[str, str]:
    return _in(
        "analyzers",
        file_column="any_quantity:FileColumn",
        spatial_correlation="any_quantity:SpatialCorrelation",
        type_means="any_quantity:TypeMeans",
        average_cluster_size="cluster_statistics:AverageClusterSize",
        cluster_size_distribution="cluster_statistics:ClusterSizeDistribution",
        concentration="cluster_statistics:Concentration",
        connects="cluster_statistics:Connects",
        correlation_length="cluster_statistics:CorrelationLength",
        gyration_radius="cluster_statistics:GyrationRadius",
        highest_dimension="cluster_statistics:HighestDimension",
        largest_cluster_size="cluster_statistics:LargestClusterSize",
        n_clusters="cluster_statistics:NumberOfClusters",
        order_parameter="cluster_statistics:OrderParameter",
        percolates="cluster_statistics:Percolates",
        percolating_fraction="cluster_statistics:PercolatingFraction",
        percolation_probability="cluster_statistics:PercolationProbability",
        spanning_cluster_size="cluster_statistics:SpanningClusterSize",
        wraps="cluster_statistics:Wraps",
        composition="composition:Composition",
        coordination_number="coordination:CoordinationNumber",
        critical_cutoff="critical:CriticalCutoff",
        angles="networks.angles:Angles",
        backbone="networks.backbone:Backbone",
        qn="networks.qn:Qn",
        rings="networks.rings:Rings",
        shortest_path="networks.shortest_path:ShortestPath",
        hexatic="order.crystal:Hexatic",
        solid_bonds="order.crystal:SolidBonds",
        steinhardt="order.crystal:Steinhardt",
        pair_entropy="order.entropy:PairEntropy",
        packing_capability="order.packing:PackingCapability",
        tetrahedral_order="order.tetrahedral:TetrahedralOrder",
        rdf="rdf:Rdf",
        gyration_tensor="shape:GyrationTensor",
        tracking="tracking.analyzer:Tracking",
    )


@nf.hookimpl
def nexus_writers() -> dict[str, str]:
    return _in(
        "writers",
        cluster_ids="atoms.cluster_ids:ClusterIds",
        per_atom="atoms.per_atom:PerAtomFiles",
        unwrapped_clusters="atoms.unwrapped_clusters:UnwrappedClusters",
        cluster_table="cluster_table:ClusterTable",
        coordination_numbers="coordination_numbers:CoordinationNumbersFile",
        rdf="curves:RdfFile",
        spatial_correlation="curves:SpatialCorrelationFile",
        dat="dat:Dat",
        frames="frames:Frames",
        gyration_tensor="gyration_tensor:GyrationTensorFile",
        log="log:Log",
        performance="log:Performance",
        plots="pictures:Plots",
        report="pictures:Report",
        render="render:Render",
        results="results_json:ResultsJson",
        critical_table="sweep:CriticalTable",
        summary="sweep:Summary",
        sweep_tables="sweep:SweepTables",
        tables="tables:Tables",
        time_correlation="time_correlation:TimeCorrelation",
        tracks="tracks:TracksFile",
    )
