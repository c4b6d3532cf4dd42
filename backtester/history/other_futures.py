"""A history with all that was still unknown on some day cut off, or altered."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from backtester.conventions.days import to_days
from backtester.conventions.tenors import OVERNIGHT
from backtester.marketdata.tables import PRICE_FIELDS, History
from backtester.marketdata.timing import Datum, Timing

_ALTERED_PCT = 0.5


def with_other_future(history: History, day: int, timing: Timing, rng: np.random.Generator | None) -> History:
    """The history with all that strategies cannot know on `day` moved at random, or with no `rng` cut."""

    def changed(table: Any, kinds: Mapping[Any, Datum]) -> Any:
        dates = to_days(table.get("date", table.index))
        shifts = np.full(len(table), np.nan) if rng is None else rng.normal(0, _ALTERED_PCT, len(table))
        moved = {
            column: table[column] + np.where(dates > timing.newest(datum, day), shifts, 0)
            for column, datum in kinds.items()
        }
        return table.assign(**moved).dropna(subset=list(kinds), how="all")

    def curve(table: pd.DataFrame | None) -> Any:
        if table is None:
            return None
        return changed(table, {tenor: timing.of_tenor(tenor == OVERNIGHT) for tenor in table.columns})

    overnight, bills, futures, swaps = history.overnight, history.bills, history.futures, history.swaps
    if "volume" in futures:  # a day's volume is known with its close
        other = np.nan if rng is None else futures["volume"] * rng.exponential(size=len(futures))
        futures = futures.assign(
            volume=futures["volume"].where(to_days(futures["date"]) <= timing.newest("close", day), other)
        )
    return replace(
        history,
        futures=changed(futures, {field: cast(Datum, field) for field in PRICE_FIELDS}),
        curve=curve(history.curve),
        curve_bid=curve(history.curve_bid),
        swaps=None if swaps is None else changed(swaps, dict.fromkeys(swaps.columns, "close")),
        overnight=None if overnight is None else changed(overnight, {OVERNIGHT: "fixing"}),
        bills=None if bills is None else changed(bills, {"bid": "cash", "ask": "cash"}),
        auctions=None if history.auctions is None else changed(history.auctions, {"rate": "close"}),
        series={
            name: changed(series.to_frame("value"), {"value": history.datum_of(name)})["value"]
            for name, series in history.series.items()
        },
    )
