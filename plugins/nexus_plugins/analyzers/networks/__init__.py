"""Paths, rings and angles in the graph of a label's links."""
