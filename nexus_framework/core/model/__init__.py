"""The data: frames, pairs, networks, clusters and measurements, with their geometry."""
