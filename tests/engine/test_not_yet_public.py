"""Seeded properties of every market: what was not yet public, or came after the period, changes nothing.

When each thing is published is written out here, on QuantLib's calendars, and not taken from the product.
"""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import backtester
from tests.helpers import ALL_MARKETS, simulated_tables

FED = ql.UnitedStates(ql.UnitedStates.FederalReserve)
PUBLISHER = dict.fromkeys(ALL_MARKETS, FED) | {
    "sofr_3m": ql.UnitedStates(ql.UnitedStates.SOFR),
    "sofr_1m": ql.UnitedStates(ql.UnitedStates.SOFR),
    "euribor": ql.TARGET(),
    "estr_3m": ql.TARGET(),
    "sonia_3m": ql.UnitedKingdom(),
}
CASES = [(market, "2019-09-03") for market in ALL_MARKETS] + [("eurodollar", "2002-09-03")]


def published_on(market, nights):
    days = (PUBLISHER[market].advance(ql.Date.from_date(night), 1, ql.Days) for night in nights.dt.date)
    return pd.to_datetime(pd.Series([each.to_date() for each in days], nights.index))


def moved(table, where, rng, columns=None):
    shift = np.where(where, rng.uniform(0.02, 0.08, len(table)), 0)
    return table.assign(**{name: table[name] + shift for name in columns or table.select_dtypes(float)})


def not_yet_public(market, tables, today, price):
    """Each table's key, with some of its columns and the rows in which they were still to come.

    Only the floor's open of Eurodollars, up to 2003, came after the morning's fixings.
    """
    has_morning = price == "close" or (market == "eurodollar" and today.year <= 2003)

    def is_private(days, is_out_today):
        return (days > today) | ((days == today) & (not is_out_today))

    for key, table in tables.items():
        rates = list(table.select_dtypes(float))
        if key == "futures":
            yield key, ["open"], table["date"] > today
            yield key, [name for name in rates if name != "open"], is_private(table["date"], price == "close")
        elif key == "overnight":
            yield key, rates, is_private(published_on(market, table["date"]), has_morning)
        else:
            is_out_today = has_morning if market in ("eurodollar", "euribor") else price == "close"
            yield key, rates, is_private(table["date"], is_out_today)


def with_another_future(market, tables, today, price, rng):
    changed = dict(tables)
    for key, columns, where in not_yet_public(market, tables, today, price):
        changed[key] = moved(changed[key], where, rng, columns)
    return changed


def for_other_signals(market):
    """As text, so that NaN is equal to itself."""
    forwards = [market.forward("3M", "6M", source) for source in ("curve", "futures")]
    histories = [
        market.history(4, changes=changes, **columns).to_dict()
        for changes in (False, True)
        for columns in ({"ranks": 2}, {"months": [3, 4.5]})
    ]
    path = market.meetings(), market.policy_path(), market.ranked([1, 2])
    return repr(
        (forwards, histories, path, market.discount("6M"), market.swap_for(100, "6M"), market.strips())
    )


def all_that_is_seen(market, tables, price):
    """A strategy that holds bare futures and hedged ones notes, each day, all that it can read."""
    seen = []
    financings = ["term", "overnight"] if market in ("eurodollar", "euribor", "tbill", "tbf3") else ["term"]

    class Watcher(backtester.Strategy):
        def on_quote(self, market, book):
            bases = [basis for financing in financings for basis in market.bases(financing)]
            bands = [(each.contract, each.forward_rate, each.lower, each.upper) for each in bases]
            rates = market.overnight_rate(), market.curve(), market.rate(date(market.date.year + 1, 1, 15))
            own = book.cash, book.pnl, book.dv01, book.positions(), book.pending()
            seen.append((market.date, market.prices(), bands, rates, own, for_other_signals(market)))
            if market.prices() and not book.trades():
                yield book.buy(list(market.prices())[-1], 500)
                yield from (basis.cash_and_carry() for basis in bases[-1:])

    data = {"simulated": True, **tables}
    config = {"market": market, "price": price, "risk": {"capital": 1e9}, "data": data}
    backtester.run(config | {"strategies": [{"use": Watcher}]})
    return seen


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("price", ["open", "close"])
@pytest.mark.parametrize(("market", "start"), CASES)
def test_what_is_not_yet_public_changes_nothing_that_a_strategy_sees(market, start, price):
    rng, tables = np.random.default_rng(20), simulated_tables(market, start=start, days=45)
    columbus_day = pd.Timestamp(f"{start[:4]}-10-14")
    any_day = pd.Timestamp(rng.choice(tables["futures"]["date"].unique()[3:-3]))
    whole = all_that_is_seen(market, tables, price)
    for today in (any_day, columbus_day, columbus_day + pd.Timedelta(days=1)):
        changed = all_that_is_seen(market, with_another_future(market, tables, today, price, rng), price)
        known = sum(each[0] <= today.date() for each in whole)
        assert changed[:known] == whole[:known]
        assert changed[known:] != whole[known:]


class Bare(backtester.Strategy):
    """Adds to a long position and to a calendar spread every day."""

    def on_quote(self, market, book):
        if len(names := list(market.prices())) > 1:
            yield book.buy(names[-1], 3)
            yield backtester.Package(backtester.Future(names[-2], 2), backtester.Future(names[-1], -2))


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("price", ["open", "close"])
@pytest.mark.parametrize("market", ALL_MARKETS)
def test_no_price_after_the_period_reaches_bare_futures(market, price):
    rng = np.random.default_rng([ALL_MARKETS.index(market), len(price)])
    execution = str(rng.choice(["same_quote", "next_quote"]))
    tables = simulated_tables(market, start="2019-09-03", days=45)
    end = pd.Timestamp("2019-09-20") + pd.Timedelta(days=int(rng.integers(35)))
    later_changed = {key: moved(table, table["date"] > end, rng) for key, table in tables.items()}

    def run(data):
        config = {"market": market, "price": price, "execution": execution, "period": {"end": end.date()}}
        return backtester.run(config | {"data": {"simulated": True, **data}, "strategies": [{"use": Bare}]})

    whole, changed = run(tables), run(later_changed)
    assert len(whole.trades) > 10
    assert set(whole.trades["status"]) == {"closed"}
    assert changed.trades["realised"].tolist() == whole.trades["realised"].tolist()
    assert changed.totals["pnl"].item() == whole.totals["pnl"].item()


@pytest.mark.slow
@pytest.mark.parametrize("price", ["open", "close"])
def test_the_check_does_not_take_a_stop_at_its_own_cut_for_look_ahead(price):
    """Each day is cut at, Columbus Day and those with no price among them."""
    tables = simulated_tables("eurodollar", start="2019-10-08", days=8)
    futures = tables["futures"]
    is_lost = (futures["date"] == "2019-10-10") | (
        (futures["contract"] == "EDH2020") & (futures["date"] == "2019-10-16")
    )

    class Adds(backtester.Strategy):
        def on_quote(self, market, book):
            yield book.buy("EDH2020")

    config = {"market": "eurodollar", "price": price, "data": tables | {"futures": futures[~is_lost]}}
    assert backtester.check_strategy(config | {"strategies": [{"use": Adds}]}, samples=20).passed
