"""A file of what is held: how it is booked, who sees it, and why a row is refused."""

from pathlib import Path

import pandas as pd
import pytest

import backtester
from backtester import BacktesterError
from tests.helpers import (
    assert_books_balance,
    closes,
    figures_of,
    flat,
    scripted,
    simulated_tables,
    warnings_of,
)

DAYS = ["2001-03-01", "2001-03-02", "2001-03-05", "2001-03-06"]
HEADINGS = "date,contract,contracts,price,kind,amount,end,rate"


def holding(*rows, headings=HEADINGS, **config):
    """No overnight rate is given, so cash earns nothing."""
    Path("held.csv").write_text("\n".join([headings, *rows]))
    futures = closes("EDM2001", dict(zip(DAYS, [95.0, 95.1, 94.9, 94.95], strict=True)))
    data = {"simulated": True, "futures": futures, "curve": flat(DAYS[0], DAYS[-1])}
    return {"market": "eurodollar", "data": data, "positions": "held.csv"} | config


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_each_fill_counts_from_its_own_price_and_a_sale_closes_the_oldest_lot():
    config = holding("2001-03-01,EDM2001,10,95.02", "2001-03-05,EDM1,-4,94.91")
    result, book = backtester.run(config), backtester.today(config)
    by_hand = 2500 * (4 * (94.91 - 95.02) + 6 * (94.95 - 95.02))
    assert result.totals["trading_pnl"].item() == pytest.approx(by_hand)
    assert (book.value, book.dv01) == (pytest.approx(by_hand), -150)
    assert backtester.today(config, date="2001-03-02").value == pytest.approx(2500 * 10 * 0.08)
    assert_books_balance(result)


@pytest.mark.slow
def test_a_blotter_as_it_is_saved_gives_the_same():
    clean = backtester.today(holding("2001-03-01,EDM2001,-1000,95.02")).value
    saved = holding(
        "1 Mar 2001;edm01;Sell;1000;95,02;x", headings="Fills\n\nTrade Date;Symbol;B/S;Qty;Price;Broker"
    )
    assert backtester.today(saved).value == clean == pytest.approx(175_000)


def test_a_deposit_repays_at_its_own_rate():
    result = backtester.run(holding("2001-03-01,,,,deposit,1000000,3M,5.25"))
    leg = result.legs.iloc[0]
    assert (leg["start"], leg["end"], leg["rate"]) == (
        pd.Timestamp("2001-03-05"),
        pd.Timestamp("2001-06-05"),
        5.25,
    )
    first = result.daily_attribution.iloc[0]
    assert first["gap"] == pytest.approx(1e6 * 0.0025 * 92 / 360 / (1 + 0.05 * 92 / 360), abs=0.5)


def test_a_strategy_and_its_limits_see_them():
    seen = []

    def add(market, book):
        seen.append(book.positions())
        yield book.buy("EDM2001", 3)

    strategies = [{"use": scripted({"2001-03-05": add}), "name": "s"}]
    config = holding("2001-03-01,EDM2001,10,95.02", strategies=strategies, risk={"max_dv01": 200})
    result = backtester.run(config | {"period": {"start": "2001-03-05"}})
    assert (seen, len(result.trades), len(result.refusals)) == ([{"EDM2001": 10}], 1, 1)


def test_a_fill_after_the_period_is_left_out_and_told():
    rows = "2001-03-01,EDM2001,10,95.02", "2001-03-06,EDM2001,5,95"
    result = backtester.run(holding(*rows, period={"end": "2001-03-05"}))
    assert result.trades["contracts"].tolist() == [10]
    assert "1 " in warnings_of(result)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2001-03-01,EDQ2009,1,95", "EDQ2009"),
        ("2001-03-03,EDM2001,1,95", "no close for EDM2001 on 2001-03-03"),
        ("2001-03-01,EDM2001,1.5,95", "not a whole number"),
        ("2001-03-01,EDM2001,1,9502", "the price 9502 cannot be right"),
        ("2001-03-01,EDM2001,1,", "it needs a price"),
        ("soon,EDM2001,1,95", "is not a date"),
        ("2001-03-01,,,,deposit,1000000,3M,0.05", "cannot be right"),
        ("2001-03-01,,,,deposit,1000000,5Y,5", "that day's curve reaches"),
        ("2001-03-01,,,,swap,1000000,3M,5", "no such market has quotes for a swap"),
        ("2001-03-01,,,,depo,1000000,3M,5", "deposit"),
    ],
)
def test_a_row_that_cannot_be_booked_is_refused_with_its_line(row, cause):
    with pytest.raises(BacktesterError, match=f"held.csv.*line 3.*{cause}"):
        backtester.run(holding("2001-03-01,EDM2001,1,95", row))


