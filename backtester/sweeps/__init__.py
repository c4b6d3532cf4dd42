"""A grid of runs, on one process, several, or a cluster."""
