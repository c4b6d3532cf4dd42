"""Holes, early endings and late publication in the real histories. The figures were worked out apart."""

import pandas as pd
import pytest

import backtester
from tests.helpers import PAPER, buy, figures_of, scripted, sell, warnings_of


@pytest.fixture(scope="module")
def read(market_data):
    return lambda name: pd.read_csv(market_data / "tidy" / f"{name}.csv")


def run(market, data, script, **config):
    use = script if isinstance(script, str) else scripted(script)
    return backtester.run({"market": market, "data": data, "strategies": [{"use": use}]} | config)


def eurodollar_years(read, first, last):
    names = {"futures": "eurodollar", "curve": "libor_usd", "overnight": "fed_funds"}
    return {key: read(name).query(f"'{first}' < date < '{last + 1}'") for key, name in names.items()}


def test_sofrs_spike_is_not_smoothed_over_when_its_row_is_lost(read):
    sofr, order = read("sofr"), {"2019-08-01": buy("SR3M2019", 100)}
    data = {"futures": read("sofr_futures"), "overnight": sofr}
    assert run("sofr_3m", data, order).trades["realised"].item() == pytest.approx(-3_539, abs=1)
    holed = run("sofr_3m", data | {"overnight": sofr[sofr["date"] != "2019-09-17"]}, order)
    assert holed.trades["status"].item() == "open"
    assert "no overnight rate for 2019-09-17" in warnings_of(holed)


def test_a_short_sale_stops_with_its_prices_though_the_fixings_go_on(read):
    data = {"futures": read("sofr_futures_long").query("date <= '2021-12-31'"), "overnight": read("sofr")}
    result = run("sofr_3m", data, {"2021-11-01": sell("SR3Z2022", 10)})
    assert result.trades["status"].item() == "open"
    assert figures_of(result)["trading_pnl"] == pytest.approx(3_725, abs=1)


def test_rolls_stay_open_when_fed_funds_end(read):
    data = eurodollar_years(read, 2000, 2001)
    period = {"start": "2000-12-01", "end": "2000-12-15"}
    whole = run("eurodollar", data, "overnight_roll", period=period)
    assert figures_of(whole)["realised"] == pytest.approx(-13_028, abs=1)
    cut = data | {"overnight": data["overnight"].query("date <= '2000-12-15'")}
    assert set(run("eurodollar", cut, "overnight_roll", period=period).trades["status"]) == {"open"}


def test_fridays_fed_funds_rate_is_not_out_on_columbus_day(read):
    data, seen = eurodollar_years(read, 2008, 2009), []
    look = dict.fromkeys(
        ["2008-10-13", "2008-10-14"], lambda market, book: seen.append(market.overnight_rate())
    )
    run("eurodollar", data, look, period={"start": "2008-10-01", "end": "2008-10-31"})
    assert seen == [1.40, 0.79]


def test_a_quote_later_ends_as_the_run_does(read):
    data, order = (
        {"futures": read("sofr_futures"), "overnight": read("sofr")},
        {"2024-02-26": sell("SR3Z2024", 100)},
    )
    period = {"start": "2024-02-01", "on_end": "unwind"}
    late = figures_of(run("sofr_3m", data, order, period=period, execution="next_quote"))["realised"]
    assert late == pytest.approx(70_625, rel=0.01)
    assert run("sofr_3m", data, order, period=period).trades["realised_next_quote"].item() == late


def test_no_order_waits_for_volume(read):
    data = {
        "futures": read("fed_funds_futures_long").query("'2001-12' < date < '2003-07'"),
        "curve": read("fed_funds_ois"),
        "overnight": read("fed_funds"),
    }
    settings = {"execution": "next_quote", "risk": {"max_volume_pct": 10}} | PAPER
    result = run(
        "fed_funds", data, "term_carry", period={"start": "2002-01-01", "end": "2002-06-30"}, **settings
    )
    assert (result.refusals["outcome"] == "lapsed").sum() > 100
    assert (result.trades["entry_date"] - result.trades["signal_date"]).dt.days.median() == 1
    assert (result.trades["entry_date"] - result.trades["signal_date"]).dt.days.max() < 60
