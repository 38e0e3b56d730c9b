"""Pictures of clusters: one description of the scene, for the notebook and for files."""
