"""How far futures stood above their forwards, by years ahead, beside what a model expects."""

from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis.causes import CAUSES
from backtester.analysis.causes.split import GapCauses
from backtester.analysis.summary import rounded
from backtester.engine.record import DeskRecord


def convexity_by_years(desks: list[DeskRecord], name: str, causes: GapCauses) -> list[dict[str, Any]]:
    """A row for each whole number of years until a period starts, with medians over a market's days.

    They are the days of the first strategy to use it. The model is the config's or, if it has none, Ho and
    Lee's at the volatility that the curve showed. There is no table unless some period starts a year ahead.
    """
    if not (users := [desk for desk in desks if name in desk.markets_used]):
        return []
    context = users[0].context.of(name)
    sheet = context.sheets["term"]
    rows, model = sheet.rows, sheet.bias
    if not (years := np.floor((rows.start - rows.day) / 365.25).astype(int)).max(initial=0):
        return []
    if context.convexity.model == "none":
        parts, _ = causes.of("term", rows.contract, rows.day)
        model = parts[:, list(CAUSES).index("convexity")]
    gaps = pd.DataFrame({"observed_bp": rows.futures_rate - sheet.forward, "model_bp": model}, years) * 1e4
    by_years = gaps[(rows.day <= context.last_signal_day) & (rows.start > rows.day)].groupby(level=0)
    return [
        {
            "years_ahead": int(own.index[0]),
            "quotes": len(own),
            **{key: rounded(own[key].median()) for key in own.columns},
        }
        for _, own in by_years
    ]
