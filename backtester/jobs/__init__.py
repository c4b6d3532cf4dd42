"""One function for each thing that a user can do. The commands and the Python API both call these."""