def test_a_date_before_the_data_is_refused():
    with pytest.raises(BacktesterError, match="before the data of eurodollar, which starts on 2001-03-01"):
        backtester.today(holding("2001-03-01,EDM2001,1,95"), date="2001-02-01")


@pytest.mark.parametrize("price", ["close", "open"])
def test_a_round_trip_realises_its_own_prices_on_every_rung(price):
    rows = "2001-03-01,EDM2001,10,95.02,20", "2001-03-02,EDM2001,-15,95.07,30"
    config = holding(*rows, headings="date,contract,contracts,price,fee", price=price)
    config["data"]["futures"]["open"] = 95.0
    result = backtester.run(config)
    assert result.trades[["status", "contracts"]].to_numpy().tolist() == [["closed", 10], ["open", 5]]
    assert result.trades["realised"][0] == pytest.approx(2500 * 10 * 0.05 - 20 - 20)
    totals, said = result.totals.iloc[0], " ".join(figures_of(result)["verdict"])
    assert totals["dealable_pnl"] == totals["trading_pnl"] == pytest.approx(1210 + 2500 * 5 * 0.12 - 10)
    assert ("No test applies to the 2 trades" in said, "quote later" in said) == (True, False)
    assert_books_balance(result)


def test_a_column_that_may_be_the_side_is_never_dropped():
    config = holding("2001-03-01,EDM2001,10,95.02,Sold", headings="date,contract,contracts,price,Transaction")
    with pytest.raises(BacktesterError, match=r'`columns: \{"Transaction": side\}`'):
        backtester.today(config)
    assert (
        backtester.today(
            config | {"positions": {"path": "held.csv", "columns": {"Transaction": "side"}}}
        ).dv01
        == 250
    )


def test_the_prices_say_what_a_point_in_a_size_means():
    assert (
        backtester.today(holding("2001-03-01;EDM2001;1.000;95,02", headings="date;contract;qty;price")).dv01
        == -25_000
    )
    with pytest.raises(BacktesterError, match="may mark thousands"):
        backtester.today(holding("2001-03-01,EDM2001,1.000,95"))


@pytest.mark.slow
def test_a_market_that_is_no_longer_held_does_not_hold_the_book_back():
    early, late = (
        simulated_tables(name, start="2019-01-02", days=days)
        for name, days in (("fed_funds", 50), ("sofr_3m", 70))
    )
    names = "ZQG2019", "SR3U2019"
    first = [
        each["futures"].set_index("contract", drop=False).loc[name].iloc[0]
        for each, name in zip((early, late), names, strict=True)
    ]
    held = (
        pd.DataFrame(first)
        .rename(columns={"close": "price"})[["date", "contract", "price"]]
        .assign(contracts=1)
    )
    markets = {"zq": {"market": "fed_funds", "data": early}, "sr3": {"market": "sofr_3m", "data": late}}
    both, alone = (backtester.today({"markets": markets, "positions": each}) for each in (held, held[1:]))
    assert (both.value, both.explained["date"].max()) == (alone.value, late["futures"]["date"].max())


def test_positions_alone_can_be_swept():
    config = holding("2001-03-01,EDM2001,10,95.02", sweep={"grid": {"price": ["close"]}})
    assert backtester.sweep(config).points["trading_pnl"].tolist() == [-1750]


def test_a_fill_that_comes_after_the_book_has_stopped_is_refused():
    zq, sr3 = (
        simulated_tables(name, start="2019-01-02", days=n) for name, n in (("fed_funds", 30), ("sofr_3m", 70))
    )
    fills = [
        zq["futures"].query("contract == 'ZQM2019'").iloc[0],
        *sr3["futures"].query("contract == 'SR3U2019'").iloc[[0, 50]].to_dict("records"),
    ]
    held = pd.DataFrame(map(dict, fills)).rename(columns={"close": "price"})[["date", "contract", "price"]]
    markets = {"zq": {"market": "fed_funds", "data": zq}, "sr3": {"market": "sofr_3m", "data": sr3}}
    config = {"markets": markets, "positions": held.assign(contracts=[1, 1, -1])}
    sold_on = held["date"].iloc[-1]
    for job in (backtester.run, backtester.today):
        with pytest.raises(BacktesterError, match=f"has a fill on {sold_on:%Y-%m-%d}.*Add the data"):
            job(config)
    before = backtester.run(config | {"period": {"end": f"{zq['futures']['date'].max():%Y-%m-%d}"}})
    assert before.trades["contract"].tolist() == ["ZQM2019", "SR3U2019"]
