"""Small markets with whole data, and the arithmetic of workings by hand. None of it asks the product."""

from datetime import date

import pandas as pd
import pytest

import backtester
from backtester import Package
from tests.helpers import scripted, unwind

BP = 1e-4
OVERNIGHT = 0.036
"""Every fixing, so that cash grows by a ten-thousandth a night."""
COSTS = {
    "spread_bp": 12,
    "short_spread_bp": 6,
    "commission_bp": 2,
    "funding_spread_bp": 3,
    "futures_fee": 0,
    "futures_spread_ticks": 0,
}
"""All of different sizes, so that none can be taken for another."""
FREE = dict.fromkeys(COSTS, 0)
TENORS = ("1W", "1M", "3M", "6M", "12M")


def days(start, end):
    return (date.fromisoformat(end) - date.fromisoformat(start)).days


def simple(rate, start, end):
    """What 1 grows to at simple interest."""
    return 1 + rate * days(start, end) / 360


def nightly(start, end, spread=0.0):
    """What 1 grows to if it is lent afresh every calendar night, as cash is."""
    return (1 + (OVERNIGHT + spread) / 360) ** days(start, end)


def discount(today, spot, rate, end):
    """Today's value of 1 paid at `end`: the overnight rate to spot, and then the curve's."""
    return 1 / simple(OVERNIGHT, today, spot) / simple(rate, spot, end)


def to_the_cent(money):
    """Each posting is rounded, so a sum of a few may be two cents out."""
    return pytest.approx(money, abs=0.02, rel=0)


def steps(levels, end, columns):
    """A row for every weekday up to `end`. Each of `levels` stands from its date until the next."""
    dates = pd.bdate_range(min(levels), end)
    values = pd.Series(levels).rename(pd.Timestamp).reindex(dates, method="ffill").to_numpy()
    return pd.DataFrame({"date": dates, **dict.fromkeys(columns, values)})


def prices(contract, levels, end):
    return steps(levels, end, ["close"]).assign(contract=contract)


def fixings(start, end):
    """From a week before `start`."""
    return steps({str((pd.Timestamp(start) - pd.Timedelta(days=7)).date()): 3.6}, end, ["ON"])


def without(table, when):
    return table[pd.to_datetime(table["date"]) != when]


def config_for(market, data, script, costs=COSTS, **more):
    strategies = [{"use": scripted(script), "name": "s"}]
    # The curves here leap by whole points while the futures stand still.
    rules = {"costs": costs, "quotes": "all", "interpolation": "linear", "convexity": "none"}
    return {"market": market, "data": data, "strategies": strategies} | rules | more


def run(*arguments, **more):
    return backtester.run(config_for(*arguments, **more))


def deal(when, *legs, unwound_on=None):
    """A script for one package."""
    return {when: lambda *_: Package(*legs)} | ({unwound_on: unwind} if unwound_on else {})


def pnl_on(result, when):
    """Cash plus the marks, at that day's close."""
    return result.equity.set_index("date")["pnl"][when]


def realised(result):
    return result.trades["realised"].item()
