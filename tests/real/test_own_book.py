"""Real SR3 and ZQ positions beside a working by hand, and the real histories' days explained."""

import pandas as pd
import pytest

import backtester
from tests.analysis.test_book_risk import assert_days_are_explained, assert_each_kind_sums
from tests.helpers import CONFIGS

FILLS = [("2023-03-01", "SR3Z2023", -20, 94.75, 2500), ("2023-04-03", "ZQQ2023", 15, 95.31, 4167)]
FILES = {
    "SR3": ("sofr_3m", "sofr_futures_long.csv", "sofr.csv"),
    "ZQQ": ("fed_funds", "fed_funds_futures_long.csv", "fed_funds.csv"),
}


@pytest.mark.parametrize(("day", "contract", "size", "price", "point"), FILLS)
def test_a_position_is_its_margin_and_the_interest_on_that(market_data, day, contract, size, price, point):
    market, *files = FILES[contract[:3]]
    futures, fixings = (pd.read_csv(market_data / "tidy" / each, parse_dates=["date"]) for each in files)
    closes = futures[futures["contract"] == contract].set_index("date")["close"][day:"2023-06-07"]
    nights = pd.date_range(day, closes.index[-1])
    rates = fixings.set_index("date").iloc[:, 0].reindex(nights).ffill()
    balance, last = 0.0, price
    for night in nights:
        if night in closes:
            balance, last = balance + size * point * (closes[night] - last), closes[night]
        if night < nights[-1]:
            balance *= 1 + rates[night] / 36000
    held = pd.DataFrame([(day, contract, size, price)], columns=["date", "contract", "contracts", "price"])
    config = {
        "market": market,
        "data": dict(zip(("futures", "overnight"), files, strict=True)),
        "positions": held,
    }
    book = backtester.today(config, date="2023-06-07", data_dir=market_data / "tidy")
    assert book.value == pytest.approx(balance, abs=0.006)
    assert_each_kind_sums(book)


@pytest.mark.parametrize(
    ("name", "year"),
    [("libor_history", 1994), ("fed_funds_long", 2008), ("libor_swaps", 2011)],
)
def test_the_days_and_the_buckets_add_up(market_data, name, year):
    where = {
        "data_dir": market_data / "tidy",
        "set": {"period": {"start": f"{year}-01-03", "end": f"{year}-04-28"}},
    }
    assert_days_are_explained(backtester.run(CONFIGS / f"{name}.yaml", **where))
    assert_each_kind_sums(backtester.today(CONFIGS / f"{name}.yaml", date=f"{year}-04-28", **where))
