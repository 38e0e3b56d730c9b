"""Finite-size scaling: thresholds of the infinite system, and exponents."""
