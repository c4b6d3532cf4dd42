"""Checks on futures prices against each other and against the fixing."""

import numpy as np
import pandas as pd

from backtester.conventions.days import Floats, Ints, to_date, to_days
from backtester.conventions.errors import BacktesterError
from backtester.history.audit.findings import Finding
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.series import ContractDays, picked
from backtester.marketdata.settlement import SETTLEMENTS
from backtester.marketdata.tables import History

OFF_FIXING_BP = 5
"""Until the late 1990s the Eurodollar settled to the exchange's own poll, up to about 3 bp from LIBOR."""
ROLL_FLOOR_BP = 8
ROLL_MULTIPLE = 4
"""Of the nearby daily moves. A smaller shift counts only if it fits better than a parallel move does."""
ROLL_FIT = 0.4
"""A shifted day's prices are this much nearer to their neighbours' of the day before than to their own."""
ROLL_ROWS = 5


def misrolled(history: History) -> list[Finding]:
    """Days just before or after an expiry on which each contract has its neighbour's price."""
    contracts, closes = history.contracts, history.futures.dropna(subset="close")
    days, rows = np.unique(to_days(closes["date"]), return_inverse=True)
    numbers = pd.Index(contracts).get_indexer(pd.Index(closes["contract"]))
    shifts, found = _shifts(ContractDays(numbers, rows), closes["close"].to_numpy() * 100), []
    for roll in set(
        np.searchsorted(days, [each.last_day for each in contracts.values()], side="right").tolist()
    ):
        # Ranks that roll early or late make the true roll day's prices look like a step back.
        if roll == len(days) or shifts[roll] != -1:
            continue
        steps = [
            row
            for row in range(max(roll - ROLL_ROWS, 0), min(roll + ROLL_ROWS, len(days)))
            if shifts[row] == 1
        ]
        if steps:
            first, end = sorted((roll, min(steps, key=lambda row: abs(row - roll))))
            whose = "next" if end == roll else "previous"
            detail = f"has the {whose} contract's price, as do the others, until {to_date(days[end])}"
            wrong = slice(*np.searchsorted(rows, [first, end]))
            found += [
                Finding(int(day), "futures", name, "misrolled", detail)
                for day, name in zip(days[rows[wrong]], closes["contract"].iloc[wrong], strict=True)
            ]
    return found


def _shifts(items: ContractDays, prices: Floats) -> Ints:
    """+1 on a day whose prices are those of the day before, each from one contract later; -1 for earlier.

    The days of `items` are numbered from 0, with no gaps.
    """
    shifts, row = np.zeros(len(items.days), dtype=int), items.day
    moved = {by: prices - picked(prices, items.find(items.contract + by, row - 1)) for by in (0, 1, -1)}
    for shift in (1, -1):
        moves = pd.DataFrame({"own": moved[0], "other": moved[shift]}, row).dropna()
        moves["bend"] = moves["own"] - moves["own"].groupby(level=0).transform("mean")
        days = moves.abs().groupby(level=0)
        size = days.mean()
        is_large = size["own"] > ROLL_MULTIPLE * size["own"].rolling(41, 1, center=True).median()
        fits = (days.size() >= 2) & (size["own"] > ROLL_FLOOR_BP) & (size["other"] < ROLL_FIT * size["own"])
        shifts[size.index[fits & (is_large | (size["other"] < size["bend"]))]] = shift
    return shifts


def opens_out_of_range(history: History) -> list[Finding]:
    rows = history.futures.query("open > high + 1e-9 or open < low - 1e-9")
    details = (
        f"the open {o:g} is outside {lo:g} to {hi:g}"
        for o, lo, hi in rows[["open", "low", "high"]].to_numpy()
    )
    return [
        Finding(day, "futures", name, "open_out_of_range", detail, "open")
        for day, name, detail in zip(to_days(rows["date"]).tolist(), rows["contract"], details, strict=True)
    ]


def last_prices_off_fixing(history: History) -> list[Finding]:
    """Contracts whose last close is far from the price that their fixings settle them at."""
    contracts, futures = history.contracts, history.futures
    settlement = SETTLEMENTS[history.market.settlement](history, Fixings(history))
    last = futures[
        to_days(futures["date"]) == futures["contract"].map({n: c.last_day for n, c in contracts.items()})
    ]
    found = []
    for name, close in zip(last["contract"], last["close"], strict=True):
        try:
            final = (
                settlement.final_price(contract)
                if settlement.is_fixed(contract := contracts[name])
                else close
            )
        except BacktesterError:
            continue  # an error only for a run that holds the contract
        if abs(close - final) * 100 > OFF_FIXING_BP + 1e-6 and not contract.is_void:
            detail = f"the last close is {close:g}, but the fixing settles it at {final:g}"
            found.append(Finding(contract.last_day, "futures", name, "last_price_off_fixing", detail))
    return found
