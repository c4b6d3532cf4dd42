"""Zero-coupon rates and discount factors, made into the par rates that a curve holds."""

from dataclasses import replace

import numpy as np
import pandas as pd

from backtester.conventions.days import to_days
from backtester.conventions.indices import RateIndex
from backtester.conventions.tenors import is_long
from backtester.history.readers.parser import Quotes
from backtester.marketdata.tenor_curves import pay_days_of, tenor_days
from backtester.pricing.curves import Knots

LOG_GROWTH = "log growth"
"""The field of such quotes, once each is what a unit would grow to by its tenor's end."""


def as_log_growth(quotes: Quotes) -> Quotes:
    """Any other quotes are left as they are."""
    figures, index = quotes.figures, quotes.table.market.index
    if not figures.compounding and figures.units != "discount_factor":
        return quotes
    years = tenor_days(index, quotes.series[0], index.spot(quotes.days)) / 365
    with np.errstate(all="ignore"):
        yearly = np.log1p(quotes.values / 100) if figures.compounding == "annual" else quotes.values / 100
        growth = -np.log(quotes.values) if figures.units == "discount_factor" else yearly * years
    is_wild = ~(np.abs(growth) < years)
    quotes.table.refuse(quotes.column, quotes.rows[is_wild], "a discount factor or a zero-coupon rate")
    return replace(quotes, figures=figures._replace(field=LOG_GROWTH), values=growth).where(~is_wild)


def par_rates(growth: pd.DataFrame, index: RateIndex) -> pd.DataFrame:
    """In percent, by date and tenor. A payment between two tenors is discounted on a line through theirs."""
    spot, rows, rates = index.spot(to_days(growth.index)), np.arange(len(growth)), {}
    days = {str(tenor): tenor_days(index, str(tenor), spot) for tenor in growth}
    ends = np.column_stack([0 * spot, *days.values()])
    knots = Knots.pack(ends, np.column_stack([0.0 * spot, growth.to_numpy()]))
    for tenor, length in days.items():
        paid = pay_days_of(index, tenor, spot) - spot[:, None] if is_long(tenor) else length[:, None]
        factors = np.exp(-np.column_stack([knots.linear(knots.rates, rows, each) for each in paid.T]))
        annuity = (np.diff(paid, prepend=0) * factors).sum(axis=1) / index.year_days
        rates[tenor] = np.round(100 * (1 - np.exp(-growth[tenor])) / annuity, 10)
    return pd.DataFrame(rates)
