"""A curve to five years from each real day's SOFR swaps, date rolling included, against QuantLib."""

from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.days import to_days
from backtester.conventions.markets import MARKETS
from backtester.marketdata.tenor_curves import simple_knots
from backtester.pricing.curves import Interpolated
from benchmarks.timing import judge, medians, real_data

INDEX = MARKETS["sofr_3m"].index
DAYS_AHEAD = 365 * np.arange(1, 5) + 180
"""Each side gives the discount factors for these days after spot."""


def _ours(quotes: pd.DataFrame) -> Any:
    curves = Interpolated(simple_knots(INDEX, quotes, INDEX.spot(to_days(quotes.index))), "log_linear")
    rows, days = np.repeat(np.arange(len(quotes)), len(DAYS_AHEAD)), np.tile(DAYS_AHEAD, len(quotes))
    return 1 / (1 + curves.rate(rows, days) * days / 360)


def _quantlib(quotes: pd.DataFrame) -> Any:
    """One curve and one set of helpers serve every day, and only their date and quotes change."""
    import QuantLib as ql

    sofr, factors = ql.Sofr(), []
    calendar, handles = sofr.fixingCalendar(), [ql.SimpleQuote(0.01) for _ in quotes]
    helpers = [
        ql.OISRateHelper(0, ql.Period(tenor), ql.QuoteHandle(handle), sofr, telescopicValueDates=True)
        for tenor, handle in zip(quotes, handles, strict=True)
    ]
    curve = ql.PiecewiseLogLinearDiscount(0, calendar, helpers, ql.Actual360())
    for day, rates in zip(quotes.index, (quotes.to_numpy() / 100).tolist(), strict=True):
        spot = calendar.advance(ql.Date.from_date(day), 2, ql.Days)
        ql.Settings.instance().evaluationDate = spot
        for handle, rate in zip(handles, rates, strict=True):
            handle.setValue(rate)
        factors += [curve.discount(spot + days) for days in DAYS_AHEAD.tolist()]
    return np.array(factors)


def main() -> None:
    if not (data := real_data()):
        return
    every = pd.read_csv(data / "sofr_ois_long.csv", index_col=0, parse_dates=True).loc[:, :"5Y"]
    every = every[INDEX.fixing_days.is_open[to_days(every.index)]]
    # QuantLib's helpers cannot skip a missing quote, so each set of quoted tenors is taken apart.
    parts = [rows.dropna(axis=1) for _, rows in every.groupby([every[tenor].isna() for tenor in every])]
    every = every.loc[np.concatenate([part.index for part in parts])]
    sides = {
        "ours": lambda: _ours(every),
        "QuantLib": lambda: np.concatenate(list(map(_quantlib, parts))),
    }
    years = np.tile(DAYS_AHEAD, len(every)) / 360
    if (gap := np.abs(np.log(sides["ours"]() / sides["QuantLib"]()) / years).max()) > 1e-5:
        raise SystemExit(f"the sides disagree by {gap * 1e4:.3f} bp")
    seconds = medians({name: lambda work=work: work for name, work in sides.items()}, rounds=3)
    print(f"  {len(every):,} days of up to {every.shape[1]} tenors, which agree to {gap * 1e4:.4f} bp")
    for name, taken in seconds.items():
        print(f"  {name}: {len(every) / taken:,.0f} days a second")
    judge("the bootstrap, against QuantLib", seconds["QuantLib"] / seconds["ours"], "{:.0f} x", least=49)
