"""The books in columns, against a plain ledger that walks through each day and each leg.

The plain one is told only the terms that were dealt. Costs are nil but for the fee, and no day is a holiday.
"""

import random
from collections import Counter, defaultdict
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import backtester
from backtester import Deposit, Future, OvernightRoll, Package, Swap
from backtester.conventions.markets import MARKETS
from tests.by_hand import FREE, TENORS

DATES = [each.date() for each in pd.bdate_range("2001-05-07", "2001-12-20")]
SIZES = (-8, -4, -2, 2, 6, 20)
"""They are even, so that no final price leaves half a cent to be rounded either way."""
FIRST, FEE, POINT = 3, 1.37, 2500
"""Trading starts on the fourth date, so that a fixing has been published."""


class Quotes:
    """Random rates by date, with each day's curve flat; and a price for each contract."""

    def __init__(self, market, seed):
        rng = np.random.default_rng(seed)
        level = 4 + np.cumsum(rng.normal(0, 0.03, len(DATES)))
        self.is_on_swaps = market == "estr_3m"
        self.term = dict(zip(DATES, level.round(3) / 100, strict=True))
        self.overnight = dict(
            zip(DATES, (level + rng.normal(0, 0.05, len(DATES))).round(2) / 100, strict=True)
        )
        self.closes = {
            MARKETS[market].symbol + month: dict(
                zip(DATES, (100 - level + rng.normal(0, 0.1, len(DATES))).round(3), strict=True)
            )
            for month in ("M2001", "U2001")
        }

    def tables(self):
        futures = pd.DataFrame(self.closes).rename_axis("date").reset_index()
        return {
            "simulated": True,
            "curve": pd.DataFrame(
                {"date": DATES, **{tenor: [100 * r for r in self.term.values()] for tenor in TENORS}}
            ),
            "overnight": pd.DataFrame({"date": DATES, "ON": [100 * r for r in self.overnight.values()]}),
            "futures": futures.melt("date", var_name="contract", value_name="close"),
        }

    def grown(self, start, end, *, nightly):
        """Cash compounds every night, and a swap's floating side on business days alone."""
        total = 1.0
        for day, following in pairwise(DATES):
            if start <= day < end:
                nights, rate = (following - day).days, self.overnight[day] / 360
                total *= (1 + rate) ** nights if nightly else 1 + rate * nights
        return total

    def discount(self, day, end):
        spot = (pd.Timestamp(day) + pd.offsets.BDay(2)).date()
        last_fixing, days = self.overnight[DATES[DATES.index(day) - 1]], max((end - spot).days, 0)
        rate = np.interp(days, [1, 7], [last_fixing, self.term[day]]) if self.is_on_swaps else self.term[day]
        return 1 / (1 + last_fixing * (min(spot, end) - day).days / 360) / (1 + rate * days / 360)

    def flows(self, leg, day):
        """A cash leg's payments by date, each as it is worth on `day`."""
        size, years, at_end = (
            leg.quantity,
            (leg.end - leg.start).days / 360,
            self.discount(day, max(leg.end, day)),
        )
        at_start, fixed = self.discount(day, max(leg.start, day)), 1 + leg.rate / 100 * years
        floating = at_start * self.grown(leg.start, day, nightly=leg.kind == "overnight_roll")
        if leg.kind == "swap":
            return {leg.end: size * (fixed * at_end - floating)}
        if leg.kind == "fixing_deposit":
            fixed_on = DATES[DATES.index(leg.start) - 2]
            repaid = (1 + self.term[fixed_on] * years) * at_end if day >= fixed_on else at_start
        else:
            repaid = fixed * at_end if leg.kind == "deposit" else floating
        return {leg.start: -size * at_start, leg.end: size * repaid}


def trader(seed, is_on_swaps, diary=None):
    """A strategy that deals at random. With a `diary`, it looks at its book daily and notes what it sees."""

    class Trader(backtester.Strategy):
        def on_start(self):
            self._random = random.Random(seed)

        def on_quote(self, market, book):
            if diary is not None:
                diary[market.date] += [("seen", book.cash, book.pnl)]
            elif (
                market.date == DATES[60]
            ):  # so that trades are unwound after their payments were made in arrays
                book.record("cash", book.cash)
            for order, unwound in self._orders(market, book):
                before = {name: book.position(name) for name in market.prices()}
                yield order
                if diary is not None:
                    diary[market.date] += [
                        ("dealt", name, book.position(name) - held) for name, held in before.items()
                    ]
                    if unwound and unwound not in book.trades():
                        diary[market.date] += [("unwound", unwound.id)]

        def on_fill(self, trade):
            if diary is not None:
                diary[trade.entry_date] += [("opened", trade, self._book.legs(trade))]

        def on_expiry(self, contract, price):
            if diary is not None:
                diary[contract] = price

        def _orders(self, market, book):
            self._book, pick = book, self._random
            if market.date > DATES[90]:
                return
            name, size = pick.choice(list(market.prices())), pick.choice(SIZES)
            end = market.spot + timedelta(weeks=pick.randint(2, 9))
            cash = pick.choice([Swap if is_on_swaps else Deposit, OvernightRoll])(size * 1.1e6, end)
            bases = market.bases("term" if is_on_swaps else pick.choice(["term", "overnight"]))
            if bases and market.date > DATES[20]:  # until then its positions are often closed out
                yield pick.choice(bases).cash_and_carry(abs(size), pick.choice(["long", "short"])), None
            if pick.random() < 0.3 or market.date <= DATES[20]:
                size = size if pick.random() < 0.5 else -book.position(name) or size
                yield book.buy(name, size) if size > 0 else book.sell(name, -size), None
            if pick.random() < 0.2 and market.date > DATES[20]:
                yield Package(cash, Future(name, -size)), None
            if pick.random() < 0.15 and (trades := book.trades()):
                yield book.unwind(trade := pick.choice(trades)), trade

    return Trader


