"""Formats of molecular simulation programs that none of the libraries reads rightly."""
