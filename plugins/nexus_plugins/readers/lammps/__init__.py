"""The formats that LAMMPS writes."""
