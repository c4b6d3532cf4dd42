"""Why each future stood apart from its forward. It uses later days, so it only ever labels a finished run."""

CAUSES = {
    "bad_quote": "Bad quotes",
    "interpolation": "Interpolation",
    "convexity": "Convexity",
    "basis": "Standing basis",
    "timing": "Timing",
    "one_day": "One-day noise",
    "lasting": "Lasting gap",
}
"""The parts of a gap, and their names in a report."""
CAUSE_COLUMNS = {cause: f"gap_{cause}" for cause in CAUSES}
"""Their columns in `trades.csv`."""
