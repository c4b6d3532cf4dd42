"""Each futures quote beside its cash forward, on a paper's conventions or the market's."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.carry.sheet import Financing
from backtester.carry.sheets import SHEET_KINDS
from backtester.conventions.costs import BP
from backtester.conventions.days import to_dates
from backtester.conventions.tenors import OVERNIGHT, by_length
from backtester.marketdata.cash_curves import NO_ROW
from backtester.marketdata.timing import PriceField
from backtester.marketdata.valuation import Valuation
from backtester.pricing.curves import Interpolated, Knots, Method
from backtester.pricing.forwards import forward_rate, growth, rolled_growth
from backtester.studies.study import Sample

_COLUMNS = ("day", "contract", "period_days", "futures", "forward", "lower", "upper")
"""Of each futures quote. A contract is first given by its place in `ListedFutures.listed`."""


class Paper(NamedTuple):
    """A paper's rules. All count 30 days a month from the quote date, and T1 to the last trading day."""

    year_days: int
    period_days: int
    method: Method = "linear"
    overnight_point: bool = False
    """Whether the same day's overnight rate is the curve's first point."""


def pairs(
    sample: Sample, paper: Paper, price: PriceField = "close", financing: Financing = "term"
) -> pd.DataFrame:
    """A row for each quote in the period that has a forward, with the `_COLUMNS`. Rates are decimals.

    It also has the quote's `date` and `days_to_expiry`.
    """
    futures, case = sample.quotes.futures, (price, financing)
    found = _as_paper(sample, paper, *case) if sample.as_paper else _as_market(sample, *case)
    table = pd.DataFrame(dict(zip(_COLUMNS, found, strict=True)))
    day, number = found[:2]
    table["contract"] = pd.Categorical.from_codes(number, pd.Index(futures.contracts), ordered=True)
    table = table.assign(date=to_dates(day), days_to_expiry=futures.term("last_day")[number] - day)
    return table[sample.within(day)].dropna(subset="forward")


def _as_market(sample: Sample, price: PriceField, financing: Financing) -> tuple[Any, ...]:
    """The `_COLUMNS` from the market's own pricing sheet."""
    if financing not in SHEET_KINDS[sample.market.settlement]:
        days, rates = np.zeros(0, np.int64), np.zeros(0)
        return days, days, days, rates, rates, rates, rates
    valuation = sample.context.valuation
    context = replace(sample.context, valuation=Valuation(valuation.data, price, valuation.open_time))
    sheet = context.sheets[financing]
    rows, period = sheet.rows, sheet.rows.end - sheet.rows.start
    return rows.day, rows.contract, period, rows.futures_rate, sheet.forward, sheet.lower, sheet.upper


def _as_paper(sample: Sample, paper: Paper, price: PriceField, financing: Financing) -> tuple[Any, ...]:
    """The `_COLUMNS` on a paper's own conventions, with 30-day months and no spot lag."""
    (futures, cash, fixings), year_days, period = sample.quotes, paper.year_days, paper.period_days
    curve = sample.history.curve
    assert curve is not None
    day, number, prices = futures.quotes(price)
    rows, near = cash.dealing_row(day), futures.term("last_day")[number] - day
    same_day = np.where(np.isin(cash.days, fixings.days), fixings.rate[cash.days], np.nan)
    if paper.overnight_point:
        curve = curve.assign(**{OVERNIGHT: same_day * 100})
    else:
        curve = curve.reindex(columns=[f"{months}M" for months in range(1, 13)])
    lengths = np.broadcast_to([by_length(str(tenor)) for tenor in curve], curve.shape)
    curves = Interpolated(Knots.pack(lengths, curve.to_numpy() / 100), paper.method, year_days)

    def grown(days: Any) -> Any:
        on_curve = growth(curves.rate(rows, days), days, year_days)
        return np.where(curves.knots.reach(rows, days), on_curve, np.nan)

    near_growth = grown(near) if financing == "term" else rolled_growth(same_day[rows], near, year_days)
    forward = forward_rate(near_growth, grown(near + period), period, year_days)
    forward[(rows == NO_ROW) | (near < 1) | (futures.term("is_void")[number] == 1)] = np.nan
    # The papers' band is a rule of thumb: one spread and two commissions, paid over the far leg's life.
    costs = sample.context.costs.on(day)
    cash_costs = (costs.spread + 2 * costs.commission) * (near + period) / period
    width = cash_costs + costs.fee / sample.market.bp_value * BP
    return day, number, period, 1 - prices / 100, forward, forward - width, forward + width
