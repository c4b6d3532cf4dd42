"""Futures as prices, and bills as discount rates, from however they were quoted."""

import calendar
from dataclasses import replace

import numpy as np

from backtester.conventions.contracts import BILL_DAYS
from backtester.conventions.days import Floats, Ints, to_date, to_days
from backtester.conventions.tenors import by_length
from backtester.history.gathering.units import DECIMALS_BELOW, LOWEST_BILL_PRICE, as_typed, scaled
from backtester.history.readers.detection import HIGHEST_PRICE, LOWEST_PRICE
from backtester.history.readers.parser import Quotes
from backtester.marketdata.tables import PRICE_FIELDS, UnreadPrice

_MOST_UNREAD = 0.2
"""A column with a larger share of impossible prices is probably not what its heading says."""
_THURSDAY = 3


def as_prices(quotes: Quotes) -> Quotes:
    """A close that is no price is a fault. A bad open, high or low never stops a run."""
    table, column, field = quotes.table, quotes.column, quotes.figures.field
    if field not in PRICE_FIELDS:
        return quotes
    values = np.round(100 - as_typed(scaled(quotes)), 10) if quotes.figures.units else as_typed(quotes.values)
    quotes, is_wild = replace(quotes, values=values), (values < LOWEST_PRICE) | (values > HIGHEST_PRICE)
    wild = quotes.where(is_wild)
    if (
        field == "close"
        and is_wild.all()
        and not quotes.figures.units
        and np.abs(values).max() < 100 - LOWEST_PRICE
    ):
        units = "`units: decimal` or " if np.abs(values).max() < DECIMALS_BELOW else ""
        table.refuse(
            column,
            wild.rows[:1],
            f"a futures price, such as 95.25. If that column has rates, set {units}`units: percent`",
        )
    elif field == "close":
        table.refuse(
            column, wild.rows[: 1 if is_wild.mean() > 0.5 else None], "a futures price, such as 95.25"
        )
    else:
        for row, day, name in zip(wild.rows.tolist(), wild.days.tolist(), wild.series, strict=True):
            cause = (
                f"{column.cells[row][:40]} in column {column.heading} is not a futures price, such as 95.25"
            )
            detail = f"{cause}, and is read as missing ({table.place(row)})"
            table.reading.unread_prices.append(UnreadPrice(day, name, field, detail))
        if len(wild.rows) > max(_MOST_UNREAD * len(table.rows), 1):
            cause = f"{len(wild.rows):,} cells of column {column.heading} are not futures prices"
            table.warn(f"{cause}, and are read as missing", wild.rows[0])
    return quotes.where(~is_wild)


def as_discount_rates(quotes: Quotes) -> Quotes:
    """From prices or yields, if `units` says so. A yield is simple for six months, and compounded after."""
    table, units, index = quotes.table, quotes.figures.units, quotes.table.market.index
    if quotes.figures.key and quotes.figures.field != "value":
        settles, matures = index.spot(quotes.days), to_days(quotes.series.tolist())
        for at in np.flatnonzero(matures < quotes.days).tolist():
            table.fault(f"the bill matured on {quotes.series[at]}, before this quote", quotes.rows[at])
    elif table.slot.key == "auctions":
        thursday = quotes.days - quotes.days % 7 + _THURSDAY
        settles, matures = (index.fixing_days.following[thursday + days] for days in (0, BILL_DAYS))
    else:
        settles, tenor = index.spot(quotes.days), quotes.series[0]
        matures = settles + round(by_length(tenor) * (365 / 360 if tenor.endswith("M") else 1))
    if units not in ("price", "yield"):
        return quotes
    if units == "price" and np.median(quotes.values) < LOWEST_BILL_PRICE:
        table.refuse(quotes.column, quotes.rows[:1], "a bill's price for 100 of face")
    years, rates = (matures - settles) / _year_days(settles), quotes.values / 100
    with np.errstate(all="ignore"):
        grown = (1 + rates * np.minimum(years, 0.5)) * (1 + rates * np.maximum(years - 0.5, 0))
        discounts = 100 * (1 - (rates if units == "price" else 1 / grown)) * 360 / (matures - settles)
    digits = 3 if table.slot.key == "auctions" else 10  # bids are in thousandths, and prices are rounded
    return replace(quotes, values=np.round(discounts, digits)).where(matures > settles)


def _year_days(settles: Ints) -> Floats:
    """The Treasury's year has 366 days if 29 February falls in the twelve months after settlement."""
    dates = map(to_date, settles.tolist())
    return np.array(
        [365 + calendar.isleap(day.year + ((day.month, day.day) >= (2, 29))) for day in dates], float
    )


def refuse_crossed_bills(gathered: list[Quotes]) -> None:
    """Of bills as they were quoted."""
    asks = {each.table.place(): each for each in gathered if each.figures.field == "ask"}
    for bid in (each for each in gathered if each.figures.field == "bid" and each.table.place() in asks):
        table, bids, offers = bid.table, bid.column.numbers, asks[bid.table.place()].column.numbers
        is_crossed = (
            bids > offers if bid.figures.units == "price" else (bids < offers) & (bids < LOWEST_BILL_PRICE)
        )
        if np.isnan(bids + offers).all():
            table.fault("no row has both a bid and an ask")
        for row in bid.rows[is_crossed[bid.rows] & np.isfinite(offers[bid.rows])].tolist():
            way, rule = (
                "above" if bids[row] > offers[row] else "below",
                "the higher rate, and the lower price",
            )
            table.fault(f"the bid {bids[row]:g} is {way} the ask {offers[row]:g}; a bid is {rule}", row)
