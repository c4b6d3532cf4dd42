"""Which figure says that one result is better than another."""

import pandas as pd

RANKED_BY = "pnl"
"""The column that every ranking, heat map and comparison uses."""


def ranked(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A sweep's finished rows, best first. Each currency is ranked apart, since none is converted."""
    finished = table[table["error"] == ""]
    return {
        str(currency): rows.sort_values(RANKED_BY, ascending=False, kind="stable")
        for currency, rows in finished.groupby("currency", sort=False)
    }
