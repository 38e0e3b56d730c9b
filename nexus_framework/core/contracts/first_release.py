"""The built-ins that keep their bare names in a clash. Any later one yields to other packages.

So neither installing a package nor upgrading Nexus changes what a name means.
"""

_NAMES = {
    "reader": "ase lammps_data lammps_dump mdanalysis xyz",
    "searcher": "cell_list kd_tree",
    "strategy": "bond coordination distance shared",
    "analyzer": """
        average_cluster_size cluster_size_distribution concentration coordination_number
        correlation_length critical_cutoff file_column gyration_radius gyration_tensor
        highest_dimension largest_cluster_size n_clusters order_parameter packing_capability
        pair_entropy percolates percolating_fraction percolation_probability rdf
        spanning_cluster_size spatial_correlation tetrahedral_order type_means wraps""",
    "writer": """
        cluster_ids cluster_table coordination_numbers critical_table dat frames gyration_tensor
        log per_atom performance plots rdf report results spatial_correlation summary sweep_tables
        time_correlation unwrapped_clusters""",
}

FIRST_RELEASE = frozenset((kind, name) for kind, names in _NAMES.items() for name in names.split())
