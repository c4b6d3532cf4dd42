"""Whether a quote is dead, and how far a forward is in doubt, rest only on what was public by then."""

import numpy as np
import pandas as pd
import pytest

import backtester
from tests.engine.test_not_yet_public import CASES, not_yet_public
from tests.helpers import bundled_for, simulated_tables

STUCK, STUCK_TENOR, LEAPS, UNTRADED = slice(8, 20), slice(6, 22), (14, 15, 16, 27), (4, 5, 14, 24)
"""By the number of the day."""
TABLES = ("signals", "refusals", "dead_quotes")


def flawed(market, start):
    """Its tables and days. A future and a tenor stick, a tenor leaps, and some days have no volume."""
    tables = simulated_tables(market, start=start, days=32, volatility_pct=2, random_gaps=6, seed=4)
    futures, key = tables["futures"].assign(volume=500.0), "bills" if "bills" in tables else "curve"
    days, cash = pd.DatetimeIndex(futures["date"].unique()), tables[key].copy()
    names = futures["contract"][futures["date"] == days[-1]].tolist()
    is_stuck = (futures["contract"] == names[1]) & futures["date"].isin(days[STUCK])
    for field in ("open", "high", "low", "close"):
        futures.loc[is_stuck, field] = futures["close"][is_stuck].iloc[0]
    futures.loc[
        futures["contract"].isin(names[:2]) & futures["date"].isin(days[list(UNTRADED)]), "volume"
    ] = 0
    if "3M" in cash:
        cash.loc[cash["date"].isin(days[STUCK_TENOR]), "3M"] = cash["3M"][cash["date"] >= days[6]].iloc[0]
    rates = ["6M"] if "6M" in cash else list(cash.select_dtypes(float))
    cash.loc[cash["date"].isin(days[list(LEAPS)]), rates] += 1.5
    return tables | {"futures": futures, key: cash}, days


def altered(tables, private, rng):
    """What was private leaps about, and trades or not by chance."""
    changed = {key: table.copy() for key, table in tables.items()}
    for key, columns, where in private:
        table = changed[key]
        shift = np.where(where, rng.choice([-0.6, 0.03, 0.6], len(table)), 0)
        for name in columns:
            volumes = np.where(where, rng.choice([0.0, 900.0], len(table)), table[name])
            table[name] = volumes if name == "volume" else table[name] + shift
    return changed


def cut(tables, today):
    """A table may not be empty, so one that starts later, as auctions can, keeps its first row."""
    return {key: table[table["date"] <= max(today, table["date"].min())] for key, table in tables.items()}


def known_by(market, tables, price):
    """What a run saw, signalled, refused and set aside up to any day."""
    seen = []

    class Watcher(backtester.Strategy):
        def on_quote(self, market, book):
            for each in market.bases():
                seen.append((pd.Timestamp(market.date), each.contract, each.live, each.doubt_bp))
                yield each.cash_and_carry() if not each.live else book.buy(each.contract)
            if not market.bases():
                yield from map(book.buy, market.prices())

    config = {"market": market, "price": price, "data": {"simulated": True, **tables}}
    result = backtester.run(config | {"strategies": [{"use": Watcher}, bundled_for(market)]})
    found = {name: getattr(result, name) for name in TABLES}
    found["bases"] = pd.DataFrame(seen, columns=["date", "contract", "live", "doubt_bp"])
    is_cash_late = price == "open" and not (
        market == "eurodollar" and tables["curve"]["date"].max().year < 2004
    )

    def up_to(day):
        known = {name: rows[rows["date"] <= day] for name, rows in found.items()}
        if is_cash_late:  # the day's own cash quotes are still to come, dead or not
            known["dead_quotes"] = known["dead_quotes"].query("date < @day or source == 'futures'")
        return {name: rows.to_csv(index=False) for name, rows in known.items()}

    return up_to


def check(market, start, price, day_numbers):
    rng, (tables, days) = np.random.default_rng(22), flawed(market, start)
    whole = known_by(market, tables, price)
    assert all(words in whole(days[-1])["dead_quotes"] for words in ("no volume", "stood still", "leapt"))
    assert "is dead" in whole(days[-1])["refusals"]
    for today in days[day_numbers]:
        other = known_by(market, altered(tables, not_yet_public(market, tables, today, price), rng), price)
        assert other(today) == whole(today)
        assert other(days[-1])["dead_quotes"] != whole(days[-1])["dead_quotes"]
        assert known_by(market, cut(tables, today), price)(today) == whole(today)


@pytest.mark.slow
@pytest.mark.parametrize("price", ["open", "close"])
def test_a_quote_that_has_only_begun_to_stick_is_live_whatever_follows(price):
    check("eurodollar", "2002-09-03", price, [9])


@pytest.mark.slow
@pytest.mark.parametrize("price", ["open", "close"])
@pytest.mark.parametrize(("market", "start"), CASES)
def test_what_is_not_yet_public_changes_no_signal_refusal_or_dead_quote(market, start, price):
    check(market, start, price, [10, 14])
