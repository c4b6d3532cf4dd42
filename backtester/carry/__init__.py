"""The pricing sheets: one file for each kind of hedge, with its band, its legs and its attribution."""
