"""Running a saved run again from its own config and code, and naming what differs."""
