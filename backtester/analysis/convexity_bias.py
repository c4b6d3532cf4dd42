"""How far futures stood above their forwards, by years ahead, beside what a model expects."""

from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis.causes import CAUSES
from backtester.analysis.causes.split import GapCauses
from backtester.analysis.summary import rounded
from backtester.engine.record import DeskRecord


def convexity_by_years(desk: DeskRecord, name: str, causes: GapCauses) -> list[dict[str, Any]]:
    """A row for each whole number of years until a period starts, with medians over the desk's days.

    The model is the config's. If it has none, it is Ho and Lee's at the volatility that the curve showed.
    There is no table unless some period starts a year ahead.
    """
    context = desk.context.of(name)
    sheet = context.sheets["term"]
    rows, model = sheet.rows, sheet.bias
    if not (years := np.floor((rows.start - rows.day) / 365.25).astype(int)).max(initial=0):
        return []
    if context.convexity.model == "none":
        model = causes.of("term", rows.contract, rows.day).parts[:, list(CAUSES).index("convexity")]
    quotes = pd.DataFrame(
        {
            "years": years,
            "observed": 1e4 * (rows.futures_rate - sheet.forward),
            "model": 1e4 * model,
        }
    )
    quotes = quotes[(rows.day <= context.last_signal_day) & (rows.start > rows.day)]
    return [
        {
            "years_ahead": int(own["years"].iloc[0]),
            "quotes": len(own),
            "observed_bp": rounded(own["observed"].median()),
            "model_bp": rounded(own["model"].median()),
        }
        for _, own in quotes.groupby("years")
    ]
