"""One day's gaps against their bands, each with its place among those of the year before.

A contract is priced for less than a year, and its gap narrows as it ages. So it is set against the contracts
that stood in its place in the line of expiries: the nearest against each past day's nearest, and so on.
"""

from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis.day_sheet import bases_table, contracts_table, financings
from backtester.analysis.run_record import BY_TENOR
from backtester.authoring.market import Market, Markets
from backtester.authoring.records import Diary, SpreadSignal
from backtester.authoring.strip import strip_columns
from backtester.carry.sheets import CarrySheets
from backtester.carry.tenor_strips import StripSheet
from backtester.conventions.days import to_date, to_days
from backtester.conventions.notices import Notice, notice
from backtester.marketdata.listed_futures import ListedFutures
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.timing import Timing

YEAR_DAYS = 365
FEWEST_PAST_DAYS = 60
"""With fewer, a gap is given no range and no percentile."""
_COLUMNS = [
    "contract", "financing", "price", "futures_rate", "forward_rate", "gap_bp", "lower_bp", "upper_bp",
    "excess_bp", "side", "promised", "percentile", "low_bp", "high_bp", "past_days", "past_from",
    "not_priced", "doubt_bp", "live",
]  # fmt: skip


def curve_gaps(sheets: CarrySheets, day: int) -> pd.DataFrame:
    """A row for each contract and financing, on a day that can be priced. The sheets start a year before."""
    tables = []
    for financing in financings(sheets.pricing):
        history = bases_table(sheets, financing, day)
        history = history.assign(day=to_days(history["date"]))
        tables.append(
            _placed(contracts_table(sheets, financing, day), history, sheets[financing].futures, day)
        )
    return pd.concat(tables, ignore_index=True)


def bare_prices(quotes: MarketQuotes, timing: Timing, day: int) -> pd.DataFrame:
    """The same table for futures that have nothing to be set against."""
    reason: Notice | str = notice("no_common_day") if timing.knows_cash_on(day) else timing.why_no_cash
    if not len(quotes.cash.days):
        reason = notice("no_curve")
    prices = quotes.futures.prices_by_day(timing.price).get(day, {})
    rows = [
        {"contract": name, "price": price, "futures_rate": round(100 - price, 10), "not_priced": reason}
        for name, price in prices.items()
    ]
    return pd.DataFrame(rows).reindex(columns=_COLUMNS)


def strip_gaps(markets: Markets, front: str, against: str, futures: ListedFutures, day: int) -> pd.DataFrame:
    """The same for the front market's `futures`, each against its strip, whose rate stands as the forward."""
    diary, days = Diary(day), np.unique(futures.days)
    view = Market(front, markets, diary)
    for each in days[(days >= day - YEAR_DAYS) & (days <= day)].tolist():
        diary.day = each
        view.spreads(against)
    signals = [signal for listed in diary.spreads.values() for signal in listed]
    if not any(signal.day == day for signal in signals):
        return pd.DataFrame(columns=_COLUMNS)
    table = pd.DataFrame(signals, columns=list(SpreadSignal._fields))
    rate = table["futures_rate"]
    table = table.assign(
        financing="strip",
        price=(100 - rate).round(10),
        forward_rate=table["strip_rate"],
        gap_bp=100 * (rate - table["strip_rate"]),
        excess_bp=100 * np.maximum(rate - table["upper"], table["lower"] - rate),
        side=np.where(rate > table["strip_rate"], "long", "short"),
        not_priced="",
    )
    return _placed(table[table["day"] == day], table, futures, day)


def tenor_gaps(sheet: StripSheet, day: int) -> pd.DataFrame:
    """The same for each quoted tenor, whose strip stands as the future. The sheet starts a year before."""
    names = {"tenor": "contract", "strip_rate": "futures_rate", "quoted_rate": "forward_rate"}
    history = pd.DataFrame(strip_columns(sheet)).rename(columns=names).assign(day=sheet.day)
    history = history.assign(financing=BY_TENOR, not_priced="")
    past = history[history["day"] < day]
    today = history[history["day"] == day].to_dict("records")
    return _table([_with_its_past(row, past[past["contract"] == row["contract"]]) for row in today])


def _placed(today: pd.DataFrame, history: pd.DataFrame, futures: ListedFutures, day: int) -> pd.DataFrame:
    """Today's rows, with the band as gaps in basis points, and with each gap's place in `history`."""
    numbers = {name: number for number, name in enumerate(futures.contracts)}
    last_days, past = futures.term("last_day"), history[history["day"] < day]
    past_places = past["contract"].map(numbers).to_numpy() - np.searchsorted(last_days, past["day"])
    rows = []
    for row in today.to_dict("records"):
        place = numbers[row["contract"]] - np.searchsorted(last_days, day)
        rows.append(row if row["not_priced"] else _with_its_past(row, past[past_places == place]))
    return _table(rows)


def _with_its_past(row: dict[Any, Any], past: pd.DataFrame) -> dict[Any, Any]:
    edges = {
        f"{edge}_bp": row["gap_bp"] + 100 * (row[edge] - row["futures_rate"]) for edge in ("lower", "upper")
    }
    return row | _among(row["gap_bp"], past) | edges


def _table(rows: list[dict[Any, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows).reindex(columns=_COLUMNS).astype({"past_days": "Int64"})
    return table.round({name: 4 if name.endswith("_bp") else 6 for name in _COLUMNS[3:9]} | {"promised": 2})


def _among(gap_bp: float, past: pd.DataFrame) -> dict[Any, Any]:
    """The percentile is the share of the past gaps that were lower, with equal ones counted as half."""
    gaps = past["gap_bp"].to_numpy(dtype=float).round(4)
    found = {"past_days": len(gaps), "past_from": to_date(past["day"].min()) if len(gaps) else None}
    if len(gaps) < FEWEST_PAST_DAYS:
        return found
    share = (1 + np.sign(np.round(gap_bp, 4) - gaps).mean()) / 2
    return found | {"percentile": round(100 * share, 1), "low_bp": gaps.min(), "high_bp": gaps.max()}
