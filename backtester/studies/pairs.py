"""Each futures quote beside its cash forward, on a paper's conventions or the market's."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.carry import SHEET_KINDS
from backtester.carry.sheet import Financing
from backtester.conventions.costs import BP
from backtester.conventions.days import to_dates
from backtester.conventions.tenors import OVERNIGHT, by_length
from backtester.marketdata.cash_curves import NO_ROW
from backtester.marketdata.timing import PriceField
from backtester.marketdata.valuation import Valuation
from backtester.pricing.curves import Interpolated, Knots, Method
from backtester.pricing.forwards import forward_rate, growth
from backtester.studies.study import Sample


class Paper(NamedTuple):
    """All count 30 days a month from the quote date, and T1 to the last trading day."""

    year_days: int
    period_days: int
    method: Method = "linear"
    overnight_point: bool = False
    """Whether the same day's overnight rate is the curve's first point."""


def pairs(
    sample: Sample, paper: Paper, price: PriceField = "close", financing: Financing = "term"
) -> pd.DataFrame:
    """`day, date, contract, days_to_expiry, period_days` and decimal `futures, forward, lower, upper`."""
    market = sample.market
    day, number, *values = (_as_paper if sample.as_paper else _as_market)(sample, paper, price, financing)
    table = pd.DataFrame(
        {
            "day": day,
            "date": to_dates(day),
            "contract": pd.Categorical.from_codes(number, pd.Index(market.contracts), ordered=True),
            "days_to_expiry": market.term("last_day")[number] - day,
            **dict(zip(("period_days", "futures", "forward", "lower", "upper"), values, strict=True)),
        }
    )
    return table[sample.within(day)].dropna(subset="forward")


def _as_market(sample: Sample, paper: Paper, price: PriceField, financing: Financing) -> tuple[Any, ...]:
    if (sample.market.spec.settlement, financing) not in SHEET_KINDS:
        return (np.zeros(0, np.int64),) * 3 + (np.zeros(0),) * 4
    sheet = sample.context.on(
        Valuation(sample.market, price, sample.context.valuation.timing.open_time)
    ).sheet(financing)
    rows = sheet.rows
    return (
        rows.day,
        rows.contract,
        rows.end - rows.start,
        rows.futures_rate,
        sheet.forward,
        sheet.lower,
        sheet.upper,
    )


def _as_paper(sample: Sample, paper: Paper, price: PriceField, financing: Financing) -> tuple[Any, ...]:
    market, year_days, period = sample.market, paper.year_days, paper.period_days
    curve, overnight = market.history.curve, market.overnight
    assert curve is not None
    day, number, prices = market.quotes(price)
    rows, near = market.cash.dealing_row(day), market.term("last_day")[number] - day
    same_day = np.where(np.isin(market.cash.days, overnight.days), overnight.rate[market.cash.days], np.nan)
    if paper.overnight_point:
        curve = curve.assign(**{OVERNIGHT: same_day * 100})
    else:
        curve = curve.reindex(columns=[f"{months}M" for months in range(1, 13)])
    lengths = np.broadcast_to([by_length(str(tenor)) for tenor in curve], curve.shape)
    curves = Interpolated(Knots.pack(lengths, curve.to_numpy() / 100), paper.method, year_days)

    def grown(days: Any) -> Any:
        return np.where(
            curves.knots.reach(rows, days), growth(curves.rate(rows, days), days, year_days), np.nan
        )

    near_growth = grown(near) if financing == "term" else np.exp(same_day[rows] * near / year_days)
    forward = forward_rate(near_growth, grown(near + period), period, year_days)
    forward[(rows == NO_ROW) | (near < 1) | (market.term("is_void")[number] == 1)] = np.nan
    costs = sample.context.costs.on(day)
    width = (costs.spread + 2 * costs.commission) * (
        near + period
    ) / period + costs.fee / market.spec.bp_value * BP
    return day, number, period, 1 - prices / 100, forward, forward - width, forward + width
