"""Which figure says that one result is better than another."""

import pandas as pd

RANKED_BY = "trading_pnl"
"""The column that every ranking, heat map and comparison uses."""
SIDES = {"in_sample": "train", "out_of_sample": "test"}
"""How the columns of `walk_forward.csv` begin: those of each side's figures, and those of its dates."""


def ranked(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A sweep's finished rows, best first. Each currency is ranked apart, since none is converted."""
    finished = table[table["error"] == ""]
    return {
        str(currency): rows.sort_values(RANKED_BY, ascending=False, kind="stable")
        for currency, rows in finished.groupby("currency", sort=False)
    }


def yearly_pnl(folds: pd.DataFrame, side: str) -> float:
    """One side's P&L over its windows' whole length, so that a short last window counts for no more."""
    scored, window = folds.dropna(subset=f"{side}_pnl"), SIDES[side]
    days = ((scored[f"{window}_end"] - scored[f"{window}_start"]).dt.days + 1).sum()
    return float(scored[f"{side}_pnl"].sum() * 365.25 / days) if days else float("nan")