def plain_ledger(quotes, diary, settles_on):
    """By date: cash as the strategy runs, cash after settlement, and the P&L."""
    cents, owed, legs, held, made, paid, rows = 0, 0.0, {}, Counter(), Counter(), Counter(), {}
    for last, day in pairwise(DATES[FIRST - 1 :]):
        if day > DATES[FIRST]:
            owed += cents * (quotes.grown(last, day, nightly=True) - 1)
            cents, owed = cents + round(owed), owed - round(owed)
        for leg in (each for own in legs.values() for each in own if day in (each.start, each.end)):
            cents += round(100 * quotes.flows(leg, day).get(day, 0))
        for name in [each for each in settles_on if settles_on[each] == day and held[each]]:
            made[name] += held.pop(name) * diary[name] * POINT
            cents, paid[name] = cents + round(100 * made[name]) - paid[name], round(100 * made[name])
        seen = cents / 100
        for event, *terms in diary[day]:
            if event == "opened":
                cents -= round(100 * FEE * terms[0].contracts)
                legs[terms[0].id] = [each for each in terms[1] if each.kind != "future"]
            elif event == "dealt":
                held[terms[0]] += terms[1]
                made[terms[0]] -= terms[1] * quotes.closes[terms[0]][day] * POINT
            elif event == "unwound":
                cents += sum(round(100 * to_come(quotes, leg, day)) for leg in legs.pop(terms[0]))
        for name, closes in quotes.closes.items():
            so_far = round(100 * (made[name] + held[name] * closes[day] * POINT))
            cents, paid[name] = cents + so_far - paid[name], so_far
        marks = sum(to_come(quotes, leg, day) for own in legs.values() for leg in own if leg.end > day)
        rows[day] = seen, cents / 100, cents / 100 + marks
    return pd.DataFrame.from_dict(rows, orient="index", columns=["seen", "cash", "pnl"])


def to_come(quotes, leg, day):
    return sum(value for due, value in quotes.flows(leg, day).items() if due > day)


@pytest.mark.slow
@pytest.mark.parametrize("market", ["euribor", "estr_3m"])
@settings(max_examples=max(settings().max_examples // 4, 1))
@given(st.integers(0, 10**6))
def test_cash_and_marks_are_those_of_a_plain_ledger_whether_or_not_anyone_looks(market, seed):
    quotes, diary = Quotes(market, seed), defaultdict(list)
    config = {"market": market, "data": quotes.tables(), "costs": FREE | {"futures_fee": FEE}}
    config |= {"interpolation": "linear", "period": {"start": DATES[FIRST]}}
    watched, unwatched = (
        backtester.run(config | {"strategies": [trader(seed, quotes.is_on_swaps, each)]})
        for each in (diary, None)
    )
    # A deposit's future settles on its third Monday, and an overnight one on the Wednesday that ends it.
    ends = ("2001-09-19", "2001-12-19") if quotes.is_on_swaps else ("2001-06-18", "2001-09-17")
    plain = plain_ledger(
        quotes, diary, dict(zip(quotes.closes, (pd.Timestamp(each).date() for each in ends), strict=True))
    )
    equity = unwatched.equity.set_index(unwatched.equity["date"].dt.date)
    seen = pd.DataFrame([diary[day][0][1:] for day in plain.index if diary[day]], columns=["cash", "pnl"])

    assert len(unwatched.trades) > 60
    assert unwatched.trades["unwound"].any()
    assert equity["cash"].tolist() == pytest.approx(plain["cash"].tolist(), abs=0.001, rel=0)
    assert equity["pnl"].tolist() == pytest.approx(plain["pnl"].tolist(), abs=0.006, rel=0)
    assert seen["cash"].tolist() == pytest.approx(plain["seen"].tolist()[: len(seen)], abs=0.001, rel=0)
    assert seen["pnl"].tolist()[1:] == pytest.approx(plain["pnl"].tolist()[: len(seen) - 1], abs=0.001, rel=0)
    for table in ("journal", "legs", "trades", "equity"):
        pd.testing.assert_frame_equal(getattr(watched, table), getattr(unwatched, table))
