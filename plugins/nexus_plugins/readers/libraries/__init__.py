"""Reading through other libraries: ASE, MDAnalysis, gsd and h5py."""
