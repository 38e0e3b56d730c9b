"""Nexus-CAT's object for each atom, and its getters, as views of the arrays."""
